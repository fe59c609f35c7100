"""Lower bounds on Bishop's resistance, at one FS, that need no division for each slice.

The symbols are those of _bishop.py. Let t = tan phi and k = tan alpha, and give each element the typical k of the
likely circles through it, k0 >= 0. With the mobilized strengths c' = c / (F + t k0) and s = t / (F + t k0), found once
per element, a slice resists

    (c' l + s N) / u,   u = 1 + (k - k0) s.

1/u is convex, so it lies above its tangent at the s of the mean soil: 1/u >= p + q s. What the tangent
loses is the square of a product of two small differences, and nothing for phi = 0. Slices in one
element share their coefficients. A surface whose bound reaches its driving force has FS >= F.

A depth trend scales a slice's c and t, which scales its l, N and k instead. It may also shift c. The shift
resists like a cohesion whose c' is the shift times (1 - k0 s) / F.

This is the fine bound, which has an entry for each element. _coarse_bound.py has a cheaper one that comes first.

The coefficients are worked out here, once for all realizations, and _screening.py applies them to a tile. So the bounds
repeat what _realization.py says, and hold only under two assumptions, to which general/_bounds.py brings other slopes:

- The strength envelope is straight: c and t do not depend on N.
- Loads and pore pressures are certain. Only the soil's weight may vary, and the forces are proportional to it.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import (
    BASE_LENGTH,
    COHESION_SCALE,
    COHESION_SHIFT,
    DRIVING_FIXED,
    DRIVING_FROM_WEIGHT,
    FRICTION_SCALE,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SEISMIC_MOMENT,
    TAN_ALPHA,
    TOTAL_DRIVING,
    SliceArrays,
    Slices,
)
from slopedist.kernels._arrays import Indices1D, Integers1D, Reals1D, Singles1D, Singles2D
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium._coarse_bound import CoarseBounds, coarse_bounds, no_coarse_bounds
from slopedist.stability.limit_equilibrium._facets import MeanSoil

# The columns of the fine bound, each named for what it multiplies.
ON_C = 0  # c'
ON_S = 1
ON_C_S = 2
ON_S_S = 3
_PLAIN_COLUMNS = 4

# With uncertain weights it has these too. R is the soil's WEIGHT_RATIO.
ON_R_S = 4
ON_R_S_S = 5
DRIVING_ON_R = 6
DRIVING_ON_RISE = 7
_WEIGHT_COLUMNS = 4

# With shifts it ends in these, whose sum is divided by F.
SHIFT_ON_ONE = -3
SHIFT_ON_S = -2
SHIFT_ON_S_S = -1
_SHIFT_COLUMNS = 3

# The columns of Bounds.elements.
TYPICAL_TAN_ALPHA = 0  # k0
LEAST_WEIGHT = 1  # the least WEIGHT_RATIO for which the fine bound holds

_FRICTION_REACH = 8.0  # the bounds hold while t / F is within this multiple of its largest mean
_LIGHTEST = 0.75  # and while the soil weighs at least this share of its mean, where water could float it
_UNLIKELY_SHARE = 1e-3  # how much a slice of an unlikely circle counts towards k0, beside one of a likely circle
_UNLIKELY_STRIDE = 7  # one such slice in so many stands for them all
_STEEPEST_TYPICAL = 1.3  # radians: the largest angle for k0
_HEADROOM = 1.25  # the coarse bound tells resistances apart up to this multiple of the driving force
_TINY = 1e-300  # keeps a divisor from zero


class SparseRows(NamedTuple):
    """The coefficients of a bound, with a row of entries for each surface."""

    start: Integers1D  # (surface + 1): where its entries start
    indices: Indices1D  # (entry): what it applies to
    coefficients: Singles2D  # (entry, column)


class ScreeningBounds(NamedTuple):
    fine: SparseRows  # indexed by element
    coarse: CoarseBounds
    mean_driving: Singles1D  # (surface): what drives it in the mean soil
    driving: Singles1D  # (surface): what drives it; with uncertain weights only the fixed part
    sensitivity: Singles1D  # (surface): the relative change in FS per relative change in resistance, at the means
    elements: Singles2D  # (element, column)
    likely: int  # the bounds are tightest for so many of the first surfaces
    mean_fs: float  # and for the mean soil at this FS
    reach: float  # the largest t / F for which they hold; 0 for soil without friction
    weighted: bool  # whether the fine bound has the columns for uncertain weights
    shifted: bool  # and those for shifts
    shaken: bool  # whether DRIVING_ON_RISE is there, and not all zero


class _SliceBound(NamedTuple):
    """One slice's terms, scaled for depth trends, and its tangent p + q s."""

    length: float  # l
    normal_from_weight: float
    normal_fixed: float
    normal: float  # at the mean weight, and at least zero
    p: float
    q: float


