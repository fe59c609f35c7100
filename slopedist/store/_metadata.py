"""The zarr.json documents of arrays and groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from slopedist.store._schema import Variable, attributes


def array_node(
    dtype: str, shape: Sequence[int], chunk: Sequence[int], fill: float = 0, dimensions: Sequence[str] | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> dict[str, Any]:  # fmt: skip
    """An array's zarr.json."""
    return {
        "zarr_format": 3,
        "node_type": "array",
        "data_type": dtype,
        "shape": list(shape),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(size, 1) for size in chunk]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "NaN" if np.isnan(fill) else fill,
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
        "dimension_names": list(dimensions or ()),
        "attributes": dict(attrs or {}),
    }


def variable_node(name: str, variable: Variable, units: str, shape: Sequence[int], rows: int) -> dict[str, Any]:
    """The zarr.json of a variable of this shape, in chunks of so many rows."""
    attrs = attributes(name, variable, units)
    return array_node(variable.dtype, shape, [rows, *shape[1:]], variable.fill, dimensions(variable, len(shape)), attrs)


def dimensions(variable: Variable, count: int) -> tuple[str, ...]:
    return (*variable.dimensions, "y", "x")[:count]


def group_node(attrs: Mapping[str, Any], members: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A group's zarr.json. With ``members`` it is consolidated: readers need no other metadata."""
    node: dict[str, Any] = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
    if members is not None:
        node["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": dict(members)}
    return node
