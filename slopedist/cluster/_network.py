"""Where the scheduler listens, and the keys that secure its connections.

By default Dask listens on all interfaces, with no authentication. So each run makes one self-signed certificate,
which the scheduler, the workers and the driver all present and all trust.
"""

from pathlib import Path
from typing import Any

from distributed import Security

from slopedist.cluster._jobqueue import jobqueue_setting
from slopedist.cluster._settings import ClusterSettings

CERTIFICATE_FILE = "cert.pem"
KEY_FILE = "key.pem"


def write_keys(folder: Path) -> None:
    """Write a new key and its certificate, in a new folder that only this user can enter."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.mkdir(mode=0o700)
    security = Security.temporary()
    for name, text in ((CERTIFICATE_FILE, security.tls_ca_file), (KEY_FILE, security.tls_worker_key)):
        (folder / name).touch(mode=0o600)
        (folder / name).write_text(text)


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
    certificate = (key_folder / CERTIFICATE_FILE).read_text()
    key = (key_folder / KEY_FILE).read_text()
    security = Security(
        require_encryption=True,
        tls_ca_file=certificate,
        tls_scheduler_cert=certificate,
        tls_scheduler_key=key,
        tls_worker_cert=certificate,
        tls_worker_key=key,
        tls_client_cert=certificate,
        tls_client_key=key,
    )
    return {"protocol": "tls", "security": security}
