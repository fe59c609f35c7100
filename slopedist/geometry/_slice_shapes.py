"""The geometry of one slice.

Between two breaks, a surface is one straight line or one arc. That stretch is cut into equal slices. Angles are at
the circle's centre, in radians from straight down, and grow to the right.
"""

from math import asin, ceil, cos, sin, sqrt
from typing import NamedTuple

from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._paths import SlipSurface, base_level, circle_level, cuts_base, surface_level
from slopedist.geometry._profile_arrays import StripArrays, level_in_strip
from slopedist.kernels._jit import helper, inline

ROUND_OFF = 1e-9  # of a surface's width
_CLEARANCE = 10  # times that round-off; see SlidingMass.clearance
_COUNT_ROUND_OFF = 1e-6  # a stretch that is longer than so many slices by this share of one gets no further slice
_SMALL_ANGLE = 0.05  # under this, a few terms of a series give a sine or a cosine to the last digit


class SlidingMass(NamedTuple):
    """What all the slices of one surface share."""

    center_x: float
    center_y: float
    radius: float
    left: float  # x of the ends
    right: float
    direction: float  # +1 if it slides to the right, -1 to the left
    is_circle: bool  # whether the surface is a plain circle
    least_slices: int  # that it is cut into
    left_angle: float  # of an arc's left end
    widest_angle: float  # of a slice on an arc
    round_off: float  # a length that counts as zero
    clearance: float  # a base is taken to lie so much higher, so that one along a boundary is in the soil above it


class SurfacePoint(NamedTuple):
    x: float
    y: float


class Stretch(NamedTuple):
    """What each of the equal slices between two breaks has."""

    slices: int  # how many there are
    end: SurfacePoint  # of the last
    end_angle: float  # 0 on a line
    is_straight: bool
    chord: float
    base_length: float
    sine: float  # of a straight base's rise to the right, or of half the angle that an arc's subtends
    cosine: float
    sliver_area: float  # between the chord and the arc
    sliver_moment: float  # that area times the distance of its centroid from the centre


class SliceShape(NamedTuple):
    """Trapezoids between the ground and a chord, and under them the sliver between the chord and the arc."""

    strip: int
    left: SurfacePoint  # the ends of its base
    right: SurfacePoint
    middle_x: float  # of its base
    middle_y: float
    width: float
    left_ground: float  # the heights of the ground
    right_ground: float
    depth: float  # the greatest of its base under the ground, at the sides and the middle
    sine: float  # of the chord's rise to the right
    cosine: float
    tan_alpha: float  # of its fall in the direction of sliding
    stretch: Stretch


@helper
def sliding_mass(surface: SlipSurface, direction: float, least_slices: int) -> SlidingMass:
    arc, line, base = surface
    left_angle = 0.0
    widest_angle = 0.0
    if not len(line):
        left_angle = asin(max((arc[LEFT] - arc[CENTER_X]) / arc[RADIUS], -1.0))
        right_angle = asin(min((arc[RIGHT] - arc[CENTER_X]) / arc[RADIUS], 1.0))
        widest_angle = (right_angle - left_angle) / least_slices
    round_off = ROUND_OFF * (arc[RIGHT] - arc[LEFT])
    return SlidingMass(
        center_x=arc[CENTER_X],
        center_y=arc[CENTER_Y],
        radius=arc[RADIUS],
        left=arc[LEFT],
        right=arc[RIGHT],
        direction=direction,
        is_circle=not len(line) and not cuts_base(arc, base),
        least_slices=least_slices,
        left_angle=left_angle,
        widest_angle=widest_angle,
        round_off=round_off,
        clearance=_CLEARANCE * round_off,
    )


@inline
def stretch_between(
    surface: SlipSurface, mass: SlidingMass, start: SurfacePoint, start_angle: float, end_x: float
) -> Stretch:
    """Divide the surface from a point up to the next break."""
    end = SurfacePoint(end_x, surface_level(surface, end_x))
    run = end.x - start.x
    if len(surface.line):
        end_angle = 0.0
        slices_needed = run * mass.least_slices / (mass.right - mass.left)
        is_straight = True
    else:
        end_angle = asin(min((end_x - mass.center_x) / mass.radius, 1.0))
        slices_needed = (end_angle - start_angle) / mass.widest_angle
        middle = (start.x + end_x) / 2
        is_straight = not mass.is_circle and circle_level(surface.arc, middle) < base_level(surface.base, middle)
    slices = max(ceil(slices_needed - _COUNT_ROUND_OFF), 1)

    if is_straight:
        rise = end.y - start.y
        length = sqrt(run * run + rise * rise)
        chord = length / slices
        base_length = chord
        sine = rise / length
        cosine = run / length
        sliver_area = sliver_moment = 0.0
    else:
        step = (end_angle - start_angle) / slices
        sine, cosine = _sine_and_cosine(step / 2)
        chord = 2 * mass.radius * sine
        base_length = mass.radius * step
        sliver_area = mass.radius**2 * (step / 2 - sine * cosine)
        sliver_moment = chord**3 / 12
    return Stretch(slices, end, end_angle, is_straight, chord, base_length, sine, cosine, sliver_area, sliver_moment)


@inline
def _sine_and_cosine(angle: float) -> tuple[float, float]:
    if angle > _SMALL_ANGLE:
        return sin(angle), cos(angle)
    square = angle * angle
    sine = angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
    cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720 - square * (1 / 40320))))
    return sine, cosine


@inline
def slice_shape(strips: StripArrays, strip: int, mass: SlidingMass, stretch: Stretch, left: SurfacePoint) -> SliceShape:
    """The slice of a stretch whose base starts at ``left``."""
    if stretch.is_straight:
        sine = stretch.sine
        cosine = stretch.cosine
        middle_x = left.x + stretch.chord * cosine / 2
        middle_y = left.y + stretch.chord * sine / 2
    else:  # The radius to the left end turns through half the slice.
        across = (left.x - mass.center_x) * stretch.cosine + (mass.center_y - left.y) * stretch.sine
        down = (mass.center_y - left.y) * stretch.cosine - (left.x - mass.center_x) * stretch.sine
        sine = across / mass.radius
        cosine = down / mass.radius
        middle_x = mass.center_x + across
        middle_y = mass.center_y - down
    right = SurfacePoint(left.x + stretch.chord * cosine, left.y + stretch.chord * sine)

    ground = strips.boundaries[strip, 0]
    left_ground = level_in_strip(ground, strips.edges, strip, left.x)
    right_ground = level_in_strip(ground, strips.edges, strip, right.x)
    middle_ground = level_in_strip(ground, strips.edges, strip, middle_x)
    return SliceShape(
        strip=strip,
        left=left,
        right=right,
        middle_x=middle_x,
        middle_y=middle_y,
        width=right.x - left.x,
        left_ground=left_ground,
        right_ground=right_ground,
        depth=max(left_ground - left.y, right_ground - right.y, middle_ground - middle_y),
        sine=sine,
        cosine=cosine,
        tan_alpha=-mass.direction * sine / cosine,
        stretch=stretch,
    )
