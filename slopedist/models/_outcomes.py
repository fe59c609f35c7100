"""What every model does in the same way: taking its soil tile by tile, and reporting status and clipping."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from slopedist._seams import Array, Flag, Status
from slopedist.kernels._tiles import lane_bits

_Soil = TypeVar("_Soil")


def one_realization(soil: _Soil) -> Iterator[tuple[slice, _Soil, int]]:
    """A stream of tiles, as ``Soil.realize`` gives it, with just the first lane of this soil and nothing clipped."""
    yield slice(0, 1), soil, 0


def status_of(fs: Array) -> Array:
    """Solved wherever there is a factor of safety, though it be infinite."""
    return np.where(np.isnan(fs), Status.UNSOLVED, Status.SOLVED).astype(np.uint8)


def clipping_flags(masks: list[int], count: int) -> Array:
    """The flags of so many realizations, from each tile's mask of clipped lanes."""
    return np.where(lane_bits(masks, count), Flag.CLIPPED, 0).astype(np.uint8)
