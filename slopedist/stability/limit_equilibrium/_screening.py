"""Applying the bounds of _bounds.py to a tile of realizations, in float32. The symbols are defined there.

A set of lanes is a mask: an integer with a bit for each.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist.kernels._arrays import Tile, TileStack
from slopedist.kernels._jit import helper, inline
from slopedist.kernels._lanes import ALL_LANES, LANES, below, broadcast, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, MOMENT_EXCESS, TAN_PHI, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._bounds import (
    DRIVING_ON_R,
    DRIVING_ON_RISE,
    HIGH_STRESS_ON_C,
    HIGH_STRESS_ON_S,
    LEAST_WEIGHT,
    LOW_STRESS_ON_C,
    LOW_STRESS_ON_S,
    MEAN_S,
    ON_C,
    ON_C_S,
    ON_R_S,
    ON_R_S_S,
    ON_RATIO,
    ON_RATIO_S,
    ON_S,
    ON_S_S,
    SHIFT_ON_ONE,
    SHIFT_ON_S,
    SHIFT_ON_S_S,
    TYPICAL_TAN_ALPHA,
    ScreeningBounds,
)

# A zone's rows. They are two pairs, one for each of its indices in the coarse bound.
_RATIO_FOR_HIGH_S = 0  # its weakest ratio of strength to that of the mean soil
_HIGHEST_S = 1  # that, times its largest s - mean s
_RATIO_FOR_LOW_S = 2  # the weakest ratio again
_LOWEST_S = 3  # that, times its least s - mean s
_ZONE_ROWS = 4

# A zone starts from these, which any element betters. Their product is within the range of float32.
_HUGE_RATIO = 1e30
_HUGE_S = 1e4


class MobilizedSoil(NamedTuple):
    """A tile's soil as the bounds take it."""

    fs: Tile  # (1): the F of each lane
    strength: Tile  # (2 * element): c', and then s
    zones: Tile  # (_ZONE_ROWS * zone)


def new_mobilized_soil(elements: int, zones: int) -> MobilizedSoil:
    return MobilizedSoil(fs=new_tile(1), strength=new_tile(2 * elements), zones=new_tile(_ZONE_ROWS * zones))


@inline
def first_lanes(count: int) -> int:
    """The mask of so many lanes."""
    return ALL_LANES >> (LANES - count)


@helper
def mobilize(bounds: ScreeningBounds, soil: TileStack, mobilized: MobilizedSoil) -> int:
    """Fill in c' and s for the F that ``mobilized`` holds. Returns the lanes in which the bounds do not hold."""
    elements = soil.shape[1]
    fs = load(mobilized.fs, 0)
    highest_tan_phi = broadcast(0.0)
    too_light = 0
    for element in range(elements):
        tan_phi = load(soil, TAN_PHI * elements + element)
        inverse = 1.0 / fma(tan_phi, bounds.elements[element, TYPICAL_TAN_ALPHA], fs)
        save(mobilized.strength, 2 * element, load(soil, COHESION * elements + element) * inverse)
        save(mobilized.strength, 2 * element + 1, tan_phi * inverse)
        highest_tan_phi = greater(highest_tan_phi, tan_phi)
        if bounds.weighted:
            too_light |= below(load(soil, WEIGHT_RATIO * elements + element), bounds.elements[element, LEAST_WEIGHT])
    return too_light | below(fs * bounds.reach, highest_tan_phi)


