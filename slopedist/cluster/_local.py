"""Worker processes on this machine, listening on loopback only, and only to a holder of the run's key.

Dask is imported late here, so that the fork server can start before the driver has paid for that import.
"""

import multiprocessing.forkserver
import multiprocessing.resource_tracker
import os
import signal
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from slopedist._cores import usable_cores
from slopedist.cluster._dispatch import Dispatcher, Workers
from slopedist.cluster._environment import NO_LOGS, WORKER_ENVIRONMENT, no_web_pages, quiet_dask
from slopedist.cluster._usage import Meter
from slopedist.cluster._watches import StopWithoutWorkers

if TYPE_CHECKING:
    from distributed import LocalCluster

_WORKER_TIMEOUT = 60.0  # seconds without any worker after which the run ends
_CLOSE_TIMEOUT = 5  # seconds for the cluster to close, once its workers have been killed


def local_workers(count: int | None, preload: str) -> Workers:
    """So many workers, or one for each core.

    They are forked from one server process, which starts now and imports the module ``preload`` while the driver
    prepares the run.
    """
    with _environment_with(WORKER_ENVIRONMENT), _interrupts_blocked():
        multiprocessing.forkserver.set_forkserver_preload(["distributed", preload])
        multiprocessing.forkserver.ensure_running()
    return partial(_running_workers, count)


@contextmanager
def _running_workers(count: int | None) -> Iterator[Dispatcher]:
    import dask
    from distributed import Client

    from slopedist.cluster._dask import DaskDispatcher

    dask_settings = {
        "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
        "distributed.worker.multiprocessing-method": "forkserver",
    }
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(dask_settings))
        stack.enter_context(_environment_with(WORKER_ENVIRONMENT))
        stack.enter_context(quiet_dask())
        stack.enter_context(no_web_pages())
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="slopedist-", ignore_cleanup_errors=True))
        count = count or usable_cores()
        watch = StopWithoutWorkers(_WORKER_TIMEOUT, Meter(worker_cores=count))
        with _interrupts_blocked():
            cluster = _start_cluster(count, scratch)
            stack.callback(_kill_cluster, cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield DaskDispatcher(client, watch, expected_threads=count)


def _start_cluster(workers: int, scratch: str) -> "LocalCluster":
    from distributed import LocalCluster

    from slopedist.cluster._keys import new_keys

    return LocalCluster(
        protocol="tls://",
        security=new_keys().security(),
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        # Even without a dashboard Dask serves HTTP, by default on every interface.
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=scratch,
        silence_logs=NO_LOGS,
    )


def _kill_cluster(cluster: "LocalCluster") -> None:
    """End the workers at once. Whatever they had finished is in the store."""
    for nanny in cluster.workers.values():
        nanny.status = type(nanny.status).closing_gracefully  # or it would start another worker
        with suppress(OSError, TypeError):  # its worker may be gone, or have no process id
            os.kill(nanny.pid, signal.SIGKILL)
    with suppress(Exception):
        cluster.close(timeout=_CLOSE_TIMEOUT)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Threads and processes started here never see Ctrl-C, which a terminal sends to all of them."""
    multiprocessing.resource_tracker.ensure_running()  # starting it would let interrupts through again
    mask_before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask_before)


@contextmanager
def _environment_with(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables, and afterwards put the whole environment back as it was."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
