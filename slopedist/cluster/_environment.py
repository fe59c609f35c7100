"""The settings that Dask runs under, however its workers are started."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

WORKER_ENVIRONMENT = {
    # Each core has a worker of its own, and these libraries would otherwise take all the cores.
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    # Dask's own setting gives each block's memory back to the system, to be faulted in again.
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
}


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Run with no log lines, no profiler, and no trace of a worker's death on our terminal."""
    import dask
    from distributed.utils import silence_logging_cmgr

    no_profiling = {
        "distributed.worker.profile.enabled": False,
        "distributed.admin.system-monitor.gil.enabled": False,
    }
    with dask.config.set(no_profiling), silence_logging_cmgr(logging.CRITICAL):
        yield
