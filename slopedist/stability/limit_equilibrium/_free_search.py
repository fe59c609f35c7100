"""The search for a critical surface of any shape, in one realization.

A surface is a line of CORNERS points from ground to ground. It must be concave upwards, so that the mass
can slide on it and no notch can form, and its ends may not be too steep. Many starts are rated; the best
distinct ones are improved by random moves; and the field is halved until one is left. The moves come from
one fixed sequence, so the result depends on the soil alone.

A rigorous method keeps to surfaces that have an admissible solution. Of the others it notes the lowest FS by
Janbu's corrected method, which shows whether the critical surface may be among them.

In clay, moments can balance with almost no shear between slices on a deep bowl, although the mass must shear to
move on it. Such a root is as low as Janbu's uncorrected FS, which is up to a fifth under plasticity. His
correction is a measure of that shear, so the search steers clear of roots that are well under his corrected FS.
"""

from math import atan, cos, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, ground_point
from slopedist.geometry._limits import LIMITS, Limits, admits
from slopedist.geometry._paths import across, height, strip_at
from slopedist.geometry._slices import AREA, DIRECTION, MASS, SLOPE, TAN, WIDE, cut
from slopedist.kernels._jit import helper, kernel
from slopedist.stability.limit_equilibrium._bishop import solve
from slopedist.stability.limit_equilibrium._blocks import CORNERS, HEAD_SLOPE, TOE_SLOPE
from slopedist.stability.limit_equilibrium._equations import SPENCER, janbu_correction, write_equations
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._rigorous import balance, is_admissible, newton

_KINK = 1.2  # the sharpest corner, in radians
_ROUNDS = ((7, 150), (3, 300), (2, 450), (1, 1000))  # so many shapes, with so many moves each
_ALLOWANCE = 0.7  # trials keep clear of the limits on a root, so that they still have one with more slices
LEAST_OF_JANBU = 0.97  # a root under this share of the corrected FS has too little shear between its slices
_PENALTY = 3.0  # on that shortfall: enough to keep the search out, and smooth enough for it to follow the edge
_NO_WORSE = 1 + 2e-6  # a move is taken if FS grows by less, so that a shape can drift along a level valley
_REJECTED, _UNSOLVED_FS, _RATIO, _TRIED = range(4)
_TRIAL, _SHIFT = range(2)

_PROBLEM = f"Tuple(({SLOPE}, Tuple((f8[:, ::1], f8[::1], f8)), i8, i8, b1, {LIMITS}, f8[:, ::1]))"
_WORK = "Tuple((f8[::1], f8[::1], Tuple((f8[:, ::1], i8[::1], f8[:, ::1], u4[::1])), f8[:, :, ::1], f8[::1], u8[::1]))"


class Found(NamedTuple):
    """A shape is ``(CORNERS + 1, 2)``: its points, and last the stations of its two ends."""

    shapes: Array  # the starts, the best of them improved, lowest first
    fs: Array  # infinite for a shape that is no slip surface, or has no admissible solution
    rejected: int  # trials that have none
    unsolved_fs: float  # the lowest of those, by Janbu's corrected method

    @property
    def lowest_lines(self) -> Array:
        return np.asarray(self.shapes[:2][np.isfinite(self.fs[:2]), :CORNERS])


