"""What runs on a worker: evaluating and writing one block, or a part of one."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._errors import InputError, RunError
from slopedist._seams import MESSAGE, Array, Design, Model, Models, Outcomes
from slopedist._tally import Tally
from slopedist.store._store import Store

_MOST_LOADED_RUNS = 2  # in one process, so that a cluster can serve two drivers


class LoadedRun(NamedTuple):
    store: Store
    models: Models


class Points(NamedTuple):
    """Consecutive samples that lie in one block."""

    start: int  # the number of the first
    xi: Array  # (sample, term) standard normals


class NumberedItem(NamedTuple):
    """An item with its place in a list, since results come back in any order."""

    number: int
    item: Any


_loaded_runs: dict[str, LoadedRun] = {}  # by run id, the oldest first
_loading = threading.Lock()


@dataclass(frozen=True)
class RunReference:
    """All that a worker is sent about a run. It builds the models from the store, once."""

    store_path: Path
    run_id: str
    load_models: Callable[[Store], Models]

    def load(self) -> LoadedRun:
        with _loading:
            if self.run_id not in _loaded_runs:
                store = self._open_store()
                self.cache(LoadedRun(store, self.load_models(store)))
            return _loaded_runs[self.run_id]

    def cache(self, run: LoadedRun) -> None:
        """Keep this run in this process, for ``load`` to return."""
        while len(_loaded_runs) >= _MOST_LOADED_RUNS:
            oldest = next(iter(_loaded_runs))
            del _loaded_runs[oldest]
        _loaded_runs[self.run_id] = run

    def _open_store(self) -> Store:
        try:
            store = Store.open(self.store_path)
        except InputError:
            store = None
        if store is None or store.attrs["run_id"] != self.run_id:
            raise RunError(
                f"a worker on {socket.gethostname()} cannot see the store {self.store_path}; it must be "
                "on a file system that all nodes share under the same path"
            )
        return store


def compute_block(run: RunReference, design: Design, size: int, block: int) -> Tally:
    """Draw and evaluate one block of a design of ``size`` points. Only its tally goes back to the driver."""
    store, models = run.load()
    start = block * store.block
    stop = min(start + store.block, size)
    outcomes = _compute(store, models.true, Points(start, design.draw(start, stop)))
    return Tally.of(outcomes, models.true.failure_below)


def compute_points(run: RunReference, points: Points) -> Outcomes:
    """Evaluate points that the driver chose. Returns all of their block, with the samples before them."""
    store, models = run.load()
    return _compute(store, models.true, points)


def apply_to_models(run: RunReference, function: Callable[[Models, Any], Any], numbered: NumberedItem) -> Any:
    with threadpool_limits(1):  # sums would round differently with each number of threads
        return function(run.load().models, numbered.item)


def _compute(store: Store, model: Model, points: Points) -> Outcomes:
    """Evaluate the points, and write their block, in which the samples before them are kept."""
    block, kept_rows = divmod(points.start, store.block)
    parts = []
    if kept_rows:
        parts.append({name: values[:kept_rows] for name, values in store.read_block(block).items()})
    parts += _evaluate_and_write_fields(store, model, points)

    outcomes = {name: np.concatenate([part[name] for part in parts]) for name in store.outcomes}
    if any(MESSAGE in part for part in parts):
        outcomes[MESSAGE] = np.concatenate([_messages(part) for part in parts])
    store.write_block(block, outcomes)
    return outcomes


def _evaluate_and_write_fields(store: Store, model: Model, points: Points) -> list[Outcomes]:
    """Evaluate the points in pieces, one for each chunk of the fields. Returns each piece's other outcomes."""
    start = points.start
    first_boundary = store.field_rows - start % store.field_rows
    pieces = np.split(points.xi, range(first_boundary, len(points.xi), store.field_rows))
    parts = []
    with ThreadPoolExecutor(1) as writer:  # one chunk of fields goes to disk while the next is computed
        last_write = None
        for xi in pieces:
            outcomes = model.evaluate(xi, fields=bool(store.fields)) | {"xi": xi}
            if last_write:
                last_write.result()
            if xi is pieces[-1] or not store.fields:
                store.write_fields(start, outcomes)
            else:
                last_write = writer.submit(store.write_fields, start, outcomes)
            parts.append({name: values for name, values in outcomes.items() if name not in store.fields})
            start += len(xi)
    return parts


def _messages(outcomes: Outcomes) -> Array:
    """A message for each row, which is empty if the model gave none."""
    if MESSAGE in outcomes:
        return outcomes[MESSAGE]
    return np.full(len(outcomes["fs"]), "", object)
