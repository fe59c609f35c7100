"""What a Dask task is made of, and how its answer is read.

A task answers with its worker's name, and either its pickled ending or a text that says why that worker is unfit. It
is a text, and not an exception of ours, since the worker may have no slopedist to raise one from.
"""

import pickle
from collections.abc import Callable
from functools import partial

import cloudpickle

from slopedist._errors import InputError, RunError
from slopedist._version import __version__, source_digest
from slopedist.cluster._dispatch import Done, Items, Work, WorkerUnfit, run_task

Answer = tuple[str, bytes | str]

# The scheduler keeps the last thousand events of a topic, so only small answers travel as events.
_LARGEST_EVENT = 2**15  # bytes


def pack_work(work: Work, items: Items) -> bytes:
    """A task's work as bytes, which the worker unpickles only once it has checked its version of slopedist."""
    return cloudpickle.dumps(partial(_run_and_pickle, work, items))


def task_function(topic: str) -> Callable[[bytes], Answer]:
    """The function that Dask calls with the packed work.

    It also tells the ``topic`` that it has ended, with its answer if that is small. Fetching an answer costs the
    scheduler a connection to its worker, and this uses the one that is open.
    """
    own_version = f"{__version__} ({source_digest()})"
    largest_event = _LARGEST_EVENT

    # A nested function travels by value, so it runs even where slopedist is missing or different.
    def slopedist_task(work: bytes) -> "Answer":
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
                ending = pickle.loads(work)()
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


def _run_and_pickle(work: Work, items: Items) -> bytes | str:
    try:
        return cloudpickle.dumps(run_task(work, items))
    except WorkerUnfit as error:
        return str(error)
    except (RunError, InputError) as error:
        return pickle.dumps(RunError(str(error)))
