"""The version, and a digest that tells apart two copies of one version."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_DIGEST_LENGTH = 10


@cache
def source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:_DIGEST_LENGTH]
