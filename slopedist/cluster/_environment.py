"""The environment of a worker, and quiet logs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    # Dask's own setting gives each block's memory back to the system, to be faulted in again.
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
}


@contextmanager
def quiet_dask() -> Iterator[None]:
    """No log lines, no profiler, and no trace of a worker's death on our terminal."""
    import dask
    from distributed.utils import silence_logging_cmgr

    settings = {"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.gil.enabled": False}
    with dask.config.set(settings), silence_logging_cmgr(logging.CRITICAL):
        yield
