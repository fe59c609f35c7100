"""The lowest FS by a simplified method over a fixed set of circles, for a tile of realizations.

1. The fine bounds of a few likely circles pick one to solve in each lane.
2. The coarse bound gives every circle a least FS, within a span under that one. The lowest of these is solved too.
3. Those that are left are tested at the lowest FS so far: by the fine bound, and last in float64.

The result is that of solving them all. What is solved first in a lane depends on that lane alone.

A set of lanes is a mask: an integer with a bit for each. ``lanes &= lanes - 1`` takes out the first.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import SliceArrays, Slices
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import LANES, below, broadcast, first_lane, greater, lesser, load, save, where
from slopedist.kernels._tiles import new_tile
from slopedist.stability.limit_equilibrium._bishop import has_small_m_alpha, solve, solve_all
from slopedist.stability.limit_equilibrium._bounds import ScreeningBounds, build_bounds
from slopedist.stability.limit_equilibrium._coarse_bound import coarse_bound
from slopedist.stability.limit_equilibrium._facets import SPAN
from slopedist.stability.limit_equilibrium._realization import Realization
from slopedist.stability.limit_equilibrium._screening import (
    MobilizedSoil,
    fine_bound,
    finely_under,
    first_lanes,
    mobilize,
    new_mobilized_soil,
    prepare_coarse_bounds,
)

MARGIN = 1 + 1e-5  # covers float32 rounding in the bounds
_PICK_STRIDE = 4  # one likely circle in so many takes part in the first pick
_TESTS_BEFORE_TIGHTENING = 60  # float64 tests in one lane after which it pays to bring the bounds down to its lowest FS
MEAN_FS_RANGE = (1e-3, 1e6)  # the bounds are built for an FS within this, though the mean soil's be zero or infinite
_MOST_FS = 1e12  # at which the bounds are taken while a lane has no finite FS
_LEAST_DRIVING = 1e-30  # keeps a divisor positive


class FinderWorkspace(NamedTuple):
    mobilized: MobilizedSoil
    undecided: Integers1D  # (surface): the lanes in which it has not been ruled out
    least_fs: Tile  # (surface): for those that are undecided
    promising: Integers1D  # (lane): the circle to solve next; -1 for none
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
    critical. ``zone`` groups elements that are much alike within a realization; without it there is no coarse bound,
    which suits a few realizations. ``weighted`` says whether the soil's weight is uncertain.
    """

    def __init__(self, slices: Slices, mean: Array, likely: int, zone: Array | None, weighted: bool) -> None:
        likely = min(max(likely, 1), len(slices))
        mean_fs = float(np.clip(solve_all(slices, mean, count=likely).min(), *MEAN_FS_RANGE))
        self.slices = slices.arrays
        self.bounds = build_bounds(slices, mean[:, :, 0], mean_fs, likely, zone, weighted)

    def workspace(self) -> FinderWorkspace:
        """Room for one caller, which serves tile after tile."""
        surfaces = len(self.bounds.driving)
        return FinderWorkspace(
            mobilized=new_mobilized_soil(self.bounds),
            undecided=np.zeros(surfaces, np.int64),
            least_fs=new_tile(surfaces),
            promising=np.zeros(LANES, np.int64),
            tests=np.zeros(LANES, np.int64),
        )

    def __call__(self, soil: Array, workspace: FinderWorkspace, fs: Array, surface: Array) -> int:
        """Fill ``fs`` and ``surface`` for their lanes: NaN and -1 where there is no minimum.

        Returns the lanes whose critical circle has a small m_alpha.
        """
        return int(_find_critical(self.slices, self.bounds, soil, workspace, LowestSurfaces(fs, surface)))