def build_bounds(
    slices: Slices,
    mean: Array,
    mean_fs: float,
    likely: int,
    zone: Array | None,
    weighted: bool,
    reach: float | None = None,
    headroom: float = _HEADROOM,
) -> ScreeningBounds:
    """Bounds that are tightest for the first ``likely`` surfaces, in the soil ``mean`` ``(row, element)``.

    Without the ``zone`` of each element there is no coarse bound.
    """
    cohesion = mean[COHESION].astype(float)
    tan_phi = mean[TAN_PHI].astype(float)
    typical = _typical_tan_alpha(slices, likely, len(cohesion))
    denominator = mean_fs + tan_phi * typical
    mean_soil = MeanSoil(c=cohesion / denominator, s=tan_phi / denominator, typical_tan_alpha=typical)

    if zone is None:
        coarse = no_coarse_bounds(len(slices))
    else:
        coarse = coarse_bounds(slices, mean_soil, zone, weighted, headroom)

    shifted = bool(slices.table[:, COHESION_SHIFT].any())
    fine_columns = _PLAIN_COLUMNS + (_WEIGHT_COLUMNS if weighted else 0) + (_SHIFT_COLUMNS if shifted else 0)
    bounds = ScreeningBounds(
        fine=_empty_rows(slices, fine_columns),
        coarse=coarse,
        mean_driving=slices.masses[:, TOTAL_DRIVING].astype(np.float32),
        driving=slices.masses[:, DRIVING_FIXED if weighted else TOTAL_DRIVING].astype(np.float32),
        sensitivity=np.zeros(len(slices), np.float32),
        elements=np.column_stack([typical, np.zeros_like(typical)]).astype(np.float32),
        likely=likely,
        mean_fs=mean_fs,
        reach=float(_FRICTION_REACH * tan_phi.max() / mean_fs) if reach is None else reach,
        weighted=weighted,
        shifted=shifted,
        shaken=weighted and bool(slices.table[:, SEISMIC_MOMENT].any()),
    )
    _add_slices(slices.arrays, mean_soil, bounds, np.full(len(cohesion), -1))
    return bounds._replace(fine=_trimmed(bounds.fine))


def _typical_tan_alpha(slices: Slices, likely: int, elements: int) -> Array:
    """k0: from the mean inclination of the bases in each element, by their lengths."""
    of_likely = slices.start[likely]
    taken = np.r_[:of_likely, of_likely : len(slices.table) : _UNLIKELY_STRIDE]
    element = slices.element[taken]
    share = slices.table[taken, BASE_LENGTH]
    share[of_likely:] *= _UNLIKELY_SHARE * _UNLIKELY_STRIDE
    angle_sum = np.bincount(element, share * np.arctan(slices.table[taken, TAN_ALPHA]), elements)
    angle = angle_sum / (np.bincount(element, share, elements) + _TINY)
    # The coefficients must be for the very float32 value that the screening uses.
    return np.tan(np.clip(angle, 0, _STEEPEST_TYPICAL)).astype(np.float32).astype(float)


def _empty_rows(slices: Slices, columns: int) -> SparseRows:
    """With room for an entry for every slice."""
    room = len(slices.table)
    start = np.zeros(len(slices) + 1, np.int64)
    return SparseRows(start, np.empty(room, np.uint32), np.empty((room, columns), np.float32))


def _trimmed(rows: SparseRows) -> SparseRows:
    used = rows.start[-1]
    return SparseRows(rows.start, rows.indices[:used].copy(), rows.coefficients[:used].copy())


