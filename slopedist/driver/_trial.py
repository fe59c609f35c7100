"""A short trial of a model in this process: what a sample costs, and how it comes out."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from slopedist._errors import RunError
from slopedist._tally import Tally
from slopedist.assembly._built import Built
from slopedist.assembly._estimator import design_of
from slopedist.study._study import Study

_TRIAL_SECONDS = 1.0  # of timed evaluations, or one batch if that takes longer
_SLOW_SOLVER = 30.0  # seconds for one sample, from which on a second is not tried


class Trial(NamedTuple):
    seconds: float
    tally: Tally

    @property
    def seconds_per_sample(self) -> float:
        return self.seconds / self.tally.count


class OutOfTime(BaseException):
    """It is no Exception, so that a model does not take it for a sample that failed to solve."""


def run_trial(
    study: Study, built: Built, largest_batch: int, time_limit: int, enough_failures: float = math.inf
) -> Trial:
    """Time the first samples of a resolved study's Monte Carlo run, as a worker would compute them, in growing batches.

    It raises OutOfTime after ``time_limit`` seconds, unless that is 0, and RunError if no sample solves.
    """
    design = design_of(study, built)

    def timed(start: int, samples: int) -> Trial:
        began = time.perf_counter()
        outcomes = built.model.evaluate(
            design.draw(start, start + samples), study.output.fields or bool(built.pictures)
        )
        return Trial(time.perf_counter() - began, Tally.of(outcomes, built.model.failure_below))

    batch = min(built.together, largest_batch)
    with _time_limit(time_limit), threadpool_limits(1):
        first = timed(0, batch)  # This also loads the kernels, or the user's code, and so counts only if it is slow.
        is_slow_solver = built.together == 1 and first.seconds > _SLOW_SOLVER
        total = first if is_slow_solver else Trial(0.0, Tally())
        while total.seconds < _TRIAL_SECONDS and total.tally.failed < enough_failures:
            last = timed(total.tally.count, batch)
            total = Trial(total.seconds + last.seconds, total.tally + last.tally)
            batch = min(2 * batch, largest_batch)
    if total.tally.unsolved == total.tally.count:
        raise RunError("; ".join(["no sample of the trial solved here", *total.tally.messages]))
    return total


@contextmanager
def _time_limit(seconds: int) -> Iterator[None]:
    """Raise OutOfTime in the code within, after so long. Only the main thread can be interrupted."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise OutOfTime

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous_handler = signal.signal(signal.SIGALRM, interrupt)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous_handler)
