"""The rules that tie a model's seepage, rain and drawdown to its other keys."""

from collections.abc import Sequence
from typing import Any

from slopedist._errors import InputError
from slopedist.study._layer import Layer, strength_kind, uncertain_values
from slopedist.study._seepage import levels_of


def has_flow(model: Any) -> bool:
    """Whether a model of any kind has its pore pressures worked out."""
    return getattr(model, "seepage", None) is not None or getattr(model, "rain", None) is not None


def has_storm(model: Any) -> bool:
    rain = getattr(model, "rain", None)
    return rain is not None and rain.depths is not None


def flows_in_time(model: Any) -> bool:
    levels = levels_of(getattr(model, "seepage", None))
    return has_storm(model) or any(isinstance(level, tuple) for level in levels.values())


def has_field_in_time(model: Any) -> bool:
    """Whether water moves in time through a section's field of conductivity. FS is then far from linear in that."""
    if model.kind != "section" or not flows_in_time(model):
        return False
    return any(layer.autocorrelation and "conductivity" in uncertain_values(layer) for layer in model.layers)


def require_soils_for_flow(model: Any) -> None:
    """For a section or an infinite slope."""
    for key in ("duration", "times"):
        if getattr(model, key) is not None and not flows_in_time(model):
            raise InputError("needs rain, or a water level that changes", key)
    if not has_flow(model):
        if model.suction:
            raise InputError("needs seepage or rain, which work the suction out", "suction")
        return
    layers: Sequence[Layer] = model.layers
    if model.rain is not None or flows_in_time(model) or any(layer.conductivity is not None for layer in layers):
        _require_of_each(layers, "conductivity", "rain, flow in time, or where another layer has it")
    if flows_in_time(model) or model.suction:
        _require_of_each(layers, "retention", "flow in time" if flows_in_time(model) else "suction")
    for number, layer in enumerate(layers if flows_in_time(model) else ()):
        if layer.retention and layer.retention.saturated_water_content is None:
            key = f"layers.{number}.retention.saturated_water_content"
            raise InputError("this key is required for flow in time", key)


def _require_of_each(layers: Sequence[Layer], key: str, needed_for: str) -> None:
    for number, layer in enumerate(layers):
        if getattr(layer, key) is None:
            raise InputError(f"this key is required for {needed_for}", f"layers.{number}.{key}")


def require_section_flow(section: Any) -> None:
    require_soils_for_flow(section)
    levels = levels_of(section.seepage)
    if has_flow(section):
        for key in ("water_table", "pore_pressures"):
            if getattr(section, key) is not None:
                cause = "seepage and rain work out the pore pressure; give the water as seepage.left and seepage.right"
                raise InputError(cause, key)
        if not levels and section.rain is None:
            raise InputError("needs a water level: left, right or heads", "seepage")
        if not levels and not section.rain.steady and section.rain.initial_suction is None:
            raise InputError("this key is required, unless seepage gives a water level", "rain.initial_suction")
    if section.drawdown_to is not None:
        _require_drawdown(section)
    if has_flow(section) or section.drawdown_to is not None:
        _refuse_other_responses(section)


def _require_drawdown(section: Any) -> None:
    if flows_in_time(section):
        raise InputError("is an instant fall, and cannot go with rain or a level that changes in time", "drawdown_to")
    if section.pore_pressures is not None:
        raise InputError("cannot change a table of pore_pressures; give water_table or seepage", "drawdown_to")
    if section.water_table is None and not levels_of(section.seepage):
        raise InputError("needs the water before the drawdown, as water_table or seepage", "drawdown_to")
    if section.seepage and isinstance(section.drawdown_to, tuple):
        raise InputError("with seepage this is one level, to which the highest falls", "drawdown_to")
    for number, layer in enumerate(section.layers):
        if strength_kind(layer) == "shansep":
            cause = "SHANSEP would gain strength from the fall of the water; in a drawdown, give su as the cohesion"
            raise InputError(cause, f"layers.{number}.strength")


def _refuse_other_responses(section: Any) -> None:
    """A shift then raises the upstream water alone."""
    cause = "cannot go with seepage, rain or a drawdown"
    if section.water_table_response is not None:
        raise InputError(cause, "water_table_response")
    for number, layer in enumerate(section.layers):
        if layer.water_table_response is not None:
            raise InputError(cause, f"layers.{number}.water_table_response")
        if layer.water_table is not None and section.water_table_shift:
            raise InputError(
                f"a layer's own line that follows water_table_shift {cause}", f"layers.{number}.water_table"
            )


def require_infinite_flow(slope: Any) -> None:
    require_soils_for_flow(slope)
    if slope.rain is None:
        if slope.drainage is not None:
            raise InputError("needs rain", "drainage")
        return
    if slope.drainage == "water_table" and slope.water_table is None:
        raise InputError("needs a water_table", "drainage")
    if slope.drainage == "free" and slope.water_table is not None:
        raise InputError(
            'a base that drains freely holds no water_table; remove that, or use "water_table"', "drainage"
        )
    if slope.rain.steady and slope.drainage in (None, "none"):
        raise InputError(
            'would fill the soil, since the base passes no water; set drainage = "free" or "water_table"', "rain.steady"
        )
    if slope.water_table is None and not slope.rain.steady and slope.rain.initial_suction is None:
        raise InputError("this key is required, unless there is a water_table or steady rain", "rain.initial_suction")
