"""Where the runner sends its work: to a dispatcher, which is either this process or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from slopedist._errors import RunError


class WorkersKilled(RunError):
    """Some items ended their workers every time."""

    def __init__(self, items: Sequence[Any]) -> None:
        super().__init__(items)
        self.items = items


class Dispatcher(Protocol):
    """Applies a function to items, each on one thread of one worker."""

    @property
    def threads(self) -> int:
        """How many items can run at once just now."""
        ...

    @property
    def planned_threads(self) -> int:
        """How many can when all the workers have come."""
        ...

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        """Each item with its result, in the order in which they finish. Raises WorkersKilled.

        No more than ``seats`` items run at once; 0 sets no limit.
        """
        ...


Workers = Callable[[], AbstractContextManager[Dispatcher]]
"""Starts workers, which last as long as the context. It is called only if there is work to do."""


def in_process() -> AbstractContextManager[Dispatcher]:
    """The ``Workers`` that start nothing, and do the work in this process."""
    return nullcontext(_InProcess())


class _InProcess:
    threads = 1
    planned_threads = 1

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        return ((item, function(item)) for item in items)
