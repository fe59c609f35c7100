"""What runs on a worker: drawing, evaluating and writing one block."""

import socket
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Design, Model, Tally
from slopedist.store._store import Store

_held: dict[str, tuple[Store, Model]] = {}
_loading = threading.Lock()


@dataclass(frozen=True)
class Source:
    """All that a worker is sent about a run. It builds the model from the store, once."""

    path: Path
    run_id: str
    load: Callable[[Store], Model]

    def open(self) -> tuple[Store, Model]:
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

    def hold(self, store: Store, model: Model) -> None:
        """Keep this run's model in this process. Two are kept, so that a cluster can serve two drivers."""
        while len(_held) > 1:
            del _held[next(iter(_held))]
        _held[self.run_id] = store, model


def compute_block(source: Source, design: Design, size: int, block: int) -> Tally:
    store, model = source.open()
    start, parts = block * store.block, []
    xi = design.draw(start, min(start + store.block, size))
    for first in range(0, len(xi), store.field_rows):
        outcomes = model.evaluate(xi[first : first + store.field_rows], fields=bool(store.fields))
        store.write_fields(start + first, outcomes)
        parts.append({name: outcomes[name] for name in store.outcomes})
    outcomes = {name: np.concatenate([part[name] for part in parts]) for name in store.outcomes}
    store.write_block(block, outcomes)
    return Tally.of(outcomes, model.failure_below)
