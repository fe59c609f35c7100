"""Why samples did not solve. Their messages are kept as JSON that maps sample numbers to texts."""

import json
from pathlib import Path

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.store._schema import MARKER


def messages_file(store: Path, chunk: int) -> Path:
    return store / MARKER / f"unsolved-{chunk}.json"  # inside an array, where Zarr does not look for members


def encode_messages(start: int, outcomes: Outcomes) -> bytes:
    """The messages of the samples from ``start`` on. There are no bytes if all are empty."""
    by_sample = {sample: text for sample, text in enumerate(outcomes.get(MESSAGE, ()), start) if text}
    return json.dumps(by_sample, indent=1).encode() if by_sample else b""


def decode_messages(content: bytes, start: int, stop: int) -> Array:
    """A text for each of these samples, which is empty where there is none."""
    messages = no_messages(stop - start)
    for sample, text in json.loads(content).items():
        if start <= int(sample) < stop:
            messages[int(sample) - start] = text
    return messages


def no_messages(rows: int) -> Array:
    return np.full(rows, "", object)
