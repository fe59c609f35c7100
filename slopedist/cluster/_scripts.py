"""Job scripts. dask-jobqueue writes them, so its configuration applies; it quotes nothing, so this does."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes

from slopedist._errors import InputError
from slopedist.cluster._environment import WORKER_ENVIRONMENT
from slopedist.cluster._jobqueue import jobqueue
from slopedist.cluster._site import Site


def configured(site: Site, key: str) -> Any:
    """A value from the cluster file, or else from Dask's jobqueue configuration."""
    jobqueue()
    return getattr(site, key, None) or dask.config.get(f"jobqueue.slurm.{key}", None)


def log_file(site: Site, role: str, job: str) -> Path:
    return site.folder / f"{role}-{job}.log"


def worker_script(site: Site, address: str, keys: Path) -> str:
    """One process for each core. Each is named after its job."""
    for key in ("cores", "memory"):
        if not configured(site, key):
            raise InputError("this key is required, unless Dask's jobqueue configuration has it", key, site.file)
    # A worker that paused at Dask's memory limit would never go on; SLURM's own limit ends it instead.
    arguments = ["--memory-limit", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if site.loopback:
        arguments += ["--host", site.loopback]
    environment = dict(WORKER_ENVIRONMENT)
    if site.tls:  # by relative paths, since Dask takes a path with a newline for the key itself
        files = {"CA_FILE": "cert.pem", "WORKER__CERT": "cert.pem", "WORKER__KEY": "key.pem"}
        environment |= {f"DASK_DISTRIBUTED__COMM__TLS__{role}": f"{keys.name}/{file}" for role, file in files.items()}
        environment["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
        arguments += ["--protocol", "tls"]
    job = _job(
        site,
        "worker",
        [f"cd {shlex.quote(str(keys.parent))}", *(f"export {key}={value}" for key, value in environment.items())],
        scheduler=shlex.quote(address),
        name='"job$SLURM_JOB_ID"',
        cores=site.cores,
        processes=configured(site, "cores"),
        memory=site.memory,
        walltime=site.walltime,
        interface="" if site.loopback else site.interface,
        worker_extra_args=[*(configured(site, "worker-extra-args") or ()), *map(shlex.quote, arguments)],
    )
    return str(job.job_script())


def driver_script(site: Site, arguments: Sequence[str]) -> str:
    """The command ``slopedist ARGUMENTS`` as a job."""
    memory = jobqueue().slurm_format_bytes_ceil(parse_bytes(site.driver_memory))
    walltime = site.driver_walltime or site.walltime
    job = _job(site, "driver", [], cores=1, processes=1, job_cpu=1, memory=memory, job_mem=memory, walltime=walltime)
    command = f"exec {_python(site)} -m slopedist {shlex.join(arguments)}"
    return "\n".join([job.shebang, "", job.job_header, *_prologue(site, "driver"), command, ""])


def _python(site: Site) -> str:
    return str(configured(site, "python") or shlex.quote(sys.executable))


def _prologue(site: Site, role: str) -> list[str]:
    # The shell opens the log, since --output gives % and \ in a path meanings of their own.
    log = f'exec >>{shlex.quote(str(site.folder / role))}-"$SLURM_JOB_ID".log 2>&1 || exit 1'
    return [log, *(site.setup or configured(site, "job-script-prologue") or ())]


def _job(site: Site, role: str, lines: list[str], **options: Any) -> Any:
    return jobqueue().SLURMJob(
        job_name=site.job_name(role),
        queue=site.queue,
        account=site.account,
        python=_python(site),
        job_extra_directives=[*(configured(site, "job-extra-directives") or ()), "-o /dev/null", "-e /dev/null"],
        job_script_prologue=_prologue(site, role) + lines,
        **options,
    )
