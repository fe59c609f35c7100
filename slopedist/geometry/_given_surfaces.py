"""From a circle or a line that a study gives, to the part of it that runs through soil from ground to ground."""

from itertools import pairwise
from math import hypot
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import Profile

# Shares of a circle's radius.
_CIRCLE_ROUND_OFF = 1e-7  # lengths under this count as zero
_CIRCLE_ROUNDING = 1e-3  # by so much a typed circle may miss a point that it was meant to pass through

_LINE_ROUNDING = 1e-3  # of a line's width: by so much a typed line may miss the ground

# Shares of that allowance.
_LEAST_COVER = 1e-4  # a line with less soil over it is not in the ground
_LEAST_SEGMENT = 1e-6  # a vertex that is closer to an end is dropped
_MOST_UNDER_BASE = 1e-3  # a line that dips no further into a level base is lifted onto it


class _Circle(NamedTuple):
    x: float
    y: float
    radius: float

    def level(self, x: Array) -> Array:
        """The height of the lower half."""
        return np.asarray(self.y - np.sqrt(np.maximum(self.radius**2 - (x - self.x) ** 2, 0)))


def given_arcs(profile: Profile, x: float, y: float, radius: float) -> Array:
    """Each stretch of a circle's lower half that runs through soil from ground to ground.

    A circle that comes out at a toe may dip again in front of it, and leave through the side of the model.
    That stretch is no part of the slide, and is dropped.
    """
    circle = _Circle(x, y, radius)
    slack = _CIRCLE_ROUND_OFF * radius
    cuts = _possible_ends(profile, circle)
    middles = (cuts[1:] + cuts[:-1]) / 2
    buried = _ground_level(profile, middles) - circle.level(middles) > slack
    if not buried.any():
        raise InputError("the circle misses the slope")

    lower_ground = np.minimum(_ground_level(profile, cuts, "left"), _ground_level(profile, cuts, "right"))
    depth = lower_ground - circle.level(cuts)
    through_side = (depth > slack) & (np.minimum(cuts, profile.width - cuts) <= slack)
    # Such a circle also comes out at a toe that it passes under by no more than the rounding of its numbers.
    comes_out = depth <= (_CIRCLE_ROUNDING * radius if through_side.any() else slack)
    first, last = _buried_stretches(buried, comes_out)

    whole = ~through_side[first] & ~through_side[last]
    head_level = np.maximum(circle.level(cuts[first]), circle.level(cuts[last]))
    if not whole[head_level.argmax()]:
        raise InputError("the circle leaves through the side of the model; extend the ground line")
    first = first[whole]
    last = last[whole]
    if (depth[np.append(first, last)] > _CIRCLE_ROUNDING * radius).any():
        raise InputError("the circle overhangs: it meets the ground above the level of its centre")
    return np.column_stack([np.tile(circle, (len(first), 1)), cuts[first], cuts[last]])


def _possible_ends(profile: Profile, circle: _Circle) -> Array:
    """In order, each x at which a circle may enter or leave the soil."""
    left = max(circle.x - circle.radius, 0)
    right = min(circle.x + circle.radius, profile.width)
    candidates = [left, right, *profile.ground[:, 0]]
    for (x0, y0), (x1, y1) in pairwise(profile.ground):
        # The point at a share t along this segment of the ground is on the circle where a t**2 + b t + c = 0.
        dx = x1 - x0
        dy = y1 - y0
        a = dx**2 + dy**2
        b = 2 * (dx * (x0 - circle.x) + dy * (y0 - circle.y))
        c = hypot(x0 - circle.x, y0 - circle.y) ** 2 - circle.radius**2
        candidates += [x0 + t.real * dx for t in np.roots([a, b, c]) if t.imag == 0 and 0 < t.real < 1]
    cuts = np.unique([x for x in candidates if left <= x <= right])
    return cuts[np.diff(cuts, prepend=-np.inf) > _CIRCLE_ROUND_OFF * circle.radius]


