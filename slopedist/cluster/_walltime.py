"""Stopping a driver in good order before SLURM ends its job."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from slopedist.cluster._slurm import SlurmError, time_left

_log = logging.getLogger("slopedist")


@contextmanager
def walltime_guard() -> Iterator[None]:
    """Inside a job, interrupt this process when a quarter of the walltime, or two minutes, is left."""
    job, over = os.environ.get("SLURM_JOB_ID"), threading.Event()

    def watch(job: str) -> None:
        while True:
            try:
                left, limit = time_left(job)
                spare = left - min(limit / 4, 120)
            except SlurmError:
                spare = 60
            if spare <= 0 and not over.is_set():
                _log.warning("Job %s is near its walltime, so the run stops here. Submit it again to go on.", job)
                os.kill(os.getpid(), signal.SIGINT)
                return
            if over.wait(min(spare + 0.5, 60)):  # the limit may be changed meanwhile
                return

    if job:
        threading.Thread(target=watch, args=(job,), daemon=True).start()
    try:
        yield
    finally:
        over.set()
