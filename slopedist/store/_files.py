"""Writing a file whole or not at all: it is written under another name, and then renamed."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from slopedist._errors import RunError

PARTIAL = ".partial"
"""Ends the name of a file or a folder that is still being written."""


def replace_file(path: Path, *parts: bytes | memoryview, durable: bool = False) -> None:
    """Write these parts as one file. A ``durable`` file is flushed to the disk before it takes its name."""
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        with open(draft, "wb") as file:
            file.writelines(parts)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise RunError(f"{path} cannot be written: {error.strerror}") from None


def remove_partial_files(folder: Path) -> None:
    """Remove the unfinished files that killed writers left in a folder."""
    for name in os.listdir(folder):
        if name.endswith(PARTIAL):
            with suppress(OSError):
                (folder / name).unlink()
