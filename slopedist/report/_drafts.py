"""Writing a file whole, or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from slopedist._errors import InputError


@contextmanager
def draft_of(path: str | os.PathLike[str], suffixes: Sequence[str]) -> Iterator[Path]:
    """Give a hidden file to write, which then takes the place of ``path``. That must end in one of ``suffixes``."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the name must end in {' or '.join(suffixes)}", file=os.fspath(path))
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        draft.touch()
        yield draft
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", file=os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
