"""Workers as SLURM jobs, around a scheduler in this process."""

import logging
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from distributed import Client, Scheduler, SpecCluster

from slopedist._errors import InputError
from slopedist.cluster._connections import JobConnections
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import Dispatcher, Workers
from slopedist.cluster._environment import allow_many_connections, no_web_pages, quiet_dask
from slopedist.cluster._jobqueue import configured
from slopedist.cluster._keys import write_keys
from slopedist.cluster._network import scheduler_options
from slopedist.cluster._scripts import example_worker_script, worker_script
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import LIVE_STATES, SlurmError, parse_walltime, scancel
from slopedist.cluster._submission import require_workers_accepted
from slopedist.cluster._submitter import Submitter
from slopedist.cluster._supervisor import Supervisor

_log = logging.getLogger("slopedist")

# A job that expires loses the tasks that it is running, so tasks are kept short against its walltime.
_TASKS_PER_WALLTIME = 20
_LONGEST_TASK = 120  # seconds
_ASSUMED_WALLTIME = 3600  # seconds, where none is given in a form that can be read


@contextmanager
def job_workers(settings: ClusterSettings) -> Iterator[Workers]:
    """Jobs are submitted only if there is work. A run that had none still cancels any that a killed driver left."""
    require_workers_accepted(settings)
    were_started = False

    def workers() -> AbstractContextManager[Dispatcher]:
        nonlocal were_started
        were_started = True
        return _slurm_workers(settings)

    yield workers
    if not were_started:
        _cancel_left_over_jobs(settings)


@contextmanager
def _slurm_workers(settings: ClusterSettings) -> Iterator[Dispatcher]:
    """Start a scheduler, and keep worker jobs for it while there is work. At the end they are cancelled."""
    this_driver = uuid.uuid4().hex[:8]
    key_folder = settings.folder / f"keys-{this_driver}"
    connections = JobConnections()

    # The caller holds the store's lock, so any other keys are left from an earlier driver.
    for stale_folder in settings.folder.glob("keys-*"):
        shutil.rmtree(stale_folder, ignore_errors=True)

    allow_many_connections()
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        stack.enter_context(no_web_pages(but_dashboard=bool(settings.dashboard)))
        stack.callback(shutil.rmtree, key_folder, ignore_errors=True)
        write_keys(key_folder)
        cluster = stack.enter_context(_start_scheduler(settings, key_folder, connections))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        script = worker_script(settings, cluster.scheduler.contact_address or cluster.scheduler_address, key_folder)
        submitter = Submitter(script, f"{settings.job_name('worker')}-{this_driver}")
        _log.info("Submitting %d worker jobs; their logs go to %s.", settings.jobs, settings.folder)
        if settings.dashboard:
            _log.info("The dashboard is at %s.", cluster.dashboard_link)
        yield DaskDispatcher(
            client,
            watch=stack.enter_context(Supervisor(settings, submitter, connections, key_folder)),
            longest_task=_longest_task(settings),
            expected_threads=planned_cores(settings),
        )


def planned_cores(settings: ClusterSettings) -> int:
    """Of all worker jobs together."""
    return settings.jobs * int(configured(settings, "cores"))


def _cancel_left_over_jobs(settings: ClusterSettings) -> None:
    name = settings.job_name("worker")
    try:
        queue = Submitter(example_worker_script(settings), name).queue()
        scancel(job for job, status in queue.items() if status.name.startswith(name) and status.state in LIVE_STATES)
    except SlurmError as error:
        _log.warning("An earlier driver may have left jobs, which will end as they start (%s).", error)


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
