"""What a task writes: drafts of its samples, which it delivers to the driver by name."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist._tally import Tally
from slopedist.store._drafts import Drafts
from slopedist.store._messages import no_messages
from slopedist.store._pieces import Piece, encode_piece
from slopedist.store._schema import MARKER
from slopedist.store._store import Store

_WRITES_AT_ONCE = 4  # chunks of fields; each write mostly waits for the disk, and holds its values in memory


class Destination(NamedTuple):
    """What a task is told about writing, since these change after its worker has opened the store."""

    drafts: Drafts
    chunk_rows: int  # of the columns


class FieldDraft(NamedTuple):
    """A chunk of one field. Its first row is that of the sample ``start``, which may lie within the store's chunk."""

    field: str
    start: int
    draft: str


class Delivery(NamedTuple):
    """Drafts that are on the disk, and the tally of their samples."""

    pieces: dict[Piece, str]
    fields: list[FieldDraft]
    tally: Tally


class DraftWriter:
    """Takes one task's outcomes as they are computed. Fields go to the disk on threads, while the next are."""

    def __init__(self, store: Store, destination: Destination, failure_below: float) -> None:
        self._store = store
        self._destination = destination
        self._failure_below = failure_below
        self._threads = ThreadPoolExecutor(_WRITES_AT_ONCE)
        self._writes: deque[Future[FieldDraft]] = deque()
        self._pieces: dict[Piece, str] = {}
        self._fields: list[FieldDraft] = []
        self._tally = Tally()
        self._open_piece = Piece(0, 0)
        self._open_parts: list[Outcomes] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._threads.shutdown()

    def add(self, start: int, outcomes: Outcomes) -> None:
        """Take the samples from ``start`` on, which lie in one chunk of the fields."""
        for name in self._store.fields:
            self._wait_for_writes(most_left=_WRITES_AT_ONCE - 1)
            self._writes.append(self._threads.submit(self._write_field, name, start, outcomes[name]))
        if start != self._open_piece.stop or start % self._destination.chunk_rows == 0:
            self._write_piece()
            self._open_piece = Piece(start, start)
        self._open_parts.append({name: outcomes[name] for name in outcomes.keys() & {*self._store.columns, MESSAGE}})
        self._open_piece = self._open_piece._replace(stop=start + len(outcomes[MARKER]))

    def finish(self) -> Delivery:
        self._write_piece()
        self._wait_for_writes(most_left=0)
        return Delivery(pieces=self._pieces, fields=self._fields, tally=self._tally)

    def _write_piece(self) -> None:
        if not self._open_parts:
            return
        outcomes = _joined(self._open_parts, self._store.columns)
        content = encode_piece(self._store, self._open_piece.start, outcomes)
        self._pieces[self._open_piece] = self._destination.drafts.write(content)
        self._tally += Tally.of(outcomes, self._failure_below)
        self._open_parts = []

    def _write_field(self, name: str, start: int, values: Array) -> FieldDraft:
        draft = self._destination.drafts.write(self._store.arrays[name].encode(values))
        return FieldDraft(field=name, start=start, draft=draft)

    def _wait_for_writes(self, most_left: int) -> None:
        while len(self._writes) > most_left:
            self._fields.append(self._writes.popleft().result())


def _joined(parts: Sequence[Outcomes], names: Sequence[str]) -> Outcomes:
    """These variables of several stretches of samples as one, with the messages if any has them."""
    outcomes = {name: np.concatenate([part[name] for part in parts]) for name in names}
    if any(MESSAGE in part for part in parts):
        messages = [part[MESSAGE] if MESSAGE in part else no_messages(len(part[MARKER])) for part in parts]
        outcomes[MESSAGE] = np.concatenate(messages)
    return outcomes
