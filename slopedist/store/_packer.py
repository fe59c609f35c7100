"""The driver's keeping of a store's samples: it accepts deliveries, and packs their pieces into chunks.

A sample is safe once its piece is in place, and xarray sees it once that is packed.
"""

import time
from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from slopedist._seams import Outcomes
from slopedist.store._chunks import DamagedChunk
from slopedist.store._damage import sound_chunks
from slopedist.store._delivery import Delivery, Destination, FieldDraft
from slopedist.store._files import sync_folders
from slopedist.store._locked import LockedStore
from slopedist.store._messages import encode_messages, messages_file
from slopedist.store._pieces import Piece, encode_piece
from slopedist.store._samples import ChunkContent, list_samples, read_chunk
from slopedist.store._schema import MARKER

# While workers are waiting for tasks, packing takes no more than this share of the driver's time.
_PACKING_SHARE = 0.2
_LONGEST_PACKING = 0.5  # seconds at a stretch, or one chunk if that takes longer

# A chunk that is not yet full is packed after the longer of two waits, and so is written several times.
_LEAST_WAIT = 5.0  # seconds
_WAIT_IN_PACKINGS = 100  # times as long as the last chunk took to pack


class Packer:
    """Every change to the samples of a locked store goes through this."""

    def __init__(self, store: LockedStore) -> None:
        self._store = store
        self._last_read: ChunkContent | None = None
        self._list_files()
        self._last_packing = 0.0  # seconds
        self._allowance = 0.0  # seconds that packing may take
        self._allowance_at = time.monotonic()

    @property
    def destination(self) -> Destination:
        return Destination(self._store.drafts, self._store.chunk_rows)

    @property
    def has_pieces(self) -> bool:
        return bool(list_samples(self._store).pieces)

    def recover(self) -> Iterator[ChunkContent]:
        """Read every chunk and test every checksum. Damaged samples are removed, to be computed again."""
        for content in sound_chunks(self._store, self._listing, by_checksum=True):
            if content.damage:
                self._unpack(content)
                if content.computed.any():
                    self._pack(content.index)
            yield content

    def read(self, start: int, stop: int) -> Outcomes:
        """The outcomes of these samples, without their messages."""
        rows = self._store.chunk_rows
        parts = [self._read_chunk(index).rows(start, stop) for index in range(start // rows, ceil(stop / rows))]
        return {name: np.concatenate([part[name] for part in parts]) for name in self._store.outcomes}

    def accept(self, delivery: Delivery) -> None:
        """Put a task's drafts in their places: first the fields, and then the pieces, which hold the markers."""
        for field in delivery.fields:
            self._publish_field(field)
        sync_folders(self._store.path / name for name in self._store.fields)
        for piece, draft in delivery.pieces.items():
            self._publish_piece(piece, draft)

    def pack_some(self) -> None:
        """Pack the chunks that are due, for as long as the driver can spare the time."""
        now = time.monotonic()
        self._allowance = min(self._allowance + _PACKING_SHARE * (now - self._allowance_at), _LONGEST_PACKING)
        self._allowance_at = now
        while self._allowance > 0 and (index := self._next_due()) is not None:
            began = time.monotonic()
            self._pack(index)
            self._last_packing = time.monotonic() - began
            self._allowance -= self._last_packing

    def pack_all(self) -> None:
        """Pack every piece. The files are listed afresh, since an interrupt may have come at any moment."""
        self._list_files()
        for index in sorted(self._listing.pieces):
            self._pack(index)

    def resize(self, size: int) -> None:
        """Give the store room for so many samples, in larger chunks if there would be too many files."""
        rows = self._store.chunk_rows_for(size)
        is_repacked = rows != self._store.chunk_rows
        if is_repacked:
            for index in sorted(self._listing.packed):
                self._unpack(self._read_chunk(index))
            self._store.set_chunk_rows(rows)
        self._store.resize(size)
        self._last_read = None
        if is_repacked:
            self.pack_all()

    def truncate(self, size: int) -> None:
        """Forget every sample from this one on."""
        store = self._store
        for index in reversed(self._listing.chunks):
            if (index + 1) * store.chunk_rows > size:
                content = self._read_chunk(index)
                content.forget(size, content.stop)
                self._unpack(content)
        for name in store.fields:
            for index in store.arrays[name].chunks[ceil(size / store.field_rows) :]:
                store.drafts.remove(store.arrays[name].path(index))
        store.resize(size)

    def _list_files(self) -> None:
        self._listing = list_samples(self._store)
        self._waiting_since = dict.fromkeys(sorted(self._listing.pieces), time.monotonic())  # the longest wait first
        self._last_read = None

    def _publish_field(self, field: FieldDraft) -> None:
        """A draft that starts within a chunk is joined to the rows which that has already."""
        drafts = self._store.drafts
        array = self._store.arrays[field.field]
        index, kept_rows = divmod(field.start, array.chunk_rows)
        if not kept_rows:
            drafts.publish(field.draft, array.path(index))
            return
        draft_file = drafts.folder / field.draft
        values = np.concatenate([array.read(index)[:kept_rows], array.read_from(draft_file)[:-kept_rows]])
        drafts.replace(array.path(index), array.encode(values))
        drafts.remove(draft_file)

    def _publish_piece(self, piece: Piece, draft: str) -> None:
        self._store.drafts.publish(draft, piece.path(self._store))
        index = piece.start // self._store.chunk_rows
        self._listing.pieces[index].add(piece)
        self._waiting_since.setdefault(index, time.monotonic())
        self._last_read = None

    def _next_due(self) -> int | None:
        """The chunk that has waited longest, if that is long enough."""
        if not self._waiting_since:
            return None
        index, since = next(iter(self._waiting_since.items()))
        is_full = sum(stop - start for start, stop in self._listing.pieces[index]) >= self._store.chunk_rows
        has_waited = time.monotonic() - since > max(_LEAST_WAIT, _WAIT_IN_PACKINGS * self._last_packing)
        return index if is_full or has_waited else None

    def _read_chunk(self, index: int) -> ChunkContent:
        """Raises DamagedChunk. The last chunk is kept, since a replay reads it many times."""
        if self._last_read is None or self._last_read.index != index:
            content = read_chunk(self._store, self._listing, index)
            if content.damage:
                raise DamagedChunk(f"{content.damage[0]}; run the study again to compute its samples again")
            self._last_read = content
        return self._last_read

    def _pack(self, index: int) -> None:
        """Write a chunk of each column, with the samples of its pieces added, and then remove those."""
        store = self._store
        content = self._read_chunk(index)
        messages = encode_messages(content.start, content.outcomes)
        if messages:
            store.drafts.replace(messages_file(store.path, index), [messages])
        # fs goes just before the marker, so that a reader who finds either one finds the other outcomes too.
        others = sorted((name for name in store.columns if name != MARKER), key=lambda name: name == "fs")
        self._write_columns(others, content)
        self._write_columns([MARKER], content)
        self._listing.packed.add(index)
        self._waiting_since.pop(index, None)
        for piece in self._listing.pieces.pop(index, ()):
            store.drafts.remove(piece.path(store))

    def _write_columns(self, names: Sequence[str], content: ChunkContent) -> None:
        arrays = {name: self._store.arrays[name] for name in names}
        files = {name: array.encode(content.outcomes[name]) for name, array in arrays.items()}
        drafts = {name: self._store.drafts.write(file) for name, file in files.items()}
        for name, array in arrays.items():
            self._store.drafts.publish(drafts[name], array.path(content.index))
        sync_folders(array.folder for array in arrays.values())

    def _unpack(self, content: ChunkContent) -> None:
        """Replace all files of a chunk's columns by pieces that hold just these samples."""
        store = self._store
        index = content.index
        old_pieces = self._listing.pieces.pop(index, set())
        self._waiting_since.pop(index, None)
        self._last_read = None
        kept = content.computed_stretches()
        for piece in kept:
            draft = store.drafts.write(encode_piece(store, piece.start, content.rows(*piece)))
            self._publish_piece(piece, draft)
        sync_folders([store.path / MARKER])

        store.drafts.remove(store.arrays[MARKER].path(index))
        self._listing.packed.discard(index)
        for piece in old_pieces.difference(kept):
            store.drafts.remove(piece.path(store))
        sync_folders([store.path / MARKER])
        store.drafts.remove(messages_file(store.path, index))
        for name in store.columns:
            store.drafts.remove(store.arrays[name].path(index))
