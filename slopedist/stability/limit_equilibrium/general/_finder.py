"""The lowest FS by a simplified method over a fixed set of circles on a general slope, for a tile of realizations.

As on a plain slope (../_finder.py), but to solve a surface costs far more here. So each stage only notes the surfaces
that it cannot rule out, and solves the most promising in each lane, which lowers the FS that the next must beat:

1. The fine bounds of a few likely circles.
2. The coarse and the fine bounds of all.
3. The fine bounds again, and then a closer one from the surface's own slices (_least_fs.py).

Any that are left are solved. The result is that of solving them all, to the last digit.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.kernels._arrays import Booleans1D, Integers1D, Reals2D, Tile
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import LANES, below, first_lane, greater, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._bishop import has_small_m_alpha
from slopedist.stability.limit_equilibrium._coarse_bound import coarse_bound
from slopedist.stability.limit_equilibrium._finder import MARGIN, LowestSurfaces
from slopedist.stability.limit_equilibrium._screening import fine_bound as plain_fine_bound
from slopedist.stability.limit_equilibrium._screening import first_lanes, prepare_coarse_bounds
from slopedist.stability.limit_equilibrium.general._bounds import (
    GeneralBounds,
    Screen,
    general_bounds,
    mobilize,
    new_screen,
    support_resistance,
)
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._driving import driving_bound
from slopedist.stability.limit_equilibrium.general._factors import Factors
from slopedist.stability.limit_equilibrium.general._least_fs import least_fs
from slopedist.stability.limit_equilibrium.general._patch_strength import fill_chords, fill_lines
from slopedist.stability.limit_equilibrium.general._patches import HIGHEST, LOWEST
from slopedist.stability.limit_equilibrium.general._realize import realize
from slopedist.stability.limit_equilibrium.general._solve import simplified_fs
from slopedist.stability.limit_equilibrium.general._surface import new_table
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays, GeneralSlices

_PICK_STRIDE = 4  # one likely circle in so many takes part in the first pick
_CHORD_FALL = 0.95  # FS seldom falls to less than this share of the first, and chords for a wider range are looser
_LEAST_DRIVING = 1e-30  # keeps a divisor positive
_MOST_FS = 1e12  # at which the bounds are taken while a lane has no finite FS

# The rows of GeneralWorkspace.lanes.
_BEST_SCORE = 0  # that of the promising surface, which is lower the weaker it looks
_LATEST_SCORE = 1
_LOWEST_FS = 2
_LANE_ROWS = 3


class GeneralWorkspace(NamedTuple):
    screen: Screen
    table: Reals2D  # of the surface that is being solved
    undecided: Integers1D  # (surface): the lanes in which it has not been ruled out
    least_fs: Tile  # (surface): for those that are undecided after the last stage
    promising: Integers1D  # (lane): the surface to solve next; -1 for none
    lanes: Tile
    has_steep_toe: Booleans1D  # (lane): whether the lowest surface so far has a small m_alpha


class Search(NamedTuple):
    """All that a search of one tile works with."""

    general: GeneralArrays
    bounds: GeneralBounds
    conditions: Conditions
    workspace: GeneralWorkspace
    lowest: LowestSurfaces


class GeneralFinder:
    """As CriticalSurfaceFinder. A surface that its active supports hold alone has an infinite FS."""

    def __init__(self, slope: Slope, slices: GeneralSlices, mean: Conditions, likely: int, zone: Array) -> None:
        likely = min(max(likely, 1), len(slices))
        self.general = slices.general_arrays
        self.most_slices = slices.most_slices
        self._factors = Factors(slices.setting, zone, is_shaken=bool(slope.loads.kh))
        self.bounds = general_bounds(slope, slices, mean, likely, zone, self._factors)

    def workspace(self) -> GeneralWorkspace:
        surfaces = len(self.general.slices.masses)
        return GeneralWorkspace(
            screen=new_screen(self.bounds, self.general.setting, self._factors),
            table=new_table(self.most_slices),
            undecided=np.zeros(surfaces, np.int64),
            least_fs=new_tile(surfaces),
            promising=np.zeros(LANES, np.int64),
            lanes=new_tile(_LANE_ROWS),
            has_steep_toe=np.zeros(LANES, bool),
        )

    def __call__(self, conditions: Conditions, workspace: GeneralWorkspace, fs: Array, surface: Array) -> int:
        self._factors.fill(conditions, workspace.screen.factors)
        return int(
            _find_critical(Search(self.general, self.bounds, conditions, workspace, LowestSurfaces(fs, surface)))
        )


@kernel
def _find_critical(search: Search) -> int:
    general, bounds, conditions, workspace, lowest = search
    screen = workspace.screen
    fill_lines(bounds.patches, general.setting, conditions, screen.factors, screen.lines)
    save(screen.mobilized.fs, 0, bounds.resistance.mean_fs)
    save(screen.chord_fs, LOWEST, 0.0)
    lowest.fs[:] = np.inf
    lowest.surface[:] = len(workspace.undecided)
    workspace.undecided[:] = 0

    for stage in range(3):
        if stage == 1:
            take_chords(search, _CHORD_FALL)
        mobilize(bounds, general.setting, screen)
        save(workspace.lanes, _BEST_SCORE, np.inf)
        workspace.promising[:] = -1 if stage else 0
        if stage == 0:
            _pick_first(search)
        elif stage == 1:
            _screen_all(search)
        else:
            _bound_closely(search)
        _solve_promising(search)
    _solve_undecided(search)

    small_m_alpha = 0
    for lane in range(len(lowest.fs)):
        if np.isnan(lowest.fs[lane]):
            lowest.surface[lane] = -1
        elif workspace.has_steep_toe[lane]:
            small_m_alpha |= 1 << lane
    return small_m_alpha


@inline
def fine_bound(search: Search, j: int) -> tuple[Any, Any]:
    """A lower bound on surface j's resistance with its supports, and an upper bound on its driving force."""
    _, bounds, conditions, workspace, _ = search
    screen = workspace.screen
    resistance, _ = plain_fine_bound(bounds.resistance, j, conditions.soil, screen.mobilized, None)
    resistance = resistance + support_resistance(bounds.crossings, j, conditions, screen)
    return resistance, driving_bound(bounds.driving.constant[j], bounds.driving.fine, j, screen.factors)


