"""Judging one worker job, by what SLURM and the scheduler say of it."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from slopedist.cluster._slurm import LIVE_STATES, JobStatus
from slopedist.store._files import read_file

_BLAMELESS_ENDS = {"CANCELLED", "PREEMPTED", "NODE_FAIL"}  # states that say nothing against the job itself
_ORDINARY_ENDS = {"COMPLETED", "TIMEOUT", "gone"}  # nor do these, if its workers had connected

_WORKER_TIMEOUT = 600.0  # seconds for which a running job may have no worker
_LISTING_TIMEOUT = 60.0  # seconds for which squeue may fail to list a job; some sites answer from a cache
_MOST_DEATHS_PER_CORE = 3  # of a job's workers before any has finished a task, while other jobs are working
_LOG_LINES_SHOWN = 15  # from the end of a failed job's log


@dataclass
class WorkerJob:
    """What is known of one job that has not ended."""

    status: JobStatus | None = None  # None if squeue did not list it last time
    node: str = ""  # remembered, since squeue stops naming it as the job ends
    excluded_nodes: list[str] = field(default_factory=list)  # those that it was submitted without
    holds_cores: bool = False
    has_worked: bool = False  # whether a worker of it has delivered a task
    unfit_because: str = ""  # what one of its workers said in place of a result
    well_at: float = field(default_factory=time.monotonic)  # when it was last waiting, or connected

    @property
    def state(self) -> str:
        return self.status.state if self.status else "gone"


class JobWorkers(NamedTuple):
    """What the scheduler knows of one job's workers."""

    are_connected: bool
    ever_connected: bool
    deaths_per_core: float


class Ending(NamedTuple):
    """Why a job is of no more use."""

    state: str  # SLURM's, or our own words
    fault: str = ""  # completes "Job 12 ...", if this was a failed start


def ending_of(job: WorkerJob, workers: JobWorkers, others_are_working: bool) -> Ending | None:
    """None while the job is working, or may yet."""
    seconds_unwell = time.monotonic() - job.well_at
    if job.unfit_because:
        return Ending("unfit", f"was cancelled, since {job.unfit_because}")
    if job.status is None:
        is_gone = not workers.are_connected and seconds_unwell > _LISTING_TIMEOUT
        return _ended(job, workers, job.state) if is_gone else None
    if job.state not in LIVE_STATES:
        awaits_final_state = job.state == "COMPLETING" and not job.has_worked and seconds_unwell < _WORKER_TIMEOUT
        return None if awaits_final_state else _ended(job, workers, job.state)
    if others_are_working and not job.has_worked and workers.deaths_per_core >= _MOST_DEATHS_PER_CORE:
        return Ending("unfit", "was cancelled, since its workers die again and again")
    launch_failed = "launch failed" in job.status.reason.replace("_", " ")
    if launch_failed or (not workers.are_connected and seconds_unwell > _WORKER_TIMEOUT):
        return _ended(job, workers, "not responding")
    return None


def _ended(job: WorkerJob, workers: JobWorkers, state: str) -> Ending:
    if job.has_worked or state in _BLAMELESS_ENDS or (workers.ever_connected and state in _ORDINARY_ENDS):
        return Ending(state)
    too_soon = "finished a task" if workers.ever_connected else "connected"
    return Ending(state, f"ended ({state}) before its workers {too_soon}")


def log_excerpt(log: Path) -> str:
    try:
        lines = read_file(log).decode(errors="replace").splitlines()
    except OSError:
        return f"It wrote no log to {log.parent}: its node may not see that folder, nor the store."
    tail = "\n".join(f"  {line}" for line in lines[-_LOG_LINES_SHOWN:])
    return f"The end of {log}:\n{tail or '  (empty)'}"
