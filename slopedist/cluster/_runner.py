"""The runner: it cuts an estimator's requests into work, and answers from the store what it can."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from math import ceil
from typing import Any

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Array, Design, Models, Outcomes, Tally
from slopedist.cluster._dispatch import Dispatcher, Workers, WorkersKilled
from slopedist.cluster._tasks import Source, apply, compute_block, compute_points
from slopedist.store._chunks import DamagedChunk
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")

_SPOT_CHECK = 8  # samples


class StoreRunner:
    """Workers are started at the first need, and closed with ``stack``.

    ``advance`` is called whenever the tally has changed, and ``publish`` with each report. ``repeatable`` says
    that a few stored samples may be evaluated again as a check. At most ``seats`` evaluations run at once.
    """

    def __init__(
        self, store: Store, models: Models, load: Callable[[Store], Models], workers: Workers, stack: ExitStack, *,
        advance: Callable[[], None], publish: Callable[[Mapping[str, Any], Outcomes], None], repeatable: bool,
        seats: int = 0,
    ) -> None:  # fmt: skip
        self._store, self._models, self._model = store, models, models.true
        self._advance, self._publish, self._seats = advance, publish, seats
        self._start_workers = lambda: stack.enter_context(workers())
        self._source = Source(store.path, store.attrs["run_id"], load)
        self._source.hold(store, models)
        self._next = 0  # the sample that an adaptive method asks for next
        self._survey()
        self._unchecked = repeatable and bool(self._rows.any())

    def _survey(self) -> None:
        self._whole = Tally()  # of the full blocks
        self._short: dict[int, Tally] = {}  # blocks that more samples would fill up
        self._rows = np.zeros(ceil(self.size / self.block), np.int32)
        for block in self._store.marked_blocks():
            try:
                self._note(block, Tally.of(self._store.read_block(block, check_fields=True), self._model.failure_below))
            except DamagedChunk as error:
                _log.warning("%s. Its samples will be computed again.", error)
                self._store.discard_block(block)

    @property
    def size(self) -> int:
        return self._store.size

    @property
    def block(self) -> int:
        return self._store.block

    @property
    def tally(self) -> Tally:
        return sum(self._short.values(), self._whole)

    @property
    def extent(self) -> int:
        """One past the last computed sample."""
        done = np.flatnonzero(self._rows)
        return int(done[-1] * self.block + self._rows[done[-1]]) if len(done) else 0

    @property
    def workers(self) -> int:
        """How many evaluations can run at once."""
        return min(self._dispatcher.planned, self._seats or self._dispatcher.planned)

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return self._start_workers()

    def sample(self, design: Design, size: int) -> Tally:
        wanted = np.minimum(size - np.arange(0, size, self.block), self.block)
        missing = np.flatnonzero(self._sized(size) < wanted)
        if len(missing):
            self._require_same_model(lambda start, stop, _: design.draw(start, stop))
        self._resize(size)
        work = partial(compute_block, self._source, design, size)
        for block, tally in self._run(work, missing.tolist(), lambda block: block):
            self._note(block, tally)
        return self.tally

    def evaluate(self, xi: Array, accept_recorded: bool = False) -> Outcomes:
        xi, start, stop = xi.astype(np.float32), self._next, self._next + len(xi)
        if stop > self.size:
            self._resize(stop)
        found, items = {}, []
        for block in range(start // self.block, ceil(stop / self.block)):
            first = block * self.block
            begin, end = max(first, start), min(first + self.block, stop)
            held = min(first + int(self._rows[block]), end)
            if held > begin:
                found[block] = self._store.read_block(block)
                recorded, asked = found[block]["xi"][begin - first : held - first], xi[begin - start : held - start]
                if not accept_recorded and not np.allclose(recorded, asked, rtol=0, atol=1e-3):
                    _log.warning("From sample %d on, this run takes other points than the stored one did.", start)
                    self._store.truncate(start)
                    self._survey()
                    return self.evaluate(xi)
            if held < end:
                items.append((held, xi[held - start : end - start]))
        if items:
            self._require_same_model(lambda start, stop, stored: stored["xi"][: stop - start])
        for item, outcomes in self._run(
            partial(compute_points, self._source), items, lambda item: item[0] // self.block
        ):
            found[item[0] // self.block] = outcomes
            self._note(item[0] // self.block, Tally.of(outcomes, self._model.failure_below))
        self._next, rows = stop, slice(start % self.block, start % self.block + len(xi))
        return {name: np.concatenate([found[b][name] for b in sorted(found)])[rows] for name in self._store.outcomes}

    def ahead(self) -> Iterator[Array]:
        for block in range(self._next // self.block, len(self._rows)):
            if self._rows[block]:
                yield self._store.read_block(block)["xi"][max(self._next - block * self.block, 0) :]
            if self._rows[block] < self.block:
                return

    def map(self, function: Callable[[Models, Any], Any], items: Sequence[Any], spread: bool) -> list[Any]:
        if not spread:
            return [function(self._models, item) for item in items]
        try:
            work = self._dispatcher.map(partial(apply, self._source, function), list(enumerate(items)))
            results = {item[0]: result for item, result in work}
        except WorkersKilled:
            raise RunError("workers were killed again and again while predicting the pool: out of memory?") from None
        return [results[index] for index in range(len(items))]

    def report(self, figures: Mapping[str, Any], **tables: Array) -> None:
        self._publish(figures, tables)

    def _sized(self, size: int) -> Array:
        """The rows computed in each block of a store of this size."""
        blocks = ceil(size / self.block)
        return np.pad(self._rows[:blocks], (0, max(blocks - len(self._rows), 0)))

    def _resize(self, size: int) -> None:
        self._store.require_room(max(size - self.tally.count, 0))
        self._rows = self._sized(size)
        self._store.resize(size)
        self._advance()

    def _run(self, work: Callable[[Any], Any], items: Sequence[Any], block_of: Callable[[Any], int]) -> Iterator[Any]:
        try:
            for done in self._dispatcher.map(work, items, self._seats) if items else ():
                yield done
                self._advance()
        except WorkersKilled as error:
            named = [
                f"block {b} (samples {b * self.block} to {min((b + 1) * self.block, self.size) - 1})"
                for b in map(block_of, error.items)
            ]
            raise RunError(
                f"workers were killed again and again while computing {', '.join(named[:5])}"
                f"{' and others' * (len(named) > 5)}: out of memory or time, or a crash in the model"
            ) from None

    def _note(self, block: int, tally: Tally) -> None:
        self._rows[block] = tally.count
        self._short.pop(block, None)
        if tally.count == self.block:
            self._whole += tally
        else:
            self._short[block] = tally

    def _require_same_model(self, points: Callable[[int, int, Outcomes], Array]) -> None:
        """A new release of slopedist or NumPy must not mix two models, or two streams, in one store."""
        if self._unchecked and self._rows.any():
            self._unchecked, block = False, int(np.flatnonzero(self._rows)[0])
            stored = self._store.read_block(block)
            fs, start = stored["fs"][:_SPOT_CHECK], block * self.block
            again = self._model.evaluate(points(start, start + len(fs), stored))["fs"]
            if not np.allclose(again, fs, rtol=1e-5, atol=1e-9, equal_nan=True):
                raise InputError(
                    "its samples do not come out the same now, so it cannot be continued; its attributes "
                    "name the package versions that made it",
                    file=str(self._store.path),
                )
