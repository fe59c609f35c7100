"""The search for a critical surface of any shape, in one realization.

A surface is a line of CORNERS points from ground to ground. It must be concave upwards, so that the mass
can slide on it and no notch can form, and its ends may not be too steep. Many starts are rated; the best
distinct ones are improved by random moves; and the field is halved until one is left. The moves come from
one fixed sequence, so the result depends on the soil alone.

The search also follows surfaces that have no admissible solution, by an estimate of their FS. Those are
never the result, but they show when the result cannot be trusted. If they lead, a second search keeps
strictly to surfaces that have one.
"""

from math import atan, cos, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from slopedist._jit import helper, kernel
from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, ground_point
from slopedist.geometry._paths import across, height, strip_at
from slopedist.geometry._slices import DIRECTION, MASS, SLOPE, TAN, WIDE, Slope, cut
from slopedist.stability._bishop import solve
from slopedist.stability._recast import SPENCER, recast
from slopedist.stability._rigorous import balance, nearly, newton

CORNERS = 17
"""A shape is ``(CORNERS + 1, 2)``: its points, and last the stations of its two ends."""

_HEAD, _TOE, _KINK = 5.67, 1.0, 1.2  # the tangents of 80 and 45 degrees; and the sharpest corner, in radians
_ROUNDS = ((7, 150), (3, 300), (2, 450), (1, 1000))  # so many shapes, with so many moves each
_REJECTED, _RIVAL, _LOWEST, _RATIO, _TRIED, _STRICT = range(6)
_TRIAL, _SHIFT, _SOLVED = range(3)

_WORK = "Tuple((f8[::1], f8[::1], Tuple((f8[:, ::1], i8[::1], f8[:, ::1], u4[::1])), f8[:, :, ::1], f8[::1], u8[::1]))"


class Found(NamedTuple):
    shapes: Array  # the starts, the best of them improved, lowest first
    fs: Array
    solved: Array  # the lowest shape that has an admissible solution, if any has
    rejected: int  # trials that have none
    rival: float  # the lowest FS that one of those might have


class FreeSearch:
    def __init__(self, slope: Slope, method: int, slices: int, weighted: bool) -> None:
        profile, self._breaks = slope.profile, slope.most_breaks(CORNERS, 2)
        self._problem = (
            *slope.packed,
            (profile.ground, profile.stations, 0.01 * profile.relief),
            method,
            slices,
            weighted,
        )

    def __call__(self, soil: Array, lane: int, shapes: Array, effort: float = 1) -> Found:
        found, lowest = self._search(soil, lane, shapes, effort, strict=False)
        if not found.rival < 0.995 * lowest:
            return found
        again, _ = self._search(soil, lane, np.vstack([found.solved, shapes]), effort, strict=True)
        return again._replace(rejected=found.rejected + again.rejected, rival=found.rival)

    def _search(self, soil: Array, lane: int, shapes: Array, effort: float, strict: bool) -> tuple[Found, float]:
        rows, shapes, fs = self._breaks + self._problem[5], shapes.copy(), np.empty(len(shapes))
        slices = np.zeros((1, MASS)), np.zeros(2, np.int64), np.empty((rows, WIDE)), np.empty(rows, np.uint32)
        notes = np.array([0, np.inf, np.inf, 0, 0, strict])
        work = np.empty(self._breaks), np.empty(5), slices, np.zeros((3, CORNERS + 1, 2)), notes, np.ones(1, np.uint64)
        _improve(self._problem, work, soil, lane, shapes, fs, 0, 0.0)
        for turn, (count, moves) in enumerate(_ROUNDS * bool(effort)):
            count, order = max(round(count * np.sqrt(effort)), 1), np.argsort(fs, kind="stable")
            shapes, fs = shapes[order], fs[order]
            if turn < 2:
                order = _distinct_first(shapes, count, 0.06 if not turn else 0.02)
                shapes, fs = shapes[order], fs[order]
            _improve(
                self._problem,
                work,
                soil,
                lane,
                shapes[:count],
                fs[:count],
                int(moves * np.sqrt(effort)),
                0.04 / 1.6**turn,
            )
        order = np.argsort(fs, kind="stable")
        solved = work[3][_SOLVED:][: int(notes[_LOWEST] < np.inf)]
        return Found(shapes[order], fs[order], solved, int(notes[_REJECTED]), float(notes[_RIVAL])), float(
            notes[_LOWEST]
        )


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
def _mend(problem: tuple, shape: Array) -> bool:
    """Put a shape's ends on the ground, and its points over the base and on their lower hull. False if it
    still is no slip surface."""
    (ground, stations, shortest), last = problem[3], CORNERS - 1
    shape[CORNERS, 0], shape[CORNERS, 1] = max(shape[CORNERS, 0], 0.0), min(shape[CORNERS, 1], stations[-1])
    first, shape[0, 0], shape[0, 1] = ground_point(ground, stations, shape[CORNERS, 0])
    final, shape[last, 0], shape[last, 1] = ground_point(ground, stations, shape[CORNERS, 1])
    span = shape[last, 0] - shape[0, 0]
    if not span > shortest:
        return False
    for i in range(1, last):
        shape[i, 0] = min(max(shape[i, 0], shape[i - 1, 0] + 0.004 * span), shape[last, 0] - 0.004 * span * (last - i))
        shape[i, 1] = max(shape[i, 1], 0.0)
    i, before = 0, np.nan
    while i < last:
        ahead, slope = i + 1, np.inf
        for k in range(i + 1, CORNERS):
            if shape[k, 1] - shape[i, 1] < slope * (shape[k, 0] - shape[i, 0]):
                ahead, slope = k, (shape[k, 1] - shape[i, 1]) / (shape[k, 0] - shape[i, 0])
        for k in range(i + 1, ahead):
            shape[k, 1] = shape[i, 1] + slope * (shape[k, 0] - shape[i, 0])
        if abs(slope) > _HEAD or (slope - before > 1 and atan(slope) - atan(before) > _KINK):
            return False
        i, before = ahead, slope
    for corner in range(first + 1, final + 1):
        if height(shape[0], shape[:CORNERS], ground[corner, 0]) > ground[corner, 1] + 1e-9 * span:
            return False
    return True


