"""Stopping a driver in good order before SLURM ends its job."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from slopedist.cluster._slurm import SlurmError, job_time

_log = logging.getLogger("slopedist")

# The time kept for stopping is the lesser of these two.
_RESERVED_SHARE = 0.25  # of the walltime
_MOST_RESERVED_SECONDS = 120

_CHECK_INTERVAL = 60  # seconds at most between asking SLURM, since the limit may be changed meanwhile
_OVERSLEEP = 0.5  # seconds, so that the last check falls after the time to stop and not just before it


@contextmanager
def walltime_guard() -> Iterator[None]:
    """Inside a job, interrupt this process when a quarter of the walltime, or two minutes, is left."""
    job_id = os.environ.get("SLURM_JOB_ID")
    run_ended = threading.Event()
    if job_id:
        threading.Thread(target=_interrupt_in_time, args=(job_id, run_ended), daemon=True).start()
    try:
        yield
    finally:
        run_ended.set()


def _interrupt_in_time(job_id: str, run_ended: threading.Event) -> None:
    while True:
        spare = _spare_seconds(job_id)
        if spare <= 0 and not run_ended.is_set():
            _log.warning("Job %s is near its walltime, so the run stops here. Submit it again to go on.", job_id)
            os.kill(os.getpid(), signal.SIGINT)
            return
        if run_ended.wait(min(spare + _OVERSLEEP, _CHECK_INTERVAL)):
            return


def _spare_seconds(job_id: str) -> float:
    """How long the run may go on. If SLURM does not say, that is until the next check."""
    try:
        time = job_time(job_id)
    except SlurmError:
        return _CHECK_INTERVAL
    return time.left - min(time.limit * _RESERVED_SHARE, _MOST_RESERVED_SECONDS)
