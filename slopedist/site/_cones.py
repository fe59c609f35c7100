"""From a cone's readings to the kind of soil and its strength. Stresses are in kPa."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

CLAY_FROM = 2.6
"""From this behaviour index a soil behaves as a clay, and under it as a sand (Robertson and Wride 1998)."""

FRICTION_ANGLE_ERROR = 2.8
"""Degrees: the standard deviation of measured friction angles about ``friction_angle`` (Kulhawy and Mayne 1990)."""

_ATMOSPHERE = 100.0  # kPa
_LEAST_EFFECTIVE_STRESS = 1.0  # kPa; at the very surface the normalized resistance would be infinite
_LEAST_FRICTION_RATIO = 0.1  # per cent, where the chart ends; a sleeve that reads zero counts as this
_LEAST_NORMALIZED_RESISTANCE = 1.0  # where the chart ends too
_EXPONENT_ITERATIONS = 20

_FELT_DISTANCE = 0.2  # m: about five diameters, over which a cone feels a stiffer soil
_SURROUNDING_CLAY = 1.0  # m either way
_RAISED = 1.2  # times the median of the surrounding clay


class Stresses(NamedTuple):
    """The vertical stresses at each reading, before the cone came."""

    total: Array
    effective: Array


def behaviour_index(qt: Array, fs: Array, stresses: Stresses) -> Array:
    """Robertson's (2009) Ic. With pa the pressure of the atmosphere,

        Ic = sqrt((3.47 - log Q)**2 + (log F + 1.22)**2),
        Q = (qt - total) / pa (pa / effective)**n,    F = 100 fs / (qt - total),
        n = min(0.381 Ic + 0.05 effective / pa - 0.15, 1).

    It is NaN without a sleeve friction, or where qt is not over the total stress.
    """
    net = np.where(qt > stresses.total, qt - stresses.total, np.nan)
    effective = np.maximum(stresses.effective, _LEAST_EFFECTIVE_STRESS) / _ATMOSPHERE
    log_friction_ratio = np.log10(np.maximum(100 * fs / net, _LEAST_FRICTION_RATIO))
    exponent = np.ones(len(qt))
    for _ in range(_EXPONENT_ITERATIONS):
        normalized = np.maximum(net / _ATMOSPHERE / effective**exponent, _LEAST_NORMALIZED_RESISTANCE)
        index = np.hypot(3.47 - np.log10(normalized), log_friction_ratio + 1.22)
        exponent = np.minimum(0.381 * index + 0.05 * effective - 0.15, 1)
    return np.asarray(index)


def is_raised_by_sand(depth: Array, qt: Array, behaviour: Array) -> Array:
    """Which readings of a clay are high because the cone feels a sand nearby. ``depth`` is in m, and rises.

    They are few, but they would overstate the clay's mean and its scatter.
    """
    is_raised = np.zeros(len(depth), bool)
    clay = np.flatnonzero(behaviour >= CLAY_FROM)
    sand_depth = depth[behaviour < CLAY_FROM]
    sand_above, sand_below = np.searchsorted(sand_depth, [depth[clay] - _FELT_DISTANCE, depth[clay] + _FELT_DISTANCE])
    for reading in clay[sand_below > sand_above]:
        first, last = np.searchsorted(depth[clay], depth[reading] + np.array([-1, 1]) * _SURROUNDING_CLAY)
        is_raised[reading] = qt[reading] > _RAISED * np.median(qt[clay[first:last]])
    return is_raised


def undrained_strength(qt: Array, stresses: Stresses, cone_factor: float) -> Array:
    """su = (qt - total) / Nkt."""
    return np.asarray((qt - stresses.total) / cone_factor)


def friction_angle(qt: Array, stresses: Stresses) -> Array:
    """Kulhawy and Mayne's (1990) peak angle of a sand, in degrees: 17.6 + 11 log(qt / sqrt(effective pa))."""
    effective = np.maximum(stresses.effective, _LEAST_EFFECTIVE_STRESS)
    normalized = np.maximum(qt / np.sqrt(effective * _ATMOSPHERE), _LEAST_NORMALIZED_RESISTANCE)
    return np.asarray(17.6 + 11 * np.log10(normalized))