@kernel
def _add_slices(slices: SliceArrays, mean: MeanSoil, bounds: ScreeningBounds, latest_entries: Integers1D) -> None:
    """Fill the fine bound, the sensitivities and the least weights. The last argument is room for each element."""
    for j in range(len(slices.masses)):
        bounds.fine.start[j + 1] = bounds.fine.start[j]
        resistance = fall = _TINY
        for i in range(slices.start[j], slices.start[j + 1]):
            row = slices.table[i]
            element = np.int64(slices.element[i])
            typical = mean.typical_tan_alpha[element]
            s = mean.s[element]
            own = _slice_bound(row, typical, s, bounds.reach)
            fine = bounds.fine.coefficients[_entry(bounds.fine, j, element, latest_entries)]
            least_weight = _add_to_fine(fine, bounds, row, own, typical)
            bounds.elements[element, LEAST_WEIGHT] = max(bounds.elements[element, LEAST_WEIGHT], least_weight)

            strength = mean.c[element] * own.length + s * own.normal
            tangent = own.p + own.q * s
            resistance += strength * tangent
            fall += strength * tangent**2 * (1 - s * typical)
        bounds.sensitivity[j] = resistance / fall


@inline
def _slice_bound(row: Reals1D, typical_tan_alpha: float, mean_s: float, reach: float) -> _SliceBound:
    length = row[BASE_LENGTH] * row[COHESION_SCALE]
    from_weight = row[NORMAL_FROM_WEIGHT] * row[FRICTION_SCALE]
    fixed = row[NORMAL_FIXED] * row[FRICTION_SCALE]
    p, q = _tangent(row[TAN_ALPHA] * row[FRICTION_SCALE], typical_tan_alpha, mean_s, reach)
    return _SliceBound(length, from_weight, fixed, max(from_weight + fixed, 0.0), p, q)


@helper
def _tangent(k: float, k0: float, mean_s: float, reach: float) -> tuple[float, float]:
    """p and q. At the toe the tangent must also respect LEAST_M_ALPHA, for every t / F within reach."""
    u = 1 + (k - k0) * mean_s
    if k < 0:
        if -k * reach > 1 / LEAST_M_ALPHA - 1:
            return 1.0, 0.0
        u = max(u, LEAST_M_ALPHA * (1 + np.sqrt(max(1 - (1 + k * reach) / LEAST_M_ALPHA, 1.0))))
    return (2 * u - 1) / u**2, (k0 - k) / u**2


@inline
def _add_to_fine(entry: Singles1D, bounds: ScreeningBounds, row: Reals1D, own: _SliceBound, k0: float) -> float:
    """Add a slice to its element's entry. Returns the least WEIGHT_RATIO for which the slice's terms hold."""
    least_weight = 0.0
    normal_fixed = own.normal
    if bounds.weighted:
        normal_from_weight = own.normal_from_weight
        normal_fixed = own.normal_fixed
        may_float = normal_from_weight <= 0 or normal_from_weight * _LIGHTEST + normal_fixed < 0
        if may_float:  # It is then given no friction.
            normal_from_weight = normal_fixed = 0.0
        elif normal_fixed < 0:
            least_weight = -normal_fixed / normal_from_weight
        entry[ON_R_S] += normal_from_weight * own.p
        entry[ON_R_S_S] += normal_from_weight * own.q
        entry[DRIVING_ON_R] += row[DRIVING_FROM_WEIGHT]
        entry[DRIVING_ON_RISE] += row[SEISMIC_MOMENT]
    if bounds.shifted:
        shift = row[BASE_LENGTH] * row[COHESION_SHIFT]
        entry[SHIFT_ON_ONE] += shift * own.p
        entry[SHIFT_ON_S] += shift * (own.q - k0 * own.p)
        entry[SHIFT_ON_S_S] -= shift * k0 * own.q
    entry[ON_C] += own.length * own.p
    entry[ON_S] += normal_fixed * own.p
    entry[ON_C_S] += own.length * own.q
    entry[ON_S_S] += normal_fixed * own.q
    return least_weight


@inline
def _entry(rows: SparseRows, j: int, index: int, latest: Integers1D) -> int:
    """The entry for an index in surface j's row, which is the last so far. A new one starts at zero."""
    if latest[index] < rows.start[j]:
        new = rows.start[j + 1]
        rows.start[j + 1] += 1
        latest[index] = new
        rows.indices[new] = index
        for column in range(rows.coefficients.shape[1]):
            rows.coefficients[new, column] = 0
    return latest[index]
