"""Moving values between rows of realizations and tiles, whose last axis is the lanes."""

from collections.abc import Iterator

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Reals2D, Singles2D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES

_CACHE_LINE = 64  # bytes
_SINGLE = 4  # bytes
_STRETCH = 64  # rows of a tile that stay in the first cache while each lane is copied out


def new_tile(*shape: int) -> Array:
    """Zeros of ``(*shape, LANES)`` that start on a cache line, so that no load straddles two."""
    size = int(np.prod(shape)) * LANES
    room = np.zeros(size + _CACHE_LINE // _SINGLE, np.float32)
    skip = -room.ctypes.data % _CACHE_LINE // _SINGLE
    return room[skip : skip + size].reshape(*shape, LANES)


def tiles(rows: Array) -> Iterator[tuple[slice, Array]]:
    """Each run of up to LANES rows, and its tile. The same tile is filled again for the next run."""
    rows = np.require(rows, float, ["C", "W"])
    tile = new_tile(rows.shape[1])
    for start in range(0, len(rows), LANES):
        part = slice(start, min(start + LANES, len(rows)))
        _to_lanes(rows[part], tile)
        yield part, tile


def lane_bits(masks: list[int], rows: int) -> Array:
    """One boolean per realization, from one mask per tile."""
    packed = np.array(masks, "<u4").view(np.uint8)
    return np.unpackbits(packed, count=rows, bitorder="little").astype(bool)


def lane_mask(is_set: Array) -> int:
    """The mask of a tile, from one boolean per lane."""
    return int(np.packbits(is_set, bitorder="little").view("<u4")[0])


def in_lanes(values: Array) -> Array:
    """One number for each lane, from those of up to LANES rows. Spare lanes repeat the last row."""
    return values[np.minimum(np.arange(LANES), len(values) - 1)]


@kernel
def _to_lanes(rows: Reals2D, tile: Tile) -> None:
    """Copy each row into a lane. Spare lanes repeat the last row."""
    for lane in range(LANES):
        row = rows[min(lane, len(rows) - 1)]
        for column in range(len(row)):
            tile[column, lane] = row[column]


@kernel
def to_rows(tile: Tile, source: Integers1D, rows: Singles2D) -> None:
    """Set ``rows[:, i]`` to the lanes of ``tile[source[i]]``, or to NaN where the source is negative."""
    for start in range(0, len(source), _STRETCH):
        stretch = source[start : start + _STRETCH]
        for lane in range(len(rows)):
            row = rows[lane, start : start + _STRETCH]
            for i in range(len(stretch)):
                row[i] = tile[np.uint64(stretch[i]), lane] if stretch[i] >= 0 else np.float32(np.nan)
