"""The shapes that the non-circular search tries, and what makes one a slip surface.

A shape is an array ``(CORNERS + 1, 2)``: the points of a line from left to right, and last the stations of its two
ends, which are distances along the ground. It must be concave upwards, so that the mass can slide on it and no notch
can form, and it may be neither too steep nor too sharply bent.
"""

from math import atan
from typing import NamedTuple

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._arcs import points_along_arcs
from slopedist.geometry._paths import base_level, line_level
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_arrays import GroundLine, ground_point
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium._blocks import CORNERS, HEAD_SLOPE

# The rows of a shape.
LAST = CORNERS - 1  # its right end
STATIONS = CORNERS
SHAPE_ROWS = CORNERS + 1

# The columns of its points.
X = 0
Y = 1

_SHARPEST_CORNER = 1.2  # radians
_LEAST_SPACING = 0.004  # between points, as a share of the shape's width
_ROUND_OFF = 1e-9  # of that width


class ShapeLimits(NamedTuple):
    ground: GroundLine
    base: Reals2D  # (corner, xy); without any if the base is level
    end_stations: Reals2D  # (head or toe, from or to): the stretches of ground on which a shape may end
    narrowest: float
    lowest_level: float


def shapes_of_arcs(profile: Profile, arcs: Array) -> Array:
    return shapes_of_lines(profile, points_along_arcs(arcs, profile.base, CORNERS))


def shapes_of_lines(profile: Profile, lines: Array) -> Array:
    """The shapes of lines of CORNERS points that end on the ground."""
    ends = shapely.points(lines[:, [0, -1]])
    stations = shapely.line_locate_point(shapely.LineString(profile.ground), ends)
    return np.concatenate([lines, stations[:, None]], axis=1)


@helper
def make_valid(shape: Reals2D, limits: ShapeLimits) -> bool:
    """Put a shape's ends on the ground at its stations, and its points over the base and on their lower hull.

    Returns whether it is then a slip surface.
    """
    _confine_ends(shape[STATIONS], limits.end_stations)
    left = ground_point(limits.ground, shape[STATIONS, 0])
    right = ground_point(limits.ground, shape[STATIONS, 1])
    shape[0, X] = left.x
    shape[0, Y] = left.y
    shape[LAST, X] = right.x
    shape[LAST, Y] = right.y
    width = right.x - left.x
    if not width > limits.narrowest:
        return False

    spacing = _LEAST_SPACING * width
    for i in range(1, LAST):
        shape[i, X] = min(max(shape[i, X], shape[i - 1, X] + spacing), right.x - spacing * (LAST - i))
        shape[i, Y] = max(shape[i, Y], limits.lowest_level, base_level(limits.base, shape[i, X]))
    if not _lower_onto_hull(shape):
        return False

    corners = limits.ground.corners
    for i in range(left.segment + 1, right.segment + 1):
        if line_level(shape[:CORNERS], corners[i, X]) > corners[i, Y] + _ROUND_OFF * width:
            return False
    return not len(limits.base) or _stays_over(shape, limits.base, _ROUND_OFF * width)


@inline
def _stays_over(shape: Reals2D, base: Reals2D, slack: float) -> bool:
    """Whether a shape does so at the corners of both, since its hull may have cut through a ridge of the base."""
    for i in range(1, LAST):
        if shape[i, Y] < line_level(base, shape[i, X]) - slack:
            return False
    for i in range(len(base)):
        if shape[0, X] < base[i, X] < shape[LAST, X] and line_level(shape[:CORNERS], base[i, X]) < base[i, Y] - slack:
            return False
    return True


@inline
def _confine_ends(stations: Reals1D, allowed: Reals2D) -> None:
    """Move two stations to the nearest of which one may be a head and the other a toe."""
    wanted_left = stations[0]
    wanted_right = stations[1]
    least_change = np.inf
    for left_role in range(2):
        right_role = 1 - left_role
        left = min(max(wanted_left, allowed[left_role, 0]), allowed[left_role, 1])
        right = min(max(wanted_right, allowed[right_role, 0]), allowed[right_role, 1])
        change = abs(left - wanted_left) + abs(right - wanted_right)
        if change < least_change:
            stations[0] = left
            stations[1] = right
            least_change = change


@inline
def _lower_onto_hull(shape: Reals2D) -> bool:
    """Bring the points down onto their lower convex hull. Stops with False where that is too steep or too bent."""
    corner = 0
    last_gradient = np.nan
    while corner < LAST:
        # The hull goes on to the point that lies lowest as seen from this corner.
        next_corner = corner + 1
        gradient = np.inf
        for i in range(corner + 1, CORNERS):
            run = shape[i, X] - shape[corner, X]
            rise = shape[i, Y] - shape[corner, Y]
            if rise < gradient * run:
                next_corner = i
                gradient = rise / run
        for i in range(corner + 1, next_corner):
            shape[i, Y] = shape[corner, Y] + gradient * (shape[i, X] - shape[corner, X])

        if abs(gradient) > HEAD_SLOPE:
            return False
        # An angle changes by less than its tangent does, so the first test spares most corners the second.
        if gradient - last_gradient > 1 and atan(gradient) - atan(last_gradient) > _SHARPEST_CORNER:
            return False
        corner = next_corner
        last_gradient = gradient
    return True
