"""Slip surfaces: circles, and lines that are given.

An arc is a row (centre x, centre y, radius, left x, right x) on the lower half of its circle.
"""

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._jit import helper

CENTER_X, CENTER_Y, RADIUS, LEFT, RIGHT = range(5)


def cut_by_base(arcs: Array) -> Array:
    """Whether each arc dips under the base, and so runs along it."""
    nearest = np.clip(arcs[:, CENTER_X], arcs[:, LEFT], arcs[:, RIGHT])
    sag = np.sqrt(np.maximum(arcs[:, RADIUS] ** 2 - (nearest - arcs[:, CENTER_X]) ** 2, 0))
    return np.asarray(arcs[:, CENTER_Y] - sag < -1e-7 * arcs[:, RADIUS])


def pivots(lines: Array) -> Array:
    """For each line, the arc that frames it: a pivot over the middle of its chord, and its two ends."""
    (left, first), (right, last) = lines[:, 0].T, lines[:, -1].T
    return np.column_stack(
        [(left + right) / 2, np.maximum(first, last) + (right - left) / 2, right - left, left, right]
    )


def along(arcs: Array, lines: Array, count: int) -> Array:
    """So many points ``(surface, point, xy)`` on each surface, among them the corners of a line that has fewer."""
    share = np.linspace(0, 1, count)
    if lines.shape[1]:
        place = np.linspace(0, lines.shape[1] - 1, count)
        corners = np.rint(np.linspace(0, count - 1, lines.shape[1]))
        place = np.interp(np.arange(count), corners, np.arange(lines.shape[1])) if count >= lines.shape[1] else place
        x = [
            np.clip(np.interp(place, np.arange(len(line)), line[:, 0]), *arc[LEFT:])
            for arc, line in zip(arcs, lines, strict=True)
        ]
        return np.array(
            [np.column_stack([own, np.interp(own, *line.T)]) for own, line in zip(x, lines, strict=True)]
        ).reshape(-1, count, 2)
    xc, yc, radius = arcs.T[:LEFT, :, None]
    first, last = np.arcsin(np.clip((arcs.T[LEFT:, :, None] - xc) / radius, -1, 1))
    angle = first + share * (last - first)
    return np.stack([xc + radius * np.sin(angle), np.maximum(yc - radius * np.cos(angle), 0)], axis=2)


@helper
def ground_point(ground: Array, stations: Array, station: float) -> tuple[int, float, float]:
    """The segment of the ground at a station, and the point."""
    i = min(max(int(np.searchsorted(stations, station)) - 1, 0), len(stations) - 2)
    share = (station - stations[i]) / (stations[i + 1] - stations[i])
    x, y = ground[i, 0], ground[i, 1]
    return i, x + share * (ground[i + 1, 0] - x), y + share * (ground[i + 1, 1] - y)
