"""Keeping the wanted number of worker jobs in SLURM's queue, and giving up when they cannot come.

Dask does neither: it replaces no job that was cancelled or has expired, and waits for ever for one that died.
"""

import logging
import re
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distributed import Scheduler, SchedulerPlugin

from slopedist._errors import InputError, RunError
from slopedist.cluster._scripts import job_of_worker
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import LIVE_STATES, JobStatus, SlurmError, sbatch, scancel, squeue

_log = logging.getLogger("slopedist")

_PERMANENT_REASON = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNever|Invalid(Account|QOS)|NotAllowed"
    r"|(QOS|Assoc)Min|Max\w*Per(Job|Node|Limit)"
)
"""Reasons for waiting that no change in the cluster's load will lift."""

_BLAMELESS_ENDS = {"CANCELLED", "PREEMPTED", "NODE_FAIL"}  # states that say nothing against the job itself
_GONE = JobStatus(state="gone", reason="")  # of a job that squeue no longer lists

# A job that ends before any of its workers has connected is a failed start. They are counted since one last did.
_FAILED_STARTS_TO_PAUSE = 3  # after so many, no more jobs are submitted
_FAILED_STARTS_TO_STOP = 9  # after so many, a run without workers does not wait for its remaining jobs either
_LOG_LINES_SHOWN = 15  # from the end of a failed job's log

_WORKER_TIMEOUT = 600.0  # seconds for which a running job may have no worker
_SLURM_TIMEOUT = 600.0  # seconds for which SLURM may fail to answer a run that has no jobs left

# SLURM is asked soon after any change, and less and less often while the cluster is steady.
_SHORTEST_INTERVAL = 1.0  # seconds
_LONGEST_INTERVAL = 30.0  # seconds
_INTERVAL_GROWTH = 1.3

_LONGEST_SUBMITTING = 0.5  # seconds at a stretch, during which no work is dispatched


class JobConnections(SchedulerPlugin):
    """Which jobs the scheduler's workers come from. The scheduler's thread writes this, and the driver's reads it."""

    def __init__(self) -> None:
        self._job_by_worker: dict[str, str] = {}
        self.ever_connected: set[str] = set()  # the ids of the jobs that have had a worker

    def connected(self) -> set[str]:
        """The ids of the jobs that have a worker now."""
        return set(self._job_by_worker.copy().values())

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        job_id = job_of_worker(str(scheduler.workers[worker].name))
        self._job_by_worker[worker] = job_id
        self.ever_connected.add(job_id)

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        self._job_by_worker.pop(worker, None)


