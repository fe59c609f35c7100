"""The slices that sliding masses are cut into: what their tables hold.

Geometry and loads are worked out once, at the mean unit weights, and serve every realization. So each force is held
in two parts. That ``FROM_WEIGHT`` is proportional to the soil's weight, and a realization scales it: the weight
itself, its inertia in an earthquake, and pore pressure from ru. The ``FIXED`` part is the same in every realization:
water and surcharges.

A base has the inclination alpha, which is positive where it falls in the direction of sliding. Forces are for a unit
length of the slope, in the study's units. A moment is about the arc's centre and over its radius, so it is a force
too. Horizontal forces and moments are positive where they drive the mass, and vertical forces downwards.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Indices1D, Integers1D, Reals2D

# A table has a row for each slice. Its first columns are the terms of Bishop's equation on a circle. For other methods
# and surfaces, _equations.py turns them into the like terms of their own equation.
BASE_LENGTH = 0
TAN_ALPHA = 1
NORMAL_FROM_WEIGHT = 2  # the effective vertical force over cos alpha
NORMAL_FIXED = 3
DRIVING_FROM_WEIGHT = 4  # the moment
SEISMIC_MOMENT = 5  # the part of that which grows with the height of the centre of gravity over the firm base
COHESION_SCALE = 6  # with a depth trend, the base's cohesion is its element's times this, plus the shift
COHESION_SHIFT = 7
FRICTION_SCALE = 8  # and its tan phi is its element's times this

SIMPLIFIED_COLUMNS = 9

# The methods that balance both forces and moments keep these too. Cutting fills two, and _equations.py the rest.
HORIZONTAL_FROM_WEIGHT = 9  # all the horizontal load, that of the pore water included
HORIZONTAL_FIXED = 10
VERTICAL_FROM_WEIGHT = 11  # the effective vertical load
VERTICAL_FIXED = 12
MOMENT_FROM_WEIGHT = 13  # of the two loads from weight, together with their reactions at the base
LENGTH_OVER_COS = 14  # the base's length over cos alpha
INTERSLICE_FUNCTION = 15  # at the right side
THRUST_ARM = 16  # the rise from the middle of this base to that of the next, over the radius
SHEAR_ARM = 17  # the run between the same points over the radius, times the interslice function

RIGOROUS_COLUMNS = 18

# These only pass from cutting to _equations.py, and are not kept.
BASE_X = 18  # the middle of the base from the centre, in the direction of sliding and over the radius
BASE_Y = 19
SECANT_ALPHA = 20
RIGHT_SIDE_POSITION = 21  # from 0 at the surface's left end to 1 at its right
SEISMIC_FORCE = 22  # kh times the weight
HORIZONTAL_ON_GROUND = 23  # of surcharges and line loads

ALL_COLUMNS = 24

# A slope that is not plain is cut with these too, from which stability/limit_equilibrium/general/ makes its own tables.
STRIP = 24
LAYER = 25  # that holds the base
RIGHT_X = 26  # the right end of the base
RIGHT_Y = 27
WEIGHT = 28
MOMENT_OF_GRAVITY = 29  # with kv at 0
MOMENT_OF_SHAKING = 30  # with kh at 1
RISE_OF_SHAKING = 31  # SEISMIC_MOMENT, with kh at 1
POND_WEIGHT = 32
UPLIFT_BY_RU = 33  # the vertical force of the pore water. Only the one of these two that governs is not zero.
UPLIFT_BY_WATER = 34
MEAN_HEAD = 35  # the height of the piezometric line over the base; negative where that is dry

DETAILED_COLUMNS = 36

# The table of masses has a row for each surface.
AREA = 0
DRIVING_FIXED = 1  # the moment of water and surcharges
TOTAL_DRIVING = 2  # that, and the slices' DRIVING_FROM_WEIGHT
DIRECTION = 3  # +1 if it slides to the right, -1 to the left
IS_CIRCLE = 4  # 1 if its surface is a plain circle, else 0
GREATEST_DEPTH = 5  # of its surface under the ground
LOWEST_LEVEL = 6  # of its surface
MOMENT_FIXED = 7  # for the rigorous methods: as MOMENT_FROM_WEIGHT, of all the fixed loads
TOTAL_MOMENT = 8  # that, and the slices' MOMENT_FROM_WEIGHT

MASS_COLUMNS = 9

_LEAST_DRIVING = 1e-6  # a mass is in balance if what drives it is under this share of its slices' own terms


class SliceArrays(NamedTuple):
    """The tables of Slices, as kernels take them."""

    masses: Reals2D
    start: Integers1D
    table: Reals2D
    element: Indices1D


@dataclass(frozen=True)
class Slices:
    """The slices of many surfaces. Those of each run from left to right."""

    arcs: Array  # (surface, column), ending at the tension crack
    lines: Array  # (surface, vertex, xy); no vertices for circles
    masses: Array  # (surface, column)
    start: Array  # (surface + 1): where each surface's slices start in the two arrays below
    table: Array  # (slice, column)
    element: Array  # (slice): the element that holds its base

    def __len__(self) -> int:
        return len(self.arcs)

    @property
    def arrays(self) -> SliceArrays:
        return SliceArrays(self.masses, self.start, self.table, self.element)

    @property
    def driven(self) -> Array:
        """Whether anything drives each mass; one that is in balance has no factor of safety."""
        if not len(self):
            return np.zeros(0, bool)
        scale = np.add.reduceat(np.abs(self.table[:, DRIVING_FROM_WEIGHT]), self.start[:-1])
        return np.asarray(self.masses[:, TOTAL_DRIVING] > _LEAST_DRIVING * scale)
