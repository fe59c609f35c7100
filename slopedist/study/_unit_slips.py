"""Warnings for values that look as if they were given in another unit.

Such a value is within its physical range, and often gives a factor of safety that looks plausible. Each test
here is set wide of what real ground has, and names the likely cause. Limits are in kN, m and degrees.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from slopedist._text import rounded
from slopedist.study._layer import Layer
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._reinforcement import Reinforcement
from slopedist.study._section import Section
from slopedist.study._strength import Anisotropic, HoekBrown
from slopedist.study._study import Study
from slopedist.study._table import Table
from slopedist.study._uncertainty import Uncertain, gradient_of


class _Unit(NamedTuple):
    name: str
    size: float  # in kN, m and degrees


class _UnitSystem(NamedTuple):
    unit_weight: _Unit
    stress: _Unit
    length: _Unit


class _UnitWeightRange(NamedTuple):
    """The numbers that the unit weight of water, soil or rock has in some unit."""

    unit: _Unit
    lowest: float
    highest: float


class _CohesionLimit(NamedTuple):
    """A cohesion that no ground has if it is lighter than this."""

    unit_weight: float  # kN/m3
    cohesion: float  # kPa


_SYSTEMS = {
    "si": _UnitSystem(unit_weight=_Unit("kN/m3", 1.0), stress=_Unit("kPa", 1.0), length=_Unit("m", 1.0)),
    "us": _UnitSystem(unit_weight=_Unit("pcf", 0.15709), stress=_Unit("psf", 0.04788), length=_Unit("ft", 0.3048)),
}
_PASCALS = _Unit("Pa", 0.001)
_MEGAPASCALS = _Unit("MPa", 1000.0)
_MILLIMETRES = _Unit("millimetres", 0.001)
_PER_CENTIMETRE = _Unit("1/cm", 100.0)
_DEGREES = _Unit("degrees", 1.0)
_RADIANS = _Unit("radians", math.degrees(1))

# The gaps leave room for weightless soil, for foam, and in kN/m3 for buoyant weights.
_UNIT_WEIGHT_RANGES = (
    _UnitWeightRange(_Unit("MN/m3", 1000.0), lowest=0.009, highest=0.032),
    _UnitWeightRange(_Unit("t/m3", 9.81), lowest=0.9, highest=3.2),
    _UnitWeightRange(_SYSTEMS["si"].unit_weight, lowest=9.0, highest=30.0),
    _UnitWeightRange(_SYSTEMS["us"].unit_weight, lowest=50.0, highest=300.0),
    _UnitWeightRange(_Unit("kg/m3", 0.00981), lowest=300.0, highest=5000.0),
    _UnitWeightRange(_Unit("N/m3", 0.001), lowest=5000.0, highest=math.inf),
)

_COHESION_LIMITS = (
    _CohesionLimit(unit_weight=22.0, cohesion=1000.0),  # soil
    _CohesionLimit(unit_weight=24.0, cohesion=8000.0),  # soft rock
    _CohesionLimit(unit_weight=math.inf, cohesion=30_000.0),  # any rock mass
)
_SAFE_STABILITY_NUMBER = 2.0  # cohesion over unit weight times height; a vertical cut stands with a quarter
_MOST_GRADIENT = 300.0  # of cohesion; clay gains 1 to 3 kPa in a metre
_MOST_SURCHARGE = 2000.0  # a hundred metres of fill
_BEARING_FACTOR = 10.0  # times the cohesion: a surcharge that rock could be meant to carry
_LIGHTEST_SATURATED = 0.9  # of the unit weight over the water
_WIDEST_SPACING = 30.0  # of bars or piles
_PER_CENT_INTERACTION = 10.0  # Grout under pressure in gravel reaches a few times the soil's strength.
_LEAST_JCS = 500.0  # the weakest rock
_MOST_JCS = 1e6  # several times the strongest rock

_SECONDS_IN_DAY = 86_400
_MOST_CONDUCTIVITY = 0.01  # m/s: a clean gravel
_LEAST_ALPHA = 0.15  # The class means of Carsel and Parrish (1988) run from 0.5 to 14.5 in 1/m.

_LEAST_RADIANS = 0.05  # 3 degrees
_MOST_RADIANS = 1.58  # 90 degrees
_ROUND_ANGLE = 0.5  # A dilation or a rotation of half a degree, or of one, can be meant.
_HEAVIEST_BUOYANT = 11.0  # A lighter unit weight suggests the seabed, where slopes of a degree do fail.
_FAR_FROM_FAILURE = 10.0  # a factor of safety

_LEVEL_GROUND = 1e-3  # The ground is level if its height is under this share of its width.
_HIGHEST_SLOPE = 1000.0
_WIDEST_LEVEL_GROUND = 5000.0
_DEEPEST_INFINITE_SLOPE = 500.0

# The least COV that is taken for a percentage. Strengths and loads do scatter by over 100%, and a function's
# variables by more still.
_PER_CENT_COV_BY_KEY = {"unit_weight": 1.0, "friction_angle": 1.0, "residual_friction_angle": 1.0}
_PER_CENT_COV_OTHERWISE = 3.0
_PER_CENT_COV_OF_A_FUNCTION = 5.0


def unit_slips(study: Study) -> list[str]:
    """A warning for each value of the study that was probably given in another unit."""
    model = study.model
    if isinstance(model, Function):
        return list(_check_function(model))
    units = _SYSTEMS[study.units]
    warnings = list(_check_unit_weight("model.water_unit_weight", model.water_unit_weight, units))
    warnings += _check_covs("model", model)
    kh = _nominal(model.kh)
    if kh >= 1:
        warnings.append(f"model.kh is {kh:g}, which looks like per cent. It is a fraction of g, such as {kh / 100:g}.")
    if isinstance(model, Planar):
        warnings += _check_planar(model, units)
    elif isinstance(model, Infinite):
        warnings += _check_infinite(model, units)
    else:
        warnings += _check_section(model, units)
    return warnings


def _check_function(function: Function) -> Iterator[str]:
    for name, value in function.variables.items():
        yield from _check_cov(f"model.variables.{name}", value, _PER_CENT_COV_OF_A_FUNCTION)


def _check_section(section: Section, units: _UnitSystem) -> Iterator[str]:
    levels = [y for _, y in section.ground]
    height = max(levels) - min(levels)
    width = section.ground[-1][0] - section.ground[0][0]
    if height < _LEVEL_GROUND * width:
        yield from _check_length("The width of model.ground", width, _WIDEST_LEVEL_GROUND, units)
    else:
        yield from _check_length("The height of model.ground", height, _HIGHEST_SLOPE, units)

    for number, layer in enumerate(section.layers):
        yield from _check_layer(f"model.layers.{number}", layer, height, units)

    plausible_layers = [layer for layer in section.layers if not _has_cohesion_in_pascals(layer, height, units)]
    bearable = _BEARING_FACTOR * max((_nominal(layer.cohesion) for layer in plausible_layers), default=0)
    for number, surcharge in enumerate(section.surcharges):
        pressure = _nominal(surcharge.pressure)
        if pressure * units.stress.size >= _MOST_SURCHARGE and pressure > bearable:
            yield _warning(f"model.surcharges.{number}.pressure", pressure, likely=_PASCALS, read_as=units.stress)
    for key in ("surcharges", "line_loads", "reinforcement", "piles"):
        for number, table in enumerate(getattr(section, key)):
            yield from _check_covs(f"model.{key}.{number}", table)
    for number, bar in enumerate(section.reinforcement):
        yield from _check_bar(f"model.reinforcement.{number}", bar, units)
    for number, pile in enumerate(section.piles):
        yield from _check_length(f"model.piles.{number}.spacing", pile.spacing or 0, _WIDEST_SPACING, units)


def _check_bar(key: str, bar: Reinforcement, units: _UnitSystem) -> Iterator[str]:
    yield from _check_angle(f"{key}.interface_friction_angle", bar.interface_friction_angle)
    yield from _check_length(f"{key}.spacing", bar.spacing or 0, _WIDEST_SPACING, units)
    if bar.diameter and bar.spacing and bar.diameter > bar.spacing:
        yield _warning(f"{key}.diameter", bar.diameter, _MILLIMETRES, read_as=units.length)
    interaction = _nominal(bar.interaction)
    if interaction >= _PER_CENT_INTERACTION:
        yield f"{key}.interaction is {interaction:g}, which looks like per cent. It is a share, such as 0.7."


def _check_infinite(slope: Infinite, units: _UnitSystem) -> Iterator[str]:
    yield from _check_length("model.depth", slope.depth, _DEEPEST_INFINITE_SLOPE, units)
    if isinstance(slope.water_table, float) and slope.water_table > slope.depth:
        yield from _check_length("model.water_table", slope.water_table, _DEEPEST_INFINITE_SLOPE, units)
    if not any(_could_fail(slope, layer, units) for layer in slope.layers):
        yield from _check_angle("model.angle", slope.angle)
    for number, layer in enumerate(slope.layers):
        yield from _check_layer(f"model.layers.{number}", layer, slope.depth, units)


def _could_fail(slope: Infinite, layer: Layer, units: _UnitSystem) -> bool:
    """Whether the slope is worth a study at the angle given, however gentle that is.

    On a gentle, dry slope FS is about (c / (unit weight * depth) + tan(phi)) / sin(angle).
    """
    unit_weight = _nominal(layer.unit_weight)
    if unit_weight * units.unit_weight.size < _HEAVIEST_BUOYANT:
        return True
    cohesion = _nominal(layer.cohesion) + gradient_of(layer.cohesion) * slope.depth
    tan_phi = math.tan(math.radians(_nominal(layer.friction_angle)))
    strength = cohesion / (unit_weight * slope.depth) + tan_phi
    return strength < _FAR_FROM_FAILURE * math.sin(math.radians(slope.angle))


def _check_planar(block: Planar, units: _UnitSystem) -> Iterator[str]:
    yield from _check_length("model.height", _nominal(block.height), _HIGHEST_SLOPE, units)
    yield from _check_unit_weight("model.unit_weight", block.unit_weight, units)
    for name in ("face_angle", "joint_dip", "residual_friction_angle"):
        yield from _check_angle(f"model.{name}", getattr(block, name))
    yield from _check_rock_strength("model.jcs", block.jcs, units)


def _check_layer(key: str, layer: Layer, height: float, units: _UnitSystem) -> Iterator[str]:
    yield from _check_unit_weight(f"{key}.unit_weight", layer.unit_weight, units)
    if _has_cohesion_in_pascals(layer, height, units):
        yield _warning(f"{key}.cohesion", _nominal(layer.cohesion), likely=_PASCALS, read_as=units.stress)
    gradient = gradient_of(layer.cohesion)
    if gradient * units.stress.size / units.length.size >= _MOST_GRADIENT:
        yield _warning(f"{key}.cohesion.gradient", gradient, likely=_PASCALS, read_as=units.stress)

    rotation = layer.autocorrelation.rotation if layer.autocorrelation else None
    for name, angle in (("dilation_angle", layer.dilation_angle), ("autocorrelation.rotation", rotation)):
        if _nominal(angle) % _ROUND_ANGLE:
            yield from _check_angle(f"{key}.{name}", angle)
    yield from _check_angle(f"{key}.friction_angle", layer.friction_angle)
    yield from _check_covs(key, layer)
    if layer.strength:
        yield from _check_strength(f"{key}.strength", layer.strength, units)
    yield from _check_flow(key, layer, units)
    if layer.saturated_unit_weight is not None:
        yield from _check_saturated_weight(f"{key}.saturated_unit_weight", layer, units)


def _check_flow(key: str, layer: Layer, units: _UnitSystem) -> Iterator[str]:
    length = units.length
    conductivity = _nominal(layer.conductivity)
    # In steady flow without rain only the ratios of conductivities count, but such a layer has no water content.
    if layer.retention and layer.retention.saturated_water_content and conductivity * length.size >= _MOST_CONDUCTIVITY:
        per_day = _Unit(f"{length.name}/day", 1 / _SECONDS_IN_DAY)
        yield _warning(f"{key}.conductivity", conductivity, likely=per_day, read_as=_Unit(f"{length.name}/s", 1.0))
    if layer.retention and layer.retention.alpha / length.size < _LEAST_ALPHA:
        per_length = _Unit(f"1/{length.name}", 1 / length.size)
        yield _warning(f"{key}.retention.alpha", layer.retention.alpha, likely=_PER_CENTIMETRE, read_as=per_length)


def _check_strength(key: str, strength: Table, units: _UnitSystem) -> Iterator[str]:
    yield from _check_covs(key, strength)
    if isinstance(strength, HoekBrown):
        yield from _check_rock_strength(f"{key}.intact_strength", strength.intact_strength, units)
        if 0 < _nominal(strength.gsi) < 1:
            yield f"{key}.gsi is {_nominal(strength.gsi):g}, which looks like a share. It runs from 0 to 100."
    if isinstance(strength, Anisotropic):
        yield from _check_angle(f"{key}.friction_angle_across", strength.friction_angle_across)


def _check_saturated_weight(key: str, layer: Layer, units: _UnitSystem) -> Iterator[str]:
    yield from _check_unit_weight(key, layer.saturated_unit_weight, units)
    saturated = _nominal(layer.saturated_unit_weight)
    if saturated < _LIGHTEST_SATURATED * _nominal(layer.unit_weight):
        yield f"{key} is {saturated:g}, which looks like a buoyant weight. It is read as a total one."


def _check_rock_strength(key: str, value: Any, units: _UnitSystem) -> Iterator[str]:
    strength = _nominal(value)
    if strength * units.stress.size > _MOST_JCS:
        yield _warning(key, strength, likely=_PASCALS, read_as=units.stress)
    elif strength < _LEAST_JCS:
        yield _warning(key, strength, likely=_MEGAPASCALS, read_as=units.stress)


def _has_cohesion_in_pascals(layer: Layer, height: float, units: _UnitSystem) -> bool:
    """Whether the cohesion is too high for ground of this weight, and for a slope of this height to be in doubt."""
    given_weight = _nominal(layer.unit_weight)
    unit_weight = given_weight * _likely_unit(given_weight, units).size
    cohesion = _nominal(layer.cohesion) * units.stress.size
    most_cohesion = next(limit.cohesion for limit in _COHESION_LIMITS if unit_weight < limit.unit_weight)
    never_fails = cohesion > _SAFE_STABILITY_NUMBER * unit_weight * height * units.length.size
    return cohesion >= most_cohesion and never_fails


def _likely_unit(unit_weight: float, units: _UnitSystem) -> _Unit:
    for usual in _UNIT_WEIGHT_RANGES:
        if usual.lowest <= unit_weight < usual.highest:
            return usual.unit
    return units.unit_weight


def _check_unit_weight(key: str, value: Any, units: _UnitSystem) -> Iterator[str]:
    unit_weight = _nominal(value)
    likely = _likely_unit(unit_weight, units)
    if likely == units.unit_weight:
        return
    warning = _warning(key, unit_weight, likely=likely, read_as=units.unit_weight)
    for name, system in _SYSTEMS.items():
        if system.unit_weight == likely:
            warning += f' If the whole study is in those units, set units = "{name}".'
    yield warning


def _check_angle(key: str, value: Any) -> Iterator[str]:
    angle = _nominal(value)
    if _LEAST_RADIANS <= abs(angle) <= _MOST_RADIANS:
        yield _warning(key, angle, likely=_RADIANS, read_as=_DEGREES)


def _check_length(key: str, length: float, most: float, units: _UnitSystem) -> Iterator[str]:
    if length * units.length.size >= most:
        yield _warning(key, length, likely=_MILLIMETRES, read_as=units.length)


def _check_covs(key: str, table: Table) -> Iterator[str]:
    for name, value in table:
        yield from _check_cov(f"{key}.{name}", value, _PER_CENT_COV_BY_KEY.get(name, _PER_CENT_COV_OTHERWISE))


def _check_cov(key: str, value: Any, least_per_cent: float) -> Iterator[str]:
    cov = _nominal(value.cov) if isinstance(value, Uncertain) else 0.0
    if cov >= least_per_cent:
        yield f"{key}.cov is {cov:g}, which looks like per cent. A COV is a fraction, such as {cov / 100:g}."


def _warning(key: str, value: float, likely: _Unit, read_as: _Unit) -> str:
    converted = rounded(value * likely.size / read_as.size, digits=3)
    return (
        f"{key} is {value:,.10g}, which looks like {likely.name} but is read as {read_as.name}. "
        f"In {read_as.name} it would be {converted:,.10g}."
    )


def _nominal(value: Any) -> float:
    """The one number that stands for a value: its mean, 0 if it is not given, or the larger end of one that varies."""
    if isinstance(value, Uncertain):
        if value.mean is None:
            return (_nominal(value.lower) + _nominal(value.upper)) / 2
        return _nominal(value.mean)
    if isinstance(value, tuple):
        return max(map(_nominal, value))
    return float(value or 0)
