"""Applying the bounds of _bounds.py to a tile of realizations, in float32. The symbols are defined there.

A set of lanes is a mask: an integer with a bit for each.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist.kernels._any_lanes import in_row, multiply_add
from slopedist.kernels._arrays import ShortTile, Tile, TileStack
from slopedist.kernels._jit import helper, inline
from slopedist.kernels._lanes import ALL_LANES, LANES, below, broadcast, first_lane, fma, greater, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, MOMENT_EXCESS, TAN_PHI, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._bounds import (
    DRIVING_ON_R,
    DRIVING_ON_RISE,
    LEAST_WEIGHT,
    ON_C,
    ON_C_S,
    ON_R_S,
    ON_R_S_S,
    ON_S,
    ON_S_S,
    SHIFT_ON_ONE,
    SHIFT_ON_S,
    SHIFT_ON_S_S,
    TYPICAL_TAN_ALPHA,
    ScreeningBounds,
)
from slopedist.stability.limit_equilibrium._coarse_bound import fill_ratios, new_ratios


class MobilizedSoil(NamedTuple):
    """A tile's soil as the bounds take it."""

    fs: Tile  # (1): the F of each lane
    strength: Tile  # (2 * element): c', and then s
    ratios: ShortTile  # for the coarse bounds


def new_mobilized_soil(bounds: ScreeningBounds) -> MobilizedSoil:
    return MobilizedSoil(fs=new_tile(1), strength=new_tile(2 * len(bounds.elements)), ratios=new_ratios(bounds.coarse))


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


@inline
def prepare_coarse_bounds(bounds: ScreeningBounds, soil: TileStack, mobilized: MobilizedSoil) -> int:
    """Once the soil has been mobilized. Returns the lanes in which those bounds do not hold."""
    return fill_ratios(bounds.coarse, soil, mobilized.fs, mobilized.strength, mobilized.ratios)


@inline
def finely_under(
    bounds: ScreeningBounds, j: int, soil: TileStack, mobilized: MobilizedSoil, margin: float, lanes: int
) -> int:
    """Those of these lanes in which surface j's fine bound is not over its driving force times the margin."""
    if lanes & (lanes - 1):
        resistances, drivings = fine_bound(bounds, j, soil, mobilized, None)
        return lanes & below(resistances, drivings * margin)
    resistance, driving = fine_bound(bounds, j, soil, mobilized, first_lane(lanes))  # One lane is quicker alone.
    return 0 if resistance >= driving * margin else lanes


@inline
def fine_bound(
    bounds: ScreeningBounds, j: int, soil: TileStack, mobilized: MobilizedSoil, lane: int | None
) -> tuple[Any, Any]:
    """A lower bound on surface j's resistance, and its driving force: in one lane, or in all if that is None.

    Only a weighted bound reads the soil.
    """
    start, index, coefficients = bounds.fine
    strength = mobilized.strength
    elements = soil.shape[1]
    first = np.uint64(start[j])
    stop = np.uint64(start[j + 1])
    fs = in_row(mobilized.fs, 0, lane)
    zero = fs * np.float32(0)  # a number or lanes

    cohesive = frictional = zero
    driving = zero + bounds.driving[j]
    if bounds.weighted:
        for i in range(first, stop):
            own = coefficients[i]
            c = in_row(strength, 2 * index[i], lane)
            s = in_row(strength, 2 * index[i] + 1, lane)
            weight = in_row(soil, WEIGHT_RATIO * elements + index[i], lane)
            on_s = multiply_add(weight, own[ON_R_S], own[ON_S])
            on_s = multiply_add(s, multiply_add(weight, own[ON_R_S_S], own[ON_S_S]), on_s)
            cohesive = multiply_add(c, multiply_add(s, own[ON_C_S], own[ON_C]), cohesive)
            frictional = multiply_add(s, on_s, frictional)
            driving = multiply_add(weight, own[DRIVING_ON_R], driving)
    elif bounds.reach > 0:
        for i in range(first, stop):
            own = coefficients[i]
            c = in_row(strength, 2 * index[i], lane)
            s = in_row(strength, 2 * index[i] + 1, lane)
            cohesive = multiply_add(c, multiply_add(s, own[ON_C_S], own[ON_C]), cohesive)
            frictional = multiply_add(s, multiply_add(s, own[ON_S_S], own[ON_S]), frictional)
    else:
        for i in range(first, stop):
            cohesive = multiply_add(in_row(strength, 2 * index[i], lane), coefficients[i, ON_C], cohesive)

    shifts = zero
    if bounds.shifted:
        for i in range(first, stop):
            own = coefficients[i]
            s = in_row(strength, 2 * index[i] + 1, lane)
            shifts = shifts + multiply_add(s, multiply_add(s, own[SHIFT_ON_S_S], own[SHIFT_ON_S]), own[SHIFT_ON_ONE])
        shifts = shifts / fs

    if bounds.shaken:
        for i in range(first, stop):
            rise = in_row(soil, MOMENT_EXCESS * elements + index[i], lane)
            driving = multiply_add(rise, coefficients[i, DRIVING_ON_RISE], driving)
    return cohesive + frictional + shifts, driving
