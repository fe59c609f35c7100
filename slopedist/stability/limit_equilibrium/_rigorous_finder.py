"""The lowest FS by a rigorous method over a fixed set of surfaces, for a tile of realizations.

Bishop's critical circle gives a first FS. Circles whose Bishop bound is well above it are passed over.
The others take Newton steps in all lanes at once, and only those that may still be lowest are solved.

A set of lanes is a mask, as in _finder.py.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import SliceArrays, Slices
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import below, broadcast, first_lane, greater, lesser, load, save, where
from slopedist.kernels._tiles import new_tile
from slopedist.stability.limit_equilibrium._bounds import ScreeningBounds
from slopedist.stability.limit_equilibrium._coarse_bound import coarse_bound
from slopedist.stability.limit_equilibrium._finder import (
    CriticalSurfaceFinder,
    FinderWorkspace,
    LowestSurfaces,
    mark_lanes_without_minimum,
)
from slopedist.stability.limit_equilibrium._realization import Realization
from slopedist.stability.limit_equilibrium._rigorous import (
    NEAR_POLE,
    RigorousSolutions,
    solve_all_rigorously,
    solve_rigorously,
)
from slopedist.stability.limit_equilibrium._rigorous_equilibrium import imbalance, newton_step
from slopedist.stability.limit_equilibrium._screening import finely_under, first_lanes, mobilize, prepare_coarse_bounds

# A circle is passed over if its resistance by Bishop's method exceeds its driving force times a margin.
_MARGIN = 1.06  # by how much the resistance may fall to the rigorous method's, beyond what it does in the mean soil
_MARGIN_WITHOUT_FRICTION = 1.0001  # the two methods then agree
_FEWEST_SCREENED = 20  # of fewer surfaces, none is passed over by its bound
_MANY_SLICES = 150
_ENDLESS_MARGIN = 1e20  # which float32 can still multiply

# What is assumed for a surface with no admissible solution.
_USUAL_FS_RATIO = 1.05  # in the mean soil: Bishop's FS over the rigorous one
_USUAL_SHEAR_RATIO = 0.3  # in the mean soil: lambda
SCREENING_FS = 1.25  # for Bishop's critical circle: the others are screened at this multiple of its FS

# Newton's steps in all lanes at once.
_STEPS = 3
_LONGEST_FS_STEP = 0.5  # as a share of F
_LONGEST_RATIO_STEP = 0.3
_LONGEST_TRUSTED_STEP = 0.5  # in either; a lane that asks for more is solved in full
# The error that is allowed for in F after a step, as a share of F.
_ERROR_PER_FS_STEP = 0.15
_ERROR_PER_SQUARED_RATIO_STEP = 0.2
_LEAST_ERROR = 1e-4


class UnsolvedSurfaces(NamedTuple):
    """For each lane, what had no admissible solution."""

    rejected: Integers1D  # how many surfaces
    surface: Integers1D  # the one that is critical by the simplified method
    fs: Reals1D  # its FS by that method; infinite if it does have a solution


class Estimate(NamedTuple):
    """Of one surface's root, in all lanes."""

    fs: Any
    shear_ratio: Any
    error: Any  # that is allowed for in F, as a share of it
    is_doubtful: int  # the lanes in which it may be further off


class RigorousWorkspace(NamedTuple):
    simplified: FinderWorkspace
    fs_to_beat: Tile  # (1)


class _RigorousScreen(NamedTuple):
    bounds: ScreeningBounds  # on the simplified method's resistance
    margin: Reals1D  # (surface)
    shear_ratio: Reals1D  # (surface): lambda in the mean soil, from which the steps start


class FinderOfRoots(Protocol):
    """Finds the critical one of some surfaces by a rigorous method, as RigorousFinder does."""

    def workspace(self) -> Any: ...

    def __call__(self, soil: Any, workspace: Any, fs: Array, surface: Array, /) -> UnsolvedSurfaces: ...


