"""Where the slices of a surface must end.

A break is an x at which the soil, the loads or the surface change: the edge of a strip, a vertex of the surface, or
a point where it crosses a piezometric line, a boundary between layers, the side of a cell or the firm base.

Each ``_add`` function writes breaks after the ``count`` that are there, and returns the new count.
"""

from typing import NamedTuple

from slopedist.geometry._arcs import LEFT, RIGHT
from slopedist.geometry._paths import SlipSurface, arc_bottom, circle_crossings, circle_level, cuts_base
from slopedist.geometry._profile_arrays import StripArrays, interval_at, level_in_strip
from slopedist.geometry._slope import CellArrays, Slope
from slopedist.kernels._arrays import Reals1D
from slopedist.kernels._jit import helper, inline

_SPARE_BREAKS = 6  # for the two ends, the firm base and round-off


class _LinePiece(NamedTuple):
    """The part of one segment of a line that lies in one strip."""

    left_x: float
    left_y: float
    right_x: float
    right_y: float
    gradient: float


def most_breaks(slope: Slope, vertices: int, turns: int) -> int:
    """Room for the breaks of a surface with so many vertices, which turns between falling and rising so often."""
    grid = slope.elements.grid
    pieces = len(slope.profile.edges) + vertices
    dividing_lines = slope.profile.bounds.shape[1] + slope.profile.water_lines.levels.shape[1]
    in_each_piece = 2 * dividing_lines + 1
    at_cell_sides = grid.nx + (2 + turns) * grid.ny
    return int(pieces * in_each_piece + at_cell_sides + _SPARE_BREAKS)


@helper
def find_breaks(strips: StripArrays, cells: CellArrays, surface: SlipSurface, breaks: Reals1D) -> int:
    """Fill in the breaks in order, from the surface's left end to its right. Returns how many."""
    if len(surface.line):
        count = _line_breaks(strips, cells, surface, breaks)
    else:
        count = _arc_breaks(strips, cells, surface.arc, breaks)

    # An insertion sort is quick here, since the breaks come in a few ordered runs.
    for i in range(1, count):
        x = breaks[i]
        j = i
        while j and breaks[j - 1] > x:
            breaks[j] = breaks[j - 1]
            j -= 1
        breaks[j] = x
    breaks[count] = surface.arc[RIGHT]
    return count + 1


@inline
def _arc_breaks(strips: StripArrays, cells: CellArrays, arc: Reals1D, breaks: Reals1D) -> int:
    edges = strips.edges
    left = arc[LEFT]
    right = arc[RIGHT]
    count = _add_cell_sides(cells, arc, breaks) if cells.gridded else 0
    for strip in range(interval_at(edges, left), interval_at(edges, right) + 1):
        start = max(edges[strip], left)
        end = min(edges[strip + 1], right)
        breaks[count] = start
        count += 1
        for number in range(_dividing_lines(strips)):
            heights = _dividing_line(strips, strip, number)
            gradient = (heights[1] - heights[0]) / (edges[strip + 1] - edges[strip])
            count = _add_between(circle_crossings(arc, edges[strip], heights[0], gradient), start, end, breaks, count)
    if not len(strips.base) and cuts_base(arc, strips.base):
        count = _add_between(circle_crossings(arc, left, 0.0, 0.0), left, right, breaks, count)
    return count


@inline
def _add_cell_sides(cells: CellArrays, arc: Reals1D, breaks: Reals1D) -> int:
    """Begin an arc's breaks with those at the sides of cells. They may be hundreds, so they are written in order."""
    left = arc[LEFT]
    right = arc[RIGHT]
    lowest_row = max(int(arc_bottom(arc) / cells.dy), 0) + 1
    rows = int(max(circle_level(arc, left), circle_level(arc, right)) / cells.dy) + 1 - lowest_row
    count = 0
    passed = left
    for step in range(-rows, rows):  # down the left side, and then up the right
        row = lowest_row + (step if step >= 0 else -step - 1)
        x = circle_crossings(arc, left, row * cells.dy, 0.0)[int(step >= 0)]
        if passed < x < right:
            count = _add_column_sides(cells, passed, x, breaks, count)
            breaks[count] = x
            count += 1
            passed = x
    return _add_column_sides(cells, passed, right, breaks, count)


