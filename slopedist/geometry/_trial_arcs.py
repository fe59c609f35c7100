"""From a search's trials to arcs.

A trial is a row (left station, right station, depth, snap). Stations are distances along the ground. Depth
runs from 0, the flattest arc between them that stays in the soil and keeps to the limits, to 1, the deepest
that neither cuts the base nor overhangs. From 1 to 2 the arc is cut off by the base, and runs along it. With
snap, the arc moves to the nearest depth at which it touches a boundary between layers.

Arcs on one chord are told apart by their half-angle at the centre, which grows with their depth.
"""

from math import atan2, hypot, pi, sqrt, tan
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, ground_point
from slopedist.geometry._limits import LIMITS, Limits
from slopedist.geometry._profile import Profile
from slopedist.kernels._jit import helper, kernel

FROM, TO, DEPTH, SNAP = range(4)

_FLATTEST = 0.002  # half-angle, in radians; flatter arcs lose their depth in the round-off of their radius
_LOWEST_CENTRE = 0.02  # over the base, as a share of the width; under it the shear along the base has no lever arm


class _Chord(NamedTuple):
    x: float  # of its middle
    y: float
    half: float  # of its length
    normal_x: float  # pointing up
    normal_y: float


def trial_arcs(profile: Profile, limits: Limits, trials: Array) -> tuple[Array, Array]:
    """The trials that name an arc, with their depths after snapping, and those arcs."""
    trials = np.array(trials, float, order="C")
    arcs = np.full((len(trials), 5), np.nan)
    narrowest = max(limits.min_depth, profile.finest)
    _build(profile.ground, profile.stations, profile.interfaces, limits.packed(0.0), narrowest, trials, arcs)
    valid = np.isfinite(arcs[:, RADIUS])
    return trials[valid], arcs[valid]


@helper
def _through(chord: _Chord, x: float, y: float) -> float:
    """The half-angle of the arc through a point; 0 if the point is above the chord."""
    x, y = x - chord.x, y - chord.y
    under = -(x * chord.normal_x + y * chord.normal_y)
    return atan2(2 * under * chord.half, chord.half**2 - x * x - y * y) if under > 1e-9 * chord.half else 0.0


@helper
def _touching(half: float, clearance: float, alignment: float) -> float:
    """The half-angle of the arc that touches a line: ``clearance`` under the chord's middle, and with
    ``alignment`` the cosine of its angle to the chord. 0 if the line passes over an end."""
    square = clearance**2 - half**2 * (1 - alignment**2)
    if clearance <= 0 or square < -1e-9 * half**2:
        return 0.0
    return atan2(half * (clearance * alignment + sqrt(max(square, 0.0))), half**2 - clearance**2)


@helper
def _touching_segment(chord: _Chord, x0: float, y0: float, x1: float, y1: float) -> float:
    """The half-angle of the arc that touches a segment, or else passes through its nearer end."""
    length = hypot(x1 - x0, y1 - y0)
    up_x, up_y = (y0 - y1) / length, (x1 - x0) / length
    clearance = (chord.x - x0) * up_x + (chord.y - y0) * up_y
    angle = _touching(chord.half, clearance, chord.normal_x * up_x + chord.normal_y * up_y)
    rise = chord.half / tan(max(angle, _FLATTEST))
    x = chord.x + rise * chord.normal_x - hypot(chord.half, rise) * up_x
    if x < x0:
        return _through(chord, x0, y0)
    return _through(chord, x1, y1) if x > x1 else angle


