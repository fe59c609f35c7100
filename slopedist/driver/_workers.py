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
from slopedist.cluster._walltime import walltime_guard
from slopedist.driver._cluster_file import load_cluster_settings


@contextmanager
def chosen_workers(store: Path, count: int | None, cluster: Path | None, scheduler: str | None) -> Iterator[Workers]:
    """The workers of a ``cluster`` file, of a ``scheduler``'s address, or else ``count`` local ones.

    A count of None is one for each core, and 0 is this process. Inside a job, the run is stopped before its walltime.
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
