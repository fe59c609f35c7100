"""Run as a script: ``python _watchdog.py SECONDS PROGRAM [ARGUMENT...]``, in a scratch folder.

It runs the program, and ends it and all its descendants when it exits, when the time is up, or when
standard input closes, which means that the worker has gone. It prints what went wrong, if anything.
"""

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

_SET_CHILD_SUBREAPER = 36  # an option of Linux's prctl

# The pause between looks at the program grows with its time, so that a quick one is not kept waiting.
_SHORTEST_PAUSE = 0.005  # seconds
_LONGEST_PAUSE = 0.2  # seconds
_PAUSES_IN_ELAPSED = 50  # a pause grows by the time so far over this

# Descendants may start others while they are being ended, so they are looked for again.
_MOST_KILL_ROUNDS = 100
_KILL_WAIT = 0.1  # seconds in each round


def _run(seconds: float, command: list[str]) -> str:
    """What went wrong, if anything."""
    _adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the program is ended then too
    with open("solver.log", "wb") as log:
        try:
            child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0)
        except OSError as error:
            return f"{command[0]} could not be started: {error.strerror}"
    began = time.monotonic()
    worker_has_gone = False
    try:
        while child.poll() is None and not worker_has_gone:
            elapsed = time.monotonic() - began
            if elapsed > seconds:
                return f"the solver passed its time limit of {seconds:g} s"
            pause = min(_SHORTEST_PAUSE + elapsed / _PAUSES_IN_ELAPSED, _LONGEST_PAUSE)
            worker_has_gone = _input_closes_within(pause)
        return f"the solver ended with status {child.returncode}" if child.returncode else ""
    finally:
        _kill_descendants(child.pid)
        if worker_has_gone:  # nobody else is left to remove the scratch folder
            shutil.rmtree(os.getcwd(), ignore_errors=True)


def _adopt_orphans() -> None:
    """On Linux, descendants that detach then come back to this process."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _input_closes_within(seconds: float) -> bool:
    """Nothing is ever written to it, so it is ready to be read only once it has closed."""
    readable, _, _ = select.select([sys.stdin], [], [], seconds)
    return bool(readable)


def _kill_descendants(process_group: int) -> None:
    """End the program's process group, and then any descendants that have left it."""
    with suppress(OSError):
        os.killpg(process_group, signal.SIGKILL)
    for _ in range(_MOST_KILL_ROUNDS):
        descendants = psutil.Process().children(recursive=True)
        if not descendants:
            return
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        psutil.wait_procs(descendants, _KILL_WAIT)


if __name__ == "__main__":
    sys.stdout.write(_run(float(sys.argv[1]), sys.argv[2:]))
