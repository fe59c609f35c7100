"""One SLURM allocation whose tasks all run the same command, through dask-jobqueue's SLURMRunner.

Task 0 becomes the scheduler, task 1 the driver, and the others workers. They find each other through a folder
beside the store, where the scheduler writes its keys and then its address.
"""

import json
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from distributed import Client, Security

from slopedist._errors import InputError, RunError
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import Workers
from slopedist.cluster._environment import NO_LOGS, WORKER_ENVIRONMENT, allow_many_connections, no_web_pages, quiet_dask
from slopedist.cluster._jobqueue import jobqueue_slurm
from slopedist.cluster._keys import write_keys
from slopedist.cluster._network import scheduler_options, security_options
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._usage import Meter
from slopedist.cluster._watches import StopWithoutWorkers
from slopedist.store._files import read_file

_SCHEDULER_TASK = 0
_DRIVER_TASK = 1
_OTHER_TASKS = 2  # those two, which are no workers
_FEWEST_TASKS = _OTHER_TASKS + 1

_ADDRESS_FILE = "scheduler.json"

_START_TIMEOUT = 300.0  # seconds for the scheduler, or any worker, to appear
_POLL_INTERVAL = 0.2  # seconds between looks for the scheduler's address
_LATE_WORKER_TIMEOUT = 10  # seconds to wait, at the end, for workers that have not yet connected


@contextmanager
def allocation_workers(settings: ClusterSettings) -> Iterator[Workers]:
    """Enters in the driver's task only. The other tasks serve until the driver leaves, and then exit."""
    tasks = int(os.environ.get("SLURM_STEP_NUM_TASKS", "0"))
    if tasks < _FEWEST_TASKS:
        cause = f"an allocation needs this command started by srun, in at least {_FEWEST_TASKS} tasks"
        raise InputError(cause, "kind", settings.file)
    task = int(os.environ["SLURM_PROCID"])
    folder = _step_folder(settings)
    meter = Meter(worker_cores=tasks - _OTHER_TASKS, other_cores=_OTHER_TASKS)
    allow_many_connections()
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        stack.enter_context(no_web_pages(but_dashboard=bool(settings.dashboard)))
        if task in (_SCHEDULER_TASK, _DRIVER_TASK):
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if task == _SCHEDULER_TASK:
            write_keys(folder)
        else:
            _wait_for_scheduler(folder / _ADDRESS_FILE)
        if task != _DRIVER_TASK:
            os.environ.update(WORKER_ENVIRONMENT)
            signal.signal(signal.SIGINT, lambda *_: sys.exit())  # how SLURMRunner ends these tasks
        security = security_options(settings, folder)
        slurm_runner = _start_slurm_runner(settings, folder, security)
        if task != _DRIVER_TASK:
            sys.exit()
        with _drivers_workers(slurm_runner, security["security"], meter) as workers:
            yield workers


def _step_folder(settings: ClusterSettings) -> Path:
    """The same for all tasks of this srun, and for no other, even after the job is requeued."""
    parts = [os.environ.get(name, "0") for name in ("SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_RESTART_COUNT")]
    return settings.folder / f"step-{'-'.join(parts)}"


def _wait_for_scheduler(address_file: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError):  # it is not there yet, or only half written
            json.loads(read_file(address_file))
            return
        time.sleep(_POLL_INTERVAL)
    raise RunError(f"the scheduler's task never wrote {address_file}; all nodes must see that folder and the store")


def _start_slurm_runner(settings: ClusterSettings, folder: Path, security: dict[str, Any]) -> Any:
    """Take up this task's role. Only in the driver's task does this return before the run is over."""
    scheduler = scheduler_options(settings, folder)
    network = {"host": settings.loopback} if settings.loopback else {"interface": scheduler.get("interface")}
    worker = {
        "nthreads": 1,
        "memory_limit": 0,
        "dashboard_address": "127.0.0.1:0",
        "dashboard": False,
        **network,
        **security,
        "death_timeout": _START_TIMEOUT,
        "silence_logs": NO_LOGS,
    }
    # SLURMRunner takes the path as a template for str.format.
    address_template = str(folder / _ADDRESS_FILE).replace("{", "{{").replace("}", "}}")
    return jobqueue_slurm().SLURMRunner(
        scheduler_file=address_template,
        scheduler_options=scheduler,
        worker_class="distributed.Nanny",
        worker_options=worker,
    )


@contextmanager
def _drivers_workers(slurm_runner: Any, security: Security, meter: Meter) -> Iterator[Workers]:
    """Connect the driver. When it leaves, it shuts the scheduler and the workers down."""
    client = Client(slurm_runner.scheduler_address, security=security, set_as_default=False)

    def dispatcher() -> DaskDispatcher:
        watch = StopWithoutWorkers(_START_TIMEOUT, meter)
        return DaskDispatcher(client, watch, expected_threads=slurm_runner.n_workers)

    try:
        yield lambda: nullcontext(dispatcher())
    finally:
        with suppress(Exception):  # a worker that came after the scheduler had gone would wait for it
            client.wait_for_workers(slurm_runner.n_workers, timeout=_LATE_WORKER_TIMEOUT)
        with suppress(Exception):
            client.shutdown()
