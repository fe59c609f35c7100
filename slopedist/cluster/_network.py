"""Where the scheduler of a SLURM run listens, and how its connections are secured."""

from pathlib import Path
from typing import Any

from distributed import Security

from slopedist.cluster._jobqueue import jobqueue_setting
from slopedist.cluster._keys import read_keys
from slopedist.cluster._settings import ClusterSettings


def scheduler_options(settings: ClusterSettings, key_folder: Path) -> dict[str, Any]:
    """Keywords for Dask's Scheduler. The cluster file overrides the jobqueue configuration."""
    options: dict[str, Any] = {"port": 0} | dict(jobqueue_setting("scheduler-options") or {})
    if settings.host or settings.interface:
        options |= {"host": settings.loopback or settings.host, "interface": settings.interface}
    elif "host" not in options and "interface" not in options:
        options["interface"] = jobqueue_setting("interface")
    # Even without a dashboard the scheduler serves HTTP, by default on every interface.
    options |= {"dashboard": bool(settings.dashboard), "dashboard_address": settings.dashboard or "127.0.0.1:0"}
    return options | security_options(settings, key_folder)


def security_options(settings: ClusterSettings, key_folder: Path) -> dict[str, Any]:
    """The keywords ``protocol`` and ``security``, for a scheduler or a worker."""
    if not settings.tls:
        return {"protocol": "tcp", "security": Security()}
    return {"protocol": "tls", "security": read_keys(key_folder).security()}
