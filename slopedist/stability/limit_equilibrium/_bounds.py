"""Lower bounds on Bishop's resistance, at one FS, that need no division for each slice.

Let t = tan phi and k = tan alpha, and give each element the typical k of the likely circles through it,
k0 >= 0. With c' = c / (F + t k0) and s = t / (F + t k0), found once per element, a slice resists

    (c' l + s N) / u,   u = 1 + (k - k0) s.

1/u is convex, so it lies above its tangent at the s of the mean soil: 1/u >= p + q s. What the tangent
loses is the square of a product of two small differences, and nothing for phi = 0. Slices in one
element share their coefficients. A surface whose bound reaches its driving force has FS >= F.

A depth trend scales a slice's c and t, which scales its l, N and k instead. It may also shift c. The shift
resists like a cohesion whose c' is the shift times (1 - k0 s) / F.

The fine bound has an entry per element. The coarse one has an entry per pool of neighbouring elements,
and gives each pool the weakest strength ratio and the least favourable s found in it.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import (
    COHESION_SCALE,
    COHESION_SHIFT,
    DRIVE,
    FRICTION_SCALE,
    LENGTH,
    SOIL,
    SWAY,
    TAN,
    WATER,
    Slices,
)
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability._soil_tile import COHESION, FRICTION
from slopedist.stability.limit_equilibrium._bishop import FLOOR, SLICES, unpack

_REACH = 8.0  # the bounds hold while t / F is within this multiple of its largest mean
_LIGHTEST = 0.75  # and the soil weighs at least this share of its mean, where water could float it

INCLINE, MEAN_S, LIGHTEST, RATIO = range(4)
"""An element's k0; its s in the mean soil; the least weight for which the bounds hold; and four numbers
a, b, c, d such that its strength over the mean soil's is at least min(a c' + b s, c c' + d s)."""

_TERMS, _WEIGHT_TERMS, _SHIFT_TERMS = 4, 4, 3  # columns of the fine form

FORM = "Tuple((i8[::1], u4[::1], f4[:, ::1]))"
BOUNDS = f"Tuple(({FORM}, {FORM}, i8[::1], f4[:, ::1], f4[::1], f8, f8))"


class Bounds(NamedTuple):
    """A form is sparse rows, one per surface: where each starts, indices, and coefficients.

    The fine one has coefficients on c', s, c' s and s s. With uncertain weights r it has them also on r s and r s s,
    and in the drive on r and its rise. With shifts it ends in those on 1 / F, s / F and s s / F.
    """

    fine: tuple
    coarse: tuple  # on a pool's weakest ratio, and on that times s - mean s; two indices per pool
    pool: Array  # (element); -1 where no surface passes
    elements: Array  # (element, 7)
    gain: Array  # (surface): the relative change in FS per relative change in resistance, at the means
    fs: float
    reach: float  # the largest t / F for which the bounds hold; 0 for soil without friction


def build_bounds(slices: Slices, mean: Array, fs: float, likely: int, pool: Array, weighted: bool) -> Bounds:
    """Bounds that are tightest for the first ``likely`` surfaces, in the soil ``mean`` with FS ``fs``."""
    cohesion, friction, count = mean[COHESION].astype(float), mean[FRICTION].astype(float), len(pool)
    share = slices.table[:, LENGTH].copy()
    share[slices.start[likely] :] *= 1e-3
    angle = np.bincount(slices.element, share * np.arctan(slices.table[:, TAN]), count)
    incline = np.tan(np.clip(angle / (np.bincount(slices.element, share, count) + 1e-300), 0, 1.3))
    incline = incline.astype(np.float32).astype(float)
    c, s = (strength / (fs + friction * incline) for strength in (cohesion, friction))
    reach = _REACH * friction.max() / fs

    stress, lightest = np.tile([np.inf, -np.inf], (count, 1)), np.zeros(count)
    gain, size = np.zeros(len(slices), np.float32), len(slices.table)
    shifted = bool(slices.table[:, COHESION_SHIFT].any())
    fine, coarse = (
        (np.zeros(len(slices) + 1, np.int64), np.empty(size, np.uint32), np.empty((size, width), np.float32))
        for width in (_TERMS + weighted * _WEIGHT_TERMS + shifted * _SHIFT_TERMS, 2)
    )
    slots = np.full((2, 2 * count), -1)
    _merge(unpack(slices), (c, s, incline), reach, pool, slots, fine, coarse, stress, lightest, gain)
    fine, coarse = ((start, i[: start[-1]].copy(), w[: start[-1]].copy()) for start, i, w in (fine, coarse))
    crossed = np.isfinite(stress[:, 0])
    stress[~crossed] = 1
    strength = np.where(crossed[:, None], c[:, None] + stress * s[:, None], 1)
    ratio = np.stack([1 / strength, stress / strength], axis=2).reshape(-1, 4)
    elements = np.column_stack([incline, s, lightest, ratio]).astype(np.float32)
    return Bounds(fine, coarse, np.where(crossed, pool, -1), elements, gain, fs, reach)