class RigorousFinder:
    """As CriticalSurfaceFinder, for the surfaces that have an admissible solution by a rigorous method."""

    def __init__(self, slices: Slices, mean: Array, likely: int, zone: Array, weighted: bool) -> None:
        self._simplified = CriticalSurfaceFinder(slices, mean, likely, zone, weighted)
        bounds = self._simplified.bounds
        at_means = solve_all_rigorously(slices, mean, lane=0)
        self._screen = _RigorousScreen(
            bounds=bounds,
            margin=margins(at_means, has_friction=bounds.reach > 0),
            shear_ratio=first_shear_ratios(at_means),
        )

    def workspace(self) -> RigorousWorkspace:
        return RigorousWorkspace(self._simplified.workspace(), new_tile(1))

    def __call__(self, soil: Array, workspace: RigorousWorkspace, fs: Array, surface: Array) -> UnsolvedSurfaces:
        """Fill ``fs`` and ``surface`` for their lanes: NaN and -1 where there is no minimum."""
        self._simplified(soil, workspace.simplified, fs, surface)
        unsolved = UnsolvedSurfaces(np.zeros(len(fs), np.int64), surface.copy(), np.full(len(fs), np.inf))
        _find_critical(self._simplified.slices, self._screen, soil, workspace, LowestSurfaces(fs, surface), unsolved)
        return unsolved


def first_shear_ratios(at_means: RigorousSolutions) -> Array:
    return np.nan_to_num(at_means.shear_ratio, nan=_USUAL_SHEAR_RATIO)


def margins(at_means: RigorousSolutions, has_friction: bool) -> Array:
    count = len(at_means.fs)
    if count < _FEWEST_SCREENED:
        return np.full(count, _ENDLESS_MARGIN)
    if not has_friction:
        return np.full(count, _MARGIN_WITHOUT_FRICTION)
    with np.errstate(invalid="ignore"):
        fs_ratio = np.nan_to_num(at_means.simplified_fs / at_means.fs, nan=_USUAL_FS_RATIO)
    return np.asarray(np.minimum(_MARGIN * np.fmax(fs_ratio, 1), _ENDLESS_MARGIN))


@kernel
def _find_critical(
    slices: SliceArrays,
    screen: _RigorousScreen,
    soil: TileStack,
    workspace: RigorousWorkspace,
    lowest: LowestSurfaces,
    unsolved: UnsolvedSurfaces,
) -> None:
    """``lowest`` comes with the simplified method's result, and leaves with the rigorous one."""
    bounds = screen.bounds
    mobilized = workspace.simplified.mobilized
    fs_to_beat = workspace.fs_to_beat
    active = _solve_first(slices, soil, bounds.weighted, lowest, unsolved, fs_to_beat)

    unbounded = not_coarsely_bounded = 0
    for j in range(len(bounds.driving)):
        if j == 0 or j == bounds.likely:  # The likely circles may have brought FS down by much.
            save(mobilized.fs, 0, load(fs_to_beat, 0))
            unbounded = mobilize(bounds, soil, mobilized)
            not_coarsely_bounded = prepare_coarse_bounds(bounds, soil, mobilized)
        resistance = coarse_bound(bounds.coarse, j, mobilized.ratios)
        lanes = active & (below(resistance, bounds.mean_driving[j] * screen.margin[j]) | not_coarsely_bounded)
        if lanes and _is_worth_fine_bound(slices, bounds, j):
            lanes = finely_under(bounds, j, soil, mobilized, screen.margin[j], lanes) | (lanes & unbounded)
        if lanes and bounds.reach > 0:
            all_lanes = Realization(soil, None, bounds.weighted)
            lanes = may_be_lower(slices, j, all_lanes, fs_to_beat, screen.shear_ratio[j], lanes)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            if j == unsolved.surface[lane]:  # That was solved first.
                continue
            fs = solve_rigorously(slices, j, Realization(soil, lane, bounds.weighted)).fs
            note_further(fs, j, lane, lowest, unsolved, fs_to_beat)
    mark_lanes_without_minimum(lowest)


@inline
def _is_worth_fine_bound(slices: SliceArrays, bounds: ScreeningBounds, j: int) -> bool:
    """On small cells, a near circle's coarse bound is so close that the fine one would seldom spare it the steps."""
    has_small_cells = slices.start[j + 1] - slices.start[j] > _MANY_SLICES
    return not (has_small_cells and bounds.coarse.is_near[j] and bounds.reach > 0)


