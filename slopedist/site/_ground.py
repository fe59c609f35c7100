"""What placing a reading needs to know of the slope."""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.study._other_models import Infinite
from slopedist.study._uncertainty import Uncertain

_BOUNDARY_TOLERANCE = 1e-9  # as a share of an infinite slope's depth; a point this near a boundary is on it
_EDGE_INSET = 1e-6  # of a strip's width


@dataclass(frozen=True)
class SectionGround:
    """A section, in the study's own coordinates. The profile counts from its lower left corner."""

    profile: Profile
    at_rest: Profile | None = None  # with the water in which soundings were made, if that is not the profile's

    def level(self, x: Array) -> Array:
        """The level of the ground at each x."""
        left, base = self.profile.origin
        _, boundaries = self.profile.heights(x - left)  # from the ground down
        return np.asarray(boundaries[:, 0] + base)

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil."""
        left, base = self.profile.origin
        return self.profile.layer_at(x - left, y - base)

    def spans(self, x: Array) -> Array:
        """Whether each x is within the section."""
        left, _ = self.profile.origin
        return np.asarray((x >= left) & (x <= left + self.profile.width))

    def water_level(self, x: Array) -> Array:
        """The level of the water table at each x; under the base if there is none."""
        left, base = self.profile.origin
        return (self.at_rest or self.profile).water_level(x - left) + base

    def line_levels(self, layer: Array, x: Array) -> Array:
        """The level of the piezometric line of each of these layers."""
        profile = self.at_rest or self.profile
        left, base = profile.origin
        lines = profile.water_lines
        return profile.level_of(lines.levels.swapaxes(0, 1), lines.of_layer[layer], x - left) + base

    def datum_levels(self, value: float | Uncertain, layer: int) -> Array:
        """The height ``(strip, side)`` in the profile from which the depth of a layer's value is counted."""
        profile = self.profile
        datum = value.datum if isinstance(value, Uncertain) else None
        if datum in (None, "ground"):
            return profile.bounds[:, 0]
        if datum == "top":
            return profile.top_of(layer)
        points = np.array([(profile.origin[0], datum)] if isinstance(datum, float) else datum)
        x, y = (points - profile.origin).T
        # Each strip takes the line from just inside its edges, since the line may have a step at one.
        inset = _EDGE_INSET * np.diff(profile.edges)
        sides = np.column_stack([profile.edges[:-1] + inset, profile.edges[1:] - inset])
        return np.asarray(np.interp(sides, x, y))

    def depth_under_datum(self, value: float | Uncertain, layer: int, x: Array, y: Array) -> Array:
        """The depth of points under the datum of a layer's value; zero above it."""
        left, base = self.profile.origin
        datum_level = self.profile.level_of(self.datum_levels(value, layer)[None], 0, x - left) + base
        return np.asarray(np.maximum(datum_level - y, 0))

    def greatest_depth(self, value: float | Uncertain, layer: int) -> float:
        """The most that any of a layer lies under the datum of its value."""
        strip, band = np.nonzero(self.profile.has_soil(layer))
        depths = self.datum_levels(value, layer)[strip] - self.profile.bounds[strip, band + 1]
        return float(depths.max(initial=0))


@dataclass(frozen=True)
class InfiniteGround:
    """An infinite slope, whose ground is at level zero whatever x is."""

    slope: Infinite

    def level(self, x: Array) -> Array:
        """The level of the ground at each x."""
        return np.zeros(len(x))

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil. A boundary belongs to the layer above it."""
        depth = -y
        tolerance = _BOUNDARY_TOLERANCE * self.slope.depth
        tops = np.array([layer.top for layer in self.slope.layers[1:]], float)
        is_inside = (depth >= -tolerance) & (depth <= self.slope.depth + tolerance)
        return np.where(is_inside, np.searchsorted(tops, depth - tolerance), -1)

    def water_level(self, x: Array) -> Array:
        """The level of the water table at each x; under the base if there is none."""
        return np.full(len(x), -np.inf if self.slope.water_table is None else -self.slope.water_table)

    def line_levels(self, layer: Array, x: Array) -> Array:
        """The same, since all layers share it."""
        return self.water_level(x)

    def datum_depth(self, value: float | Uncertain, layer: int) -> float:
        """The depth from which that of a layer's value is counted."""
        datum = value.datum if isinstance(value, Uncertain) else None
        depth = self.slope.layers[layer].top if datum == "top" else datum
        return depth if isinstance(depth, float) else 0.0

    def depth_under_datum(self, value: float | Uncertain, layer: int, x: Array, y: Array) -> Array:
        """The depth of points under the datum of a layer's value; zero above it."""
        return np.asarray(np.maximum(-y - self.datum_depth(value, layer), 0))

    def greatest_depth(self, value: float | Uncertain, layer: int) -> float:
        """The most that any of a layer lies under the datum of its value."""
        bottoms = np.array([*(lower.top for lower in self.slope.layers[1:]), self.slope.depth], float)
        return max(float(bottoms[layer]) - self.datum_depth(value, layer), 0.0)


Ground = SectionGround | InfiniteGround
