"""The workers that a command's options ask for.

Whatever needs Dask is imported late, and only for the kind of workers that is asked for.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from slopedist._errors import InputError
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._local import local_workers
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._threads import in_threads
from slopedist.cluster._walltime import walltime_guard
from slopedist.driver._cluster_file import load_cluster_settings
from slopedist.study._estimators import AUTO, ESTIMATORS
from slopedist.study._other_models import Function
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._study import Study

_MOST_SAMPLES_FOR_THREADS = 100_000


def suits_threads(study: Study) -> bool:
    """Whether it is a short Monte Carlo run of our own quick kernels. A user's code is kept in processes of its own."""
    settings = study.reliability
    estimator = ESTIMATORS[settings.method]
    samples = settings.samples or estimator.defaults(settings)["samples"]
    is_open = settings.method == AUTO and not settings.samples  # Of quick kernels, a long run is never the choice.
    is_short = is_open or (estimator.is_direct and samples <= _MOST_SAMPLES_FOR_THREADS)
    is_quick = STABILITY_METHODS[study.stability.method].has_slip_surface and study.stability.search != "noncircular"
    return is_short and is_quick and not isinstance(study.model, Function)


@contextmanager
def chosen_workers(
    store: Path, count: int | None, cluster: Path | None, scheduler: str | None, prefer_threads: bool
) -> Iterator[Workers]:
    """The workers of a ``cluster`` file, of a ``scheduler``'s address, or else ``count`` local ones.

    A count of None is a process for each core, or a thread if those are preferred. A count of 0 is this process.
    Inside a job, the run is stopped before its walltime.
    """
    given = [option for option in (count, cluster, scheduler) if option is not None]
    if len(given) > 1:
        raise InputError("give only one of --workers, --cluster and --scheduler")
    chosen: AbstractContextManager[Workers]
    if cluster:
        chosen = _cluster_workers(load_cluster_settings(cluster, store))
    elif scheduler:
        from slopedist.cluster._dask import scheduler_workers

        chosen = nullcontext(partial(scheduler_workers, scheduler))
    elif count == 0:
        chosen = nullcontext(in_process)
    elif count is None and prefer_threads:
        chosen = nullcontext(in_threads)
    else:
        chosen = nullcontext(local_workers(count, preload="slopedist.driver._preload"))
    with chosen as workers, walltime_guard():
        yield workers


def _cluster_workers(settings: ClusterSettings) -> AbstractContextManager[Workers]:
    """An allocation's workers run already, and must be shut down. Jobs are submitted only if there is work."""
    if settings.kind == "allocation":
        from slopedist.cluster._allocation import allocation_workers

        return allocation_workers(settings)

    from slopedist.cluster._jobs import job_workers

    return job_workers(settings)
