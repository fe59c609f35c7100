"""What a Dask task is made of, and how its answer is read.

A task answers with its worker's name, and either its pickled ending or a text that says why that worker is unfit. It
is a text, and not an exception of ours, since the worker may have no slopedist to raise one from.
"""

import operator
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle

from slopedist._errors import InputError, RunError
from slopedist._version import __version__, source_digest
from slopedist.cluster._dispatch import Done, Items, Work, WorkerUnfit, run_task
from slopedist.cluster._task_size import Task

Answer = tuple[str, bytes | str]

# The scheduler keeps the last thousand events of a topic, so only small answers travel as events.
_LARGEST_EVENT = 2**15  # bytes


class TaskMaker:
    """Makes the tasks that do one ``work`` on ``items``. A task is bytes, which Dask runs by ``pickle.loads``.

    Given a function of ours, the scheduler would pickle that again for every task, at a fifth of all its cost. This
    way it passes on only bytes, and what the tasks share is pickled once.
    """

    def __init__(self, work: Work, items: Items, topic: str) -> None:
        self._items = items
        self._function = _Call(pickle.loads, cloudpickle.dumps(_task_function(topic)))
        self._work = cloudpickle.dumps(partial(_run_and_pickle, work))

    def pack(self, task: Task) -> bytes:
        arguments = (self._items[task.places.start : task.places.stop], task.most_seconds)
        return pickle.dumps(_Call(operator.call, self._function, self._work, cloudpickle.dumps(arguments)))


class _Call:
    """Unpickling this calls the function, and gives its result."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function = function
        self._arguments = arguments

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self._function, self._arguments


def _task_function(topic: str) -> Callable[[bytes, bytes], Answer]:
    """The function that checks a worker's slopedist, and only then unpickles the work and its arguments.

    It also tells the ``topic`` that it has ended, with its answer if that is small. Fetching an answer costs the
    scheduler a connection to its worker, and this uses the one that is open.
    """
    own_version = f"{__version__} ({source_digest()})"
    largest_event = _LARGEST_EVENT

    # A nested function travels by value, so it runs even where slopedist is missing or different.
    def slopedist_task(work: bytes, arguments: bytes) -> "Answer":
        import pickle
        import socket

        from distributed import get_worker

        try:
            import slopedist
            from slopedist._version import source_digest

            version = f"{slopedist.__version__} ({source_digest()})"
        except ImportError as error:
            ending: bytes | str = f"a worker on {socket.gethostname()} cannot import slopedist: {error}"
        else:
            if version == own_version:
                ending = pickle.loads(work)(*pickle.loads(arguments))
            else:
                ending = (
                    f"a worker on {socket.gethostname()} has another version of slopedist: {version}, "
                    f"where the driver has {own_version}"
                )
        worker = get_worker()
        answer = (str(worker.name), ending)
        worker.log_event(topic, (worker.get_current_task(), answer if len(ending) <= largest_event else None))
        return answer

    return slopedist_task


def read_ending(ending: bytes | str) -> Done:
    """Raises WorkerUnfit, or the RunError that ended the task."""
    if isinstance(ending, str):
        raise WorkerUnfit(ending)
    done: Done | RunError = pickle.loads(ending)
    if isinstance(done, RunError):
        raise done
    return done


def _run_and_pickle(work: Work, items: Items, most_seconds: float) -> bytes | str:
    try:
        return cloudpickle.dumps(run_task(work, items, most_seconds))
    except WorkerUnfit as error:
        return str(error)
    except (RunError, InputError) as error:
        return pickle.dumps(RunError(str(error)))