class FreeSearch:
    def __init__(self, method: Method, limits: Limits, weighted: bool) -> None:
        slope, profile = method.slope, method.slope.profile
        self._breaks = slope.most_breaks(CORNERS, 2)
        self._rows = self._breaks + method.slices
        self._problem = (
            *slope.packed,
            (profile.ground, profile.stations, profile.finest),
            method.number,
            method.slices,
            weighted,
            limits.packed(slope.loads.crack_depth),
            limits.stations(profile, slope.loads.crack_depth),
        )

    def __call__(self, soil: Array, lane: int, shapes: Array, effort: float = 1) -> Found:
        shapes, fs = shapes.copy(), np.empty(len(shapes))
        slices = (
            np.zeros((1, MASS)),
            np.zeros(2, np.int64),
            np.empty((self._rows, WIDE)),
            np.empty(self._rows, np.uint32),
        )
        notes = np.array([0, np.inf, 0, 0])
        work = np.empty(self._breaks), np.empty(5), slices, np.zeros((2, CORNERS + 1, 2)), notes, np.ones(1, np.uint64)
        _improve(self._problem, work, soil, lane, shapes, fs, 0, 0.0)
        for turn, (count, moves) in enumerate(_ROUNDS):
            count, order = max(round(count * np.sqrt(effort)), 1), np.argsort(fs, kind="stable")
            shapes, fs = shapes[order], fs[order]
            if turn < 2:
                order = _distinct_first(shapes, count, 0.06 if not turn else 0.02)
                shapes, fs = shapes[order], fs[order]
            moves, step = int(moves * np.sqrt(effort)), 0.04 / 1.6**turn
            _improve(self._problem, work, soil, lane, shapes[:count], fs[:count], moves, step)
        order = np.argsort(fs, kind="stable")
        return Found(shapes[order], fs[order], int(notes[_REJECTED]), float(notes[_UNSOLVED_FS]))


