"""The factor of safety that a stress field in equilibrium proves: the highest at which it is nowhere past yield.

Sand has no strength at all on a free surface, where no rounding would be within yield. So each point is allowed a
little more cohesion: the tolerance times the mean shear strength in its triangle. FS is lowered by the same share.
"""

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Singles1D, Tile, TileStack
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES, below, broadcast, fma, greater, load, save
from slopedist.kernels._tiles import lane_bits, new_tile
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._mohr_coulomb import radius_of
from slopedist.stability.finite_elements._plastic_flow import TENSILE_STRENGTH, PointTable, load_stress, strength_at
from slopedist.stability.finite_elements._steering import LEAST_FACTOR
from slopedist.stability.finite_elements._stress_elements import STRESS_POINTS

YIELD_TOLERANCE = 1e-3

_BISECTIONS = 20  # of log F, which leave a hundredth of the tolerance


def proven_factor(points: PointTable, soil: TileStack, stress: TileStack, most: Array) -> Array:
    """For each lane, up to ``most``. It is the least factor where even that is not proven."""
    slack = new_tile(len(points.area) // STRESS_POINTS)
    _find_slack(soil, stress, slack)
    trial = new_tile()
    holds = np.full(LANES, LEAST_FACTOR)
    fails = most
    for _ in range(_BISECTIONS):
        middle = np.sqrt(holds * fails)
        trial[:] = middle
        is_past_yield = lane_bits([_lanes_past_yield(points, soil, stress, slack, trial)], LANES)
        holds = np.where(is_past_yield, holds, middle)
        fails = np.where(is_past_yield, middle, fails)
    return np.asarray(holds / (1 + YIELD_TOLERANCE))


@kernel
def _find_slack(soil: TileStack, stress: TileStack, slack: Tile) -> None:
    """The cohesion that is allowed for in each triangle."""
    count = soil.shape[1]
    for triangle in range(len(slack)):
        total = broadcast(0.0)
        for point in range(STRESS_POINTS * triangle, STRESS_POINTS * (triangle + 1)):
            pressure = greater(load_stress(stress, point).mean * -1.0, 0.0)
            total = total + fma(pressure, load(soil, TAN_PHI * count + point), load(soil, COHESION * count + point))
        save(slack, triangle, total * (YIELD_TOLERANCE / STRESS_POINTS))


@kernel
def _lanes_past_yield(points: PointTable, soil: TileStack, stresses: TileStack, slack: Tile, factor: Singles1D) -> int:
    mask = 0
    for point in range(len(points.area)):
        stress = load_stress(stresses, point)
        strength = strength_at(points, point, soil, load(factor, 0))
        own_slack = load(slack, point // STRESS_POINTS)
        radius = radius_of(stress)
        intercept = fma(own_slack, strength.per_cohesion, strength.intercept)
        mask |= below(intercept, fma(stress.mean, strength.sin, radius))
        if len(soil) > TENSILE_STRENGTH:
            mask |= below(load(soil, TENSILE_STRENGTH * soil.shape[1] + point) + own_slack, stress.mean + radius)
    return mask
