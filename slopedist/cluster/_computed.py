"""The driver's account of which samples of a store are computed, and of their tally."""

import logging
from math import ceil

import numpy as np

from slopedist._seams import Array
from slopedist._tally import Tally
from slopedist.store._chunks import DamagedChunk
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")


class ComputedBlocks:
    """The computed samples of a block are always its first ones, so their number says which they are."""

    def __init__(self, size: int, block_size: int) -> None:
        self._block_size = block_size
        self.rows = np.zeros(ceil(size / block_size), np.int32)  # (block,) the number of computed samples
        self._full_blocks = Tally()
        self._short_blocks: dict[int, Tally] = {}  # kept apart, since more samples would replace their tallies

    @property
    def tally(self) -> Tally:
        return sum(self._short_blocks.values(), self._full_blocks)

    @property
    def extent(self) -> int:
        """One past the last computed sample."""
        blocks = np.flatnonzero(self.rows)
        if not len(blocks):
            return 0
        return int(blocks[-1] * self._block_size + self.rows[blocks[-1]])

    def record(self, block: int, tally: Tally) -> None:
        """Take note of a block that has been written. The tally is that of all its samples."""
        self.rows[block] = tally.count
        self._short_blocks.pop(block, None)
        if tally.count == self._block_size:
            self._full_blocks += tally
        else:
            self._short_blocks[block] = tally

    def rows_at_size(self, size: int) -> Array:
        """What ``rows`` would be in a store of this size."""
        blocks = ceil(size / self._block_size)
        new_blocks = max(blocks - len(self.rows), 0)
        return np.pad(self.rows[:blocks], (0, new_blocks))

    def resize(self, size: int) -> None:
        self.rows = self.rows_at_size(size)


def scan_store(store: Store, failure_below: float) -> ComputedBlocks:
    """Read and tally each marked block. One that is damaged is removed, so that it will be computed again."""
    computed = ComputedBlocks(size=store.size, block_size=store.block)
    for block in store.marked_blocks():
        try:
            outcomes = store.read_block(block, check_fields=True)
        except DamagedChunk as error:
            _log.warning("%s. Its samples will be computed again.", error)
            store.discard_block(block)
        else:
            computed.record(block, Tally.of(outcomes, failure_below))
    return computed
