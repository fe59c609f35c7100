"""Slip surfaces: circles, and lines that are given.

An arc is a row (centre x, centre y, radius, left x, right x) on the lower half of its circle. The
search names an arc by a trial: a row (left station, right station, depth, snap). Stations are
distances along the ground. Depth runs from 0, the flattest arc between them that stays in the soil,
to 1, the deepest that neither cuts the base nor overhangs. With snap, the arc moves to the nearest
depth at which it touches a boundary between layers.
"""

from math import atan2, hypot, pi, sqrt, tan

import numpy as np

from slopedist._errors import InputError
from slopedist._jit import helper, kernel
from slopedist._seams import Array
from slopedist.geometry._profile import Profile

CENTER_X, CENTER_Y, RADIUS, LEFT, RIGHT = range(5)

_FLATTEST = 0.01  # half the angle at the centre, in radians
_SHORTEST = 0.01  # chord, as a share of the relief


def trial_arcs(profile: Profile, trials: Array) -> tuple[Array, Array]:
    """The trials that name an arc, with their depths after snapping, and those arcs."""
    trials, arcs = np.array(trials, float, order="C"), np.full((len(trials), 5), np.nan)
    _build(profile.ground, profile.stations, profile.interfaces, _SHORTEST * profile.relief, trials, arcs)
    valid = np.isfinite(arcs[:, RADIUS])
    return trials[valid], arcs[valid]


def given_arcs(profile: Profile, x: float, y: float, radius: float) -> Array:
    """Each stretch of a circle's lower half that runs through soil from ground to ground."""
    slack = 1e-7 * radius
    cuts = [max(x - radius, 0), min(x + radius, profile.width), *profile.ground[:, 0]]
    for (x0, y0), (x1, y1) in zip(profile.ground[:-1], profile.ground[1:], strict=True):
        dx, dy = x1 - x0, y1 - y0
        roots = np.roots([dx**2 + dy**2, 2 * (dx * (x0 - x) + dy * (y0 - y)), hypot(x0 - x, y0 - y) ** 2 - radius**2])
        cuts += [x0 + t.real * dx for t in roots if t.imag == 0 and 0 < t.real < 1]
    at = np.unique([cut for cut in cuts if cuts[0] <= cut <= cuts[1]])
    at = at[np.diff(at, prepend=-np.inf) > slack]

    def cover(where: Array, side: str = "right") -> Array:
        return profile.heights(where, side)[1][:, 0] - y + np.sqrt(np.maximum(radius**2 - (where - x) ** 2, 0))

    buried = cover((at[1:] + at[:-1]) / 2) > slack
    if not buried.any():
        raise InputError("the circle misses the slope")
    covered = np.minimum(cover(at, "left"), cover(at)) > slack
    joined = buried[1:] & buried[:-1] & covered[1:-1]
    first, last = np.flatnonzero(buried & np.append(True, ~joined)), np.flatnonzero(buried & np.append(~joined, True))
    for end in (*first, *(last + 1)):
        if covered[end] and min(at[end], profile.width - at[end]) <= slack:
            raise InputError("the circle leaves through the side of the model; extend the ground line")
        if covered[end] and min(cover(at[[end]], "left"), cover(at[[end]])) > 1e-3 * radius:
            raise InputError("the circle overhangs: it meets the ground above the level of its centre")
    left, right = at[first], at[last + 1]
    return np.column_stack([np.tile([x, y, radius], (len(left), 1)), left, right])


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


@helper
def _through(half: float, nx: float, ny: float, x: float, y: float) -> float:
    """The half-angle of the arc through a point, given from the chord's middle; 0 above the chord."""
    under = -(x * nx + y * ny)
    return atan2(2 * under * half, half**2 - x * x - y * y) if under > 1e-9 * half else 0.0


@helper
def _touching(half: float, clearance: float, alignment: float) -> float:
    """The half-angle of the arc that touches a line: ``clearance`` under the chord's middle, and with
    ``alignment`` the cosine of its angle to the chord. 0 if the line passes over an end."""
    square = clearance**2 - half**2 * (1 - alignment**2)
    if clearance <= 0 or square < -1e-9 * half**2:
        return 0.0
    return atan2(half * (clearance * alignment + sqrt(max(square, 0.0))), half**2 - clearance**2)


@kernel("void(f8[:, ::1], f8[::1], f8[:, ::1], f8, f8[:, ::1], f8[:, ::1])")
def _build(ground: Array, stations: Array, interfaces: Array, shortest: float, trials: Array, arcs: Array) -> None:
    for n in range(len(trials)):
        first, xa, ya = ground_point(ground, stations, trials[n, 0])
        last, xb, yb = ground_point(ground, stations, trials[n, 1])
        half, xm, ym = hypot(xb - xa, yb - ya) / 2, (xa + xb) / 2, (ya + yb) / 2
        if xb - xa < shortest / 10 or 2 * half < shortest:
            continue
        nx, ny = (ya - yb) / (2 * half), (xb - xa) / (2 * half)
        least = _FLATTEST
        for i in range(first + 1, last + 1):
            least = max(least, _through(half, nx, ny, ground[i, 0] - xm, ground[i, 1] - ym))
        most = min(pi / 2 - abs(atan2(nx, ny)), _touching(half, ym, ny))
        if most <= least:
            continue
        wanted = angle = least + trials[n, 2] * (most - least)
        nearest = np.inf
        for i in range(len(interfaces) if trials[n, 3] else 0):
            x0, y0, x1, y1 = interfaces[i, 0], interfaces[i, 1], interfaces[i, 2], interfaces[i, 3]
            if x1 < xa or x0 > xb:
                continue
            length = hypot(x1 - x0, y1 - y0)
            mx, my = (y0 - y1) / length, (x1 - x0) / length
            touch = _touching(half, (xm - x0) * mx + (ym - y0) * my, nx * mx + ny * my)
            rise = half / tan(max(touch, _FLATTEST))
            x = xm + rise * nx - hypot(half, rise) * mx
            if x < x0 or x > x1:
                touch = _through(half, nx, ny, (x0 if x < x0 else x1) - xm, (y0 if x < x0 else y1) - ym)
            if least <= touch <= most and abs(touch - wanted) < nearest:
                angle, nearest = touch, abs(touch - wanted)
        trials[n, 2] = (angle - least) / (most - least)
        rise = half / tan(angle)
        arcs[n, CENTER_X], arcs[n, CENTER_Y] = xm + rise * nx, ym + rise * ny
        arcs[n, RADIUS], arcs[n, LEFT], arcs[n, RIGHT] = hypot(half, rise), xa, xb
