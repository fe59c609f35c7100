"""From a search's trials to arcs.

A trial is a row of the columns below. It names a chord between two points of the ground, and an arc on that chord.
Arcs on one chord are told apart by their half-angle at the centre, in radians, which grows with their depth.
"""

from math import atan2, hypot, pi, sqrt, tan
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import ARC_COLUMNS, CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._limits import Limits
from slopedist.geometry._paths import base_level
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_arrays import GroundLine, GroundPoint, ground_line, ground_point
from slopedist.kernels._arrays import Reals2D
from slopedist.kernels._jit import helper, kernel

LEFT_STATION = 0
"""The station of the left end: its distance along the ground."""
RIGHT_STATION = 1
"""The station of the right end."""
DEPTH = 2
"""From 0, the flattest arc that stays in the soil and keeps to the limits, to 1, the deepest that neither cuts the base
nor overhangs. From 1 to 2 the arc is cut off by the base, and runs along it."""
SNAP = 3
"""If not zero, the arc moves to the nearest depth at which it touches a boundary between layers."""

_FLATTEST = 0.002  # half-angle; flatter arcs lose their depth in the round-off of their radius
_LOWEST_CENTRE = 0.02  # over the base, as a share of the width; under it the shear along the base has no lever arm
_ROUND_OFF = 1e-9  # relative
_TOUCHING_ROUND_OFF = 1e-4  # relative: that of the place where an arc touches a line, which has a root in it
_ON_FLOOR_ROUND_OFF = 1e-12  # relative: an arc whose half-angle is larger by less still only touches the base


class _SectionLines(NamedTuple):
    ground: GroundLine
    base: Reals2D  # (corner, xy); without any if the base is level
    interfaces: Reals2D  # segments (x0, y0, x1, y1)
    row_height: float  # of the cells whose sides the arcs touch; zero for none


class _Chord(NamedTuple):
    x: float  # of its middle
    y: float
    half_length: float
    normal_x: float  # of the unit normal that points up
    normal_y: float


class _HalfAngles(NamedTuple):
    """Of the arcs on a chord that have a DEPTH of 0, 1 and 2."""

    flattest: float
    on_floor: float  # touches the base, or the lowest level that the limits allow
    deepest: float


def trial_arcs(profile: Profile, limits: Limits, trials: Array, row_height: float = 0.0) -> tuple[Array, Array]:
    """The trials that name an arc, with their depths after snapping, and those arcs.

    With a ``row_height``, an arc that does not snap to a layer has its lowest point moved to the nearest side of a row.
    """
    trials = np.array(trials, float, order="C")
    arcs = np.full((len(trials), ARC_COLUMNS), np.nan)
    narrowest = max(limits.min_depth, profile.finest)
    lines = _SectionLines(ground_line(profile), profile.base, profile.interfaces, float(row_height))
    _fill_arcs(lines, limits.for_kernels(crack_depth=0.0), narrowest, trials, arcs)
    valid = np.isfinite(arcs[:, RADIUS])
    return trials[valid], arcs[valid]


@kernel
def _fill_arcs(lines: _SectionLines, limits: Limits, narrowest: float, trials: Reals2D, arcs: Reals2D) -> None:
    """Write the arc of each trial that names one, and correct that trial's DEPTH."""
    ground, base, interfaces, row_height = lines
    floor, _ = limits.lowest_point
    for i in range(len(trials)):
        trial = trials[i]
        left = ground_point(ground, trial[LEFT_STATION])
        right = ground_point(ground, trial[RIGHT_STATION])
        width = right.x - left.x
        if width < narrowest or min(left.y, right.y) < floor - _ROUND_OFF * width:
            continue
        chord = _chord_between(left, right)
        flattest = _flattest_allowed(chord, ground.corners, left, right, limits)
        on_floor, deepest = _deepest_allowed(chord, base, limits)
        if deepest < flattest * (1 - _ROUND_OFF):
            continue
        angles = _HalfAngles(flattest, max(on_floor, flattest), deepest)

        angle = _angle_at_depth(angles, trial[DEPTH])
        if trial[SNAP]:
            angle = _snapped(chord, interfaces, angle, angles)
        elif row_height and angle < angles.on_floor:
            angle = _on_side_of_row(chord, row_height, angle, angles)
        to_centre = chord.half_length / tan(angle)
        center_y = chord.y + to_centre * chord.normal_y
        if _runs_along_base(angles, angle) and center_y - _highest_base(base, left.x, right.x) < _LOWEST_CENTRE * width:
            continue

        trial[DEPTH] = _depth_at_angle(angles, angle)
        arcs[i, CENTER_X] = chord.x + to_centre * chord.normal_x
        arcs[i, CENTER_Y] = center_y
        arcs[i, RADIUS] = hypot(chord.half_length, to_centre)
        arcs[i, LEFT] = left.x
        arcs[i, RIGHT] = right.x


