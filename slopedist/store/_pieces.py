"""Pieces: the files in which outcomes wait to be packed into chunks.

A piece holds consecutive samples that lie in one chunk. It has each column's values in turn, then any messages, and
then a checksum. So a task makes one file, however many blocks and variables it has.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopedist._seams import MESSAGE, Outcomes
from slopedist.store._chunks import read_checked, with_checksum
from slopedist.store._files import Content
from slopedist.store._messages import decode_messages, encode_messages
from slopedist.store._schema import MARKER
from slopedist.store._store import Store

_NAME = re.compile(r"piece-(\d+)-(\d+)")


class Piece(NamedTuple):
    """The samples from ``start`` up to ``stop``."""

    start: int
    stop: int

    @classmethod
    def named(cls, name: str) -> "Piece | None":
        """The piece whose file has this name, if it is one's."""
        match = _NAME.fullmatch(name)
        return cls(int(match[1]), int(match[2])) if match else None

    def path(self, store: Store) -> Path:
        return store.arrays[MARKER].folder / f"piece-{self.start}-{self.stop}"


def encode_piece(store: Store, start: int, outcomes: Outcomes) -> Content:
    columns = [store.arrays[name].as_bytes(outcomes[name]) for name in store.columns]
    messages = np.frombuffer(encode_messages(start, outcomes), np.uint8)
    return with_checksum([*columns, messages])


def read_piece(store: Store, piece: Piece) -> Outcomes:
    """Raises DamagedChunk."""
    unread = read_checked(piece.path(store))
    rows = piece.stop - piece.start
    outcomes = {}
    for name in store.columns:
        array = store.arrays[name]
        size = rows * array.row_bytes
        outcomes[name] = unread[:size].view(array.dtype).reshape(rows, *array.shape[1:])
        unread = unread[size:]
    if len(unread):
        outcomes[MESSAGE] = decode_messages(unread.tobytes(), piece.start, piece.stop)
    return outcomes
