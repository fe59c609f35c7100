"""From a table of measurements to the conditioning of each layer's fields."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._conditioning import Kriging, Patching, Readings, kriging, patching
from slopedist.fields._field import LayerField
from slopedist.models._soil import Soil
from slopedist.site._ground import Ground
from slopedist.site._measurement_report import require_enough, table_facts, table_warnings
from slopedist.site._measurements import Measurements, SiteReadings, study_measurements
from slopedist.site._selection import Unusable
from slopedist.study._section import Layer, uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation

Locate = Callable[[Measurements], Array]
"""The element that holds each reading."""

ToCentroids = Callable[[Measurements, Array], Array]
"""From readings and their elements to the values that those elements must have, where a mean changes within one."""

_IMPOSSIBLE = 8  # standard deviations from the mean, beyond which a distribution all but never goes
_SUSPECT = 4  # standard deviations: a typical reading this far out suggests a wrong unit, or a wrong mean
_MANY_CLOSE = 5  # readings, over which an independent error averages down to less than half


class Conditioned(NamedTuple):
    facts: dict[str, Any]  # for the summary
    notes: list[str]


class _Measured(NamedTuple):
    """The readings of one property in one layer."""

    name: str
    entries: Array  # in the table
    cell: Array  # among the layer's elements
    marginal: Marginal  # at each reading
    normal: Array


class _MeasuredLayer(NamedTuple):
    number: int
    layer: Layer
    field: LayerField
    cells: Cells
    properties: list[_Measured]

    @property
    def label(self) -> str:
        return self.layer.name or f"layer {self.number}"


def condition(
    study: Study, layers: Sequence[Layer], soil: Soil, cells: Cells, ground: Ground, locate: Locate, setup: Setup,
    to_centroids: ToCentroids | None = None,
) -> Conditioned:  # fmt: skip
    """Condition the soil's fields, in place. The table is read, and reported on, unless ``setup`` holds it."""
    if not study.fields.measurements:
        return Conditioned({}, [])
    site = None if "measurements_row" in setup else study_measurements(study, ground)
    stored = remember(setup, "measurements", lambda: site.measurements._asdict() if site else {})
    unnamed = {"sounding": np.zeros(len(stored["row"]), int)}  # a store need not hold these
    table = Measurements(**unnamed | stored)
    element = locate(table)
    table = _with_level_and_depth(table, ground)

    values = to_centroids(table, element) if to_centroids else table.value

    measured_layers = []
    impossible: list[Unusable] = []
    uncertain = [(number, layer) for number, layer in enumerate(layers) if uncertain_values(layer)]
    for (number, layer), (own, layer_field) in zip(uncertain, soil.fields, strict=True):
        if layer.autocorrelation:
            local = cells._replace(row=cells.row[own], column=cells.column[own])
            properties = _in_normal_space(table, values, element - own.start, layer_field, impossible)
            if properties:
                measured_layers.append(_MeasuredLayer(number, layer, layer_field, local, properties))

    result = _report(study, site, table, measured_layers, impossible) if site else Conditioned({}, [])
    for measured in measured_layers:
        _condition_layer(study, measured, table, setup)
        result.notes.extend(_layer_warnings(study, measured, table))
    return result


def _with_level_and_depth(table: Measurements, ground: Ground) -> Measurements:
    top = ground.level(table.x)
    return table._replace(
        y=np.where(np.isnan(table.y), top - table.depth, table.y),
        depth=np.where(np.isnan(table.depth), top - table.y, table.depth),
    )


def _in_normal_space(
    table: Measurements, values: Array, cell: Array, layer_field: LayerField, impossible: list[Unusable]
) -> list[_Measured]:
    """A layer's readings as standard normals. Those that their distribution cannot take go to ``impossible``."""
    is_in_layer = (cell >= 0) & (cell < len(layer_field.basis.row))
    properties = []
    for name, marginal in layer_field.marginals.items():
        entries = np.flatnonzero(is_in_layer & (table.property == PROPERTY_NUMBERS[name]))
        if not len(entries):
            continue
        local = marginal.take(cell[entries])
        normal = local.to_normal(values[entries])
        is_possible = np.abs(normal) < _IMPOSSIBLE
        for entry in entries[~is_possible]:
            cause = (
                f"{name} = {table.value[entry]:g} is a value that its {marginal.kind} distribution cannot take there, "
                "or all but never does"
            )
            impossible.append(Unusable(int(table.row[entry]), cause, is_extreme=True))
        if is_possible.any():
            kept = entries[is_possible]
            properties.append(_Measured(name, kept, cell[kept], local.take(is_possible), normal[is_possible]))
    return properties


