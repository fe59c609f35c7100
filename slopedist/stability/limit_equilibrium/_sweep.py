"""The lowest FS, by Bishop's method or one in its form, over a fixed set of circles, for a tile of realizations.

The fine bounds of a few likely circles pick one to solve in each lane, which gives an FS close to the
minimum. Every circle is then tested at that FS: by its coarse bound, by its fine bound, and last in
float64. The result is that of solving them all.
"""

from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import PUSH, TOTAL_DRIVE, Slices
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import ALL_LANES, LANES, below, first_lane, fma, greater, lesser, load, save, spread
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, FRICTION, RISE, WEIGHT
from slopedist.stability.limit_equilibrium._bishop import SLICES, has_small_m_alpha, solve, solve_all, unpack
from slopedist.stability.limit_equilibrium._bounds import (
    BOUNDS,
    INCLINE,
    LIGHTEST,
    MEAN_S,
    RATIO,
    build_bounds,
    is_shifted,
    is_weighted,
)

_MARGIN = 1 + 1e-5  # covers float32 rounding in the bounds
_STRIDE = 4  # one likely circle in so many takes part in the first pick
_PATIENCE = 60  # float64 tests in one lane after which it pays to bring the bounds down to its lowest FS

WORKSPACE = "Tuple((f4[:, ::1], f4[:, ::1], f4[:, ::1], i8[:, ::1]))"


class Sweep:
    """``mean`` is a tile with the mean soil in its first lane; the first ``likely`` surfaces are
    the ones most often critical; ``pool`` groups elements that are much alike within a realization."""

    def __init__(self, slices: Slices, mean: Array, likely: int, pool: Array, weighted: bool) -> None:
        self.slices, self._likely = slices, min(max(likely, 1), len(slices))
        fs = float(np.clip(solve_all(slices, mean, count=self._likely).min(), 1e-3, 1e6))
        self.bounds = tuple(build_bounds(slices, mean[:, :, 0], fs, self._likely, pool, weighted))
        self.drive = slices.masses[:, PUSH if weighted else TOTAL_DRIVE].astype(np.float32)
        self._rows = 2 * len(pool), 4 * (int(pool.max()) + 1), 1

    def workspace(self) -> tuple[Array, ...]:
        return *(new_tile(rows) for rows in self._rows), np.zeros((2, LANES), np.int64)

    def __call__(self, soil: Array, workspace: tuple[Array, ...], fs: Array, surface: Array) -> int:
        """Fill ``fs`` and ``surface`` for their lanes: NaN and -1 where there is no minimum. Returns the
        mask of lanes whose critical circle has a small m_alpha."""
        return int(_sweep(unpack(self.slices), self.bounds, self.drive, self._likely, soil, workspace, fs, surface))


@inline
def fine_bound(
    form: tuple, j: int, reduced: Array, level: Array, soil: Array, drive: float, frictional: bool
) -> tuple[Any, Any]:
    """A lower bound on the resistance, and the driving force, at the FS that the soil was reduced for."""
    start, index, w = form
    resistance = other = spread(0.0)
    driving = spread(drive)
    first, last = np.uint64(start[j]), np.uint64(start[j + 1])
    if frictional:
        for i in range(first, last):
            c, s = load(reduced, 2 * index[i]), load(reduced, 2 * index[i] + 1)
            resistance = fma(c, fma(s, w[i, 2], w[i, 0]), resistance)
            other = fma(s, fma(s, w[i, 3], w[i, 1]), other)
    else:
        for i in range(first, last):
            resistance = fma(load(reduced, 2 * index[i]), w[i, 0], resistance)
    resistance = resistance + other
    if is_shifted(form):
        shifts = spread(0.0)
        for i in range(first, last):
            s = load(reduced, 2 * index[i] + 1)
            shifts = shifts + fma(s, fma(s, w[i, -1], w[i, -2]), w[i, -3])
        resistance = resistance + shifts / load(level, 0)
    if is_weighted(form):
        for i in range(first, last):
            r, s = load(soil, WEIGHT * soil.shape[1] + index[i]), load(reduced, 2 * index[i] + 1)
            resistance, driving = fma(r * s, fma(s, w[i, 5], w[i, 4]), resistance), fma(r, w[i, 6], driving)
            driving = fma(load(soil, RISE * soil.shape[1] + index[i]), w[i, 7], driving)
    return resistance, driving


@inline
def _coarse(form: tuple, j: int, pools: Array, frictional: bool) -> Any:
    start, index, w = form
    a = b = spread(0.0)
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        a = fma(load(pools, 2 * index[i]), w[i, 0], a)
        if frictional:
            b = fma(load(pools, 2 * index[i] + 1), w[i, 1], b)
    return a + b


