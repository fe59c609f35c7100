"""The path of one slip surface, in a kernel: its height, where it crosses a line, and where it cracks."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from slopedist.geometry._arcs import BASE_ROUND_OFF, CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._profile_arrays import StripArrays, interval_at, level_in_strip
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import helper

_CRACK_CLEARANCE = 1e-6  # of a surface's width: a crack that is closer to an end is no crack


class SlipSurface(NamedTuple):
    """The line between the arc's two ends. If the line is empty, the arc itself, cut off by the firm base."""

    arc: Reals1D  # as in _arcs.py
    line: Reals2D  # (vertex, xy)
    base: Reals2D  # (corner, xy); without any if the base is level


@helper
def surface_level(surface: SlipSurface, x: float) -> float:
    if len(surface.line):
        return line_level(surface.line, x)
    return max(circle_level(surface.arc, x), base_level(surface.base, x))


@helper
def base_level(base: Reals2D, x: float) -> float:
    return line_level(base, x) if len(base) else 0.0


@helper
def circle_level(arc: Reals1D, x: float) -> float:
    """The height of the circle's lower half, though it be under the base."""
    return arc[CENTER_Y] - sqrt(max(arc[RADIUS] ** 2 - (x - arc[CENTER_X]) ** 2, 0.0))


@helper
def line_level(line: Reals2D, x: float) -> float:
    i = 1
    while i < len(line) - 1 and line[i, 0] < x:
        i += 1
    return line[i - 1, 1] + (line[i, 1] - line[i - 1, 1]) * (x - line[i - 1, 0]) / (line[i, 0] - line[i - 1, 0])


@helper
def arc_bottom(arc: Reals1D) -> float:
    """The lowest level of the circle between the arc's ends, though it be under the base."""
    return circle_level(arc, min(max(arc[CENTER_X], arc[LEFT]), arc[RIGHT]))


@helper
def cuts_base(arc: Reals1D, base: Reals2D) -> bool:
    """As ``cut_by_base``, for one arc."""
    least_clearance = np.inf if len(base) else arc_bottom(arc)
    for i in range(len(base) - 1):
        first = max(base[i, 0], arc[LEFT])
        last = min(base[i + 1, 0], arc[RIGHT])
        if first <= last:
            gradient = _gradient(base, i)
            x = min(max(arc[CENTER_X] + arc[RADIUS] * gradient / sqrt(1 + gradient**2), first), last)
            least_clearance = min(least_clearance, circle_level(arc, x) - base[i, 1] - gradient * (x - base[i, 0]))
    return least_clearance < -BASE_ROUND_OFF * arc[RADIUS]


@helper
def _gradient(line: Reals2D, segment: int) -> float:
    return (line[segment + 1, 1] - line[segment, 1]) / (line[segment + 1, 0] - line[segment, 0])


@helper
def lowest_level(surface: SlipSurface) -> float:
    arc, line, base = surface
    if not len(line):
        return _lowest_on_arc(surface) if len(base) else max(arc_bottom(arc), 0.0)
    lowest = min(line_level(line, arc[LEFT]), line_level(line, arc[RIGHT]))
    for i in range(len(line)):
        if arc[LEFT] < line[i, 0] < arc[RIGHT]:
            lowest = min(lowest, line[i, 1])
    return lowest


@helper
def _lowest_on_arc(surface: SlipSurface) -> float:
    """Over a base that is a line, it is under the centre, at a corner of the base, or where the arc meets that."""
    arc, _, base = surface
    lowest = surface_level(surface, min(max(arc[CENTER_X], arc[LEFT]), arc[RIGHT]))
    for i in range(len(base) - 1):
        left_crossing, right_crossing = circle_crossings(arc, base[i, 0], base[i, 1], _gradient(base, i))
        for x in (base[i, 0], left_crossing, right_crossing):
            if arc[LEFT] <= x <= arc[RIGHT]:
                lowest = min(lowest, surface_level(surface, x))
    return lowest


