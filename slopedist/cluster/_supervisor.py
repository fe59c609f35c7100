"""Tending the worker jobs on a thread of their own, so that a slow controller never holds up the work."""

import logging
import threading
import time
from pathlib import Path
from types import TracebackType
from typing import Self

from slopedist._errors import RunError
from slopedist.cluster._connections import JobConnections
from slopedist.cluster._scripts import job_of_worker
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import NoAnswer, SlurmError
from slopedist.cluster._submitter import Submitter
from slopedist.cluster._usage import Meter
from slopedist.cluster._watches import WorkerWatch
from slopedist.cluster._worker_jobs import WorkerJobs
from slopedist.store._files import is_gone

_log = logging.getLogger("slopedist")

# SLURM is asked soon after any change, and less and less often while the cluster is steady or it does not answer.
_SHORTEST_INTERVAL = 1.0  # seconds
_LONGEST_INTERVAL = 30.0  # seconds
_INTERVAL_GROWTH = 1.3

_SLURM_TIMEOUT = 3600.0  # seconds for which a run without workers waits for a controller that is down

_LEAVING_TIMEOUT = 20.0  # seconds to wait for cancelled jobs to leave the queue
_CANCEL_TIMEOUT = 120.0  # seconds for which a controller that does not answer is asked again to cancel them
_CANCEL_INTERVAL = 0.4  # seconds
_LATE_SUBMISSION_WAIT = 2.0  # seconds in which a controller that answers again gets through its old requests


class Supervisor(WorkerWatch):
    """The watch for worker jobs. Within its context it keeps them in the queue, and on leaving it cancels them.

    A later driver removes ``key_folder``, and by that this one knows that the jobs of the store are no longer its own.
    """

    def __init__(
        self, settings: ClusterSettings, submitter: Submitter, connections: JobConnections, key_folder: Path
    ) -> None:
        self.meter = Meter(other_cores=int(settings.driver_is_a_job))
        self._jobs = WorkerJobs(settings, submitter, connections, self.meter)
        self._job_name = submitter.name
        self._connections = connections
        self._key_folder = key_folder
        self._threads = 0
        self._patient_until = time.monotonic() + _SLURM_TIMEOUT
        self._error: Exception | None = None
        self._changed = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._tend_until_stopped, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._stopping.set()
        self._changed.set()
        try:
            self._wind_up()
        except KeyboardInterrupt:  # the command line lets only one through
            self._wind_up()
            raise
        self.meter.hold(0)

    def check(self, threads: int) -> None:
        if self._error:
            raise self._error
        if threads != self._threads:
            self._threads = threads
            self._changed.set()

    def worker_delivered(self, worker: str) -> None:
        self._jobs.working_ids.add(job_of_worker(worker))

    def worker_is_unfit(self, worker: str, reason: str) -> None:
        job_id = job_of_worker(worker)
        self._jobs.unfit_ids.setdefault(job_id, reason)
        self._connections.dismiss(job_id)
        self._changed.set()

    def _tend_until_stopped(self) -> None:
        interval = _SHORTEST_INTERVAL
        try:
            while not self._stopping.is_set():
                self._changed.clear()
                jobs_changed = self._tend()
                interval = _SHORTEST_INTERVAL if jobs_changed else min(interval * _INTERVAL_GROWTH, _LONGEST_INTERVAL)
                self._stopping.wait(_SHORTEST_INTERVAL)
                if not self._stopping.is_set() and self._changed.wait(interval - _SHORTEST_INTERVAL):
                    interval = _SHORTEST_INTERVAL
        except Exception as error:
            self._error = error

    def _tend(self) -> bool:
        """Returns whether any job has come or gone. A failed command is borne, unless that has gone on too long."""
        if is_gone(self._key_folder):
            raise RunError(f"{self._key_folder} is gone: another driver may have taken over the store")
        try:
            jobs_changed = self._jobs.tend(self._stopping)
        except SlurmError as error:
            if self._threads:
                self._patient_until = time.monotonic() + _SLURM_TIMEOUT
            may_pass = isinstance(error, NoAnswer) or self._jobs.has_submitted
            if not may_pass or time.monotonic() > self._patient_until:
                raise
            self._jobs.warn_if_new(f"SLURM did not answer, and will be asked again: {error}")
            return False
        self._patient_until = time.monotonic() + _SLURM_TIMEOUT
        return jobs_changed

    def _wind_up(self) -> None:
        self._thread.join()  # or a job that it is submitting would be left
        self._cancel_jobs()

    def _cancel_jobs(self) -> None:
        """Cancel this driver's jobs, and see them go."""
        began = time.monotonic()
        awaits_late_job = self._jobs.has_unanswered_submission
        last_look_at = None  # after which cancelled jobs are left to leave by themselves
        while True:
            try:
                any_remains = self._jobs.cancel_all()
            except SlurmError as error:
                if not isinstance(error, NoAnswer) or time.monotonic() - began > _CANCEL_TIMEOUT:
                    advice = f"Cancel them with: scancel --name={self._job_name}"
                    _log.warning("Jobs may be left in the queue (%s). %s", error, advice)
                    return
            else:
                last_look_at = last_look_at or time.monotonic() + _LEAVING_TIMEOUT
                if awaits_late_job:
                    awaits_late_job = False
                    time.sleep(_LATE_SUBMISSION_WAIT)
                elif not any_remains or time.monotonic() > last_look_at:
                    return
            time.sleep(_CANCEL_INTERVAL)
