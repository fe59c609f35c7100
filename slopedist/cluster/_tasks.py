"""What runs on a worker: evaluating and writing one block, or a part of one."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._errors import InputError, RunError
from slopedist._seams import MESSAGE, Array, Design, Model, Models, Outcomes, Tally
from slopedist.store._store import Store

_held: dict[str, tuple[Store, Models]] = {}
_loading = threading.Lock()


@dataclass(frozen=True)
class Source:
    """All that a worker is sent about a run. It builds the model from the store, once."""

    path: Path
    run_id: str
    load: Callable[[Store], Models]

    def open(self) -> tuple[Store, Models]:
        with _loading:
            if self.run_id not in _held:
                try:
                    store = Store.open(self.path)
                except InputError:
                    store = None
                if store is None or store.attrs["run_id"] != self.run_id:
                    raise RunError(
                        f"a worker on {socket.gethostname()} cannot see the store {self.path}; it must be "
                        "on a file system that all nodes share under the same path"
                    )
                self.hold(store, self.load(store))
            return _held[self.run_id]

    def hold(self, store: Store, models: Models) -> None:
        """Keep this run's model in this process. Two are kept, so that a cluster can serve two drivers."""
        while len(_held) > 1:
            del _held[next(iter(_held))]
        _held[self.run_id] = store, models


def compute_block(source: Source, design: Design, size: int, block: int) -> Tally:
    store, (model, _) = source.open()
    start = block * store.block
    return Tally.of(
        _compute(store, model, start, design.draw(start, min(start + store.block, size))), model.failure_below
    )


def compute_points(source: Source, item: tuple[int, Array]) -> Outcomes:
    """Evaluate points that go into one block, from a given sample on. Returns all of that block."""
    store, (model, _) = source.open()
    return _compute(store, model, *item)


def apply(source: Source, function: Callable[[Models, Any], Any], item: tuple[int, Any]) -> Any:
    with threadpool_limits(1):  # sums would round differently with each number of threads
        return function(source.open()[1], item[1])


def _compute(store: Store, model: Model, start: int, xi: Array) -> Outcomes:
    block, kept = divmod(start, store.block)
    parts = [{name: values[:kept] for name, values in store.read_block(block).items()}] if kept else []
    pieces = np.split(xi, range(store.field_rows - start % store.field_rows, len(xi), store.field_rows))
    with ThreadPoolExecutor(1) as writer:  # one chunk of fields goes to disk while the next is computed
        writing = None
        for piece in pieces:
            outcomes = model.evaluate(piece, fields=bool(store.fields)) | {"xi": piece}
            if writing:
                writing.result()
            if piece is pieces[-1] or not store.fields:
                store.write_fields(start, outcomes)
            else:
                writing = writer.submit(store.write_fields, start, outcomes)
            parts.append({name: values for name, values in outcomes.items() if name not in store.fields})
            start += len(piece)
    outcomes = {name: np.concatenate([part[name] for part in parts]) for name in store.outcomes}
    if any(MESSAGE in part for part in parts):
        outcomes[MESSAGE] = np.concatenate([part.get(MESSAGE, np.full(len(part["fs"]), "", object)) for part in parts])
    store.write_block(block, outcomes)
    return outcomes