def _distinct_first(shapes: Array, count: int, apart: float) -> Array:
    """An order that starts with so many shapes that differ from all before them, by a share of their span."""
    marks, free = shapes[:, [0, CORNERS // 2, CORNERS - 1]].reshape(len(shapes), -1), np.ones(len(shapes), bool)
    first: list[int] = []
    while len(first) < count and free.any():
        first.append(int(free.argmax()))
        free &= np.abs(marks - marks[first[-1]]).max(axis=1) > apart * (marks[first[-1], 4] - marks[first[-1], 0])
    return np.append(first, np.setdiff1d(np.arange(len(shapes)), first))


@helper
def _uniform(state: Array) -> float:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((state[0] >> np.uint64(11)) + 0.5) / 2.0**53


@helper
def _confine(ends: Array, allowed: Array) -> None:
    """Move two stations to the nearest of which one may be a head and the other a toe."""
    left, right, nearest = ends[0], ends[1], np.inf
    for way in range(2):
        a = min(max(left, allowed[way, 0]), allowed[way, 1])
        b = min(max(right, allowed[1 - way, 0]), allowed[1 - way, 1])
        if abs(a - left) + abs(b - right) < nearest:
            ends[0], ends[1] = a, b
            nearest = abs(a - left) + abs(b - right)


@helper
def _mend(problem: tuple, shape: Array) -> bool:
    """Put a shape's ends on the ground, and its points over the base and on their lower hull. False if it
    still is no slip surface."""
    (ground, stations, shortest), last = problem[3], CORNERS - 1
    _, _, _, (floor, _), _ = problem[7]
    _confine(shape[CORNERS], problem[8])
    first, shape[0, 0], shape[0, 1] = ground_point(ground, stations, shape[CORNERS, 0])
    final, shape[last, 0], shape[last, 1] = ground_point(ground, stations, shape[CORNERS, 1])
    span = shape[last, 0] - shape[0, 0]
    if not span > shortest:
        return False
    for i in range(1, last):
        shape[i, 0] = min(max(shape[i, 0], shape[i - 1, 0] + 0.004 * span), shape[last, 0] - 0.004 * span * (last - i))
        shape[i, 1] = max(shape[i, 1], floor, 0.0)
    i, before = 0, np.nan
    while i < last:
        ahead, slope = i + 1, np.inf
        for k in range(i + 1, CORNERS):
            if shape[k, 1] - shape[i, 1] < slope * (shape[k, 0] - shape[i, 0]):
                ahead, slope = k, (shape[k, 1] - shape[i, 1]) / (shape[k, 0] - shape[i, 0])
        for k in range(i + 1, ahead):
            shape[k, 1] = shape[i, 1] + slope * (shape[k, 0] - shape[i, 0])
        if abs(slope) > HEAD_SLOPE or (slope - before > 1 and atan(slope) - atan(before) > _KINK):
            return False
        i, before = ahead, slope
    for corner in range(first + 1, final + 1):
        if height(shape[0], shape[:CORNERS], ground[corner, 0]) > ground[corner, 1] + 1e-9 * span:
            return False
    return True


@helper
def _rate(problem: tuple, work: tuple, soil: Array, lane: int, shape: Array, count: int, best: float) -> float:
    """A shape's FS, or infinity. A finite ``best`` is the FS of a shape much like it."""
    section, cells, weights, _, method, _, weighted, limits, _ = problem
    breaks, arc, slices, _, notes, _ = work
    masses, start, table, element = slices
    if not _mend(problem, shape):
        return np.inf
    left, right, last = shape[0, 0], shape[CORNERS - 1, 0], CORNERS - 1
    arc[CENTER_X], arc[CENTER_Y] = (left + right) / 2, max(shape[0, 1], shape[last, 1]) + (right - left) / 2
    arc[RADIUS], arc[LEFT], arc[RIGHT] = right - left, left, right
    mass = masses[0]
    start[1] = size = cut(section, cells, weights, count, breaks, arc, shape[:CORNERS], 0.0, mass, table, element)
    steep_toe = table[size - 1 if mass[DIRECTION] > 0 else 0, TAN] < -TOE_SLOPE
    if steep_toe or mass[AREA] < 1e-4 * (right - left) ** 2 or not admits(limits, arc, mass):
        return np.inf
    correction = janbu_correction(table[:size], element[:size], soil, lane)
    write_equations(method, np.bool_(True), mass, table[:size], element[:size], soil, lane)
    if method < SPENCER:
        fs = solve(slices, 0, soil, lane, weighted, np.inf)
        return np.inf if np.isnan(fs) else fs

    fs, ratio, tension = best, notes[_RATIO], 0.0
    if best == np.inf:
        fs, ratio, simple = balance(slices, 0, soil, lane, weighted)
        if fs == simple:  # a plane, or a mass with no strength or no drive
            notes[_TRIED] = ratio
            return fs
    if fs > 0:
        fs, ratio, tension = newton(slices, 0, soil, lane, weighted, fs, ratio, 2e-3)
    admissible = fs > 0 and is_admissible(ratio, tension, _ALLOWANCE)
    if admissible and fs > best * _NO_WORSE:
        return fs
    ceiling = np.inf if admissible else notes[_UNSOLVED_FS] / correction
    by_janbu = correction * solve(slices, 0, soil, lane, weighted, ceiling)
    if admissible:
        notes[_TRIED] = ratio
        return fs + _PENALTY * max(LEAST_OF_JANBU * by_janbu - fs, 0.0)
    notes[_REJECTED] += 1
    if by_janbu < notes[_UNSOLVED_FS]:
        notes[_UNSOLVED_FS] = by_janbu
    return np.inf


@helper
def _move(problem: tuple, shape: Array, step: float, state: Array) -> None:
    """One random change, to a stretch of any width."""
    edges, bounds, last = problem[0][0], problem[0][1], CORNERS - 1
    span, kind = shape[last, 0] - shape[0, 0], _uniform(state)
    size = step * span * sqrt(-2 * log(_uniform(state))) * cos(2 * pi * _uniform(state)) * 10 ** (-_uniform(state))
    centre, reach = 1 + int(_uniform(state) * (last - 1)), float(last) ** _uniform(state)
    if kind < 0.3:  # an end slides along the ground, or to a corner of it, and drags its neighbours
        (ground, stations, _), side = problem[3], 0 if kind < 0.15 else 1
        station = shape[CORNERS, side] + 2 * size
        corner, _, _ = ground_point(ground, stations, station)
        for k in (corner, corner + 1):
            station = stations[k] if abs(stations[k] - station) < abs(size) else station
        _, x, y = ground_point(ground, stations, min(max(station, 0.0), stations[-1]))
        dx, dy, shape[CORNERS, side] = x - shape[side * last, 0], y - shape[side * last, 1], station
        for i in range(1, last):
            share = max(1 - abs(i - side * last) / reach, 0.0)
            shape[i, 0], shape[i, 1] = shape[i, 0] + share * dx, shape[i, 1] + share * dy
    elif kind < 0.88:  # a stretch moves: square to itself, or in any direction
        angle = atan((shape[centre + 1, 1] - shape[centre - 1, 1]) / (shape[centre + 1, 0] - shape[centre - 1, 0]))
        angle = angle + pi / 2 if kind < 0.6 else pi * _uniform(state)
        dx, dy, rounded = size * cos(angle), size * cos(angle - pi / 2), _uniform(state) < 0.6
        for i in range(1, last):
            away = min(abs(i - centre) / min(reach, float(centre if i < centre else last - centre)), 1.0)
            share = 1 - away * away if rounded else 1 - away
            shape[i, 0], shape[i, 1] = shape[i, 0] + share * dx, shape[i, 1] + share * dy
    elif kind < 0.93:  # a point moves to the middle of another segment, where it may be of more use
        for i in range(centre, last):
            shape[i, 0], shape[i, 1] = shape[i + 1, 0], shape[i + 1, 1]
        gap = 1 + int(_uniform(state) * (last - 1))
        for i in range(last - 1, gap, -1):
            shape[i, 0], shape[i, 1] = shape[i - 1, 0], shape[i - 1, 1]
        shape[gap, 0], shape[gap, 1] = (shape[gap - 1, 0] + shape[gap, 0]) / 2, (shape[gap - 1, 1] + shape[gap, 1]) / 2
    else:  # a stretch settles on the bottom of the soil that it is in, or of the next
        strip, band = strip_at(edges, shape[centre, 0]), 1
        while (
            band < bounds.shape[1] - 1
            and across(bounds[strip, band], edges, strip, shape[centre, 0]) > shape[centre, 1] + 1e-8 * span
        ):
            band += 1
        band = min(band + (_uniform(state) < 0.3), bounds.shape[1] - 1)
        for i in range(1, last):
            floor = across(bounds[strip, band], edges, strip, shape[i, 0])
            shape[i, 1] = floor if abs(i - centre) < reach / 2 + 0.1 else max(shape[i, 1], floor)


@kernel(f"void({_PROBLEM}, {_WORK}, f4[:, :, ::1], i8, f8[:, :, ::1], f8[::1], i8, f8)")
def _improve(
    problem: tuple, work: tuple, soil: Array, lane: int, shapes: Array, fs: Array, moves: int, step: float
) -> None:
    """Each shape takes the moves that lower its FS, and repeats them while they do. Trials are cut into fewer
    slices than the result."""
    trial, shift, state, slices = work[3][_TRIAL], work[3][_SHIFT], work[5], problem[5]
    notes = work[4]
    for j in range(len(shapes)):
        shape, again, few = shapes[j], False, max(slices // 4, 4)
        best = _rate(problem, work, soil, lane, shape, few, np.inf)
        notes[_RATIO] = notes[_TRIED]
        for turn in range(moves if 0 < best < np.inf else 0):
            for i in range(CORNERS + 1):
                for axis in range(2):
                    trial[i, axis] = shape[i, axis] + (1.5 * shift[i, axis] if again else 0.0)
            if not again:
                _move(problem, trial, step * (1.5 - turn / moves), state)
            found = _rate(problem, work, soil, lane, trial, few, best)
            again = found < best * (1 - 2e-5)
            if found < best * _NO_WORSE:
                best, notes[_RATIO] = found, notes[_TRIED]
                for i in range(CORNERS + 1):
                    for axis in range(2):
                        shift[i, axis], shape[i, axis] = trial[i, axis] - shape[i, axis], trial[i, axis]
        fs[j] = best
