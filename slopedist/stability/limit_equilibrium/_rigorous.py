"""Spencer's and Morgenstern and Price's methods: the F and lambda that balance both forces and moments.

The shear between slices is X = lambda f E. With k = tan alpha, t = tan phi, and the effective loads V
and H on a slice, its own equilibrium carries the thrust E from one side to the other:

    E1 (A + B lambda f1) = E0 (A + B lambda f0) + H A + V B - c l / cos alpha,   A = F + t k,   B = k F - t.

Forces balance when no thrust is left at the far end. Newton's method solves this and the moment together.
"""

from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import CIRCULAR, SIDE_SOIL, SIDE_WATER, SWAY, TAN
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import smaller, value
from slopedist.stability._soil_tile import RISE, WEIGHT
from slopedist.stability.limit_equilibrium._bishop import FLOOR, SLICES, solve, strength
from slopedist.stability.limit_equilibrium._equations import (
    ARM_X,
    ARM_Y,
    COHESIVE,
    DOWN_SOIL,
    DOWN_WATER,
    FIXED_TURN,
    SHAPE,
    TOTAL_TURN,
    TURN,
)

_LEAST, _MOST = -1.0, 3.0  # lambda

_REVERSED = -0.02  # a lambda under this turns the shear between slices against the way that they move
_MOST_TENSION = 0.25  # the tension between slices, summed along the mass, over the compression
_IMMATERIAL = 0.01  # a root that is this close to the simplified method's FS owes nothing to that shear


@inline
def imbalance(slices: tuple, j: int, soil: Array, lane: Any, weighted: bool, fs: Any, ratio: Any) -> tuple:
    """The thrust left over and the moment, each with its derivatives by F and lambda; the least
    denominator, over F; and the tension between slices over the compression. For one lane, or for all if
    ``lane`` is None."""
    masses, start, table, element = slices
    thrust = by_fs = by_ratio = moment_fs = moment_ratio = net_thrust = tension = fs * 0.0
    moment, least = thrust + masses[j, FIXED_TURN if weighted else TOTAL_TURN], thrust + 1e30
    before = table[start[j + 1] - 1, SHAPE]  # the function is the same at both ends
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        row, e = table[i], element[i]
        k, after = row[TAN], row[SHAPE]
        cohesion, t = strength(slices, i, soil, lane)
        cohesive = cohesion * row[COHESIVE]
        if weighted:
            r = value(soil, WEIGHT, e, lane)
            down, side = r * row[DOWN_SOIL] + row[DOWN_WATER], r * row[SIDE_SOIL] + row[SIDE_WATER]
            moment = moment + r * row[TURN] + value(soil, RISE, e, lane) * row[SWAY]
            rate, grip = side + down * k, side * k - down + smaller(down, 0.0) * (1 + k * k)
            rest = fs * rate + t * grip - cohesive
        else:  # friction takes the effective load as at least zero, as in Bishop's method
            load, push = row[DOWN_SOIL] + row[DOWN_WATER], row[SIDE_SOIL] + row[SIDE_WATER]
            rate = thrust * 0.0 + (push + load * k)
            rest = fs * rate + t * (push * k - load + min(load, 0.0) * (1 + k * k)) - cohesive
        a, b = fs + t * k, fs * k - t
        left, right = a + b * ratio * before, a + b * ratio * after
        inverse, least = 1.0 / right, smaller(least, right)
        passed = (thrust * left + rest) * inverse
        change = thrust * before - passed * after
        by_fs = (by_fs * left + thrust - passed + change * ratio * k + rate) * inverse
        by_ratio = (by_ratio * left + change * b) * inverse
        thrust, before, arm = passed, after, ratio * row[ARM_X] + row[ARM_Y]
        moment, moment_fs = moment + thrust * arm, moment_fs + by_fs * arm
        moment_ratio = moment_ratio + by_ratio * arm + thrust * row[ARM_X]
        net_thrust = net_thrust + thrust * row[ARM_X]
        tension = tension - smaller(thrust * row[ARM_X], 0.0)
    tension = tension / (net_thrust + tension + 1e-30)
    return thrust, by_fs, by_ratio, moment, moment_fs, moment_ratio, least / fs, tension


@helper
def _imbalance(slices: tuple, j: int, soil: Array, lane: int, weighted: bool, fs: float, ratio: float) -> tuple:
    return imbalance(slices, j, soil, lane, weighted, fs, ratio)


