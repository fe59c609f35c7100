"""Sending tasks to a Dask cluster, and hearing their answers, at the least cost for each."""

import asyncio
import pickle
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from slopedist._errors import RunError
from slopedist.cluster._dask_task import Answer

_MOST_BYTES_AT_ONCE = 4 * 2**20  # of tasks in one submission; Dask warns of larger ones
_ERROR_INTERVAL = 0.5  # seconds between looks for tasks that ended without a word, as when their workers die


class TaskChannel:
    """Tasks are known by their keys. Each is answered once, and is then released."""

    def __init__(self, client: Client) -> None:
        self._client = client
        # The tasks report to this. A scheduler never forgets a topic, so one thread's runs share theirs.
        self.topic = f"slopedist-{client.id}-{threading.get_ident()}"
        self._futures: dict[str, Future] = {}
        self._fetched: set[str] = set()  # the keys whose answers have been asked for
        self._heard: SimpleQueue[tuple[str, Answer | BaseException | None]] = SimpleQueue()
        self._errors_sought_at = time.monotonic()
        client.subscribe_topic(self.topic, self._hear)

    def submit(self, tasks: Sequence[bytes]) -> list[str]:
        """Submit tasks, and return their keys. Dask takes many tasks at nearly the cost of one."""
        keys = []
        for group in _groups(tasks):
            group_keys = [f"slopedist-{uuid.uuid4().hex}" for _ in group]
            futures = self._client.map(pickle.loads, group, key=group_keys, pure=False)
            self._futures.update(zip(group_keys, futures, strict=True))
            keys += group_keys
        return keys

    def answers(self, timeout: float) -> Iterator[tuple[str, Answer | KilledWorker]]:
        """The answers that have come, after waiting so long for a first. Any other error of a task is raised."""
        self._seek_errors()
        for key, answer in self._take_heard(timeout):
            if key not in self._futures:
                continue  # it was answered already, and ran again since its worker was thought lost
            if answer is None:
                self._fetch(key)
                continue
            self._release(key)  # or Dask would run the task again if its worker died
            if isinstance(answer, CancelledError | asyncio.CancelledError):
                raise RunError("the Dask scheduler is gone, or cancelled the work")
            if isinstance(answer, BaseException) and not isinstance(answer, KilledWorker):
                raise answer
            yield key, answer

    def release_all(self) -> None:
        for key in list(self._futures):
            self._release(key)

    def _hear(self, event: tuple[float, Any]) -> None:
        """Called in the client's own thread."""
        _, (key, answer) = event
        self._heard.put((key, answer))

    def _take_heard(self, timeout: float) -> list[tuple[str, Answer | BaseException | None]]:
        heard = []
        with suppress(Empty):
            heard.append(self._heard.get(timeout=timeout))
            heard += [self._heard.get_nowait() for _ in range(self._heard.qsize())]
        return heard

    def _seek_errors(self) -> None:
        if time.monotonic() - self._errors_sought_at < _ERROR_INTERVAL:
            return
        for key, future in self._futures.items():
            if future.status in ("error", "cancelled"):
                self._fetch(key)
        self._errors_sought_at = time.monotonic()

    def _fetch(self, key: str) -> None:
        """Have the client's own thread get a task's answer, or its error."""
        if key in self._fetched:
            return
        self._fetched.add(key)
        future = self._futures[key]

        async def fetch() -> None:
            try:
                self._heard.put((key, await future))
            except (Exception, asyncio.CancelledError) as error:
                self._heard.put((key, error))

        assert self._client.loop
        self._client.loop.add_callback(fetch)

    def _release(self, key: str) -> None:
        self._futures.pop(key).release()
        self._fetched.discard(key)


def _groups(tasks: Sequence[bytes]) -> Iterator[list[bytes]]:
    group: list[bytes] = []
    size = 0
    for task in tasks:
        if group and size + len(task) > _MOST_BYTES_AT_ONCE:
            yield group
            group = []
            size = 0
        group.append(task)
        size += len(task)
    if group:
        yield group
