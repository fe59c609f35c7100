"""What samples take on the disk, and whether it has room for them."""

import os
import shutil
from math import ceil, log10
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.store._store import Store

_DISK_BLOCK_BYTES = 4096  # a file is taken to fill a whole number of these
_BYTE_UNITS = ("B", "kB", "MB", "GB", "TB", "PB")


class Footprint(NamedTuple):
    """What some samples take on disk."""

    files: int
    size: int  # bytes


def footprint(store: Store, samples: int, computed: int = 0) -> Footprint:
    """What a store of so many samples takes, less that of those which are computed already."""
    rows_of = dict.fromkeys(store.columns, store.chunk_rows_for(samples))
    rows_of |= dict.fromkeys(store.fields, store.field_rows)
    files = 0
    size = 0
    for name, rows in rows_of.items():
        chunks = ceil(max(samples - computed, 0) / rows)
        files += chunks
        size += chunks * ceil(store.arrays[name].file_size(rows) / _DISK_BLOCK_BYTES) * _DISK_BLOCK_BYTES
    return Footprint(files=files, size=size)


def require_room(store: Store, samples: int, computed: int = 0) -> None:
    """Raise InputError unless the disk has the bytes and the inodes for the rest of so many samples."""
    needed = footprint(store, samples, computed)
    nearest_folder = next(folder for folder in (store.path, *store.path.parents) if folder.exists())
    free_bytes = shutil.disk_usage(nearest_folder).free
    disk = os.statvfs(nearest_folder)
    counts_inodes = disk.f_files != 0
    if needed.size > free_bytes:
        shortage = f"{format_bytes(needed.size)} of disk, and {format_bytes(free_bytes)} is free"
    elif counts_inodes and needed.files > disk.f_favail:
        shortage = f"{needed.files:,} files, and the disk has room for {disk.f_favail:,}"
    else:
        return
    remedy = "set output.fields = false, " if store.on_request else ""
    raise InputError(
        f"{samples - computed:,} more samples need {shortage}; {remedy}lower reliability.samples or use another disk",
        file=str(store.path),
    )


def format_bytes(size: float) -> str:
    """A number of bytes to three figures, as in "1.25 GB"."""
    nudged = max(size, 1) * 1.001  # so that 999.9 kB takes the next unit, and is not printed as 1e+03 kB
    power = min(int(log10(nudged)) // 3, len(_BYTE_UNITS) - 1)
    return f"{size / 1000**power:.3g} {_BYTE_UNITS[power]}"
