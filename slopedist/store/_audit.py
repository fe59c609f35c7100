"""A run's audit, in the folder ``audit`` of its store: the result, and a small store for each check."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist._json import strict_json
from slopedist.store._files import replace_file
from slopedist.store._lock import DriverLock
from slopedist.store._metadata import NODE_FILE, encode_node, group_node, read_node

_FOLDER = "audit"


def check_path(store: Path, name: str) -> Path:
    """That of one check's store."""
    return store / _FOLDER / f"{name}.zarr"


@contextmanager
def locked_audit(store: Path) -> Iterator[None]:
    """Start the folder if there is none. The run's own lock is held, so that it stays as it is meanwhile."""
    lock = DriverLock(store)
    try:
        if not (store / _FOLDER / NODE_FILE).exists():
            _start(store)
        yield
    finally:
        lock.release()


def _start(store: Path) -> None:
    try:
        (store / _FOLDER).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(store)) from None
    write_audit(store, {})


def write_audit(store: Path, figures: Mapping[str, Any]) -> None:
    replace_file(store / _FOLDER / NODE_FILE, encode_node(group_node({"audit": strict_json(figures)})))


def read_audit(store: Path) -> dict[str, Any]:
    """Empty if there is none."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return dict(json.loads(read_node(store / _FOLDER)["attributes"]["audit"]))
    return {}
