"""Opening a store for output, and writing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from slopedist._errors import InputError, RunError
from slopedist.driver._summary import summarize_store
from slopedist.store._store import Store
from slopedist.store._sweep import is_sweep


def open_checked(run: "xr.Dataset | str | os.PathLike[str]") -> xr.Dataset:
    """A run or a sweep. A run's files are checked first, since xarray reads a lost chunk as NaN."""
    if isinstance(run, xr.Dataset):
        return run
    if not is_sweep(run):
        damage = summarize_store(Store.open(run)).damage
        if damage:
            raise RunError(damage)
    return xr.open_zarr(Path(run).expanduser().resolve())  # type: ignore[no-any-return]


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
