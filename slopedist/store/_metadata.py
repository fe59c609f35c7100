"""The zarr.json documents of arrays and groups, in Zarr format 3. Zarr calls both of them nodes."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slopedist.store._files import Content, read_file
from slopedist.store._schema import Variable, variable_attributes

Node = dict[str, Any]
"""The content of one zarr.json."""

NODE_FILE = "zarr.json"


def variable_node(name: str, variable: Variable, units: str, shape: Sequence[int], chunk_rows: int) -> Node:
    """The node of a variable of this shape, whose chunks divide its first axis only."""
    return array_node(
        variable.dtype,
        shape=shape,
        chunk_shape=[chunk_rows, *shape[1:]],
        dimensions=(*variable.dimensions, "y", "x")[: len(shape)],
        fill=variable.fill,
        attrs=variable_attributes(name, variable, units),
    )


def array_node(
    dtype: str,
    *,
    shape: Sequence[int],
    chunk_shape: Sequence[int],
    dimensions: Sequence[str],
    fill: float = 0,
    attrs: Mapping[str, Any] | None = None,
) -> Node:
    """The node of an array whose chunks are plain bytes with a CRC32C checksum."""
    return {
        "zarr_format": 3,
        "node_type": "array",
        "data_type": dtype,
        "shape": list(shape),
        "chunk_grid": _chunk_grid(chunk_shape),
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if np.isnan(fill) else fill,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
        "dimension_names": list(dimensions),
        "attributes": dict(attrs or {}),
    }


def with_length(node: Node, length: int) -> Node:
    """An array's node with another length of its first axis."""
    return node | {"shape": [length, *node["shape"][1:]]}


def with_chunk_rows(node: Node, rows: int) -> Node:
    """An array's node with another length of its chunks."""
    chunk_shape = node["chunk_grid"]["configuration"]["chunk_shape"]
    return node | {"chunk_grid": _chunk_grid([rows, *chunk_shape[1:]])}


def _chunk_grid(chunk_shape: Sequence[int]) -> dict[str, Any]:
    return {"name": "regular", "configuration": {"chunk_shape": [max(size, 1) for size in chunk_shape]}}


def group_node(attrs: Mapping[str, Any], members: Mapping[str, Node] | None = None) -> Node:
    """The node of a group. With ``members`` it is consolidated: readers need no other metadata."""
    node: Node = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
    if members is not None:
        node["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": dict(members)}
    return node


def read_node(folder: Path) -> Node:
    node: Node = json.loads(read_file(folder / NODE_FILE))
    return node


def encode_node(node: Node) -> Content:
    return [json.dumps(node).encode()]
