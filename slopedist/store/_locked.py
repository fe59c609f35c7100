"""A store in its driver's hands: creating it, and changing its metadata and its tables."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.store._chunks import ChunkedArray, DamagedChunk
from slopedist.store._drafts import Drafts
from slopedist.store._files import PARTIAL, exists_now, remove_partial_files, sync_folders, write_file
from slopedist.store._lock import DriverLock
from slopedist.store._metadata import (
    NODE_FILE,
    Node,
    array_node,
    encode_node,
    group_node,
    variable_node,
    with_chunk_rows,
    with_length,
)
from slopedist.store._schema import PACKED_FORMAT, Variable
from slopedist.store._store import Store, most_field_rows

_SAMPLE_TABLE_ROWS = 2**14  # in a chunk of a table along ``sample``
_VECTOR_TABLE_ROWS = 512  # in a chunk of another table with one axis
_MATRIX_TABLE_ROWS = 16  # in a chunk of another table with more axes


class LockedStore(Store):
    """A store whose lock this process holds. ``locked`` makes one."""

    def __init__(self, store: Store, drafts: Drafts) -> None:
        super().__init__(store.path, store.attrs, store.nodes)
        self.drafts = drafts
        self._unsaved: set[str] = set()  # the arrays whose own metadata is behind the root's

    def annotate(self, **attrs: Any) -> None:
        self.attrs.update(attrs)
        self._save_metadata()

    def resize(self, size: int) -> None:
        """An adaptive method resizes at every step, so the arrays' own metadata waits for the next other change."""
        along_sample = [name for name, array in self.arrays.items() if array.dimensions[:1] == ("sample",)]
        self._change_nodes({name: with_length(self.nodes[name], size) for name in along_sample})
        self._save_root()

    def set_chunk_rows(self, rows: int) -> None:
        """Give the columns, which must have no chunks just now, chunks of several blocks."""
        layout = self.document("layout") | {"block": self.block}
        self.attrs.update(format_version=PACKED_FORMAT, layout=json.dumps(layout))
        self._change_nodes({name: with_chunk_rows(self.nodes[name], rows) for name in self.columns})
        self._save_metadata()

    def write_tables(self, tables: Mapping[str, tuple[Variable, Array]], final: bool, **attrs: Any) -> None:
        """Write an estimator's tables and these attributes. A table along ``sample`` may be shorter than the store.

        Only ``final`` tables are waited for until they are on the disk, since a resumed run writes the others again.
        """
        nodes = {name: self._write_table(name, *table, durable=final) for name, table in tables.items()}
        if final:
            sync_folders(self.path / name for name in tables)
        self.attrs.update(attrs)
        self._change_nodes(nodes)
        self._save_metadata()

    def repair_shared(self, shared: Mapping[str, Array]) -> None:
        """Write again any of these arrays that are damaged, such as the cells' coordinates. All samples share them."""
        for name in shared.keys() & self.arrays.keys():
            array = self.arrays[name]
            try:
                array.read(0)
            except DamagedChunk:
                self.drafts.replace(array.path(0), array.encode(shared[name]))

    def flush_metadata(self) -> None:
        """Put all metadata on the disk. Until then only the root's is sure to be, which is all that readers need."""
        self._unsaved = {name for name in self.nodes if not name.startswith("setup")}
        self._save_metadata(durable=True)

    def _write_table(self, name: str, variable: Variable, values: Array, durable: bool) -> Node:
        row_shape = values.shape[1:]
        if variable.dimensions[0] == "sample":
            length = self.size
            chunk_rows = _SAMPLE_TABLE_ROWS
        else:
            length = len(values)
            usual_rows = _MATRIX_TABLE_ROWS if row_shape else _VECTOR_TABLE_ROWS
            chunk_rows = min(most_field_rows(row_shape), usual_rows)
        (self.path / name).mkdir(exist_ok=True)
        node = variable_node(name, variable, self.attrs["units"], [length, *row_shape], chunk_rows)
        array = ChunkedArray(self.path / name, node)
        for index in array.chunks:
            rows = values[index * chunk_rows : (index + 1) * chunk_rows]
            self.drafts.replace(array.path(index), array.encode(rows), durable)
        return node

    def _change_nodes(self, changed: Mapping[str, Node]) -> None:
        """All change together, so that an interrupt cannot leave arrays that disagree."""
        arrays = {name: ChunkedArray(self.path / name, node) for name, node in changed.items()}
        self.nodes |= changed
        self.arrays |= arrays
        self._unsaved |= changed.keys()

    def _save_metadata(self, durable: bool = False) -> None:
        for name in self._unsaved:
            self.drafts.replace(self.path / name / NODE_FILE, encode_node(self.nodes[name]), durable)
        self._unsaved = set()
        self._save_root()

    def _save_root(self) -> None:
        """The root repeats all metadata. Readers take everything from it, and so see one state or the next."""
        self.drafts.replace(self.path / NODE_FILE, encode_node(group_node(self.attrs, self.nodes)))
        sync_folders([self.path])


@contextmanager
def locked(path: Path) -> Iterator[LockedStore]:
    """Hold the lock of a store that exists, and clear away what killed writers left."""
    lock = DriverLock(path)
    try:
        store = LockedStore(Store.open(path), lock.drafts)  # as the last driver left it
        for folder in (path, *(array.folder for array in store.arrays.values())):
            if not exists_now(folder):
                folder.mkdir()
            remove_partial_files(folder)
        yield store
    finally:
        lock.release()


def create(planned: Store, shared: Mapping[str, Array], setup: Mapping[str, Array]) -> None:
    """Put a planned store on disk, whole or not at all: it is written in a hidden folder, which is then renamed."""
    path = planned.path
    folder = path.with_name(f".{path.name}.{planned.attrs['run_id']}{PARTIAL}")
    constants = dict(shared) | {f"setup/{name}": values for name, values in setup.items()}
    try:
        _write_new(Store(folder, planned.attrs, planned.nodes | _setup_nodes(setup)), constants)
        os.replace(folder, path)
    except OSError as error:
        is_taken = exists_now(path / NODE_FILE)
        cause = "another run took this path meanwhile" if is_taken else f"cannot be created: {error.strerror}"
        raise InputError(cause, file=str(path)) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _write_new(store: Store, constants: Mapping[str, Array]) -> None:
    """Write all folders and metadata, and these arrays of one chunk, which never change."""
    for name, node in store.nodes.items():
        (store.path / name).mkdir(parents=True)
        write_file(store.path / name / NODE_FILE, encode_node(node), durable=True)
    for name, values in constants.items():
        array = store.arrays[name]
        write_file(array.path(0), array.encode(values), durable=True)
    write_file(store.path / NODE_FILE, encode_node(group_node(store.attrs, store.nodes)), durable=True)
    sync_folders([*(store.path / name for name in store.nodes), store.path])


def _setup_nodes(setup: Mapping[str, Array]) -> dict[str, Node]:
    """The nodes of the group ``setup`` and of its arrays, which have one chunk each."""
    nodes = {"setup": group_node({})}
    for name, values in setup.items():
        dimensions = [f"{name}_{axis}" for axis in range(values.ndim)]
        nodes[f"setup/{name}"] = array_node(
            values.dtype.name, shape=values.shape, chunk_shape=values.shape, dimensions=dimensions
        )
    return nodes
