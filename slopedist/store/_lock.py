"""One driver to a store.

On one host the kernel's file lock decides, and it ends with its process. Shared file systems may not
pass locks between nodes, so the holder also writes a heartbeat, and a driver elsewhere watches it.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist.store._schema import MARKER

_BEAT = 1.0
_SILENCE = 10.0  # seconds without a beat after which the holder counts as dead
_CLOCKS = 600.0  # by how much two nodes' clocks are allowed to differ


def _file(store: Path) -> Path:
    return store / MARKER / "driver.lock"  # inside an array, where Zarr does not look for members


def holder(store: Path) -> dict[str, Any]:
    """The last heartbeat: host, pid and time. Empty after a driver has left in good order."""
    try:
        record = json.loads(_file(store).read_bytes())
        return {"host": str(record["host"]), "pid": int(record["pid"]), "time": float(record["time"])}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def is_driven(store: Path) -> bool:
    return bool(time.time() - holder(store).get("time", 0) < _SILENCE)


class DriverLock:
    def __init__(self, store: Path) -> None:
        try:
            _file(store).parent.mkdir(exist_ok=True)
            self._descriptor = os.open(_file(store), os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=str(store)) from None
        try:
            self._claim(store)
            self._beat()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self._thread.start()

    def _claim(self, store: Path) -> None:
        busy, locks = False, True
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            busy, locks = error.errno in (errno.EAGAIN, errno.EACCES), False
        last = holder(store)
        if not busy and last and not (locks and last["host"] == socket.gethostname()):
            deadline = time.monotonic() + (_SILENCE if time.time() - last["time"] < _CLOCKS else 0)
            while not busy and time.monotonic() < deadline:
                time.sleep(_BEAT / 4)
                busy = holder(store) not in (last, {})
        if busy:
            who = f" (process {last['pid']} on {last['host']})" if last else ""
            raise InputError(f"another driver is running on this store{who}", file=str(store))

    def _beat(self) -> None:
        record = {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}
        with suppress(OSError):
            os.pwrite(self._descriptor, json.dumps(record).ljust(400).encode(), 0)
            os.fsync(self._descriptor)

    def _keep_beating(self) -> None:
        while not self._released.wait(_BEAT):
            self._beat()

    def release(self) -> None:
        self._released.set()
        self._thread.join()
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)
