"""The runner: it cuts an estimator's requests into work, and answers from the store what it can."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property, partial
from math import ceil

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Design, Model, Tally
from slopedist.cluster._dispatch import Dispatcher, Workers, WorkersKilled
from slopedist.cluster._tasks import Source, compute_block
from slopedist.store._chunks import DamagedChunk
from slopedist.store._store import Store

_log = logging.getLogger("slopedist")

Progress = Callable[[Tally, int], None]
"""Told the tally so far, and the number of samples being worked towards."""

_SPOT_CHECK = 8  # samples


class StoreRunner:
    """Workers are started at the first need, and closed with ``stack``."""

    def __init__(
        self, store: Store, model: Model, load: Callable[[Store], Model], workers: Workers, stack: ExitStack,
        progress: Progress,
    ) -> None:  # fmt: skip
        self._store, self._model, self._progress = store, model, progress
        self._start_workers = lambda: stack.enter_context(workers())
        self._source = Source(store.path, store.attrs["run_id"], load)
        self._source.hold(store, model)
        self._whole = Tally()  # of the full blocks
        self._short: dict[int, Tally] = {}  # blocks that a larger sample would fill up
        self._rows = np.zeros(ceil(store.size / store.block), np.int32)
        for block in store.marked_blocks():
            try:
                self._note(block, Tally.of(store.read_block(block, check_fields=True), model.failure_below))
            except DamagedChunk as error:
                _log.warning("%s. Its samples will be computed again.", error)
                store.discard_block(block)
        self._resumed = bool(self._rows.any())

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

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return self._start_workers()

    def sample(self, design: Design, size: int) -> Tally:
        wanted = np.minimum(size - np.arange(0, size, self.block), self.block)
        self._rows = np.pad(self._rows[: len(wanted)], (0, max(len(wanted) - len(self._rows), 0)))
        missing = np.flatnonzero(self._rows < wanted)
        if len(missing):
            self._require_same_model(design)
            self._store.require_room(size - self.tally.count)
        self._store.resize(size)
        self._progress(self.tally, size)
        try:
            work = partial(compute_block, self._source, design, size)
            for block, tally in self._dispatcher.map(work, missing.tolist()) if len(missing) else ():
                self._note(block, tally)
                self._progress(self.tally, size)
        except WorkersKilled as error:
            named = [f"block {b} (samples {b * self.block} to {b * self.block + wanted[b] - 1})" for b in error.items]
            raise RunError(
                f"workers were killed again and again while computing {', '.join(named[:5])}"
                f"{' and others' * (len(named) > 5)}: out of memory or time, or a crash in the model"
            ) from None
        return self.tally

    def _note(self, block: int, tally: Tally) -> None:
        self._rows[block] = tally.count
        self._short.pop(block, None)
        if tally.count == self.block:
            self._whole += tally
        else:
            self._short[block] = tally

    def _require_same_model(self, design: Design) -> None:
        """A new release of slopedist or NumPy must not mix two models, or two streams, in one store."""
        if self._resumed:
            self._resumed, block = False, int(np.flatnonzero(self._rows)[0])
            stored = self._store.read_block(block)["fs"][:_SPOT_CHECK]
            again = self._model.evaluate(design.draw(block * self.block, block * self.block + len(stored)))["fs"]
            if not np.allclose(again, stored, rtol=1e-5, atol=1e-9, equal_nan=True):
                raise InputError(
                    "its samples do not come out the same now, so it cannot be continued; its attributes "
                    "name the package versions that made it",
                    file=str(self._store.path),
                )
