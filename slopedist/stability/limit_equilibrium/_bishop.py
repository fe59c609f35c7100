"""Bishop's simplified method on one circle, in float64.

Moment equilibrium gives FS as the root of

    resistance(F) = sum (c l + N tan phi) / (F + tan phi tan alpha) = driving moment / radius,

with l a slice's base length and N its effective vertical force over cos alpha, at least zero. The
denominator is F m_alpha / cos alpha. At a steep toe it can pass through zero, where the slice would
resist without limit; it is held at FLOOR times F or more. The resistance then falls steadily with F,
so there is one root.
"""

from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import (
    COHESION_SCALE,
    COHESION_SHIFT,
    DRIVE,
    FRICTION_SCALE,
    LENGTH,
    PUSH,
    SOIL,
    SWAY,
    TAN,
    TOTAL_DRIVE,
    WATER,
    Slices,
)
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import smaller, value
from slopedist.stability._soil_tile import COHESION, FRICTION, RISE, WEIGHT

FLOOR = 0.2

SLICES = "Tuple((f8[:, ::1], i8[::1], f8[:, ::1], u4[::1]))"


def unpack(slices: Slices) -> tuple[Array, Array, Array, Array]:
    """The arrays of the kernels' ``SLICES`` argument."""
    return slices.masses, slices.start, slices.table, slices.element


def solve_all(slices: Slices, soil: Array, lane: int = 0, count: int | None = None) -> Array:
    """FS on every surface, or on the first ``count``; infinite where nothing drives it."""
    fs = np.empty(count or len(slices))
    _solve_all(unpack(slices), soil, lane, fs)
    return np.where(slices.driven[: len(fs)], fs, np.inf)


def small_m_alpha(slices: Slices, soil: Array, lane: int, fs: float) -> bool:
    """As ``has_small_m_alpha``, for the first surface."""
    return bool(_small_m_alpha(unpack(slices), soil, lane, fs))


@inline
def strength(slices: tuple, i: int, soil: Array, lane: Any) -> tuple[Any, Any]:
    """The cohesion and tan phi on a slice's base. For one lane, or for all if ``lane`` is None."""
    _, _, table, element = slices
    cohesion = value(soil, COHESION, element[i], lane) * table[i, COHESION_SCALE] + table[i, COHESION_SHIFT]
    friction = value(soil, FRICTION, element[i], lane) * table[i, FRICTION_SCALE]
    return cohesion - smaller(cohesion, 0.0), friction


@helper
def _resistance(slices: tuple, j: int, soil: Array, lane: int, weighted: bool, fs: float) -> tuple[float, float]:
    """The resistance at a trial FS, and how fast it falls."""
    _, start, table, element = slices
    total = fall = 0.0
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        e = element[i]
        cohesion, friction = strength(slices, i, soil, lane)
        weight = np.float64(soil[WEIGHT, e, np.uint64(lane)]) if weighted else 1.0
        normal = max(table[i, SOIL] * weight + table[i, WATER], 0.0)
        denominator = fs + friction * table[i, TAN]
        inverse = 1 / max(denominator, FLOOR * fs)
        term = (cohesion * table[i, LENGTH] + normal * friction) * inverse
        total += term
        fall += term * (inverse if denominator > FLOOR * fs else FLOOR * inverse)
    return total, fall


@helper
def solve(slices: tuple, j: int, soil: Array, lane: int, weighted: bool, ceiling: float) -> float:
    """FS on surface j if that is under the ceiling, else the ceiling. NaN if it cannot be found."""
    masses, start, table, element = slices
    drive = masses[j, TOTAL_DRIVE]
    if weighted:
        drive = masses[j, PUSH]
        for i in range(start[j], start[j + 1]):
            drive += table[i, DRIVE] * soil[WEIGHT, element[i], lane] + table[i, SWAY] * soil[RISE, element[i], lane]
    if drive <= 0:
        return ceiling
    fs, low, high = ceiling if ceiling < np.inf else 1.0, 0.0, np.inf
    for _ in range(200):
        total, fall = _resistance(slices, j, soil, lane, weighted, fs)
        if not total < np.inf:
            return np.nan
        if total >= drive and fs == ceiling:
            return ceiling
        if total == 0 or high < 1e-9:  # no strength, or too little at any FS
            return 0.0
        low, high = (fs, high) if total > drive else (low, fs)
        step = total * (total - drive) / (drive * fall)  # Newton on 1 / resistance, which is nearly straight
        if abs(step) < 1e-6 * fs:
            return fs + step
        fs = fs + step if low < fs + step < high else (low + high) / 2
    return np.nan


@helper
def has_small_m_alpha(slices: tuple, j: int, soil: Array, lane: int, fs: float) -> bool:
    """Whether m_alpha is under 0.2 at the toe, where Whitman and Bailey advise against the method."""
    _, start, table, _ = slices
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        tan = table[i, TAN]
        if tan < 0:
            _, friction = strength(slices, i, soil, lane)
            if friction > 0 and fs + friction * tan < FLOOR * fs * np.sqrt(1 + tan * tan):
                return True
    return False


@kernel(f"b1({SLICES}, f4[:, :, ::1], i8, f8)")
def _small_m_alpha(slices: tuple, soil: Array, lane: int, fs: float) -> bool:
    return has_small_m_alpha(slices, 0, soil, lane, fs)


@kernel(f"void({SLICES}, f4[:, :, ::1], i8, f8[::1])")
def _solve_all(slices: tuple, soil: Array, lane: int, fs: Array) -> None:
    for j in range(len(fs)):
        fs[j] = solve(slices, j, soil, lane, np.bool_(True), np.inf)
