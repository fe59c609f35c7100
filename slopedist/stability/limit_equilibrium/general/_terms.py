"""Adding terms to a surface that has just been cut, with DETAILED_COLUMNS. _tables.py says what a term is."""

from typing import NamedTuple

from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS
from slopedist.geometry._ground_loads import GroundLoad
from slopedist.geometry._profile_arrays import level_in_strip
from slopedist.geometry._slices import RIGHT_X, RIGHT_Y, STRIP, TAN_ALPHA
from slopedist.geometry._slope import SlopeArrays
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium._equations import Equation, SliceLoad, effect_of_load
from slopedist.stability.limit_equilibrium.general._tables import (
    DRIVING,
    HORIZONTAL,
    KIND,
    MOMENT,
    NORMAL,
    POND,
    POND_RESPONSE,
    POSITION,
    SLICE,
    SOURCE,
    VERTICAL,
    Tables,
)


class CutSurface(NamedTuple):
    rows: Reals2D  # of its slices
    arc: Reals1D
    direction: float  # +1 if it slides to the right, -1 to the left
    round_off: float  # a length that counts as zero
    equation: Equation


class Term(NamedTuple):
    """All but its load."""

    slice: int
    kind: int
    source: int
    position: float  # or the depth of a pond
    response: float


class Point(NamedTuple):
    x: float
    y: float


@inline
def left_end(surface: CutSurface, i: int) -> Point:
    """Of slice i's base."""
    if i:
        return right_end(surface, i - 1)
    row = surface.rows[0]
    fall = surface.direction * row[TAN_ALPHA] * (row[RIGHT_X] - surface.arc[LEFT])
    return Point(surface.arc[LEFT], row[RIGHT_Y] + fall)


@inline
def right_end(surface: CutSurface, i: int) -> Point:
    return Point(surface.rows[i, RIGHT_X], surface.rows[i, RIGHT_Y])


@inline
def ground_over(slope: SlopeArrays, surface: CutSurface, i: int, x: float) -> Point:
    """The top of slice i at an x within it."""
    strip = int(surface.rows[i, STRIP])
    return Point(x, level_in_strip(slope.strips.boundaries[strip, 0], slope.strips.edges, strip, x))


@inline
def force_at(surface: CutSurface, point: Point, down: float, right: float) -> GroundLoad:
    moment = -down * (point.x - surface.arc[CENTER_X]) - right * (point.y - surface.arc[CENTER_Y])
    return GroundLoad(down, right, moment)


@inline
def add_term(tables: Tables, count: int, surface: CutSurface, term: Term, load: GroundLoad) -> int:
    """Write a term after the ``count`` that are there, if there is room. Returns the new count either way."""
    if count >= len(tables.terms):
        return count + 1
    horizontal = surface.direction * load.right
    moment = surface.direction * load.moment / surface.arc[RADIUS]
    applied_horizontal = 0.0 if term.kind == POND else horizontal
    own = SliceLoad(load.down, horizontal, moment, applied_horizontal)
    effect = effect_of_load(surface.rows[term.slice], surface.equation, own)

    keys = tables.term_keys[count]
    keys[SLICE] = term.slice
    keys[KIND] = term.kind
    keys[SOURCE] = term.source
    row = tables.terms[count]
    row[NORMAL] = effect.normal
    row[DRIVING] = effect.driving
    row[VERTICAL] = load.down
    row[HORIZONTAL] = horizontal
    row[MOMENT] = effect.moment
    row[POSITION] = term.position
    row[POND_RESPONSE] = term.response
    return count + 1


@helper
def sort_terms(tables: Tables, first: int, stop: int) -> None:
    """Put one surface's terms in the order of their slices. They come in a few ordered runs, so insertion is quick."""
    for number in range(first + 1, stop):
        while number > first and tables.term_keys[number - 1, SLICE] > tables.term_keys[number, SLICE]:
            _swap_with_previous(tables.term_keys, number)
            _swap_with_previous(tables.terms, number)
            number -= 1


@inline
def _swap_with_previous(table: Reals2D, row: int) -> None:
    for column in range(table.shape[1]):
        table[row - 1, column], table[row, column] = table[row, column], table[row - 1, column]
