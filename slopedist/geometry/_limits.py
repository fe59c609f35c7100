"""Which slip surfaces a search may try, and whether one that it found is held by those limits."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import LEFT, RIGHT
from slopedist.geometry._profile import Profile
from slopedist.geometry._slices import DIRECTION, GREATEST_DEPTH, LOWEST_LEVEL, Slices
from slopedist.kernels._arrays import Booleans1D, Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline, kernel

Range = tuple[float, float]
ANYWHERE: Range = (-np.inf, np.inf)

_MEASURED_DEPTH = 0.998  # a depth that is measured at the sides of slices is at least this share of the true one
_ROUND_OFF = 1e-7  # of a surface's width: by so much it may miss a range
_AT_LEAST_SIZE = 1.05  # a slip within this multiple of the least size is held by it
_AT_SIDE = 0.02  # of a surface's width: one that ends closer to a side of the model is held by it
_CRACK_REACH = 6.0  # crack depths, by which a surface may start outside ``entry`` if its crack is inside
_NARROWEST_ENTRY = 0.25  # crack depths: the narrowest ``entry`` in which a search can place a crack


class Limits(NamedTuple):
    """In the lengths of a profile. A slip is at least ``min_depth`` deep, measured vertically, and as wide."""

    min_depth: float = 0.0
    entry: Range = ANYWHERE  # x of the head, or of its tension crack
    exit: Range = ANYWHERE  # x of the toe
    lowest_point: Range = ANYWHERE  # the level of the surface's lowest point
    composite: bool = False  # whether a circle may run along the base

    def for_kernels(self, crack_depth: float) -> "Limits":
        """The same in just the declared types, with an ``entry`` that is wide enough for a crack of this depth."""
        low, high = self.entry
        missing = max(_NARROWEST_ENTRY * crack_depth - (high - low), 0.0)
        entry = (low - missing / 2, high + missing / 2)
        return Limits(float(self.min_depth), entry, self.exit, self.lowest_point, bool(self.composite))

    def stations(self, profile: Profile, crack_depth: float) -> Array:
        """The stretches of ground ``(head or toe, from or to)`` on which a surface may end."""
        low, high = self.entry
        reach = _CRACK_REACH * crack_depth
        return np.array([profile.stations_between(low - reach, high + reach), profile.stations_between(*self.exit)])

    def admit(self, slices: Slices, crack_depth: float) -> Array:
        """Whether each surface keeps to the limits."""
        admitted = np.empty(len(slices), bool)
        _admit_all(self.for_kernels(crack_depth), slices.arcs, slices.masses, admitted)
        return admitted

    def at_least_size(self, slices: Slices) -> Array:
        """Whether each surface is about as small as it may be."""
        width = slices.arcs[:, RIGHT] - slices.arcs[:, LEFT]
        size = np.minimum(slices.masses[:, GREATEST_DEPTH], width)
        return np.asarray(size < _AT_LEAST_SIZE * self.min_depth)


def at_side(profile: Profile, arcs: Array) -> Array:
    """Whether each arc ends at a side of the model, unless the ground meets the base or a face there."""
    left_is_held, right_is_held = profile.held_sides
    near = _AT_SIDE * (arcs[:, RIGHT] - arcs[:, LEFT])
    at_left = left_is_held & (arcs[:, LEFT] < near)
    at_right = right_is_held & (arcs[:, RIGHT] > profile.width - near)
    return np.asarray(at_left | at_right)


@kernel
def _admit_all(limits: Limits, arcs: Reals2D, masses: Reals2D, admitted: Booleans1D) -> None:
    for j in range(len(arcs)):
        admitted[j] = admits(limits, arcs[j], masses[j])


@helper
def admits(limits: Limits, arc: Reals1D, mass_row: Reals1D) -> bool:
    """Whether a surface that has been cut into slices keeps to the limits."""
    width = arc[RIGHT] - arc[LEFT]
    slides_right = mass_row[DIRECTION] > 0
    head = arc[LEFT] if slides_right else arc[RIGHT]
    toe = arc[RIGHT] if slides_right else arc[LEFT]
    slack = _ROUND_OFF * width
    is_large_enough = min(mass_row[GREATEST_DEPTH], width) >= _MEASURED_DEPTH * limits.min_depth
    ends_in_range = _is_within(head, limits.entry, slack) and _is_within(toe, limits.exit, slack)
    return is_large_enough and ends_in_range and _is_within(mass_row[LOWEST_LEVEL], limits.lowest_point, slack)


@inline
def _is_within(value: float, allowed: Range, slack: float) -> bool:
    low, high = allowed
    return low - slack <= value <= high + slack
