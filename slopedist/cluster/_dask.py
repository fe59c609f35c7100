"""Running items on a Dask client, in tasks that are sized by their measured cost and bounded in number."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from slopedist._errors import InputError, RunError
from slopedist._version import __version__, source_digest
from slopedist.cluster._dask_task import Answer, pack_work, read_answer, task_function
from slopedist.cluster._dispatch import WorkersKilled
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._task_size import TaskSizer
from slopedist.cluster._watches import WarnWithoutWorkers, WorkerWatch

_CONNECT_TIMEOUT = 15  # seconds for a user's scheduler to answer
_RECOUNT_INTERVAL = 1.0  # seconds for which a count of the workers' threads is used
_POLL_INTERVAL = 0.2  # seconds between looks, while waiting for a first worker or for a result

_MOST_FATAL_ITEMS = 3  # items proved to kill workers, after which the rest of the suspects are not tried
_MOST_LOSSES_PER_THREAD = 4  # tasks lost with their workers, and none finished between them, before giving up

_FinishedTasks = SimpleQueue[tuple[Future, Answer | BaseException]]


class DaskDispatcher:
    """The ``Dispatcher`` for a Dask client's workers.

    Without a ``watch``, it waits for workers for as long as it takes. No task is made longer than ``longest_task``
    seconds, unless one item is. ``expected_threads`` are on their way, or 0 if that is not known.
    """

    def __init__(
        self, client: Client, watch: WorkerWatch | None = None, longest_task: float = 60.0, expected_threads: int = 0
    ) -> None:
        self._client = client
        self._watch = watch or WarnWithoutWorkers()
        self._longest_task = longest_task
        self._expected_threads = expected_threads
        self._task_function = task_function()
        self._threads = 0
        self._counted_at = -math.inf

    @property
    def threads(self) -> int:
        """The workers' threads. Each time that they are counted afresh, the watch is called."""
        interval = _RECOUNT_INTERVAL if self._threads else _POLL_INTERVAL
        if time.monotonic() - self._counted_at > interval:
            self._threads = self._count_threads()
            self._counted_at = time.monotonic()
            self._watch(self._threads)
        return self._threads

    @property
    def planned_threads(self) -> int:
        """The threads that are expected, or else those that there are once a first worker has come."""
        if self._expected_threads:
            return self._expected_threads
        while not self.threads:
            time.sleep(_POLL_INTERVAL)
        return self.threads

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        suspects: list[Any] = []
        yield from self._stream(function, items, seats=seats or len(items), lost=suspects)
        # Dask blames every task on a worker that dies, and jobs also just expire. Run alone, only an item that
        # kills its worker is lost again.
        fatal: list[Any] = []
        for item in sorted(suspects):
            if len(fatal) >= _MOST_FATAL_ITEMS:
                break
            yield from self._stream(function, [item], seats=1, lost=fatal)
        if fatal:
            raise WorkersKilled(fatal)

    def _stream(
        self, function: Callable[[Any], Any], items: Sequence[Any], seats: int, lost: list[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result. The items of tasks that died with their workers are added to ``lost``."""
        sizer = TaskSizer(self._longest_task)
        finished: _FinishedTasks = SimpleQueue()
        in_flight: dict[Future, Sequence[Any]] = {}
        sent = 0
        losses_in_a_row = 0
        try:
            while sent < len(items) or in_flight:
                threads = min(max(self.threads, 1), seats)
                most_in_flight = min(threads * sizer.tasks_per_thread, seats)
                while sent < len(items) and len(in_flight) < most_in_flight:
                    batch = items[sent : sent + sizer.items_in_next_task(len(items) - sent, threads)]
                    in_flight[self._submit(function, batch, finished)] = batch
                    sent += len(batch)

                try:
                    future, answer = finished.get(timeout=_POLL_INTERVAL)
                except Empty:
                    continue
                batch = in_flight.pop(future)
                future.release()  # or Dask would run the task again if its worker died
                if isinstance(answer, KilledWorker):
                    lost.extend(batch)
                    losses_in_a_row += 1
                    if losses_in_a_row > _MOST_LOSSES_PER_THREAD * threads:
                        raise WorkersKilled(lost)
                    continue
                results, item_seconds = read_answer(answer)
                sizer.observe(item_seconds)
                losses_in_a_row = 0
                yield from zip(batch, results, strict=True)
        finally:
            for future in in_flight:
                future.release()

    def _submit(self, function: Callable[[Any], Any], batch: Sequence[Any], finished: _FinishedTasks) -> Future:
        """Submit one task. The client's own thread puts its answer, or its error, into ``finished``."""
        work = pack_work(function, batch)
        future = self._client.submit(self._task_function, __version__, source_digest(), work, pure=False)

        async def collect() -> None:
            try:
                finished.put((future, await future))
            except (Exception, asyncio.CancelledError) as error:
                finished.put((future, error))

        assert self._client.loop
        self._client.loop.add_callback(collect)
        return future

    def _count_threads(self) -> int:
        try:
            if self._client.status != "running":
                raise OSError("the connection is closed")
            return sum(self._client.nthreads().values())
        except OSError as error:
            raise RunError(f"the Dask scheduler is gone: {error}") from None


@contextmanager
def scheduler_workers(address: str) -> Iterator[DaskDispatcher]:
    """The workers of a scheduler that the user owns, which is left running."""
    with quiet_dask():
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"cannot use {address}: {error}", "--scheduler") from None
        except OSError:
            raise RunError(f"no Dask scheduler answers at {address}") from None
        with client:
            yield DaskDispatcher(client)
