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

_SET_CHILD_SUBREAPER = 36


def _run(seconds: float, command: list[str]) -> str:
    with suppress(OSError, AttributeError):  # on Linux, descendants that detach come back to this process
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with open("solver.log", "wb") as log:
        try:
            child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0)
        except OSError as error:
            return f"{command[0]} could not be started: {error.strerror}"
    began, abandoned = time.monotonic(), False
    try:
        while child.poll() is None and not abandoned:
            if (elapsed := time.monotonic() - began) > seconds:
                return f"the solver passed its time limit of {seconds:g} s"
            abandoned = bool(select.select([sys.stdin], [], [], min(0.005 + elapsed / 50, 0.2))[0])
        return f"the solver ended with status {child.returncode}" if child.returncode else ""
    finally:
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
        for _ in range(100):
            if not (family := psutil.Process().children(recursive=True)):
                break
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            psutil.wait_procs(family, 0.1)
        if abandoned:
            shutil.rmtree(os.getcwd(), ignore_errors=True)


if __name__ == "__main__":
    sys.stdout.write(_run(float(sys.argv[1]), sys.argv[2:]))