@helper
def _rate(problem: tuple, work: tuple, soil: Array, lane: int, shape: Array, count: int, best: float) -> float:
    """A shape's FS; or an estimate, or infinity. A finite ``best`` is the FS of a shape much like it."""
    section, cells, weights, _, method, _, weighted = problem
    breaks, arc, slices, spare, notes, state = work
    masses, start, table, element = slices
    if not _mend(problem, shape):
        return np.inf
    left, right, last = shape[0, 0], shape[CORNERS - 1, 0], CORNERS - 1
    arc[CENTER_X], arc[CENTER_Y] = (left + right) / 2, max(shape[0, 1], shape[last, 1]) + (right - left) / 2
    arc[RADIUS], arc[LEFT], arc[RIGHT] = right - left, left, right
    start[1] = size = cut(section, cells, weights, count, breaks, arc, shape[:CORNERS], masses[0], table, element)
    if table[size - 1 if masses[0, DIRECTION] > 0 else 0, TAN] < -_TOE or masses[0, 0] < 1e-4 * (right - left) ** 2:
        return np.inf
    recast(method, np.bool_(True), masses[0], table[:size], element[:size], soil, lane)
    if method < SPENCER:
        fs, ratio = solve(slices, 0, soil, lane, weighted, np.inf), 0.0
    elif best < np.inf:
        fs, ratio = newton(slices, 0, soil, lane, weighted, best, notes[_RATIO], 2e-3)
    else:
        fs, ratio, best = balance(slices, 0, soil, lane, weighted)
        notes[_RATIO] = 0.3
    if fs < notes[_LOWEST]:
        notes[_LOWEST] = fs
        _copy(shape, spare[_SOLVED])
    if np.isnan(fs):
        notes[_REJECTED] += 1
        if method < SPENCER or notes[_STRICT]:
            return np.inf
        ratio = min(max(notes[_RATIO] + 0.05 * (_uniform(state) - 0.5), 0.0), 1.5)
        fs = nearly(slices, 0, soil, lane, weighted, best, ratio)
        notes[_RIVAL] = min(notes[_RIVAL], fs)
    notes[_TRIED] = ratio
    return fs


@helper
def _copy(shape: Array, into: Array) -> None:
    for i in range(CORNERS + 1):
        into[i, 0], into[i, 1] = shape[i, 0], shape[i, 1]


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


@kernel(
    f"void(Tuple(({SLOPE}, Tuple((f8[:, ::1], f8[::1], f8)), i8, i8, b1)), {_WORK}, f4[:, :, ::1], i8, f8[:, :, ::1],"
    "f8[::1], i8, f8)"
)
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
            if found < best * (1 + 2e-6):
                best, notes[_RATIO] = found, notes[_TRIED]
                for i in range(CORNERS + 1):
                    for axis in range(2):
                        shift[i, axis], shape[i, axis] = trial[i, axis] - shape[i, axis], trial[i, axis]
        fs[j] = best
