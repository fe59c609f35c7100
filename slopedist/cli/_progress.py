"""Progress and notices on standard error: a live bar on a terminal, a line now and then in a log."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from slopedist.driver._wording import probability
from slopedist.study._estimators import ESTIMATORS

if TYPE_CHECKING:
    from slopedist.driver._summary import Summary

_LOG_EVERY = 15.0


class _Notices(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(record.getMessage(), markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def progress_display() -> Iterator[Callable[["Summary"], None]]:
    console, log = Console(stderr=True), logging.getLogger("slopedist")
    bar = Progress(BarColumn(20), TextColumn("{task.description}"), console=console, transient=True,
                   disable=not console.is_terminal)  # fmt: skip
    task = bar.add_task("preparing", total=None)
    marks: list[tuple[float, int]] = []  # the rate leaves out the first result, which waited for the workers
    shown = 0.0

    def show(summary: "Summary") -> None:
        nonlocal shown
        now, count, size, direct = (
            time.monotonic(),
            summary.evaluations,
            summary.samples,
            ESTIMATORS[summary.method].is_direct,
        )
        if marks and count < marks[-1][1]:  # the next run of a sweep
            marks.clear()
        if len(marks) < 2 and (not marks or count > marks[0][1]):
            marks.append((now, count))
        if not count or (not console.is_terminal and now - shown < _LOG_EVERY):
            return
        shown, (since, before) = now, marks[-1]
        text = f"{count:,}/{size:,}" if direct else f"{count:,} evaluations"
        if not math.isnan(summary.pf):
            text += f"  Pf {probability(summary.pf, summary.pf_interval)}"
        if summary.unsolved:
            text += f"  {summary.unsolved:,} unsolved"
        if direct and size > count > before:
            text += f"  {timedelta(seconds=round((size - count) * (now - since) / (count - before)))} left"
        if console.is_terminal:
            bar.update(task, completed=count, total=size if direct else None, description=text)
        else:
            log.info(text)

    handler, level = _Notices(console), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        if console.is_terminal:
            bar.start()
        yield show
    finally:
        if console.is_terminal:
            bar.stop()
        log.removeHandler(handler)
        log.setLevel(level)