@helper
def newton(
    slices: tuple, j: int, soil: Array, lane: int, weighted: bool, fs: float, ratio: float, tolerance: float
) -> tuple[float, float, float]:
    """F, lambda and the share of tension from a start, or NaN. A root is false if a denominator is under the FLOOR,
    or if the FS from forces falls through that from moments as lambda grows, where it should rise."""
    good_fs, good_ratio = 4 * fs, 0.0
    for _ in range(25):
        force, force_fs, force_ratio, moment, moment_fs, moment_ratio, least, tension = _imbalance(
            slices, j, soil, lane, weighted, fs, ratio
        )
        if not least > FLOOR / 4:
            fs, ratio = (fs + good_fs) / 2, (ratio + good_ratio) / 2
            continue
        determinant = force_fs * moment_ratio - force_ratio * moment_fs
        step = (moment * force_ratio - force * moment_ratio) / (determinant * fs)
        turn = (force * moment_fs - moment * force_fs) / determinant
        if not abs(step) + abs(turn) < np.inf:
            break
        share = 1 / max(1.0, abs(turn) / 0.4, abs(step) / 0.5)
        good_fs, good_ratio = fs, ratio
        fs, ratio = fs / (1 - share * step), ratio + share * turn  # the equations are nearly straight in 1 / F
        if abs(step) < tolerance and abs(turn) < 10 * tolerance:
            sound = least >= FLOOR and determinant > 0 and force_fs > 0 and _LEAST <= ratio <= _MOST
            return (fs, ratio, tension) if sound else (np.nan, np.nan, np.nan)
    return np.nan, np.nan, np.nan


@helper
def is_admissible(ratio: float, tension: float, allowance: float) -> bool:
    """Whether a root rests neither on reversed shear nor on tension. An ``allowance`` under 1 is stricter."""
    return ratio >= _REVERSED * allowance and tension <= _MOST_TENSION * allowance


@helper
def _stands(fs: float, ratio: float, tension: float, simple: float) -> bool:
    return fs > 0 and (is_admissible(ratio, tension, 1.0) or abs(fs - simple) < _IMMATERIAL * simple)


@helper
def balance(slices: tuple, j: int, soil: Array, lane: int, weighted: bool) -> tuple[float, float, float]:
    """F, lambda, and the simplified method's F. The first is NaN if no admissible root is found."""
    masses, start, table, _ = slices
    simple, frictional, fall, run = solve(slices, j, soil, lane, weighted, np.inf), False, 0.0, 0.0
    first, is_plane = start[j], True  # with one friction angle, where forces alone decide
    for i in range(first, start[j + 1]):
        is_plane &= abs(table[i, TAN] - table[first, TAN]) < 1e-9
        _, friction = strength(slices, i, soil, lane)
        is_plane &= friction == strength(slices, first, soil, lane)[1]
        frictional |= friction > 0
        width = table[i, COHESIVE] / (1 + table[i, TAN] ** 2)
        fall, run = fall + width * table[i, TAN], run + width
    if not 0 < simple < np.inf or (masses[j, CIRCULAR] and not frictional):  # moments alone then decide
        return simple, 0.0, simple
    fs, ratio, tension = newton(slices, j, soil, lane, weighted, simple, min(max(0.8 * fall / run, 0.0), 1.0), 1e-5)
    if _stands(fs, ratio, tension, simple):
        return fs, ratio, simple
    # Follow the FS from forces along lambda, and try again wherever the moment changes its sign.
    for way in (1, -1):
        trial, last, rises = simple, np.nan, 0
        for index in range(int(8 * (_MOST if way > 0 else -_LEAST)) + 1):
            ratio, moment = way * index / 8, np.nan
            for _ in range(12):
                force, force_fs, _, turning, turning_fs, _, least, _ = _imbalance(
                    slices, j, soil, lane, weighted, trial, ratio
                )
                step = -force / (force_fs * trial)
                if not (least > 0 and force_fs > 0):
                    break
                turning, trial = turning + turning_fs * step * trial, trial / (1 - min(max(step, -0.5), 0.5))
                if abs(step) < 0.01:
                    moment = turning
                    break
            if moment * last <= 0:
                for begin in (ratio - way / 16, ratio, ratio - way / 8):
                    fs, found, tension = newton(slices, j, soil, lane, weighted, trial, begin, 1e-5)
                    if _stands(fs, found, tension, simple):
                        return fs, found, simple
            rises = rises + 1 if abs(moment) > abs(last) and moment * last > 0 else 0
            if rises == 3 or (np.isnan(moment) and (index > 3 or way < 0)):
                break
            last, trial = moment, 1.5 * simple if np.isnan(moment) else trial
    return simple if is_plane else np.nan, 0.0, simple


@kernel(f"void({SLICES}, f4[:, :, ::1], i8, f8[:, ::1])")
def balance_all(slices: tuple, soil: Array, lane: int, found: Array) -> None:
    for j in range(len(found)):
        found[j, 0], found[j, 1], found[j, 2] = balance(slices, j, soil, lane, np.bool_(True))
