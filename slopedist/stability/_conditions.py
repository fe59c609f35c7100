"""What differs between realizations, as the solvers take it when a slope is not plain."""

from typing import Any, NamedTuple

from slopedist.geometry._slope import Slope
from slopedist.geometry._supports import SEGMENTS
from slopedist.kernels._arrays import Tile, TileStack
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import SOIL_ROWS, WEIGHT_RATIO

FIRST_PARAMETER = SOIL_ROWS
"""The first of the soil's rows that hold the parameters of a strength model. Each model's file says what they are."""

PARAMETERS = 4

# The rows of Conditions.changes.
KH_CHANGE = 0
KV_CHANGE = 1
WATER_RISE = 2
_CHANGES = 3

# The rows of a support. All are forces on a unit length of the slope.
CAPACITY = 0
HEAD_CAPACITY = 1
WHOLE_BOND = 2
BOND_FROM_HEAD = 3  # this row and SEGMENTS more: the bond up to each end of a segment
_SUPPORT_ROWS = BOND_FROM_HEAD + SEGMENTS + 1

UNLIMITED = 1e30
"""A force that never governs, and that float32 can still add to."""


class Conditions(NamedTuple):
    """A tile of realizations. A change is from the mean value, at which the slope's geometry has it."""

    soil: TileStack  # (row, element): as in _soil_tile.py, and then the parameters
    changes: TileStack  # (row, 1)
    ru: TileStack  # (layer, 1)
    load_changes: TileStack  # (uncertain load, 1)
    supports: TileStack  # (support, row)
    heads: Tile  # (node): the pressure heads of the seepage; without any rows unless they vary
    earlier_changes: TileStack  # these two are those before a rapid drawdown
    earlier_heads: Tile


SolverSoil = Any
"""What a method is given of a tile of realizations: the soil's TileStack if the slope is plain, or else Conditions."""


def new_conditions(slope: Slope) -> Conditions:
    """With the water and the loads at their means, and with no strength yet."""
    nodes = len(slope.pore_mesh.head) if slope.variation.flow else 0
    conditions = Conditions(
        soil=new_tile(SOIL_ROWS + PARAMETERS, len(slope.elements)),
        changes=new_tile(_CHANGES, 1),
        ru=new_tile(len(slope.ru), 1),
        load_changes=new_tile(len(slope.variation.unit_loads), 1),
        supports=new_tile(len(slope.supports.ends), _SUPPORT_ROWS),
        heads=new_tile(nodes),
        earlier_changes=new_tile(_CHANGES, 1),
        earlier_heads=new_tile(nodes if slope.variation.drawdown else 0),
    )
    conditions.soil[WEIGHT_RATIO] = 1
    conditions.ru[:] = slope.ru[:, None, None]
    return conditions
