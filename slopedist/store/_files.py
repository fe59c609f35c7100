"""Writing a file whole or not at all."""

import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from slopedist._errors import RunError

PARTIAL = ".partial"


def replace_file(path: Path, *parts: Any, durable: bool = False) -> None:
    """Write a file whole or not at all."""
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
