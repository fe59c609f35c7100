"""The store's schema: Zarr format 3, with every chunk as plain bytes and a CRC32C checksum."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Flag, Status

FORMAT_VERSION = 1

MARKER = "status"
"""Written last in each block. A sample counts as computed only by this."""


class Variable(NamedTuple):
    dtype: str
    quantity: str
    long_name: str
    fill: float = np.nan


VARIABLES = {
    "fs": Variable("float64", "1", "factor of safety"),
    "status": Variable("uint8", "1", "state of the evaluation", 0),
    "flags": Variable("uint8", "1", "reasons to look twice at the evaluation", 0),
    "mode": Variable("int32", "1", "number of the critical surface", -1),
    "area": Variable("float32", "area", "sliding area of the critical surface"),
    "center_x": Variable("float64", "length", "x of the critical circle's centre"),
    "center_y": Variable("float64", "length", "y of the critical circle's centre"),
    "radius": Variable("float64", "length", "radius of the critical circle"),
    "entry_x": Variable("float64", "length", "x at the head of the critical surface"),
    "exit_x": Variable("float64", "length", "x at the toe of the critical surface"),
    "cohesion": Variable("float32", "stress", "cohesion"),
    "friction_angle": Variable("float32", "degree", "friction angle"),
    "unit_weight": Variable("float32", "unit_weight", "unit weight"),
    "x": Variable("float64", "length", "x of the cell's centre"),
    "y": Variable("float64", "length", "y of the cell's centre"),
}

UNITS = {
    "si": {"length": "m", "area": "m2", "stress": "kPa", "unit_weight": "kN/m3"},
    "us": {"length": "ft", "area": "ft2", "stress": "psf", "unit_weight": "pcf"},
}

_CODES: dict[str, dict[str, Any]] = {
    "status": {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(Status.__members__).lower()},
    "flags": {"flag_masks": list(map(int, Flag)), "flag_meanings": " ".join(Flag.__members__).lower()},
}


def attributes(name: str, units: str) -> dict[str, Any]:
    variable = VARIABLES[name]
    unit = UNITS[units].get(variable.quantity, variable.quantity)
    return {"units": unit, "long_name": variable.long_name} | _CODES.get(name, {})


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


def variable_node(name: str, units: str, sizes: Mapping[str, int], rows: int) -> dict[str, Any]:
    """The zarr.json of a variable with these dimensions, in chunks of so many rows."""
    variable, shape = VARIABLES[name], list(sizes.values())
    return array_node(variable.dtype, shape, [rows, *shape[1:]], variable.fill, list(sizes), attributes(name, units))


def group_node(attrs: Mapping[str, Any], members: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A group's zarr.json. With ``members`` it is consolidated: readers need no other metadata."""
    node: dict[str, Any] = {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}
    if members is not None:
        node["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": dict(members)}
    return node