def _buried_stretches(buried: Array, comes_out: Array) -> tuple[Array, Array]:
    """The first and the last cut of each stretch in the soil.

    ``buried`` is for each piece between two cuts, and ``comes_out`` for each cut.
    """
    joined = buried[1:] & buried[:-1] & ~comes_out[1:-1]
    first = np.flatnonzero(buried & np.append(True, ~joined))
    last = np.flatnonzero(buried & np.append(~joined, True)) + 1
    return first, last


def given_line(profile: Profile, points: Array) -> Array:
    """The part of a line that runs through soil from ground to ground."""
    x, y = points.T
    slack = _LINE_ROUNDING * np.ptp(x)
    if (np.diff(x) <= 0).any():
        raise InputError("has a vertical part; for a crack, set model.tension_crack")

    left, right = _ends_in_ground(profile, points, slack)
    is_inner = (x > left + _LEAST_SEGMENT * slack) & (x < right - _LEAST_SEGMENT * slack)
    kept_x = np.concatenate([[left], x[is_inner], [right]])
    kept_y = np.interp(kept_x, x, y)
    for end in (0, -1):
        if _lowest_ground(profile, kept_x[end]) - kept_y[end] > slack:
            raise InputError(
                f"the line ends under the ground, at x = {kept_x[end] + profile.origin[0]:.10g}; extend it"
            )
    _require_over_base(profile, kept_x, kept_y, slack)
    return np.column_stack([kept_x, np.maximum(kept_y, profile.base_level(kept_x))])


def _require_over_base(profile: Profile, x: Array, y: Array, slack: float) -> None:
    """Points that are typed on a sloping base miss it by their rounding, as those on the ground do."""
    corners = np.append(x, np.clip(profile.base[:, 0], x[0], x[-1]))
    depth = (profile.base_level(corners) - np.interp(corners, x, y)).max()
    if depth > (slack if len(profile.base) else _MOST_UNDER_BASE * slack):
        raise InputError(f"the line cuts {depth:.3g} into the firm base")


def _ends_in_ground(profile: Profile, points: Array, slack: float) -> tuple[float, float]:
    """The x at which a line first enters the soil, and that at which it last leaves."""
    x, y = points.T
    cuts = np.union1d(x, profile.edges)
    cuts = cuts[(cuts >= max(x[0], 0)) & (cuts <= min(x[-1], profile.width))]
    # Between two cuts the ground and the line are both straight. The cover is the depth of soil over the line.
    left_cover = _ground_level(profile, cuts[:-1], "right") - np.interp(cuts[:-1], x, y)
    right_cover = _ground_level(profile, cuts[1:], "left") - np.interp(cuts[1:], x, y)
    buried = np.flatnonzero(np.maximum(left_cover, right_cover) > _LEAST_COVER * slack)
    if not len(buried):
        raise InputError("the line misses the slope")

    first = buried[0]
    last = buried[-1]
    inner_covers = np.append(left_cover[first + 1 : last + 1], right_cover[first:last])
    if inner_covers.min(initial=0) < -slack:
        raise InputError("the line comes out of the ground between its ends")

    widths = np.diff(cuts)
    left = cuts[first] + widths[first] * _share_in_air(left_cover[first], right_cover[first])
    right = cuts[last + 1] - widths[last] * _share_in_air(right_cover[last], left_cover[last])
    return left, right


def _share_in_air(outer_cover: float, inner_cover: float) -> float:
    """The share of a line's first or last buried piece that is above the ground."""
    return outer_cover / (outer_cover - inner_cover) if outer_cover < 0 else 0


def _ground_level(profile: Profile, x: Array, side: str = "right") -> Array:
    """The height of the ground, just to one side of each x."""
    _, heights = profile.heights(x, side)
    return heights[:, 0]


def _lowest_ground(profile: Profile, x: float) -> float:
    """The height of the ground at x; at a vertical face, that of its foot."""
    corners_here = profile.ground[profile.ground[:, 0] == x, 1]
    return float(corners_here.min(initial=_ground_level(profile, np.array([x]))[0]))
