"""What a run is likely to cost, from a short trial in this process."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from slopedist._errors import RunError
from slopedist._tally import Tally
from slopedist.assembly._built import Built
from slopedist.assembly._estimator import build_estimator, design_of
from slopedist.cluster._usage import SECONDS_IN_AN_HOUR
from slopedist.driver._record import preview_run
from slopedist.driver._summary import summarize_store
from slopedist.store._room import footprint
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import Study

_TRIAL_SECONDS = 1.0  # of timed evaluations, or one batch if that takes longer
_SLOW_SOLVER = 30.0  # seconds for one sample, from which on a second is not tried
_LONGEST_TRIAL = 120  # seconds, after which a slow solver is stopped: this may be a login node


class Cost(NamedTuple):
    """Of the samples that the store still lacks. The times are None if the trial failed."""

    samples: int
    exact: bool  # false if the run may stop sooner, so that this is for the most that it may compute
    seconds_per_sample: float | None
    core_hours: float | None  # of the evaluations alone
    cores: int  # that the cluster file asks for
    hours: float | None  # if all those are kept busy; None for an adaptive method, which cannot keep them so
    bytes: int
    files: int
    trial_failure: str | None


class _Trial(NamedTuple):
    seconds: float
    tally: Tally


class _OutOfTime(BaseException):
    """It is no Exception, so that a model does not take it for a sample that failed to solve."""


def estimate_cost(study: Study, path: Path, cores: int) -> Cost:
    study, store, built = preview_run(study, path)
    most = build_estimator(study, built).most_evaluations
    computed = summarize_store(store).summary.evaluations if store.size else 0
    samples = max(most - computed, 0)
    files, size = footprint(store, most, computed)
    is_direct = ESTIMATORS[study.reliability.method].is_direct
    cost = Cost(
        samples=samples,
        exact=is_direct and not study.reliability.target_cov,
        seconds_per_sample=None,
        core_hours=None,
        cores=min(cores, built.seats or cores),
        hours=None,
        bytes=size,
        files=files,
        trial_failure=None,
    )
    try:
        with _time_limit(_LONGEST_TRIAL), threadpool_limits(1):
            seconds = _seconds_per_sample(study, store, built)
    except _OutOfTime:
        return cost._replace(trial_failure=f"the trial was stopped after {_LONGEST_TRIAL} s")
    except RunError as error:
        return cost._replace(trial_failure=str(error))
    core_hours = samples * seconds / SECONDS_IN_AN_HOUR
    hours = core_hours / cost.cores if is_direct else None
    return cost._replace(seconds_per_sample=seconds, core_hours=core_hours, hours=hours)


def _seconds_per_sample(study: Study, store: Store, built: Built) -> float:
    """Time batches of samples as a worker would compute them. The batches grow to the size of a worker's."""
    design = design_of(study, built)

    def trial(start: int, samples: int) -> _Trial:
        began = time.perf_counter()
        outcomes = built.model.evaluate(design.draw(start, start + samples), fields=bool(store.on_request))
        return _Trial(time.perf_counter() - began, Tally.of(outcomes, built.model.failure_below))

    batch = min(built.together, store.field_rows)
    first = trial(0, batch)  # This one also loads the kernels, or the user's code, and so counts only if it is slow.
    is_slow_solver = built.together == 1 and first.seconds > _SLOW_SOLVER
    total = first if is_slow_solver else _Trial(0.0, Tally())
    while total.seconds < _TRIAL_SECONDS:
        last = trial(total.tally.count, batch)
        total = _Trial(total.seconds + last.seconds, total.tally + last.tally)
        batch = min(2 * batch, store.field_rows)
    if total.tally.unsolved == total.tally.count:
        raise RunError("; ".join(["no sample of the trial solved here", *total.tally.messages]))
    return total.seconds / total.tally.count


@contextmanager
def _time_limit(seconds: int) -> Iterator[None]:
    """Raise _OutOfTime in the code within, after so long. Only the main thread can be interrupted."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise _OutOfTime

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous_handler = signal.signal(signal.SIGALRM, interrupt)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous_handler)
