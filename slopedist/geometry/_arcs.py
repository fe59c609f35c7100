"""How slip surfaces are held: as arcs and lines.

An arc is a row of the columns below, and lies on the lower half of its circle. Where it dips under the firm base,
the surface runs along the base instead. That is given by its corners, or has none if it is level, at y = 0.

A line is an array ``(vertex, xy)`` from left to right. It comes with an arc too, which gives its two ends, and whose
centre is only a pivot for moments.
"""

import numpy as np

from slopedist._seams import Array

CENTER_X = 0
CENTER_Y = 1
RADIUS = 2
LEFT = 3  # x of the left end
RIGHT = 4  # x of the right end

ARC_COLUMNS = 5

BASE_ROUND_OFF = 1e-7  # of the radius: an arc that dips less far under the base only touches it


def no_lines(count: int) -> Array:
    """The lines of so many circles, which have no vertices."""
    return np.zeros((count, 0, 2))


def cut_by_base(arcs: Array, base: Array) -> Array:
    """Whether each arc dips under the base, and so runs along it."""
    center_x, center_y, radius, left, right = arcs.T[:, :, None]
    start_x, start_y = base[:-1].T if len(base) else (left, 0.0)
    end_x, end_y = base[1:].T if len(base) else (right, 0.0)
    gradient = (end_y - start_y) / (end_x - start_x)
    # An arc is deepest under a segment where the two are parallel.
    first = np.maximum(start_x, left)
    last = np.minimum(end_x, right)
    x = np.clip(center_x + radius * gradient / np.hypot(1, gradient), first, last)
    level = center_y - np.sqrt(np.maximum(radius**2 - (x - center_x) ** 2, 0))
    is_under = level - (start_y + gradient * (x - start_x)) < -BASE_ROUND_OFF * radius
    return np.asarray((is_under & (first <= last)).any(axis=1))


def pivots(lines: Array) -> Array:
    """For each line, the arc that goes with it: a pivot over the middle of its chord, and its two ends."""
    left, left_level = lines[:, 0].T
    right, right_level = lines[:, -1].T
    width = right - left
    pivot_x = (left + right) / 2
    pivot_y = np.maximum(left_level, right_level) + width / 2
    return np.column_stack([pivot_x, pivot_y, width, left, right])


def points_along(arcs: Array, lines: Array, base: Array, count: int) -> Array:
    """So many points ``(surface, point, xy)`` on each surface, among them the corners of a line that has fewer."""
    if lines.shape[1]:
        return _points_along_lines(arcs, lines, count)
    return points_along_arcs(arcs, base, count)


def points_along_arcs(arcs: Array, base: Array, count: int) -> Array:
    """So many points ``(arc, point, xy)`` at equal angles on each arc, but not under the base."""
    center_x, center_y, radius = arcs.T[:LEFT, :, None]
    ends = arcs.T[LEFT:, :, None]
    first, last = np.arcsin(np.clip((ends - center_x) / radius, -1, 1))
    angle = first + np.linspace(0, 1, count) * (last - first)
    x = center_x + radius * np.sin(angle)
    y = np.maximum(center_y - radius * np.cos(angle), np.interp(x, *base.T) if len(base) else 0)
    return np.stack([x, y], axis=2)


def _points_along_lines(arcs: Array, lines: Array, count: int) -> Array:
    vertices = np.arange(lines.shape[1])
    # A point's position is counted in vertices: 1.5 is half way from the second to the third.
    if count >= len(vertices):
        points_on_vertices = np.rint(np.linspace(0, count - 1, len(vertices)))
        position = np.interp(np.arange(count), points_on_vertices, vertices)
    else:
        position = np.linspace(0, len(vertices) - 1, count)

    points = np.empty((len(lines), count, 2))
    for arc, line, own in zip(arcs, lines, points, strict=True):
        x = np.clip(np.interp(position, vertices, line[:, 0]), arc[LEFT], arc[RIGHT])
        own[:, 0] = x
        own[:, 1] = np.interp(x, line[:, 0], line[:, 1])
    return points
