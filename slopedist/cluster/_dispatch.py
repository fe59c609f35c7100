"""Where the runner sends its work: to a dispatcher, which is this process, its threads or a Dask cluster."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from statistics import median_low
from typing import Any, Protocol

from slopedist._errors import RunError
from slopedist._seams import Array
from slopedist.cluster._task_size import Backlog
from slopedist.cluster._usage import Meter, Usage

Items = Sequence[Any] | Array

Work = Callable[[Iterable[Any]], Any]
"""Goes through the items of one task, and gives one result for them all."""

Results = Generator[tuple[range, Any], None, None]
"""The places of each task's items with its result. Closing it gives up the tasks that are left."""


class WorkersKilled(RunError):
    """The items at these places ended their workers every time."""

    def __init__(self, places: Sequence[int]) -> None:
        super().__init__(places)
        self.places = places


class WorkerUnfit(RunError):
    """A worker cannot do the work, for a reason that may be its node's alone."""


class Dispatcher(Protocol):
    """Cuts a list of items into tasks, and runs each on one thread of one worker."""

    meter: Meter

    @property
    def planned_threads(self) -> int:
        """How many tasks can run at once when all the workers have come."""
        ...

    def map(self, work: Work, items: Items, seats: int = 0) -> Results:
        """The tasks' results, in the order in which they finish. Raises WorkersKilled.

        No more than ``seats`` tasks run at once; 0 sets no limit.
        """
        ...


Workers = Callable[[], AbstractContextManager[Dispatcher]]
"""Starts workers, which last as long as the context. It is called only if there is work to do."""


@dataclass(frozen=True)
class Done:
    """A task's result, and the time that it took."""

    result: Any
    count: int  # of the task's first items, which the result is for
    seconds: float
    item_seconds: float  # the median, since the first item may have built the model


def run_task(work: Work, items: Items, most_seconds: float, stopped: threading.Event | None = None) -> Done:
    """Nothing is kept of a task until it ends, so one whose items turn out slow ends early. So does a stopped one."""
    moments = [time.perf_counter()]

    def timed_items() -> Iterator[Any]:
        for item in items:
            yield item
            moments.append(time.perf_counter())
            if moments[-1] - moments[0] > most_seconds or (stopped and stopped.is_set()):
                return

    result = work(timed_items())
    item_seconds = median_low(after - before for before, after in pairwise(moments))
    return Done(result, count=len(moments) - 1, seconds=time.perf_counter() - moments[0], item_seconds=item_seconds)


def shared_workers(workers: Workers, stack: ExitStack) -> Workers:
    """Workers that start when a run first needs them, and serve every run until ``stack`` closes."""

    @cache
    def dispatcher() -> Dispatcher:
        return stack.enter_context(workers())

    return lambda: nullcontext(dispatcher())


def in_process() -> AbstractContextManager[Dispatcher]:
    """The ``Workers`` that start nothing, and do the work in this process."""
    return nullcontext(_InProcess())


class _InProcess:
    planned_threads = 1

    def __init__(self) -> None:
        self.meter = Meter(worker_cores=1)

    def map(self, work: Work, items: Items, seats: int = 0) -> Results:
        backlog = Backlog(range(len(items)))
        while backlog:
            places, most_seconds = backlog.take(threads=1)
            done = run_task(work, items[places.start : places.stop], most_seconds)
            backlog.observe(done.item_seconds)
            backlog.put_back(places[done.count :])
            self.meter.add(Usage(busy_seconds=done.seconds))
            yield places[: done.count], done.result