@helper
def fill_zones(bounds: ScreeningBounds, mobilized: MobilizedSoil) -> None:
    """Sum up each zone for the coarse bound, once its elements have been mobilized."""
    zones = mobilized.zones
    for first in range(0, len(zones), _ZONE_ROWS):
        save(zones, first + _RATIO_FOR_HIGH_S, _HUGE_RATIO)
        save(zones, first + _HIGHEST_S, -_HUGE_S)
        save(zones, first + _LOWEST_S, _HUGE_S)

    for element in range(len(bounds.zone)):
        if bounds.zone[element] < 0:
            continue
        first = _ZONE_ROWS * bounds.zone[element]
        own = bounds.elements[element]
        c = load(mobilized.strength, 2 * element)
        s = load(mobilized.strength, 2 * element + 1)
        at_low_stress = fma(c, own[LOW_STRESS_ON_C], s * own[LOW_STRESS_ON_S])
        at_high_stress = fma(c, own[HIGH_STRESS_ON_C], s * own[HIGH_STRESS_ON_S])
        ratio = lesser(at_low_stress, at_high_stress)
        save(zones, first + _RATIO_FOR_HIGH_S, lesser(load(zones, first + _RATIO_FOR_HIGH_S), ratio))
        save(zones, first + _HIGHEST_S, greater(load(zones, first + _HIGHEST_S), s - own[MEAN_S]))
        save(zones, first + _LOWEST_S, lesser(load(zones, first + _LOWEST_S), s - own[MEAN_S]))

    for first in range(0, len(zones), _ZONE_ROWS):
        weakest = load(zones, first + _RATIO_FOR_HIGH_S)
        save(zones, first + _HIGHEST_S, weakest * load(zones, first + _HIGHEST_S))
        save(zones, first + _RATIO_FOR_LOW_S, weakest)
        save(zones, first + _LOWEST_S, weakest * load(zones, first + _LOWEST_S))


@inline
def coarse_bound(bounds: ScreeningBounds, j: int, mobilized: MobilizedSoil) -> Any:
    """A lower bound on surface j's resistance. It holds only if the bounds are neither weighted nor shifted."""
    start, index, coefficients = bounds.coarse
    has_friction = bounds.reach > 0
    from_ratio = from_s = broadcast(0.0)
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        from_ratio = fma(load(mobilized.zones, 2 * index[i]), coefficients[i, ON_RATIO], from_ratio)
        if has_friction:
            from_s = fma(load(mobilized.zones, 2 * index[i] + 1), coefficients[i, ON_RATIO_S], from_s)
    return from_ratio + from_s


@inline
def fine_bound(bounds: ScreeningBounds, j: int, soil: TileStack, mobilized: MobilizedSoil) -> tuple[Any, Any]:
    """A lower bound on surface j's resistance, and its driving force. Only a weighted bound reads the soil."""
    start, index, coefficients = bounds.fine
    strength = mobilized.strength
    first = np.uint64(start[j])
    stop = np.uint64(start[j + 1])

    cohesive = frictional = broadcast(0.0)
    if bounds.reach > 0:
        for i in range(first, stop):
            c = load(strength, 2 * index[i])
            s = load(strength, 2 * index[i] + 1)
            cohesive = fma(c, fma(s, coefficients[i, ON_C_S], coefficients[i, ON_C]), cohesive)
            frictional = fma(s, fma(s, coefficients[i, ON_S_S], coefficients[i, ON_S]), frictional)
    else:
        for i in range(first, stop):
            cohesive = fma(load(strength, 2 * index[i]), coefficients[i, ON_C], cohesive)
    resistance = cohesive + frictional

    if bounds.shifted:
        shifts = broadcast(0.0)
        for i in range(first, stop):
            s = load(strength, 2 * index[i] + 1)
            on_s = fma(s, coefficients[i, SHIFT_ON_S_S], coefficients[i, SHIFT_ON_S])
            shifts = shifts + fma(s, on_s, coefficients[i, SHIFT_ON_ONE])
        resistance = resistance + shifts / load(mobilized.fs, 0)

    driving = broadcast(bounds.driving[j])
    if bounds.weighted:
        elements = soil.shape[1]
        for i in range(first, stop):
            weight = load(soil, WEIGHT_RATIO * elements + index[i])
            s = load(strength, 2 * index[i] + 1)
            resistance = fma(weight * s, fma(s, coefficients[i, ON_R_S_S], coefficients[i, ON_R_S]), resistance)
            driving = fma(weight, coefficients[i, DRIVING_ON_R], driving)
            driving = fma(load(soil, MOMENT_EXCESS * elements + index[i]), coefficients[i, DRIVING_ON_RISE], driving)
    return resistance, driving
