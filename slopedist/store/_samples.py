"""Reading a store's samples, from its chunks and from the pieces that wait to be packed into them."""

import os
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes, Status
from slopedist.store._chunks import DamagedChunk
from slopedist.store._files import exists_now, read_file
from slopedist.store._messages import decode_messages, messages_file, no_messages
from slopedist.store._pieces import Piece, read_piece
from slopedist.store._schema import MARKER
from slopedist.store._store import Store


class Listing(NamedTuple):
    """The files that hold a store's samples."""

    packed: set[int]  # the chunks that have a marker
    pieces: defaultdict[int, set[Piece]]  # by the chunk that they lie in

    @property
    def chunks(self) -> list[int]:
        """Those that have any samples, in order."""
        return sorted(self.packed | self.pieces.keys())


class ChunkContent:
    """All rows of one chunk's columns. A row that is not computed has the fill values, and the status PENDING."""

    def __init__(self, store: Store, index: int) -> None:
        self._store = store
        self.index = index
        self.start = index * store.chunk_rows
        self.stop = min(self.start + store.chunk_rows, store.size)
        self.outcomes = {name: store.arrays[name].blank(self.stop - self.start) for name in store.columns}
        self.damage: list[str] = []  # what is wrong with each file whose samples are left out

    @property
    def computed(self) -> Array:
        """For each row, whether it is."""
        return np.asarray(self.outcomes[MARKER] != Status.PENDING)

    def rows(self, start: int, stop: int) -> Outcomes:
        """Those of these samples that lie in the chunk."""
        return {name: values[self._rows_of(start, stop)] for name, values in self.outcomes.items()}

    def computed_stretches(self) -> list[Piece]:
        """Each run of consecutive samples that are computed."""
        changes = np.flatnonzero(np.diff(self.computed, prepend=False, append=False)) + self.start
        return [Piece(start, stop) for start, stop in changes.reshape(-1, 2).tolist()]

    def computed_by_block(self) -> Array:
        """The number of computed samples in each block. Without stranded rows, they are its first ones."""
        block_starts = np.arange(0, self.stop - self.start, self._store.block)
        return np.asarray(np.add.reduceat(self.computed, block_starts, dtype=np.int32))

    def stranded_rows(self) -> Array:
        """For each row, whether it is computed though an earlier one of its block is not, as when a piece is lost."""
        rows = np.arange(self.stop - self.start)
        last_pending = np.maximum.accumulate(np.where(self.computed, -1, rows))
        return np.asarray(self.computed & (last_pending >= rows - rows % self._store.block))

    def put(self, start: int, outcomes: Outcomes) -> None:
        """Take in the samples from ``start`` on, as far as the chunk goes."""
        if MESSAGE in outcomes and MESSAGE not in self.outcomes:
            self.outcomes[MESSAGE] = no_messages(self.stop - self.start)
        for name, values in outcomes.items():
            target = self.outcomes[name][start - self.start :][: len(values)]
            target[...] = values[: len(target)]

    def forget(self, start: int, stop: int) -> None:
        """Make these samples pending."""
        self.forget_rows(self._rows_of(start, stop))

    def forget_rows(self, rows: slice | Array) -> None:
        for name, values in self.outcomes.items():
            values[rows] = "" if name == MESSAGE else self._store.arrays[name].fill

    def _rows_of(self, start: int, stop: int) -> slice:
        return slice(max(start - self.start, 0), stop - self.start)


def list_samples(store: Store) -> Listing:
    listing = Listing(packed=set(), pieces=defaultdict(set))
    folder = store.path / MARKER
    for name in os.listdir(folder) if exists_now(folder) else ():
        piece = Piece.named(name)
        number = name.removeprefix("c.")
        if piece and piece.start < store.size:
            listing.pieces[piece.start // store.chunk_rows].add(piece)
        elif number.isdecimal() and int(number) * store.chunk_rows < store.size:
            listing.packed.add(int(number))
    return listing


def read_chunk(store: Store, listing: Listing, index: int) -> ChunkContent:
    """One chunk's samples, without those of any damaged file. A driver may be packing it meanwhile."""
    content = ChunkContent(store, index)
    is_packed = index in listing.packed
    waiting = {}
    for piece in listing.pieces.get(index, ()):
        try:
            waiting[piece] = read_piece(store, piece)
        except DamagedChunk as error:
            if exists_now(piece.path(store)):
                content.damage.append(str(error))
            else:  # it has just been packed
                is_packed = exists_now(store.arrays[MARKER].path(index))
    if is_packed:
        try:
            _read_packed(store, content)
        except DamagedChunk as error:
            content.damage.append(str(error))
    for piece, outcomes in waiting.items():
        content.put(piece.start, outcomes)
    return content


def _read_packed(store: Store, content: ChunkContent) -> None:
    """The marker is read first, since it was written last."""
    outcomes = {MARKER: store.arrays[MARKER].read(content.index)}
    outcomes |= {name: store.arrays[name].read(content.index) for name in store.columns if name != MARKER}
    if Status.UNSOLVED in outcomes[MARKER]:
        with suppress(OSError, ValueError):
            text = read_file(messages_file(store.path, content.index))
            outcomes[MESSAGE] = decode_messages(text, content.start, content.stop)
    content.put(content.start, outcomes)

    # A driver that was killed while packing may have left values in rows that it had yet to mark.
    content.forget_rows(~content.computed)
