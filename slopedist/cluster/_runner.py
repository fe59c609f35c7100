"""The runner: it cuts an estimator's requests into work, and answers from the store what it can.

A run resumes by replay: the estimator starts again from its beginning, and what it asked for before is now read.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Array, Design, Models, Outcomes
from slopedist._tally import Tally
from slopedist.cluster._computed import scan_store
from slopedist.cluster._dispatch import Dispatcher, Workers, WorkersKilled
from slopedist.cluster._tasks import (
    LoadedRun,
    NumberedItem,
    Points,
    RunReference,
    apply_to_models,
    compute_block,
    compute_points,
)
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")

_SAME_POINT_ATOL = 1e-3  # by how much each standard normal of a replayed point may differ from the recorded one

# Before a store is continued, so many of its samples are evaluated again, and must give this nearly the same FS.
_SPOT_CHECK_SAMPLES = 8
_SPOT_CHECK_RTOL = 1e-5
_SPOT_CHECK_ATOL = 1e-9

_MOST_BLOCKS_NAMED = 5  # in one message


class _Span(NamedTuple):
    """The part of a request that lies in one block, in sample numbers."""

    block: int
    start: int
    recorded_stop: int  # the samples before this one are in the store
    stop: int


class StoreRunner:
    """The ``Runner`` of slopedist/_seams.py, which keeps its record in a store whose lock the caller holds.

    ``models`` serve in this process, and each worker builds its own from the store with ``load``. The ``workers``
    are started at the first need, and closed with ``stack``.

    ``on_progress`` is called whenever the tally has changed, and ``on_report`` with each report. ``repeatable``
    says that a few stored samples may be evaluated again as a check. At most ``seats`` evaluations run at once, as
    a solver's licence may demand; 0 sets no limit.
    """

    def __init__(
        self,
        store: Store,
        models: Models,
        load: Callable[[Store], Models],
        workers: Workers,
        stack: ExitStack,
        *,
        on_progress: Callable[[], None],
        on_report: Callable[[Mapping[str, Any], Outcomes], None],
        repeatable: bool,
        seats: int = 0,
    ) -> None:
        self._store = store
        self._models = models
        self._start_workers = workers
        self._stack = stack
        self._on_progress = on_progress
        self._on_report = on_report
        self._seats = seats
        self._run = RunReference(store.path, store.attrs["run_id"], load)
        self._run.cache(LoadedRun(store, models))  # work that is done in this process need not build them again
        self._next_sample = 0  # the one that an adaptive method asks for next
        self._computed = scan_store(store, models.true.failure_below)
        self._spot_check_due = repeatable and bool(self._computed.rows.any())

    @property
    def size(self) -> int:
        return self._store.size

    @property
    def block(self) -> int:
        return self._store.block

    @property
    def tally(self) -> Tally:
        return self._computed.tally

    @property
    def extent(self) -> int:
        """One past the last computed sample."""
        return self._computed.extent

    @property
    def workers(self) -> int:
        """How many evaluations can run at once. Asking starts the workers."""
        threads = self._dispatcher.planned_threads
        return min(threads, self._seats) if self._seats else threads

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return self._stack.enter_context(self._start_workers())

    def sample(self, design: Design, size: int) -> Tally:
        """Compute each block that has fewer samples than the first ``size`` points of the design would give it."""
        block_starts = np.arange(0, size, self.block)
        wanted_rows = np.minimum(size - block_starts, self.block)
        missing = np.flatnonzero(self._computed.rows_at_size(size) < wanted_rows).tolist()
        if missing:
            self._spot_check(design)
        self._resize(size)
        work = partial(compute_block, self._run, design, size)
        for block, tally in self._dispatch(work, missing, block_of=lambda block: block):
            self._computed.record(block, tally)
        return self.tally

    def evaluate(self, xi: Array, accept_recorded: bool = False) -> Outcomes:
        """The outcomes of the run's next points: read where the store has them, and computed where it has not."""
        xi = xi.astype(np.float32)
        start = self._next_sample
        stop = start + len(xi)
        if stop > self.size:
            self._resize(stop)

        by_block: dict[int, Outcomes] = {}
        missing = []
        for span in self._spans(start, stop):
            if span.recorded_stop > span.start:
                by_block[span.block] = self._store.read_block(span.block)
                asked = xi[span.start - start : span.recorded_stop - start]
                if not accept_recorded and not self._are_recorded(asked, span, by_block[span.block]):
                    self._forget_from(start)
                    return self.evaluate(xi)
            if span.recorded_stop < span.stop:
                missing.append(Points(span.recorded_stop, xi[span.recorded_stop - start : span.stop - start]))
        by_block |= self._compute_points(missing)
        self._next_sample = stop

        blocks = [by_block[block] for block in sorted(by_block)]
        first_row = start % self.block
        rows = slice(first_row, first_row + len(xi))
        return {name: np.concatenate([outcomes[name] for outcomes in blocks])[rows] for name in self._store.outcomes}

    def ahead(self) -> Iterator[Array]:
        """The recorded points that ``evaluate`` comes to next, block by block, up to the first gap."""
        for block in range(self._next_sample // self.block, len(self._computed.rows)):
            if self._computed.rows[block]:
                first_row = max(self._next_sample - block * self.block, 0)
                yield self._store.read_block(block)["xi"][first_row:]
            if self._computed.rows[block] < self.block:
                return

    def map(self, function: Callable[[Models, Any], Any], items: Sequence[Any], spread: bool) -> list[Any]:
        """``function(models, item)`` for each item, in order; with ``spread``, on the workers. Nothing is recorded."""
        if not spread:
            return [function(self._models, item) for item in items]
        work = partial(apply_to_models, self._run, function)
        numbered = [NumberedItem(number, item) for number, item in enumerate(items)]
        try:
            results = {done.number: result for done, result in self._dispatcher.map(work, numbered)}
        except WorkersKilled:
            raise RunError("workers were killed again and again while predicting the pool: out of memory?") from None
        return [results[number] for number in range(len(items))]

    def report(self, figures: Mapping[str, Any], **tables: Array) -> None:
        self._on_report(figures, tables)

    def _resize(self, size: int) -> None:
        self._store.require_room(max(size - self.tally.count, 0))
        self._computed.resize(size)
        self._store.resize(size)
        self._on_progress()

    def _spans(self, start: int, stop: int) -> Iterator[_Span]:
        """These samples, cut where blocks meet."""
        for block in range(start // self.block, ceil(stop / self.block)):
            block_start = block * self.block
            span_stop = min(block_start + self.block, stop)
            recorded_stop = min(block_start + int(self._computed.rows[block]), span_stop)
            yield _Span(block=block, start=max(block_start, start), recorded_stop=recorded_stop, stop=span_stop)

    def _are_recorded(self, xi: Array, span: _Span, stored: Outcomes) -> bool:
        """Whether these are the points that the span's block holds for it."""
        block_start = span.block * self.block
        recorded = stored["xi"][span.start - block_start : span.recorded_stop - block_start]
        return np.allclose(recorded, xi, rtol=0, atol=_SAME_POINT_ATOL)

    def _forget_from(self, sample: int) -> None:
        _log.warning("From sample %d on, this run takes other points than the stored one did.", sample)
        self._store.truncate(sample)
        self._computed = scan_store(self._store, self._models.true.failure_below)

    def _compute_points(self, missing: Sequence[Points]) -> dict[int, Outcomes]:
        """Evaluate points on the workers. Returns all outcomes of each block that they lie in."""

        def block_of(points: Points) -> int:
            return points.start // self.block

        if missing:
            self._spot_check(design=None)
        by_block = {}
        for points, outcomes in self._dispatch(partial(compute_points, self._run), missing, block_of):
            by_block[block_of(points)] = outcomes
            self._computed.record(block_of(points), Tally.of(outcomes, self._models.true.failure_below))
        return by_block

    def _dispatch(
        self, work: Callable[[Any], Any], items: Sequence[Any], block_of: Callable[[Any], int]
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result. ``on_progress`` is called once the caller has recorded that."""
        if not items:
            return  # without starting the workers
        try:
            for item, result in self._dispatcher.map(work, items, self._seats):
                yield item, result
                self._on_progress()
        except WorkersKilled as error:
            blocks = self._name_blocks([block_of(item) for item in error.items])
            raise RunError(
                f"workers were killed again and again while computing {blocks}: "
                "out of memory or time, or a crash in the model"
            ) from None

    def _name_blocks(self, blocks: Sequence[int]) -> str:
        names = []
        for block in blocks[:_MOST_BLOCKS_NAMED]:
            start = block * self.block
            stop = min(start + self.block, self.size)
            names.append(f"block {block} (samples {start} to {stop - 1})")
        others = " and others" if len(blocks) > _MOST_BLOCKS_NAMED else ""
        return ", ".join(names) + others

    def _spot_check(self, design: Design | None) -> None:
        """Evaluate the first stored samples again, once, at the design's points or else at their stored ones.

        A new release of slopedist or NumPy must not mix two models, or two random streams, in one store.
        """
        if not self._spot_check_due or not self._computed.rows.any():
            return
        self._spot_check_due = False
        block = int(np.flatnonzero(self._computed.rows)[0])
        stored = self._store.read_block(block)
        stored_fs = stored["fs"][:_SPOT_CHECK_SAMPLES]
        start = block * self.block
        count = len(stored_fs)
        xi = stored["xi"][:count] if design is None else design.draw(start, start + count)
        fs = self._models.true.evaluate(xi)["fs"]
        if not np.allclose(fs, stored_fs, rtol=_SPOT_CHECK_RTOL, atol=_SPOT_CHECK_ATOL, equal_nan=True):
            raise InputError(
                "its samples do not come out the same now, so it cannot be continued; its attributes "
                "name the package versions that made it",
                file=str(self._store.path),
            )
