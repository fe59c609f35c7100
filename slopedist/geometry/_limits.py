"""Which slip surfaces a search may try."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import LEFT, RIGHT
from slopedist.geometry._profile import Profile
from slopedist.geometry._slices import DIRECTION, GREATEST_DEPTH, LOWEST, Slices
from slopedist.kernels._jit import helper, kernel

Range = tuple[float, float]
ANYWHERE: Range = (-np.inf, np.inf)

LIMITS = "Tuple((f8, UniTuple(f8, 2), UniTuple(f8, 2), UniTuple(f8, 2), f8))"

_SLICING = 0.998  # a depth that is measured at the sides of slices falls short by less than this
_AT_LIMIT = 1.05  # a slip within this multiple of the least size is held by it
_CRACK_REACH = 6.0  # crack depths, by which a surface may start outside ``entry`` if its crack is inside
_CRACK_SLACK = 0.25  # crack depths: the narrowest ``entry`` in which a search can place a crack


class Limits(NamedTuple):
    """In the lengths of a profile. A slip is at least ``min_depth`` deep, measured vertically, and as wide."""

    min_depth: float = 0.0
    entry: Range = ANYWHERE  # x of the head, or of its tension crack
    exit: Range = ANYWHERE  # x of the toe
    lowest_point: Range = ANYWHERE
    composite: bool = False  # whether a circle may run along the base

    def packed(self, crack_depth: float) -> tuple:
        """The kernels' ``LIMITS`` argument."""
        missing = max(_CRACK_SLACK * crack_depth - (self.entry[1] - self.entry[0]), 0.0)
        entry = (self.entry[0] - missing / 2, self.entry[1] + missing / 2)
        return float(self.min_depth), entry, self.exit, self.lowest_point, float(self.composite)

    def stations(self, profile: Profile, crack_depth: float) -> Array:
        """The stretches of ground ``(head or toe, from or to)`` on which a surface may end."""
        reach = _CRACK_REACH * crack_depth
        ranges = [(self.entry[0] - reach, self.entry[1] + reach), self.exit]
        return np.array([profile.stations_between(*own) for own in ranges])

    def admit(self, slices: Slices, crack_depth: float) -> Array:
        """Whether each surface keeps to the limits."""
        admitted = np.empty(len(slices), bool)
        _admit_all(self.packed(crack_depth), slices.arcs, slices.masses, admitted)
        return admitted

    def at_least_size(self, slices: Slices) -> Array:
        """Whether each surface is about as small as it may be."""
        width = slices.arcs[:, RIGHT] - slices.arcs[:, LEFT]
        return np.asarray(np.minimum(slices.masses[:, GREATEST_DEPTH], width) < _AT_LIMIT * self.min_depth)


@helper
def admits(limits: tuple, arc: Array, mass: Array) -> bool:
    """Whether a surface that has been cut into slices keeps to the limits."""
    min_depth, entry, exit, lowest_point, _ = limits
    width = arc[RIGHT] - arc[LEFT]
    head, toe = (arc[LEFT], arc[RIGHT]) if mass[DIRECTION] > 0 else (arc[RIGHT], arc[LEFT])
    slack = 1e-7 * width
    return (
        min(mass[GREATEST_DEPTH], width) >= _SLICING * min_depth
        and entry[0] - slack <= head <= entry[1] + slack
        and exit[0] - slack <= toe <= exit[1] + slack
        and lowest_point[0] - slack <= mass[LOWEST] <= lowest_point[1] + slack
    )


@kernel(f"void({LIMITS}, f8[:, ::1], f8[:, ::1], b1[::1])")
def _admit_all(limits: tuple, arcs: Array, masses: Array, admitted: Array) -> None:
    for j in range(len(arcs)):
        admitted[j] = admits(limits, arcs[j], masses[j])
