"""What to do while there are no workers, for which Dask by itself would wait for ever and say nothing."""

import logging
import time
from collections.abc import Callable

from slopedist._errors import RunError

_log = logging.getLogger("slopedist")

_FIRST_WARNING_AFTER = 3.0  # seconds without a worker
_WARNING_INTERVAL = 60.0  # seconds

WorkerWatch = Callable[[int], None]
"""Is called about once a second with the number of worker threads, and may raise to end the run."""


class StopWithoutWorkers:
    """The watch for workers that slopedist started: it ends the run after ``timeout`` seconds without any."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._last_seen = time.monotonic()

    def __call__(self, threads: int) -> None:
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._timeout:
            raise RunError(f"there has been no worker process for {self._timeout:.0f} seconds")


class WarnWithoutWorkers:
    """The watch for a cluster that the user owns, where workers may yet come: it keeps saying that there are none."""

    def __init__(self) -> None:
        self._warn_at = time.monotonic() + _FIRST_WARNING_AFTER

    def __call__(self, threads: int) -> None:
        if threads:
            self._warn_at = time.monotonic() + _FIRST_WARNING_AFTER
        elif time.monotonic() > self._warn_at:
            _log.warning("The Dask scheduler has no workers; waiting for one.")
            self._warn_at = time.monotonic() + _WARNING_INTERVAL
