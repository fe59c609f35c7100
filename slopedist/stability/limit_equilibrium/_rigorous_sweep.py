"""The lowest FS by a rigorous method over a fixed set of surfaces, for a tile of realizations.

Bishop's critical circle gives a first FS. Circles whose Bishop bound is well above it are passed over.
The others take Newton steps in all lanes at once, and only those that may still be lowest are solved.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import Slices
from slopedist.kernels._jit import helper, kernel
from slopedist.kernels._lanes import ALL_LANES, LANES, below, first_lane, greater, lesser, load, save, spread
from slopedist.kernels._tiles import new_tile
from slopedist.stability.limit_equilibrium._bishop import FLOOR, SLICES, unpack
from slopedist.stability.limit_equilibrium._bounds import BOUNDS, is_weighted
from slopedist.stability.limit_equilibrium._rigorous import balance, balance_all, imbalance
from slopedist.stability.limit_equilibrium._sweep import WORKSPACE, Sweep, fine_bound, reduce_soil

SCREEN = 1.06
"""By how much a circle's resistance may fall from Bishop's method to the rigorous one, beyond what it does in
the mean soil."""


class Unsolved(NamedTuple):
    """For each lane, what had no admissible solution."""

    rejected: Array  # how many surfaces
    surface: Array  # the one that is critical by the simplified method
    fs: Array  # its FS by that method; infinite if it does have a solution


class RigorousSweep:
    def __init__(self, slices: Slices, mean: Array, likely: int, pool: Array, weighted: bool) -> None:
        self.slices, self._simple, found = (
            slices,
            Sweep(slices, mean, likely, pool, weighted),
            np.empty((len(slices), 3)),
        )
        balance_all(unpack(slices), mean, 0, found)
        fs, ratio, simple = found.T
        with np.errstate(invalid="ignore"):
            margin = SCREEN * np.fmax(np.nan_to_num(simple / fs, nan=1.05), 1) * (np.inf if len(slices) < 20 else 1)
        self._typical = np.column_stack([np.nan_to_num(ratio, nan=0.3), np.minimum(margin, 1e20)])

    def workspace(self) -> tuple[Any, ...]:
        return self._simple.workspace(), new_tile(1)

    def __call__(self, soil: Array, workspace: tuple[Any, ...], fs: Array, surface: Array) -> Unsolved:
        """Fill ``fs`` and ``surface`` as Sweep does, from the surfaces that have an admissible solution."""
        simple = self._simple
        simple(soil, workspace[0], fs, surface)
        left = Unsolved(np.zeros(len(fs), np.int64), surface.copy(), np.full(len(fs), np.inf))
        slices = unpack(self.slices)
        _sweep(
            slices, simple.bounds, simple.drive, self._typical, soil, *workspace, fs, surface, left.rejected, left.fs
        )
        return left


@helper
def _may_be_under(slices: tuple, j: int, soil: Array, weighted: bool, best: Array, ratio: float, lanes: int) -> int:
    """The lanes in which a surface's FS is not clearly above the best."""
    fs, turned = load(best, 0), spread(ratio)
    for _ in range(3):
        force, force_fs, force_ratio, moment, moment_fs, moment_ratio, least, _ = imbalance(
            slices, j, soil, None, weighted, fs, turned
        )
        determinant = force_fs * moment_ratio - force_ratio * moment_fs
        step = (moment * force_ratio - force * moment_ratio) / (determinant * fs)
        turn = (force * moment_fs - moment * force_fs) / determinant
        size, swing = greater(step, step * -1.0), greater(turn, turn * -1.0)
        astray = below(least, FLOOR) | below(determinant, 0.0) | below(0.5, swing) | below(0.5, size)
        fs, turned = fs / (1.0 - lesser(greater(step, -0.5), 0.5)), turned + lesser(greater(turn, -0.3), 0.3)
        slack = size * 0.15 + swing * swing * 0.2 + swing * size + 1e-4
        lanes &= below(fs * (1.0 - slack), load(best, 0)) | astray
        if not lanes & (lanes - 1):  # one lane is quicker alone
            break
    return lanes


@kernel(
    f"void({SLICES}, {BOUNDS}, f4[::1], f8[:, ::1], f4[:, :, ::1], {WORKSPACE}, f4[:, ::1], f8[::1], i8[::1], i8[::1],"
    "f8[::1])"
)
def _sweep(
    slices: tuple, bounds: tuple, drive: Array, typical: Array, soil: Array, workspace: tuple, best: Array, fs: Array,
    surface: Array, rejected: Array, rival: Array,
) -> None:  # fmt: skip
    fine, reach = bounds[0], bounds[6]
    reduced, _, level, counts = workspace
    weighted, first, active, frictional = is_weighted(fine), counts[0], ALL_LANES >> (LANES - len(fs)), reach > 0
    save(best, 0, 1.0)
    for lane in range(len(fs)):
        first[lane], simple = surface[lane], fs[lane]
        if not simple > 0:
            active &= ~(1 << lane)
            continue
        fs[lane] = balance(slices, first[lane], soil, lane, weighted)[0]
        best[0, lane] = fs[lane] if fs[lane] > 0 else 1.25 * simple
        if not fs[lane] > 0:
            fs[lane], rejected[lane], rival[lane] = np.inf, 1, simple
    save(level, 0, load(best, 0))
    unbounded = reduce_soil(bounds, soil, level, reduced)
    for j in range(len(drive)):
        resistance, driving = fine_bound(fine, j, reduced, level, soil, drive[j], frictional)
        lanes = active & (
            below(resistance, driving * (typical[j, 1] if frictional or len(drive) < 20 else 1.0001)) | unbounded
        )
        if lanes and frictional:
            lanes = _may_be_under(slices, j, soil, weighted, best, typical[j, 0], lanes)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            if j != first[lane]:
                found = balance(slices, j, soil, lane, weighted)[0]
                if np.isnan(found):
                    rejected[lane] += 1
                elif found < fs[lane]:
                    fs[lane], surface[lane], best[0, lane] = found, j, found
    for lane in range(len(fs)):
        if not fs[lane] < np.inf:
            fs[lane], surface[lane] = np.nan, -1