@inline
def _solve_first(
    slices: SliceArrays,
    soil: TileStack,
    weighted: bool,
    lowest: LowestSurfaces,
    unsolved: UnsolvedSurfaces,
    fs_to_beat: Tile,
) -> int:
    """Solve the surface that is critical by the simplified method. Returns the lanes whose FS can still fall."""
    active = first_lanes(len(lowest.fs))
    save(fs_to_beat, 0, 1.0)
    for lane in range(len(lowest.fs)):
        if not lowest.fs[lane] > 0:
            active &= ~(1 << lane)
            continue
        fs = solve_rigorously(slices, lowest.surface[lane], Realization(soil, lane, weighted)).fs
        note_first(fs, lane, lowest, unsolved, fs_to_beat)
    return active


@inline
def note_first(fs: float, lane: int, lowest: LowestSurfaces, unsolved: UnsolvedSurfaces, fs_to_beat: Tile) -> None:
    """Put the rigorous FS of the simplified method's critical surface in the place of that method's."""
    simplified_fs = lowest.fs[lane]
    if fs > 0:
        lowest.fs[lane] = fs
        fs_to_beat[0, lane] = fs
    else:
        lowest.fs[lane] = np.inf
        fs_to_beat[0, lane] = SCREENING_FS * simplified_fs
        unsolved.rejected[lane] = 1
        unsolved.fs[lane] = simplified_fs


@inline
def note_further(
    fs: float, j: int, lane: int, lowest: LowestSurfaces, unsolved: UnsolvedSurfaces, fs_to_beat: Tile
) -> None:
    """Take the rigorous FS of any other surface."""
    if np.isnan(fs):
        unsolved.rejected[lane] += 1
    elif fs < lowest.fs[lane]:
        lowest.fs[lane] = fs
        lowest.surface[lane] = j
        fs_to_beat[0, lane] = fs


@helper
def may_be_lower(
    slices: SliceArrays, j: int, all_lanes: Realization, fs_to_beat: Tile, first_ratio: float, lanes: int
) -> int:
    """Those of these lanes in which surface j's FS is not clearly above the one to beat."""
    fs = load(fs_to_beat, 0)
    shear_ratio = broadcast(first_ratio)
    for _ in range(_STEPS):
        fs, shear_ratio, error, is_doubtful = step_in_lanes(slices, j, all_lanes, fs, shear_ratio)
        lanes &= below(fs * (1.0 - error), load(fs_to_beat, 0)) | is_doubtful
        if not lanes:
            break
    return lanes


@inline
def step_in_lanes(slices: SliceArrays, j: int, all_lanes: Realization, fs: Any, shear_ratio: Any) -> Estimate:
    """One of Newton's steps from this F and lambda. A lane that is near a pole there halves its lambda instead."""
    found = imbalance(slices, j, all_lanes, fs, shear_ratio)
    step = newton_step(found, fs)
    fs_step = _magnitude(step.fs_share)
    ratio_step = _magnitude(step.shear_ratio)
    near_pole = below(found.least_denominator, NEAR_POLE)
    far_from_root = below(_LONGEST_TRUSTED_STEP, ratio_step) | below(_LONGEST_TRUSTED_STEP, fs_step)
    error = fs_step * _ERROR_PER_FS_STEP + ratio_step * ratio_step * _ERROR_PER_SQUARED_RATIO_STEP
    return Estimate(
        fs=where(near_pole, fs, fs / (1.0 - _clipped(step.fs_share, _LONGEST_FS_STEP))),
        shear_ratio=where(near_pole, shear_ratio * 0.5, shear_ratio + _clipped(step.shear_ratio, _LONGEST_RATIO_STEP)),
        error=error + ratio_step * fs_step + _LEAST_ERROR,
        is_doubtful=near_pole | below(step.determinant, 0.0) | far_from_root,
    )


@inline
def _clipped(lanes: Any, limit: float) -> Any:
    return lesser(greater(lanes, -limit), limit)


@inline
def _magnitude(lanes: Any) -> Any:
    return greater(lanes, lanes * -1.0)