@inline
def take_chords(search: Search, fall: float) -> None:
    """Give curved envelopes chords that hold at the FS of the bounds, and down to this share of it."""
    general, bounds, conditions, workspace, _ = search
    screen = workspace.screen
    if general.setting.has_curves:
        save(screen.chord_fs, LOWEST, load(screen.mobilized.fs, 0) * fall)
        save(screen.chord_fs, HIGHEST, load(screen.mobilized.fs, 0))
        fill_chords(bounds.patches, general.setting, conditions.soil, screen.chord_fs, screen.lines)


@inline
def _change_of_fs(bounds: GeneralBounds, j: int, resistance: Any, driving: Any) -> Any:
    """Roughly, as a share of the FS of the bounds."""
    return (resistance / greater(driving, _LEAST_DRIVING) - 1.0) * bounds.resistance.sensitivity[j]


@inline
def _note_promising(workspace: GeneralWorkspace, j: int, score: Any, lanes: int) -> None:
    """Make surface j the promising one in those of these lanes where its score is the lowest so far."""
    lanes &= below(score, load(workspace.lanes, _BEST_SCORE))
    save(workspace.lanes, _LATEST_SCORE, score)
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        workspace.promising[lane] = j
        workspace.lanes[_BEST_SCORE, lane] = workspace.lanes[_LATEST_SCORE, lane]


@inline
def _active_lanes(lowest: LowestSurfaces) -> int:
    """Those whose FS can still fall."""
    active = 0
    for lane in range(len(lowest.fs)):
        if lowest.fs[lane] > 0:
            active |= 1 << lane
    return active


@helper
def _pick_first(search: Search) -> None:
    lanes = first_lanes(len(search.lowest.fs))
    for j in range(0, search.bounds.resistance.likely, _PICK_STRIDE):
        resistance, driving = fine_bound(search, j)
        _note_promising(search.workspace, j, _change_of_fs(search.bounds, j, resistance, driving), lanes)


