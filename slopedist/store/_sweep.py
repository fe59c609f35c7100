"""A sweep's store: a small dataset of results, with each run's own store under ``runs``."""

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
from slopedist.store._metadata import NODE_FILE, Node, array_node, encode_node, group_node, read_node
from slopedist.store._schema import FIRST_FORMAT, SWEEP_SOURCE

RUNS = "runs"

SweepVariable = tuple[tuple[str, ...], Array, dict[str, Any]]
"""A variable's dimensions, values and attributes, as xarray takes them."""


def sweep_attributes(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The attributes of the sweep at this path. Empty if the path holds anything else, or nothing."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        attrs = read_node(Path(path).expanduser())["attributes"]
        if attrs["source"] == SWEEP_SOURCE:
            return dict(attrs)
    return {}


def is_sweep(path: str | os.PathLike[str]) -> bool:
    return bool(sweep_attributes(path))


@contextmanager
def locked_sweep(path: Path, attrs: Mapping[str, Any]) -> Iterator[None]:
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


def write_sweep(path: Path, attrs: Mapping[str, Any], variables: Mapping[str, SweepVariable]) -> None:
    """Write the whole dataset, in place of any that was there. The stores of the runs are left alone."""
    nodes = {}
    for name, variable in variables.items():
        nodes[name] = _write_variable(path / name, variable)
    identity = {"source": SWEEP_SOURCE, "format_version": FIRST_FORMAT}
    _write_node(path, group_node(identity | dict(attrs), nodes))
    (path / RUNS).mkdir(exist_ok=True)
    _write_node(path / RUNS, group_node({}))


def _write_variable(folder: Path, variable: SweepVariable) -> Node:
    """Write a variable as one chunk, and return its node."""
    dimensions, values, attrs = variable
    folder.mkdir(exist_ok=True)
    is_text = values.dtype.kind == "U"
    dtype = "uint8" if is_text else values.dtype.name  # for text, a stand-in until the chunk has been named
    node = array_node(dtype, shape=values.shape, chunk_shape=values.shape, dimensions=dimensions, attrs=attrs)
    array = ChunkedArray(folder, node)
    if is_text:
        replace_file(array.path(0), [_vlen_utf8(values)])
        node |= {"data_type": "string", "fill_value": "", "codecs": [{"name": "vlen-utf8", "configuration": {}}]}
    else:
        replace_file(array.path(0), array.encode(values))
    _write_node(folder, node)
    return node


def _write_node(folder: Path, node: Node) -> None:
    replace_file(folder / NODE_FILE, encode_node(node))


def _vlen_utf8(texts: Array) -> bytes:
    """Zarr's encoding of strings: their number, and then the length and the bytes of each."""
    parts = [np.uint32(texts.size).tobytes()]
    for text in texts.flat:
        encoded = text.encode()
        parts.append(np.uint32(len(encoded)).tobytes() + encoded)
    return b"".join(parts)
