"""Running a study into a store."""

import json
import logging
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from slopedist._errors import InputError, RunError
from slopedist._seams import Outcomes
from slopedist.assembly._built import Built
from slopedist.assembly._estimator import Estimator, build_estimator
from slopedist.assembly._main_guard import require_main_process
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._runner import StoreRunner
from slopedist.driver._record import load_models, store_for
from slopedist.driver._summary import Summary, strict_json, summarize_store, summary_of, to_json
from slopedist.store._schema import TABLES, VARIABLES
from slopedist.store._store import Store, in_bytes
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed
    import xarray

_log = logging.getLogger("slopedist")

Progress = Callable[[Summary], None]

_SHOW_EVERY, _NOTE_EVERY = 0.1, 5.0  # seconds between calls of progress, and updates of the store's summary


def run(study: Study, store: str | os.PathLike[str], *, client: "distributed.Client | None" = None) -> "xarray.Dataset":
    """Run a study into a Zarr store, or go on with it there, and return the store opened lazily.

    With a Dask client the work goes to its workers, which must see the store under the same path.
    Without one it is done in this process.
    """
    import xarray

    drive(study, store, client_workers(client), lambda summary: None)
    return xarray.open_zarr(Store.open(store).path)  # type: ignore[no-any-return]


def client_workers(client: "distributed.Client | None") -> Workers:
    require_main_process()
    if client is None:
        return in_process
    from slopedist.cluster._dask import DaskDispatcher

    return lambda: nullcontext(DaskDispatcher(client))


def drive(study: Study, path: str | os.PathLike[str], workers: Workers, progress: Progress) -> Summary:
    began = time.monotonic()
    with store_for(study, path) as (study, store, built), ExitStack() as stack:
        log = _Logbook(study, store, built, progress, began)
        log.runner = runner = StoreRunner(
            store, built.models, partial(load_models, study), workers, stack,
            advance=log.advance, publish=log.publish, repeatable=built.repeatable, seats=built.seats,
        )  # fmt: skip
        estimator = build_estimator(study, built)
        _announce(estimator, store, runner, os.fspath(path))
        try:
            estimator.run(runner, partial(log.batch, study.reliability.batch))
        finally:
            with suppress(RunError):  # a full disk must not hide the first error
                if log.noted:
                    store.annotate(summary=to_json(log.summary()))
        summary, damage = summarize_store(store)  # read back, as a check on every write
        if damage or summary.evaluations != runner.tally.count:
            raise RunError(damage or f"{store.path} lacks samples that the workers wrote; run the study again")
        store.annotate(summary=to_json(summary))
        return summary


class _Logbook:
    """Keeps the store's attributes and tables, and the user, up to date with the runner."""

    runner: StoreRunner

    def __init__(self, study: Study, store: Store, built: Built, progress: Progress, began: float) -> None:
        self._store, self._built, self._progress = store, built, progress
        self._own = {"title": study.title, "study": study.model_dump_json(exclude_none=True)}
        self._origin, self._shown, self.noted = began - store.attrs["seconds"], 0.0, 0.0

    def summary(self) -> Summary:
        store = self._store
        store.attrs.update(self._own, seconds=time.monotonic() - self._origin)
        return summary_of(self.runner.tally, store.attrs, store.size, "area" in store.outcomes)

    def advance(self) -> None:
        if (now := time.monotonic()) - self._shown > _SHOW_EVERY:
            self._shown, summary = now, self.summary()
            self._progress(summary)
            if not self.noted or now - self.noted > _NOTE_EVERY:
                self._store.annotate(summary=to_json(summary))
                self.noted = now

    def publish(self, figures: Mapping[str, Any], tables: Outcomes) -> None:
        described = {name: (TABLES[name], values) for name, values in tables.items()}
        schema = VARIABLES | dict(self._built.schema)
        for name, values in self._built.soil.fields_of(tables["design_xi"]).items() if "design_xi" in tables else ():
            label = f"{schema[name].long_name} at the design point"
            described[f"design_{name}"] = schema[name]._replace(long_name=label, dimensions=("design_point",)), values
        self._store.put(described, estimate=strict_json(figures))
        self.advance()

    def batch(self, given: int | None) -> int:
        """The size of a batch: as given, as this store's first run had it, or one point for each worker."""
        if not given and "batch" not in self._store.attrs:
            self._store.annotate(batch=min(self.runner.workers, 64))
        return given or int(self._store.attrs["batch"])


def _announce(estimator: Estimator, store: Store, runner: StoreRunner, path: str) -> None:
    settings, done = estimator.settings, runner.tally.count
    direct = ESTIMATORS[settings.method].is_direct
    most = estimator.most_evaluations
    if runner.extent > most:
        key = "reliability.samples" if direct else "reliability.max_evaluations"
        raise InputError(
            f"this store already holds samples up to {runner.extent:,}; ask for at least as many", key, path
        )
    if done:
        _log.info("%s samples are in the store already.", f"{done:,} of {most:,}" if direct else f"{done:,}")
    if most > done and not json.loads(store.attrs["estimate"]).get("finished"):
        files, size = store.footprint(most - done)
        count = f"{'At most ' * (not direct or bool(settings.target_cov))}{most - done:,}"
        _log.info("%s samples need %s of disk, in %s files.", count, in_bytes(size), f"{files:,}")
