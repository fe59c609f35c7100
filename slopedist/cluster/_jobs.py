"""Workers as SLURM jobs, around a scheduler in this process; and the driver as a job of its own."""

import logging
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distributed import Client, Scheduler, SpecCluster

from slopedist._errors import InputError
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import Dispatcher
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._jobqueue import configured
from slopedist.cluster._network import scheduler_options, write_keys
from slopedist.cluster._scripts import driver_script, example_worker_script, worker_script
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import (
    LIVE_STATES,
    SlurmError,
    live_jobs,
    parse_walltime,
    sbatch,
    sbatch_test_only,
    scancel,
    squeue,
)
from slopedist.cluster._supervisor import JobConnections, Supervisor

_log = logging.getLogger("slopedist")

# A job that expires loses the tasks that it is running, so tasks are kept short against its walltime.
_TASKS_PER_WALLTIME = 20
_LONGEST_TASK = 120  # seconds
_ASSUMED_WALLTIME = 3600  # seconds, where none is given in a form that can be read

_CANCEL_TIMEOUT = 20.0  # seconds to wait for cancelled jobs to leave the queue
_CANCEL_POLL_INTERVAL = 0.4  # seconds

_KEY_BY_COMPLAINT = {"time limit": "walltime", "account": "account", "partition": "queue", "memory": "memory"}
"""Words in a refusal by sbatch, and the key of the cluster file that they point to."""


@contextmanager
def slurm_workers(settings: ClusterSettings) -> Iterator[Dispatcher]:
    """Start a scheduler, and keep worker jobs for it while there is work. At the end they are cancelled."""
    job_name = settings.job_name("worker")
    key_folder = settings.folder / f"keys-{uuid.uuid4().hex[:8]}"
    connections = JobConnections()

    # The caller holds the store's lock, so any jobs and keys of this store are left from a dead driver.
    _cancel_jobs(job_name)
    for stale_folder in settings.folder.glob("keys-*"):
        shutil.rmtree(stale_folder, ignore_errors=True)

    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        stack.callback(shutil.rmtree, key_folder, ignore_errors=True)
        write_keys(key_folder)
        cluster = _start_scheduler(settings, key_folder, connections)
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.callback(_cancel_jobs, job_name)
        script = worker_script(settings, cluster.scheduler.contact_address or cluster.scheduler_address, key_folder)
        _log.info("Submitting %d worker jobs; their logs go to %s.", settings.jobs, settings.folder)
        if settings.dashboard:
            _log.info("The dashboard is at %s.", cluster.dashboard_link)
        yield DaskDispatcher(
            client,
            watch=Supervisor(settings, script, connections),
            longest_task=_longest_task(settings),
            expected_threads=settings.jobs * int(configured(settings, "cores")),
        )


def submit_driver(settings: ClusterSettings, arguments: Sequence[str]) -> str:
    """Submit ``slopedist ARGUMENTS``, and return the job's id."""
    script = driver_script(settings, arguments)
    require_accepted(settings, example_worker_script(settings))
    require_accepted(settings, script)
    other_drivers = live_jobs(settings.job_name("driver"))
    if other_drivers:
        cause = f"another driver is queued or running for this store: job {other_drivers[0]}"
        raise InputError(cause, file=str(settings.store))
    settings.folder.mkdir(parents=True, exist_ok=True)
    return sbatch(script)


def require_accepted(settings: ClusterSettings, script: str) -> None:
    """Refuse now what sbatch would refuse later."""
    try:
        sbatch_test_only(script)
    except SlurmError as error:
        raise InputError(str(error), _key_at_fault(str(error)), settings.file) from None


def _key_at_fault(refusal: str) -> str:
    for words, key in _KEY_BY_COMPLAINT.items():
        if words in refusal.lower():
            return key
    return ""


def _start_scheduler(settings: ClusterSettings, key_folder: Path, connections: JobConnections) -> SpecCluster:
    """A Dask cluster of a scheduler alone, to which the workers of the jobs connect by themselves."""
    options = scheduler_options(settings, key_folder) | {"plugins": [connections]}
    try:
        return SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=options["security"])
    except (RuntimeError, OSError, ValueError) as error:
        key = "host" if settings.host else "interface"
        raise InputError(f"the scheduler cannot listen there: {error}", key, settings.file) from None


def _longest_task(settings: ClusterSettings) -> float:
    """In seconds."""
    walltime = parse_walltime(str(configured(settings, "walltime"))) or _ASSUMED_WALLTIME
    return min(walltime / _TASKS_PER_WALLTIME, _LONGEST_TASK)


def _cancel_jobs(job_name: str) -> None:
    """Cancel the jobs of this name, also those of a driver that was killed, and see them go."""
    deadline = time.monotonic() + _CANCEL_TIMEOUT
    try:
        scancel(live_jobs(job_name))
    except SlurmError as error:
        _log.warning("Jobs may be left in the queue (%s). Cancel them with: scancel --name=%s", error, job_name)
        return
    with suppress(SlurmError):
        while time.monotonic() < deadline and _any_job_remains(job_name):
            time.sleep(_CANCEL_POLL_INTERVAL)


def _any_job_remains(job_name: str) -> bool:
    return any(status.state in LIVE_STATES | {"COMPLETING"} for status in squeue(job_name).values())
