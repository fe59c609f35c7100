"""The lowest FS by a simplified method over a fixed set of circles, for a tile of realizations.

The fine bounds of a few likely circles pick one to solve in each lane, which gives an FS close to the
minimum. Every circle is then tested at that FS: by its coarse bound, by its fine bound, and last in
float64. The result is that of solving them all.

A set of lanes is a mask: an integer with a bit for each. ``lanes &= lanes - 1`` takes out the first.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import SliceArrays, Slices
from slopedist.kernels._arrays import Integers1D, Reals1D, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import LANES, below, broadcast, first_lane, greater, lesser, save
from slopedist.stability.limit_equilibrium._bishop import has_small_m_alpha, solve, solve_all
from slopedist.stability.limit_equilibrium._bounds import ScreeningBounds, build_bounds
from slopedist.stability.limit_equilibrium._realization import Realization
from slopedist.stability.limit_equilibrium._screening import (
    MobilizedSoil,
    coarse_bound,
    fill_zones,
    fine_bound,
    first_lanes,
    mobilize,
    new_mobilized_soil,
)

MARGIN = 1 + 1e-5  # covers float32 rounding in the bounds
_PICK_STRIDE = 4  # one likely circle in so many takes part in the first pick
_TESTS_BEFORE_TIGHTENING = 60  # float64 tests in one lane after which it pays to bring the bounds down to its lowest FS
MEAN_FS_RANGE = (1e-3, 1e6)  # the bounds are built for an FS within this, though the mean soil's be zero or infinite
_LEAST_DRIVING = 1e-30  # keeps a divisor positive


class FinderWorkspace(NamedTuple):
    mobilized: MobilizedSoil
    picked: Integers1D  # (lane): the circle that was solved first
    tests: Integers1D  # (lane): the float64 tests since the bounds were last brought down


class LowestSurfaces(NamedTuple):
    """For each lane in use, the lowest so far."""

    fs: Reals1D
    surface: Integers1D


class Finder(Protocol):
    """Finds the critical one of some surfaces by a simplified method, as CriticalSurfaceFinder does."""

    def workspace(self) -> Any: ...

    def __call__(self, soil: Any, workspace: Any, fs: Array, surface: Array, /) -> int: ...


class CriticalSurfaceFinder:
    """Finds the critical one of these surfaces in each realization.

    ``mean`` is a tile with the mean soil in its first lane. The first ``likely`` surfaces are the ones most often
    critical. ``zone`` groups elements that are much alike within a realization. ``weighted`` says whether the soil's
    weight is uncertain.
    """

    def __init__(self, slices: Slices, mean: Array, likely: int, zone: Array, weighted: bool) -> None:
        likely = min(max(likely, 1), len(slices))
        mean_fs = float(np.clip(solve_all(slices, mean, count=likely).min(), *MEAN_FS_RANGE))
        self.slices = slices.arrays
        self.bounds = build_bounds(slices, mean[:, :, 0], mean_fs, likely, zone, weighted)
        self._zones = int(zone.max()) + 1

    def workspace(self) -> FinderWorkspace:
        """Room for one caller, which serves tile after tile."""
        mobilized = new_mobilized_soil(len(self.bounds.elements), self._zones)
        return FinderWorkspace(mobilized, picked=np.zeros(LANES, np.int64), tests=np.zeros(LANES, np.int64))

    def __call__(self, soil: Array, workspace: FinderWorkspace, fs: Array, surface: Array) -> int:
        """Fill ``fs`` and ``surface`` for their lanes: NaN and -1 where there is no minimum.

        Returns the lanes whose critical circle has a small m_alpha.
        """
        return int(_find_critical(self.slices, self.bounds, soil, workspace, LowestSurfaces(fs, surface)))


@kernel
def _find_critical(
    slices: SliceArrays, bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> int:
    _pick_first(bounds, soil, workspace.mobilized, lowest.surface)
    active = _solve_picked(slices, bounds, soil, workspace, lowest)
    _test_all(slices, bounds, soil, workspace, lowest, active)
    mark_lanes_without_minimum(lowest)

    small_m_alpha = 0
    for lane in range(len(lowest.fs)):
        j = lowest.surface[lane]
        if j >= 0 and has_small_m_alpha(slices, j, Realization(soil, lane, bounds.weighted), lowest.fs[lane]):
            small_m_alpha |= 1 << lane
    return small_m_alpha


@helper
def mark_lanes_without_minimum(lowest: LowestSurfaces) -> None:
    for lane in range(len(lowest.fs)):
        if not lowest.fs[lane] < np.inf:
            lowest.fs[lane] = np.nan
            lowest.surface[lane] = -1


@helper
def _pick_first(bounds: ScreeningBounds, soil: TileStack, mobilized: MobilizedSoil, surface: Integers1D) -> None:
    """For each lane, the circle that looks weakest after one Newton step from the mean soil's FS."""
    save(mobilized.fs, 0, bounds.mean_fs)
    mobilize(bounds, soil, mobilized)
    least_change = broadcast(np.inf)
    surface[:] = 0
    for j in range(0, bounds.likely, _PICK_STRIDE):
        resistance, driving = fine_bound(bounds, j, soil, mobilized)
        change = (resistance / greater(driving, _LEAST_DRIVING) - 1.0) * bounds.sensitivity[j]
        lanes = below(change, least_change) & first_lanes(len(surface))
        least_change = lesser(least_change, change)
        while lanes:
            surface[first_lane(lanes)] = j
            lanes &= lanes - 1


