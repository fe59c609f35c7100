"""Where the runner sends its work."""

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
    @property
    def threads(self) -> int:
        """How many items can run at once just now."""
        ...

    @property
    def planned(self) -> int:
        """How many can when all the workers have come."""
        ...

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        """Each item with its result, in the order in which they finish. No more than ``seats`` run at once."""
        ...


Workers = Callable[[], AbstractContextManager[Dispatcher]]
"""Starts workers. It is called only if there is work to do."""


class _InProcess:
    threads = planned = 1

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], seats: int = 0) -> Iterator[tuple[Any, Any]]:
        return ((item, function(item)) for item in items)


def in_process() -> AbstractContextManager[Dispatcher]:
    return nullcontext(_InProcess())