@inline
def _line_breaks(strips: StripArrays, cells: CellArrays, surface: SlipSurface, breaks: Reals1D) -> int:
    arc, line, _ = surface
    edges = strips.edges
    last_strip = len(edges) - 2
    left = arc[LEFT]
    strip = interval_at(edges, left)
    count = 0
    for i in range(1, len(line)):
        gradient = (line[i, 1] - line[i - 1, 1]) / (line[i, 0] - line[i - 1, 0])
        segment_end = min(line[i, 0], arc[RIGHT])
        while left < segment_end:
            while strip < last_strip and edges[strip + 1] <= left:
                strip += 1
            right = min(segment_end, edges[strip + 1]) if strip < last_strip else segment_end
            left_y = line[i, 1] + gradient * (left - line[i, 0])
            right_y = line[i, 1] + gradient * (right - line[i, 0])
            piece = _LinePiece(left, left_y, right, right_y, gradient)

            breaks[count] = left
            count = _add_dividing_lines(strips, strip, piece, breaks, count + 1)
            if cells.gridded:
                count = _add_column_sides(cells, left, right, breaks, count)
                count = _add_row_sides(cells, piece, breaks, count)
            left = right
    return count


@inline
def _dividing_lines(strips: StripArrays) -> int:
    """How many lines a slice's base must not cross: the water's, those between bands, and a base that is not level."""
    return strips.water.levels.shape[1] + strips.layers.shape[1] - (0 if len(strips.base) else 1)


@inline
def _dividing_line(strips: StripArrays, strip: int, number: int) -> tuple[float, float]:
    """The heights of one of those, in that order."""
    band = number - strips.water.levels.shape[1]
    heights = strips.water.levels[strip, number] if band < 0 else strips.boundaries[strip, band + 1]
    return heights[0], heights[1]


@inline
def _add_between(crossings: tuple[float, float], left: float, right: float, breaks: Reals1D, count: int) -> int:
    for x in crossings:
        if left < x < right:
            breaks[count] = x
            count += 1
    return count


@inline
def _add_dividing_lines(strips: StripArrays, strip: int, piece: _LinePiece, breaks: Reals1D, count: int) -> int:
    for number in range(_dividing_lines(strips)):
        heights = _dividing_line(strips, strip, number)
        left_gap = level_in_strip(heights, strips.edges, strip, piece.left_x) - piece.left_y
        right_gap = level_in_strip(heights, strips.edges, strip, piece.right_x) - piece.right_y
        if left_gap * right_gap < 0:
            breaks[count] = piece.left_x + (piece.right_x - piece.left_x) * left_gap / (left_gap - right_gap)
            count += 1
    return count


@inline
def _add_column_sides(cells: CellArrays, left: float, right: float, breaks: Reals1D, count: int) -> int:
    first_column = int((left + cells.overhang) / cells.dx)
    last_column = int((right + cells.overhang) / cells.dx)
    for column in range(first_column + 1, last_column + 1):
        breaks[count] = min(column * cells.dx - cells.overhang, right)
        count += 1
    return count


@inline
def _add_row_sides(cells: CellArrays, piece: _LinePiece, breaks: Reals1D, count: int) -> int:
    lowest_row = int(min(piece.left_y, piece.right_y) / cells.dy)
    highest_row = int(max(piece.left_y, piece.right_y) / cells.dy)
    for row in range(lowest_row + 1, highest_row + 1):
        x = piece.left_x + (row * cells.dy - piece.left_y) / piece.gradient
        breaks[count] = min(max(x, piece.left_x), piece.right_x)
        count += 1
    return count
