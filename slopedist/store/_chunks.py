"""Reading and writing one array's chunks, which divide its first axis only.

The codecs are simple enough to apply here, at a tenth of the cost of a write through zarr-python.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array
from slopedist.store._files import replace_file


class DamagedChunk(RunError):
    pass


class ChunkedArray:
    def __init__(self, folder: Path, node: Mapping[str, Any]) -> None:
        self.folder, self.dtype = folder, np.dtype(node["data_type"]).newbyteorder("<")
        self.shape, self.dimensions = tuple(node["shape"]), tuple(node["dimension_names"])
        self.chunk = tuple(node["chunk_grid"]["configuration"]["chunk_shape"])
        self.fill = float(node["fill_value"])
        self.file_size = int(np.prod(self.chunk)) * self.dtype.itemsize + 4

    @property
    def rows(self) -> int:
        return int(self.chunk[0])

    def path(self, index: int) -> Path:
        return self.folder / ("c" + f".{index}" * bool(self.chunk) + ".0" * (len(self.chunk) - 1))

    def write(self, index: int, values: Array, durable: bool = False) -> None:
        """Write one chunk, padded with the fill value."""
        if values.shape != self.chunk:
            values, given = np.full(self.chunk, self.fill, self.dtype), values
            values[tuple(map(slice, given.shape))] = given
        data = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)
        replace_file(self.path(index), data.data, google_crc32c.value(data).to_bytes(4, "little"), durable=durable)

    def read(self, index: int) -> Array:
        """One whole chunk, checked."""
        path = self.path(index)
        try:
            data = np.frombuffer(path.read_bytes(), np.uint8)
        except OSError as error:
            raise DamagedChunk(f"{path} cannot be read: {error.strerror}") from None
        if len(data) != self.file_size or google_crc32c.value(data[:-4]) != int.from_bytes(data[-4:], "little"):
            raise DamagedChunk(f"{path} is damaged: its size or checksum is wrong")
        return data[:-4].view(self.dtype).reshape(self.chunk)

    def read_whole(self) -> Array:
        """An array that has one chunk."""
        return np.array(self.read(0)[tuple(map(slice, self.shape))])
