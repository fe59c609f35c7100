"""Running a study into a store."""

import logging
import os
import time
from contextlib import ExitStack, nullcontext, suppress
from typing import TYPE_CHECKING

from slopedist._errors import InputError, RunError
from slopedist._seams import Tally
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._runner import Progress, StoreRunner
from slopedist.reliability._monte_carlo import monte_carlo
from slopedist.store._store import Store, in_bytes
from slopedist.study._model import resolve
from slopedist.study._record import design_of, load_model, store_for
from slopedist.study._study import Study
from slopedist.study._summary import Summary, summarize_store, summary_of, to_json

if TYPE_CHECKING:
    import distributed
    import xarray

_log = logging.getLogger("slopedist")

_NOTE_EVERY = 5.0  # seconds between updates of the store's attributes


def run(study: Study, store: str | os.PathLike[str], *, client: "distributed.Client | None" = None) -> "xarray.Dataset":
    """Run a study into a Zarr store, or go on with it there, and return the store opened lazily.

    With a Dask client the work goes to its workers, which must see the store under the same path.
    Without one it is done in this process.
    """
    import xarray

    workers: Workers = in_process
    if client is not None:
        from slopedist.cluster._dask import DaskDispatcher

        workers = lambda: nullcontext(DaskDispatcher(client))  # noqa: E731
    drive(study, store, workers, lambda tally, size: None)
    return xarray.open_zarr(Store.open(store).path)  # type: ignore[no-any-return]


def drive(study: Study, path: str | os.PathLike[str], workers: Workers, progress: Progress) -> Summary:
    began, study = time.monotonic(), resolve(study)
    settings = study.reliability
    assert settings.samples
    with store_for(study, path) as (store, built), ExitStack() as stack:
        earlier, noted = store.attrs["seconds"], 0.0

        def note(tally: Tally) -> None:
            store.attrs.update(title=study.title, study=study.model_dump_json(exclude_none=True))
            store.attrs["seconds"] = earlier + time.monotonic() - began
            store.annotate(summary=to_json(summary_of(tally, store.attrs, store.size, "area" in store.outcomes)))

        def advance(tally: Tally, size: int) -> None:
            nonlocal noted
            progress(tally, size)
            if not noted or time.monotonic() - noted > _NOTE_EVERY:
                note(tally)
                noted = time.monotonic()

        runner = StoreRunner(store, built.model, load_model, workers, stack, advance)
        if runner.extent > settings.samples:
            raise InputError(
                f"this store already holds samples up to {runner.extent:,}; ask for at least as many",
                "reliability.samples",
                os.fspath(path),
            )
        _announce(store, settings.samples, runner.tally.count, capped=bool(settings.target_cov))
        try:
            monte_carlo(runner, design_of(study, built.model.dimension), settings.samples, settings.target_cov)
        finally:
            with suppress(RunError):  # a full disk must not hide the first error
                if noted:
                    note(runner.tally)
        summary, damage = summarize_store(store)  # read back, as a check on every write
        if damage or summary.evaluations != runner.tally.count:
            raise RunError(damage or f"{store.path} lacks samples that the workers wrote; run the study again")
        store.annotate(summary=to_json(summary))
        return summary


def _announce(store: Store, samples: int, done: int, capped: bool) -> None:
    files, size = store.footprint(samples - done)
    if done:
        _log.info("%s of %s samples are in the store already.", f"{done:,}", f"{samples:,}")
    if samples > done:
        most = "at most " * capped
        _log.info(
            "%s samples need %s of disk, in %s files.",
            f"{most.capitalize()}{samples - done:,}",
            in_bytes(size),
            f"{files:,}",
        )
