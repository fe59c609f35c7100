"""SLURM's commands."""

import os
import re
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from slopedist._errors import RunError

LIVE = {"PENDING", "CONFIGURING", "RUNNING", "SUSPENDED", "STOPPED", "REQUEUED", "REQUEUE_HOLD", "RESIZING"}

_KEPT = ("SLURM_CONF", "SLURM_JWT", "SLURM_CLUSTERS")


class SlurmError(RunError):
    pass


class Job(NamedTuple):
    state: str
    reason: str


def _call(command: Sequence[str], script: str = "") -> str:
    # A job's own SLURM_ variables, such as its memory, would leak into the jobs that it submits.
    inside = "SLURM_JOB_ID" in os.environ
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_", *["SLURM_"] * inside)) or name.startswith(_KEPT)
    }
    try:
        done = subprocess.run(
            command, input=os.fsencode(script), capture_output=True, env=environment, timeout=120, process_group=0
        )
    except FileNotFoundError:
        raise SlurmError(f"{command[0]} was not found; run this on a machine that submits SLURM jobs") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command[0]} did not answer in two minutes") from None
    if done.returncode:
        raise SlurmError("; ".join(done.stderr.decode(errors="replace").strip().splitlines()) or f"{command[0]} failed")
    return done.stdout.decode(errors="replace")


def sbatch(script: str) -> str:
    """Submit a script, and return the job's id."""
    answer = _call(["sbatch", "--parsable"], script)
    if not (found := re.search(r"^(\d+)(;\S*)?$", answer, re.MULTILINE)):
        raise SlurmError(f"sbatch gave no job id: {answer.strip()}")
    return found[1]


def rehearse(script: str) -> None:
    """Raise what sbatch would say to a script, without submitting it."""
    _call(["sbatch", "--test-only"], script)


def squeue(name: str) -> dict[str, Job]:
    """This user's jobs of one name, with those that ended in the last minutes."""
    command = ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}", f"--name={name}"]
    rows = [line.split("|", 2) for line in _call([*command, "--format=%i|%T|%r"]).splitlines()]
    return {row[0]: Job(row[1], row[2]) for row in rows if len(row) == 3}


def scancel(jobs: Sequence[str]) -> None:
    if jobs:
        _call(["scancel", "--quiet", *jobs])


def time_left(job: str) -> tuple[float, float]:
    """The seconds that a job has left, and its whole limit."""
    left, _, limit = _call(["squeue", "--noheader", f"--jobs={job}", "--format=%L|%l"]).strip().partition("|")
    return seconds(left) or (0 if left == "INVALID" else float("inf")), seconds(limit) or float("inf")


def seconds(walltime: str) -> int | None:
    """A time in one of sbatch's forms: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. None if it is in none."""
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)):
        return None
    parts = [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return int(found[1] or 0) * 86400 + sum(part * unit for part, unit in zip(parts, units, strict=False))
