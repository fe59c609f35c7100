"""Progress and notices on standard error: a live bar on a terminal, a line now and then in a log."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from slopedist.driver._wording import probability_text
from slopedist.study._estimators import ESTIMATORS

if TYPE_CHECKING:
    from slopedist.driver._summary import Summary

_log = logging.getLogger("slopedist")

_LOG_INTERVAL = 15.0  # seconds between lines of progress, where there is no terminal
_BAR_WIDTH = 20  # characters


@contextmanager
def progress_display() -> Iterator[Callable[["Summary"], None]]:
    """Gives the function that shows a run's progress. Meanwhile slopedist's log messages are printed too."""
    console = Console(stderr=True)
    display = _Display(console)
    handler = _ConsoleHandler(console)
    previous_level = _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        if console.is_terminal:
            display.bar.start()
        yield display.show
    finally:
        if console.is_terminal:
            display.bar.stop()
        _log.removeHandler(handler)
        _log.setLevel(previous_level)


class _ConsoleHandler(logging.Handler):
    """Prints log messages as they are, above the bar."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(record.getMessage(), markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Reading(NamedTuple):
    """How far a run had got at one moment."""

    time: float  # seconds, by the monotonic clock
    evaluations: int


class _Display:
    def __init__(self, console: Console) -> None:
        self._console = console
        self.bar = Progress(
            BarColumn(_BAR_WIDTH),
            TextColumn("{task.description}"),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
        self._task = self.bar.add_task("preparing", total=None)
        self._shown_at = 0.0
        self._baseline: _Reading | None = None  # from which the rate is measured
        self._has_first_result = False

    def show(self, summary: "Summary") -> None:
        now = _Reading(time.monotonic(), summary.evaluations)
        baseline = self._update_baseline(now)
        is_due = self._console.is_terminal or now.time - self._shown_at >= _LOG_INTERVAL
        if not now.evaluations or not is_due:
            return
        self._shown_at = now.time
        total = summary.samples if ESTIMATORS[summary.method].is_direct else None  # an adaptive method has none
        text = _progress_text(summary, total)
        if total is not None and total > now.evaluations > baseline.evaluations:
            text += f"  {_time_left(baseline, now, total)} left"
        if self._console.is_terminal:
            self.bar.update(self._task, completed=now.evaluations, total=total, description=text)
        else:
            _log.info(text)

    def _update_baseline(self, now: _Reading) -> _Reading:
        """The rate is measured from a run's first result on, since that one waited for the workers."""
        if self._baseline is None or now.evaluations < self._baseline.evaluations:  # a new run, as in a sweep
            self._baseline = now
            self._has_first_result = False
        elif not self._has_first_result and now.evaluations > self._baseline.evaluations:
            self._baseline = now
            self._has_first_result = True
        return self._baseline


def _progress_text(summary: "Summary", total: int | None) -> str:
    count = f"{summary.evaluations:,}"
    text = f"{count} evaluations" if total is None else f"{count}/{total:,}"
    if not math.isnan(summary.pf):
        text += f"  Pf {probability_text(summary.pf, summary.pf_interval)}"
    if summary.unsolved:
        text += f"  {summary.unsolved:,} unsolved"
    return text


def _time_left(baseline: _Reading, now: _Reading, total: int) -> timedelta:
    remaining = total - now.evaluations
    seconds = remaining * (now.time - baseline.time) / (now.evaluations - baseline.evaluations)
    return timedelta(seconds=round(seconds))
