"""Progress and notices on standard error: a live bar on a terminal, a line now and then in a log."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from slopedist._seams import Tally
from slopedist.cli._text import probability
from slopedist.cluster import _runner
from slopedist.reliability._monte_carlo import estimate

_LOG_EVERY = 15.0


class _Notices(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(record.getMessage(), markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def progress_display() -> Iterator[_runner.Progress]:
    console, log = Console(stderr=True), logging.getLogger("slopedist")
    bar = Progress(BarColumn(20), TextColumn("{task.description}"), console=console, transient=True,
                   disable=not console.is_terminal)  # fmt: skip
    task = bar.add_task("preparing", total=None)
    marks: list[tuple[float, int]] = []  # the rate leaves out the first result, which waited for the workers
    shown = 0.0

    def show(tally: Tally, size: int) -> None:
        nonlocal shown
        now = time.monotonic()
        if len(marks) < 2:
            marks.append((now, tally.count))
        if now - shown < (0.1 if console.is_terminal else _LOG_EVERY) or not tally.count:
            return
        shown, figures, (since, before) = now, estimate(tally, with_risk=False), marks[-1]
        text = f"{tally.count:,}/{size:,}  Pf {probability(figures['pf'], figures['pf_interval'])}"
        if tally.unsolved:
            text += f"  {tally.unsolved:,} unsolved"
        if size > tally.count > before:
            text += f"  {timedelta(seconds=round((size - tally.count) * (now - since) / (tally.count - before)))} left"
        if console.is_terminal:
            bar.update(task, completed=tally.count, total=size, description=text)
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
