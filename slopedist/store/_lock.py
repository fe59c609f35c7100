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
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.store._schema import MARKER

_HEARTBEAT_INTERVAL = 1.0  # seconds
_HEARTBEAT_TIMEOUT = 10.0  # seconds without a heartbeat after which the holder counts as dead
_MOST_CLOCK_SKEW = 600.0  # seconds by which two nodes' clocks are allowed to differ
_HEARTBEAT_BYTES = 400  # each heartbeat is padded to this length, so that it overwrites all of the one before


class _Heartbeat(NamedTuple):
    """What the lock's holder writes into the lock file, as JSON."""

    host: str
    pid: int
    time: float  # seconds since the epoch, by the holder's clock


class DriverLock:
    """Holds a store from its construction until ``release``. Raises InputError if another driver holds it."""

    def __init__(self, store: Path) -> None:
        file = _lock_file(store)
        try:
            file.parent.mkdir(exist_ok=True)
            self._descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=str(store)) from None
        try:
            self._acquire(store)
            self._write_heartbeat()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._write_heartbeats, daemon=True)
        self._thread.start()

    def release(self) -> None:
        """Empty the lock file, so that the next driver need not wait, and give up the file lock."""
        self._released.set()
        self._thread.join()
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _acquire(self, store: Path) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            has_file_lock = False
            is_taken = error.errno in (errno.EAGAIN, errno.EACCES)  # otherwise the file system has no locks
        else:
            has_file_lock = True
            is_taken = False

        last = _last_heartbeat(store)
        if last and not is_taken:
            is_surely_dead = has_file_lock and last.host == socket.gethostname()
            is_taken = not is_surely_dead and _beats_again(store, last)
        if is_taken:
            holder = f" (process {last.pid} on {last.host})" if last else ""
            raise InputError(f"another driver is running on this store{holder}", file=str(store))

    def _write_heartbeats(self) -> None:
        while not self._released.wait(_HEARTBEAT_INTERVAL):
            self._write_heartbeat()

    def _write_heartbeat(self) -> None:
        heartbeat = _Heartbeat(host=socket.gethostname(), pid=os.getpid(), time=time.time())
        text = json.dumps(heartbeat._asdict()).ljust(_HEARTBEAT_BYTES)
        with suppress(OSError):
            os.pwrite(self._descriptor, text.encode(), 0)
            os.fsync(self._descriptor)


def is_driven(store: Path) -> bool:
    """Whether a driver has written a heartbeat lately. It neither waits nor takes the lock."""
    last = _last_heartbeat(store)
    return last is not None and time.time() - last.time < _HEARTBEAT_TIMEOUT


def _lock_file(store: Path) -> Path:
    return store / MARKER / "driver.lock"  # inside an array, where Zarr does not look for members


def _last_heartbeat(store: Path) -> _Heartbeat | None:
    """None after a driver has left in good order."""
    try:
        record = json.loads(_lock_file(store).read_bytes())
        return _Heartbeat(host=str(record["host"]), pid=int(record["pid"]), time=float(record["time"]))
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _beats_again(store: Path, last: _Heartbeat) -> bool:
    """Wait for a newer heartbeat, unless the last is too old for any difference of clocks to explain."""
    may_be_recent = time.time() - last.time < _MOST_CLOCK_SKEW
    if not may_be_recent:
        return False
    deadline = time.monotonic() + _HEARTBEAT_TIMEOUT
    while time.monotonic() < deadline:
        time.sleep(_HEARTBEAT_INTERVAL / 4)
        if _last_heartbeat(store) not in (last, None):
            return True
    return False
