"""The workers that a command's options ask for."""

from slopedist.cluster._dispatch import Workers, in_process
from slopedist.cluster._local import local_workers


def choose_workers(count: int | None) -> Workers:
    return in_process if count == 0 else local_workers(count, "slopedist.study._preload")
