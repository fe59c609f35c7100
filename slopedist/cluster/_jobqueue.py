"""Importing dask-jobqueue."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


def jobqueue() -> ModuleType:
    """dask_jobqueue's SLURM module. Importing it would make Ctrl-C exit with status 0."""
    with signals_kept():
        import dask_jobqueue.slurm

    return dask_jobqueue.slurm  # type: ignore[no-any-return]


@contextmanager
def signals_kept() -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is not before:
            signal.signal(signal.SIGINT, before)
