"""The lowest FS by a rigorous method on a general slope. It goes as on a plain one: see ../_rigorous_finder.py."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.kernels._arrays import Reals1D, Tile, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import below, broadcast, first_lane, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._finder import LowestSurfaces
from slopedist.stability.limit_equilibrium._rigorous_finder import (
    UnsolvedSurfaces,
    first_shear_ratios,
    margins,
    may_be_lower,
    note_first,
    note_further,
    step_in_lanes,
)
from slopedist.stability.limit_equilibrium.general._bounds import mobilize
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._curved import move_tangents, move_tangents_rigorously
from slopedist.stability.limit_equilibrium.general._finder import (
    GeneralFinder,
    GeneralWorkspace,
    Search,
    fine_bound,
    take_chords,
)
from slopedist.stability.limit_equilibrium.general._realize import realize_rigorously
from slopedist.stability.limit_equilibrium.general._solve import rigorous_solution, solve_all_rigorously
from slopedist.stability.limit_equilibrium.general._surface import new_table_of_lanes
from slopedist.stability.limit_equilibrium.general._tables import GeneralSlices

_FIRST_ALLOWANCE = 0.015  # the share of FS by which tangents at a simplified method's stresses may overstate it
_CURVED_STEPS = 4
_MOST_FS = 1e12


class _Steps(NamedTuple):
    """For Newton's steps in all lanes."""

    margin: Reals1D  # (surface): on its bound, within which it takes them
    shear_ratio: Reals1D  # (surface): lambda at the means, from which they start
    table: TileStack  # of the surface, in all lanes
    fs_to_beat: Tile  # (1)


class RigorousWorkspace(NamedTuple):
    simplified: GeneralWorkspace
    steps: _Steps


class GeneralRigorousFinder:
    def __init__(self, slope: Slope, slices: GeneralSlices, mean: Conditions, likely: int, zone: Array) -> None:
        self._simplified = GeneralFinder(slope, slices, mean, likely, zone)
        self._at_means = solve_all_rigorously(slices, mean, lane=0)

    def workspace(self) -> RigorousWorkspace:
        steps = _Steps(
            margin=margins(self._at_means, has_friction=True),
            shear_ratio=first_shear_ratios(self._at_means),
            table=new_table_of_lanes(self._simplified.most_slices),
            fs_to_beat=new_tile(1),
        )
        return RigorousWorkspace(self._simplified.workspace(), steps)

    def __call__(
        self, conditions: Conditions, workspace: RigorousWorkspace, fs: Array, surface: Array
    ) -> UnsolvedSurfaces:
        finder = self._simplified
        finder(conditions, workspace.simplified, fs, surface)
        is_held = np.isinf(fs)
        unsolved = UnsolvedSurfaces(np.zeros(len(fs), np.int64), surface.copy(), np.full(len(fs), np.inf))
        search = Search(finder.general, finder.bounds, conditions, workspace.simplified, LowestSurfaces(fs, surface))
        _find_critical(search, workspace.steps, unsolved)
        has_no_root = ~np.isfinite(fs) & ~is_held
        fs[has_no_root] = np.nan
        surface[has_no_root] = -1
        return unsolved


@kernel
def _find_critical(search: Search, steps: _Steps, unsolved: UnsolvedSurfaces) -> None:
    """``search.lowest`` comes with the simplified method's result, and leaves with the rigorous one."""
    general, bounds, _, workspace, lowest = search
    active = 0
    save(steps.fs_to_beat, 0, 1.0)
    for lane in range(len(lowest.fs)):
        if 0 < lowest.fs[lane] < np.inf:
            active |= 1 << lane
            note_first(_solve(search, lowest.surface[lane], lane), lane, lowest, unsolved, steps.fs_to_beat)
    save(workspace.screen.mobilized.fs, 0, lesser(load(steps.fs_to_beat, 0), _MOST_FS))
    take_chords(search, 1.0)
    mobilize(bounds, general.setting, workspace.screen)

    for j in range(len(steps.margin)):
        resistance, driving = fine_bound(search, j)
        lanes = active & below(resistance, driving * steps.margin[j])
        if lanes:
            lanes = _may_be_lower(search, j, steps, lanes)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            if j != unsolved.surface[lane]:  # That was solved first.
                note_further(_solve(search, j, lane), j, lane, lowest, unsolved, steps.fs_to_beat)


@helper
def _solve(search: Search, j: int, lane: int) -> float:
    sample = Sample(search.conditions, lane, search.workspace.table)
    return rigorous_solution(search.general, j, sample, realize_rigorously(search.general, j, sample)).fs


@inline
def _may_be_lower(search: Search, j: int, steps: _Steps, lanes: int) -> int:
    general = search.general
    all_lanes = Sample(search.conditions, None, steps.table)
    surface = realize_rigorously(general, j, all_lanes)
    if not general.setting.has_curves:
        return may_be_lower(general.slices, j, surface, steps.fs_to_beat, steps.shear_ratio[j], lanes)

    # A tangent lies over its curve, and so overstates FS until it has been moved to the rigorous method's stress.
    fs_to_beat = fs = load(steps.fs_to_beat, 0)
    shear_ratio = broadcast(steps.shear_ratio[j])
    move_tangents(general, j, all_lanes, fs)
    allowance = broadcast(_FIRST_ALLOWANCE)
    for step in range(_CURVED_STEPS):
        if step:  # What the tangents have yet to lose is less than they have just lost.
            allowance = move_tangents_rigorously(general, j, all_lanes, fs, shear_ratio)
        fs, shear_ratio, error, is_doubtful = step_in_lanes(general.slices, j, surface, fs, shear_ratio)
        is_clear = below(fs_to_beat, fs * (1.0 - error - allowance))
        lanes &= ~is_clear | is_doubtful
        if not lanes:
            break
    return lanes
