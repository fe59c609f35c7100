"""The search for a critical surface of any shape, in one realization.

Many starting shapes (_free_shapes.py) are given an FS (_free_trials.py). The best distinct ones are improved by random
moves (_free_moves.py), in rounds that each keep about half of them, until one is left. The moves come from one fixed
sequence, so the result depends on the soil alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._limits import Limits
from slopedist.geometry._profile_arrays import ground_line
from slopedist.geometry._slice_breaks import most_breaks
from slopedist.geometry._slices import ALL_COLUMNS
from slopedist.kernels._arrays import Reals1D, Reals2D, Reals3D, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.stability._conditions import SolverSoil
from slopedist.stability.limit_equilibrium._blocks import CORNERS
from slopedist.stability.limit_equilibrium._free_moves import RandomState, move_at_random, new_random_state
from slopedist.stability.limit_equilibrium._free_shapes import LAST, SHAPE_ROWS, ShapeLimits, X
from slopedist.stability.limit_equilibrium._free_trials import (
    BEST_SHEAR_RATIO,
    LAST_SHEAR_RATIO,
    NO_WORSE,
    REJECTED,
    UNSOLVED_FS,
    FreeSearchProblem,
    TrialWorkspace,
    new_trial_workspace,
    trial_fs,
)
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._realization import Realization


class _Round(NamedTuple):
    """The first two are for an effort of 1, and grow with its square root."""

    shapes: int  # how many are improved
    moves: int  # for each
    apart: float | None  # the share of their width by which they must differ, if they must


_ROUNDS = (
    _Round(shapes=7, moves=150, apart=0.06),
    _Round(shapes=3, moves=300, apart=0.02),
    _Round(shapes=2, moves=450, apart=None),
    _Round(shapes=1, moves=1000, apart=None),
)
_FIRST_STEP = 0.04  # the scale of the first round's moves, as a share of a shape's width
_STEP_DIVISOR = 1.6  # from each round to the next
_OPENING_STEP = 1.5  # within a round, the scale falls from this multiple of its step to one less
_REPEAT_GAIN = 2e-5  # a move that lowers FS by this share is repeated
_REPEAT_GROWTH = 1.5  # and is then so many times as large

_TRIAL_SLICE_DIVISOR = 4  # trials are cut into so many times fewer slices than the result, which is quicker
_FEWEST_TRIAL_SLICES = 4
_MOST_TURNS = 2  # between falling and rising, on a line that is concave upwards and may have a level part
_LINES_KEPT = 2


class FreeSearchResult(NamedTuple):
    shapes: Array  # the starts, the best of them improved, lowest first
    fs: Array  # infinite for a shape that is no slip surface, or has no admissible solution
    rejected: int  # trials that have none
    unsolved_fs: float  # the lowest of those, by Janbu's corrected method

    @property
    def lowest_lines(self) -> Array:
        """The lines of the few lowest shapes that have an FS."""
        has_fs = np.isfinite(self.fs[:_LINES_KEPT])
        return np.asarray(self.shapes[:_LINES_KEPT][has_fs, :CORNERS])


class SearchWorkspace(NamedTuple):
    trials: TrialWorkspace
    trial_shape: Reals2D
    last_move: Reals2D  # the change in the shape by the last move that was taken
    random_state: RandomState


class Shapes(NamedTuple):
    shapes: Reals3D
    fs: Reals1D

    def take(self, rows: Array | slice) -> "Shapes":
        return Shapes(self.shapes[rows], self.fs[rows])

    def lowest_first(self) -> "Shapes":
        return self.take(np.argsort(self.fs, kind="stable"))


class FreeSearch:
    _COLUMNS = ALL_COLUMNS  # that a trial is cut with

    def __init__(self, method: Method, limits: Limits) -> None:
        slope = method.slope
        crack_depth = slope.loads.crack_depth
        lowest_level, _ = limits.lowest_point
        self._breaks = most_breaks(slope, CORNERS, _MOST_TURNS)
        self._problem = FreeSearchProblem(
            slope=slope.arrays,
            limits=limits.for_kernels(crack_depth),
            shape_limits=ShapeLimits(
                ground=ground_line(slope.profile),
                base=slope.profile.base,
                end_stations=limits.stations(slope.profile, crack_depth),
                narrowest=slope.profile.finest,
                lowest_level=lowest_level,
            ),
            method=method.number,
            slices=max(method.slices // _TRIAL_SLICE_DIVISOR, _FEWEST_TRIAL_SLICES),
            weighted=method.weighted,
        )

    def __call__(self, soil: SolverSoil, lane: int, starts: Array, effort: float = 1) -> FreeSearchResult:
        """Search one lane of a tile. The work is about proportional to ``effort``."""
        workspace = SearchWorkspace(
            trials=new_trial_workspace(self._breaks, self._problem.slices, self._COLUMNS),
            trial_shape=np.zeros((SHAPE_ROWS, 2)),
            last_move=np.zeros((SHAPE_ROWS, 2)),
            random_state=new_random_state(),
        )
        found = Shapes(starts.copy(), np.empty(len(starts)))
        improve_shapes = self._improver(workspace, soil, lane)
        improve_shapes(found, 0, 0.0)  # With no moves, this just finds each FS.

        for number, this_round in enumerate(_ROUNDS):
            count = max(round(this_round.shapes * np.sqrt(effort)), 1)
            moves = int(this_round.moves * np.sqrt(effort))
            step = _FIRST_STEP / _STEP_DIVISOR**number
            found = found.lowest_first()
            if this_round.apart is not None:
                found = found.take(_distinct_first(found.shapes, count, this_round.apart))
            improve_shapes(found.take(slice(count)), moves, step)

        found = found.lowest_first()
        notes = workspace.trials.notes
        return FreeSearchResult(found.shapes, found.fs, int(notes[REJECTED]), float(notes[UNSOLVED_FS]))

    def _improver(
        self, workspace: SearchWorkspace, soil: SolverSoil, lane: int
    ) -> Callable[[Shapes, int, float], None]:
        """``improve`` in this realization, as a function of its last three arguments."""
        return lambda found, moves, step: _improve(self._problem, workspace, soil, lane, found, moves, step)


def _distinct_first(shapes: Array, count: int, apart: float) -> Array:
    """An order that starts with so many shapes that differ from all before them, by a share of their width."""
    ends_and_middle = shapes[:, [0, CORNERS // 2, LAST]].reshape(len(shapes), -1)
    is_distinct = np.ones(len(shapes), bool)
    first: list[int] = []
    while len(first) < count and is_distinct.any():
        chosen = int(is_distinct.argmax())
        first.append(chosen)
        width = shapes[chosen, LAST, X] - shapes[chosen, 0, X]
        is_distinct &= np.abs(ends_and_middle - ends_and_middle[chosen]).max(axis=1) > apart * width
    return np.append(first, np.setdiff1d(np.arange(len(shapes)), first))


@kernel
def _improve(
    problem: FreeSearchProblem,
    workspace: SearchWorkspace,
    soil: TileStack,
    lane: int,
    found: Shapes,
    moves: int,
    step: float,
) -> None:
    improve(problem, workspace, Realization(soil, lane, problem.weighted), found, moves, step)


@inline
def improve(
    problem: FreeSearchProblem,
    workspace: SearchWorkspace,
    realization: Realization,
    found: Shapes,
    moves: int,
    step: float,
) -> None:
    """Each shape takes the moves that lower its FS, and repeats them while they do. Its FS is then filled in."""
    trial = workspace.trial_shape
    notes = workspace.trials.notes
    for j in range(len(found.fs)):
        shape = found.shapes[j]
        best_fs = trial_fs(problem, workspace.trials, realization, shape, np.inf)
        notes[BEST_SHEAR_RATIO] = notes[LAST_SHEAR_RATIO]
        can_improve = 0 < best_fs < np.inf
        repeats = False
        for move in range(moves if can_improve else 0):
            _start_trial(workspace, shape, repeats)
            if not repeats:
                scale = step * (_OPENING_STEP - move / moves)
                move_at_random(trial, scale, problem.slope.strips, problem.shape_limits.ground, workspace.random_state)
            fs = trial_fs(problem, workspace.trials, realization, trial, best_fs)
            repeats = fs < best_fs * (1 - _REPEAT_GAIN)
            if fs < best_fs * NO_WORSE:
                best_fs = fs
                notes[BEST_SHEAR_RATIO] = notes[LAST_SHEAR_RATIO]
                _accept_trial(workspace, shape)
        found.fs[j] = best_fs


@inline
def _start_trial(workspace: SearchWorkspace, shape: Reals2D, repeats: bool) -> None:
    """Make the trial a copy of the shape, with the last move made again if it ``repeats``."""
    for i in range(SHAPE_ROWS):
        for axis in range(2):
            change = _REPEAT_GROWTH * workspace.last_move[i, axis] if repeats else 0.0
            workspace.trial_shape[i, axis] = shape[i, axis] + change


@inline
def _accept_trial(workspace: SearchWorkspace, shape: Reals2D) -> None:
    for i in range(SHAPE_ROWS):
        for axis in range(2):
            workspace.last_move[i, axis] = workspace.trial_shape[i, axis] - shape[i, axis]
            shape[i, axis] = workspace.trial_shape[i, axis]
