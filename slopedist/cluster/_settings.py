"""A cluster as the user describes it, in the cluster file."""

import hashlib
import ipaddress
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from slopedist._errors import InputError

Role = Literal["driver", "worker"]
"""What a SLURM job is for."""

_DIGEST_LENGTH = 8  # hexadecimal digits that tell the jobs of one store from those of another


@dataclass(frozen=True)
class ClusterSettings:
    """A cluster file's values, for one store. None leaves a value to Dask's jobqueue configuration."""

    file: str  # the cluster file, for messages
    store: Path  # absolute
    kind: str  # "slurm" submits worker jobs; "allocation" runs inside one job
    jobs: int  # worker jobs to keep in the queue
    cores: int | None  # of each worker job, which runs a worker on each
    memory: str | None  # of each worker job, as in "8GB"
    walltime: str | None  # of each worker job, as sbatch takes it
    queue: str | None  # SLURM's partition
    account: str | None
    interface: str | None  # the network for Dask, as in "ib0"
    host: str | None  # the driver's address, in place of an interface
    setup: tuple[str, ...]  # shell lines for the start of each job
    driver_walltime: str | None  # of a submitted driver; by default ``walltime``
    driver_memory: str  # of a submitted driver
    tls: bool  # whether Dask's connections are encrypted and authenticated
    dashboard: str | None  # the address of Dask's dashboard; None for no dashboard

    @property
    def folder(self) -> Path:
        """For logs and keys: beside the store, since all nodes must see that."""
        return self.store.with_name(f"{self.store.name}.slurm")

    def log_file(self, role: Role, job_id: str) -> Path:
        return self.folder / f"{role}-{job_id}.log"

    def job_name(self, role: Role) -> str:
        """How the names start in every run into this store, so that one driver finds the jobs that another left."""
        digest = hashlib.sha256(os.fsencode(self.store)).hexdigest()
        return f"slopedist-{role}-{digest[:_DIGEST_LENGTH]}"

    @property
    def driver_is_a_job(self) -> bool:
        return "SLURM_JOB_ID" in os.environ

    @property
    def loopback(self) -> str | None:
        """The host's address if that is a loopback one, to which the workers then keep too."""
        if not self.host:
            return None
        try:
            address = socket.gethostbyname(self.host)
        except OSError:
            raise InputError(f"{self.host} is not a known host", "host", self.file) from None
        return address if ipaddress.ip_address(address).is_loopback else None
