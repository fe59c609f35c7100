"""Stopping a script that runs its study again whenever it is imported.

A study may name a function in the very script that runs it. Importing that function runs the script's top level,
and without a main guard that starts the study again, and so on without end.
"""

import inspect
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from slopedist._errors import InputError

_REMEDY = 'put the lines that run it under `if __name__ == "__main__":`'


class _Reentry(BaseException):
    """Unwinds the imported script. It is no Exception, so that the script's own handlers let it pass."""


@dataclass(eq=False)
class _Import:
    module: str
    reentered: bool = False


_under_way: list[_Import] = []
_lock = threading.Lock()


@contextmanager
def importing_once(module: str, source: str) -> Iterator[None]:
    """Enclose the import of a module, and raise InputError if the module's own code asks for it again.

    Other threads may import it meanwhile. They differ in that none of the module's code is on their stack.
    """
    called_from_it = any(frame.f_globals.get("__name__") == module for frame in _stack())
    this = _Import(module)
    with _lock:
        earlier = [other for other in _under_way if other.module == module]
        if earlier and called_from_it:
            for other in earlier:
                other.reentered = True
            raise _Reentry
        _under_way.append(this)
    try:
        yield
    except BaseException:
        if not this.reentered:
            raise
    finally:
        with _lock:
            _under_way.remove(this)
    # The script may have caught even the _Reentry, and then ended well or failed in some other way.
    if this.reentered:
        sys.modules.pop(module, None)
        raise InputError(f"importing {source} runs the study again; {_REMEDY}")


def require_main_process() -> None:
    """Refuse to run a study while a new worker process imports the script that started it."""
    for frame in _stack():
        if frame.f_globals.get("__name__") == "__mp_main__" and frame.f_code.co_name == "<module>":
            raise InputError(f"each worker process runs the study again; {_REMEDY}", file=frame.f_code.co_filename)


def _stack() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame:
        yield frame
        frame = frame.f_back
