"""What to do while there are no workers."""

import logging
import time
from collections.abc import Callable

from slopedist._errors import RunError

_log = logging.getLogger("slopedist")


def expect_workers(patience: float) -> Callable[[int], None]:
    """A watch that ends the run after so many seconds without any worker."""
    last_seen = time.monotonic()

    def watch(threads: int) -> None:
        nonlocal last_seen
        if threads:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > patience:
            raise RunError(f"there has been no worker process for {patience:.0f} seconds")

    return watch


class Waiting:
    """On a cluster that the user owns, workers may yet come. Say that there are none, and keep saying it."""

    def __init__(self) -> None:
        self._next = time.monotonic() + 3

    def __call__(self, threads: int) -> None:
        if threads:
            self._next = time.monotonic() + 3
        elif time.monotonic() > self._next:
            _log.warning("The Dask scheduler has no workers; waiting for one.")
            self._next = time.monotonic() + 60
