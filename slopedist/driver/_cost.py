"""What a run is likely to cost, from a short trial in this process."""

from pathlib import Path
from typing import NamedTuple

from slopedist._errors import RunError
from slopedist.assembly._estimator import build_estimator
from slopedist.cluster._usage import SECONDS_IN_AN_HOUR
from slopedist.driver._record import preview_run
from slopedist.driver._summary import summarize_store
from slopedist.driver._trial import OutOfTime, run_trial
from slopedist.store._room import footprint
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import Study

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
        seconds = run_trial(study, built, store.field_rows, _LONGEST_TRIAL).seconds_per_sample
    except OutOfTime:
        return cost._replace(trial_failure=f"the trial was stopped after {_LONGEST_TRIAL} s")
    except RunError as error:
        return cost._replace(trial_failure=str(error))
    core_hours = samples * seconds / SECONDS_IN_AN_HOUR
    hours = core_hours / cost.cores if is_direct else None
    return cost._replace(seconds_per_sample=seconds, core_hours=core_hours, hours=hours)
