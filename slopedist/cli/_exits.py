"""Turning every way that a command can end into one message and an exit status."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import FrameType
from typing import NamedTuple

import typer

from slopedist._errors import InputError, RunError

# Exit statuses
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C


class _Ending(NamedTuple):
    message: str
    status: int


@contextmanager
def plain_exits(resumable_store: Path | None = None) -> Iterator[Callable[[str], None]]:
    """Wraps a command, and gives the function that prints its result. Any other output goes to standard error.

    If the command stops early and ``resumable_store`` exists, the message says how to go on.
    """
    stdout = sys.stdout
    interrupt = _InterruptOnce()
    previous_handlers = {number: signal.signal(number, interrupt) for number in _stop_signals()}
    try:
        with redirect_stdout(sys.stderr):
            yield lambda text: typer.echo(text, stdout)
        return
    except (Exception, KeyboardInterrupt) as error:
        advice = _how_to_resume(resumable_store)
        if interrupt.was_signalled or isinstance(error, KeyboardInterrupt):
            ending = _Ending(f"Interrupted. {advice or 'Run the same command again to start over.'}", _INTERRUPTED)
        elif isinstance(error, InputError):
            ending = _Ending(f"error: {error}", _BAD_INPUT)
        elif os.environ.get("SLOPEDIST_TRACEBACK"):
            raise
        else:
            ending = _Ending(_failure_message(error, advice), _FAILED)
    finally:
        if not interrupt.was_signalled:  # after one signal, further ones stay harmless until the process ends
            for number, handler in previous_handlers.items():
                signal.signal(number, handler)
    typer.echo(ending.message, err=True)
    raise typer.Exit(ending.status)


class _InterruptOnce:
    """A signal handler that raises KeyboardInterrupt only once: a second signal must not cut the clean-up short."""

    def __init__(self) -> None:
        self.was_signalled = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not self.was_signalled:
            self.was_signalled = True
            raise KeyboardInterrupt


def _stop_signals() -> list[signal.Signals]:
    """Ctrl-C, and the other requests to stop unless they are being ignored, as under nohup."""
    others = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, *others]


def _how_to_resume(store: Path | None) -> str:
    """Empty if there is nothing to resume."""
    if store and (store / "zarr.json").exists():
        return f"Finished samples are kept in {store}; run the same command again to resume."
    return ""


def _failure_message(error: Exception, advice: str) -> str:
    if not isinstance(error, RunError | OSError):
        return f"error: {type(error).__name__}: {error} (set SLOPEDIST_TRACEBACK=1 to see where)"
    if advice:
        return f"error: {error}\n{advice}"
    return f"error: {error}"
