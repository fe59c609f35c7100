"""From a study's readings to the conditioning of each layer's fields."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.assembly._conditioning_checks import layer_warnings, require_agreement
from slopedist.assembly._measured_layers import ElementReadings, MeasuredLayer, measured_layers
from slopedist.assembly._readings import GatheredReadings
from slopedist.distributions._drawn import ConeFactor
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._conditioning import KrigedCondition, PatchedCondition, Readings, kriging, patching
from slopedist.fields._drawn_values import DrawnReadings, MeasuredSites
from slopedist.models._soil import Soil
from slopedist.site._readings import Measurements, Unusable, is_by_cone_factor
from slopedist.study._fields import error_cov
from slopedist.study._layer import Layer
from slopedist.study._other_models import Infinite
from slopedist.study._study import Study

if TYPE_CHECKING:
    from slopedist.site._measurements import SiteReadings

Locate = Callable[[Measurements], Array]
"""The element that holds each reading."""

ToCentroids = Callable[[Measurements, Array], Array]
"""From readings and their elements to the values that those elements must have, where a mean changes within one."""


class ElementFinder(NamedTuple):
    """How a model's elements relate to readings."""

    cells: Cells  # of the elements
    locate: Locate
    to_centroids: ToCentroids | None = None


class Conditioned(NamedTuple):
    """What the user is told about the conditioning."""

    facts: dict[str, Any]  # for the summary
    notes: list[str]  # warnings


def condition(
    study: Study,
    layers: Sequence[Layer],
    soil: Soil,
    readings: GatheredReadings | None,
    finder: ElementFinder,
    cone_factor: ConeFactor | None,
    setup: Setup,
) -> Conditioned:
    """Condition the soil's fields, in place. The readings are reported on, unless they came from the setup."""
    if readings is None:
        return Conditioned(facts={}, notes=[])
    table = readings.table
    element = finder.locate(readings.as_given)
    element_value = finder.to_centroids(table, element) if finder.to_centroids else table.value
    measured, refused = measured_layers(layers, soil, finder.cells, ElementReadings(table, element, element_value))

    site = readings.site
    result = _report(study, site, table, measured, refused) if site else Conditioned(facts={}, notes=[])
    for layer in measured:
        pooled = _pooled(study, layer, table)
        layer.field.condition = _conditioning(study, layer, pooled, setup)
        layer.field.drawn_readings = _drawn_readings(layer, pooled, table, cone_factor)
        result.notes.extend(layer_warnings(study, layer, table))
    return result


def _report(
    study: Study, site: "SiteReadings", table: Measurements, layers: Sequence[MeasuredLayer], refused: list[Unusable]
) -> Conditioned:
    """Refuse readings that cannot be honoured, and say what is used of any others."""
    from slopedist.site._table_source import TableSource

    is_used = np.zeros(len(table.row), bool)
    for layer in layers:
        for measured in layer.properties:
            is_used[measured.entries] = True
    facts, warnings = site.report(is_used, refused)
    for source, entries in site.entries_by_source():
        if isinstance(source, TableSource):  # Two tests at one depth of a borehole are usual, and are averaged.
            with located(file=source.file):
                require_agreement(study, table.take(entries), np.flatnonzero(is_used[entries]))
    soundings = len(np.unique(table.sounding[is_used]))
    if isinstance(study.model, Infinite) and soundings > 1:
        warnings.append(
            f"An infinite slope has one column of soil, so it honours the average of the {soundings} soundings. That "
            "hides how they differ, and makes Pf too low. Keep one, or fit the statistics and do without the readings."
        )
    return Conditioned({"measurements": facts}, warnings)


def _conditioning(
    study: Study, layer: MeasuredLayer, readings: Readings, setup: Setup
) -> KrigedCondition | PatchedCondition:
    """What makes a layer's fields honour its readings. It is computed unless ``setup`` holds it."""
    is_patching = study.fields.conditioning == "patching"

    def compute() -> dict[str, Array]:
        method = patching if is_patching else kriging
        return method(layer.correlation, layer.cells, layer.field.mixing, readings)._asdict()

    with located("fields"):
        arrays = remember(setup, f"condition{layer.number}", compute)
    return PatchedCondition(**arrays) if is_patching else KrigedCondition(**arrays)


def _pooled(study: Study, layer: MeasuredLayer, table: Measurements) -> Readings:
    """A layer's readings, one for each measured cell of each property at each distance from the section.

    A site is a row of the layer's fields, which are stacked property by property. A group holds the readings of one
    property in one sounding, which share an error. The soil is uniform within a cell, so a distance from the section
    is rounded to a whole number of cells.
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
    off_line = np.rint(table.off_line[_entries(layer)] / layer.cells.dx).astype(np.int64)
    return Readings.pooled(
        site=np.concatenate(sites),
        off_line=np.zeros_like(off_line) if study.fields.conditioning == "patching" else off_line,
        value=np.concatenate([measured.normal for measured in layer.properties]),
        error=np.concatenate(own_variances),
        shared_error=np.concatenate(shared_variances),
        group=np.concatenate(groups),
    )


def _entries(layer: MeasuredLayer) -> Array:
    """The index in the table of each of a layer's readings, in the order in which they are pooled."""
    return np.concatenate([measured.entries for measured in layer.properties])


def _drawn_readings(
    layer: MeasuredLayer, pooled: Readings, table: Measurements, cone_factor: ConeFactor | None
) -> DrawnReadings | None:
    """None if the readings are the same standard normals in every realization."""
    field = layer.field
    by_cone_factor = is_by_cone_factor(table)[_entries(layer)]
    has_drawn_statistics = any(measured.name in field.distributions for measured in layer.properties)
    if not has_drawn_statistics and not (cone_factor and by_cone_factor.any()):
        return None

    cone_share = np.bincount(pooled.site_number, by_cone_factor) / np.bincount(pooled.site_number)
    place_in_stack, cell = np.divmod(pooled.site, len(layer.cells.row))
    properties = []
    for place, (name, marginal) in enumerate(field.marginals.items()):
        own = np.flatnonzero(place_in_stack == place)
        if len(own):
            stated = marginal.take(cell[own])
            value = stated.from_normal(pooled.value[own])
            properties.append(
                MeasuredSites(own, cell[own], value, cone_share[own], stated, field.distributions.get(name))
            )
    return DrawnReadings(len(pooled.site), properties, cone_factor)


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
