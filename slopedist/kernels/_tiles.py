"""Moving values between rows of realizations and tiles, whose last axis is the lanes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Reals2D, Singles2D, Singles3D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES, load, save

_CACHE_LINE = 64  # bytes
_STRETCH = 64  # rows of a tile that stay in the first cache while each lane is copied in or out

_Room = TypeVar("_Room")


def new_tile(*shape: int, dtype: DTypeLike = np.float32, lanes: int = LANES) -> Array:
    """Zeros of ``(*shape, lanes)`` that start on a cache line, so that no load straddles two."""
    size = int(np.prod(shape)) * lanes
    room = np.zeros(size + _CACHE_LINE, dtype)
    skip = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[skip : skip + size].reshape(*shape, lanes)


class Spares(Generic[_Room]):
    """Tiles to work in, kept from one batch to the next, since to make them can take as long as a batch."""

    def __init__(self, make: Callable[[], _Room]) -> None:
        self._make = make
        self._idle: list[_Room] = []

    @contextmanager
    def borrowed(self) -> Iterator[_Room]:
        """Some that no other thread has. If the work stops early, as a generator may, they stay with the borrower."""
        try:
            room = self._idle.pop()
        except IndexError:
            room = self._make()
        yield room
        self._idle.append(room)


def tiles(rows: Array, tile: Tile) -> Iterator[slice]:
    """Fill the tile with each run of up to LANES rows in turn, and say which those are."""
    is_in_lanes = rows.dtype == np.float32 and rows.T.flags.c_contiguous and len(rows) % LANES == 0
    if not is_in_lanes:
        rows = np.require(rows, float, ["C", "W"])
    for start in range(0, len(rows), LANES):
        part = slice(start, min(start + LANES, len(rows)))
        if is_in_lanes:
            _take_tile(rows.T.reshape(len(tile), len(rows) // LANES, LANES), start // LANES, tile)
        else:
            _to_lanes(rows[part], tile)
        yield part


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
    for start in range(0, len(tile), _STRETCH):
        stretch = tile[start : start + _STRETCH]
        for lane in range(LANES):
            row = rows[min(lane, len(rows) - 1), start:]
            for column in range(len(stretch)):
                stretch[column, lane] = row[column]


@kernel
def _take_tile(tiles_by_row: Singles3D, number: int, tile: Tile) -> None:
    """Copy one tile out of ``(row, tile, lane)``."""
    for row in range(len(tile)):
        save(tile, row, load(tiles_by_row, row * tiles_by_row.shape[1] + number))


@kernel
def to_rows(tile: Tile, source: Integers1D, rows: Singles2D) -> None:
    """Set ``rows[:, i]`` to the lanes of ``tile[source[i]]``, or to NaN where the source is negative."""
    for start in range(0, len(source), _STRETCH):
        stretch = source[start : start + _STRETCH]
        for lane in range(len(rows)):
            row = rows[lane, start : start + _STRETCH]
            for i in range(len(stretch)):
                row[i] = tile[np.uint64(stretch[i]), lane] if stretch[i] >= 0 else np.float32(np.nan)
