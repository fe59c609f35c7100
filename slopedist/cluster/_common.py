"""What every way of starting Dask workers needs: their environment, quiet logs, and a watch on their number."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from slopedist._errors import RunError

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    # Dask's own setting gives each block's memory back to the system, to be faulted in again.
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
}


def expect_workers(patience: float) -> Callable[[int], None]:
    """A watch that ends the run after so many seconds without any worker."""
    last_seen = time.monotonic()

    def watch(threads: int) -> None:
        nonlocal last_seen
        if threads:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > patience:
            raise RunError(f"there has been no worker process for {patience:.0f} seconds")

    return watch


@contextmanager
def quiet_dask() -> Iterator[None]:
    """No log lines, no profiler, and no trace of a worker's death on our terminal."""
    import dask
    from distributed.utils import silence_logging_cmgr

    settings = {"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.gil.enabled": False}
    with dask.config.set(settings), silence_logging_cmgr(logging.CRITICAL):
        yield


@contextmanager
def signals_kept() -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is not before:
            signal.signal(signal.SIGINT, before)
