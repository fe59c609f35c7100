"""What every model does in the same way: taking its soil tile by tile, and reporting status and clipping."""

from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from slopedist._seams import Array, Flag, Status
from slopedist.kernels._tiles import lane_bits

_Soil = TypeVar("_Soil")


class RealizedTile(NamedTuple, Generic[_Soil]):
    """The soil of up to LANES realizations. Its arrays are filled again for the next tile."""

    rows: slice  # of the batch of normals, which take the first lanes
    soil: _Soil  # a tile for each property, or the stack of tiles that the solvers take
    clipped: int  # the mask of the lanes in which a value was clipped to its physical range

    @property
    def used_lanes(self) -> int:
        return self.rows.stop - self.rows.start


def one_realization(soil: _Soil) -> Iterator[RealizedTile[_Soil]]:
    """A stream of tiles, as ``Soil.realize`` gives it, with just the first lane of this soil and nothing clipped."""
    yield RealizedTile(rows=slice(0, 1), soil=soil, clipped=0)


def status_of(fs: Array) -> Array:
    """Solved wherever there is a factor of safety, even an infinite one."""
    return np.where(np.isnan(fs), Status.UNSOLVED, Status.SOLVED).astype(np.uint8)


def clipping_flags(masks: list[int], count: int) -> Array:
    """The flags of so many realizations, from each tile's mask of clipped lanes."""
    return flags_where_clipped(lane_bits(masks, count))


def flags_where_clipped(is_clipped: Array) -> Array:
    return np.where(is_clipped, Flag.CLIPPED, 0).astype(np.uint8)
