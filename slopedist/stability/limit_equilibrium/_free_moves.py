"""The random moves by which the non-circular search changes a shape.

A move need not leave a slip surface, since ``make_valid`` follows it. The random numbers come from one fixed sequence,
whose state is an array of one integer.
"""

from math import atan, cos, log, pi, sqrt
from typing import Annotated, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile_arrays import GroundLine, StripArrays, ground_point, interval_at, level_in_strip
from slopedist.kernels._arrays import Layout, Reals2D
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium._free_shapes import LAST, STATIONS, X, Y

RandomState = Annotated[Array, Layout("uint64", 1)]

# A uniform number picks the first kind of move that it is under. Above them all, a stretch settles on a boundary.
_SLIDE_LEFT_END = 0.15
_SLIDE_RIGHT_END = 0.3
_PUSH_SQUARELY = 0.6
_PUSH_ANY_WAY = 0.88
_RELOCATE_POINT = 0.93

_ROUNDED_SHARE = 0.6  # of pushes, those that taper as a parabola and not in a straight line
_NEXT_BOUNDARY_SHARE = 0.3  # of settlements, those that go one boundary further down
_ON_BOUNDARY = 1e-8  # of the shape's width: a point that is no further under a boundary is on it
_SETTLING_SLACK = 0.1  # points, by which a stretch that settles is wider on each side than half its reach

# A linear congruential generator, modulo 2**64.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_FRACTION_BITS = 53  # of a float64
_SPARE_BITS = np.uint64(64 - _FRACTION_BITS)
_FRACTIONS = 2.0**_FRACTION_BITS


class _Move(NamedTuple):
    size: float  # a length, of either sign
    centre: int  # the inner point that moves most
    reach: float  # in points, over which the move tapers off


def new_random_state() -> RandomState:
    return np.ones(1, np.uint64)


@helper
def move_at_random(shape: Reals2D, step: float, strips: StripArrays, ground: GroundLine, state: RandomState) -> None:
    """Make one change, to a stretch of any width. ``step`` is its scale, as a share of the shape's width."""
    width = shape[LAST, X] - shape[0, X]
    kind = _uniform(state)
    # The size is a normal number, by Box and Muller's transform, that is scaled down by up to ten.
    size = step * width * sqrt(-2 * log(_uniform(state))) * cos(2 * pi * _uniform(state))
    size *= 10 ** (-_uniform(state))
    centre = _inner_point(state)
    reach = float(LAST) ** _uniform(state)
    move = _Move(size, centre, reach)

    if kind < _SLIDE_RIGHT_END:
        _slide_end(shape, move, ground, 0 if kind < _SLIDE_LEFT_END else 1)
    elif kind < _PUSH_ANY_WAY:
        angle = _square_to(shape, centre) if kind < _PUSH_SQUARELY else pi * _uniform(state)
        _push_stretch(shape, move, angle, _uniform(state) < _ROUNDED_SHARE)
    elif kind < _RELOCATE_POINT:
        _relocate_point(shape, centre, _inner_point(state))
    else:
        _settle_stretch(shape, move, strips, _uniform(state) < _NEXT_BOUNDARY_SHARE)


@inline
def _slide_end(shape: Reals2D, move: _Move, ground: GroundLine, side: int) -> None:
    """The left end (0) or the right (1) slides along the ground, or to a corner of it, and drags its neighbours."""
    station = shape[STATIONS, side] + 2 * move.size
    segment = interval_at(ground.stations, station)
    for corner in (segment, segment + 1):
        if abs(ground.stations[corner] - station) < abs(move.size):
            station = ground.stations[corner]
    shape[STATIONS, side] = station

    end = side * LAST
    target = ground_point(ground, min(max(station, 0.0), ground.stations[-1]))
    dx = target.x - shape[end, X]
    dy = target.y - shape[end, Y]
    for i in range(1, LAST):
        share = max(1 - abs(i - end) / move.reach, 0.0)
        shape[i, X] += share * dx
        shape[i, Y] += share * dy


@inline
def _square_to(shape: Reals2D, i: int) -> float:
    """The angle of the normal to a shape at an inner point."""
    return atan((shape[i + 1, Y] - shape[i - 1, Y]) / (shape[i + 1, X] - shape[i - 1, X])) + pi / 2


@inline
def _push_stretch(shape: Reals2D, move: _Move, angle: float, rounded: bool) -> None:
    """A stretch moves at an angle to the horizontal, its centre most."""
    dx = move.size * cos(angle)
    dy = move.size * cos(angle - pi / 2)
    for i in range(1, LAST):
        to_end = move.centre if i < move.centre else LAST - move.centre
        away = min(abs(i - move.centre) / min(move.reach, float(to_end)), 1.0)
        share = 1 - away * away if rounded else 1 - away
        shape[i, X] += share * dx
        shape[i, Y] += share * dy


@inline
def _relocate_point(shape: Reals2D, old: int, new: int) -> None:
    """A point moves to the middle of another segment, where it may be of more use."""
    for axis in (X, Y):
        for i in range(old, LAST):
            shape[i, axis] = shape[i + 1, axis]
        for i in range(LAST - 1, new, -1):
            shape[i, axis] = shape[i - 1, axis]
        shape[new, axis] = (shape[new - 1, axis] + shape[new, axis]) / 2


@inline
def _settle_stretch(shape: Reals2D, move: _Move, strips: StripArrays, goes_further: bool) -> None:
    """A stretch settles on the bottom of the soil that it is in, or of the next. No other point stays under that."""
    x = shape[move.centre, X]
    level = shape[move.centre, Y] + _ON_BOUNDARY * (shape[LAST, X] - shape[0, X])
    strip = interval_at(strips.edges, x)
    boundaries = strips.boundaries[strip]
    deepest = len(boundaries) - 1
    boundary = 1
    while boundary < deepest and level_in_strip(boundaries[boundary], strips.edges, strip, x) > level:
        boundary += 1
    if goes_further:
        boundary = min(boundary + 1, deepest)

    for i in range(1, LAST):
        floor = level_in_strip(boundaries[boundary], strips.edges, strip, shape[i, X])
        settles = abs(i - move.centre) < move.reach / 2 + _SETTLING_SLACK
        shape[i, Y] = floor if settles else max(shape[i, Y], floor)


@inline
def _inner_point(state: RandomState) -> int:
    return 1 + int(_uniform(state) * (LAST - 1))


@helper
def _uniform(state: RandomState) -> float:
    """The next number between 0 and 1."""
    state[0] = state[0] * _MULTIPLIER + _INCREMENT
    return ((state[0] >> _SPARE_BITS) + 0.5) / _FRACTIONS
