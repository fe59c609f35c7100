"""Slip surfaces: circles, and lines that are given.

An arc is a row (centre x, centre y, radius, left x, right x) on the lower half of its circle.
"""

from math import hypot

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.kernels._jit import helper

CENTER_X, CENTER_Y, RADIUS, LEFT, RIGHT = range(5)

_ROUNDING = 1e-3  # share of the radius by which a typed circle may miss a point that it was meant to pass through


def given_arcs(profile: Profile, x: float, y: float, radius: float) -> Array:
    """Each stretch of a circle's lower half that runs through soil from ground to ground.

    A circle that comes out at a toe may dip again in front of it, and leave through the side of the model.
    That stretch is no part of the slide, and is dropped.
    """
    slack = 1e-7 * radius
    cuts = [max(x - radius, 0), min(x + radius, profile.width), *profile.ground[:, 0]]
    for (x0, y0), (x1, y1) in zip(profile.ground[:-1], profile.ground[1:], strict=True):
        dx, dy = x1 - x0, y1 - y0
        roots = np.roots([dx**2 + dy**2, 2 * (dx * (x0 - x) + dy * (y0 - y)), hypot(x0 - x, y0 - y) ** 2 - radius**2])
        cuts += [x0 + t.real * dx for t in roots if t.imag == 0 and 0 < t.real < 1]
    at = np.unique([cut for cut in cuts if cuts[0] <= cut <= cuts[1]])
    at = at[np.diff(at, prepend=-np.inf) > slack]

    def level(where: Array) -> Array:
        return np.asarray(y - np.sqrt(np.maximum(radius**2 - (where - x) ** 2, 0)))

    def cover(where: Array, side: str = "right") -> Array:
        return profile.heights(where, side)[1][:, 0] - level(where)

    buried = cover((at[1:] + at[:-1]) / 2) > slack
    if not buried.any():
        raise InputError("the circle misses the slope")
    depth = np.minimum(cover(at, "left"), cover(at))
    through_side = (depth > slack) & (np.minimum(at, profile.width - at) <= slack)
    # Such a circle also comes out at a toe that it passes under by no more than the rounding of its numbers.
    comes_out = depth <= (_ROUNDING * radius if through_side.any() else slack)
    joined = buried[1:] & buried[:-1] & ~comes_out[1:-1]
    first = np.flatnonzero(buried & np.append(True, ~joined))
    last = np.flatnonzero(buried & np.append(~joined, True)) + 1

    whole = ~through_side[first] & ~through_side[last]
    head = np.maximum(level(at[first]), level(at[last]))
    if not whole[head.argmax()]:
        raise InputError("the circle leaves through the side of the model; extend the ground line")
    first, last = first[whole], last[whole]
    if (depth[np.append(first, last)] > _ROUNDING * radius).any():
        raise InputError("the circle overhangs: it meets the ground above the level of its centre")
    return np.column_stack([np.tile([x, y, radius], (len(first), 1)), at[first], at[last]])


def cut_by_base(arcs: Array) -> Array:
    """Whether each arc dips under the base, and so runs along it."""
    nearest = np.clip(arcs[:, CENTER_X], arcs[:, LEFT], arcs[:, RIGHT])
    sag = np.sqrt(np.maximum(arcs[:, RADIUS] ** 2 - (nearest - arcs[:, CENTER_X]) ** 2, 0))
    return np.asarray(arcs[:, CENTER_Y] - sag < -1e-7 * arcs[:, RADIUS])


def given_line(profile: Profile, points: Array) -> Array:
    """The part of a line that runs through soil from ground to ground."""
    (x, y), slack = points.T, 1e-3 * np.ptp(points[:, 0])
    if (np.diff(x) <= 0).any():
        raise InputError("has a vertical part; for a crack, set model.tension_crack")
    at = np.union1d(x, profile.edges)
    at = at[(at >= max(x[0], 0)) & (at <= min(x[-1], profile.width))]
    a, b = (
        profile.heights(ends, side)[1][:, 0] - np.interp(ends, x, y)
        for ends, side in ((at[:-1], "right"), (at[1:], "left"))
    )
    buried = np.flatnonzero(np.maximum(a, b) > 1e-4 * slack)
    if not len(buried):
        raise InputError("the line misses the slope")
    i, j = buried[0], buried[-1]
    if min(a[i + 1 : j + 1].min(initial=0), b[i:j].min(initial=0)) < -slack:
        raise InputError("the line comes out of the ground between its ends")
    left = at[i] + (at[i + 1] - at[i]) * (a[i] / (a[i] - b[i]) if a[i] < 0 else 0)
    right = at[j + 1] - (at[j + 1] - at[j]) * (b[j] / (b[j] - a[j]) if b[j] < 0 else 0)
    x = np.concatenate([[left], x[(x > left + 1e-6 * slack) & (x < right - 1e-6 * slack)], [right]])
    line = np.column_stack([x, np.interp(x, *points.T)])
    for end, level in line[[0, -1]]:
        steps = profile.ground[profile.ground[:, 0] == end, 1]
        if steps.min(initial=profile.heights(np.array([end]))[1][0, 0]) - level > slack:
            raise InputError(f"the line ends under the ground, at x = {end + profile.origin[0]:.10g}; extend it")
    if line[:, 1].min() < -1e-3 * slack:
        raise InputError(f"the line cuts {-line[:, 1].min():.3g} into the firm base")
    return np.column_stack([x, np.maximum(line[:, 1], 0)])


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
