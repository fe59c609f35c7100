"""The files of one array's chunks, which divide its first axis only.

A chunk's file is its values as little-endian bytes, and then their CRC32C checksum. These codecs are simple enough
to apply here, at a tenth of the cost of a write through zarr-python.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path

import google_crc32c
import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array
from slopedist.store._files import Content, read_file
from slopedist.store._metadata import Node

_CHECKSUM_BYTES = 4


class DamagedChunk(RunError):
    """A file of values is missing or unreadable, or its size or checksum is wrong."""


class ChunkedArray:
    """The chunks of the array that ``node`` describes, as files in ``folder``."""

    def __init__(self, folder: Path, node: Node) -> None:
        self.folder = folder
        self.dtype = np.dtype(node["data_type"]).newbyteorder("<")
        self.shape = tuple(node["shape"])
        self.dimensions = tuple(node["dimension_names"])
        self.chunk_shape = tuple(node["chunk_grid"]["configuration"]["chunk_shape"])
        self.fill = float(node["fill_value"])
        self.row_bytes = int(np.prod(self.chunk_shape[1:])) * self.dtype.itemsize

    @property
    def chunk_rows(self) -> int:
        return int(self.chunk_shape[0]) if self.chunk_shape else 1

    @property
    def chunks(self) -> range:
        """The index of each chunk that the array's shape calls for."""
        return range(ceil(self.shape[0] / self.chunk_rows) if self.shape else 1)

    def file_size(self, rows: int) -> int:
        """The bytes in the file of a chunk of so many rows."""
        return rows * self.row_bytes + _CHECKSUM_BYTES

    def path(self, index: int) -> Path:
        """A chunk's file, named by its place along each axis: ``c.7.0.0``, or just ``c`` for a scalar."""
        if not self.chunk_shape:
            return self.folder / "c"
        other_axes = len(self.chunk_shape) - 1
        return self.folder / (f"c.{index}" + ".0" * other_axes)

    def blank(self, rows: int) -> Array:
        """So many rows of the fill value."""
        return np.full((rows, *self.chunk_shape[1:]), self.fill, self.dtype)

    def encode(self, values: Array) -> Content:
        """The file of a chunk that starts with these values, and is padded with the fill value."""
        if values.shape != self.chunk_shape:
            padded = self.blank(self.chunk_rows)
            padded[_leading(values.shape)] = values
            values = padded
        return with_checksum([self.as_bytes(values)])

    def as_bytes(self, values: Array) -> Array:
        return np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)

    def read(self, index: int) -> Array:
        """One whole chunk, with its padding. Raises DamagedChunk."""
        return self.read_from(self.path(index))

    def read_from(self, path: Path) -> Array:
        content = read_checked(path)
        if len(content) != self.chunk_rows * self.row_bytes:
            raise _damaged(path)
        return content.view(self.dtype).reshape(self.chunk_shape)

    def read_whole(self) -> Array:
        """A writable copy of an array that has one chunk, without the padding."""
        return np.array(self.read(0)[_leading(self.shape)])

    def require_whole(self, index: int, by_checksum: bool) -> None:
        """Raise DamagedChunk if a chunk is. Without ``by_checksum``, one that looks whole is not read."""
        if by_checksum or not self._looks_whole(index):
            self.read(index)

    def _looks_whole(self, index: int) -> bool:
        """A power cut can leave a file missing, short, or of the right size but ending in zeros."""
        with suppress(OSError), open(self.path(index), "rb", buffering=0) as file:
            size = file.seek(-_CHECKSUM_BYTES, os.SEEK_END) + _CHECKSUM_BYTES
            return size == self.file_size(self.chunk_rows) and any(file.read())
        return False


def with_checksum(parts: Sequence[Array]) -> Content:
    """These arrays of bytes, and then their checksum."""
    return [*(part.data for part in parts), _checksum(parts)]


def read_checked(path: Path) -> Array:
    """The bytes of a file that ends in their checksum. Raises DamagedChunk."""
    try:
        file_bytes = np.frombuffer(read_file(path), np.uint8)
    except OSError as error:
        raise DamagedChunk(f"{path} cannot be read: {error.strerror}") from None
    content = file_bytes[:-_CHECKSUM_BYTES]
    if not len(content) or _checksum([content]) != file_bytes[-_CHECKSUM_BYTES:].tobytes():
        raise _damaged(path)
    return content


def _damaged(path: Path) -> DamagedChunk:
    return DamagedChunk(f"{path} is damaged: its size or checksum is wrong")


def _checksum(parts: Sequence[Array]) -> bytes:
    checksum = 0
    for part in parts:
        checksum = google_crc32c.extend(checksum, part)
    return int(checksum).to_bytes(_CHECKSUM_BYTES, "little")


def _leading(shape: Sequence[int]) -> tuple[slice, ...]:
    """The index of the part of a chunk that values of this shape fill."""
    return tuple(slice(length) for length in shape)
