"""Job scripts. dask-jobqueue writes them, so its configuration applies; it quotes nothing, so this does."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from slopedist._errors import InputError
from slopedist.cluster._environment import WORKER_ENVIRONMENT
from slopedist.cluster._jobqueue import configured, jobqueue_setting, jobqueue_slurm
from slopedist.cluster._keys import CERTIFICATE_FILE, KEY_FILE
from slopedist.cluster._settings import ClusterSettings, Role


def driver_script(settings: ClusterSettings, arguments: Sequence[str]) -> str:
    """The command ``slopedist ARGUMENTS`` as a job."""
    memory = jobqueue_slurm().slurm_format_bytes_ceil(parse_bytes(settings.driver_memory))
    job = _slurm_job(
        settings,
        "driver",
        cores=1,
        processes=1,
        job_cpu=1,
        memory=memory,
        job_mem=memory,
        walltime=settings.driver_walltime or settings.walltime,
    )
    # The job's own script would start a worker, so only its header is used.
    command = f"exec {_python()} -m slopedist {shlex.join(arguments)}"
    return "\n".join([job.shebang, "", job.job_header, *_prologue(settings, "driver"), command, ""])


def worker_script(settings: ClusterSettings, scheduler_address: str, key_folder: Path) -> str:
    """A job that runs one worker process for each of its cores."""
    for key in ("cores", "memory"):
        if not configured(settings, key):
            raise InputError("this key is required, unless Dask's jobqueue configuration has it", key, settings.file)
    exports = [f"export {name}={value}" for name, value in _worker_environment(settings, key_folder).items()]
    job = _slurm_job(
        settings,
        "worker",
        last_prologue_lines=[f"cd {shlex.quote(str(key_folder.parent))}", *exports],
        scheduler=shlex.quote(scheduler_address),
        name='"job$SLURM_JOB_ID"',  # job_of_worker reads this
        cores=settings.cores,
        processes=configured(settings, "cores"),
        memory=settings.memory,
        walltime=settings.walltime,
        interface="" if settings.loopback else settings.interface,
        worker_extra_args=_worker_arguments(settings),
    )
    return str(job.job_script())


def example_worker_script(settings: ClusterSettings) -> str:
    """The workers' script, with stand-ins for what is known only once the scheduler runs."""
    protocol = "tls" if settings.tls else "tcp"
    return worker_script(settings, f"{protocol}://SCHEDULER:PORT", settings.folder / "keys-RANDOM")


def job_of_worker(worker_name: str) -> str:
    """The id of a worker's job. The worker is named as in "job123", or "job123-0" if the job has several."""
    return worker_name.removeprefix("job").partition("-")[0]


def _worker_environment(settings: ClusterSettings, key_folder: Path) -> dict[str, str]:
    environment = WORKER_ENVIRONMENT | {"DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "'[]'"}
    if not settings.tls:
        return environment
    # The paths are relative, since Dask takes a path with a newline for the key itself.
    certificate = f"{key_folder.name}/{CERTIFICATE_FILE}"
    key = f"{key_folder.name}/{KEY_FILE}"
    return environment | {
        "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": certificate,
        "DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT": certificate,
        "DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY": key,
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
    }


def _worker_arguments(settings: ClusterSettings) -> list[str]:
    """Arguments for ``dask worker``: those that the user has configured, and then ours."""
    # A worker that paused at Dask's memory limit would never go on; SLURM's own limit ends it instead.
    arguments = ["--memory-limit", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if settings.loopback:
        arguments += ["--host", settings.loopback]
    if settings.tls:
        arguments += ["--protocol", "tls"]
    users_arguments = jobqueue_setting("worker-extra-args") or ()
    return [*users_arguments, *map(shlex.quote, arguments)]


def _slurm_job(settings: ClusterSettings, role: Role, last_prologue_lines: Sequence[str] = (), **options: Any) -> Any:
    """dask-jobqueue's SLURMJob, with what the driver's and the workers' jobs have in common."""
    users_directives = jobqueue_setting("job-extra-directives") or ()
    own_directives = ["-o /dev/null", "-e /dev/null"]
    if role == "worker":
        own_directives.append("--no-requeue")  # it is replaced instead; a driver that is requeued resumes its run
    return jobqueue_slurm().SLURMJob(
        job_name=settings.job_name(role),
        queue=settings.queue,
        account=settings.account,
        python=_python(),
        job_extra_directives=[*users_directives, *own_directives],
        job_script_prologue=[*_prologue(settings, role), *last_prologue_lines],
        **options,
    )


def _prologue(settings: ClusterSettings, role: Role) -> list[str]:
    """The first lines of a job: they open its ``log_file``, and then run the user's setup."""
    # Listing its parent makes a node forget that it once found the folder of logs missing.
    refresh = f"ls -f {shlex.quote(str(settings.folder.parent))} >/dev/null"
    # The shell opens the log, since --output gives % and \ in a path meanings of their own.
    open_log = f'exec >>{shlex.quote(str(settings.folder / role))}-"$SLURM_JOB_ID".log 2>&1 || exit 1'
    setup = settings.setup or jobqueue_setting("job-script-prologue") or ()
    return [refresh, open_log, *setup]


def _python() -> str:
    return str(jobqueue_setting("python") or shlex.quote(sys.executable))