class Supervisor:
    """The ``WorkerWatch`` for worker jobs. It submits ``script`` for each job, the first ones included."""

    def __init__(self, settings: ClusterSettings, script: str, connections: JobConnections) -> None:
        self._settings = settings
        self._script = script
        self._connections = connections
        self._jobs: dict[str, float] = {}  # for each job that has not ended, when it was last waiting or connected
        self._threads = 0
        self._ever_connected_count = 0
        self._failed_starts = 0
        self._last_failure = ""
        self._last_warning = ""
        self._interval = _SHORTEST_INTERVAL
        self._next_check_at = 0.0
        self._slurm_answered_at = time.monotonic()

    def __call__(self, threads: int) -> None:
        if threads != self._threads:
            self._threads = threads
            self._interval = _SHORTEST_INTERVAL
            self._next_check_at = min(self._next_check_at, time.monotonic() + _SHORTEST_INTERVAL)
        if time.monotonic() < self._next_check_at:
            return
        self._interval = min(self._interval * _INTERVAL_GROWTH, _LONGEST_INTERVAL)
        self._next_check_at = time.monotonic() + self._interval
        try:
            queue = squeue(self._settings.job_name("worker"))
            self._review_jobs(queue)
            self._review_waiting(queue)
            self._submit_missing_jobs()
            self._slurm_answered_at = time.monotonic()
        except SlurmError as error:
            if not self._can_wait_for_slurm():
                raise
            self._warn_if_new(f"SLURM refused or did not answer, and will be asked again: {error}")

    def _can_wait_for_slurm(self) -> bool:
        if self._jobs:
            return True
        if not self._connections.ever_connected:
            return False
        return bool(self._threads) or time.monotonic() - self._slurm_answered_at <= _SLURM_TIMEOUT

    def _review_jobs(self, queue: Mapping[str, JobStatus]) -> None:
        """Forget the jobs that have ended, and cancel those that are stuck."""
        now = time.monotonic()
        connected = self._connections.connected()
        ever_connected = self._connections.ever_connected
        if len(ever_connected) > self._ever_connected_count:
            self._ever_connected_count = len(ever_connected)
            self._failed_starts = 0

        for job_id, last_seen in list(self._jobs.items()):
            status = queue.get(job_id, _GONE)
            if job_id in connected:
                self._jobs[job_id] = now
            elif _is_stuck(status, seconds_unseen=now - last_seen):
                scancel([job_id])
                self._job_ended(job_id, "not responding")
            elif status.state == "RUNNING":
                continue  # its workers still have time to connect
            elif status.state in LIVE_STATES:
                self._jobs[job_id] = now
            elif status.state == "COMPLETING" and job_id not in ever_connected:
                continue  # its final state will show whether this was a failed start
            else:
                self._job_ended(job_id, status.state)

    def _job_ended(self, job_id: str, state: str) -> None:
        del self._jobs[job_id]
        self._interval = _SHORTEST_INTERVAL
        if job_id in self._connections.ever_connected or state in _BLAMELESS_ENDS:
            _log.info("Job %s ended (%s), and is being replaced.", job_id, state)
            return
        self._failed_starts += 1
        log_excerpt = _log_excerpt(self._settings.log_file("worker", job_id))
        self._last_failure = f"job {job_id} ended ({state}) before its workers connected. {log_excerpt}"
        _log.warning("Job %s ended (%s) before its workers connected.", job_id, state)

    def _review_waiting(self, queue: Mapping[str, JobStatus]) -> None:
        """Say why jobs are waiting, and end the run if they always will."""
        statuses = [queue.get(job_id, _GONE) for job_id in self._jobs]
        waiting = Counter(status.reason for status in statuses if status.state == "PENDING")
        for reason in waiting:
            if _PERMANENT_REASON.search(reason):
                raise InputError(f"SLURM will never start these jobs; its reason is {reason}", file=self._settings.file)
        reasons = ", ".join(sorted(set(waiting) - {"None"}))
        if reasons:
            count = f"{waiting.total()} of {self._settings.jobs}"
            self._warn_if_new(f"{count} jobs are waiting; SLURM's reason: {reasons}.")

    def _submit_missing_jobs(self) -> None:
        if self._failed_starts >= _FAILED_STARTS_TO_PAUSE:  # no more until another job connects
            if not self._threads and not self._may_yet_connect():
                raise RunError(self._last_failure)
            return
        deadline = time.monotonic() + _LONGEST_SUBMITTING
        while len(self._jobs) < self._settings.jobs:
            if time.monotonic() > deadline:  # let the work go on, and submit more at the next call
                self._next_check_at = 0
                return
            self._jobs[sbatch(self._script)] = time.monotonic()

    def _may_yet_connect(self) -> bool:
        """Whether the jobs that remain are worth waiting for, after several failed starts."""
        script_has_worked = bool(self._connections.ever_connected)
        return bool(self._jobs) and script_has_worked and self._failed_starts < _FAILED_STARTS_TO_STOP

    def _warn_if_new(self, text: str) -> None:
        if text != self._last_warning:
            _log.warning("%s", text)
        self._last_warning = text


def _is_stuck(status: JobStatus, seconds_unseen: float) -> bool:
    """Whether a job without a worker holds its place to no purpose."""
    launch_failed = "launch failed" in status.reason.replace("_", " ")
    return launch_failed or (status.state == "RUNNING" and seconds_unseen > _WORKER_TIMEOUT)


def _log_excerpt(log: Path) -> str:
    try:
        lines = log.read_text(errors="replace").splitlines()
    except OSError:
        return f"It wrote no log to {log.parent}: its node may not see that folder, nor the store."
    tail = "\n".join(f"  {line}" for line in lines[-_LOG_LINES_SHOWN:])
    return f"The end of {log}:\n{tail or '  (empty)'}"
