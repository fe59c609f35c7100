"""The workers that a command's options ask for, and a driver as a job."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from slopedist._errors import InputError
from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._local import local_workers
from slopedist.cluster._walltime import walltime_guard
from slopedist.driver._cluster_file import load_site
from slopedist.study._study import Study


@contextmanager
def chosen_workers(store: Path, count: int | None, cluster: Path | None, scheduler: str | None) -> Iterator[Workers]:
    if sum(option is not None for option in (count, cluster, scheduler)) > 1:
        raise InputError("give only one of --workers, --cluster and --scheduler")
    site = load_site(cluster, store) if cluster else None
    if site and site.kind == "allocation":
        from slopedist.cluster._allocation import allocation_workers

        with allocation_workers(site) as workers, walltime_guard():
            yield workers
        return
    if site:
        from slopedist.cluster._jobs import require_accepted, sample_script, slurm_workers

        require_accepted(site, sample_script(site))
        workers = partial(slurm_workers, site)
    elif scheduler:
        from slopedist.cluster._dask import scheduler_workers

        workers = partial(scheduler_workers, scheduler)
    else:
        workers = in_process if count == 0 else local_workers(count, "slopedist.driver._preload")
    with walltime_guard():
        yield workers


def submit(study: Study, store: Path, cluster: Path, settings: Sequence[str], dry_run: bool) -> dict[str, str]:
    """Check all that can be checked here, then submit the run. A dry run gives the scripts instead."""
    from slopedist.cluster._jobs import sample_script, submit_driver
    from slopedist.cluster._scripts import driver_script, log_file
    from slopedist.driver._record import rehearse_store

    site = load_site(cluster, store)
    if site.kind != "slurm":
        raise InputError("an allocation is started with sbatch and a script of your own", "kind", site.file)
    rehearse_store(study, store)
    arguments = ["run", str(Path(study._file).absolute()), f"--cluster={cluster.absolute()}", f"--output={site.store}"]
    arguments += [f"--set={setting}" for setting in settings]
    if dry_run:
        return {"driver_script": driver_script(site, arguments), "worker_script": sample_script(site)}
    job = submit_driver(site, arguments)
    return {"job": job, "store": str(site.store), "log": str(log_file(site, "driver", job))}
