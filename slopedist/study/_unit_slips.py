"""Warnings for values that look as if they were given in another unit.

Such a value is within its physical range, and often gives a factor of safety that looks plausible. Each test
here is set wide of what real ground has, and names the likely cause. Limits are in kN, m and degrees.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._section import Layer, Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain


class _Unit(NamedTuple):
    name: str
    size: float  # in kN and m


class _Units(NamedTuple):
    weight: _Unit
    stress: _Unit
    length: _Unit


_SYSTEMS = {
    "si": _Units(_Unit("kN/m3", 1.0), _Unit("kPa", 1.0), _Unit("m", 1.0)),
    "us": _Units(_Unit("pcf", 0.15709), _Unit("psf", 0.04788), _Unit("ft", 0.3048)),
}


class _WeightSlip(NamedTuple):
    """The numbers that the unit weight of water, soil or rock has in some unit."""

    unit: _Unit
    lowest: float
    highest: float


# The gaps leave room for weightless soil, for foam, and in kN/m3 for buoyant weights.
_WEIGHTS = (
    _WeightSlip(_Unit("MN/m3", 1000.0), 0.009, 0.032),
    _WeightSlip(_Unit("t/m3", 9.81), 0.9, 3.2),
    _WeightSlip(_SYSTEMS["si"].weight, 9.0, 30.0),
    _WeightSlip(_SYSTEMS["us"].weight, 50.0, 300.0),
    _WeightSlip(_Unit("kg/m3", 0.00981), 300.0, 5000.0),
    _WeightSlip(_Unit("N/m3", 0.001), 5000.0, math.inf),
)

# Pairs of a unit weight and the cohesion that no lighter ground has: soil, then soft rock, then any rock mass.
_MOST_COHESION = ((22.0, 1000.0), (24.0, 8000.0), (math.inf, 30_000.0))
_NEVER_FAILS = 2.0  # cohesion over unit weight times height; a vertical cut stands with a quarter
_MOST_GRADIENT = 300.0  # of cohesion; clay gains 1 to 3 kPa in a metre
_MOST_SURCHARGE = 2000.0  # a hundred metres of fill
_BEARABLE = 10.0  # times the cohesion: a surcharge that rock could be meant to carry
_JCS = (500.0, 1e6)  # from the weakest rock to several times the strongest

_RADIANS = (0.05, 1.58)  # 3 to 90 degrees
_BUOYANT = 11.0  # a lighter unit weight suggests the seabed, where slopes of a degree do fail
_FAR_FROM_FAILURE = 10.0  # a factor of safety

_HIGHEST_SLOPE = 1000.0
_WIDEST_LEVEL_GROUND = 5000.0
_DEEPEST_INFINITE_SLOPE = 500.0

# The least COV that is taken for a percentage. Strengths and loads do scatter by over 100%, and a function's
# variables by more still.
_PER_CENT = {"unit_weight": 1.0, "friction_angle": 1.0, "residual_friction_angle": 1.0}
_PER_CENT_OTHERWISE = 3.0
_PER_CENT_OF_A_FUNCTION = 5.0


def unit_slips(study: Study) -> list[str]:
    """A warning for each value of the study that was probably given in another unit."""
    model = study.model
    if isinstance(model, Function):
        return [
            warning
            for name, value in model.variables.items()
            for warning in _cov(f"model.variables.{name}", value, _PER_CENT_OF_A_FUNCTION)
        ]
    units = _SYSTEMS[study.units]
    warnings = [*_unit_weight("model.water_unit_weight", model.water_unit_weight, units), *_covs("model", model)]
    if (kh := _mean(model.kh)) >= 1:
        warnings.append(f"model.kh is {kh:g}, which looks like per cent. It is a fraction of g, such as {kh / 100:g}.")
    if isinstance(model, Planar):
        warnings += _planar(model, units)
    elif isinstance(model, Infinite):
        warnings += _infinite(model, units)
    else:
        warnings += _section(model, units)
    return warnings


def _section(section: Section, units: _Units) -> Iterator[str]:
    levels = [y for _, y in section.ground]
    height = max(levels) - min(levels)
    width = section.ground[-1][0] - section.ground[0][0]
    is_level = height < 1e-3 * width
    if is_level:
        yield from _length("The width of model.ground", width, _WIDEST_LEVEL_GROUND, units)
    else:
        yield from _length("The height of model.ground", height, _HIGHEST_SLOPE, units)

    for number, layer in enumerate(section.layers):
        yield from _layer(f"model.layers.{number}", layer, height, units)

    sound = [_mean(layer.cohesion) for layer in section.layers if not _is_in_pascals(layer, height, units)]
    for number, load in enumerate(section.surcharges):
        pressure = _mean(load.pressure)
        if pressure * units.stress.size >= _MOST_SURCHARGE and pressure > _BEARABLE * max(sound, default=0):
            yield _pascals(f"model.surcharges.{number}.pressure", pressure, units)


def _infinite(slope: Infinite, units: _Units) -> Iterator[str]:
    yield from _length("model.depth", slope.depth, _DEEPEST_INFINITE_SLOPE, units)
    if isinstance(slope.water_table, float) and slope.water_table > slope.depth:
        yield from _length("model.water_table", slope.water_table, _DEEPEST_INFINITE_SLOPE, units)
    if not any(_could_fail(slope, layer, units) for layer in slope.layers):
        yield from _angle("model.angle", slope.angle)
    for number, layer in enumerate(slope.layers):
        yield from _layer(f"model.layers.{number}", layer, slope.depth, units)


def _could_fail(slope: Infinite, layer: Layer, units: _Units) -> bool:
    """Whether the slope is worth a study at the angle given, however gentle that is."""
    unit_weight = _mean(layer.unit_weight)
    if unit_weight * units.weight.size < _BUOYANT:
        return True
    cohesion = _mean(layer.cohesion) + getattr(layer.cohesion, "gradient", 0) * slope.depth
    strength = cohesion / (unit_weight * slope.depth) + math.tan(math.radians(_mean(layer.friction_angle)))
    return bool(strength < _FAR_FROM_FAILURE * math.sin(math.radians(slope.angle)))


def _planar(block: Planar, units: _Units) -> Iterator[str]:
    yield from _length("model.height", _mean(block.height), _HIGHEST_SLOPE, units)
    yield from _unit_weight("model.unit_weight", block.unit_weight, units)
    for name in ("face_angle", "joint_dip", "residual_friction_angle"):
        yield from _angle(f"model.{name}", getattr(block, name))
    jcs = _mean(block.jcs)
    weakest, strongest = _JCS
    if jcs * units.stress.size > strongest:
        yield _pascals("model.jcs", jcs, units)
    elif jcs < weakest:
        yield _slip("model.jcs", jcs, _Unit("MPa", 1000.0), units.stress)


def _layer(key: str, layer: Layer, height: float, units: _Units) -> Iterator[str]:
    yield from _unit_weight(f"{key}.unit_weight", layer.unit_weight, units)
    if _is_in_pascals(layer, height, units):
        yield _pascals(f"{key}.cohesion", _mean(layer.cohesion), units)
    gradient = getattr(layer.cohesion, "gradient", 0)
    if gradient * units.stress.size / units.length.size >= _MOST_GRADIENT:
        yield _pascals(f"{key}.cohesion.gradient", gradient, units)

    # Half a degree, or one, can be meant for these.
    angles = {"dilation_angle": layer.dilation_angle}
    angles["autocorrelation.rotation"] = layer.autocorrelation.rotation if layer.autocorrelation else None
    for name, angle in angles.items():
        if _mean(angle) % 0.5:
            yield from _angle(f"{key}.{name}", angle)
    yield from _angle(f"{key}.friction_angle", layer.friction_angle)
    yield from _covs(key, layer)


def _is_in_pascals(layer: Layer, height: float, units: _Units) -> bool:
    """Whether the cohesion is too high for ground of this weight, and for a slope of this height to be in doubt."""
    given = _mean(layer.unit_weight)
    unit_weight = given * _likely_unit(given, units).size
    cohesion = _mean(layer.cohesion) * units.stress.size
    most = next(cohesion for heaviest, cohesion in _MOST_COHESION if unit_weight < heaviest)
    return cohesion >= most and cohesion > _NEVER_FAILS * unit_weight * height * units.length.size


def _likely_unit(unit_weight: float, units: _Units) -> _Unit:
    return next((slip.unit for slip in _WEIGHTS if slip.lowest <= unit_weight < slip.highest), units.weight)


def _unit_weight(key: str, value: Any, units: _Units) -> Iterator[str]:
    likely = _likely_unit(_mean(value), units)
    if likely == units.weight:
        return
    systems = [name for name, other in _SYSTEMS.items() if other.weight == likely]
    remedy = f' If the whole study is in those units, set units = "{systems[0]}".' if systems else ""
    yield _slip(key, _mean(value), likely, units.weight) + remedy


def _angle(key: str, value: Any) -> Iterator[str]:
    angle = _mean(value)
    lowest, highest = _RADIANS
    if lowest <= abs(angle) <= highest:
        yield _slip(key, angle, _Unit("radians", math.degrees(1)), _Unit("degrees", 1.0))


def _length(key: str, length: float, most: float, units: _Units) -> Iterator[str]:
    if length * units.length.size >= most:
        yield _slip(key, length, _Unit("millimetres", 0.001), units.length)


def _covs(key: str, table: Layer | Section | Infinite | Planar) -> Iterator[str]:
    for name, value in table:
        yield from _cov(f"{key}.{name}", value, _PER_CENT.get(name, _PER_CENT_OTHERWISE))


def _cov(key: str, value: Any, least: float) -> Iterator[str]:
    cov = _mean(value.cov) if isinstance(value, Uncertain) else 0.0
    if cov >= least:
        yield f"{key}.cov is {cov:g}, which looks like per cent. A COV is a fraction, such as {cov / 100:g}."


def _pascals(key: str, stress: float, units: _Units) -> str:
    return _slip(key, stress, _Unit("Pa", 0.001), units.stress)


def _slip(key: str, value: float, likely: _Unit, wanted: _Unit) -> str:
    converted = float(f"{value * likely.size / wanted.size:.3g}")
    return (
        f"{key} is {value:,.10g}, which looks like {likely.name} but is read as {wanted.name}. "
        f"In {wanted.name} it would be {converted:,.10g}."
    )


def _mean(value: Any) -> float:
    """The one number that stands for a value: 0 if it is not given, and the larger end of one that varies."""
    if isinstance(value, Uncertain):
        return (_mean(value.lower) + _mean(value.upper)) / 2 if value.mean is None else _mean(value.mean)
    if isinstance(value, tuple):
        return max(map(_mean, value))
    return float(value or 0)
