"""Turning every way that a command can end into one message and an exit status."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import typer

from slopedist._errors import InputError, RunError


@contextmanager
def plain_exits(resumes: Path | None = None) -> Iterator[Callable[[str], None]]:
    """Gives the function that prints a command's result. Any other output goes to standard error."""
    output, signalled = sys.stdout, False

    def interrupt(number: int, frame: Any) -> None:
        nonlocal signalled
        if not signalled:  # a second signal must not cut the clean-up short
            signalled = True
            raise KeyboardInterrupt

    stops = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, *stops)}
    try:
        with redirect_stdout(sys.stderr):
            yield lambda text: typer.echo(text, output)
        return
    except (Exception, KeyboardInterrupt) as error:
        kept = resumes and (resumes / "zarr.json").exists()
        go_on = f" Finished samples are kept in {resumes}; run the same command again to resume." if kept else ""
        if signalled or isinstance(error, KeyboardInterrupt):
            message, status = f"Interrupted.{go_on or ' Run the same command again to start over.'}", 130
        elif isinstance(error, InputError):
            message, status = f"error: {error}", 2
        elif os.environ.get("SLOPEDIST_TRACEBACK"):
            raise
        elif isinstance(error, RunError | OSError):
            message, status = f"error: {error}" + (f"\n{go_on.strip()}" if go_on else ""), 1
        else:
            message = f"error: {type(error).__name__}: {error} (set SLOPEDIST_TRACEBACK=1 to see where)"
            status = 1
    finally:
        for number, handler in handlers.items() if not signalled else ():
            signal.signal(number, handler)
    typer.echo(message, err=True)
    raise typer.Exit(status)
