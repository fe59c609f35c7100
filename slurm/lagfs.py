"""One NFS client's view of a folder, for tests. It needs fusepy and libfuse2.

    python lagfs.py BACKING MOUNT [SECONDS]

As in nfs(5), opening a file gives fresh data, but "no such file" is remembered. That lasts for SECONDS (30, like
acdirmin), or until this client lists the folder, or changes it and so learns that another client has. Locks stay on
this client, as with local_lock=all or Lustre's localflock.
"""

import errno
import os
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

from fuse import FUSE, FuseOSError, Operations

STAT_FIELDS = ("st_atime", "st_ctime", "st_gid", "st_mode", "st_mtime", "st_nlink", "st_size", "st_uid")
DEFAULT_LAG = 30.0  # seconds


class LaggingView(Operations):
    """FUSE calls these methods with paths from the mount's root, such as "/run.zarr/fs"."""

    def __init__(self, backing, lag):
        self._backing = backing
        self._lag = lag
        self._missing = defaultdict(dict)  # for each folder, when each name in it was found missing
        self._stamps = {}  # for each folder, its time of change after this client last changed it

    # What lags

    def getattr(self, path, handle=None):
        missing_at = self._missing[os.path.dirname(path)].get(path)
        if handle is None and missing_at is not None and time.monotonic() - missing_at < self._lag:
            raise FuseOSError(errno.ENOENT)
        try:
            status = os.lstat(self._backing + path) if handle is None else os.fstat(handle)
        except FileNotFoundError:
            self._note_missing(path)
            raise
        return {name: getattr(status, name) for name in STAT_FIELDS}

    def readdir(self, path, handle):
        self._missing.pop(path, None)
        return [".", "..", *os.listdir(self._backing + path)]

    def create(self, path, mode, details=None):
        with self._changing(path):
            return os.open(self._backing + path, os.O_RDWR | os.O_CREAT, mode)

    def mkdir(self, path, mode):
        with self._changing(path):
            os.mkdir(self._backing + path, mode)

    def rename(self, old, new):
        with self._changing(new):
            os.rename(self._backing + old, self._backing + new)

    def unlink(self, path):
        with self._changing(path):
            os.unlink(self._backing + path)
        self._note_missing(path)

    def rmdir(self, path):
        os.rmdir(self._backing + path)
        self._note_missing(path)

    def _note_missing(self, path):
        self._missing[os.path.dirname(path)][path] = time.monotonic()

    @contextmanager
    def _changing(self, path):
        """The server's answer to a change shows whether another client has changed the folder too."""
        folder = os.path.dirname(path)
        if self._stamps.get(folder) != os.stat(self._backing + folder).st_mtime_ns:
            self._missing.pop(folder, None)
        yield
        self._missing[folder].pop(path, None)
        self._stamps[folder] = os.stat(self._backing + folder).st_mtime_ns

    # What is passed straight on

    def open(self, path, flags):
        return os.open(self._backing + path, flags)

    def read(self, path, size, offset, handle):
        return os.pread(handle, size, offset)

    def write(self, path, data, offset, handle):
        return os.pwrite(handle, data, offset)

    def truncate(self, path, size, handle=None):
        os.truncate(self._backing + path if handle is None else handle, size)

    def release(self, path, handle):
        os.close(handle)

    def fsync(self, path, data_only, handle):
        os.fsync(handle)

    def chmod(self, path, mode):
        os.chmod(self._backing + path, mode)

    def utimens(self, path, times=None):
        os.utime(self._backing + path, times)

    def statfs(self, path):
        status = os.statvfs(self._backing)
        return {name: getattr(status, name) for name in dir(status) if name.startswith("f_") and name != "f_fsid"}


if __name__ == "__main__":
    backing, mount, *seconds = sys.argv[1:]
    view = LaggingView(os.path.abspath(backing), lag=float(seconds[0]) if seconds else DEFAULT_LAG)
    FUSE(view, mount, nothreads=True, entry_timeout=0, attr_timeout=0, big_writes=True)
