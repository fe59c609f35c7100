"""Files on a shared file system, whose nodes may lose power and may not see each other's changes at once."""

import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from slopedist._errors import RunError

PARTIAL = ".partial"
"""Ends the name of a file or a folder that is still being written."""

Content = Iterable[bytes | memoryview]
"""The bytes of one file, in parts."""


class CannotWrite(RunError):
    """The system refused a write, with this ``errno``."""

    def __init__(self, path: Path, errno: int | None) -> None:
        super().__init__(path, errno)
        self.path = path
        self.errno = errno

    def __str__(self) -> str:
        return f"{self.path} cannot be written: {os.strerror(self.errno or 0)}"


def exists_now(path: Path) -> bool:
    """Whether a file is there, even if another node has only just made it.

    An NFS client remembers for up to a minute that a name was missing. Listing the folder makes it ask again.
    """
    if os.path.exists(path):
        return True
    if path == path.parent or not exists_now(path.parent):
        return False
    with suppress(OSError), os.scandir(path.parent) as entries:
        next(entries, None)
    return os.path.exists(path)


def is_gone(path: Path) -> bool:
    """Whether a file is surely missing, and not just out of reach for the moment."""
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError) and not exists_now(path)
    return False


def read_file(path: Path) -> bytes:
    """A file's bytes, even if another node has only just made it."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        if not exists_now(path):
            raise
        return path.read_bytes()


def write_file(path: Path, content: Content, durable: bool) -> None:
    """Write a new file, or leave none. A ``durable`` one is on the disk when this returns."""
    try:
        with open(path, "wb") as file:
            file.writelines(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            path.unlink()
        raise


def replace_file(path: Path, content: Content) -> None:
    """Write a file whole or not at all: under another name, which is changed once the file is on the disk."""
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        write_file(draft, content, durable=True)
        os.replace(draft, path)
    except OSError as error:
        raise CannotWrite(path, error.errno) from None


def sync_folders(folders: Iterable[Path]) -> None:
    """Put these folders' lists of names on the disk, so that no later change can survive a power cut without them."""
    for folder in folders:
        with suppress(OSError):  # some file systems cannot sync a folder
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def remove_partial_files(folder: Path) -> None:
    """Remove the unfinished files that killed writers left in a folder."""
    for name in os.listdir(folder):
        if name.endswith(PARTIAL):
            with suppress(OSError):
                (folder / name).unlink()
