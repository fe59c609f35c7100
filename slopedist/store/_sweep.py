"""A sweep's store: a small dataset of results, with each run's own store under ``runs``."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.store._chunks import ChunkedArray
from slopedist.store._files import replace_file
from slopedist.store._lock import DriverLock
from slopedist.store._metadata import array_node, group_node
from slopedist.store._schema import FORMAT_VERSION, SWEEP

RUNS = "runs"


def sweep_attributes(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Empty unless the path holds a sweep."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        attrs = json.loads((Path(path).expanduser() / "zarr.json").read_bytes())["attributes"]
        return dict(attrs) if attrs["source"] == SWEEP else {}
    return {}


def is_sweep(path: str | os.PathLike[str]) -> bool:
    return bool(sweep_attributes(path))


@contextmanager
def held(path: Path, attrs: Mapping[str, Any]) -> Iterator[None]:
    """Start the sweep's store if there is none, and hold its lock."""
    if not is_sweep(path):
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be created: {error.strerror}", file=str(path)) from None
        write_sweep(path, attrs, {})
    lock = DriverLock(path)
    try:
        yield
    finally:
        lock.release()


def write_sweep(
    path: Path, attrs: Mapping[str, Any], variables: Mapping[str, tuple[tuple[str, ...], Array, dict]]
) -> None:
    """Each variable is its dimensions, values and attributes."""
    nodes = {}
    for name, (dimensions, values, own) in variables.items():
        (path / name).mkdir(exist_ok=True)
        is_text = values.dtype.kind == "U"
        node = nodes[name] = array_node(
            "uint8" if is_text else values.dtype.name, values.shape, values.shape, 0, dimensions, own
        )
        if is_text:
            texts = [text.encode() for text in values.flat]
            parts = [np.uint32(len(texts)).tobytes(), *(np.uint32(len(text)).tobytes() + text for text in texts)]
            replace_file(ChunkedArray(path / name, node).path(0), *parts)
            node |= {"data_type": "string", "fill_value": "", "codecs": [{"name": "vlen-utf8", "configuration": {}}]}
        else:
            ChunkedArray(path / name, node).write(0, values)
        replace_file(path / name / "zarr.json", json.dumps(node).encode())
    own = {"source": SWEEP, "format_version": FORMAT_VERSION}
    replace_file(path / "zarr.json", json.dumps(group_node(own | dict(attrs), nodes)).encode(), durable=True)
    (path / RUNS).mkdir(exist_ok=True)
    replace_file(path / RUNS / "zarr.json", json.dumps(group_node({})).encode())
