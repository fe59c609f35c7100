"""Keeping the wanted number of worker jobs in SLURM's queue, and giving up when they cannot come.

Dask does neither: it replaces no job that was cancelled or has expired, and waits for ever for one that died.
"""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Mapping

from slopedist._errors import InputError, RunError
from slopedist.cluster._connections import JobConnections
from slopedist.cluster._failed_starts import FailedStarts
from slopedist.cluster._job_review import Ending, JobWorkers, WorkerJob, ending_of, log_excerpt
from slopedist.cluster._jobqueue import configured
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import LIVE_STATES, RUNNING_STATES, Job, JobStatus, NoAnswer, SlurmError, scancel
from slopedist.cluster._submission import refusal
from slopedist.cluster._submitter import Submitter, is_submit_limit, is_want_of_nodes
from slopedist.cluster._usage import Meter, Usage

_log = logging.getLogger("slopedist")

_LONGEST_SUBMITTING = 5.0  # seconds at a stretch, after which the jobs so far are looked at
_REFUSAL_TIMEOUT = 600.0  # seconds for which sbatch may refuse a run that has no jobs left
_PROBE_INTERVAL = 60.0  # seconds between single new jobs, while new jobs fail everywhere but old ones work

Queue = Mapping[Job, JobStatus]


class WorkerJobs:
    """One driver's worker jobs. ``tend`` is called again and again, from one thread.

    They are all that have the submitter's name, which is this driver's alone. So a job is found even if sbatch never
    said that it took it, or SLURM has put it back in the queue.
    """

    def __init__(
        self, settings: ClusterSettings, submitter: Submitter, connections: JobConnections, meter: Meter
    ) -> None:
        self._settings = settings
        self._submitter = submitter
        self._connections = connections
        self._meter = meter
        self._cores = int(configured(settings, "cores"))
        self._jobs: dict[Job, WorkerJob] = {}
        self._dismissed: set[Job] = set()  # those that are to be cancelled for as long as they live
        self._failed_starts = FailedStarts()
        self._reviewed_at = time.monotonic()
        self._submitted_at = -math.inf
        self._refused_since: float | None = None
        self._last_warning = ""
        self.has_unanswered_submission = False

        # The dispatcher's thread adds to these two.
        self.working_ids: set[str] = set()
        self.unfit_ids: dict[str, str] = {}  # with the reasons

    @property
    def has_submitted(self) -> bool:
        return bool(self._jobs or self._dismissed)

    def tend(self, stopping: threading.Event) -> bool:
        """Look at the queue once, and do what it calls for. Returns whether any job has come or gone."""
        queue = self._submitter.queue()
        before = set(self._jobs)
        self._adopt(queue)
        self._review(queue)
        self._review_waiting()
        self._dismiss_surplus()
        scancel(self._unwanted(queue))
        self._submit_missing(queue, stopping)
        return before != set(self._jobs)

    def cancel_all(self) -> bool:
        """Cancel this driver's jobs. Returns whether any was still in the queue."""
        scancel(self._jobs)  # whether or not squeue lists them yet, or answers at all
        self._dismissed.update(self._jobs)
        self._jobs = {}
        own = {job: status.state for job, status in self._submitter.queue().items() if self._is_own(job, status)}
        live = [job for job, state in own.items() if state in LIVE_STATES]
        scancel(live)
        return bool(live) or "COMPLETING" in own.values()

    def warn_if_new(self, text: str) -> None:
        if text != self._last_warning:
            _log.warning("%s", text)
        self._last_warning = text

    def _is_own(self, job: Job, status: JobStatus) -> bool:
        return status.name == self._submitter.name or job in self._jobs or job in self._dismissed

    def _adopt(self, queue: Queue) -> None:
        for job, status in queue.items():
            if self._is_own(job, status) and status.state in LIVE_STATES and job not in self._dismissed:
                self._jobs.setdefault(job, WorkerJob())

    def _unwanted(self, queue: Queue) -> list[Job]:
        """The dismissed jobs, and those that earlier drivers of this store left."""
        unwanted = []
        for job, status in queue.items():
            is_left_over = status.name.startswith(self._settings.job_name("worker")) and not self._is_own(job, status)
            if status.state in LIVE_STATES and (is_left_over or job in self._dismissed):
                unwanted.append(job)
        return unwanted

    def _review(self, queue: Queue) -> None:
        """Bring each job's record up to date, and drop those that are of no more use."""
        connected = self._connections.connected()
        for job, record in self._jobs.items():
            self._update(job, record, queue.get(job), is_connected=job.id in connected)
        others_are_working = bool(connected & self.working_ids)
        for job, record in list(self._jobs.items()):
            workers = JobWorkers(
                are_connected=job.id in connected,
                ever_connected=job.id in self._connections.ever_connected,
                deaths_per_core=self._connections.workers_lost[job.id] / self._cores,
            )
            if ending := ending_of(record, workers, others_are_working):
                self._end(job, ending)
        self._meter.hold(self._cores * sum(record.holds_cores for record in self._jobs.values()))
        self._reviewed_at = time.monotonic()

    def _update(self, job: Job, record: WorkerJob, status: JobStatus | None, is_connected: bool) -> None:
        now = time.monotonic()
        record.status = status
        record.unfit_because = self.unfit_ids.get(job.id, "")
        if status and status.node:
            record.node = status.node
        if is_connected or record.state in LIVE_STATES - {"RUNNING"}:
            record.well_at = now
        if job.id in self.working_ids and not record.has_worked:
            record.has_worked = True
            self._failed_starts.job_worked(record.node)
        if status and not record.holds_cores and record.state in RUNNING_STATES:
            seconds_unnoticed = min(status.seconds, now - self._reviewed_at)
            self._meter.add(Usage(worker_seconds=seconds_unnoticed * self._cores))
        record.holds_cores = record.state in RUNNING_STATES if status else is_connected

    def _end(self, job: Job, ending: Ending) -> None:
        record = self._dismiss(job)
        self._meter.add(Usage(jobs_replaced=1))
        if not ending.fault:
            _log.info("Job %s ended (%s), and is being replaced.", job.id, ending.state)
            return
        place = f" on {record.node}" if record.node else ""
        reason = f"{job.id}{place} {ending.fault}."
        if not record.unfit_because:
            reason += f" {log_excerpt(self._settings.log_file('worker', job.id))}"
        is_first_there = record.node not in self._failed_starts.excluded_nodes
        self._failed_starts.record(record.node, f"job {reason}")
        if is_first_there:
            _log.warning("Job %s", reason)

    def _dismiss(self, job: Job) -> WorkerJob:
        self._dismissed.add(job)
        self._connections.dismiss(job.id)
        return self._jobs.pop(job)

    def _dismiss_surplus(self) -> None:
        """Those that are still waiting go first."""
        most_useful_first = sorted(self._jobs, key=lambda job: not self._jobs[job].holds_cores)
        for job in most_useful_first[self._settings.jobs :]:
            self._dismiss(job)

    def _review_waiting(self) -> None:
        """Say why jobs are waiting, and end the run if they always will."""
        statuses = {job: record.status for job, record in self._jobs.items() if record.status}
        waiting = {job: status.reason for job, status in statuses.items() if status.state == "PENDING"}
        for job, reason in waiting.items():
            excluded_nodes = set(self._jobs[job].excluded_nodes)
            if statuses[job].will_never_start and excluded_nodes:
                self._failed_starts.no_other_node()
                self._dismiss(job)
            elif is_want_of_nodes(reason) and not excluded_nodes.issubset(self._failed_starts.excluded_nodes):
                self._dismiss(job)  # its replacement may try a node that is no longer left out
            elif statuses[job].will_never_start and not any(record.holds_cores for record in self._jobs.values()):
                raise InputError(f"SLURM will never start these jobs; its reason is {reason}", file=self._settings.file)
        counts = Counter(waiting.values())
        reasons = ", ".join(sorted(set(counts) - {"None"}))
        if reasons:
            self.warn_if_new(f"{counts.total()} of {self._settings.jobs} jobs are waiting; SLURM's reason: {reasons}.")

    def _submit_missing(self, queue: Queue, stopping: threading.Event) -> None:
        deadline = time.monotonic() + _LONGEST_SUBMITTING
        while len(self._jobs) < self._settings.jobs and time.monotonic() < deadline and not stopping.is_set():
            if self._failed_starts.blame_the_script and not self._may_probe():
                return
            excluded_nodes = self._failed_starts.excluded_nodes
            try:
                job = self._submitter.submit(excluded_nodes)
            except NoAnswer:
                self.has_unanswered_submission = True
                raise
            except SlurmError as error:
                if excluded_nodes and is_want_of_nodes(str(error)):
                    self._failed_starts.no_other_node()
                    continue
                self._bear_refusal(error, queue)
                return
            self._jobs[job] = WorkerJob(excluded_nodes=excluded_nodes)
            self._submitted_at = time.monotonic()
            self._refused_since = None

    def _may_probe(self) -> bool:
        """Whether to try one more job, though new ones fail everywhere. With none left to wait for, the run ends."""
        script_has_worked = bool(self.working_ids)
        worth_waiting_for = [record for record in self._jobs.values() if record.holds_cores or script_has_worked]
        if not worth_waiting_for:
            raise RunError(self._failed_starts.last_reason)
        is_working = any(record.has_worked for record in worth_waiting_for)
        return is_working and time.monotonic() - self._submitted_at > _PROBE_INTERVAL

    def _bear_refusal(self, error: SlurmError, queue: Queue) -> None:
        """Go on with the jobs that there are. With none, end the run unless the refusal may lift."""
        now = time.monotonic()
        is_limit = is_submit_limit(error)
        users_jobs = sum(status.state in LIVE_STATES for status in queue.values())
        drivers_jobs = int(self._settings.driver_is_a_job)
        will_be_room = is_limit and users_jobs > drivers_jobs
        if self._jobs or will_be_room or self._refused_since is None:
            self._refused_since = now
        may_lift = is_limit or bool(self._connections.ever_connected)
        if not self._jobs and (not may_lift or now - self._refused_since > _REFUSAL_TIMEOUT):
            raise refusal(error, self._settings)
        count = f"{len(self._jobs)} of {self._settings.jobs}"
        self.warn_if_new(f"SLURM has taken {count} jobs, and will be asked again for the rest: {error}")
