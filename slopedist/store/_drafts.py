"""The one way into a store: a driver's own folder of drafts.

The driver and its workers write every file there first, under a name that is never used again. Only the driver then
moves a draft to its place. So a worker that was given up on, and writes late, changes nothing.

A new driver takes away the folders of all earlier ones. So neither does a driver that was thought dead, and wakes.
"""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from slopedist._errors import RunError
from slopedist.store._files import PARTIAL, CannotWrite, Content, exists_now, write_file
from slopedist.store._schema import MARKER

_PREFIX = "drafts-"


class Drafts:
    """A folder of drafts in the store at ``store``. The driver opens it, and sends this object to its workers."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self.folder = store / MARKER / f"{_PREFIX}{uuid.uuid4().hex}"  # where Zarr does not look for members

    def open(self) -> None:
        """Make the folder, and then take away all others. Of two drivers that do so at once, at most one goes on."""
        self.folder.mkdir()
        for name in os.listdir(self.folder.parent):
            if name.startswith(_PREFIX) and name != self.folder.name:
                _take_away(self.folder.with_name(name))

    def close(self) -> None:
        _take_away(self.folder)

    @property
    def is_open(self) -> bool:
        return exists_now(self.folder)

    def write(self, content: Content, durable: bool = True) -> str:
        """Write a draft, and return its name."""
        name = uuid.uuid4().hex
        try:
            write_file(self.folder / name, content, durable)
        except OSError as error:
            raise self._failure(self._store, error) from None
        return name

    def publish(self, name: str, path: Path) -> None:
        """Move a draft to its place."""
        try:
            os.replace(self.folder / name, path)
        except OSError as error:
            raise self._failure(path, error) from None

    def replace(self, path: Path, content: Content, durable: bool = True) -> None:
        """Write a file of the store, whole or not at all."""
        self.publish(self.write(content, durable), path)

    def remove(self, path: Path) -> None:
        """Remove a file of the store, if it is there. This too goes through the folder, and fails without it."""
        if not exists_now(path):
            return
        removed = self.folder / uuid.uuid4().hex
        try:
            os.replace(path, removed)
            removed.unlink()
        except OSError as error:
            raise self._failure(path, error) from None

    def _failure(self, path: Path, error: OSError) -> RunError:
        if self.is_open:
            return CannotWrite(path, error.errno)
        return StoreLost(f"{self._store} was taken over by another driver, or is no longer there")


class StoreLost(RunError):
    """The folder of drafts is gone."""


def _take_away(folder: Path) -> None:
    """The folder is renamed first, which at one stroke stops every writer that still uses it."""
    renamed = folder.with_name(f"{_PREFIX}{uuid.uuid4().hex}{PARTIAL}")
    with suppress(OSError):
        os.replace(folder, renamed)
    shutil.rmtree(renamed, ignore_errors=True)
