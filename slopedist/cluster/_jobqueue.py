"""dask-jobqueue and its configuration, which supplies whatever a cluster file leaves out."""

import signal
from types import ModuleType
from typing import Any

import dask

from slopedist.cluster._settings import ClusterSettings


def jobqueue_slurm() -> ModuleType:
    """dask_jobqueue's SLURM module. Importing it makes Ctrl-C exit with status 0, so that is undone here."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue.slurm
    finally:
        if signal.getsignal(signal.SIGINT) is not handler:
            signal.signal(signal.SIGINT, handler)
    return dask_jobqueue.slurm  # type: ignore[no-any-return]


def jobqueue_setting(key: str) -> Any:
    """A value from Dask's jobqueue configuration for SLURM, or None."""
    jobqueue_slurm()  # importing it adds its defaults to the configuration
    return dask.config.get(f"jobqueue.slurm.{key}", None)


def configured(settings: ClusterSettings, key: str) -> Any:
    """A value from the cluster file, or else from Dask's jobqueue configuration."""
    return getattr(settings, key) or jobqueue_setting(key)