@helper
def _chord_between(left: GroundPoint, right: GroundPoint) -> _Chord:
    length = hypot(right.x - left.x, right.y - left.y)
    return _Chord(
        x=(left.x + right.x) / 2,
        y=(left.y + right.y) / 2,
        half_length=length / 2,
        normal_x=(left.y - right.y) / length,
        normal_y=(right.x - left.x) / length,
    )


@helper
def _flattest_allowed(chord: _Chord, corners: Reals2D, left: GroundPoint, right: GroundPoint, limits: Limits) -> float:
    """The half-angle of the flattest arc that passes under the ground's corners, and is as deep as the limits ask."""
    _, ceiling = limits.lowest_point
    angle = _FLATTEST
    for i in range(left.segment + 1, right.segment + 1):
        angle = max(angle, _through_point(chord, corners[i, 0], corners[i, 1]))
    if limits.min_depth > 0:
        angle = max(angle, _reaching_depth(chord, corners, left.segment, right.segment, limits.min_depth))
    if min(left.y, right.y) > ceiling:
        angle = max(angle, _touching_line(chord.half_length, chord.y - ceiling, chord.normal_y))
    return angle


@helper
def _deepest_allowed(chord: _Chord, base: Reals2D, limits: Limits) -> tuple[float, float]:
    """The half-angles of the deepest arc that stays over the floor, and of the deepest of all. Neither overhangs."""
    floor, _ = limits.lowest_point
    overhanging = pi / 2 - abs(atan2(chord.normal_x, chord.normal_y))
    on_floor = min(_touching_line(chord.half_length, chord.y - max(floor, 0.0), chord.normal_y), overhanging)
    on_base = min(on_floor, _touching_base(chord, base))
    if not limits.composite:
        return on_base, on_base
    return on_base, overhanging if floor <= 0 else on_floor


@helper
def _touching_base(chord: _Chord, base: Reals2D) -> float:
    """The half-angle of the deepest arc that stays over a base which is a line; infinite for a level one."""
    half_width = chord.half_length * chord.normal_y
    slack = _ROUND_OFF * chord.half_length
    deepest = np.inf
    for i in range(len(base) - 1):
        x0 = base[i, 0]
        x1 = base[i + 1, 0]
        if x1 <= chord.x - half_width + slack or x0 >= chord.x + half_width - slack:
            continue
        if x0 > chord.x - half_width + slack:
            deepest = min(deepest, _through_point(chord, x0, base[i, 1]))
        angle, touching_x = _touching_extension(chord, x0, base[i, 1], x1, base[i + 1, 1])
        if angle > 0 and x0 - _TOUCHING_ROUND_OFF * half_width <= touching_x <= x1 + _TOUCHING_ROUND_OFF * half_width:
            deepest = min(deepest, angle)
    return deepest


@helper
def _highest_base(base: Reals2D, left: float, right: float) -> float:
    highest = max(base_level(base, left), base_level(base, right))
    for i in range(len(base)):
        if left < base[i, 0] < right:
            highest = max(highest, base[i, 1])
    return highest


@helper
def _angle_at_depth(angles: _HalfAngles, depth: float) -> float:
    down_to_floor = min(depth, 1.0) * (angles.on_floor - angles.flattest)
    past_floor = max(depth - 1, 0.0) * (angles.deepest - angles.on_floor)
    return angles.flattest + down_to_floor + past_floor


@helper
def _depth_at_angle(angles: _HalfAngles, angle: float) -> float:
    if _runs_along_base(angles, angle):
        return 1 + (angle - angles.on_floor) / (angles.deepest - angles.on_floor)
    if angles.on_floor > angles.flattest:
        return (angle - angles.flattest) / (angles.on_floor - angles.flattest)
    return 1.0


@helper
def _runs_along_base(angles: _HalfAngles, angle: float) -> bool:
    return angle > angles.on_floor * (1 + _ON_FLOOR_ROUND_OFF)


