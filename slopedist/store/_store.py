"""A run's store: what it holds, and how that is laid out.

Samples are computed in blocks. A **column** is an array with a few numbers to a sample, such as ``fs``. All columns
have the same chunks, each of one block or of many. A **field** has a value for each cell, and a block spans one or more
of its chunks.

Three rules let any process be killed, and any node lose power, at any moment:

- Workers write only drafts, and only the driver puts a file in its place (``_drafts.py``).
- Samples are on the disk before they are put in place.
- A sample's marker is put in place last, and it counts as computed only by that.
"""

import json
import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes
from slopedist.store._chunks import ChunkedArray, DamagedChunk
from slopedist.store._files import exists_now
from slopedist.store._metadata import Node, read_node, variable_node
from slopedist.store._schema import FIRST_FORMAT, LATEST_FORMAT, MARKER, RUN_SOURCE, SWEEP_SOURCE, Variable

# Larger chunks make fewer files. They also take more memory, and more padding where they are not full.
_MOST_FIELD_CHUNK_BYTES = 4 * 2**20
_MOST_COLUMN_CHUNK_BYTES = 128 * 2**20  # of all columns together
_MOST_COLUMN_CHUNK_ROWS = 2**17  # 100 million samples then make 763 files of each column

# When a store outgrows the first number of chunks to a column, they are enlarged until there are at most the second.
_TOO_MANY_CHUNKS = 64
_FEW_CHUNKS = 16


class Store:
    """A store's metadata. ``open`` and ``plan`` make one."""

    def __init__(self, path: Path, attrs: dict[str, Any], nodes: dict[str, Node]) -> None:
        self.path = path
        self.attrs = attrs
        self.nodes = nodes
        self.arrays = {
            name: ChunkedArray(path / name, node) for name, node in nodes.items() if node["node_type"] == "array"
        }
        layout = self.document("layout")
        self.block: int = layout.get("block", self.chunk_rows)  # samples that are computed together
        self.outcomes: list[str] = layout["outcomes"]  # what the model gives for any sample
        self.on_request: list[str] = layout["fields"]  # what it gives only when asked for its fields
        self.fields = [name for name in self.on_request if len(self.arrays[name].shape) > 1]
        self.columns = [name for name in (*self.outcomes, *self.on_request) if name not in self.fields]

    @property
    def size(self) -> int:
        """The samples that there is room for, computed or not."""
        return int(self.arrays[MARKER].shape[0])

    @property
    def chunk_rows(self) -> int:
        """The samples in a chunk of each column."""
        return self.arrays[MARKER].chunk_rows

    @property
    def field_rows(self) -> int:
        """The samples in a chunk of each field."""
        return self.arrays[self.fields[0]].chunk_rows if self.fields else self.block

    def chunk_rows_for(self, size: int) -> int:
        """What ``chunk_rows`` should be in a store of this size: the same, or a power of two times as many."""
        rows = self.chunk_rows
        if size <= rows * _TOO_MANY_CHUNKS:
            return rows
        row_bytes = sum(self.arrays[name].row_bytes for name in self.columns)
        most_rows = min(_MOST_COLUMN_CHUNK_ROWS, _MOST_COLUMN_CHUNK_BYTES // row_bytes)
        while size > rows * _FEW_CHUNKS and 2 * rows <= most_rows:
            rows *= 2
        return rows

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """The store at this path, without its lock. Anything else there is refused."""
        folder = Path(path).expanduser().resolve()
        file = os.fspath(path)
        if not exists_now(folder):
            raise InputError("there is no such store", file=file)
        with suppress(OSError, LookupError, TypeError, json.JSONDecodeError, UnicodeDecodeError):
            root = read_node(folder)
            attrs = root["attributes"]
            if attrs["source"] == SWEEP_SOURCE:
                raise InputError("this is a sweep; the stores of its runs are in its folder `runs`", file=file)
            if attrs["source"] == RUN_SOURCE:
                require_format(attrs, file)
                return cls(folder, attrs, root["consolidated_metadata"]["metadata"])
        raise InputError("this is not a slopedist store, and was left as it is", file=file) from None

    @classmethod
    def plan(
        cls,
        path: Path,
        attrs: Mapping[str, Any],
        schema: Mapping[str, Variable],
        block: int,
        outcomes: Outcomes,
        fields: Iterable[str],
        axes: Mapping[str, Array],
        constants: Mapping[str, Array] = {},
    ) -> Self:
        """A store of no samples, not yet on disk.

        ``outcomes`` are a model's for no rows, and give the shapes. The ``fields`` lie on the grid of ``axes``. All
        samples share the ``constants``.
        """
        units = attrs["units"]
        grid_shape = [len(coordinates) for coordinates in axes.values()]
        field_rows = min(block, most_field_rows(grid_shape))
        nodes = {}
        for name, values in outcomes.items():
            nodes[name] = variable_node(name, schema[name], units, values.shape, block)
        for name in fields:
            nodes[name] = variable_node(name, schema[name], units, [0, *grid_shape], field_rows)
        layout = {"outcomes": list(outcomes), "fields": [name for name in nodes if name not in outcomes]}
        for name, values in {**axes, **constants}.items():
            nodes[name] = variable_node(name, schema[name], units, values.shape, len(values))
        own_attrs = {
            "source": RUN_SOURCE,
            "format_version": FIRST_FORMAT,
            "run_id": uuid.uuid4().hex,
            "layout": json.dumps(layout),
        }
        return cls(path, own_attrs | dict(attrs), nodes)

    def document(self, name: str) -> Any:
        """The content of an attribute that holds JSON."""
        return json.loads(self.attrs[name])

    def setup(self) -> dict[str, Array]:
        """The arrays that define the model, and that could come out differently if computed on another machine."""
        names = [name for name in self.arrays if name.startswith("setup/")]
        try:
            return {name.removeprefix("setup/"): self.arrays[name].read_whole() for name in names}
        except DamagedChunk as error:
            raise DamagedChunk(f"{error}. It defines the model, so this store cannot be continued.") from None


def require_format(attrs: Mapping[str, Any], file: str) -> None:
    """Refuse a store in a format that is later than this release."""
    if attrs["format_version"] > LATEST_FORMAT:
        raise InputError(f"this store has format {attrs['format_version']}, and needs a later slopedist", file=file)


def most_field_rows(row_shape: Sequence[int]) -> int:
    """How many float32 rows of this shape a chunk may hold: a power of two, and at least 1."""
    row_bytes = np.dtype(np.float32).itemsize * max(int(np.prod(row_shape)), 1)
    rows = max(_MOST_FIELD_CHUNK_BYTES // row_bytes, 1)
    return 1 << (rows.bit_length() - 1)
