"""Watching over the workers. With none, Dask by itself would wait for ever and say nothing."""

import logging
import time
from abc import ABC, abstractmethod

from slopedist._errors import RunError
from slopedist.cluster._usage import Meter

_log = logging.getLogger("slopedist")

_FIRST_WARNING_AFTER = 3.0  # seconds without a worker
_WARNING_INTERVAL = 60.0  # seconds


class WorkerWatch(ABC):
    """What a dispatcher tells about its workers. Any of these calls may raise, to end the run."""

    meter: Meter  # in which the watch counts the cores that are held

    @abstractmethod
    def check(self, threads: int) -> None:
        """Is called about once a second with the number of worker threads."""

    def worker_delivered(self, worker: str) -> None:  # noqa: B027
        """The worker of this name has finished a task."""

    def worker_is_unfit(self, worker: str, reason: str) -> None:
        """Get rid of the worker of this name, whose task is then sent again, or else end the run."""
        raise RunError(reason)


class StopWithoutWorkers(WorkerWatch):
    """The watch for workers that slopedist started: it ends the run after ``timeout`` seconds without any."""

    def __init__(self, timeout: float, meter: Meter) -> None:
        self.meter = meter
        self._timeout = timeout
        self._last_seen = time.monotonic()

    def check(self, threads: int) -> None:
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._timeout:
            raise RunError(f"there has been no worker process for {self._timeout:.0f} seconds")


class WarnWithoutWorkers(WorkerWatch):
    """The watch for a cluster that the user owns, where workers may yet come: it keeps saying that there are none."""

    def __init__(self) -> None:
        self.meter = Meter()
        self._warn_at = time.monotonic() + _FIRST_WARNING_AFTER

    def check(self, threads: int) -> None:
        self.meter.hold(threads)
        if threads:
            self._warn_at = time.monotonic() + _FIRST_WARNING_AFTER
        elif time.monotonic() > self._warn_at:
            _log.warning("The Dask scheduler has no workers; waiting for one.")
            self._warn_at = time.monotonic() + _WARNING_INTERVAL
