"""What a Dask task is made of, and how its answer is read.

A task answers with its items' results and the typical seconds for one item, or with a text that says why the run
cannot go on. It is a text, and not an exception of ours, since the worker may have no slopedist to raise one from.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import partial
from statistics import median_low
from typing import Any

import cloudpickle

from slopedist._errors import InputError, RunError

Answer = tuple[list[Any], float] | str


def pack_work(function: Callable[[Any], Any], items: Sequence[Any]) -> bytes:
    """A task's work as bytes, which the worker unpickles only once it has checked its version of slopedist."""
    return cloudpickle.dumps(partial(_run_items, function, items))


def task_function() -> Callable[[str, str, bytes], Answer]:
    """The function that Dask calls, with the driver's version and source digest, and the packed work."""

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


def read_answer(answer: Answer | BaseException) -> tuple[list[Any], float]:
    """The results and the seconds for one item. Raises whatever the task gave in their place."""
    if isinstance(answer, str):
        raise RunError(answer)
    if isinstance(answer, CancelledError | asyncio.CancelledError):
        raise RunError("the Dask scheduler is gone, or cancelled the work")
    if isinstance(answer, BaseException):
        raise answer
    return answer


def _run_items(function: Callable[[Any], Any], items: Sequence[Any]) -> Answer:
    results = []
    seconds = []
    try:
        for item in items:
            began = time.perf_counter()
            results.append(function(item))
            seconds.append(time.perf_counter() - began)
    except (RunError, InputError) as error:
        return str(error)
    return results, median_low(seconds)  # not the mean, since the first item may have built the model
