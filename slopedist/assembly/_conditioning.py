"""From a table of measurements to the conditioning of each layer's fields."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.assembly._conditioning_checks import layer_warnings, require_agreement
from slopedist.assembly._measured_layers import ElementReadings, MeasuredLayer, error_cov, measured_layers
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._conditioning import KrigedCondition, PatchedCondition, Readings, kriging, patching
from slopedist.models._soil import Soil
from slopedist.site._ground import Ground
from slopedist.site._measurement_report import require_enough, table_facts, table_warnings
from slopedist.site._measurements import Measurements, SiteReadings, study_measurements
from slopedist.site._selection import Unusable
from slopedist.study._section import Layer
from slopedist.study._study import Study

Locate = Callable[[Measurements], Array]
"""The element that holds each reading."""

ToCentroids = Callable[[Measurements, Array], Array]
"""From readings and their elements to the values that those elements must have, where a mean changes within one."""


class Conditioned(NamedTuple):
    """What the user is told about the conditioning."""

    facts: dict[str, Any]  # for the summary
    notes: list[str]  # warnings


def condition(
    study: Study,
    layers: Sequence[Layer],
    soil: Soil,
    cells: Cells,
    ground: Ground,
    locate: Locate,
    setup: Setup,
    to_centroids: ToCentroids | None = None,
) -> Conditioned:
    """Condition the soil's fields, in place. The table is read, and reported on, unless ``setup`` holds it."""
    if not study.fields.measurements:
        return Conditioned(facts={}, notes=[])
    is_stored = "measurements_row" in setup
    site = None if is_stored else study_measurements(study, ground)
    as_given = _remembered_measurements(setup, site)

    element = locate(as_given)
    table = _with_level_and_depth(as_given, ground)
    element_value = to_centroids(table, element) if to_centroids else table.value
    measured, impossible = measured_layers(layers, soil, cells, ElementReadings(table, element, element_value))

    result = _report(study, site, table, measured, impossible) if site else Conditioned(facts={}, notes=[])
    for layer in measured:
        layer.field.condition = _conditioning(study, layer, table, setup)
        result.notes.extend(layer_warnings(study, layer, table))
    return result


def _remembered_measurements(setup: Setup, site: SiteReadings | None) -> Measurements:
    """The measurements that ``setup`` holds. If it has none yet, it is given those of ``site``."""
    arrays = remember(setup, "measurements", lambda: site.measurements._asdict() if site else {})
    arrays.setdefault("sounding", np.zeros(len(arrays["row"]), int))  # a store need not hold these
    return Measurements(**arrays)


def _with_level_and_depth(table: Measurements, ground: Ground) -> Measurements:
    """Each reading is given one of the two, and the ground gives the other."""
    ground_level = ground.level(table.x)
    return table._replace(
        y=np.where(np.isnan(table.y), ground_level - table.depth, table.y),
        depth=np.where(np.isnan(table.depth), ground_level - table.y, table.depth),
    )


def _report(
    study: Study, site: SiteReadings, table: Measurements, layers: Sequence[MeasuredLayer], impossible: list[Unusable]
) -> Conditioned:
    """Refuse a table that cannot be honoured, and say what is used of any other."""
    is_used = np.zeros(len(table.row), bool)
    for layer in layers:
        for measured in layer.properties:
            is_used[measured.entries] = True
    used = int(is_used.sum())
    unusable = site.selection.unusable + impossible
    with located(file=str(site.path)):
        require_enough(site, unusable, used)
        require_agreement(study, table, np.flatnonzero(is_used))
    facts = {"measurements": table_facts(site, is_used, left_out=len(unusable))}
    return Conditioned(facts, table_warnings(site, unusable, used))


def _conditioning(
    study: Study, layer: MeasuredLayer, table: Measurements, setup: Setup
) -> KrigedCondition | PatchedCondition:
    """What makes a layer's fields honour its readings. It is computed unless ``setup`` holds it."""
    is_patching = study.fields.conditioning == "patching"

    def compute() -> dict[str, Array]:
        method = patching if is_patching else kriging
        readings = _pooled(study, layer, table)
        return method(layer.correlation, layer.cells, layer.field.mixing, readings)._asdict()

    with located("fields"):
        arrays = remember(setup, f"condition{layer.number}", compute)
    return PatchedCondition(**arrays) if is_patching else KrigedCondition(**arrays)


def _pooled(study: Study, layer: MeasuredLayer, table: Measurements) -> Readings:
    """A layer's readings, one for each measured cell of each property.

    A site is a row of the layer's fields, which are stacked property by property. A group holds the readings of one
    property in one sounding, which share an error.
    """
    stacked_names = list(layer.field.marginals)
    cell_count = len(layer.cells.row)
    sites = []
    own_variances = []
    shared_variances = []
    groups = []
    for measured in layer.properties:
        place_in_stack = stacked_names.index(measured.name)
        own_cov = error_cov(study.fields.measurement_error, measured.name)
        shared_cov = error_cov(study.fields.sounding_error, measured.name)
        sites.append(place_in_stack * cell_count + measured.cell)
        own_variances.append(_error_variance(measured.marginal, own_cov))
        shared_variances.append(_error_variance(measured.marginal, shared_cov))
        groups.append(table.sounding[measured.entries] * len(stacked_names) + place_in_stack)
    return Readings.pooled(
        site=np.concatenate(sites),
        value=np.concatenate([measured.normal for measured in layer.properties]),
        error=np.concatenate(own_variances),
        shared_error=np.concatenate(shared_variances),
        group=np.concatenate(groups),
    )


def _error_variance(marginal: Marginal, cov: float) -> Array:
    """The variance, in standard normal space, of a reading's error with this COV.

    With the mean μ and the standard deviation s of the soil's property, it is

        ln(1 + cov²) / ln(1 + (s / μ)²)    for a lognormal property, where the error is a factor;
        (cov μ / s)²                       for any other, where the error is added.

    This is exact for lognormal and normal properties, and approximate for others.
    """
    if marginal.kind == "lognormal":
        return np.asarray(np.log1p(cov**2) / np.log1p((marginal.std / marginal.mean) ** 2))
    return np.asarray((cov * marginal.mean / marginal.std) ** 2)
