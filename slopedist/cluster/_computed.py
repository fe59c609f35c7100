"""The driver's account of which samples of a store are computed, and of their tally."""

import logging
from math import ceil

import numpy as np

from slopedist._seams import Array
from slopedist._tally import Tally
from slopedist.store._delivery import Delivery
from slopedist.store._packer import Packer
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")


class ComputedBlocks:
    """The computed samples of a block are always its first ones, so their number says which they are."""

    def __init__(self, size: int, block_size: int) -> None:
        self._block_size = block_size
        self.rows = np.zeros(ceil(size / block_size), np.int32)  # (block,) the number of computed samples
        self.tally = Tally()

    @property
    def extent(self) -> int:
        """One past the last computed sample."""
        blocks = np.flatnonzero(self.rows)
        if not len(blocks):
            return 0
        return int(blocks[-1] * self._block_size + self.rows[blocks[-1]])

    def gaps(self, start: int, stop: int) -> Array:
        """``(gap, 2)``: the start and the stop of each block's samples that are among these, and not computed."""
        blocks = np.arange(start // self._block_size, ceil(stop / self._block_size))
        new_blocks = max(ceil(stop / self._block_size) - len(self.rows), 0)
        rows = np.pad(self.rows, (0, new_blocks))[blocks]
        starts = np.maximum(blocks * self._block_size + rows, start)
        stops = np.minimum((blocks + 1) * self._block_size, stop)
        return np.column_stack([starts, stops])[starts < stops]

    def record(self, delivery: Delivery) -> None:
        """Take note of samples that have been accepted."""
        for start, stop in delivery.pieces:
            last_block = (stop - 1) // self._block_size
            self.rows[start // self._block_size : last_block] = self._block_size
            self.rows[last_block] = stop - last_block * self._block_size
        self.tally += delivery.tally

    def resize(self, size: int) -> None:
        blocks = ceil(size / self._block_size)
        self.rows = np.pad(self.rows[:blocks], (0, max(blocks - len(self.rows), 0)))


def scan_store(store: Store, packer: Packer, failure_below: float) -> ComputedBlocks:
    """Read and tally the samples. Those that are damaged are removed, so that they will be computed again."""
    computed = ComputedBlocks(size=store.size, block_size=store.block)
    for content in packer.recover():
        for damage in content.damage:
            _log.warning("%s. Its samples will be computed again.", damage)
        rows = content.computed_by_block()
        first_block = content.start // store.block
        computed.rows[first_block : first_block + len(rows)] = rows
        computed.tally += Tally.of(content.outcomes, failure_below)
    return computed
