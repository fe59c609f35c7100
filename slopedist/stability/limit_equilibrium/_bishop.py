"""Bishop's simplified method (Bishop, 1955) on one surface, in float64.

Moment equilibrium gives FS as the root of

    resistance(F) = sum (c l + N tan phi) / (F + tan phi tan alpha) = driving moment / radius,

with c and phi the strength on a slice's base, l its length, alpha its inclination, and N the effective vertical force
on it over cos alpha, at least zero. The denominator is F m_alpha / cos alpha. At a steep toe it can pass through zero,
where the slice would resist without limit; it is held at LEAST_M_ALPHA times F or more. The resistance then falls
steadily with F, so there is one root.

_equations.py brings the other simplified methods to the same form, so they are solved here too.
"""

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import BASE_LENGTH, TAN_ALPHA, SliceArrays, Slices
from slopedist.kernels._arrays import Reals1D, TileStack
from slopedist.kernels._jit import helper, kernel
from slopedist.stability.limit_equilibrium._realization import (
    Realization,
    Resistance,
    TrialBase,
    base_strength,
    driving_force,
    normal_force,
    with_passive_supports,
)

LEAST_M_ALPHA = 0.2  # under this, Whitman and Bailey advise against the method

_MOST_ITERATIONS = 200
_TOLERANCE = 1e-6  # on the last step, as a share of FS
_LEAST_FS = 1e-9  # a root under this counts as zero


def solve_all(slices: Slices, soil: Array, lane: int = 0, count: int | None = None) -> Array:
    """FS on every surface, or on the first ``count``; infinite where nothing drives it."""
    fs = np.empty(count or len(slices))
    _solve_all(slices.arrays, soil, lane, fs)
    return np.where(slices.driven[: len(fs)], fs, np.inf)


@kernel
def _solve_all(slices: SliceArrays, soil: TileStack, lane: int, fs: Reals1D) -> None:
    realization = Realization(soil, lane, weighted=True)
    for j in range(len(fs)):
        fs[j] = solve(slices, j, realization, np.inf)


@helper
def solve(slices: SliceArrays, j: int, realization: Realization, ceiling: float) -> float:
    """FS on surface j if that is under the ceiling, else the ceiling. NaN if it cannot be found.

    The iteration starts at the ceiling, so one pass over the slices is enough to reject a surface.
    """
    driving = driving_force(slices, j, realization)
    if driving <= 0:
        return ceiling
    fs = ceiling if ceiling < np.inf else 1.0
    low = 0.0
    high = np.inf
    for _ in range(_MOST_ITERATIONS):
        resistance, fall = _resistance(slices, j, realization, fs)
        if not resistance < np.inf:
            return np.nan
        if resistance >= driving and fs == ceiling:
            return ceiling
        if resistance == 0 or high < _LEAST_FS:  # There is no strength, or too little at any FS.
            return 0.0
        if resistance > driving:
            low = fs
        else:
            high = fs
        # Newton's method is used on 1 / resistance, which is nearly straight. A step out of the bracket halves it.
        step = resistance * (resistance - driving) / (driving * fall)
        if abs(step) < _TOLERANCE * fs:
            return fs + step
        fs = fs + step if low < fs + step < high else (low + high) / 2
    return np.nan


@helper
def _resistance(slices: SliceArrays, j: int, realization: Realization, fs: float) -> tuple[float, float]:
    """The resistance at a trial FS, and how fast it falls as that grows."""
    table = slices.table
    least_denominator = LEAST_M_ALPHA * fs
    resistance = fall = 0.0
    for i in range(np.uint64(slices.start[j]), np.uint64(slices.start[j + 1])):
        cohesion, tan_phi = base_strength(slices, i, realization)
        normal = normal_force(slices, i, realization)
        denominator = fs + tan_phi * table[i, TAN_ALPHA]
        inverse = 1 / max(denominator, least_denominator)
        term = (cohesion * table[i, BASE_LENGTH] + normal * tan_phi) * inverse
        resistance += term
        fall += term * (inverse if denominator > least_denominator else LEAST_M_ALPHA * inverse)
        base = TrialBase(fs, tan_phi, inverse)
        resistance, fall = with_passive_supports(i, realization, base, Resistance(resistance, fall))
    return resistance, fall


@kernel
def first_has_small_m_alpha(slices: SliceArrays, soil: TileStack, lane: int, fs: float) -> bool:
    """As ``has_small_m_alpha``, for the first surface."""
    return has_small_m_alpha(slices, np.int64(0), Realization(soil, lane, weighted=True), fs)


@helper
def has_small_m_alpha(slices: SliceArrays, j: int, realization: Realization, fs: float) -> bool:
    """Whether m_alpha is under LEAST_M_ALPHA anywhere at the toe of surface j."""
    for i in range(np.uint64(slices.start[j]), np.uint64(slices.start[j + 1])):
        tan_alpha = slices.table[i, TAN_ALPHA]
        if tan_alpha < 0:
            _, tan_phi = base_strength(slices, i, realization)
            secant_alpha = np.sqrt(1 + tan_alpha * tan_alpha)
            if tan_phi > 0 and fs + tan_phi * tan_alpha < LEAST_M_ALPHA * fs * secant_alpha:
                return True
    return False
