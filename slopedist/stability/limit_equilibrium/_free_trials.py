"""The FS by which the non-circular search judges a shape.

A rigorous method keeps to surfaces that have an admissible solution. Of the others it notes the lowest FS by
Janbu's corrected method, which shows whether the critical surface may be among them.

In clay, moments can balance with almost no shear between slices on a deep bowl, although the mass must shear to
move on it. Such a root is as low as Janbu's uncorrected FS, which is up to a fifth under plasticity. His
correction is a measure of that shear, so the search steers clear of roots that are well under his corrected FS.
"""

from typing import NamedTuple

import numpy as np

from slopedist.geometry._arcs import ARC_COLUMNS, CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._limits import Limits, admits
from slopedist.geometry._paths import SlipSurface
from slopedist.geometry._slices import AREA, DIRECTION, MASS_COLUMNS, TAN_ALPHA, SliceArrays
from slopedist.geometry._slicing import SlicingBuffers, cut
from slopedist.geometry._slope import SlopeArrays
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import by_class, helper, inline
from slopedist.stability.limit_equilibrium._bishop import solve
from slopedist.stability.limit_equilibrium._blocks import CORNERS, TOE_SLOPE
from slopedist.stability.limit_equilibrium._equations import FIRST_RIGOROUS, janbu_correction, write_equations
from slopedist.stability.limit_equilibrium._free_shapes import LAST, ShapeLimits, X, Y, make_valid
from slopedist.stability.limit_equilibrium._realization import Realization
from slopedist.stability.limit_equilibrium._rigorous import Root, is_admissible, newton, solve_rigorously

LEAST_OF_JANBU = 0.97  # a root under this share of the corrected FS has too little shear between its slices
NO_WORSE = 1 + 2e-6  # a move is taken if FS grows by less, so that a shape can drift along a level valley

_PENALTY = (
    3.0  # on a shortfall from LEAST_OF_JANBU: enough to keep the search out, and smooth enough to follow the edge
)
_ALLOWANCE = 0.7  # trials keep clear of the limits on a root, so that they still have one with more slices
_TOLERANCE = 2e-3  # on the last of Newton's steps for a trial, as a share of F
_LEAST_AREA = 1e-4  # of a sliding mass, over the square of its width

# What a search notes as it goes.
REJECTED = 0  # how many trials had no admissible solution
UNSOLVED_FS = 1  # the lowest of those, by Janbu's corrected method
BEST_SHEAR_RATIO = 2  # lambda on the shape that is being improved, from which its trials start
LAST_SHEAR_RATIO = 3  # lambda on the last trial that may have been an improvement
_NOTES = 4


class FreeSearchProblem(NamedTuple):
    slope: SlopeArrays
    limits: Limits
    shape_limits: ShapeLimits
    method: int  # in METHODS
    slices: int  # the least number that a trial is cut into
    weighted: bool  # whether the soil's weight is uncertain


class TrialWorkspace(NamedTuple):
    arc: Reals1D
    breaks: Reals1D
    slices: SliceArrays  # of one surface
    notes: Reals1D


def new_trial_workspace(breaks: int, least_slices: int, columns: int) -> TrialWorkspace:
    rows = breaks + least_slices
    slices = SliceArrays(
        masses=np.zeros((1, MASS_COLUMNS)),
        start=np.zeros(2, np.int64),
        table=np.empty((rows, columns)),
        element=np.empty(rows, np.uint32),
    )
    notes = np.zeros(_NOTES)
    notes[UNSOLVED_FS] = np.inf
    return TrialWorkspace(np.empty(ARC_COLUMNS), np.empty(breaks), slices, notes)


