"""A cluster as the user describes it, and the scheduler and keys that follow from that."""

import hashlib
import ipaddress
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist.cluster._jobqueue import jobqueue


@dataclass(frozen=True)
class Site:
    """A cluster file's values, for one store. None leaves a value to Dask's jobqueue configuration."""

    file: str
    store: Path
    kind: str
    jobs: int
    cores: int | None
    memory: str | None
    walltime: str | None
    queue: str | None
    account: str | None
    interface: str | None
    host: str | None
    setup: tuple[str, ...]
    driver_walltime: str | None
    driver_memory: str
    tls: bool
    dashboard: str | None

    @property
    def folder(self) -> Path:
        """For logs and keys: beside the store, since all nodes must see that."""
        return self.store.with_name(f"{self.store.name}.slurm")

    def job_name(self, role: str) -> str:
        return f"slopedist-{role}-{hashlib.sha256(os.fsencode(self.store)).hexdigest()[:8]}"

    @property
    def loopback(self) -> str | None:
        """The host's address if that is a loopback one, to which the workers then keep too."""
        try:
            address = socket.gethostbyname(self.host) if self.host else None
        except OSError:
            raise InputError(f"{self.host} is not a known host", "host", self.file) from None
        return address if address and ipaddress.ip_address(address).is_loopback else None

    def scheduler_options(self, keys: Path) -> dict[str, Any]:
        import dask

        jobqueue()
        options = dict(dask.config.get("jobqueue.slurm.scheduler-options", None) or {})
        if self.host or self.interface:
            options |= {"host": self.loopback or self.host, "interface": self.interface}
        elif not options.keys() & {"host", "interface"}:
            options["interface"] = dask.config.get("jobqueue.slurm.interface", None)
        # Even without a dashboard the scheduler serves HTTP, by default on every interface.
        http = {"dashboard": bool(self.dashboard), "dashboard_address": self.dashboard or "127.0.0.1:0"}
        return {"port": 0} | options | http | self.security_options(keys)

    def security_options(self, keys: Path) -> dict[str, Any]:
        from distributed import Security

        if not self.tls:
            return {"protocol": "tcp", "security": Security()}
        files = {part: (keys / f"{part}.pem").read_text() for part in ("cert", "key")}
        roles = {f"tls_{role}_{part}": files[part] for role in ("scheduler", "worker", "client") for part in files}
        return {"protocol": "tls", "security": Security(require_encryption=True, tls_ca_file=files["cert"], **roles)}


def write_keys(folder: Path) -> None:
    """A new key and its certificate, in a folder that only this user can enter."""
    from distributed import Security

    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.mkdir(mode=0o700)
    security = Security.temporary()
    for name, text in (("cert.pem", security.tls_ca_file), ("key.pem", security.tls_worker_key)):
        (folder / name).touch(mode=0o600)
        (folder / name).write_text(text)
