"""Running a study into a store."""

import json
import logging
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from slopedist._errors import InputError, RunError
from slopedist._json import strict_json
from slopedist._seams import Array, Outcomes
from slopedist.assembly._built import Built
from slopedist.assembly._estimator import Estimator, build_estimator
from slopedist.assembly._main_guard import require_main_process
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._runner import StoreRunner
from slopedist.cluster._usage import Usage
from slopedist.driver._new_store import schema_of
from slopedist.driver._record import OpenRun, load_models, open_run
from slopedist.driver._summary import Summary, stored_usage, summarize_store, summary_of, to_json
from slopedist.store._locked import LockedStore
from slopedist.store._room import footprint, format_bytes
from slopedist.store._schema import DESIGN_PREFIX, TABLES, Variable
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed
    import xarray

_log = logging.getLogger("slopedist")

Progress = Callable[[Summary], None]
"""Called with the summary so far, as a run goes on."""

_SHOW_SECONDS = 0.1  # The least time between calls of progress, each of which computes a summary.
_SAVE_SECONDS = 5.0  # The least time between updates of the store's summary, each of which waits for the disk.
_LARGEST_DEFAULT_BATCH = 64  # The most points between refits of a surrogate, however many workers there are.


def run(study: Study, store: str | os.PathLike[str], *, client: "distributed.Client | None" = None) -> "xarray.Dataset":
    """Run a study into a Zarr store, or go on with it there, and return the store opened lazily.

    The same call resumes a run that was interrupted, and extends one whose study now asks for more samples or a
    lower ``target_cov``. What the store holds already is not computed again.

    Parameters
    ----------
    study : Study
        The study, from `load_study` or made in Python.
    store : path
        The store's folder, by custom named ``*.zarr``. It must be new, empty, or a store of the same study.
    client : distributed.Client, optional
        With a Dask client the work goes to its workers, which must see the store under the same path. Without one
        it is done in this process.

    Returns
    -------
    xarray.Dataset
        Along ``sample``: ``fs``, ``status``, ``flags`` and, where the model has them, the sliding ``area`` and the
        critical surface. Unless ``output.fields`` is false, it also has each uncertain value, which in a section is
        over ``(sample, y, x)``. Every variable has ``units`` and a ``long_name``. `summarize` gives Pf from it.

    Raises
    ------
    InputError
        If the study cannot be used, if the path holds something else or is in use, or if the disk is too small.
    RunError
        If the run cannot go on. What was computed before is kept.

    Examples
    --------
    >>> import slopedist as sd
    >>> study = sd.load_study("slope.toml", {"reliability.samples": 200})
    >>> run = sd.run(study, "trial.zarr")
    >>> run.sizes["sample"], run.cohesion.dims
    (200, ('sample', 'y', 'x'))
    >>> sd.summarize(run).finished
    True
    """
    import xarray

    drive(study, store, client_workers(client), no_progress)
    return xarray.open_zarr(Store.open(store).path)  # type: ignore[no-any-return]


def client_workers(client: "distributed.Client | None") -> Workers:
    """The workers of the user's Dask client, which is left running, or else this process."""
    require_main_process()
    if client is None:
        return in_process
    from slopedist.cluster._dask import DaskDispatcher

    return lambda: nullcontext(DaskDispatcher(client))


def no_progress(summary: Summary) -> None:
    """Show nothing, as a library should."""


def drive(study: Study, path: str | os.PathLike[str], workers: Workers, progress: Progress) -> Summary:
    """Run the study's estimator to its end, with every outcome recorded in the store at ``path``."""
    began = time.monotonic()
    with open_run(study, path) as opened:
        return run_estimator(opened, build_estimator(opened.study, opened.built), workers, progress, began, path)


def run_estimator(
    opened: OpenRun,
    estimator: Estimator,
    workers: Workers,
    progress: Progress,
    began: float,
    path: str | os.PathLike[str],
) -> Summary:
    """``began`` is when the work on this store did, by the monotonic clock. ``path`` names the store in a message."""
    study, store, built = opened
    running_workers = ExitStack()
    reporter = _Reporter(opened, progress, began)
    runner = StoreRunner(
        store,
        built.models,
        partial(load_models, study),
        workers,
        running_workers,
        on_progress=reporter.report_progress,
        on_report=reporter.save_estimate,
        repeatable=built.repeatable,
        seats=built.seats,
    )
    reporter.runner = runner
    try:
        _require_samples_fit(estimator, runner, os.fspath(path))
        _log_work_ahead(estimator, store, runner)
        with running_workers:  # They go before the last of the packing, which they would only wait for.
            estimator.run(runner, partial(_batch_size, study, store, runner))
    except BaseException:
        with suppress(RunError):  # A full disk must not hide the first error.
            reporter.save_all()
        raise
    reporter.save_all()
    return _final_summary(store, runner)