@helper
def _reaching_depth(chord: _Chord, ground: Array, first: int, last: int, depth: float) -> float:
    """The half-angle of the flattest arc that gets so far under the ground's segments from first to last."""
    left = chord.x - chord.half * chord.normal_y
    right = chord.x + chord.half * chord.normal_y
    flattest = np.inf
    for i in range(first, last + 1):
        x0, x1 = max(ground[i, 0], left), min(ground[i + 1, 0], right)
        if x1 <= x0:
            continue
        slope = (ground[i + 1, 1] - ground[i, 1]) / (ground[i + 1, 0] - ground[i, 0])
        y0 = ground[i, 1] + slope * (x0 - ground[i, 0]) - depth
        y1 = y0 + slope * (x1 - x0)
        if max(y0, y1) < 0:  # the soil is not so deep here
            continue
        flattest = min(flattest, _through(chord, x0, y0), _through(chord, x1, y1))
        if flattest > 0:
            flattest = min(flattest, _touching_segment(chord, x0, y0, x1, y1))
        if flattest == 0:
            break
    return flattest


@helper
def _snapped(chord: _Chord, interfaces: Array, wanted: float, least: float, most: float) -> float:
    """The half-angle nearest to the wanted one at which an arc touches a boundary between layers."""
    reach = chord.half * chord.normal_y
    angle, nearest = wanted, np.inf
    for i in range(len(interfaces)):
        x0, y0, x1, y1 = interfaces[i, 0], interfaces[i, 1], interfaces[i, 2], interfaces[i, 3]
        if x1 < chord.x - reach or x0 > chord.x + reach:
            continue
        touch = _touching_segment(chord, x0, y0, x1, y1)
        if least <= touch <= most and abs(touch - wanted) < nearest:
            angle, nearest = touch, abs(touch - wanted)
    return angle


@kernel(f"void(f8[:, ::1], f8[::1], f8[:, ::1], {LIMITS}, f8, f8[:, ::1], f8[:, ::1])")
def _build(
    ground: Array, stations: Array, interfaces: Array, limits: tuple, narrowest: float, trials: Array, arcs: Array
) -> None:
    min_depth, _, _, (floor, ceiling), composite = limits
    for n in range(len(trials)):
        first, xa, ya = ground_point(ground, stations, trials[n, FROM])
        last, xb, yb = ground_point(ground, stations, trials[n, TO])
        if xb - xa < narrowest or min(ya, yb) < floor - 1e-9 * (xb - xa):
            continue
        half = hypot(xb - xa, yb - ya) / 2
        chord = _Chord((xa + xb) / 2, (ya + yb) / 2, half, (ya - yb) / (2 * half), (xb - xa) / (2 * half))

        least = _FLATTEST
        for i in range(first + 1, last + 1):
            least = max(least, _through(chord, ground[i, 0], ground[i, 1]))
        if min_depth > 0:
            least = max(least, _reaching_depth(chord, ground, first, last, min_depth))
        if min(ya, yb) > ceiling:
            least = max(least, _touching(half, chord.y - ceiling, chord.normal_y))
        overhang = pi / 2 - abs(atan2(chord.normal_x, chord.normal_y))
        on_floor = min(_touching(half, chord.y - max(floor, 0.0), chord.normal_y), overhang)
        most = overhang if composite and floor <= 0 else on_floor
        if most < least * (1 - 1e-9):
            continue
        on_floor = max(on_floor, least)

        depth = trials[n, DEPTH]
        angle = least + min(depth, 1.0) * (on_floor - least) + max(depth - 1, 0.0) * (most - on_floor)
        if trials[n, SNAP]:
            angle = _snapped(chord, interfaces, angle, least, most)
        rise = half / tan(angle)
        if angle > on_floor * (1 + 1e-12):
            if chord.y + rise * chord.normal_y < _LOWEST_CENTRE * (xb - xa):
                continue
            trials[n, DEPTH] = 1 + (angle - on_floor) / (most - on_floor)
        else:
            trials[n, DEPTH] = (angle - least) / (on_floor - least) if on_floor > least else 1.0
        arcs[n, CENTER_X] = chord.x + rise * chord.normal_x
        arcs[n, CENTER_Y] = chord.y + rise * chord.normal_y
        arcs[n, RADIUS] = hypot(half, rise)
        arcs[n, LEFT] = xa
        arcs[n, RIGHT] = xb
