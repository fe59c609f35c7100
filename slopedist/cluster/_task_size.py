"""Cutting a list of items into tasks.

Each task costs the scheduler and the driver some milliseconds, so tasks are sized in seconds, by the measured time
of an item. Long tasks, though, leave threads idle at the end, and lose more when a job expires.
"""

from collections import deque
from math import ceil
from typing import NamedTuple

LONGEST_TASK = 60.0  # seconds of work, which is lost if its worker or the driver dies
_SHORTEST_TASK = 0.5  # seconds of work that a task aims at, however small the cluster
_TASK_RATE = 50  # tasks a second that the whole cluster should ask of the driver

# Towards the end tasks get smaller, so that the threads finish together.
_LAST_TASKS_PER_THREAD = 3  # what is left is cut into at least so many tasks for each thread,
_MOST_SHRINKAGE = 8  # but a task shrinks by no more than this factor

_MOST_OVERRUN = 2  # a task stops at this many times its planned length, and gives back the rest of its items

_NEWEST_WEIGHT = 0.3  # of the last task, in the moving average of an item's time
_LEAST_ITEM_SECONDS = 1e-6  # keeps a division finite
_SLOW_ITEM_SECONDS = 2.0  # from this on, no spare task is queued behind a running one


class Task(NamedTuple):
    places: range  # of its items in the list
    most_seconds: float  # after which it begins no more of them


class Backlog:
    """The places of the items that are in no task just now. It is true while there are any.

    No task is planned to be longer than ``longest_task`` seconds, unless one item is.
    """

    def __init__(self, places: range, longest_task: float = LONGEST_TASK) -> None:
        self._stretches = deque([places] if places else [])
        self._count = len(places)
        self._longest_task = longest_task
        self._item_seconds: float | None = None  # unknown until a task has come back

    def __bool__(self) -> bool:
        return bool(self._count)

    def take(self, threads: int) -> Task:
        """The next task, for a cluster of so many threads."""
        task_seconds = min(max(_SHORTEST_TASK, threads / _TASK_RATE), self._longest_task)
        stretch = self._stretches.popleft()
        size = self._items_in_task(task_seconds, threads)
        self._count -= len(stretch)
        self.put_back(stretch[size:])
        return Task(places=stretch[:size], most_seconds=_MOST_OVERRUN * task_seconds)

    def put_back(self, places: range) -> None:
        """These go first."""
        if places:
            self._stretches.appendleft(places)
            self._count += len(places)

    def observe(self, item_seconds: float) -> None:
        """Take in the time that a finished task measured. One far below the estimate replaces it at once."""
        if self._item_seconds is None or item_seconds < self._item_seconds / 2:
            self._item_seconds = item_seconds
        else:
            self._item_seconds = (1 - _NEWEST_WEIGHT) * self._item_seconds + _NEWEST_WEIGHT * item_seconds

    @property
    def tasks_per_thread(self) -> int:
        """How many to have in flight. A spare task hides the round trip, but behind a slow one it would only wait."""
        is_quick = self._item_seconds is not None and self._item_seconds < _SLOW_ITEM_SECONDS
        return 2 if is_quick else 1

    def _items_in_task(self, task_seconds: float, threads: int) -> int:
        if self._item_seconds is None:
            return 1
        usual = int(task_seconds / max(self._item_seconds, _LEAST_ITEM_SECONDS))
        share_of_rest = ceil(self._count / (_LAST_TASKS_PER_THREAD * threads))
        fewest = max(usual // _MOST_SHRINKAGE, 1)
        return max(min(usual, share_of_rest), fewest)
