"""What the scheduler knows of each job's workers."""

import uuid
from collections import Counter
from functools import partial
from typing import Any

from distributed import Scheduler, SchedulerPlugin

from slopedist.cluster._scripts import job_of_worker


class JobConnections(SchedulerPlugin):
    """Jobs are known here by their ids. The scheduler's thread writes this, and the supervisor's reads it."""

    _scheduler: Scheduler

    def __init__(self) -> None:
        self._job_by_worker: dict[str, str] = {}  # by the worker's address
        self.ever_connected: set[str] = set()  # the jobs that have had a worker
        self.workers_lost: Counter[str] = Counter()

    def connected(self) -> set[str]:
        """The jobs that have a worker now."""
        return set(self._job_by_worker.copy().values())

    def dismiss(self, job_id: str) -> None:
        """Drop a job's workers, so that others get their tasks now, and not when the connections time out."""
        for address, workers_job in self._job_by_worker.copy().items():
            if workers_job == job_id:
                stimulus = f"dismiss-{uuid.uuid4().hex}"
                remove = partial(self._scheduler.remove_worker, address, stimulus_id=stimulus, expected=True)
                self._scheduler.loop.add_callback(remove)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._scheduler = scheduler
        job_id = job_of_worker(str(scheduler.workers[worker].name))
        self.ever_connected.add(job_id)
        self._job_by_worker[worker] = job_id

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        if worker in self._job_by_worker:
            self.workers_lost[self._job_by_worker.pop(worker)] += 1
