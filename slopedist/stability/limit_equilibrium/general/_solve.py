"""FS on the surfaces of a general slope, in one lane and in float64."""

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import helper, kernel
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._bishop import has_small_m_alpha, solve
from slopedist.stability.limit_equilibrium._rigorous import RigorousSolution, RigorousSolutions, solve_rigorously
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._curved import move_tangents, move_tangents_rigorously
from slopedist.stability.limit_equilibrium.general._realize import realize, realize_rigorously
from slopedist.stability.limit_equilibrium.general._surface import RealizedSurface, new_table
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays, GeneralSlices

_MOST_ROUNDS = 30  # of new tangents
_SAFE_CHANGES = 2.0  # times the last change: a surface that is over a ceiling by so much stays over it
_SETTLED = 2e-4  # the share by which the last tangents may change the strength; what is then left is far less


def solve_all(slices: GeneralSlices, conditions: Conditions, lane: int = 0, count: int | None = None) -> Array:
    """FS by the simplified method on every surface, or on the first ``count``; infinite where nothing drives it."""
    fs = np.empty(count or len(slices))
    _solve_all(slices.general_arrays, conditions, lane, new_table(slices.most_slices), fs)
    return np.where(slices.driven[: len(fs)], fs, np.inf)


def solve_all_rigorously(slices: GeneralSlices, conditions: Conditions, lane: int) -> RigorousSolutions:
    solutions = RigorousSolutions(*np.empty((len(RigorousSolutions._fields), len(slices))))
    _solve_all_rigorously(slices.general_arrays, conditions, lane, new_table(slices.most_slices), solutions)
    return solutions


def first_has_small_m_alpha(slices: GeneralSlices, conditions: Conditions, lane: int, fs: float) -> bool:
    return bool(_first_has_small_m_alpha(slices.general_arrays, conditions, lane, new_table(slices.most_slices), fs))


@kernel
def _solve_all(general: GeneralArrays, conditions: Conditions, lane: int, table: Reals2D, fs: Reals1D) -> None:
    sample = Sample(conditions, lane, table)
    for j in range(len(fs)):
        fs[j] = simplified_fs(general, j, sample, realize(general, j, sample), np.inf)


@kernel
def _solve_all_rigorously(
    general: GeneralArrays, conditions: Conditions, lane: int, table: Reals2D, solutions: RigorousSolutions
) -> None:
    sample = Sample(conditions, lane, table)
    for j in range(len(solutions.fs)):
        found = rigorous_solution(general, j, sample, realize_rigorously(general, j, sample))
        solutions.fs[j] = found.fs
        solutions.shear_ratio[j] = found.shear_ratio
        solutions.simplified_fs[j] = found.simplified_fs


@kernel
def _first_has_small_m_alpha(
    general: GeneralArrays, conditions: Conditions, lane: int, table: Reals2D, fs: float
) -> bool:
    sample = Sample(conditions, lane, table)
    j = np.int64(0)
    surface = realize(general, j, sample)
    simplified_fs(general, j, sample, surface, np.inf)  # This puts any tangents in place.
    return has_small_m_alpha(general.slices, j, surface, fs)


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