class _Reporter:
    """Keeps the user, and the store's attributes and tables, up to date with the runner."""

    runner: StoreRunner  # It is set afterwards, since the runner is made with this object's methods.

    def __init__(self, opened: OpenRun, progress: Progress, began: float) -> None:
        self._store = opened.store
        self._built = opened.built
        self._progress = progress
        self._title = opened.study.title
        self._study_json = opened.study.model_dump_json(exclude_none=True)
        self._clock_zero = began - opened.store.attrs["seconds"]  # The time of earlier runs counts too.
        self._shown_at = 0.0
        self._saved_at: float | None = None

    def report_progress(self) -> None:
        """Show the summary so far, and save it in the store, each if it is time to."""
        now = time.monotonic()
        if now - self._shown_at <= _SHOW_SECONDS:
            return
        self._shown_at = now
        summary = self._refresh_summary()
        self._progress(summary)
        if self._saved_at is None or now - self._saved_at > _SAVE_SECONDS:
            self._store.annotate(summary=to_json(summary))
            self._saved_at = now

    def save_estimate(self, figures: Mapping[str, Any], tables: Outcomes) -> None:
        """Store what an adaptive method reports: figures under the summary's names, and tables under the store's."""
        variables = {name: (TABLES[name], values) for name, values in tables.items()}
        if "design_xi" in tables:
            variables |= _design_point_fields(self._built, tables["design_xi"])
        self._store.write_tables(variables, final=bool(figures.get("finished")), estimate=strict_json(figures))
        self.report_progress()

    def save_all(self) -> None:
        """Bring the store's summary, metadata and chunks up to date. A run that never began leaves it as it was."""
        has_begun = self._saved_at is not None
        if has_begun:
            self._store.attrs["summary"] = to_json(self._refresh_summary())
        if has_begun or not self.runner.is_packed:
            self._store.flush_metadata()
            self.runner.pack()

    def _refresh_summary(self) -> Summary:
        """The summary so far. The store's attributes take this run's settings, time and cost, for their next saving."""
        store = self._store
        usage = stored_usage(store.attrs) + self.runner.take_usage()
        if usage != Usage():
            store.attrs["usage"] = json.dumps(asdict(usage))
        store.attrs.update(title=self._title, study=self._study_json, seconds=time.monotonic() - self._clock_zero)
        return summary_of(self.runner.tally, store.attrs, size=store.size, with_risk="area" in store.outcomes)


def _design_point_fields(built: Built, design_xi: Array) -> dict[str, tuple[Variable, Array]]:
    """Each uncertain input at the design points, as a variable to store."""
    schema = schema_of(built)
    variables = {}
    for name, values in built.soil.fields_of(design_xi).items():
        long_name = f"{schema[name].long_name} at the design point"
        variable = schema[name]._replace(long_name=long_name, dimensions=("design_point",))
        variables[DESIGN_PREFIX + name] = (variable, values)
    return variables


def _batch_size(study: Study, store: LockedStore, runner: StoreRunner) -> int:
    """The points to evaluate at once: as the study says, or else one for each worker of the store's first run.

    The store keeps that number, so that a run resumed on other workers replays the same batches.
    """
    if study.reliability.batch:
        return study.reliability.batch
    if "batch" not in store.attrs:
        store.annotate(batch=min(runner.workers, _LARGEST_DEFAULT_BATCH))
    return int(store.attrs["batch"])


def _require_samples_fit(estimator: Estimator, runner: StoreRunner, path: str) -> None:
    """Refuse a study that asks for fewer samples than its store holds."""
    if runner.extent <= estimator.most_evaluations:
        return
    is_direct = ESTIMATORS[estimator.settings.method].is_direct
    key = "reliability.samples" if is_direct else "reliability.max_evaluations"
    raise InputError(f"this store already holds samples up to {runner.extent:,}; ask for at least as many", key, path)


def _log_work_ahead(estimator: Estimator, store: Store, runner: StoreRunner) -> None:
    """Say how many samples are done, and how much disk the rest need."""
    is_direct = ESTIMATORS[estimator.settings.method].is_direct
    done = runner.tally.count
    most = estimator.most_evaluations
    if done:
        _log.info("%s samples are in the store already.", f"{done:,} of {most:,}" if is_direct else f"{done:,}")
    remaining = most - done
    if remaining <= 0 or json.loads(store.attrs["estimate"]).get("finished"):
        return
    files, size = footprint(store, most, computed=done)
    is_exact = is_direct and not estimator.settings.target_cov
    count = f"{remaining:,}" if is_exact else f"At most {remaining:,}"
    _log.info("%s samples need %s of disk, in %s files.", count, format_bytes(size), f"{files:,}")


def _final_summary(store: LockedStore, runner: StoreRunner) -> Summary:
    """Read the store back, as a check on every write, and save its summary."""
    summary, damage = summarize_store(store)
    if damage:
        raise RunError(damage)
    if summary.evaluations != runner.tally.count:
        raise RunError(f"{store.path} lacks samples that the workers wrote; run the study again")
    store.annotate(summary=to_json(summary))
    return summary
