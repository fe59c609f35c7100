"""The settings that Dask runs under, however its workers are started."""

import logging
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress

NO_LOGS = logging.CRITICAL + 1
"""A scheduler logs it as critical, with a traceback, if a task answers just as its client leaves."""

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
    with dask.config.set(no_profiling), silence_logging_cmgr(NO_LOGS):
        yield


@contextmanager
def no_web_pages(but_dashboard: bool = False) -> Iterator[None]:
    """Dask always serves HTTP, to anyone who can reach it, with its logs among the pages. This leaves it none."""
    import dask

    roles = ["worker"] if but_dashboard else ["worker", "scheduler"]
    with dask.config.set({f"distributed.{role}.http.routes": [] for role in roles}):
        yield


def allow_many_connections() -> None:
    """A scheduler keeps connections to every worker, and a login shell may have only 1,024 open files."""
    _, most_allowed = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_allowed, most_allowed))
