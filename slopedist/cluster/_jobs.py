"""Workers as SLURM jobs, around a scheduler in this process; and the driver as a job of its own."""

import logging
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, Scheduler, SchedulerPlugin, SpecCluster

from slopedist._errors import InputError
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import Dispatcher
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._scripts import configured, driver_script, worker_script
from slopedist.cluster._site import Site, write_keys
from slopedist.cluster._slurm import LIVE, SlurmError, rehearse, sbatch, seconds, squeue
from slopedist.cluster._supervisor import Supervisor, clear_queue

_log = logging.getLogger("slopedist")


def sample_script(site: Site) -> str:
    """The workers' script, with stand-ins for what is known only once the scheduler runs."""
    return worker_script(site, f"{'tls' if site.tls else 'tcp'}://SCHEDULER:PORT", site.folder / "keys-RANDOM")


def require_accepted(site: Site, script: str) -> None:
    """Refuse now what sbatch would refuse later."""
    try:
        rehearse(script)
    except SlurmError as error:
        keys = {"time limit": "walltime", "account": "account", "partition": "queue", "memory": "memory"}
        key = next((key for word, key in keys.items() if word in str(error).lower()), "")
        raise InputError(str(error), key, site.file) from None


class _Roll(SchedulerPlugin):
    """Which jobs the scheduler's workers come from."""

    def __init__(self) -> None:
        self.jobs: dict[str, str] = {}
        self.joined: set[str] = set()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.jobs[worker] = str(scheduler.workers[worker].name).removeprefix("job").partition("-")[0]
        self.joined.add(self.jobs[worker])

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        self.jobs.pop(worker, None)


@contextmanager
def slurm_workers(site: Site) -> Iterator[Dispatcher]:
    """The caller holds the store's lock, so any jobs and keys of this store are left from a dead driver."""
    name, keys, roll = site.job_name("worker"), site.folder / f"keys-{uuid.uuid4().hex[:8]}", _Roll()
    clear_queue(name)
    for stale in site.folder.glob("keys-*"):
        shutil.rmtree(stale, ignore_errors=True)
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        stack.callback(shutil.rmtree, keys, ignore_errors=True)
        write_keys(keys)
        options = site.scheduler_options(keys) | {"plugins": [roll]}
        try:
            cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=options["security"])
        except (RuntimeError, OSError, ValueError) as error:
            key = "host" if site.host else "interface"
            raise InputError(f"the scheduler cannot listen there: {error}", key, site.file) from None
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.callback(clear_queue, name)
        script = worker_script(site, cluster.scheduler.contact_address or cluster.scheduler_address, keys)
        _log.info("Submitting %d worker jobs; their logs go to %s.", site.jobs, site.folder)
        if site.dashboard:
            _log.info("The dashboard is at %s.", cluster.dashboard_link)
        supervisor = Supervisor(site, script, lambda: set(roll.jobs.copy().values()), roll.joined)
        walltime = seconds(str(configured(site, "walltime"))) or 3600
        yield DaskDispatcher(client, supervisor, min(walltime / 20, 120), site.jobs * int(configured(site, "cores")))


def submit_driver(site: Site, arguments: Sequence[str]) -> str:
    """Submit ``slopedist ARGUMENTS``, and return the job's id."""
    script = driver_script(site, arguments)
    for text in (sample_script(site), script):
        require_accepted(site, text)
    if queued := [job for job, (state, _) in squeue(site.job_name("driver")).items() if state in LIVE]:
        raise InputError(f"another driver is queued or running for this store: job {queued[0]}", file=str(site.store))
    site.folder.mkdir(parents=True, exist_ok=True)
    return sbatch(script)
