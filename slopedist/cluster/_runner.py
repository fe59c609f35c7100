"""The runner: it cuts an estimator's requests into work, and answers from the store what it can.

A run resumes by replay: the estimator starts again from its beginning, and what it asked for before is now read.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import cached_property, partial
from typing import Any

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Array, Design, Models, Outcomes, Status
from slopedist._tally import Tally
from slopedist.cluster._computed import scan_store
from slopedist.cluster._dispatch import Dispatcher, Items, Work, Workers, WorkersKilled
from slopedist.cluster._tasks import LoadedRun, Points, RunReference, apply_to_models, compute_design, compute_points
from slopedist.cluster._usage import Meter, Usage
from slopedist.store._locked import LockedStore
from slopedist.store._packer import Packer
from slopedist.store._room import require_room
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")

_SAME_POINT_ATOL = 1e-3  # by how much each standard normal of a replayed point may differ from the recorded one

# Before a store is continued, so many of its samples are evaluated again, and must give this nearly the same FS.
_SPOT_CHECK_SAMPLES = 8
_SPOT_CHECK_RTOL = 1e-5
_SPOT_CHECK_ATOL = 1e-9

_MOST_BLOCKS_NAMED = 5  # in one message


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
        store: LockedStore,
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
        self._meter = Meter()  # of no workers, until they are started
        self._packer = Packer(store)
        self._computed = scan_store(store, self._packer, models.true.failure_below)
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
        dispatcher = self._stack.enter_context(self._start_workers())
        self._meter = dispatcher.meter
        return dispatcher

    def take_usage(self) -> Usage:
        """What the workers have cost since this was last called."""
        return self._meter.take()

    @property
    def is_packed(self) -> bool:
        return not self._packer.has_pieces

    def pack(self) -> None:
        """Put every computed sample where xarray finds it."""
        self._packer.pack_all()

    def sample(self, design: Design, size: int) -> Tally:
        """Compute those of the design's first ``size`` points that the store lacks."""
        gaps = self._computed.gaps(0, size)
        if len(gaps):
            self._spot_check(design)
        if len(gaps) or size != self.size:
            self._resize(size)
        self._on_progress()
        self._compute(partial(compute_design, self._run, self._packer.destination, design), gaps, gaps)
        return self.tally

    def evaluate(self, xi: Array, accept_recorded: bool = False) -> Outcomes:
        """The outcomes of the run's next points: read where the store has them, and computed where it has not."""
        xi = xi.astype(np.float32)
        start = self._next_sample
        stop = start + len(xi)
        if not accept_recorded and not self._agree_with_record(start, xi):
            self._forget_from(start)
        if stop > self.size:
            self._resize(stop)
            self._on_progress()
        gaps = self._computed.gaps(start, stop)
        if len(gaps):
            self._spot_check(design=None)
        points = [Points(first, xi[first - start : last - start]) for first, last in gaps.tolist()]
        self._compute(partial(compute_points, self._run, self._packer.destination), points, gaps)
        self._next_sample = stop
        outcomes = self._packer.read(start, stop)
        if Status.PENDING in outcomes["status"]:  # an estimator would take such a sample for a failure
            raise RunError(f"{self._store.path} has lost samples between {start} and {stop}; run the study again")
        return outcomes

    def ahead(self) -> Iterator[Array]:
        """The recorded points that ``evaluate`` comes to next, block by block, up to the first gap."""
        for block in range(self._next_sample // self.block, len(self._computed.rows)):
            start = max(block * self.block, self._next_sample)
            stop = block * self.block + int(self._computed.rows[block])
            if start < stop:
                yield self._packer.read(start, stop)["xi"]
            if self._computed.rows[block] < self.block:
                return

    def map(self, function: Callable[[Models, Any], Any], items: Sequence[Any], spread: bool) -> list[Any]:
        """``function(models, item)`` for each item, in order; with ``spread``, on the workers. Nothing is recorded."""
        if not spread:
            return [function(self._models, item) for item in items]
        results: list[Any] = [None] * len(items)
        try:
            for places, values in self._dispatcher.map(partial(apply_to_models, self._run, function), items):
                results[places.start : places.stop] = values
        except WorkersKilled:
            raise RunError("workers were killed again and again while predicting the pool: out of memory?") from None
        return results

    def report(self, figures: Mapping[str, Any], **tables: Array) -> None:
        self.pack()  # or xarray would find weights without their samples
        self._on_report(figures, tables)

    def _resize(self, size: int) -> None:
        require_room(self._store, size, computed=self.tally.count)
        self._computed.resize(size)
        self._packer.resize(size)

    def _agree_with_record(self, start: int, xi: Array) -> bool:
        """Whether these are the points that the store holds from ``start`` on, as far as it holds any."""
        stop = min(start + len(xi), self.extent)
        if stop <= start:
            return True
        stored = self._packer.read(start, stop)
        rows = np.flatnonzero(stored["status"] != Status.PENDING)
        return np.allclose(stored["xi"][rows], xi[rows], rtol=0, atol=_SAME_POINT_ATOL)

    def _forget_from(self, sample: int) -> None:
        _log.warning("From sample %d on, this run takes other points than the stored one did.", sample)
        self._packer.truncate(sample)
        self._computed = scan_store(self._store, self._packer, self._models.true.failure_below)

    def _compute(self, work: Work, items: Items, gaps: Array) -> None:
        """Have the workers fill these gaps, each from its item, and accept what they deliver."""
        if not len(items):
            return  # without starting the workers
        try:
            # After an error, no thread of this process may go on writing while the store is put in order.
            with closing(self._dispatcher.map(work, items, self._seats)) as deliveries:
                for _, delivery in deliveries:
                    self._packer.accept(delivery)
                    self._computed.record(delivery)
                    self._packer.pack_some()
                    self._on_progress()
        except WorkersKilled as error:
            raise RunError(
                f"workers were killed again and again while computing {self._name_blocks(gaps[error.places])}: "
                "out of memory or time, or a crash in the model"
            ) from None

    def _name_blocks(self, gaps: Array) -> str:
        named = gaps[:_MOST_BLOCKS_NAMED]
        names = [f"block {start // self.block} (samples {start} to {stop - 1})" for start, stop in named]
        others = " and others" if len(gaps) > _MOST_BLOCKS_NAMED else ""
        return ", ".join(names) + others

    def _spot_check(self, design: Design | None) -> None:
        """Evaluate the first stored samples again, once, at the design's points or else at their stored ones.

        A new release of slopedist or NumPy must not mix two models, or two random streams, in one store.
        """
        if not self._spot_check_due or not self._computed.rows.any():
            return
        self._spot_check_due = False
        block = int(np.flatnonzero(self._computed.rows)[0])
        start = block * self.block
        stop = start + min(int(self._computed.rows[block]), _SPOT_CHECK_SAMPLES)
        stored = self._packer.read(start, stop)
        xi = stored["xi"] if design is None else design.draw(start, stop)
        fs = self._models.true.evaluate(xi)["fs"]
        if not np.allclose(fs, stored["fs"], rtol=_SPOT_CHECK_RTOL, atol=_SPOT_CHECK_ATOL, equal_nan=True):
            raise InputError(
                "its samples do not come out the same now, so it cannot be continued; its attributes "
                "name the package versions that made it",
                file=str(self._store.path),
            )