@helper
def _snapped(chord: _Chord, interfaces: Reals2D, wanted: float, angles: _HalfAngles) -> float:
    """The allowed half-angle nearest to the wanted one at which an arc touches a boundary between layers."""
    half_width = chord.half_length * chord.normal_y
    nearest = wanted
    least_change = np.inf
    for i in range(len(interfaces)):
        x0 = interfaces[i, 0]
        x1 = interfaces[i, 2]
        if x1 < chord.x - half_width or x0 > chord.x + half_width:
            continue
        angle = _touching_segment(chord, x0, interfaces[i, 1], x1, interfaces[i, 3])
        if angles.flattest <= angle <= angles.deepest and abs(angle - wanted) < least_change:
            nearest = angle
            least_change = abs(angle - wanted)
    return nearest


@helper
def _on_side_of_row(chord: _Chord, row_height: float, wanted: float, angles: _HalfAngles) -> float:
    """The half-angle at which an arc touches the side of a row nearest to its lowest point, if that is allowed."""
    to_centre = chord.half_length / tan(wanted)
    half_width = chord.half_length * chord.normal_y
    if abs(to_centre * chord.normal_x) > half_width:  # Its lowest point is an end.
        return wanted
    lowest = chord.y + to_centre * chord.normal_y - hypot(chord.half_length, to_centre)
    level = np.floor(lowest / row_height + 0.5) * row_height
    angle = _touching_segment(chord, chord.x - half_width, level, chord.x + half_width, level)
    return angle if angles.flattest <= angle <= angles.on_floor else wanted


@helper
def _reaching_depth(chord: _Chord, corners: Reals2D, first: int, last: int, depth: float) -> float:
    """The half-angle of the flattest arc that gets so far under the ground's segments from first to last."""
    left = chord.x - chord.half_length * chord.normal_y
    right = chord.x + chord.half_length * chord.normal_y
    flattest = np.inf
    for i in range(first, last + 1):
        # The segment within the chord's width, lowered by the depth, runs from (x0, y0) to (x1, y1).
        x0 = max(corners[i, 0], left)
        x1 = min(corners[i + 1, 0], right)
        if x1 <= x0:
            continue
        gradient = (corners[i + 1, 1] - corners[i, 1]) / (corners[i + 1, 0] - corners[i, 0])
        y0 = corners[i, 1] + gradient * (x0 - corners[i, 0]) - depth
        y1 = y0 + gradient * (x1 - x0)
        if max(y0, y1) < 0:  # The soil is not so deep here.
            continue
        flattest = min(flattest, _through_point(chord, x0, y0), _through_point(chord, x1, y1))
        if flattest > 0:
            flattest = min(flattest, _touching_segment(chord, x0, y0, x1, y1))
        if flattest == 0:
            break
    return flattest


@helper
def _touching_segment(chord: _Chord, x0: float, y0: float, x1: float, y1: float) -> float:
    """The half-angle of the arc that touches a segment, or else passes through its nearer end."""
    angle, touching_x = _touching_extension(chord, x0, y0, x1, y1)
    if touching_x < x0:
        return _through_point(chord, x0, y0)
    if touching_x > x1:
        return _through_point(chord, x1, y1)
    return angle


@helper
def _touching_extension(chord: _Chord, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """As ``_touching_line``, for the endless line through a segment; and the x at which the arc touches it."""
    length = hypot(x1 - x0, y1 - y0)
    up_x = (y0 - y1) / length
    up_y = (x1 - x0) / length
    clearance = (chord.x - x0) * up_x + (chord.y - y0) * up_y
    angle = _touching_line(chord.half_length, clearance, chord.normal_x * up_x + chord.normal_y * up_y)

    to_centre = chord.half_length / tan(max(angle, _FLATTEST))
    return angle, chord.x + to_centre * chord.normal_x - hypot(chord.half_length, to_centre) * up_x


@helper
def _touching_line(half_length: float, clearance: float, alignment: float) -> float:
    """The half-angle of the arc that touches a straight line; 0 if the line passes over an end of the chord.

    The line is ``clearance`` under the chord's middle, and ``alignment`` is the cosine of its angle to the chord.
    """
    discriminant = clearance**2 - half_length**2 * (1 - alignment**2)
    if clearance <= 0 or discriminant < -_ROUND_OFF * half_length**2:
        return 0.0
    return atan2(half_length * (clearance * alignment + sqrt(max(discriminant, 0.0))), half_length**2 - clearance**2)


@helper
def _through_point(chord: _Chord, x: float, y: float) -> float:
    """The half-angle of the arc through a point; 0 if the point is above the chord."""
    dx = x - chord.x
    dy = y - chord.y
    under_chord = -(dx * chord.normal_x + dy * chord.normal_y)
    if under_chord > _ROUND_OFF * chord.half_length:
        return atan2(2 * under_chord * chord.half_length, chord.half_length**2 - dx * dx - dy * dy)
    return 0.0
