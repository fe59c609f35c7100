"""Means that change with depth, taken at the very point where the soil is needed.

An element holds one value of each property, which belongs to its centroid. Elsewhere in the element

    value = mean + scale (element's value - element's mean),   scale = 1 + spread_rate (mean - element's mean),

where ``mean`` is the trend at that point. So only the random part comes from the element. ``scale`` is the
spread at the point over the spread at the centroid: 1 for a normal value with a given standard deviation,
and the ratio of the two means for any value with a given COV.
"""

from typing import NamedTuple

import numpy as np

from slopedist._properties import PROPERTY_NUMBERS, STEEPEST_FRICTION_ANGLE
from slopedist._seams import Array
from slopedist.geometry._paths import across
from slopedist.geometry._profile import Profile
from slopedist.kernels._jit import helper, inline

OF_COHESION = PROPERTY_NUMBERS["cohesion"]
OF_FRICTION_ANGLE = PROPERTY_NUMBERS["friction_angle"]
OF_UNIT_WEIGHT = PROPERTY_NUMBERS["unit_weight"]

TRENDS = "Tuple((f8[:, ::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1]))"

_LEAST_SCALE = 1e-6  # not zero, since the bounds divide by it


class Trends(NamedTuple):
    """Depth is counted down from a datum, and is zero above it."""

    at_datum: Array  # (property, layer): the mean at zero depth
    gradient: Array  # (property, layer)
    datum: Array  # (property, layer): its row in levels
    levels: Array  # (datum, strip, side): the height of each datum at the edges of the profile's strips
    element_mean: Array  # (property, element)
    spread_rate: Array  # (property, element)

    def mirrored(self) -> "Trends":
        return self._replace(levels=np.ascontiguousarray(self.levels[:, ::-1, ::-1]))

    def mean(self, profile: Profile, quantity: int, layer: Array, x: Array, y: Array) -> Array:
        """A property's mean at points in these layers."""
        level = profile.level_of(self.levels, self.datum[quantity, layer], x)
        mean = self.at_datum[quantity, layer] + self.gradient[quantity, layer] * np.maximum(level - y, 0)
        return np.asarray(np.maximum(mean, 0))

    def from_element(self, quantity: int, element: Array, mean: Array) -> tuple[Array, Array]:
        """The scale and the shift that turn elements' values into those at points that have this mean."""
        own = self.element_mean[quantity, element]
        scale = np.maximum(1 + self.spread_rate[quantity, element] * (mean - own), _LEAST_SCALE)
        return scale, mean - scale * own


@inline
def mean_at_point(trends: tuple, quantity: int, layer: int, edges: Array, strip: int, x: float, y: float) -> float:
    """As ``Trends.mean``, for one point in a kernel."""
    at_datum, gradient, datum, levels, _, _ = trends
    if not gradient[quantity, layer]:
        return at_datum[quantity, layer]
    depth = max(across(levels[datum[quantity, layer], strip], edges, strip, x) - y, 0.0)
    return max(at_datum[quantity, layer] + gradient[quantity, layer] * depth, 0.0)


@helper
def strength_at_point(
    trends: tuple, layer: int, element: int, edges: Array, strip: int, x: float, y: float
) -> tuple[float, float, float]:
    """The scale and the shift on an element's cohesion, and the scale on its tan phi.

    Friction changes by a few per cent within an element, so the ratio of the means serves for its spread too.
    """
    _, gradient, _, _, element_mean, spread_rate = trends
    scale = friction_scale = 1.0
    shift = 0.0
    if gradient[OF_COHESION, layer]:
        mean = mean_at_point(trends, OF_COHESION, layer, edges, strip, x, y)
        own = element_mean[OF_COHESION, element]
        scale = max(1 + spread_rate[OF_COHESION, element] * (mean - own), _LEAST_SCALE)
        shift = mean - scale * own
        if abs(shift) <= 2 * _LEAST_SCALE * own:  # round-off, which would cost the search its coarse bound
            shift = 0.0
    if gradient[OF_FRICTION_ANGLE, layer] and element_mean[OF_FRICTION_ANGLE, element] > 0:
        angle = min(mean_at_point(trends, OF_FRICTION_ANGLE, layer, edges, strip, x, y), STEEPEST_FRICTION_ANGLE)
        friction_scale = np.tan(np.radians(angle)) / np.tan(np.radians(element_mean[OF_FRICTION_ANGLE, element]))
    return scale, shift, friction_scale
