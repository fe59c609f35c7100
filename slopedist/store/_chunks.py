"""Reading and writing one array's chunks, which divide its first axis only.

A chunk's file is its values as little-endian bytes, and then their CRC32C checksum. These codecs are simple enough
to apply here, at a tenth of the cost of a write through zarr-python.
"""

from collections.abc import Sequence
from pathlib import Path

import google_crc32c
import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array
from slopedist.store._files import replace_file
from slopedist.store._metadata import Node

_CHECKSUM_BYTES = 4


class DamagedChunk(RunError):
    """A chunk's file is missing or unreadable, or its size or checksum is wrong."""


class ChunkedArray:
    """The chunks of the array that ``node`` describes, as files in ``folder``."""

    def __init__(self, folder: Path, node: Node) -> None:
        self.folder = folder
        self.dtype = np.dtype(node["data_type"]).newbyteorder("<")
        self.shape = tuple(node["shape"])
        self.dimensions = tuple(node["dimension_names"])
        self.chunk_shape = tuple(node["chunk_grid"]["configuration"]["chunk_shape"])
        self.fill = float(node["fill_value"])
        self.file_size = int(np.prod(self.chunk_shape)) * self.dtype.itemsize + _CHECKSUM_BYTES

    @property
    def chunk_rows(self) -> int:
        return int(self.chunk_shape[0])

    def path(self, index: int) -> Path:
        """A chunk's file, named by its place along each axis: ``c.7.0.0``, or just ``c`` for a scalar."""
        if not self.chunk_shape:
            return self.folder / "c"
        other_axes = len(self.chunk_shape) - 1
        return self.folder / (f"c.{index}" + ".0" * other_axes)

    def write(self, index: int, values: Array, durable: bool = False) -> None:
        """Write one chunk, padded with the fill value."""
        if values.shape != self.chunk_shape:
            padded = np.full(self.chunk_shape, self.fill, self.dtype)
            padded[_leading(values.shape)] = values
            values = padded
        content = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)
        replace_file(self.path(index), content.data, _checksum(content), durable=durable)

    def read(self, index: int) -> Array:
        """One whole chunk, with its padding. Raises DamagedChunk."""
        path = self.path(index)
        try:
            file_bytes = np.frombuffer(path.read_bytes(), np.uint8)
        except OSError as error:
            raise DamagedChunk(f"{path} cannot be read: {error.strerror}") from None
        content = file_bytes[:-_CHECKSUM_BYTES]
        stored_checksum = file_bytes[-_CHECKSUM_BYTES:].tobytes()
        if len(file_bytes) != self.file_size or _checksum(content) != stored_checksum:
            raise DamagedChunk(f"{path} is damaged: its size or checksum is wrong")
        return content.view(self.dtype).reshape(self.chunk_shape)

    def read_whole(self) -> Array:
        """A writable copy of an array that has one chunk, without the padding."""
        return np.array(self.read(0)[_leading(self.shape)])


def _checksum(content: Array) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(_CHECKSUM_BYTES, "little")


def _leading(shape: Sequence[int]) -> tuple[slice, ...]:
    """The index of the part of a chunk that values of this shape fill."""
    return tuple(slice(length) for length in shape)
