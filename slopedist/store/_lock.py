"""One driver to a store.

On one host the kernel's file lock decides, and it ends with its process. Shared file systems may not pass locks
between nodes, so the holder also writes a heartbeat. A driver elsewhere watches whether that changes: two hosts'
clocks are never compared. A holder that was only silent has by then lost its folder of drafts, and can write no more.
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

import psutil

from slopedist._errors import InputError
from slopedist.store._drafts import Drafts
from slopedist.store._files import exists_now, read_file
from slopedist.store._schema import MARKER

_HEARTBEAT_INTERVAL = 1.0  # seconds
_HEARTBEAT_TIMEOUT = 10.0  # seconds without a heartbeat after which another driver takes the store
_GLANCE_TIMEOUT = 5.0  # seconds without a heartbeat after which a run is reported as stopped
_WATCH_INTERVAL = 0.1  # seconds between looks at the heartbeat
_HEARTBEAT_BYTES = 400  # each heartbeat is padded to this length, so that it overwrites all of the one before


class _Heartbeat(NamedTuple):
    """What the lock's holder writes into the lock file, as JSON."""

    host: str
    pid: int
    time: float  # by the holder's clock; to another host it only shows that the heartbeat has changed


class DriverLock:
    """Holds a store from its construction until ``release``. Raises InputError if another driver holds it."""

    def __init__(self, store: Path) -> None:
        self.drafts = Drafts(store)
        self._descriptor = -1
        try:
            self._acquire(store)
        except BaseException as error:
            if self._descriptor >= 0:
                os.close(self._descriptor)
            if isinstance(error, OSError):
                raise InputError(f"cannot be written: {error.strerror}", file=str(store)) from None
            raise
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._write_heartbeats, daemon=True)
        self._thread.start()

    def release(self) -> None:
        """Empty the lock file, so that the next driver need not wait, and give up the file lock."""
        self._released.set()
        self._thread.join()
        if self.drafts.is_open:  # or else the heartbeat is another driver's
            self.drafts.close()
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _acquire(self, store: Path) -> None:
        file = _lock_file(store)
        if not exists_now(file):
            file.parent.mkdir(exist_ok=True)
        self._descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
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
            is_taken = not is_surely_dead and _beats_again(store, last, _HEARTBEAT_TIMEOUT)
        if is_taken:
            holder = f" (process {last.pid} on {last.host})" if last else ""
            raise InputError(f"another driver is running on this store{holder}", file=str(store))
        self._write_heartbeat()
        self.drafts.open()

    def _write_heartbeats(self) -> None:
        while not self._released.wait(_HEARTBEAT_INTERVAL):
            if self.drafts.is_open:
                self._write_heartbeat()

    def _write_heartbeat(self) -> None:
        heartbeat = _Heartbeat(host=socket.gethostname(), pid=os.getpid(), time=time.time())
        text = json.dumps(heartbeat._asdict()).ljust(_HEARTBEAT_BYTES)
        with suppress(OSError):
            os.pwrite(self._descriptor, text.encode(), 0)
            os.fsync(self._descriptor)


def has_heartbeat(store: Path) -> bool:
    """Whether a driver has the store, or died with it."""
    return _last_heartbeat(store) is not None


def is_driven(store: Path) -> bool:
    """Whether a driver is at work on the store. It may watch for a few seconds, and does not take the lock."""
    last = _last_heartbeat(store)
    if last is None:
        return False
    if last.host == socket.gethostname():
        return _is_alive(last)
    return _beats_again(store, last, _GLANCE_TIMEOUT)


def _is_alive(last: _Heartbeat) -> bool:
    """Whether the process of this host that wrote a heartbeat still runs. A later one may have been given its id."""
    try:
        process = psutil.Process(last.pid)
        return process.status() != psutil.STATUS_ZOMBIE and process.create_time() < last.time + _HEARTBEAT_INTERVAL
    except psutil.Error:
        return False


def _lock_file(store: Path) -> Path:
    return store / MARKER / "driver.lock"  # inside an array, where Zarr does not look for members


def _last_heartbeat(store: Path) -> _Heartbeat | None:
    """None after a driver has left in good order."""
    try:
        record = json.loads(read_file(_lock_file(store)))
        return _Heartbeat(host=str(record["host"]), pid=int(record["pid"]), time=float(record["time"]))
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _beats_again(store: Path, last: _Heartbeat, timeout: float) -> bool:
    """Wait for a newer heartbeat."""
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        time.sleep(_WATCH_INTERVAL)
        if _last_heartbeat(store) not in (last, None):
            return True
    return False
