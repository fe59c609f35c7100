"""The terms of open water whose level is uncertain: one for each piece of the mass's outline that it can reach.

They are those loads of geometry/_slice_loads.py that come from a pond, for a depth of 1.
"""

from math import ceil
from typing import NamedTuple

from slopedist.geometry._ground_loads import GroundLoad
from slopedist.geometry._profile_arrays import interval_at, level_in_strip
from slopedist.geometry._slices import BASE_Y, STRIP
from slopedist.geometry._slope import SlopeArrays
from slopedist.geometry._water import SECTION_LINE
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium.general._tables import DRIVING, MOMENT, NORMAL, POND, THRUST, Setting, Tables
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

_NO_FLOOR = -1e30


class _Side(NamedTuple):
    """A straight part of the outline, which is followed from the left."""

    slice: int  # that takes its load
    strip: int  # whose water stands against it
    start: Point
    end: Point
    floor: float  # the level of any water in a crack, under which the pond makes no difference


@helper
def add_ponds(slope: SlopeArrays, setting: Setting, surface: CutSurface, tables: Tables, count: int) -> int:
    edges = slope.strips.edges
    last = len(surface.rows) - 1
    left = left_end(surface, 0)
    top = ground_over(slope, surface, 0, left.x)
    floor = left.y + slope.loads.crack_water if surface.direction > 0 else _NO_FLOOR
    wall = _Side(0, interval_at(edges, left.x - surface.round_off), left, top, floor)
    count = _add_side(slope, setting, surface, wall, tables, count)

    for i in range(last + 1):
        strip = int(surface.rows[i, STRIP])
        base = right_end(surface, i)
        end = ground_over(slope, surface, i, base.x)
        count = _add_side(slope, setting, surface, _Side(i, strip, top, end, _NO_FLOOR), tables, count)
        if i == last:
            floor = base.y + slope.loads.crack_water if surface.direction < 0 else _NO_FLOOR
            wall = _Side(i, interval_at(edges, base.x + surface.round_off), end, base, floor)
            return _add_side(slope, setting, surface, wall, tables, count)

        # A step in the ground belongs to the higher slice, and its water to the lower.
        top = ground_over(slope, surface, i + 1, base.x)
        steps_up = top.y >= end.y
        low_strip = strip if steps_up else int(surface.rows[i + 1, STRIP])
        step = _Side(i + 1 if steps_up else i, low_strip, end, top, _NO_FLOOR)
        count = _add_side(slope, setting, surface, step, tables, count)
        if setting.is_rigorous:
            between = _Side(i, low_strip, base, end if steps_up else top, _NO_FLOOR)
            count = _add_thrust(slope, setting, surface, between, tables, count)
    return count


@inline
def _water_over(slope: SlopeArrays, side: _Side, kind: int, point: Point) -> Term:
    water = slope.strips.water
    level = level_in_strip(water.levels[side.strip, SECTION_LINE], slope.strips.edges, side.strip, point.x)
    response = level_in_strip(water.response[side.strip, SECTION_LINE], slope.strips.edges, side.strip, point.x)
    return Term(side.slice, kind, 0, level - max(point.y, side.floor), response)


@inline
def _can_change(term: Term, setting: Setting) -> bool:
    """Whether the water can stand over a piece, and can move there."""
    return term.response > 0 and term.position + term.response * max(setting.variation.water_rises[-1], 0.0) > 0


@helper
def _add_side(
    slope: SlopeArrays, setting: Setting, surface: CutSurface, side: _Side, tables: Tables, count: int
) -> int:
    run = side.end.x - side.start.x
    rise = side.end.y - side.start.y
    if run + abs(rise) <= surface.round_off:
        return count
    pieces = max(ceil(abs(rise) / setting.piece_height), 1)
    pressure = setting.water_unit_weight / pieces
    for piece in range(pieces):
        share = (piece + 0.5) / pieces
        middle = Point(side.start.x + share * run, side.start.y + share * rise)
        term = _water_over(slope, side, POND, middle)
        if _can_change(term, setting):
            count = add_term(tables, count, surface, term, force_at(surface, middle, pressure * run, pressure * rise))
    return count


@helper
def _add_thrust(
    slope: SlopeArrays, setting: Setting, surface: CutSurface, side: _Side, tables: Tables, count: int
) -> int:
    """The pond's pressure passes between two slices without shear. As a pair, those forces drive nothing."""
    term = _water_over(slope, side, THRUST, side.end)
    if not _can_change(term, setting):
        return count
    thrust = setting.water_unit_weight * (side.end.y - side.start.y)
    new_count = add_term(tables, count, surface, term, GroundLoad(0.0, thrust, 0.0))
    if count < len(tables.terms):
        rise = surface.rows[side.slice + 1, BASE_Y] - surface.rows[side.slice, BASE_Y]
        tables.terms[count, NORMAL] = 0.0
        tables.terms[count, DRIVING] = 0.0
        tables.terms[count, MOMENT] = surface.direction * thrust * rise
    return new_count
