"""Spencer's and Morgenstern and Price's methods: the F and lambda that balance both forces and moments.

Newton's method solves the two equations of _rigorous_equilibrium.py together, from the simplified method's FS. If that
fails, a scan over lambda looks for other starts. In names, lambda is the shear ratio.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import IS_CIRCLE, LENGTH_OVER_COS, TAN_ALPHA, SliceArrays, Slices
from slopedist.kernels._arrays import Reals1D, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA, solve
from slopedist.stability.limit_equilibrium._realization import Realization, base_strength
from slopedist.stability.limit_equilibrium._rigorous_equilibrium import Imbalance, imbalance, newton_step

# Which roots are admissible.
_LEAST_RATIO = -1.0  # lambda
_MOST_RATIO = 3.0
_REVERSED_RATIO = -0.02  # a lambda under this turns the shear between slices against the way that they move
_MOST_TENSION = 0.25  # the tension between slices, summed along the mass, over the compression
_IMMATERIAL = 0.01  # a root that is this close to the simplified method's FS owes nothing to that shear
_SAME_TANGENT = 1e-9  # of the inclination or the friction angle, for the bases of a uniform plane

# Newton's method.
_FIRST_RATIO = 0.8  # lambda starts at this share of the surface's mean tan alpha
_MOST_ITERATIONS = 25
_TOLERANCE = 1e-5  # on the last step, as a share of F
_LOOSER_ON_RATIO = 10  # times the tolerance, on the last step in lambda
_LONGEST_FS_STEP = 0.5  # as a share of F
_LONGEST_RATIO_STEP = 0.4
NEAR_POLE = LEAST_M_ALPHA / 4  # from a point with a denominator under this, it goes half way back
_FIRST_RETREAT = 4  # if the start is such a point, "back" is to this multiple of its F, with lambda at zero

# The scan.
_SCAN_STEP = 1 / 8  # in lambda
_SCAN_ITERATIONS = 12  # for the FS from forces at each lambda
_SCAN_TOLERANCE = 0.01  # on the last of those, as a share of F
_MOST_RISES = 3  # it ends when the moment has moved away from zero so many times in a row
_MOST_FAILED_STEPS = 3  # up to this step it goes on upwards, though forces find no balance
_RESTART = 1.5  # and it then starts again from this multiple of the simplified FS


class Root(NamedTuple):
    """All are NaN if there is none."""

    fs: float
    shear_ratio: float
    tension: float  # between slices, over the compression


class RigorousSolution(NamedTuple):
    fs: float  # NaN if no admissible root is found
    shear_ratio: float
    simplified_fs: float  # by Bishop's method on a circle, and by Janbu's on a line


class RigorousSolutions(NamedTuple):
    """As RigorousSolution, for each surface."""

    fs: Reals1D
    shear_ratio: Reals1D
    simplified_fs: Reals1D


def solve_all_rigorously(slices: Slices, soil: Array, lane: int) -> RigorousSolutions:
    solutions = RigorousSolutions(*np.empty((len(RigorousSolutions._fields), len(slices))))
    _solve_all(slices.arrays, soil, lane, solutions)
    return solutions


@kernel
def _solve_all(slices: SliceArrays, soil: TileStack, lane: int, solutions: RigorousSolutions) -> None:
    realization = Realization(soil, lane, weighted=True)
    for j in range(len(solutions.fs)):
        found = solve_rigorously(slices, j, realization)
        solutions.fs[j] = found.fs
        solutions.shear_ratio[j] = found.shear_ratio
        solutions.simplified_fs[j] = found.simplified_fs


@helper
def solve_rigorously(slices: SliceArrays, j: int, realization: Realization) -> RigorousSolution:
    """F and lambda on surface j. Where the shear between slices does not matter, F is the simplified method's."""
    simplified_fs = solve(slices, j, realization, np.inf)
    simplified = RigorousSolution(simplified_fs, 0.0, simplified_fs)
    if not 0 < simplified_fs < np.inf:
        return simplified
    if slices.masses[j, IS_CIRCLE] and not _has_friction(slices, j, realization):  # Moments alone then decide.
        return simplified

    root = newton(slices, j, realization, simplified_fs, _first_ratio(slices, j), _TOLERANCE)
    if _is_accepted(root, simplified_fs):
        return RigorousSolution(root.fs, root.shear_ratio, simplified_fs)
    for way in (1, -1):
        root = _scan(slices, j, realization, simplified_fs, way)
        if not np.isnan(root.fs):
            return RigorousSolution(root.fs, root.shear_ratio, simplified_fs)
    if _is_uniform_plane(slices, j, realization):  # Forces alone then decide.
        return simplified
    return RigorousSolution(np.nan, 0.0, simplified_fs)