@helper
def trial_fs(
    problem: FreeSearchProblem, workspace: TrialWorkspace, realization: Realization, shape: Reals2D, best_fs: float
) -> float:
    """Make a shape valid, and return its FS; infinity if it is no slip surface, or has no admissible solution.

    A finite ``best_fs`` is that of a shape much like it.
    """
    if not make_valid(shape, problem.shape_limits):
        return np.inf
    slices = workspace.slices
    j = np.int64(0)  # This is the only surface. For a literal, numba would compile the solvers once more.
    _write_pivot(workspace.arc, shape)
    surface = SlipSurface(workspace.arc, shape[:CORNERS], problem.slope.strips.base)
    buffers = SlicingBuffers(workspace.breaks, slices.table, slices.element)
    slices.start[j + 1] = cut(problem.slope, surface, problem.slices, 0.0, slices.masses[j], buffers)
    if not (_can_slide(slices, shape) and admits(problem.limits, surface.arc, slices.masses[j])):
        return np.inf
    return fs_of_cut_trial(problem, workspace, realization, best_fs)


@by_class
def fs_of_cut_trial(
    problem: FreeSearchProblem, workspace: TrialWorkspace, realization: Realization, best_fs: float
) -> float:
    """As ``trial_fs``, once the workspace holds the slices."""
    slices = workspace.slices
    j = np.int64(0)
    correction = janbu_correction(slices, j, realization.soil, realization.lane)
    write_equations(slices, j, problem.method, np.bool_(True), correction)
    if problem.method >= FIRST_RIGOROUS:
        return rigorous_trial_fs(slices, j, realization, correction, best_fs, workspace.notes)
    fs = solve(slices, j, realization, np.inf)
    return np.inf if np.isnan(fs) else fs


@inline
def _write_pivot(arc: Reals1D, shape: Reals2D) -> None:
    """As ``pivots``, for one shape."""
    width = shape[LAST, X] - shape[0, X]
    arc[CENTER_X] = (shape[0, X] + shape[LAST, X]) / 2
    arc[CENTER_Y] = max(shape[0, Y], shape[LAST, Y]) + width / 2
    arc[RADIUS] = width
    arc[LEFT] = shape[0, X]
    arc[RIGHT] = shape[LAST, X]


@inline
def _can_slide(slices: SliceArrays, shape: Reals2D) -> bool:
    """Whether the one mass in these slices has some area, and a toe that is not too steep."""
    mass_row = slices.masses[0]
    width = shape[LAST, X] - shape[0, X]
    toe = slices.start[1] - 1 if mass_row[DIRECTION] > 0 else 0
    has_steep_toe = slices.table[toe, TAN_ALPHA] < -TOE_SLOPE
    is_sliver = mass_row[AREA] < _LEAST_AREA * width**2
    return not (has_steep_toe or is_sliver)


@inline
def rigorous_trial_fs(
    slices: SliceArrays, j: int, realization: Realization, correction: float, best_fs: float, notes: Reals1D
) -> float:
    """As ``trial_fs``, with a penalty on a root that is too far under Janbu's corrected FS."""
    root = Root(best_fs, notes[BEST_SHEAR_RATIO], 0.0)
    if best_fs == np.inf:
        first = solve_rigorously(slices, j, realization)
        if first.fs == first.simplified_fs:  # It is a plane, or a mass with no strength or nothing to drive it.
            notes[LAST_SHEAR_RATIO] = first.shear_ratio
            return first.fs
        root = Root(first.fs, first.shear_ratio, 0.0)
    if root.fs > 0:
        root = newton(slices, j, realization, root.fs, root.shear_ratio, _TOLERANCE)

    if not is_admissible(root, _ALLOWANCE):
        notes[REJECTED] += 1
        by_janbu = correction * solve(slices, j, realization, notes[UNSOLVED_FS] / correction)
        if by_janbu < notes[UNSOLVED_FS]:
            notes[UNSOLVED_FS] = by_janbu
        return np.inf
    if root.fs > best_fs * NO_WORSE:
        return root.fs
    notes[LAST_SHEAR_RATIO] = root.shear_ratio
    by_janbu = correction * solve(slices, j, realization, np.inf)
    return root.fs + _PENALTY * max(LEAST_OF_JANBU * by_janbu - root.fs, 0.0)