@helper
def reduce_soil(bounds: tuple, soil: Array, level: Array, reduced: Array) -> int:
    """Fill c' and s for each lane's FS. Returns the lanes in which the bounds do not hold."""
    fine, _, _, elements, _, _, reach = bounds
    n, beyond, fs, steepest = soil.shape[1], 0, load(level, 0), spread(0.0)
    for e in range(n):
        t = load(soil, FRICTION * n + e)
        inverse = 1.0 / fma(t, elements[e, INCLINE], fs)
        save(reduced, 2 * e, load(soil, COHESION * n + e) * inverse)
        save(reduced, 2 * e + 1, t * inverse)
        steepest = greater(steepest, t)
        if is_weighted(fine):
            beyond |= below(load(soil, WEIGHT * n + e), elements[e, LIGHTEST])
    return beyond | below(fs * reach, steepest)


@helper
def _gather(bounds: tuple, reduced: Array, pools: Array) -> None:
    """Each pool's weakest ratio, twice: followed by that times the largest s - mean s, and the least."""
    _, _, pool, elements, _, _, _ = bounds
    for p in range(0, len(pools), 4):
        save(pools, p, 1e30)
        save(pools, p + 1, -1e4)
        save(pools, p + 3, 1e4)
    for e in range(len(pool)):
        if pool[e] >= 0:
            c, s, p, w = load(reduced, 2 * e), load(reduced, 2 * e + 1), 4 * pool[e], elements[e]
            weakest = lesser(fma(c, w[RATIO], s * w[RATIO + 1]), fma(c, w[RATIO + 2], s * w[RATIO + 3]))
            save(pools, p, lesser(load(pools, p), weakest))
            save(pools, p + 1, greater(load(pools, p + 1), s - w[MEAN_S]))
            save(pools, p + 3, lesser(load(pools, p + 3), s - w[MEAN_S]))
    for p in range(0, len(pools), 4):
        weakest = load(pools, p)
        save(pools, p + 1, weakest * load(pools, p + 1))
        save(pools, p + 2, weakest)
        save(pools, p + 3, weakest * load(pools, p + 3))


@helper
def _pick(bounds: tuple, drive: Array, likely: int, soil: Array, workspace: tuple, surface: Array) -> None:
    """For each lane, the circle that looks weakest after one Newton step from the mean soil's FS."""
    fine, _, _, _, gain, mean_fs, reach = bounds
    reduced, _, level, _ = workspace
    save(level, 0, mean_fs)
    reduce_soil(bounds, soil, level, reduced)
    least = spread(np.inf)
    surface[:] = 0
    for j in range(0, likely, _STRIDE):
        resistance, driving = fine_bound(fine, j, reduced, level, soil, drive[j], reach > 0)
        change = (resistance / greater(driving, 1e-30) - 1.0) * gain[j]
        lanes = below(change, least) & (ALL_LANES >> (LANES - len(surface)))
        least = lesser(least, change)
        while lanes:
            surface[first_lane(lanes)] = j
            lanes &= lanes - 1


@kernel(f"i8({SLICES}, {BOUNDS}, f4[::1], i8, f4[:, :, ::1], {WORKSPACE}, f8[::1], i8[::1])")
def _sweep(
    slices: tuple, bounds: tuple, drive: Array, likely: int, soil: Array, workspace: tuple, fs: Array, surface: Array
) -> int:
    fine, coarse, _, _, _, _, reach = bounds
    reduced, pools, level, counts = workspace
    weighted, active, unbounded, stale = is_weighted(fine), 0, 0, True
    _pick(bounds, drive, likely, soil, workspace, surface)
    picked, tests = counts[0], counts[1]
    for lane in range(len(fs)):
        picked[lane], tests[lane] = surface[lane], 0
        level[0, lane] = fs[lane] = solve(slices, surface[lane], soil, lane, weighted, np.inf)
        active |= (1 if fs[lane] > 0 else 0) << lane

    for j in range(len(drive)):
        if stale:
            unbounded, stale = reduce_soil(bounds, soil, level, reduced), False
            _gather(bounds, reduced, pools)
        lanes = active
        if j >= likely and not weighted and not is_shifted(fine):
            lanes &= below(_coarse(coarse, j, pools, reach > 0), drive[j] * _MARGIN) | unbounded
            if not lanes:
                continue
        resistance, driving = fine_bound(fine, j, reduced, level, soil, drive[j], reach > 0)
        lanes &= below(resistance, driving * _MARGIN) | unbounded
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            found = fs[lane] if j == picked[lane] else solve(slices, j, soil, lane, weighted, fs[lane])
            if found != fs[lane]:
                fs[lane], surface[lane] = found, j
                active &= ~((0 if found > 0 else 1) << lane)
            tests[lane] += 1
            if tests[lane] > _PATIENCE and level[0, lane] > fs[lane] * _MARGIN:
                level[0, lane], tests[lane], stale = fs[lane], 0, True

    doubtful = 0
    for lane in range(len(fs)):
        if not fs[lane] < np.inf:
            fs[lane], surface[lane] = np.nan, -1
        elif has_small_m_alpha(slices, surface[lane], soil, lane, fs[lane]):
            doubtful |= 1 << lane
    return doubtful
