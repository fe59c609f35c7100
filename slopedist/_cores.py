"""The cores of this process, and sharing the preparation of a run among a few of them."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_FEW_CORES = 4

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usable_cores() -> int:
    """Dask knows a container's quota too. It is slow to import, so it is asked only if there are many."""
    if _allowed_cores() <= _FEW_CORES:
        return _allowed_cores()
    import dask.system

    return int(dask.system.CPU_COUNT)


def preparing_cores() -> int:
    """A few, but no more than OMP_NUM_THREADS. That is 1 on a worker, whose neighbours have the other cores."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(_allowed_cores(), _FEW_CORES, max(int(limit), 1) if limit.isdecimal() else _FEW_CORES)


def _allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """As ``map``, in threads, for a function that spends its time in kernels. Few results wait to be taken."""
    threads = min(preparing_cores(), len(items))
    if threads < 2:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        begun: deque[Future[_Result]] = deque()
        for item in items:
            begun.append(pool.submit(function, item))
            if len(begun) > threads:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
