"""A run's store.

Samples are computed in blocks, and a block is one chunk of each outcome. A field has more values to a sample, so a
block may span several of its chunks. Three rules let any process be killed at any moment:

- Only the driver changes metadata.
- A block's chunks have one writer, since two writers in one chunk silently lose data.
- That writer writes the block's marker last.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import MESSAGE, Array, Outcomes, Status
from slopedist.store._chunks import ChunkedArray, DamagedChunk
from slopedist.store._files import PARTIAL, remove_partial_files
from slopedist.store._lock import DriverLock
from slopedist.store._messages import messages_file, read_messages, write_messages
from slopedist.store._metadata import Node, array_node, group_node, read_node, variable_node, write_node
from slopedist.store._schema import FORMAT_VERSION, MARKER, RUN_SOURCE, SWEEP_SOURCE, Variable

# Larger chunks make fewer files. They also take more memory, and more padding where they are not full.
_MOST_CHUNK_BYTES = 4 * 2**20
_SAMPLE_TABLE_ROWS = 2**14  # in a chunk of a table along ``sample``
_VECTOR_TABLE_ROWS = 512  # in a chunk of another table with one axis
_MATRIX_TABLE_ROWS = 16  # in a chunk of another table with more axes

_DISK_BLOCK_BYTES = 4096  # a file is taken to fill a whole number of these
_BYTE_UNITS = ("B", "kB", "MB", "GB", "TB", "PB")


class Footprint(NamedTuple):
    """What some samples take on disk."""

    files: int
    size: int  # bytes


class Store:
    """A store's metadata, and the reading and writing of its arrays. ``open`` and ``plan`` make one."""

    def __init__(self, path: Path, attrs: dict[str, Any], nodes: dict[str, Node]) -> None:
        self.path = path
        self.attrs = attrs
        self._nodes = nodes
        self._arrays = {
            name: ChunkedArray(path / name, node) for name, node in nodes.items() if node["node_type"] == "array"
        }
        self.block = self._arrays[MARKER].chunk_rows  # samples in a block
        self.size = int(self._arrays[MARKER].shape[0])  # samples that there is room for, computed or not
        layout = self.document("layout")
        self.outcomes: list[str] = layout["outcomes"]  # the arrays that have one chunk to a block
        self.fields: list[str] = layout["fields"]  # the arrays that have ``field_rows`` samples to a chunk

    @property
    def field_rows(self) -> int:
        """The samples in a chunk of each field."""
        return self._arrays[self.fields[0]].chunk_rows if self.fields else self.block

    # Opening and creating

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Store":
        """The store at this path, without its lock. Anything else there is refused."""
        folder = Path(path).expanduser().resolve()
        file = os.fspath(path)
        if not folder.exists():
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
    ) -> "Store":
        """A store of no samples, not yet on disk.

        ``outcomes`` are a model's for no rows, and give the shapes. The ``fields`` lie on the grid of ``axes``.
        """
        units = attrs["units"]
        grid_shape = [len(coordinates) for coordinates in axes.values()]
        field_rows = min(block, _most_chunk_rows(grid_shape))
        nodes = {}
        for name, values in outcomes.items():
            nodes[name] = variable_node(name, schema[name], units, values.shape, block)
        for name in fields:
            nodes[name] = variable_node(name, schema[name], units, [0, *grid_shape], field_rows)
        layout = {"outcomes": list(outcomes), "fields": [name for name in nodes if name not in outcomes]}
        for name, coordinates in axes.items():
            nodes[name] = variable_node(name, schema[name], units, [len(coordinates)], len(coordinates))
        own_attrs = {
            "source": RUN_SOURCE,
            "format_version": FORMAT_VERSION,
            "run_id": uuid.uuid4().hex,
            "layout": json.dumps(layout),
        }
        return cls(path, own_attrs | dict(attrs), nodes)

    @contextmanager
    def create(self, axes: Mapping[str, Array], setup: Mapping[str, Array]) -> Iterator["Store"]:
        """Put a planned store on disk, whole or not at all, and hold its lock.

        It is written and locked in a hidden folder beside its path, which is then renamed.
        """
        nodes = self._nodes | _setup_nodes(setup)
        constants = dict(axes) | {f"setup/{name}": values for name, values in setup.items()}
        draft_folder = self.path.with_name(f".{self.path.name}.{self.attrs['run_id']}{PARTIAL}")
        draft = Store(draft_folder, self.attrs, nodes)
        lock = None
        try:
            try:
                draft._write_new(constants)
                lock = DriverLock(draft_folder)
                os.replace(draft_folder, self.path)
            except OSError as error:
                cause = "another run took this path meanwhile" if lock else f"cannot be created: {error.strerror}"
                raise InputError(cause, file=str(self.path)) from None
            finally:
                shutil.rmtree(draft_folder, ignore_errors=True)
            yield Store(self.path, self.attrs, nodes)
        finally:
            if lock:
                lock.release()

    def _write_new(self, constants: Mapping[str, Array]) -> None:
        """Write all folders and metadata, and these arrays of one chunk, which never change."""
        for name in self._nodes:
            (self.path / name).mkdir(parents=True)
        for name, values in constants.items():
            if name in self._nodes:
                self._arrays[name].write(0, values, durable=True)
        self._save_metadata(self._nodes)

    @contextmanager
    def locked(self) -> Iterator["Store"]:
        """Hold the lock of a store that exists, and clear away what killed writers left."""
        lock = DriverLock(self.path)
        try:
            store = Store.open(self.path)  # as the last driver left it
            array_folders = [array.folder for array in store._arrays.values()]
            for folder in (self.path, *array_folders):
                folder.mkdir(exist_ok=True)
                remove_partial_files(folder)
            yield store
        finally:
            lock.release()

    # Reading

    def document(self, name: str) -> Any:
        """The content of an attribute that holds JSON."""
        return json.loads(self.attrs[name])

    def setup(self) -> dict[str, Array]:
        """The arrays that define the model, and that could come out differently if computed on another machine."""
        names = [name for name in self._arrays if name.startswith("setup/")]
        try:
            return {name.removeprefix("setup/"): self._arrays[name].read_whole() for name in names}
        except DamagedChunk as error:
            raise DamagedChunk(f"{error}. It defines the model, so this store cannot be continued.") from None

    def marked_blocks(self) -> list[int]:
        """The blocks whose marker has been written, in order."""
        folder = self._arrays[MARKER].folder
        if not folder.exists():
            return []
        suffixes = [name.removeprefix("c.") for name in os.listdir(folder)]
        blocks = [int(suffix) for suffix in suffixes if suffix.isdecimal()]
        return sorted(block for block in blocks if block * self.block < self.size)

    def read_block(self, block: int, check_fields: bool = False) -> Outcomes:
        """The computed rows of a marked block, without the fields. Raises DamagedChunk."""
        marker = self._arrays[MARKER].read(block)
        rows = int(np.count_nonzero(marker != Status.PENDING))
        start = block * self.block
        if check_fields:
            self._check_fields(start, start + rows)
        outcomes = {name: self._arrays[name].read(block)[:rows] for name in self.outcomes}
        if Status.UNSOLVED in marker:
            with suppress(OSError, ValueError):
                outcomes[MESSAGE] = read_messages(messages_file(self.path, block), start, start + rows)
        return outcomes

    def _check_fields(self, start: int, stop: int) -> None:
        """Read the fields of these samples, only to see that their chunks are sound."""
        for name in self.fields:
            for sample in range(start, stop, self.field_rows):
                self._arrays[name].read(sample // self.field_rows)

    # What a block's writer does

    def write_fields(self, start: int, outcomes: Outcomes) -> None:
        """Write the fields of samples from ``start`` on that lie in one chunk, after those that it holds already."""
        chunk, kept_rows = divmod(start, self.field_rows)
        for name in self.fields:
            array = self._arrays[name]
            values = outcomes[name]
            if kept_rows:
                values = np.concatenate([array.read(chunk)[:kept_rows], values])
            array.write(chunk, values)

    def write_block(self, block: int, outcomes: Outcomes) -> None:
        """Write a block's outcomes, after its fields, and mark it computed."""
        if MESSAGE in outcomes:
            write_messages(messages_file(self.path, block), block * self.block, outcomes[MESSAGE])
        # The marker goes last and fs just before it, so a reader who finds either one finds the other outcomes too.
        for name in sorted(self.outcomes, key=lambda name: (name == MARKER, name == "fs")):
            self._arrays[name].write(block, outcomes[name])

    # What only the driver does

    def annotate(self, **attrs: Any) -> None:
        self.attrs.update(attrs)
        self._save_metadata(changed=())

    def resize(self, size: int) -> None:
        along_sample = [name for name, array in self._arrays.items() if array.dimensions[:1] == ("sample",)]
        for name in along_sample:
            self._nodes[name]["shape"][0] = size
        self.size = size
        self._save_metadata(along_sample)

    def write_tables(self, tables: Mapping[str, tuple[Variable, Array]], **attrs: Any) -> None:
        """Write an estimator's tables and these attributes. A table along ``sample`` may be shorter than the store."""
        for name, (variable, values) in tables.items():
            self._write_table(name, variable, values)
        self.attrs.update(attrs)
        self._save_metadata(tables)

    def _write_table(self, name: str, variable: Variable, values: Array) -> None:
        row_shape = values.shape[1:]
        if variable.dimensions[0] == "sample":
            length = self.size
            chunk_rows = _SAMPLE_TABLE_ROWS
        else:
            length = len(values)
            usual_rows = _MATRIX_TABLE_ROWS if row_shape else _VECTOR_TABLE_ROWS
            chunk_rows = min(_most_chunk_rows(row_shape), usual_rows)
        self._nodes[name] = variable_node(name, variable, self.attrs["units"], [length, *row_shape], chunk_rows)
        array = ChunkedArray(self.path / name, self._nodes[name])
        self._arrays[name] = array
        array.folder.mkdir(exist_ok=True)
        for start in range(0, length, chunk_rows):
            array.write(start // chunk_rows, values[start : start + chunk_rows])

    def truncate(self, size: int) -> None:
        """Forget every sample from this one on."""
        cut_block, kept_rows = divmod(size, self.block)
        for block in reversed(self.marked_blocks()):
            if block == cut_block and kept_rows:
                kept = {name: values[:kept_rows] for name, values in self.read_block(block).items()}
                self._arrays[MARKER].write(block, kept[MARKER])  # first, so that it never marks rows that are gone
                self.write_block(block, kept)
            elif block >= cut_block:
                self.discard_block(block)
        self.resize(size)

    def discard_block(self, block: int) -> None:
        """Remove a block's marker, and then its other files."""
        self._arrays[MARKER].path(block).unlink(missing_ok=True)
        messages_file(self.path, block).unlink(missing_ok=True)
        start = block * self.block
        for array in self._block_arrays():
            for sample in range(start, start + self.block, array.chunk_rows):
                array.path(sample // array.chunk_rows).unlink(missing_ok=True)

    def _save_metadata(self, changed: Iterable[str]) -> None:
        """The root goes last: readers take everything from it, and so see one state or the next."""
        for name in changed:
            write_node(self.path / name, self._nodes[name])
        write_node(self.path, group_node(self.attrs, self._nodes), durable=True)

    # Room on the disk

    def footprint(self, samples: int) -> Footprint:
        files = 0
        size = 0
        for array in self._block_arrays():
            chunks = ceil(samples / array.chunk_rows)
            files += chunks
            size += chunks * ceil(array.file_size / _DISK_BLOCK_BYTES) * _DISK_BLOCK_BYTES
        return Footprint(files=files, size=size)

    def require_room(self, samples: int) -> None:
        """Raise InputError unless the disk has the bytes and the inodes for so many more samples."""
        needed = self.footprint(samples)
        nearest_folder = next(folder for folder in (self.path, *self.path.parents) if folder.exists())
        free_bytes = shutil.disk_usage(nearest_folder).free
        disk = os.statvfs(nearest_folder)
        counts_inodes = disk.f_files != 0
        if needed.size > free_bytes:
            shortage = f"{format_bytes(needed.size)} of disk, and {format_bytes(free_bytes)} is free"
        elif counts_inodes and needed.files > disk.f_favail:
            shortage = f"{needed.files:,} files, and the disk has room for {disk.f_favail:,}"
        else:
            return
        remedy = "set output.fields = false, " if self.fields else ""
        raise InputError(
            f"{samples:,} more samples need {shortage}; {remedy}lower reliability.samples or use another disk",
            file=str(self.path),
        )

    def _block_arrays(self) -> list[ChunkedArray]:
        """The arrays that a block's writer writes."""
        return [self._arrays[name] for name in (*self.outcomes, *self.fields)]


def require_format(attrs: Mapping[str, Any], file: str) -> None:
    """Refuse a store in a format that is later than this release."""
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"this store has format {attrs['format_version']}, and needs a later slopedist", file=file)


def format_bytes(size: float) -> str:
    """A number of bytes to three figures, as in "1.25 GB"."""
    nudged = max(size, 1) * 1.001  # so that 999.9 kB takes the next unit, and is not printed as 1e+03 kB
    power = min(int(np.log10(nudged)) // 3, len(_BYTE_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_BYTE_UNITS[power]}"


def _setup_nodes(setup: Mapping[str, Array]) -> dict[str, Node]:
    """The nodes of the group ``setup`` and of its arrays, which have one chunk each."""
    nodes = {"setup": group_node({})}
    for name, values in setup.items():
        dimensions = [f"{name}_{axis}" for axis in range(values.ndim)]
        nodes[f"setup/{name}"] = array_node(
            values.dtype.name, shape=values.shape, chunk_shape=values.shape, dimensions=dimensions
        )
    return nodes


def _most_chunk_rows(row_shape: Sequence[int]) -> int:
    """How many float32 rows of this shape a chunk may hold: a power of two, and at least 1."""
    row_bytes = np.dtype(np.float32).itemsize * max(int(np.prod(row_shape)), 1)
    rows = max(_MOST_CHUNK_BYTES // row_bytes, 1)
    return 1 << (rows.bit_length() - 1)