@inline
def _solve_picked(
    slices: SliceArrays, bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> int:
    """Solve each lane's first circle, and set the bounds to its FS. Returns the lanes whose FS can still fall."""
    active = 0
    for lane in range(len(lowest.fs)):
        fs = solve(slices, lowest.surface[lane], Realization(soil, lane, bounds.weighted), np.inf)
        lowest.fs[lane] = fs
        workspace.mobilized.fs[0, lane] = fs
        workspace.picked[lane] = lowest.surface[lane]
        workspace.tests[lane] = 0
        if fs > 0:
            active |= 1 << lane
    return active


@helper
def _test_all(
    slices: SliceArrays,
    bounds: ScreeningBounds,
    soil: TileStack,
    workspace: FinderWorkspace,
    lowest: LowestSurfaces,
    active: int,
) -> None:
    """Solve each circle in those of the active lanes where the bounds do not rule it out."""
    mobilized = workspace.mobilized
    has_coarse_bound = not (bounds.weighted or bounds.shifted)
    unbounded = 0
    must_mobilize = True
    for j in range(len(bounds.driving)):
        if must_mobilize:
            unbounded = mobilize(bounds, soil, mobilized)
            fill_zones(bounds, mobilized)
            must_mobilize = False

        lanes = active
        if has_coarse_bound and j >= bounds.likely:
            lanes &= below(coarse_bound(bounds, j, mobilized), bounds.driving[j] * MARGIN) | unbounded
            if not lanes:
                continue
        resistance, driving = fine_bound(bounds, j, soil, mobilized)
        lanes &= below(resistance, driving * MARGIN) | unbounded

        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            if j != workspace.picked[lane]:
                fs = solve(slices, j, Realization(soil, lane, bounds.weighted), lowest.fs[lane])
                if fs != lowest.fs[lane]:
                    lowest.fs[lane] = fs
                    lowest.surface[lane] = j
                if not fs > 0:
                    active &= ~(1 << lane)
            must_mobilize |= _count_test(workspace, lane, lowest.fs[lane])


@inline
def _count_test(workspace: FinderWorkspace, lane: int, lowest_fs: float) -> bool:
    """After many float64 tests in a lane, set its bounds to its lowest FS. Returns whether that was done."""
    workspace.tests[lane] += 1
    if workspace.tests[lane] > _TESTS_BEFORE_TIGHTENING and workspace.mobilized.fs[0, lane] > lowest_fs * MARGIN:
        workspace.mobilized.fs[0, lane] = lowest_fs
        workspace.tests[lane] = 0
        return True
    return False
