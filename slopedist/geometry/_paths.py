"""The path of a slip surface: where it runs, where its slices must end, and where it cracks.

A surface is an arc and a line. With an empty line it is that arc, cut off by the base. Otherwise it is
the line between the arc's left and right x, and the arc's centre is only a pivot for moments.
"""

from math import sqrt

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.kernels._jit import helper, inline


@helper
def arc_height(arc: Array, x: float) -> float:
    return arc[CENTER_Y] - sqrt(max(arc[RADIUS] ** 2 - (x - arc[CENTER_X]) ** 2, 0.0))


@helper
def height(arc: Array, line: Array, x: float) -> float:
    if not len(line):
        return max(arc_height(arc, x), 0.0)
    i = 1
    while i < len(line) - 1 and line[i, 0] < x:
        i += 1
    return line[i - 1, 1] + (line[i, 1] - line[i - 1, 1]) * (x - line[i - 1, 0]) / (line[i, 0] - line[i - 1, 0])


@helper
def _bottom(arc: Array) -> float:
    return arc_height(arc, min(max(arc[CENTER_X], arc[LEFT]), arc[RIGHT]))


@helper
def cuts_base(arc: Array) -> bool:
    return _bottom(arc) < -1e-7 * arc[RADIUS]


@helper
def lowest_level(arc: Array, line: Array) -> float:
    if not len(line):
        return max(_bottom(arc), 0.0)
    lowest = min(height(arc, line, arc[LEFT]), height(arc, line, arc[RIGHT]))
    for i in range(len(line)):
        if arc[LEFT] < line[i, 0] < arc[RIGHT]:
            lowest = min(lowest, line[i, 1])
    return lowest


@helper
def strip_at(edges: Array, x: float) -> int:
    return min(max(int(np.searchsorted(edges, x)) - 1, 0), len(edges) - 2)


@helper
def _meet(arc: Array, x0: float, y0: float, slope: float) -> tuple[float, float]:
    """The x at which a line through (x0, y0) meets the circle's lower half; NaN where it does not."""
    height = y0 + slope * (arc[CENTER_X] - x0) - arc[CENTER_Y]
    square = (1 + slope**2) * arc[RADIUS] ** 2 - height**2
    if square <= 0:
        return np.nan, np.nan
    a, b = (-slope * height - sqrt(square)) / (1 + slope**2), (-slope * height + sqrt(square)) / (1 + slope**2)
    return (
        arc[CENTER_X] + a if height + slope * a <= 0 else np.nan,
        arc[CENTER_X] + b if height + slope * b <= 0 else np.nan,
    )


@helper
def find_breaks(section: tuple, cells: tuple, arc: Array, line: Array, breaks: Array) -> int:
    """Fill in, in order, each x at which the soil, the loads or the surface change. Returns how many."""
    n = _line_breaks(section, cells, arc, line, breaks) if len(line) else _arc_breaks(section, cells, arc, breaks)
    breaks[n] = arc[RIGHT]
    for i in range(1, n):  # insertion: the breaks come in a few ordered runs
        x, j = breaks[i], i
        while j and breaks[j - 1] > x:
            breaks[j] = breaks[j - 1]
            j -= 1
        breaks[j] = x
    return n + 1


@helper
def _line_breaks(section: tuple, cells: tuple, arc: Array, line: Array, breaks: Array) -> int:
    edges, bounds, _, water, _ = section
    _, dx, dy, overhang, gridded = cells
    n, strip, xa = 0, strip_at(edges, arc[LEFT]), arc[LEFT]
    for i in range(1, len(line)):
        slope, end = (line[i, 1] - line[i - 1, 1]) / (line[i, 0] - line[i - 1, 0]), min(line[i, 0], arc[RIGHT])
        while xa < end:
            while strip < len(edges) - 2 and edges[strip + 1] <= xa:
                strip += 1
            xb = min(end, edges[strip + 1]) if strip < len(edges) - 2 else end
            ya, yb = line[i, 1] + slope * (xa - line[i, 0]), line[i, 1] + slope * (xb - line[i, 0])
            breaks[n] = xa
            n += 1
            for k in range(bounds.shape[1] - 1):
                level = bounds[strip, k] if k else water[strip]
                a, b = across(level, edges, strip, xa) - ya, across(level, edges, strip, xb) - yb
                if a * b < 0:
                    breaks[n] = xa + (xb - xa) * a / (a - b)
                    n += 1
            if gridded:
                for column in range(int((xa + overhang) / dx) + 1, int((xb + overhang) / dx) + 1):
                    breaks[n] = min(column * dx - overhang, xb)
                    n += 1
                for row in range(int(min(ya, yb) / dy) + 1, int(max(ya, yb) / dy) + 1):
                    breaks[n] = min(max(xa + (row * dy - ya) / slope, xa), xb)
                    n += 1
            xa = xb
    return n


