"""What runs on a worker: evaluating a task's blocks, and writing their drafts."""

import errno
import socket
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._errors import InputError, RunError
from slopedist._seams import Array, Design, Models
from slopedist.cluster._dispatch import WorkerUnfit
from slopedist.store._delivery import Delivery, Destination, DraftWriter
from slopedist.store._drafts import StoreLost
from slopedist.store._files import CannotWrite
from slopedist.store._store import Store

_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}  # a write that fails so would fail on any other node too
_MOST_LOADED_RUNS = 2  # in one process, so that a cluster can serve two drivers


class LoadedRun(NamedTuple):
    store: Store
    models: Models


class Points(NamedTuple):
    """Consecutive samples that lie in one block."""

    start: int  # the number of the first
    xi: Array  # (sample, term) standard normals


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
                self.cache(self._build())
            return _loaded_runs[self.run_id]

    def cache(self, run: LoadedRun) -> None:
        """Keep this run in this process, for ``load`` to return."""
        while len(_loaded_runs) >= _MOST_LOADED_RUNS:
            oldest = next(iter(_loaded_runs))
            del _loaded_runs[oldest]
        _loaded_runs[self.run_id] = run

    def _build(self) -> LoadedRun:
        """The driver has built these models, so whatever fails here is a fault of this node."""
        worker = f"a worker on {socket.gethostname()}"
        try:
            store = Store.open(self.store_path)
        except InputError:
            store = None
        if store is None or store.attrs["run_id"] != self.run_id:
            raise WorkerUnfit(
                f"{worker} cannot see the store {self.store_path}; it must be "
                "on a file system that all nodes share under the same path"
            )
        try:
            return LoadedRun(store, self.load_models(store))
        except (InputError, RunError, OSError, ImportError) as error:
            raise WorkerUnfit(f"{worker} cannot build the model: {error}") from None


def compute_design(run: RunReference, destination: Destination, design: Design, gaps: Iterable[Array]) -> Delivery:
    """Draw and evaluate stretches of a design. Each is a start and a stop, and lies in one block."""
    points = (Points(int(start), design.draw(int(start), int(stop))) for start, stop in gaps)
    return compute_points(run, destination, points)


def compute_points(run: RunReference, destination: Destination, all_points: Iterable[Points]) -> Delivery:
    """Evaluate points. Their outcomes go to the disk, and only the names of those files go back to the driver."""
    store, models = run.load()
    try:
        with DraftWriter(store, destination, models.true.failure_below) as writer:
            for points in all_points:
                for start, xi in _by_field_chunk(points, store.field_rows):
                    writer.add(start, models.true.evaluate(xi, fields=bool(store.on_request)) | {"xi": xi})
            return writer.finish()
    except (CannotWrite, StoreLost) as error:
        if isinstance(error, CannotWrite) and error.errno in _NO_ROOM:
            raise
        raise WorkerUnfit(f"for a worker on {socket.gethostname()}, {error}") from None


def apply_to_models(run: RunReference, function: Callable[[Models, Any], Any], items: Iterable[Any]) -> list[Any]:
    with threadpool_limits(1):  # sums would round differently with each number of threads
        return [function(run.load().models, item) for item in items]


def _by_field_chunk(points: Points, field_rows: int) -> list[Points]:
    """The points, cut where the chunks of the fields meet."""
    cuts = range(field_rows - points.start % field_rows, len(points.xi), field_rows)
    return [Points(points.start + first, xi) for first, xi in zip([0, *cuts], np.split(points.xi, cuts), strict=True)]
