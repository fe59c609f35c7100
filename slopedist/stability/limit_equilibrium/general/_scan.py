"""The lowest FS over a fixed set of surfaces, where seepage or a drawdown leaves no bound on the pore pressure.

Every surface is worked out in all lanes at once, which gives its FS by a simplified method in float32. Those that come
near the lowest are then solved in float64, by the study's own method.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import BASE_LENGTH, TAN_ALPHA
from slopedist.kernels._any_lanes import read
from slopedist.kernels._arrays import Tile, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import LANES, below, broadcast, fma, greater, lesser, save, where
from slopedist.kernels._tiles import lane_mask, new_tile
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium._rigorous_finder import SCREENING_FS, UnsolvedSurfaces, margins
from slopedist.stability.limit_equilibrium.general._base_stresses import write_stresses
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._curved import move_tangents
from slopedist.stability.limit_equilibrium.general._realize import realize
from slopedist.stability.limit_equilibrium.general._solve import (
    Chosen,
    solve_all_rigorously,
    solve_chosen,
    solve_chosen_rigorously,
)
from slopedist.stability.limit_equilibrium.general._stages import (
    MOST_FS,
    before_drawdown,
    consolidate,
    take_drained_where_weaker,
    take_undrained,
)
from slopedist.stability.limit_equilibrium.general._surface import (
    ACTIVE_NORMAL,
    BASE_COHESION,
    BASE_TAN_PHI,
    PASSIVE_DRIVING,
    PASSIVE_NORMAL,
    SOIL_NORMAL,
    RealizedSurface,
    new_table_of_lanes,
)
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays, GeneralSlices

# A surface is solved if its estimate is within this multiple of the lowest.
_MARGIN = 1.0005
_MARGIN_IN_STAGES = 1.01  # with curved envelopes or a drawdown

_FAR_OVER = 1.1  # times the lowest so far: a surface that is surely over this needs no closer estimate
_MOST_STEPS = 30
_SETTLED = 3e-3  # the last step, as a share of FS. The error that it leaves is about its square.
_LONGEST_FALL = 0.7  # of FS, in one step
_TANGENT_ROUNDS = 3
_LEAST_FS = 1e-9
_TINY = 1e-30


class ScanWorkspace(NamedTuple):
    table: TileStack  # of one surface
    estimates: Tile  # (surface)


class ScanFinder:
    """As CriticalSurfaceFinder."""

    def __init__(self, slices: GeneralSlices) -> None:
        self._slices = slices
        setting = slices.setting
        self._margin = _MARGIN_IN_STAGES if setting.has_curves or setting.variation.drawdown else _MARGIN

    def workspace(self) -> ScanWorkspace:
        return ScanWorkspace(new_table_of_lanes(self._slices.most_slices), new_tile(len(self._slices)))

    def __call__(self, conditions: Conditions, workspace: ScanWorkspace, fs: Array, surface: Array) -> int:
        _estimate_all(self._slices.general_arrays, conditions, workspace)
        estimates = workspace.estimates[:, : len(fs)]
        is_chosen = ~(estimates > self._margin * estimates.min(axis=0)) & ~np.isinf(estimates)
        is_chosen[0] |= ~is_chosen.any(axis=0)
        chosen = _chosen(is_chosen)
        solved = solve_chosen(self._slices, conditions, chosen, with_steep_toes=True)

        # One that cannot be solved leaves its lane without an FS.
        lowest = _lowest_in_lanes(chosen, np.nan_to_num(solved.fs, nan=-1, posinf=np.inf))
        fs[:] = solved.fs[lowest]
        surface[:] = np.where(np.isnan(fs), -1, chosen.surface[lowest])
        return lane_mask(np.pad(solved.has_steep_toe[lowest], (0, LANES - len(fs))))


class RigorousScanFinder:
    """As RigorousFinder."""

    def __init__(self, slices: GeneralSlices, mean: Conditions) -> None:
        self._slices = slices
        self._simplified = ScanFinder(slices)
        self._margins = margins(solve_all_rigorously(slices, mean, lane=0), has_friction=True)

    def workspace(self) -> ScanWorkspace:
        return self._simplified.workspace()

    def __call__(self, conditions: Conditions, workspace: ScanWorkspace, fs: Array, surface: Array) -> UnsolvedSurfaces:
        self._simplified(conditions, workspace, fs, surface)
        count = len(fs)
        unsolved = UnsolvedSurfaces(np.zeros(count, np.int64), surface.copy(), np.full(count, np.inf))
        lanes = np.flatnonzero((fs > 0) & (fs < np.inf))
        first_fs = solve_chosen_rigorously(self._slices, conditions, Chosen(surface[lanes], lanes)).fs
        has_root = first_fs > 0
        unsolved.fs[lanes[~has_root]] = fs[lanes[~has_root]]
        fs_to_beat = np.zeros(count)
        fs_to_beat[lanes] = np.where(has_root, first_fs, SCREENING_FS * fs[lanes])

        is_chosen = workspace.estimates[:, :count] < self._margins[:, None] * fs_to_beat
        is_chosen[surface[lanes], lanes] = True
        chosen = _chosen(is_chosen)
        roots = solve_chosen_rigorously(self._slices, conditions, chosen).fs
        unsolved.rejected[:] = np.bincount(chosen.lane[np.isnan(roots)], minlength=count)
        lowest = _lowest_in_lanes(chosen, roots)
        fs[lanes] = roots[lowest]
        surface[lanes] = np.where(np.isnan(roots[lowest]), -1, chosen.surface[lowest])
        return unsolved


def _chosen(is_chosen: Array) -> Chosen:
    """From ``(surface, lane)``."""
    return Chosen(*np.divmod(np.flatnonzero(is_chosen), is_chosen.shape[1]))


def _lowest_in_lanes(chosen: Chosen, fs: Array) -> Array:
    """For each lane that has any, the place of its lowest: of equals, the first surface. NaN counts as the highest."""
    order = np.lexsort((fs, chosen.lane))
    return order[np.diff(chosen.lane[order], prepend=-1) > 0]


@kernel
def _estimate_all(general: GeneralArrays, conditions: Conditions, workspace: ScanWorkspace) -> None:
    """An estimate that is far over the lowest may be too low."""
    all_lanes = Sample(conditions, None, workspace.table)
    lowest = broadcast(MOST_FS)
    for j in range(len(workspace.estimates)):
        start = where(below(lowest, MOST_FS), lowest, 1.0)
        if general.setting.variation.drawdown:
            fs = _in_stages(general, j, all_lanes, start)
        else:
            fs = _on_envelopes(general, j, all_lanes, realize(general, j, all_lanes), start, lowest * _FAR_OVER)
        save(workspace.estimates, j, fs)
        lowest = lesser(lowest, greater(fs, _LEAST_FS))


@inline
def _in_stages(general: GeneralArrays, j: int, all_lanes: Sample, start: Any) -> Any:
    """As ``staged_fs`` in _solve.py."""
    endless = broadcast(np.inf)
    before = before_drawdown(all_lanes)
    first = lesser(_on_envelopes(general, j, before, realize(general, j, before), start, endless), MOST_FS)
    write_stresses(general, j, before, first)
    consolidate(general, j, before, first)

    surface = realize(general, j, all_lanes)
    take_undrained(general, j, all_lanes)
    second = _on_envelopes(general, j, all_lanes, surface, start, endless)
    write_stresses(general, j, all_lanes, lesser(second, MOST_FS))
    take_drained_where_weaker(general, j, all_lanes)
    fs = lesser(second, _on_envelopes(general, j, all_lanes, surface, lesser(second, MOST_FS), endless))
    return where(below(first, 1.0), lesser(first, fs), fs)


@helper
def _on_envelopes(
    general: GeneralArrays, j: int, all_lanes: Sample, surface: RealizedSurface, start: Any, enough: Any
) -> Any:
    if not general.setting.has_curves:
        return _root(general, j, surface, start, enough)
    fs = start
    for _ in range(_TANGENT_ROUNDS):
        fs = lesser(_root(general, j, surface, fs, broadcast(np.inf)), MOST_FS)
        move_tangents(general, j, all_lanes, fs)
    return _root(general, j, surface, fs, enough)


@helper
def _root(general: GeneralArrays, j: int, surface: RealizedSurface, fs: Any, enough: Any) -> Any:
    """By Newton's method, as in ../_bishop.py. It rises to a root from below, and stops at ``enough``."""
    is_driven = below(0.0, surface.driving)
    going = is_driven
    for _ in range(_MOST_STEPS):
        resistance, fall = _resistance(general, j, surface, fs)
        step = greater((resistance / surface.driving - 1.0) * resistance / greater(fall, _TINY), fs * -_LONGEST_FALL)
        step = where(below(resistance, _TINY), fs * -_LONGEST_FALL, step)
        fs = where(going, greater(fs + step, _LEAST_FS), fs)
        is_far_over = below(enough, fs) & below(0.0, step)
        going &= below(fs * _SETTLED, greater(step, step * -1.0)) & ~is_far_over
        if not going:
            break
    return where(is_driven, fs, np.inf)


@inline
def _resistance(general: GeneralArrays, j: int, surface: RealizedSurface, fs: Any) -> tuple[Any, Any]:
    slices = general.slices
    table = surface.table
    resistance = fall = broadcast(0.0)
    least_denominator = fs * LEAST_M_ALPHA
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        tan_phi = read(table, row, BASE_TAN_PHI)
        normal = read(table, row, SOIL_NORMAL) + read(table, row, ACTIVE_NORMAL)
        denominator = fma(tan_phi, slices.table[i, TAN_ALPHA], fs)
        inverse = 1.0 / greater(denominator, least_denominator)
        term = fma(read(table, row, BASE_COHESION), slices.table[i, BASE_LENGTH], normal * tan_phi) * inverse
        resistance = resistance + term
        fall = fma(term, where(below(least_denominator, denominator), inverse, inverse * LEAST_M_ALPHA), fall)
        if surface.has_passive:
            by_friction = read(table, row, PASSIVE_NORMAL) * tan_phi * inverse
            gain = greater(by_friction - read(table, row, PASSIVE_DRIVING), 0.0) / fs
            resistance = resistance + gain
            fall = fall + (gain + where(below(0.0, gain), by_friction * inverse, 0.0)) / fs
    return resistance, fall