@helper
def _arc_breaks(section: tuple, cells: tuple, arc: Array, breaks: Array) -> int:
    edges, bounds, _, water, _ = section
    _, dx, dy, overhang, gridded = cells
    left, right, n = arc[LEFT], arc[RIGHT], 0
    for strip in range(strip_at(edges, left), strip_at(edges, right) + 1):
        x0, x1 = edges[strip], edges[strip + 1]
        breaks[n] = max(x0, left)
        n += 1
        for k in range(bounds.shape[1] - 1):
            y0, y1 = (bounds[strip, k, 0], bounds[strip, k, 1]) if k else (water[strip, 0], water[strip, 1])
            for x in _meet(arc, x0, y0, (y1 - y0) / (x1 - x0)):
                if max(x0, left) < x < min(x1, right):
                    breaks[n] = x
                    n += 1
    if gridded:
        for column in range(int((left + overhang) / dx) + 1, int((right + overhang) / dx) + 1):
            breaks[n] = min(column * dx - overhang, right)
            n += 1
        lowest = _bottom(arc)
        for row in range(
            max(int(lowest / dy), 0) + 1, int(max(arc_height(arc, left), arc_height(arc, right)) / dy) + 1
        ):
            for x in _meet(arc, left, row * dy, 0.0):
                if left < x < right:
                    breaks[n] = x
                    n += 1
    if cuts_base(arc):
        for x in _meet(arc, left, 0.0, 0.0):
            if left < x < right:
                breaks[n] = x
                n += 1
    return n


@inline
def across(heights: Array, edges: Array, strip: int, x: float) -> float:
    """The height of a line that is given at a strip's two edges."""
    return heights[0] + (heights[1] - heights[0]) * (x - edges[strip]) / (edges[strip + 1] - edges[strip])


@helper
def crack_position(section: tuple, arc: Array, line: Array, direction: float, depth: float) -> float:
    """The x nearest the head at which the surface is ``depth`` under the ground; NaN if it never is."""
    edges, bounds = section[0], section[1]
    tiny = 1e-6 * (arc[RIGHT] - arc[LEFT])
    first, last = strip_at(edges, arc[LEFT] + tiny), strip_at(edges, arc[RIGHT] - tiny)
    for k in range(last - first + 1):
        strip = first + k if direction > 0 else last - k
        x0, x1, ground = max(edges[strip], arc[LEFT]), min(edges[strip + 1], arc[RIGHT]), bounds[strip, 0]
        x = x0 if direction > 0 else x1
        cover = across(ground, edges, strip, x) - height(arc, line, x)
        if cover < depth and len(line):
            start, x = x, np.nan
            for i in range(len(line)):
                corner = min(max(line[i if direction > 0 else -1 - i, 0], x0), x1)
                deeper = across(ground, edges, strip, corner) - height(arc, line, corner)
                if deeper >= depth:
                    x = start + (corner - start) * (depth - cover) / (deeper - cover)
                    break
                start, cover = corner, deeper
        elif cover < depth:
            slope = (ground[1] - ground[0]) / (edges[strip + 1] - edges[strip])
            meeting = _meet(arc, edges[strip], ground[0] - depth, slope)
            x = meeting[0] if direction > 0 else meeting[1]
        if x0 <= x <= x1:
            return x if arc[LEFT] + tiny < x < arc[RIGHT] - tiny else np.nan
    return np.nan
