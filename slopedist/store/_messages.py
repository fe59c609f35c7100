"""Why samples did not solve. A block's messages are one JSON file, which maps sample numbers to texts."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from slopedist._seams import Array
from slopedist.store._files import replace_file
from slopedist.store._schema import MARKER


def messages_file(store: Path, block: int) -> Path:
    return store / MARKER / f"unsolved-{block}.json"  # inside an array, where Zarr does not look for members


def write_messages(file: Path, start: int, messages: Iterable[str]) -> None:
    """Write the messages of the samples from ``start`` on. If all are empty, nothing is written."""
    by_sample = {sample: text for sample, text in enumerate(messages, start) if text}
    if by_sample:
        replace_file(file, json.dumps(by_sample, indent=1).encode())


def read_messages(file: Path, start: int, stop: int) -> Array:
    """A text for each of these samples, which is empty where the file has none."""
    by_sample = json.loads(file.read_bytes())
    return np.array([by_sample.get(str(sample), "") for sample in range(start, stop)], object)