@inline
def is_weighted(fine: tuple) -> bool:
    return fine[2].shape[1] >= _TERMS + _WEIGHT_TERMS


@inline
def is_shifted(fine: tuple) -> bool:
    return fine[2].shape[1] in (_TERMS + _SHIFT_TERMS, _TERMS + _WEIGHT_TERMS + _SHIFT_TERMS)


@helper
def _tangent(k: float, incline: float, s: float, reach: float) -> tuple[float, float]:
    """p and q. At the toe the tangent must also respect the FLOOR, for every t / F within reach."""
    u = 1 + (k - incline) * s
    if k < 0:
        if -k * reach > 1 / FLOOR - 1:
            return 1.0, 0.0
        u = max(u, FLOOR * (1 + np.sqrt(max(1 - (1 + k * reach) / FLOOR, 1.0))))
    return (2 * u - 1) / u**2, (incline - k) / u**2


@inline
def _entry(form: tuple, j: int, slots: Array, index: int) -> int:
    """The place of an index in surface j's row, which is the last so far."""
    start, indices, coefficients = form
    if slots[index] < start[j]:
        slots[index] = start[j + 1]
        indices[slots[index]] = index
        for column in range(coefficients.shape[1]):
            coefficients[slots[index], column] = 0
        start[j + 1] += 1
    return slots[index]


@kernel(f"void({SLICES}, UniTuple(f8[::1], 3), f8, i8[::1], i8[:, ::1], {FORM}, {FORM}, f8[:, ::1], f8[::1], f4[::1])")
def _merge(
    slices: tuple, mean: tuple, reach: float, pool: Array, slots: Array, fine: tuple, coarse: tuple, stress: Array,
    lightest: Array, gain: Array,
) -> None:  # fmt: skip
    _, start, table, element = slices
    c, s, incline = mean
    fine_slots, coarse_slots = slots[0], slots[1]
    for j in range(len(start) - 1):
        fine[0][j + 1], coarse[0][j + 1] = fine[0][j], coarse[0][j]
        total = fall = 1e-300
        for i in range(start[j], start[j + 1]):
            e = np.int64(element[i])
            length = table[i, LENGTH] * table[i, COHESION_SCALE]
            soil = table[i, SOIL] * table[i, FRICTION_SCALE]
            water = table[i, WATER] * table[i, FRICTION_SCALE]
            p, q = _tangent(table[i, TAN] * table[i, FRICTION_SCALE], incline[e], s[e], reach)
            normal = fixed = max(soil + water, 0.0)
            row = fine[2][_entry(fine, j, fine_slots, e)]
            if is_shifted(fine):
                shift = table[i, LENGTH] * table[i, COHESION_SHIFT]
                row[-3] += shift * p
                row[-2] += shift * (q - incline[e] * p)
                row[-1] -= shift * incline[e] * q
            if is_weighted(fine):
                if soil <= 0 or soil * _LIGHTEST + water < 0:
                    soil = water = 0.0
                elif water < 0:
                    lightest[e] = max(lightest[e], -water / soil)
                fixed = water
                row[4] += soil * p
                row[5] += soil * q
                row[6] += table[i, DRIVE]
                row[7] += table[i, SWAY]
            row[0] += length * p
            row[1] += fixed * p
            row[2] += length * q
            row[3] += fixed * q
            strength, at_mean = c[e] * length + s[e] * normal, p + q * s[e]
            if strength > 1e-20 * length:
                stress[e, 0], stress[e, 1] = min(stress[e, 0], normal / length), max(stress[e, 1], normal / length)
                row = coarse[2][_entry(coarse, j, coarse_slots, 2 * pool[e] + (1 if q * reach > 0 else 0))]
                row[0] += strength * at_mean
                row[1] += strength * q
                total += strength * at_mean
                fall += strength * at_mean**2 * (1 - s[e] * incline[e])
        gain[j] = total / fall
