"""The units that a site table may be in."""

import math
from functools import cache
from typing import NamedTuple

from slopedist._units import UNITS as STUDY_UNITS

_PSF = 0.04788025898  # kPa
_PCF = 0.1570874638  # kN/m3
_GRAVITY = 9.80665  # m/s2: turns a density into a unit weight
_HOUR = 3600  # s
_DAY = 24 * _HOUR
_LIGHTEST_SOIL = 0.8  # Mg/m3
_DENSEST_SOIL = 3.0  # Mg/m3


class Unit(NamedTuple):
    """A unit of measurement. A value is converted by the ratio of two sizes."""

    name: str  # as messages write it
    quantity: str  # "length", "stress", "unit_weight", "conductivity" or "degree"
    size: float  # in m, kPa, kN/m3, m/s or degrees


_SPELLINGS = {
    Unit("m", "length", 1): "m metre metres meter meters metros м",
    Unit("cm", "length", 0.01): "cm см",
    Unit("mm", "length", 0.001): "mm мм",
    Unit("km", "length", 1000): "km",
    Unit("ft", "length", 0.3048): "ft feet foot",
    Unit("in", "length", 0.0254): "inch inches",
    Unit("kPa", "stress", 1): "kpa knm2 knsqm кпа",
    Unit("Pa", "stress", 1e-3): "pa nm2 па",
    Unit("MPa", "stress", 1e3): "mpa mnm2 nmm2 мпа",
    Unit("bar", "stress", 100): "bar bars",
    Unit("t/m2", "stress", _GRAVITY): "tm2 tfm2 tonnem2 tonnesm2",
    Unit("kg/cm2", "stress", 10 * _GRAVITY): "kgcm2 kgfcm2 kpcm2 ksc",
    Unit("psf", "stress", _PSF): "psf lbft2 lbfft2 lbsft2",
    Unit("ksf", "stress", 1e3 * _PSF): "ksf kipft2 kipsft2",
    Unit("tsf", "stress", 2e3 * _PSF): "tsf tonft2 tonsft2",  # the short ton
    Unit("psi", "stress", 144 * _PSF): "psi lbin2",
    Unit("kN/m3", "unit_weight", 1): "knm3 кнм3",
    Unit("N/m3", "unit_weight", 1e-3): "nm3",
    Unit("pcf", "unit_weight", _PCF): "pcf lbft3 lbfft3 lbsft3",
    Unit("kcf", "unit_weight", 1e3 * _PCF): "kcf",
    Unit("Mg/m3", "unit_weight", _GRAVITY): "mgm3 tm3 tfm3 gcm3 gcc gml kgdm3 kgl",
    Unit("kg/m3", "unit_weight", _GRAVITY / 1000): "kgm3 kgfm3",
    Unit("m/s", "conductivity", 1): "ms msec ms1",
    Unit("cm/s", "conductivity", 0.01): "cms cmsec",
    Unit("m/day", "conductivity", 1 / _DAY): "mday md",
    Unit("cm/day", "conductivity", 0.01 / _DAY): "cmday cmd",
    Unit("cm/h", "conductivity", 0.01 / _HOUR): "cmh cmhr",
    Unit("mm/h", "conductivity", 0.001 / _HOUR): "mmh mmhr",
    Unit("ft/s", "conductivity", 0.3048): "fts ftsec",
    Unit("ft/day", "conductivity", 0.3048 / _DAY): "ftday ftd",
    Unit("degrees", "degree", 1): "degrees degree deg degs o grad graden degres grados gradi",
    Unit("rad", "degree", 180 / math.pi): "rad radian radians",
}

UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
"""By their spelling without case, spaces or punctuation."""


@cache
def study_unit(quantity: str, system: str) -> Unit:
    """The unit in which a study of this system, "si" or "us", gives a quantity."""
    if quantity in ("1", "unknown"):
        return Unit("", quantity, 1)
    name = STUDY_UNITS[system].get(quantity, "degrees")
    return next(unit for unit in _SPELLINGS if unit.name == name)


def density_unit(typical: float) -> Unit | None:
    """The unit that a soil's density of this size must be in, or None if it suits neither Mg/m3 nor kg/m3."""
    if _LIGHTEST_SOIL <= typical <= _DENSEST_SOIL:
        return UNITS["mgm3"]
    if 1000 * _LIGHTEST_SOIL <= typical <= 1000 * _DENSEST_SOIL:
        return UNITS["kgm3"]
    return None
