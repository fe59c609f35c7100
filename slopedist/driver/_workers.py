"""The workers that a command's options ask for, and a driver as a job.

Whatever needs Dask is imported late, and only for the kind of workers that is asked for.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from slopedist._errors import InputError
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._local import local_workers
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._walltime import walltime_guard
from slopedist.driver._cluster_file import load_cluster_settings
from slopedist.study._study import Study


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

    from slopedist.cluster._jobs import require_accepted, slurm_workers
    from slopedist.cluster._scripts import example_worker_script

    require_accepted(settings, example_worker_script(settings))
    return nullcontext(partial(slurm_workers, settings))


def submit(study: Study, store: Path, cluster: Path, overrides: Sequence[str], dry_run: bool) -> dict[str, str]:
    """Check all that can be checked here, then submit the run. ``overrides`` are the texts given to ``--set``.

    Returns the job's id, its store and its log. A dry run gives the scripts instead.
    """
    from slopedist.cluster._jobs import submit_driver
    from slopedist.cluster._scripts import driver_script, example_worker_script
    from slopedist.driver._record import rehearse_store

    settings = load_cluster_settings(cluster, store)
    if settings.kind != "slurm":
        raise InputError("an allocation is started with sbatch and a script of your own", "kind", settings.file)
    rehearse_store(study, store)
    arguments = [
        "run",
        str(Path(study._file).absolute()),
        f"--cluster={cluster.absolute()}",
        f"--output={settings.store}",
        *(f"--set={override}" for override in overrides),
    ]
    if dry_run:
        return {"driver_script": driver_script(settings, arguments), "worker_script": example_worker_script(settings)}
    job_id = submit_driver(settings, arguments)
    return {"job": job_id, "store": str(settings.store), "log": str(settings.log_file("driver", job_id))}
