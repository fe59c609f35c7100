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
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_arrays import level_in_strip
from slopedist.kernels._arrays import Integers2D, Reals1D, Reals2D, Reals3D
from slopedist.kernels._jit import inline

OF_COHESION = PROPERTY_NUMBERS["cohesion"]
OF_FRICTION_ANGLE = PROPERTY_NUMBERS["friction_angle"]
OF_UNIT_WEIGHT = PROPERTY_NUMBERS["unit_weight"]
OF_SATURATED_WEIGHT = PROPERTY_NUMBERS["saturated_unit_weight"]

_LEAST_SCALE = 1e-6  # not zero, since the screening bounds divide by it


class Trends(NamedTuple):
    """Depth is counted down from a datum, and is zero above it. A layer that lacks a property has zeros for it."""

    at_datum: Reals2D  # (property, layer): the mean at zero depth
    gradient: Reals2D  # (property, layer): the growth of the mean in a unit of depth
    datum: Integers2D  # (property, layer): its row in levels
    levels: Reals3D  # (datum, strip, side): the height of each datum at the edges of the profile's strips
    element_mean: Reals2D  # (property, element): the mean at each centroid
    spread_rate: Reals2D  # (property, element): the share by which the spread grows when the mean grows by one

    def mirrored(self) -> "Trends":
        return self._replace(levels=np.ascontiguousarray(self.levels[:, ::-1, ::-1]))

    def mean(self, profile: Profile, property_number: int, layer: Array, x: Array, y: Array) -> Array:
        """A property's mean at points in these layers."""
        datum_level = profile.level_of(self.levels, self.datum[property_number, layer], x)
        depth = np.maximum(datum_level - y, 0)
        mean = self.at_datum[property_number, layer] + self.gradient[property_number, layer] * depth
        return np.asarray(np.maximum(mean, 0))

    def from_element(self, property_number: int, element: Array, mean: Array) -> tuple[Array, Array]:
        """The scale and the shift that turn elements' values into those at points that have this mean."""
        element_mean = self.element_mean[property_number, element]
        scale = np.maximum(1 + self.spread_rate[property_number, element] * (mean - element_mean), _LEAST_SCALE)
        return scale, mean - scale * element_mean


class SoilPoint(NamedTuple):
    layer: int
    strip: int
    x: float
    y: float


@inline
def mean_at_point(trends: Trends, edges: Reals1D, property_number: int, point: SoilPoint) -> float:
    """As ``Trends.mean``, for one point in a kernel. ``edges`` are those of the profile's strips."""
    at_datum = trends.at_datum[property_number, point.layer]
    gradient = trends.gradient[property_number, point.layer]
    if not gradient:
        return at_datum
    datum = trends.levels[trends.datum[property_number, point.layer], point.strip]
    depth = max(level_in_strip(datum, edges, point.strip, point.x) - point.y, 0.0)
    return max(at_datum + gradient * depth, 0.0)


@inline
def cohesion_from_element(trends: Trends, edges: Reals1D, element: int, point: SoilPoint) -> tuple[float, float]:
    """As ``Trends.from_element``: the scale and the shift that turn an element's cohesion into that at a point."""
    if not trends.gradient[OF_COHESION, point.layer]:
        return 1.0, 0.0
    mean = mean_at_point(trends, edges, OF_COHESION, point)
    element_mean = trends.element_mean[OF_COHESION, element]
    scale = max(1 + trends.spread_rate[OF_COHESION, element] * (mean - element_mean), _LEAST_SCALE)
    shift = mean - scale * element_mean
    # A shift that is mere round-off is dropped, since any shift slows the search.
    if abs(shift) <= 2 * _LEAST_SCALE * element_mean:
        shift = 0.0
    return scale, shift


@inline
def friction_from_element(trends: Trends, edges: Reals1D, element: int, point: SoilPoint) -> float:
    """The scale that turns an element's tan phi into that at a point.

    Friction changes by a few per cent within an element, so the ratio of the means serves for its spread too.
    """
    if trends.gradient[OF_FRICTION_ANGLE, point.layer]:
        element_angle = trends.element_mean[OF_FRICTION_ANGLE, element]
        if element_angle > 0:
            angle = min(mean_at_point(trends, edges, OF_FRICTION_ANGLE, point), STEEPEST_FRICTION_ANGLE)
            return np.tan(np.radians(angle)) / np.tan(np.radians(element_angle))
    return 1.0
