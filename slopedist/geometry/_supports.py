"""Where a section's supports lie. A support is a line of reinforcement, or a row of piles."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Booleans1D, Reals1D, Reals3D

HEAD = 0  # or the top of a pile
TIP = 1

SEGMENTS = 64
"""The bonded length of a support is divided into so many equal parts, along each of which its bond is uniform."""


class Supports(NamedTuple):
    ends: Reals3D  # (support, HEAD or TIP, xy), in the lengths of a profile
    free_share: Reals1D  # (support): of its length, from the head, that has no bond
    is_pile: Booleans1D  # (support): whether its force is square to it
    is_tangent: Booleans1D  # (support): whether its force acts along the slip surface
    is_passive: Booleans1D  # (support): whether its force is divided by FS

    @property
    def lengths(self) -> Array:
        return np.asarray(np.hypot(*(self.ends[:, TIP] - self.ends[:, HEAD]).T))

    def points_at(self, shares: Array) -> Array:
        """Points ``(support, point, xy)`` at shares ``(support, point)`` of the way from each head to its tip."""
        head = self.ends[:, [HEAD]]
        return np.asarray(head + shares[..., None] * (self.ends[:, [TIP]] - head))

    def segment_middles(self) -> Array:
        """``(support, SEGMENTS, xy)``."""
        free = self.free_share[:, None]
        return self.points_at(free + (1 - free) * (np.arange(SEGMENTS) + 0.5) / SEGMENTS)

    def mirrored(self, width: float) -> "Supports":
        return self._replace(ends=self.ends * [-1, 1] + [width, 0])
