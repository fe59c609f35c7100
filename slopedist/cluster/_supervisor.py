"""Keeping the wanted number of worker jobs in SLURM's queue, and giving up when they cannot come."""

import logging
import re
import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress

from slopedist._errors import InputError, RunError
from slopedist.cluster._scripts import log_file
from slopedist.cluster._site import Site
from slopedist.cluster._slurm import LIVE, Job, SlurmError, sbatch, scancel, squeue

_log = logging.getLogger("slopedist")

_NEVER = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNever|Invalid(Account|QOS)|NotAllowed"
    r"|(QOS|Assoc)Min|Max\w*Per(Job|Node|Limit)"
)
"""Reasons for waiting that no change in the cluster's load will lift."""

_NO_FAULT = {"CANCELLED", "PREEMPTED", "NODE_FAIL"}
_STRIKES = 3  # jobs in a row that end without connecting
_SILENCE = 600.0  # seconds for which a running job may have no worker, or SLURM may fail to answer


class Supervisor:
    """``connected`` gives the jobs that have a worker now, and ``joined`` all that ever had one."""

    def __init__(
        self, site: Site, script: str, connected: Callable[[], Collection[str]], joined: Collection[str]
    ) -> None:
        self._site, self._script, self._name = site, script, site.job_name("worker")
        self._connected, self._joined = connected, joined
        self._jobs: dict[str, float] = {}  # when each was last waiting or connected
        self._threads = self._strikes = self._joins = 0
        self._failure = self._said = ""
        self._pause, self._due, self._answered = 1.0, 0.0, time.monotonic()

    def __call__(self, threads: int) -> None:
        if threads != self._threads:
            self._threads, self._pause, self._due = threads, 1.0, min(self._due, time.monotonic() + 1)
        if time.monotonic() < self._due:
            return
        self._pause = min(self._pause * 1.3, 30)  # a steady cluster is asked less and less
        self._due = time.monotonic() + self._pause
        try:
            self._review(squeue(self._name))
            self._submit()
            self._answered = time.monotonic()
        except SlurmError as error:
            if not self._jobs and not self._joined:
                raise
            if not threads and not self._jobs and time.monotonic() - self._answered > _SILENCE:
                raise
            self._say(f"SLURM refused or did not answer, and will be asked again: {error}")

    def _review(self, queue: dict[str, Job]) -> None:
        now, connected = time.monotonic(), self._connected()
        if len(self._joined) > self._joins:
            self._joins, self._strikes = len(self._joined), 0
        for job, seen in list(self._jobs.items()):
            state, reason = queue.get(job, Job("gone", ""))
            stuck = "launch failed" in reason.replace("_", " ") or (state == "RUNNING" and now - seen > _SILENCE)
            if job in connected or (state in LIVE and not stuck):
                self._jobs[job] = now if job in connected or state != "RUNNING" else seen
            elif stuck or state != "COMPLETING" or job in self._joined:
                scancel([job] * stuck)
                self._ended(job, "not responding" if stuck else state)
        waiting = Counter(queue[job].reason for job in self._jobs if job in queue and queue[job].state == "PENDING")
        if never := next(filter(_NEVER.search, waiting), None):
            raise InputError(f"SLURM will never start these jobs; its reason is {never}", file=self._site.file)
        if reasons := ", ".join(sorted(set(waiting) - {"None"})):
            self._say(f"{waiting.total()} of {self._site.jobs} jobs are waiting; SLURM's reason: {reasons}.")

    def _ended(self, job: str, state: str) -> None:
        del self._jobs[job]
        self._pause = 1.0
        if job in self._joined or state in _NO_FAULT:
            _log.info("Job %s ended (%s), and is being replaced.", job, state)
            return
        self._strikes += 1
        log = log_file(self._site, "worker", job)
        try:
            tail = "\n".join(f"  {line}" for line in log.read_text(errors="replace").splitlines()[-15:])
            self._failure = f"The end of {log}:\n{tail or '  (empty)'}"
        except OSError:
            self._failure = f"It wrote no log to {log.parent}: its node may not see that folder, nor the store."
        self._failure = f"job {job} ended ({state}) before its workers connected. {self._failure}"
        _log.warning("Job %s ended (%s) before its workers connected.", job, state)

    def _submit(self) -> None:
        if self._strikes >= _STRIKES:  # no more until another job connects
            if self._threads or (self._jobs and self._strikes < 3 * _STRIKES and self._joined):
                return
            raise RunError(self._failure)
        deadline = time.monotonic() + 0.5
        while len(self._jobs) < self._site.jobs:
            if time.monotonic() > deadline:  # let the work go on between submissions
                self._due = 0
                return
            self._jobs[sbatch(self._script)] = time.monotonic()

    def _say(self, text: str) -> None:
        if text != self._said:
            _log.warning("%s", text)
        self._said = text


def clear_queue(name: str) -> None:
    """Cancel the jobs of this name, also those of a driver that was killed, and see them go."""
    deadline = time.monotonic() + 20
    try:
        scancel([job for job, (state, _) in squeue(name).items() if state in LIVE])
    except SlurmError as error:
        _log.warning("Jobs may be left in the queue (%s). Cancel them with: scancel --name=%s", error, name)
        return
    with suppress(SlurmError):
        while time.monotonic() < deadline and any(job.state in LIVE | {"COMPLETING"} for job in squeue(name).values()):
            time.sleep(0.4)