def _report(
    study: Study, site: SiteReadings, table: Measurements, layers: Sequence[_MeasuredLayer], impossible: list[Unusable]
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
        _require_agreement(study, table, np.flatnonzero(is_used))
    facts = {"measurements": table_facts(site, is_used, len(unusable))}
    return Conditioned(facts, table_warnings(site, unusable, used))


def _require_agreement(study: Study, table: Measurements, entries: Array) -> None:
    """Two exact readings at one spot cannot both be honoured."""
    fields = study.fields
    first_at: dict[tuple[Any, ...], int] = {}
    for entry in entries:
        name = list(PROPERTIES)[table.property[entry]]
        if _cov(fields.measurement_error, name):
            continue
        soundings_may_differ = fields.section_line or _cov(fields.sounding_error, name)
        sounding = table.sounding[entry] if soundings_may_differ else 0
        x = 0.0 if np.isnan(table.x[entry]) else round(table.x[entry], 6)
        first = first_at.setdefault((name, sounding, x, round(table.y[entry], 6)), entry)
        if first != entry and not np.isclose(table.value[first], table.value[entry], rtol=1e-9):
            raise InputError(
                f"{name} is {table.value[entry]:g} here and {table.value[first]:g} in row {table.row[first]}, "
                "at the same spot; keep one, or give fields.measurement_error",
                f"row {table.row[entry]}",
            )


def _condition_layer(study: Study, measured: _MeasuredLayer, table: Measurements, setup: Setup) -> None:
    def compute() -> dict[str, Array]:
        assert measured.layer.autocorrelation
        make = patching if study.fields.conditioning == "patching" else kriging
        readings = _pooled(study, measured, table)
        return make(
            correlation(measured.layer.autocorrelation), measured.cells, measured.field.mixing, readings
        )._asdict()

    with located("fields"):
        arrays = remember(setup, f"condition{measured.number}", compute)
    measured.field.condition = Patching(**arrays) if study.fields.conditioning == "patching" else Kriging(**arrays)


def _pooled(study: Study, layer: _MeasuredLayer, table: Measurements) -> Readings:
    """A layer's readings, one for each measured cell of each property."""
    order = list(layer.field.marginals)
    sites = []
    own_variances = []
    shared_variances = []
    groups = []
    for measured in layer.properties:
        place = order.index(measured.name)
        sites.append(place * len(layer.cells.row) + measured.cell)
        own_variances.append(_error_variance(measured.marginal, _cov(study.fields.measurement_error, measured.name)))
        shared_variances.append(_error_variance(measured.marginal, _cov(study.fields.sounding_error, measured.name)))
        groups.append(table.sounding[measured.entries] * len(order) + place)
    return Readings.pooled(
        site=np.concatenate(sites),
        value=np.concatenate([measured.normal for measured in layer.properties]),
        error=np.concatenate(own_variances),
        shared_error=np.concatenate(shared_variances),
        group=np.concatenate(groups),
    )


def _cov(error: float | Mapping[Any, float] | None, name: str) -> float:
    """An error's COV for one property."""
    return error.get(name, 0.0) if isinstance(error, Mapping) else error or 0.0


def _error_variance(marginal: Marginal, cov: float) -> Array:
    """In normal space: exact for a normal value with an added error, and a lognormal one with a factor."""
    if marginal.kind == "lognormal":
        return np.asarray(np.log1p(cov**2) / np.log1p((marginal.std / marginal.mean) ** 2))
    return np.asarray((cov * marginal.mean / marginal.std) ** 2)


def _layer_warnings(study: Study, layer: _MeasuredLayer, table: Measurements) -> list[str]:
    warnings = []
    conditioning = layer.field.condition
    if isinstance(conditioning, Kriging) and conditioning.nugget:
        warnings.append(
            f"The readings in {layer.label} are rougher than its autocorrelation allows. Their "
            "cells honour them, but the soil around follows a smoothed profile (with a nugget of "
            f"{conditioning.nugget:.2%}). Give fields.measurement_error, or a rougher kind of autocorrelation."
        )
    for measured in layer.properties:
        if abs(np.median(measured.normal)) > _SUSPECT:
            warnings.append(
                f"The readings of {measured.name} in {layer.label}, typically "
                f"{np.median(table.value[measured.entries]):.4g}, are far from its mean of "
                f"{np.median(measured.marginal.mean):.4g}. Check their unit and their kind, and the layer's statistics."
            )
        error = _cov(study.fields.measurement_error, measured.name)
        if error and not _cov(study.fields.sounding_error, measured.name):
            count = _most_close_readings(layer, measured, table)
            if count >= _MANY_CLOSE:
                warnings.append(
                    f"fields.measurement_error is independent from reading to reading, so over {count:,} close "
                    f"readings of {measured.name} in {layer.label} it averages away, from {error:.0%} to about "
                    f"{error / np.sqrt(count):.1%}. If the readings of a sounding share an error, as from a cone "
                    "factor or a calibration, give that as fields.sounding_error."
                )
    return warnings


def _most_close_readings(layer: _MeasuredLayer, measured: _Measured, table: Measurements) -> int:
    """The most readings in one column of cells within half a scale of fluctuation, where the soil is much the same."""
    assert layer.layer.autocorrelation
    reach = correlation(layer.layer.autocorrelation).scales[1] / 2
    columns = layer.cells.column[measured.cell]
    most = 0
    for column in np.unique(columns):
        levels = np.sort(table.y[measured.entries[columns == column]])
        within_reach = np.searchsorted(levels, levels + reach, "right") - np.arange(len(levels))
        most = max(most, int(within_reach.max()))
    return most