@helper
def newton(
    slices: SliceArrays, j: int, realization: Realization, fs: float, shear_ratio: float, tolerance: float
) -> Root:
    """The root that a start leads to, unless it is false.

    It is false if a denominator is under LEAST_M_ALPHA, or if the FS from forces falls through that from moments as
    lambda grows, where it should rise.
    """
    last_fs = _FIRST_RETREAT * fs
    last_ratio = 0.0
    for _ in range(_MOST_ITERATIONS):
        found = _imbalance(slices, j, realization, fs, shear_ratio)
        if not found.least_denominator > NEAR_POLE:
            fs = (fs + last_fs) / 2
            shear_ratio = (shear_ratio + last_ratio) / 2
            continue
        step = newton_step(found, fs)
        if not abs(step.fs_share) + abs(step.shear_ratio) < np.inf:
            break

        last_fs = fs
        last_ratio = shear_ratio
        damping = 1 / max(1.0, abs(step.shear_ratio) / _LONGEST_RATIO_STEP, abs(step.fs_share) / _LONGEST_FS_STEP)
        fs = fs / (1 - damping * step.fs_share)  # The equations are nearly straight in 1 / F.
        shear_ratio = shear_ratio + damping * step.shear_ratio
        if abs(step.fs_share) < tolerance and abs(step.shear_ratio) < _LOOSER_ON_RATIO * tolerance:
            rises_through = step.determinant > 0 and found.force.by_fs > 0
            in_range = _LEAST_RATIO <= shear_ratio <= _MOST_RATIO
            if found.least_denominator >= LEAST_M_ALPHA and rises_through and in_range:
                return Root(fs, shear_ratio, found.tension)
            break
    return Root(np.nan, np.nan, np.nan)


@helper
def is_admissible(root: Root, allowance: float) -> bool:
    """Whether there is a root, which rests neither on reversed shear nor on tension.

    An ``allowance`` under 1 is stricter.
    """
    has_forward_shear = root.shear_ratio >= _REVERSED_RATIO * allowance
    has_little_tension = root.tension <= _MOST_TENSION * allowance
    return root.fs > 0 and has_forward_shear and has_little_tension


@helper
def _is_accepted(root: Root, simplified_fs: float) -> bool:
    return is_admissible(root, 1.0) or abs(root.fs - simplified_fs) < _IMMATERIAL * simplified_fs


@helper
def _scan(slices: SliceArrays, j: int, realization: Realization, simplified_fs: float, way: int) -> Root:
    """Follow the FS from forces as lambda goes up from zero (``way`` is 1) or down (-1).

    Newton's method is tried wherever the moment changes its sign, and the first root that is accepted is returned.
    """
    fs = simplified_fs
    last_moment = np.nan
    rises = 0
    farthest = _MOST_RATIO if way > 0 else -_LEAST_RATIO
    for index in range(int(farthest / _SCAN_STEP) + 1):
        shear_ratio = way * index * _SCAN_STEP
        fs, moment = _balance_forces(slices, j, realization, fs, shear_ratio)
        if moment * last_moment <= 0:
            for steps_back in (0.5, 0.0, 1.0):
                root = newton(slices, j, realization, fs, shear_ratio - way * steps_back * _SCAN_STEP, _TOLERANCE)
                if _is_accepted(root, simplified_fs):
                    return root

        moves_away = abs(moment) > abs(last_moment) and moment * last_moment > 0
        rises = rises + 1 if moves_away else 0
        if rises == _MOST_RISES:
            break
        if np.isnan(moment):
            if index > _MOST_FAILED_STEPS or way < 0:
                break
            fs = _RESTART * simplified_fs
        last_moment = moment
    return Root(np.nan, np.nan, np.nan)


@inline
def _balance_forces(
    slices: SliceArrays, j: int, realization: Realization, fs: float, shear_ratio: float
) -> tuple[float, float]:
    """Roughly, the F that balances forces at one lambda, and the moment that is then left; that is NaN if none does."""
    for _ in range(_SCAN_ITERATIONS):
        found = _imbalance(slices, j, realization, fs, shear_ratio)
        if not (found.least_denominator > 0 and found.force.by_fs > 0):
            break
        fs_share = -found.force.value / (found.force.by_fs * fs)
        moment = found.moment.value + found.moment.by_fs * fs_share * fs
        fs = fs / (1 - min(max(fs_share, -_LONGEST_FS_STEP), _LONGEST_FS_STEP))
        if abs(fs_share) < _SCAN_TOLERANCE:
            return fs, moment
    return fs, np.nan


@helper
def _imbalance(slices: SliceArrays, j: int, realization: Realization, fs: float, shear_ratio: float) -> Imbalance:
    """One compiled copy for all the callers that work on one lane."""
    return imbalance(slices, j, realization, fs, shear_ratio)


@inline
def _first_ratio(slices: SliceArrays, j: int) -> float:
    """A guess at lambda, from the inclination of the surface's chord."""
    run = fall = 0.0
    for i in range(slices.start[j], slices.start[j + 1]):
        tan_alpha = slices.table[i, TAN_ALPHA]
        width = slices.table[i, LENGTH_OVER_COS] / (1 + tan_alpha**2)
        run += width
        fall += width * tan_alpha
    return min(max(_FIRST_RATIO * fall / run, 0.0), 1.0)


@inline
def _has_friction(slices: SliceArrays, j: int, realization: Realization) -> bool:
    for i in range(slices.start[j], slices.start[j + 1]):
        _, tan_phi = base_strength(slices, i, realization)
        if tan_phi > 0:
            return True
    return False


@inline
def _is_uniform_plane(slices: SliceArrays, j: int, realization: Realization) -> bool:
    """Whether a surface is a plane with one friction angle."""
    first = slices.start[j]
    _, first_tan_phi = base_strength(slices, first, realization)
    for i in range(first, slices.start[j + 1]):
        _, tan_phi = base_strength(slices, i, realization)
        is_parallel = abs(slices.table[i, TAN_ALPHA] - slices.table[first, TAN_ALPHA]) < _SAME_TANGENT
        is_alike = abs(tan_phi - first_tan_phi) < _SAME_TANGENT
        if not (is_parallel and is_alike):
            return False
    return True
