"""The terms of the supports that a surface crosses.

A line of reinforcement pulls towards its part that lies outside the mass. It counts only where that is against the
sliding, since it cannot push. A pile counts where its top is in the mass, and pushes back square to itself.
"""

from math import hypot
from typing import NamedTuple

from slopedist.geometry._slices import SECANT_ALPHA, TAN_ALPHA
from slopedist.geometry._slope import SlopeArrays
from slopedist.geometry._supports import HEAD, TIP, Supports
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium.general._tables import SUPPORT, Tables
from slopedist.stability.limit_equilibrium.general._terms import (
    CutSurface,
    Point,
    Term,
    add_term,
    force_at,
    ground_over,
    left_end,
    right_end,
)
from slopedist.stability.supports._forces import position_along


class _Axis(NamedTuple):
    """The straight line of a support."""

    support: int
    head: Point
    along: Point  # the unit vector to its tip
    up: Point  # that which is square to it, and does not point down
    length: float


@helper
def add_crossings(slope: SlopeArrays, supports: Supports, surface: CutSurface, tables: Tables, count: int) -> int:
    """The mass's underside is followed from left to right, with the tension crack at its head."""
    last = len(surface.rows) - 1
    left = left_end(surface, 0)
    right = right_end(surface, last)
    first_point = ground_over(slope, surface, 0, left.x) if surface.direction > 0 else left
    last_point = right if surface.direction > 0 else ground_over(slope, surface, last, right.x)
    for support in range(len(supports.ends)):
        axis = _axis_of(supports, support)
        start = first_point
        was_above = _is_above(axis, start, surface)
        for corner in range(last + 3):
            end = left if corner == 0 else (right_end(surface, corner - 1) if corner <= last + 1 else last_point)
            if _is_above(axis, end, surface) != was_above:
                was_above = not was_above
                count = _add_crossing(supports, surface, axis, start, end, min(max(corner - 1, 0), last), tables, count)
            start = end
    return count


@inline
def _axis_of(supports: Supports, support: int) -> _Axis:
    ends = supports.ends[support]
    run = ends[TIP, 0] - ends[HEAD, 0]
    rise = ends[TIP, 1] - ends[HEAD, 1]
    length = hypot(run, rise)
    along = Point(run / length, rise / length)
    up = Point(-along.y, along.x) if along.x >= 0 else Point(along.y, -along.x)
    return _Axis(support, Point(ends[HEAD, 0], ends[HEAD, 1]), along, up, length)


@inline
def _height_over(axis: _Axis, point: Point) -> float:
    return (point.x - axis.head.x) * axis.up.x + (point.y - axis.head.y) * axis.up.y


@inline
def _is_above(axis: _Axis, point: Point, surface: CutSurface) -> bool:
    """A surface that runs along a sheet slides on top of it."""
    return _height_over(axis, point) > -surface.round_off


@helper
def _add_crossing(
    supports: Supports, surface: CutSurface, axis: _Axis, start: Point, end: Point, i: int, tables: Tables, count: int
) -> int:
    """The axis, or its extension, passes between these two points of slice i."""
    part = min(max(_height_over(axis, start) / (_height_over(axis, start) - _height_over(axis, end)), 0.0), 1.0)
    point = Point(start.x + part * (end.x - start.x), start.y + part * (end.y - start.y))
    share = ((point.x - axis.head.x) * axis.along.x + (point.y - axis.head.y) * axis.along.y) / axis.length
    if not 0 <= share <= 1:
        return count

    # The mass lies to the left of the way in which its underside is followed.
    tip_is_outside = axis.along.x * (end.y - start.y) - axis.along.y * (end.x - start.x) > 0
    force = axis.along if tip_is_outside else Point(-axis.along.x, -axis.along.y)
    if supports.is_pile[axis.support]:
        if not tip_is_outside:
            return count
        force = axis.up if axis.up.x * surface.direction < 0 else Point(-axis.up.x, -axis.up.y)
    elif force.x * surface.direction > 0:
        return count
    elif supports.is_tangent[axis.support]:
        cosine = 1 / surface.rows[i, SECANT_ALPHA]
        force = Point(-surface.direction * cosine, surface.rows[i, TAN_ALPHA] * cosine)

    term = Term(i, SUPPORT, axis.support, position_along(share, supports.free_share[axis.support]), 0.0)
    return add_term(tables, count, surface, term, force_at(surface, point, -force.y, force.x))