@helper
def circle_crossings(arc: Reals1D, x: float, y: float, gradient: float) -> tuple[float, float]:
    """The left and the right x at which a straight line through (x, y) crosses the circle's lower half, or NaN."""
    over_centre = y + gradient * (arc[CENTER_X] - x) - arc[CENTER_Y]
    discriminant = (1 + gradient**2) * arc[RADIUS] ** 2 - over_centre**2
    if discriminant <= 0:
        return np.nan, np.nan
    left_offset = (-gradient * over_centre - sqrt(discriminant)) / (1 + gradient**2)
    right_offset = (-gradient * over_centre + sqrt(discriminant)) / (1 + gradient**2)
    left = arc[CENTER_X] + left_offset if over_centre + gradient * left_offset <= 0 else np.nan
    right = arc[CENTER_X] + right_offset if over_centre + gradient * right_offset <= 0 else np.nan
    return left, right


@helper
def crack_position(strips: StripArrays, surface: SlipSurface, direction: float, depth: float) -> float:
    """The x nearest the head at which the surface is ``depth`` under the ground; NaN if it never is.

    ``direction`` is +1 for a mass that slides to the right, and -1 to the left.
    """
    arc = surface.arc
    clearance = _CRACK_CLEARANCE * (arc[RIGHT] - arc[LEFT])
    leftmost = arc[LEFT] + clearance
    rightmost = arc[RIGHT] - clearance
    first = interval_at(strips.edges, leftmost)
    last = interval_at(strips.edges, rightmost)
    for from_head in range(last - first + 1):
        strip = first + from_head if direction > 0 else last - from_head
        x = _crack_in_strip(strips, strip, surface, direction, depth)
        if not np.isnan(x):
            return x if leftmost < x < rightmost else np.nan
    return np.nan


@helper
def _crack_in_strip(strips: StripArrays, strip: int, surface: SlipSurface, direction: float, depth: float) -> float:
    """As ``crack_position``, within one strip."""
    arc, line, _ = surface
    edges = strips.edges
    ground = strips.boundaries[strip, 0]
    left = max(edges[strip], arc[LEFT])
    right = min(edges[strip + 1], arc[RIGHT])

    x = left if direction > 0 else right
    cover = level_in_strip(ground, edges, strip, x) - surface_level(surface, x)
    if cover < depth and len(line):
        # The cover is straight between the line's vertices, which are taken from the head on.
        previous_x = x
        x = np.nan
        for i in range(len(line)):
            vertex = i if direction > 0 else len(line) - 1 - i
            next_x = min(max(line[vertex, 0], left), right)
            next_cover = level_in_strip(ground, edges, strip, next_x) - line_level(line, next_x)
            if next_cover >= depth:
                x = previous_x + (next_x - previous_x) * (depth - cover) / (next_cover - cover)
                break
            previous_x = next_x
            cover = next_cover
    elif cover < depth:
        gradient = (ground[1] - ground[0]) / (edges[strip + 1] - edges[strip])
        left_crossing, right_crossing = circle_crossings(arc, edges[strip], ground[0] - depth, gradient)
        x = left_crossing if direction > 0 else right_crossing
        if len(surface.base) and not np.isnan(x):  # The surface may run along the base, and be shallower than the arc.
            deep_from = np.fmax(left_crossing, left)
            deep_to = np.fmin(right_crossing, right)
            x = _where_soil_is_deep(strips, strip, deep_from, deep_to, direction, depth)
    return x if left <= x <= right else np.nan


@helper
def _where_soil_is_deep(
    strips: StripArrays, strip: int, left: float, right: float, direction: float, depth: float
) -> float:
    """The x nearest the head, between two in a strip, at which the firm base is so deep; NaN if it nowhere is."""
    if not left <= right:
        return np.nan
    ground = strips.boundaries[strip, 0]
    base = strips.boundaries[strip, -1]
    thickness = (ground[0] - base[0], ground[1] - base[1])
    near = left if direction > 0 else right
    far = right if direction > 0 else left
    at_near = level_in_strip(thickness, strips.edges, strip, near)
    at_far = level_in_strip(thickness, strips.edges, strip, far)
    if at_near >= depth:
        return near
    return near + (far - near) * (depth - at_near) / (at_far - at_near) if at_far >= depth else np.nan
