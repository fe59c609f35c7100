"""SLURM's commands: sbatch, squeue and scancel."""

import math
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from slopedist._errors import RunError

WAITING_STATES = {"PENDING", "REQUEUED", "REQUEUE_HOLD", "REQUEUE_FED", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
RUNNING_STATES = {"CONFIGURING", "RUNNING", "RESIZING", "SIGNALING"}
LIVE_STATES = WAITING_STATES | RUNNING_STATES | {"SUSPENDED", "STOPPED"}
"""The states of a job that runs, or may yet run."""

_COMMAND_TIMEOUT = 120  # seconds; the message calls it two minutes
_CONNECTION_VARIABLES = ("SLURM_CONF", "SLURM_JWT", "SLURM_CLUSTERS")  # these say how to reach SLURM, and are passed on

# The user's defaults for squeue and scancel, and those for sbatch that would make several jobs or not return.
_UNWANTED_VARIABLE = re.compile(r"SQUEUE_\w+|SCANCEL_\w+|SBATCH_ARRAY_INX|SBATCH_WAIT")

_NO_ANSWER = re.compile(
    r"timed out|unable to contact|zero bytes|transport endpoint|connection (refused|reset|failure)|temporarily"
    r"|standby mode|unexpected message|problem talking to the database|try again",
    re.IGNORECASE,
)
"""What a command says of a controller that is slow or down. Its request may still be carried out."""

_PERMANENT_REASON = re.compile(
    r"Partition(TimeLimit|Config)|BadConstraints|DependencyNever|Invalid(Account|QOS)|NotAllowed"
    r"|(QOS|Assoc)Min|Max\w*Per(Job|Node|Limit)"
)
"""Reasons for waiting that no change in the cluster's load, or in the state of its nodes, will lift."""

# The name comes last, since it may hold any character.
_QUEUE_FORMAT = "%A|%T|%M|%N|%r|%j"
_QUEUE_ROW = re.compile(
    r"(?P<id>\d+)\|(?P<state>\w+)\|(?P<time>[^|]*)\|(?P<node>[^|]*)\|(?P<reason>[^|]*)\|(?P<name>.*)"
)
_CLUSTER_HEADING = "CLUSTER: "  # with --clusters, this comes before each cluster's jobs

_MINUTE = 60  # seconds
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR


class SlurmError(RunError):
    """A command of SLURM's is missing or failed."""


class NoAnswer(SlurmError):
    """The controller did not answer, and may later."""


class Job(NamedTuple):
    """An id is unique only within its cluster."""

    id: str
    cluster: str = ""  # empty for the one that the commands reach by default


class JobStatus(NamedTuple):
    name: str
    state: str  # as in "PENDING"
    reason: str  # for being in that state, as in "Priority"; "None" if there is none
    node: str  # empty unless the job has one
    seconds: int  # for which it has run, or 0 if that is not known

    @property
    def will_never_start(self) -> bool:
        return self.state == "PENDING" and bool(_PERMANENT_REASON.search(self.reason))


class JobTime(NamedTuple):
    """In seconds, and infinite for a job without a limit."""

    left: float
    limit: float


def sbatch(script: str, options: Sequence[str]) -> Job:
    """Submit a script. The options override both its own and any from the environment."""
    answer = _run_command(["sbatch", "--parsable", *options], script)
    match = re.search(r"^(\d+)(?:;(\S*))?$", answer, re.MULTILINE)  # "id" or "id;cluster"
    if not match:
        raise SlurmError(f"sbatch gave no job id: {answer.strip()}")
    return Job(match[1], match[2] or "")


def sbatch_test_only(script: str, options: Sequence[str]) -> None:
    """Raise what sbatch would say to a script just now, without submitting it."""
    _run_command(["sbatch", "--test-only", *options], script)


def squeue(clusters: Collection[str]) -> dict[Job, JobStatus]:
    """This user's jobs, with those that ended in the last minutes: on these clusters, or else on the default one."""
    selection = [*_clusters_option(clusters), "--all", "--states=all", f"--user={os.getuid()}"]
    answer = _run_command(["squeue", *selection, f"--format={_QUEUE_FORMAT}"])
    cluster = min(clusters, default="")
    jobs = {}
    for line in answer.splitlines():
        if line.startswith(_CLUSTER_HEADING):
            cluster = line.removeprefix(_CLUSTER_HEADING).strip()
        elif row := _QUEUE_ROW.fullmatch(line):
            seconds = parse_walltime(row["time"]) or 0
            jobs[Job(row["id"], cluster)] = JobStatus(row["name"], row["state"], row["reason"], row["node"], seconds)
    return jobs


def scancel(jobs: Iterable[Job]) -> None:
    ids_by_cluster = defaultdict(list)
    for job in jobs:
        ids_by_cluster[job.cluster].append(job.id)
    for cluster, ids in ids_by_cluster.items():
        _run_command(["scancel", "--quiet", *_clusters_option([cluster]), *ids])


def job_time(job_id: str) -> JobTime:
    """Of a job on the cluster that this process runs in.

    One task of a job array has the array's own id, and for that squeue lists every task. So the job's row is picked.
    """
    command = ["squeue", "--noheader", f"--jobs={job_id}", "--format=%A|%L|%l"]
    for line in _run_command(command, without=["SLURM_CLUSTERS"]).splitlines():
        row_id, _, times = line.partition("|")
        if row_id.strip() == job_id:
            return _parse_job_time(*times.split("|"))
    raise SlurmError(f"squeue does not list job {job_id}")


def _parse_job_time(left_text: str, limit_text: str) -> JobTime:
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


def _clusters_option(clusters: Iterable[str]) -> list[str]:
    names = sorted(filter(None, clusters))
    if "all" in names:
        return ["--clusters=all"]
    return [f"--clusters={','.join(names)}"] if names else []


def _run_command(command: Sequence[str], script: str = "", without: Collection[str] = ()) -> str:
    """Run a command with ``script`` as its input, and ``without`` these variables. Returns what it printed."""
    program = command[0]
    try:
        process = subprocess.run(
            command,
            input=os.fsencode(script),
            capture_output=True,
            env={name: value for name, value in os.environ.items() if _is_passed_on(name) and name not in without},
            timeout=_COMMAND_TIMEOUT,
            process_group=0,  # out of the reach of a terminal's Ctrl-C
        )
    except FileNotFoundError:
        raise SlurmError(f"{program} was not found; run this on a machine that submits SLURM jobs") from None
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"{program} did not answer in two minutes") from None
    if process.returncode:
        complaints = process.stderr.decode(errors="replace").strip().splitlines()
        complaint = "; ".join(complaints) or f"{program} failed"
        raise NoAnswer(complaint) if _NO_ANSWER.search(complaint) else SlurmError(complaint)
    return process.stdout.decode(errors="replace")


def _is_passed_on(variable: str) -> bool:
    """A job's own SLURM_ variables, such as its memory, would leak into the jobs that it submits."""
    if _UNWANTED_VARIABLE.fullmatch(variable):
        return False
    is_this_jobs = "SLURM_JOB_ID" in os.environ and variable.startswith("SLURM_")
    return not is_this_jobs or variable.startswith(_CONNECTION_VARIABLES)
