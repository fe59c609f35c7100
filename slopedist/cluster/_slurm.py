"""SLURM's commands: sbatch, squeue and scancel."""

import math
import os
import re
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from slopedist._errors import RunError

LIVE_STATES = {"PENDING", "CONFIGURING", "RUNNING", "SUSPENDED", "STOPPED", "REQUEUED", "REQUEUE_HOLD", "RESIZING"}
"""The states of a job that runs, or may yet run."""

_COMMAND_TIMEOUT = 120  # seconds; the message calls it two minutes
_CONNECTION_VARIABLES = ("SLURM_CONF", "SLURM_JWT", "SLURM_CLUSTERS")  # these say how to reach SLURM, and are passed on

_MINUTE = 60  # seconds
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR


class SlurmError(RunError):
    """A command of SLURM's is missing, failed or did not answer."""


class JobStatus(NamedTuple):
    state: str  # as in "PENDING"
    reason: str  # for being in that state, as in "Priority"; "None" if there is none


class JobTime(NamedTuple):
    """In seconds, and infinite for a job without a limit."""

    left: float
    limit: float


def sbatch(script: str) -> str:
    """Submit a script, and return the job's id."""
    answer = _run_command(["sbatch", "--parsable"], script)
    match = re.search(r"^(\d+)(;\S*)?$", answer, re.MULTILINE)  # "id" or "id;cluster"
    if not match:
        raise SlurmError(f"sbatch gave no job id: {answer.strip()}")
    return match[1]


def sbatch_test_only(script: str) -> None:
    """Raise what sbatch would say to a script, without submitting it."""
    _run_command(["sbatch", "--test-only"], script)


def squeue(job_name: str) -> dict[str, JobStatus]:
    """This user's jobs of one name by their ids, with those that ended in the last minutes."""
    selection = ["--all", "--states=all", f"--user={os.getuid()}", f"--name={job_name}"]
    answer = _run_command(["squeue", "--noheader", *selection, "--format=%i|%T|%r"])
    jobs = {}
    for line in answer.splitlines():
        columns = line.split("|", 2)
        if len(columns) == 3:
            job_id, state, reason = columns
            jobs[job_id] = JobStatus(state, reason)
    return jobs


def live_jobs(job_name: str) -> list[str]:
    """The ids of this user's jobs of one name that run, or may yet run."""
    return [job_id for job_id, status in squeue(job_name).items() if status.state in LIVE_STATES]


def scancel(job_ids: Sequence[str]) -> None:
    if job_ids:
        _run_command(["scancel", "--quiet", *job_ids])


def job_time(job_id: str) -> JobTime:
    answer = _run_command(["squeue", "--noheader", f"--jobs={job_id}", "--format=%L|%l"])
    left_text, _, limit_text = answer.strip().partition("|")
    limit = parse_walltime(limit_text) or math.inf
    if left_text == "INVALID":  # what squeue prints for a time below zero
        return JobTime(left=0, limit=limit)
    left = parse_walltime(left_text)
    return JobTime(left=math.inf if left is None else left, limit=limit)


def parse_walltime(walltime: str) -> int | None:
    """A time in one of sbatch's forms: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. None if it is in none."""
    match = re.fullmatch(r"(?:(?P<days>\d+)-)?(?P<clock>\d+(?::\d+){0,2})", walltime)
    if not match:
        return None
    parts = [int(part) for part in match["clock"].split(":")]
    starts_with_hours = match["days"] is not None or len(parts) == 3
    units = (_HOUR, _MINUTE, 1) if starts_with_hours else (_MINUTE, 1)
    days = int(match["days"] or 0)
    return days * _DAY + sum(part * unit for part, unit in zip(parts, units, strict=False))


def _run_command(command: Sequence[str], script: str = "") -> str:
    """Run a command with ``script`` as its input, and return what it printed."""
    program = command[0]
    try:
        process = subprocess.run(
            command,
            input=os.fsencode(script),
            capture_output=True,
            env=_command_environment(),
            timeout=_COMMAND_TIMEOUT,
            process_group=0,  # out of the reach of a terminal's Ctrl-C
        )
    except FileNotFoundError:
        raise SlurmError(f"{program} was not found; run this on a machine that submits SLURM jobs") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{program} did not answer in two minutes") from None
    if process.returncode:
        complaints = process.stderr.decode(errors="replace").strip().splitlines()
        raise SlurmError("; ".join(complaints) or f"{program} failed")
    return process.stdout.decode(errors="replace")


def _command_environment() -> dict[str, str]:
    """This process's environment, without the user's own defaults for squeue and scancel."""
    dropped: tuple[str, ...] = ("SQUEUE_", "SCANCEL_")
    if "SLURM_JOB_ID" in os.environ:
        # A job's own SLURM_ variables, such as its memory, would leak into the jobs that it submits.
        dropped += ("SLURM_",)
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(dropped) or name.startswith(_CONNECTION_VARIABLES)
    }
