"""Threads of the driver's own process as workers, for a run that would be over before processes had started.

The kernels release the GIL, so threads fill the cores while the samples are few. With many, the Python between the
kernels would hold them up.
"""

import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext

from threadpoolctl import threadpool_limits

from slopedist._cores import usable_cores
from slopedist.cluster._dispatch import Dispatcher, Done, Items, Results, Work, run_task
from slopedist.cluster._task_size import Backlog
from slopedist.cluster._usage import Meter, Usage


def in_threads() -> AbstractContextManager[Dispatcher]:
    """The ``Workers`` that are a thread for each core."""
    return nullcontext(ThreadDispatcher(usable_cores()))


class ThreadDispatcher:
    def __init__(self, threads: int) -> None:
        self.planned_threads = threads
        self.meter = Meter(worker_cores=threads)

    def map(self, work: Work, items: Items, seats: int = 0) -> Results:
        """After an error or an interrupt, each thread only ends the item that it has begun."""
        threads = min(self.planned_threads, seats) if seats else self.planned_threads
        backlog = Backlog(range(len(items)))
        running: dict[Future[Done], range] = {}
        stopped = threading.Event()
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            try:
                while backlog or running:
                    while backlog and len(running) < threads * backlog.tasks_per_thread:
                        places, most_seconds = backlog.take(threads)
                        own_items = items[places.start : places.stop]
                        running[pool.submit(run_task, work, own_items, most_seconds, stopped)] = places
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        places = running.pop(future)
                        done = future.result()
                        backlog.observe(done.item_seconds)
                        backlog.put_back(places[done.count :])
                        self.meter.add(Usage(busy_seconds=done.seconds))
                        yield places[: done.count], done.result
            finally:
                stopped.set()
                pool.shutdown(cancel_futures=True)
