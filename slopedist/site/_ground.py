"""What placing a reading needs to know of the slope."""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.study._other_models import Infinite

_BOUNDARY_TOLERANCE = 1e-9  # as a share of an infinite slope's depth; a point this near a boundary is on it


@dataclass(frozen=True)
class SectionGround:
    """A section, in the study's own coordinates. The profile counts from its lower left corner."""

    profile: Profile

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


Ground = SectionGround | InfiniteGround
