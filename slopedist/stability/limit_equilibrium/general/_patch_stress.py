"""A lower bound on the change in a patch's stress from its mean, for a tile of realizations.

It repeats the changes that _realize.py makes, with each quantity at the end of its range that lowers the stress.
"""

from typing import Any

import numpy as np

from slopedist.kernels._any_lanes import value
from slopedist.kernels._arrays import Singles2D, Tile
from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import broadcast, greater, lesser, load
from slopedist.stability._conditions import WATER_RISE, Conditions
from slopedist.stability._soil_tile import WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._spans import greatest_product, least_product
from slopedist.stability.limit_equilibrium.general._patches import (
    BY_HEAD,
    BY_POND,
    BY_RU,
    DEPTH_OF_POND,
    HIGHEST,
    LOWEST,
    MEAN_RU,
    PORE_HEAD,
    PORE_RESPONSE,
    PORE_RESPONSE_SLOPE,
    PORE_SLOPE,
    RESPONSE_OF_POND,
    RU_IN_RESERVE,
    RU_IN_USE,
    STRESS,
    WATER_IN_RESERVE,
    WATER_IN_USE,
    Patches,
)
from slopedist.stability.limit_equilibrium.general._tables import Setting


@inline
def least_stress_change(patches: Patches, patch: int, setting: Setting, conditions: Conditions, factors: Tile) -> Any:
    """Zero where there is no stress at the means, since that can fall no lower."""
    start, index, coefficients = patches.stress_changes
    change = broadcast(0.0)
    if patches.soil[patch, STRESS, LOWEST] == 0:
        return change
    for i in range(np.uint64(start[patch]), np.uint64(start[patch + 1])):
        change = change + least_product(load(factors, index[i]), coefficients[i])
    if len(patches.water):
        rise = value(conditions.changes, WATER_RISE, 0, None)
        change = change + _least_pond_gain(patches.water[patch], rise)
        change = change - _greatest_pore_gain(patches, patch, setting, conditions, rise)
    return change


@inline
def _deepening(depth: float, rise: Any) -> Any:
    """How much deeper water becomes that has this depth, which is negative where it is dry."""
    return greater(rise + min(depth, 0.0), -max(depth, 0.0))


@inline
def _least_pond_gain(water: Singles2D, rise: Any) -> Any:
    own_rise = least_product(rise, water[RESPONSE_OF_POND])
    depth = water[DEPTH_OF_POND]
    deepening = lesser(_deepening(depth[LOWEST], own_rise), _deepening(depth[HIGHEST], own_rise))
    return least_product(deepening, water[BY_POND])


@inline
def _greatest_pore_gain(patches: Patches, patch: int, setting: Setting, conditions: Conditions, rise: Any) -> Any:
    """The pore pressure is by ru or by the water, whichever is more. Each is taken less that which is now in use."""
    water = patches.water[patch]
    element = patches.element[patch]
    weight = value(conditions.soil, WEIGHT_RATIO, element, None) if setting.weighted else broadcast(1.0)
    ru_change = value(conditions.ru, setting.layer[element], 0, None) - patches.means[patch, MEAN_RU]
    by_ru = weight * (greatest_product(ru_change, water[BY_RU]) + water[RU_IN_RESERVE, HIGHEST])

    own_rise = greatest_product(rise, water[PORE_RESPONSE])
    head = water[PORE_HEAD]
    head_gain = greater(_deepening(head[LOWEST], own_rise), _deepening(head[HIGHEST], own_rise))
    mean_correction = 1 / (1 + water[PORE_SLOPE, LOWEST] ** 2)
    if water[PORE_RESPONSE_SLOPE, LOWEST]:
        line_slope = rise * water[PORE_RESPONSE_SLOPE, LOWEST] + water[PORE_SLOPE, LOWEST]
        correction = 1.0 / (1.0 + line_slope * line_slope)
        by_tilt = correction - mean_correction
        tilt_gain = greater(by_tilt * max(head[LOWEST], 0.0), by_tilt * max(head[HIGHEST], 0.0))
        head_gain = head_gain * correction + tilt_gain
    else:
        head_gain = head_gain * mean_correction
    by_water = greatest_product(head_gain, water[BY_HEAD]) + water[WATER_IN_RESERVE, HIGHEST]
    return greater(by_ru - water[WATER_IN_USE, LOWEST], by_water - weight * water[RU_IN_USE, LOWEST])