@helper
def _screen_all(search: Search) -> None:
    _, bounds, conditions, workspace, lowest = search
    screen = workspace.screen
    prepare_coarse_bounds(bounds.resistance, conditions.soil, screen.mobilized)
    active = _active_lanes(lowest)
    for j in range(len(workspace.undecided)):
        lanes = active
        if j >= bounds.resistance.likely:
            resistance = coarse_bound(bounds.resistance.coarse, j, screen.mobilized.ratios)
            driving = driving_bound(bounds.driving.constant[j], bounds.driving.coarse, j, screen.factors) * MARGIN
            if bounds.crossings.only_help[j] and not lanes & below(resistance, driving):
                continue
            lanes &= below(resistance + support_resistance(bounds.crossings, j, conditions, screen), driving)
            if not lanes:
                continue
        resistance, driving = fine_bound(search, j)
        lanes &= below(resistance, driving * MARGIN)
        if lanes:
            workspace.undecided[j] = lanes
            _note_promising(workspace, j, _change_of_fs(bounds, j, resistance, driving), lanes)


@helper
def _bound_closely(search: Search) -> None:
    workspace = search.workspace
    all_lanes = Sample(search.conditions, None, workspace.table)
    active = _active_lanes(search.lowest)
    for j in range(len(workspace.undecided)):
        lanes = workspace.undecided[j] & active
        if lanes:
            resistance, driving = fine_bound(search, j)
            lanes &= below(resistance, driving * MARGIN) & ~_where_lowest(search.lowest, j, lanes)
        if not lanes:
            workspace.undecided[j] = 0
            continue
        fs = load(workspace.lanes, _LOWEST_FS) * MARGIN
        least = least_fs(search.general, j, all_lanes, workspace.screen.lines, search.bounds.slice_patches, fs)
        save(workspace.least_fs, j, least)
        lanes &= below(least, fs)
        workspace.undecided[j] = lanes
        _note_promising(workspace, j, least, lanes)


@inline
def _where_lowest(lowest: LowestSurfaces, j: int, lanes: int) -> int:
    """Those of these lanes in which surface j is the lowest so far."""
    found = 0
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        if lowest.surface[lane] == j:
            found |= 1 << lane
    return found


@helper
def _solve_promising(search: Search) -> None:
    """In each lane that has one. The bounds are set to the lowest FS, but no lower than their chords hold."""
    workspace = search.workspace
    screen = workspace.screen
    for lane in range(len(search.lowest.fs)):
        j = workspace.promising[lane]
        if j >= 0:
            workspace.undecided[j] &= ~(1 << lane)
            _solve(search, j, lane, np.inf)
        workspace.lanes[_LOWEST_FS, lane] = min(search.lowest.fs[lane], _MOST_FS)
        screen.mobilized.fs[0, lane] = max(workspace.lanes[_LOWEST_FS, lane], screen.chord_fs[LOWEST, lane])


@helper
def _solve_undecided(search: Search) -> None:
    workspace = search.workspace
    lowest = search.lowest
    for j in range(len(workspace.undecided)):
        lanes = workspace.undecided[j]
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            if not workspace.least_fs[j, lane] >= lowest.fs[lane] * MARGIN:
                _solve(search, j, lane, lowest.fs[lane] * MARGIN)


@helper
def _solve(search: Search, j: int, lane: int, ceiling: float) -> None:
    """Make surface j a lane's lowest if it is so. One that cannot be solved leaves the lane without an FS.

    One that is under the ceiling is solved afresh, so that its FS does not depend on what was solved before.
    """
    general, _, conditions, workspace, lowest = search
    if j == lowest.surface[lane] or not lowest.fs[lane] > 0:
        return
    sample = Sample(conditions, lane, workspace.table)
    surface = realize(general, j, sample)
    if ceiling < np.inf:
        if simplified_fs(general, j, sample, surface, ceiling) == ceiling:
            return
        if general.setting.has_curves:
            surface = realize(general, j, sample)
    fs = simplified_fs(general, j, sample, surface, np.inf)
    if not fs >= lowest.fs[lane] or (fs == lowest.fs[lane] and j < lowest.surface[lane]):
        lowest.fs[lane] = fs
        lowest.surface[lane] = j
        workspace.has_steep_toe[lane] = has_small_m_alpha(general.slices, j, surface, fs)