@kernel
def _find_critical(
    slices: SliceArrays, bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> int:
    _pick_first(bounds, soil, workspace)
    lowest.fs[:] = np.inf
    lowest.surface[:] = -1
    _solve_promising(slices, bounds, soil, workspace, lowest)
    _screen_coarsely(bounds, soil, workspace, lowest)
    _solve_promising(slices, bounds, soil, workspace, lowest)
    _test_undecided(slices, bounds, soil, workspace, lowest)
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
def _pick_first(bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace) -> None:
    """For each lane, the circle that looks weakest after one Newton step from the mean soil's FS."""
    mobilized = workspace.mobilized
    save(mobilized.fs, 0, bounds.mean_fs)
    mobilize(bounds, soil, mobilized)
    least_change = broadcast(np.inf)
    workspace.promising[:] = 0
    for j in range(0, bounds.likely, _PICK_STRIDE):
        resistance, driving = fine_bound(bounds, j, soil, mobilized, None)
        change = (resistance / greater(driving, _LEAST_DRIVING) - 1.0) * bounds.sensitivity[j]
        _promise(workspace, j, below(change, least_change))
        least_change = lesser(least_change, change)


@inline
def _promise(workspace: FinderWorkspace, j: int, lanes: int) -> None:
    while lanes:
        workspace.promising[first_lane(lanes)] = j
        lanes &= lanes - 1


@helper
def _solve_promising(
    slices: SliceArrays, bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> None:
    for lane in range(len(lowest.fs)):
        j = workspace.promising[lane]
        if j >= 0:
            _test(slices, j, Realization(soil, lane, bounds.weighted), lowest)


@inline
def _test(slices: SliceArrays, j: int, realization: Realization, lowest: LowestSurfaces) -> None:
    """Make surface j a lane's lowest if it is so. One that cannot be solved leaves the lane without an FS."""
    lane = realization.lane
    if lowest.fs[lane] > 0 and j != lowest.surface[lane]:
        fs = solve(slices, j, realization, lowest.fs[lane])
        if fs != lowest.fs[lane]:
            lowest.fs[lane] = fs
            lowest.surface[lane] = j


@inline
def _set_to_lowest(mobilized: MobilizedSoil, lowest: LowestSurfaces) -> Any:
    """Make the F of the bounds the lowest FS so far, in each lane where that can still fall. Returns it."""
    for lane in range(len(lowest.fs)):
        if lowest.fs[lane] > 0:
            mobilized.fs[0, lane] = min(lowest.fs[lane], _MOST_FS)
    return load(mobilized.fs, 0)


@helper
def _screen_coarsely(
    bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> None:
    """Rule out what the coarse bound can. Of the near circles that are left, promise the weakest in each lane."""
    mobilized = workspace.mobilized
    fs_to_beat = _set_to_lowest(mobilized, lowest)
    bottom_of_span = fs_to_beat * SPAN
    save(mobilized.fs, 0, bottom_of_span)
    mobilize(bounds, soil, mobilized)
    unbounded = prepare_coarse_bounds(bounds, soil, mobilized)

    used = first_lanes(len(lowest.fs))
    weakest = fs_to_beat
    workspace.promising[:] = -1
    for j in range(len(workspace.undecided)):
        per_driving = 1 / (max(bounds.mean_driving[j], _LEAST_DRIVING) * MARGIN)
        least_fs = coarse_bound(bounds.coarse, j, mobilized.ratios) * per_driving * bottom_of_span
        workspace.undecided[j] = used & (below(least_fs, fs_to_beat) | unbounded)
        if workspace.undecided[j]:
            save(workspace.least_fs, j, where(unbounded | below(least_fs, bottom_of_span), 0.0, least_fs))
            if bounds.coarse.is_near[j]:
                _promise(workspace, j, below(least_fs, weakest))
                weakest = lesser(weakest, least_fs)


@helper
def _test_undecided(
    slices: SliceArrays, bounds: ScreeningBounds, soil: TileStack, workspace: FinderWorkspace, lowest: LowestSurfaces
) -> None:
    """Solve each circle in those lanes where neither bound rules it out."""
    mobilized = workspace.mobilized
    _set_to_lowest(mobilized, lowest)
    unbounded = mobilize(bounds, soil, mobilized)
    workspace.tests[:] = 0
    for j in range(len(workspace.undecided)):
        lanes = workspace.undecided[j]
        if lanes:
            lanes &= below(load(workspace.least_fs, j), load(mobilized.fs, 0))
        if not lanes:
            continue
        lanes = finely_under(bounds, j, soil, mobilized, MARGIN, lanes) | (lanes & unbounded)

        must_mobilize = False
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            _test(slices, j, Realization(soil, lane, bounds.weighted), lowest)
            workspace.tests[lane] += 1
            has_fallen = mobilized.fs[0, lane] > lowest.fs[lane] * MARGIN > 0
            must_mobilize |= has_fallen and workspace.tests[lane] > _TESTS_BEFORE_TIGHTENING
        if must_mobilize:
            _set_to_lowest(mobilized, lowest)
            unbounded = mobilize(bounds, soil, mobilized)
            workspace.tests[:] = 0
