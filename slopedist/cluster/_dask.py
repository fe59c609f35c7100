"""Running items on a Dask client, in tasks sized by their measured cost and bounded in number."""

import asyncio
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from math import ceil
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker

from slopedist._errors import InputError, RunError
from slopedist._version import __version__, source_digest
from slopedist.cluster._dispatch import WorkersKilled
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._watches import Waiting

_SHORTEST = 0.5  # seconds of work in a task
_TASK_RATE = 50  # tasks a second that the whole cluster should ask of the driver
_MOST_CULPRITS = 3  # items proved to kill workers, after which the rest of the suspects are not tried


def _entry_point() -> Callable[[str, str, bytes], Any]:
    # A nested function travels by value, so it runs even where slopedist is missing or different.
    def slopedist_task(version: str, digest: str, work: bytes) -> Any:
        import pickle
        import socket

        try:
            import slopedist
            from slopedist._version import source_digest
        except ImportError as error:
            return f"a worker on {socket.gethostname()} cannot import slopedist: {error}"
        if (slopedist.__version__, source_digest()) != (version, digest):
            return (
                f"a worker on {socket.gethostname()} has another version of slopedist: {slopedist.__version__} "
                f"({source_digest()}), where the driver has {version} ({digest})"
            )
        return pickle.loads(work)()

    return slopedist_task


def _run_items(function: Callable[[Any], Any], items: Sequence[Any]) -> tuple[list[Any], float] | str:
    """The results and the typical seconds for one item; or, if the run cannot go on, why not."""
    results, seconds = [], []
    try:
        for item in items:
            began = time.perf_counter()
            results.append(function(item))
            seconds.append(time.perf_counter() - began)
    except (RunError, InputError) as error:
        return str(error)
    return results, sorted(seconds)[(len(seconds) - 1) // 2]  # the first may have built the model


class DaskDispatcher:
    """``watch`` is called about once a second with the number of threads, and may raise to end the run.
    No task is made longer than ``longest`` seconds, unless one item is. ``expected`` threads are on their way."""

    def __init__(
        self, client: Client, watch: Callable[[int], None] | None = None, longest: float = 60.0, expected: int = 0
    ) -> None:
        self._expected = expected
        self._client, self._watch, self._longest = client, watch or Waiting(), longest
        self._task = _entry_point()
        self._threads, self._looked = 0, -1e9

    @property
    def threads(self) -> int:
        if time.monotonic() - self._looked > (1.0 if self._threads else 0.2):
            try:
                if self._client.status != "running":
                    raise OSError("the connection is closed")
                self._threads = sum(self._client.nthreads().values())
            except OSError as error:
                raise RunError(f"the Dask scheduler is gone: {error}") from None
            self._looked = time.monotonic()
            self._watch(self._threads)
        return self._threads

    @property
    def planned(self) -> int:
        while not (self._expected or self.threads):
            time.sleep(0.2)
        return self._expected or self.threads

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        suspects: list[Any] = []
        yield from self._stream(function, items, suspects, seats or len(items))
        # Dask blames every task on a worker that dies, and jobs also just expire. Alone, only a
        # culprit fails again.
        culprits: list[Any] = []
        for item in sorted(suspects):
            if len(culprits) < _MOST_CULPRITS:
                yield from self._stream(function, [item], culprits, 1)
        if culprits:
            raise WorkersKilled(culprits)

    def _stream(
        self, function: Callable[[Any], Any], items: Sequence[Any], killed: list[Any], seats: int
    ) -> Iterator[tuple[Any, Any]]:
        arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        flying: dict[Future, Sequence[Any]] = {}
        sent, cost, deaths = 0, None, 0
        try:
            while sent < len(items) or flying:
                threads = min(max(self.threads, 1), seats)
                # A spare task hides the round trip, but behind a slow one it would only wait.
                room = min(threads * (2 if cost is not None and cost < 2 else 1), seats)
                while sent < len(items) and len(flying) < room:
                    batch = items[sent : sent + self._batch_size(cost, len(items) - sent, threads)]
                    flying[self._submit(function, batch, arrivals)] = batch
                    sent += len(batch)
                try:
                    future, answer = arrivals.get(timeout=0.2)
                except queue.Empty:
                    continue
                batch = flying.pop(future)
                future.release()
                if isinstance(answer, KilledWorker):
                    killed.extend(batch)
                    deaths += 1
                    if deaths > 4 * threads:  # and none has finished between them
                        raise WorkersKilled(killed)
                    continue
                results, seconds = _unwrap(answer)
                cost, deaths = seconds if cost is None or seconds < cost / 2 else 0.7 * cost + 0.3 * seconds, 0
                yield from zip(batch, results, strict=True)
        finally:
            for future in flying:
                future.release()

    def _batch_size(self, cost: float | None, left: int, threads: int) -> int:
        if cost is None:
            return 1
        seconds = min(max(_SHORTEST, threads / _TASK_RATE), self._longest)
        usual = int(seconds / max(cost, 1e-6))
        return max(min(usual, ceil(left / (3 * threads))), usual // 8, 1)  # smaller towards the end

    def _submit(self, function: Callable[[Any], Any], batch: Sequence[Any], arrivals: Any) -> Future:
        work = cloudpickle.dumps(partial(_run_items, function, batch))
        future = self._client.submit(self._task, __version__, source_digest(), work, pure=False)

        async def collect() -> None:
            try:
                arrivals.put((future, await future))
            except (Exception, asyncio.CancelledError) as error:
                arrivals.put((future, error))

        assert self._client.loop
        self._client.loop.add_callback(collect)
        return future


@contextmanager
def scheduler_workers(address: str) -> Iterator[DaskDispatcher]:
    """The workers of a scheduler that the user owns, which is left running."""
    with quiet_dask():
        try:
            client = Client(address, timeout=15, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"cannot use {address}: {error}", "--scheduler") from None
        except OSError:
            raise RunError(f"no Dask scheduler answers at {address}") from None
        with client:
            yield DaskDispatcher(client)


def _unwrap(answer: Any) -> tuple[list[Any], float]:
    if isinstance(answer, str):
        raise RunError(answer)
    if isinstance(answer, CancelledError | asyncio.CancelledError):
        raise RunError("the Dask scheduler is gone, or cancelled the work")
    if isinstance(answer, BaseException):
        raise answer
    return answer  # type: ignore[no-any-return]
