"""A run's driver as a SLURM job, or a dry run of that."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist.cluster._jobs import planned_cores
from slopedist.cluster._scripts import driver_script, example_worker_script
from slopedist.cluster._submission import submit_driver
from slopedist.driver._cluster_file import load_cluster_settings
from slopedist.driver._cost import estimate_cost
from slopedist.driver._record import rehearse_store
from slopedist.study._study import Study


def submit(study: Study, store: Path, cluster: Path, overrides: Sequence[str], dry_run: bool) -> dict[str, Any]:
    """Check all that can be checked here, then submit the run. ``overrides`` are the texts given to ``--set``.

    Returns the job's id, its store and its log. A dry run gives the scripts and the likely cost instead.
    """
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
        return {
            "driver_script": driver_script(settings, arguments),
            "worker_script": example_worker_script(settings),
            "estimate": estimate_cost(study, store, planned_cores(settings))._asdict(),
        }
    job = submit_driver(settings, arguments)
    result = {"job": job.id, "store": str(settings.store), "log": str(settings.log_file("driver", job.id))}
    if job.cluster:
        result["cluster"] = job.cluster
    return result
