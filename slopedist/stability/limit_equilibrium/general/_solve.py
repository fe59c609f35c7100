"""FS on the surfaces of a general slope, in one lane and in float64."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Booleans1D, Integers1D, Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._bishop import has_small_m_alpha, solve
from slopedist.stability.limit_equilibrium._rigorous import RigorousSolution, RigorousSolutions, solve_rigorously
from slopedist.stability.limit_equilibrium.general._base_stresses import write_rigorous_stresses, write_stresses
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._curved import move_tangents, move_tangents_rigorously
from slopedist.stability.limit_equilibrium.general._realize import realize, realize_rigorously
from slopedist.stability.limit_equilibrium.general._stages import (
    MOST_FS,
    before_drawdown,
    consolidate,
    take_drained_where_weaker,
    take_undrained,
)
from slopedist.stability.limit_equilibrium.general._surface import RealizedSurface, new_table
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays, GeneralSlices

_MOST_ROUNDS = 30  # of new tangents
_SAFE_CHANGES = 2.0  # times the last change: a surface that is over a ceiling by so much stays over it
_SETTLED = 2e-4  # the share by which the last tangents may change the strength; what is then left is far less


class Chosen(NamedTuple):
    """Some surfaces, each with the lane that it is to be solved in."""

    surface: Integers1D
    lane: Integers1D

    @classmethod
    def first(cls, count: int, lane: int) -> "Chosen":
        return cls(np.arange(count), np.full(count, lane))


class Solutions(NamedTuple):
    """By the simplified method."""

    fs: Reals1D
    has_steep_toe: Booleans1D  # whether m_alpha is small; empty unless that is asked for


def solve_all(slices: GeneralSlices, conditions: Conditions, lane: int = 0, count: int | None = None) -> Array:
    """FS by the simplified method on every surface, or on the first ``count``; infinite where nothing drives it."""
    fs = solve_chosen(slices, conditions, Chosen.first(count or len(slices), lane)).fs
    return np.where(slices.driven[: len(fs)], fs, np.inf)


def solve_all_rigorously(slices: GeneralSlices, conditions: Conditions, lane: int) -> RigorousSolutions:
    return solve_chosen_rigorously(slices, conditions, Chosen.first(len(slices), lane))


def solve_chosen(
    slices: GeneralSlices, conditions: Conditions, chosen: Chosen, with_steep_toes: bool = False
) -> Solutions:
    count = len(chosen.lane)
    solutions = Solutions(np.empty(count), np.zeros(count if with_steep_toes else 0, bool))
    _solve_chosen(slices.general_arrays, conditions, chosen, new_table(slices.most_slices), solutions)
    return solutions


def solve_chosen_rigorously(slices: GeneralSlices, conditions: Conditions, chosen: Chosen) -> RigorousSolutions:
    solutions = RigorousSolutions(*np.empty((len(RigorousSolutions._fields), len(chosen.lane))))
    _solve_chosen_rigorously(slices.general_arrays, conditions, chosen, new_table(slices.most_slices), solutions)
    return solutions


@kernel
def _solve_chosen(
    general: GeneralArrays, conditions: Conditions, chosen: Chosen, table: Reals2D, solutions: Solutions
) -> None:
    for number in range(len(chosen.lane)):
        j = chosen.surface[number]
        fs, surface = staged_fs(general, j, Sample(conditions, chosen.lane[number], table))
        solutions.fs[number] = fs
        if len(solutions.has_steep_toe):
            solutions.has_steep_toe[number] = has_small_m_alpha(general.slices, j, surface, fs)


@kernel
def _solve_chosen_rigorously(
    general: GeneralArrays, conditions: Conditions, chosen: Chosen, table: Reals2D, solutions: RigorousSolutions
) -> None:
    for number in range(len(chosen.lane)):
        found, _ = staged_solution(general, chosen.surface[number], Sample(conditions, chosen.lane[number], table))
        solutions.fs[number] = found.fs
        solutions.shear_ratio[number] = found.shear_ratio
        solutions.simplified_fs[number] = found.simplified_fs


@helper
def staged_fs(general: GeneralArrays, j: int, sample: Sample) -> tuple[float, RealizedSurface]:
    """By the simplified method: in one stage, or in a drawdown in the three of _stages.py.

    The surface is left with the strengths of the last. One that fails before the drawdown has no higher FS after it.
    """
    if not general.setting.variation.drawdown:
        surface = realize(general, j, sample)
        return simplified_fs(general, j, sample, surface, np.inf), surface
    before = before_drawdown(sample)
    first = simplified_fs(general, j, before, realize(general, j, before), np.inf)
    write_stresses(general, j, before, _for_stresses(first))
    consolidate(general, j, before, _for_stresses(first))

    surface = realize(general, j, sample)
    take_undrained(general, j, sample)
    second = simplified_fs(general, j, sample, surface, np.inf)
    write_stresses(general, j, sample, _for_stresses(second))
    take_drained_where_weaker(general, j, sample)
    return _lowest_stage(first, second, simplified_fs(general, j, sample, surface, np.inf)), surface


@helper
def staged_solution(general: GeneralArrays, j: int, sample: Sample) -> tuple[RigorousSolution, RealizedSurface]:
    """Likewise, by a rigorous method. Where an earlier stage has no root, the simplified method gives its stresses."""
    if not general.setting.variation.drawdown:
        surface = realize_rigorously(general, j, sample)
        return rigorous_solution(general, j, sample, surface), surface
    before = before_drawdown(sample)
    first = _solve_for_stresses(general, j, before, realize_rigorously(general, j, before))
    consolidate(general, j, before, _for_stresses(first))

    surface = realize_rigorously(general, j, sample)
    take_undrained(general, j, sample)
    second = _solve_for_stresses(general, j, sample, surface)
    take_drained_where_weaker(general, j, sample)
    third = rigorous_solution(general, j, sample, surface)
    return RigorousSolution(_lowest_stage(first, second, third.fs), third.shear_ratio, third.simplified_fs), surface


@helper
def _solve_for_stresses(general: GeneralArrays, j: int, sample: Sample, surface: RealizedSurface) -> float:
    found = rigorous_solution(general, j, sample, surface)
    if 0 < found.fs < np.inf and found.fs != found.simplified_fs:
        write_rigorous_stresses(general, j, sample, found.fs, found.shear_ratio)
        return found.fs
    write_stresses(general, j, sample, _for_stresses(found.simplified_fs))
    return found.simplified_fs


@inline
def _for_stresses(fs: float) -> float:
    return min(max(fs, 1 / MOST_FS), MOST_FS)


@inline
def _lowest_stage(first: float, second: float, third: float) -> float:
    if np.isnan(first + second + third):
        return np.nan
    return min(second, third, first if first < 1 else np.inf)


@helper
def simplified_fs(general: GeneralArrays, j: int, sample: Sample, surface: RealizedSurface, ceiling: float) -> float:
    """As ``solve`` in _bishop.py, for a surface that has just been realized."""
    if not general.setting.has_curves:
        return solve(general.slices, j, surface, ceiling)
    fs = ceiling if ceiling < np.inf else solve(general.slices, j, surface, ceiling)
    for _ in range(_MOST_ROUNDS):
        if not 0 < fs < np.inf:
            return fs
        change = move_tangents(general, j, sample, fs)
        # What the tangents have yet to lose is less than they have just lost.
        safe_ceiling = ceiling * (1 + _SAFE_CHANGES * change)
        if fs == ceiling and solve(general.slices, j, surface, safe_ceiling) == safe_ceiling:
            return ceiling
        last_fs = fs
        fs = solve(general.slices, j, surface, ceiling)
        if change < _SETTLED and abs(fs - last_fs) < 2 * _SETTLED * fs:
            return fs
    return np.nan


@helper
def rigorous_solution(general: GeneralArrays, j: int, sample: Sample, surface: RealizedSurface) -> RigorousSolution:
    """As ``solve_rigorously`` in _rigorous.py, for a surface that has just been realized."""
    if not general.setting.has_curves:
        return solve_rigorously(general.slices, j, surface)
    simplified = simplified_fs(general, j, sample, surface, np.inf)
    change = np.inf
    for _ in range(_MOST_ROUNDS):
        found = solve_rigorously(general.slices, j, surface)
        if change < _SETTLED or not 0 < found.fs < np.inf:
            return RigorousSolution(found.fs, found.shear_ratio, simplified)
        change = move_tangents_rigorously(general, j, sample, found.fs, found.shear_ratio)
    return RigorousSolution(np.nan, 0.0, simplified)
