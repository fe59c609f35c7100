"""What placing a reading needs to know of the slope."""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.study._other_models import Infinite


@dataclass(frozen=True)
class SectionGround:
    """A section, in the study's own coordinates."""

    profile: Profile

    def level(self, x: Array) -> Array:
        """The level of the ground at each x."""
        left, base = self.profile.origin
        return np.asarray(self.profile.heights(x - left)[1][:, 0] + base)

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil."""
        left, base = self.profile.origin
        return self.profile.layer_at(x - left, y - base)

    def spans(self, x: Array) -> Array:
        """Whether each x is within the section."""
        left = self.profile.origin[0]
        return np.asarray((x >= left) & (x <= left + self.profile.width))


@dataclass(frozen=True)
class InfiniteGround:
    """An infinite slope, whose ground is at level zero whatever x is."""

    slope: Infinite

    def level(self, x: Array) -> Array:
        return np.zeros(len(x))

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil. A boundary belongs to the layer above it."""
        slack = 1e-9 * self.slope.depth
        tops = np.array([layer.top for layer in self.slope.layers[1:]], float)
        is_inside = (-y >= -slack) & (-y <= self.slope.depth + slack)
        return np.where(is_inside, np.searchsorted(tops, -y - slack), -1)


Ground = SectionGround | InfiniteGround
