"""Worker processes on this machine, listening on loopback only."""

import logging
import multiprocessing.forkserver
import multiprocessing.resource_tracker
import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from slopedist.cluster._dispatch import Dispatcher, Workers
from slopedist.cluster._environment import WORKER_ENVIRONMENT, quiet_dask
from slopedist.cluster._watches import expect_workers


def local_workers(count: int | None, preload: str) -> Workers:
    """So many workers, or one for each core. They are forked from one process, which starts now and
    imports the module ``preload`` while the driver prepares the run."""
    with _environment(WORKER_ENVIRONMENT), _interrupts_held():
        multiprocessing.forkserver.set_forkserver_preload(["distributed", preload])
        multiprocessing.forkserver.ensure_running()
    return lambda: _started(count)


@contextmanager
def _started(count: int | None) -> Iterator[Dispatcher]:
    import dask.system
    from distributed import Client, LocalCluster

    from slopedist.cluster._dask import DaskDispatcher

    settings = {
        "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
        "distributed.worker.multiprocessing-method": "forkserver",
    }
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(settings))
        stack.enter_context(_environment(WORKER_ENVIRONMENT))
        stack.enter_context(quiet_dask())
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="slopedist-", ignore_cleanup_errors=True))
        with _interrupts_held():
            cluster = LocalCluster(
                n_workers=count or dask.system.CPU_COUNT,
                threads_per_worker=1,
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                local_directory=scratch,
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close, cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield DaskDispatcher(client, expect_workers(60), expected=len(cluster.workers))


def _close(cluster: Any) -> None:
    """End the workers at once. Whatever they had finished is in the store."""
    for nanny in cluster.workers.values():
        nanny.status = type(nanny.status).closing_gracefully  # or it would start another
        with suppress(OSError, TypeError):
            os.kill(nanny.pid, signal.SIGKILL)
    with suppress(Exception):
        cluster.close(timeout=5)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Threads and processes started here never see Ctrl-C, which a terminal sends to all of them."""
    multiprocessing.resource_tracker.ensure_running()  # starting it would let interrupts through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
