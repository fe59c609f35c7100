"""One SLURM allocation whose tasks all run the same command, through dask-jobqueue's SLURMRunner.

Task 0 becomes the scheduler, task 1 the driver, and the others workers.
"""

import json
import logging
import os
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from distributed import Client

from slopedist._errors import InputError, RunError
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import Workers
from slopedist.cluster._environment import WORKER_ENVIRONMENT, quiet_dask
from slopedist.cluster._jobqueue import jobqueue
from slopedist.cluster._site import Site, write_keys
from slopedist.cluster._watches import StopWithoutWorkers

_PATIENCE = 300.0  # seconds for the scheduler, or any worker, to appear


@contextmanager
def allocation_workers(site: Site) -> Iterator[Workers]:
    """Returns in the driver's task only. The others serve until the driver leaves, and then exit."""
    if int(os.environ.get("SLURM_STEP_NUM_TASKS", "0")) < 3:
        raise InputError("an allocation needs this command started by srun, in at least 3 tasks", "kind", site.file)
    task = int(os.environ["SLURM_PROCID"])
    step = "-".join(os.environ.get(f"SLURM_{name}", "0") for name in ("JOB_ID", "STEP_ID", "RESTART_COUNT"))
    folder = site.folder / f"step-{step}"
    address_file = folder / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        if task < 2:
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if task == 0:
            write_keys(folder)
        else:
            _await_scheduler(address_file)
        if task != 1:
            os.environ.update(WORKER_ENVIRONMENT)
            signal.signal(signal.SIGINT, lambda *_: sys.exit())  # how SLURMRunner ends these tasks
        secure, scheduler = site.security_options(folder), site.scheduler_options(folder)
        worker = {"nthreads": 1, "memory_limit": 0, "dashboard_address": "127.0.0.1:0", "dashboard": False}
        worker |= {"host": site.loopback} if site.loopback else {"interface": scheduler.get("interface")}
        runner = jobqueue().SLURMRunner(
            scheduler_file=str(address_file).replace("{", "{{").replace("}", "}}"),
            scheduler_options=scheduler,
            worker_class="distributed.Nanny",
            worker_options=worker | secure | {"death_timeout": _PATIENCE, "silence_logs": logging.CRITICAL},
        )
        if task != 1:
            sys.exit()
        client = Client(runner.scheduler_address, security=secure["security"], set_as_default=False)
        try:
            yield lambda: nullcontext(
                DaskDispatcher(client, StopWithoutWorkers(_PATIENCE), expected_threads=runner.n_workers)
            )
        finally:
            with suppress(Exception):  # a worker that came after the scheduler had gone would wait for it
                client.wait_for_workers(runner.n_workers, timeout=10)
            with suppress(Exception):
                client.shutdown()


def _await_scheduler(address_file: Path) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError):
            json.loads(address_file.read_bytes())
            return
        time.sleep(0.2)
    raise RunError(f"the scheduler's task never wrote {address_file}; all nodes must see that folder and the store")
