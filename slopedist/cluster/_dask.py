"""Running items on a Dask client, in tasks that are sized by their measured cost and bounded in number."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from distributed import Client, KilledWorker

from slopedist._errors import InputError, RunError
from slopedist.cluster._dask_channel import TaskChannel
from slopedist.cluster._dask_task import Answer, TaskMaker, read_ending
from slopedist.cluster._dispatch import Done, Items, Results, Work, WorkersKilled, WorkerUnfit
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._task_size import LONGEST_TASK, Backlog, Task
from slopedist.cluster._usage import Usage
from slopedist.cluster._watches import WarnWithoutWorkers, WorkerWatch

_CONNECT_TIMEOUT = 15  # seconds for a user's scheduler to answer
_RECOUNT_INTERVAL = 1.0  # seconds for which a count of the workers' threads is used
_POLL_INTERVAL = 0.2  # seconds between looks, while waiting for a first worker or for a result

_MOST_FATAL_ITEMS = 3  # items proved to kill workers, after which the rest of the suspects are not tried
_MOST_LOSSES_PER_THREAD = 4  # tasks lost with their workers, and none finished between them, before giving up


class DaskDispatcher:
    """The ``Dispatcher`` for a Dask client's workers.

    Without a ``watch``, it waits for workers for as long as it takes. No task is made longer than ``longest_task``
    seconds, unless one item is. ``expected_threads`` are on their way, or 0 if that is not known.
    """

    def __init__(
        self,
        client: Client,
        watch: WorkerWatch | None = None,
        longest_task: float = LONGEST_TASK,
        expected_threads: int = 0,
    ) -> None:
        self._client = client
        self._watch = watch or WarnWithoutWorkers()
        self._longest_task = longest_task
        self._expected_threads = expected_threads
        self._threads = 0
        self._counted_at = -math.inf
        self.meter = self._watch.meter

    @property
    def threads(self) -> int:
        """The workers' threads. Each time that they are counted afresh, the watch is told."""
        interval = _RECOUNT_INTERVAL if self._threads else _POLL_INTERVAL
        if time.monotonic() - self._counted_at > interval:
            self._threads = self._count_threads()
            self._counted_at = time.monotonic()
            self._watch.check(self._threads)
        return self._threads

    @property
    def planned_threads(self) -> int:
        """The threads that are expected, or else those that there are once a first worker has come."""
        if self._expected_threads:
            return self._expected_threads
        while not self.threads:
            time.sleep(_POLL_INTERVAL)
        return self.threads

    @cached_property
    def _channel(self) -> TaskChannel:
        return TaskChannel(self._client)

    def map(self, work: Work, items: Items, seats: int = 0) -> Results:
        suspects: list[int] = []
        yield from self._stream(work, items, range(len(items)), seats=seats or len(items), lost=suspects)
        # Dask blames every task on a worker that dies, and jobs also just expire. Run alone, only an item that
        # kills its worker is lost again.
        fatal: list[int] = []
        for place in sorted(suspects):
            if len(fatal) >= _MOST_FATAL_ITEMS:
                break
            yield from self._stream(work, items, range(place, place + 1), seats=1, lost=fatal)
        if fatal:
            raise WorkersKilled(fatal)

    def _stream(self, work: Work, items: Items, places: range, seats: int, lost: list[int]) -> Results:
        """The results of the items at these places. Those that died with their workers are added to ``lost``."""
        backlog = Backlog(places, self._longest_task)
        maker = TaskMaker(work, items, self._channel.topic)
        in_flight: dict[str, Task] = {}
        losses_in_a_row = 0
        try:
            while backlog or in_flight:
                threads = min(max(self.threads, 1), seats)
                most_in_flight = min(threads * backlog.tasks_per_thread, seats)
                tasks: list[Task] = []
                while backlog and len(in_flight) + len(tasks) < most_in_flight:
                    tasks.append(backlog.take(threads))
                keys = self._channel.submit([maker.pack(task) for task in tasks])
                in_flight.update(zip(keys, tasks, strict=True))

                for key, answer in self._channel.answers(timeout=_POLL_INTERVAL):
                    sent = in_flight.pop(key).places
                    if isinstance(answer, KilledWorker):
                        lost.extend(sent)
                        losses_in_a_row += 1
                        if losses_in_a_row > _MOST_LOSSES_PER_THREAD * threads:
                            raise WorkersKilled(lost)
                    elif done := self._accept(answer):
                        backlog.observe(done.item_seconds)
                        backlog.put_back(sent[done.count :])
                        losses_in_a_row = 0
                        yield sent[: done.count], done.result
                    else:
                        backlog.put_back(sent)
        finally:
            self._channel.release_all()

    def _accept(self, answer: Answer) -> Done | None:
        """None if the worker was unfit, and the watch has got rid of it."""
        worker, ending = answer
        try:
            done = read_ending(ending)
        except WorkerUnfit as error:
            self._watch.worker_is_unfit(worker, str(error))
            return None
        self._watch.worker_delivered(worker)
        self.meter.add(Usage(busy_seconds=done.seconds))
        return done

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
