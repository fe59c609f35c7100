"""Refusing readings that contradict each other, and warning of those that may mislead."""

from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist._seams import Array
from slopedist.assembly._measured_layers import MeasuredLayer, MeasuredProperty
from slopedist.fields._conditioning import KrigedCondition
from slopedist.site._readings import SPOT_DECIMALS, Measurements, is_by_cone_factor
from slopedist.study._fields import cone_factor_of, error_cov
from slopedist.study._study import Study
from slopedist.study._uncertainty import is_uncertain

_SAME_VALUE = 1e-9  # the relative difference within which two readings agree
_SUSPECT = 4  # standard deviations; a typical reading this far out suggests a wrong unit, or a wrong mean
_MANY_CLOSE = 5  # readings, over which an independent error averages down to less than half


class _Spot(NamedTuple):
    """Exact readings that share all of this must agree."""

    property_name: str
    sounding: int  # 0 for all, unless soundings at one x may differ
    x: float
    y: float


def require_agreement(study: Study, table: Measurements, entries: Array) -> None:
    """Refuse two exact readings, among these entries, that differ at one spot, since both cannot be honoured."""
    names = list(PROPERTIES)
    first_at: dict[_Spot, int] = {}
    for entry in entries:
        name = names[table.property[entry]]
        if error_cov(study.fields.measurement_error, name):
            continue
        first = first_at.setdefault(_spot(study, table, entry, name), entry)
        if first != entry and not np.isclose(table.value[first], table.value[entry], rtol=_SAME_VALUE):
            raise InputError(
                f"{name} is {table.value[entry]:g} here and {table.value[first]:g} in row {table.row[first]}, "
                "at the same spot; keep one, or give fields.measurement_error",
                f"row {table.row[entry]}",
            )


def _spot(study: Study, table: Measurements, entry: int, name: str) -> _Spot:
    """Two soundings at one x may differ if they were projected there, or if each has an error of its own."""
    soundings_may_differ = study.fields.section_line or error_cov(study.fields.sounding_error, name)
    x = table.x[entry]
    return _Spot(
        property_name=name,
        sounding=table.sounding[entry] if soundings_may_differ else 0,
        x=0.0 if np.isnan(x) else round(x, SPOT_DECIMALS),
        y=round(table.y[entry], SPOT_DECIMALS),
    )


def layer_warnings(study: Study, layer: MeasuredLayer, table: Measurements) -> list[str]:
    """Warnings about the readings of a layer that has been conditioned."""
    warnings = [_roughness_warning(layer)]
    for measured in layer.properties:
        warnings.append(_far_from_mean_warning(layer, measured, table))
        warnings.append(_averaged_error_warning(study, layer, measured, table))
    return [warning for warning in warnings if warning]


def _roughness_warning(layer: MeasuredLayer) -> str | None:
    conditioning = layer.field.condition
    if not isinstance(conditioning, KrigedCondition) or not conditioning.nugget:
        return None
    return (
        f"The readings in {layer.label} are rougher than its autocorrelation allows. Their "
        "cells honour them, but the soil around follows a smoothed profile (with a nugget of "
        f"{conditioning.nugget:.2%}). Give fields.measurement_error, or a rougher kind of autocorrelation."
    )


def _far_from_mean_warning(layer: MeasuredLayer, measured: MeasuredProperty, table: Measurements) -> str | None:
    if abs(np.median(measured.normal)) <= _SUSPECT:
        return None
    return (
        f"The readings of {measured.name} in {layer.label}, typically "
        f"{np.median(table.value[measured.entries]):.4g}, are far from its mean of "
        f"{np.median(measured.marginal.mean):.4g}. Check their unit and their kind, and the layer's statistics."
    )


def _averaged_error_warning(
    study: Study, layer: MeasuredLayer, measured: MeasuredProperty, table: Measurements
) -> str | None:
    """The mean of n readings with independent errors has 1 / √n of the error of one."""
    cov = error_cov(study.fields.measurement_error, measured.name)
    if not cov or error_cov(study.fields.sounding_error, measured.name):
        return None
    if is_by_cone_factor(table)[measured.entries].any() and is_uncertain(cone_factor_of(study.fields)):
        return None
    count = _most_close_readings(layer, measured, table)
    if count < _MANY_CLOSE:
        return None
    return (
        f"fields.measurement_error is independent from reading to reading, so over {count:,} close "
        f"readings of {measured.name} in {layer.label} it averages away, from {cov:.0%} to about "
        f"{cov / np.sqrt(count):.1%}. If the readings of a sounding share an error, as from "
        "a calibration, give that as fields.sounding_error."
    )


def _most_close_readings(layer: MeasuredLayer, measured: MeasuredProperty, table: Measurements) -> int:
    """The most readings in one column of cells within half a scale of fluctuation, where the soil is much the same."""
    _, vertical_scale = layer.correlation.scales
    reach = vertical_scale / 2
    columns = layer.cells.column[measured.cell]
    most = 0
    for column in np.unique(columns):
        levels = np.sort(table.y[measured.entries[columns == column]])
        within_reach = np.searchsorted(levels, levels + reach, "right") - np.arange(len(levels))
        most = max(most, int(within_reach.max()))
    return most
