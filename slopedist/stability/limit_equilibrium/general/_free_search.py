"""The non-circular search on a general slope. It differs from that of ../_free_search.py only in a trial's FS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist.geometry._limits import Limits
from slopedist.geometry._slices import DETAILED_COLUMNS
from slopedist.kernels._arrays import Reals2D
from slopedist.kernels._jit import kernel
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._equations import (
    JANBU_CORRECTED,
    Equation,
    janbu_correction,
    write_equations,
)
from slopedist.stability.limit_equilibrium._free_search import FreeSearch, SearchWorkspace, Shapes, improve
from slopedist.stability.limit_equilibrium._free_trials import (
    FreeSearchProblem,
    TrialWorkspace,
    fs_of_cut_trial,
    rigorous_trial_fs,
)
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._method import GeneralMethod
from slopedist.stability.limit_equilibrium.general._realize import realize_rigorously
from slopedist.stability.limit_equilibrium.general._solve import staged_fs, staged_solution
from slopedist.stability.limit_equilibrium.general._surface import new_table
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays, Setting, Tables
from slopedist.stability.limit_equilibrium.general._tabulate import tabulate_surface

_POND_TERMS = 3  # for each slice, besides the pieces that a rise or a fall adds: its top, a step, and a thrust
_CROSSINGS = 4  # of one support: a line that is concave upwards has two at most, and its crack a third


class GeneralRealization(NamedTuple):
    """One realization, and room for the tables of one surface in it."""

    setting: Setting
    conditions: Conditions
    lane: int
    tables: Tables
    table: Reals2D


class GeneralFreeSearch(FreeSearch):
    _COLUMNS = DETAILED_COLUMNS

    def __init__(self, method: GeneralMethod, limits: Limits) -> None:
        super().__init__(method, limits)
        self._setting = method.setting
        profile = method.slope.profile
        rise_and_fall = np.abs(np.diff(profile.ground[:, 1])).sum() + 2 * profile.height
        self._pond_pieces = int(rise_and_fall / self._setting.piece_height) + _POND_TERMS

    def _improver(
        self, workspace: SearchWorkspace, soil: Conditions, lane: int
    ) -> Callable[[Shapes, int, float], None]:
        setting = self._setting
        rows = len(workspace.trials.slices.table)
        terms = rows * (len(setting.variation.unit_loads) + _POND_TERMS) + self._pond_pieces
        tables = setting.new_tables(1, rows, terms + _CROSSINGS * len(setting.supports.ends))
        realization = GeneralRealization(setting, soil, lane, tables, new_table(rows))
        return lambda found, moves, step: _improve(self._problem, workspace, realization, found, moves, step)


@kernel
def _improve(
    problem: FreeSearchProblem,
    workspace: SearchWorkspace,
    realization: GeneralRealization,
    found: Shapes,
    moves: int,
    step: float,
) -> None:
    improve(problem, workspace, realization, found, moves, step)


@fs_of_cut_trial.given(GeneralRealization)
def _fs_of_cut_trial(
    problem: FreeSearchProblem, workspace: TrialWorkspace, realization: GeneralRealization, best_fs: float
) -> float:
    setting, conditions, lane, tables, table = realization
    slices = workspace.slices
    general = GeneralArrays(slices, tables, setting)
    j = np.int64(0)
    correction = janbu_correction(slices, j, conditions.soil, lane)
    equation = Equation(setting.method, True, correction if setting.method == JANBU_CORRECTED else 1.0)
    tabulate_surface(problem.slope, general, j, workspace.arc, equation, conditions.soil)
    if tables.term_start[1] > len(tables.terms):  # It zigzags across a support, within round-off.
        return np.inf
    write_equations(slices, j, setting.method, np.bool_(True), correction)

    sample = Sample(conditions, lane, table)
    if not setting.is_rigorous:
        fs, _ = staged_fs(general, j, sample)
        return np.inf if np.isnan(fs) else fs
    if setting.has_curves or setting.variation.drawdown:
        _, surface = staged_solution(general, j, sample)  # This puts the strengths in place.
    else:
        surface = realize_rigorously(general, j, sample)
    return rigorous_trial_fs(slices, j, surface, correction, best_fs, workspace.notes)
