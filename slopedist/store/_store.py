"""A run's store. Only the driver changes metadata; a block's chunks have one writer."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import MESSAGE, Array, Outcomes, Status
from slopedist.store._chunks import ChunkedArray, DamagedChunk
from slopedist.store._files import PARTIAL, replace_file
from slopedist.store._lock import DriverLock
from slopedist.store._metadata import array_node, group_node, variable_node
from slopedist.store._schema import FORMAT_VERSION, MARKER, SWEEP, Variable

_FIELD_CHUNK_BYTES = 4 << 20


class Store:
    def __init__(self, path: Path, attrs: dict[str, Any], nodes: dict[str, Any]) -> None:
        self.path, self.attrs, self._nodes = path, attrs, nodes
        self._arrays = {
            name: ChunkedArray(path / name, node) for name, node in nodes.items() if node["node_type"] == "array"
        }
        self.block, self.size = self._arrays[MARKER].rows, int(self._arrays[MARKER].shape[0])
        self.outcomes: list[str] = self.document("layout")["outcomes"]
        self.fields: list[str] = self.document("layout")["fields"]

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Store":
        where = Path(path).expanduser().resolve()
        if not where.exists():
            raise InputError("there is no such store", file=os.fspath(path))
        try:
            root = json.loads((where / "zarr.json").read_bytes())
            if root["attributes"]["source"] == SWEEP:
                raise InputError(
                    "this is a sweep; the stores of its runs are in its folder `runs`", file=os.fspath(path)
                )
            if root["attributes"]["source"] != "slopedist":
                raise KeyError("source")
            require_format(root["attributes"], os.fspath(path))
            return cls(where, root["attributes"], root["consolidated_metadata"]["metadata"])
        except (OSError, LookupError, TypeError, json.JSONDecodeError, UnicodeDecodeError):
            raise InputError("this is not a slopedist store, and was left as it is", file=os.fspath(path)) from None

    @classmethod
    def plan(
        cls, path: Path, attrs: Mapping[str, Any], schema: Mapping[str, Variable], block: int, outcomes: Outcomes,
        fields: Iterable[str], axes: Mapping[str, Array],
    ) -> "Store":  # fmt: skip
        """A store of no samples, not yet on disk, for outcomes like these empty ones and for these fields."""
        units, sizes = attrs["units"], [len(values) for values in axes.values()]
        nodes = {name: variable_node(name, schema[name], units, part.shape, block) for name, part in outcomes.items()}
        nodes |= {
            name: variable_node(name, schema[name], units, [0, *sizes], min(block, _rows(sizes))) for name in fields
        }
        layout = {"outcomes": list(outcomes), "fields": [name for name in nodes if name not in outcomes]}
        nodes |= {axis: variable_node(axis, schema[axis], units, [len(at)], len(at)) for axis, at in axes.items()}
        own = {"source": "slopedist", "format_version": FORMAT_VERSION, "run_id": uuid.uuid4().hex}
        return cls(path, own | {"layout": json.dumps(layout)} | dict(attrs), nodes)

    @contextmanager
    def create(self, axes: Mapping[str, Array], setup: Mapping[str, Array]) -> Iterator["Store"]:
        """Put a planned store on disk, whole or not at all, and hold its lock."""
        nodes = self._nodes | {"setup": group_node({})}
        for name, values in setup.items():
            dimensions = [f"{name}_{axis}" for axis in range(values.ndim)]
            nodes[f"setup/{name}"] = array_node(values.dtype.name, values.shape, values.shape, 0, dimensions)
        folder = self.path.with_name(f".{self.path.name}.{self.attrs['run_id']}{PARTIAL}")
        draft, lock = Store(folder, self.attrs, nodes), None
        try:
            try:
                for name in nodes:
                    (folder / name).mkdir(parents=True)
                for name, values in (dict(axes) | {f"setup/{key}": array for key, array in setup.items()}).items():
                    if name in nodes:
                        draft._arrays[name].write(0, values, durable=True)
                draft._save(nodes)
                lock = DriverLock(folder)
                os.replace(folder, self.path)
            except OSError as error:
                cause = "another run took this path meanwhile" if lock else f"cannot be created: {error.strerror}"
                raise InputError(cause, file=str(self.path)) from None
            finally:
                shutil.rmtree(folder, ignore_errors=True)
            yield Store(self.path, self.attrs, nodes)
        finally:
            if lock:
                lock.release()

    @contextmanager
    def locked(self) -> Iterator["Store"]:
        """Hold the lock of a store that exists, and clear away what killed writers left."""
        lock = DriverLock(self.path)
        try:
            store = Store.open(self.path)  # as the last driver left it
            for folder in (self.path, *(array.folder for array in store._arrays.values())):
                folder.mkdir(exist_ok=True)
                for name in os.listdir(folder):
                    if name.endswith(PARTIAL):
                        with suppress(OSError):
                            (folder / name).unlink()
            yield store
        finally:
            lock.release()

    def document(self, name: str) -> Any:
        return json.loads(self.attrs[name])

    def annotate(self, **attrs: Any) -> None:
        self.attrs.update(attrs)
        self._save(())

    def resize(self, size: int) -> None:
        sampled = [name for name, array in self._arrays.items() if array.dimensions[:1] == ("sample",)]
        for name in sampled:
            self._nodes[name]["shape"][0] = size
        self.size = size
        self._save(sampled)

    def put(self, tables: Mapping[str, tuple[Variable, Array]], **attrs: Any) -> None:
        """Write arrays that belong to the driver. One along ``sample`` may be shorter than the store."""
        for name, (variable, values) in tables.items():
            sampled = variable.dimensions[0] == "sample"
            shape = [self.size if sampled else len(values), *values.shape[1:]]
            rows = 1 << 14 if sampled else min(_rows(shape[1:]), 16 if values.ndim > 1 else 512)
            self._nodes[name] = variable_node(name, variable, self.attrs["units"], shape, rows)
            array = self._arrays[name] = ChunkedArray(self.path / name, self._nodes[name])
            array.folder.mkdir(exist_ok=True)
            for first in range(0, shape[0], rows):
                array.write(first // rows, values[first : first + rows])
        self.attrs.update(attrs)
        self._save(tables)

    def _save(self, changed: Iterable[str]) -> None:
        """The root goes last: readers take everything from it, and so see one state or the next."""
        for name in changed:
            replace_file(self.path / name / "zarr.json", json.dumps(self._nodes[name]).encode())
        root = json.dumps(group_node(self.attrs, self._nodes))
        replace_file(self.path / "zarr.json", root.encode(), durable=True)

    def setup(self) -> dict[str, Array]:
        names = [name for name in self._arrays if name.startswith("setup/")]
        try:
            return {name.removeprefix("setup/"): self._arrays[name].read_whole() for name in names}
        except DamagedChunk as error:
            raise DamagedChunk(f"{error}. It defines the model, so this store cannot be continued.") from None

    @property
    def field_rows(self) -> int:
        return self._arrays[self.fields[0]].rows if self.fields else self.block

    def write_fields(self, start: int, outcomes: Outcomes) -> None:
        """Write rows that lie in one chunk, after those that it holds already."""
        index, kept = divmod(start, self.field_rows)
        for name in self.fields:
            array = self._arrays[name]
            array.write(index, np.concatenate([array.read(index)[:kept], outcomes[name]]) if kept else outcomes[name])

    def write_block(self, block: int, outcomes: Outcomes) -> None:
        """Write a block's outcomes, after its fields, and mark it computed."""
        texts = {block * self.block + row: text for row, text in enumerate(outcomes.get(MESSAGE, ())) if text}
        if texts:
            replace_file(self._messages(block), json.dumps(texts, indent=1).encode())
        for name in sorted(self.outcomes, key=lambda name: (name == MARKER, name == "fs")):
            self._arrays[name].write(block, outcomes[name])

    def _messages(self, block: int) -> Path:
        return self.path / MARKER / f"unsolved-{block}.json"  # inside an array, where Zarr does not look for members

    def marked_blocks(self) -> list[int]:
        folder = self._arrays[MARKER].folder
        names = [name.removeprefix("c.") for name in (os.listdir(folder) if folder.exists() else ())]
        return sorted(int(name) for name in names if name.isdecimal() and int(name) * self.block < self.size)

    def read_block(self, block: int, check_fields: bool = False) -> Outcomes:
        """The computed rows of a marked block. Raises DamagedChunk."""
        marker = self._arrays[MARKER].read(block)
        rows, start = int(np.count_nonzero(marker != Status.PENDING)), block * self.block
        for name in self.fields if check_fields else ():
            for first in range(start, start + rows, self.field_rows):
                self._arrays[name].read(first // self.field_rows)
        outcomes = {name: self._arrays[name].read(block)[:rows] for name in self.outcomes}
        if Status.UNSOLVED in marker:
            with suppress(OSError, ValueError):
                texts = json.loads(self._messages(block).read_bytes())
                outcomes[MESSAGE] = np.array([texts.get(str(start + row), "") for row in range(rows)], object)
        return outcomes

    def discard_block(self, block: int) -> None:
        self._arrays[MARKER].path(block).unlink(missing_ok=True)
        self._messages(block).unlink(missing_ok=True)
        for array in (self._arrays[name] for name in (*self.outcomes, *self.fields)):
            for first in range(block * self.block, (block + 1) * self.block, array.rows):
                array.path(first // array.rows).unlink(missing_ok=True)

    def truncate(self, size: int) -> None:
        """Forget every sample from this one on."""
        last, kept = divmod(size, self.block)
        for block in reversed(self.marked_blocks()):
            if block == last and kept:
                outcomes = {name: values[:kept] for name, values in self.read_block(block).items()}
                self._arrays[MARKER].write(block, outcomes[MARKER])
                self.write_block(block, outcomes)
            elif block >= last:
                self.discard_block(block)
        self.resize(size)

    def footprint(self, samples: int) -> tuple[int, int]:
        """The files and the bytes on disk that so many samples take."""
        arrays = [self._arrays[name] for name in (*self.outcomes, *self.fields)]
        files = [ceil(samples / array.rows) for array in arrays]
        return sum(files), sum(n * ceil(a.file_size / 4096) * 4096 for n, a in zip(files, arrays, strict=True))

    def require_room(self, samples: int) -> None:
        files, size = self.footprint(samples)
        folder = next(folder for folder in (self.path, *self.path.parents) if folder.exists())
        free, disk = shutil.disk_usage(folder).free, os.statvfs(folder)
        if size > free:
            cause = f"{in_bytes(size)} of disk, and {in_bytes(free)} is free"
        elif disk.f_files and files > disk.f_favail:
            cause = f"{files:,} files, and the disk has room for {disk.f_favail:,}"
        else:
            return
        remedy = "set output.fields = false, " if self.fields else ""
        raise InputError(
            f"{samples:,} more samples need {cause}; {remedy}lower reliability.samples or use another disk",
            file=str(self.path),
        )


def _rows(sizes: Sequence[int]) -> int:
    """The rows of a chunk whose rows have this shape: a power of two."""
    return 1 << max(_FIELD_CHUNK_BYTES // (4 * max(int(np.prod(sizes)), 1)), 1).bit_length() - 1


def require_format(attrs: Mapping[str, Any], file: str) -> None:
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"this store has format {attrs['format_version']}, and needs a later slopedist", file=file)


def in_bytes(size: float) -> str:
    power = min(int(np.log10(max(size, 1) * 1.001)) // 3, 5)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"
