"""Samples of independent standard normals.

A sample is a row of streams, each keyed by the seed, a purpose and its number. Their length depends on
the dimension alone, so a point is the same for any sample size, stability method or number of workers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import ndtri

from slopedist._seams import Array


class Purpose(IntEnum):
    SAMPLE = 0
    SUBSET = 1
    IMPORTANCE = 2
    POOL = 3
    INITIAL = 4
    LEARNING = 5
    VERIFICATION = 6
    MODE_SEARCH = 7
    SUPPLEMENT = 8


def generator(seed: int, purpose: Purpose, *number: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(purpose), *number)))


def stream_length(dimension: int) -> int:
    """A power of two: 4,096 points, or as many as hold about four million numbers."""
    return int(np.clip(1 << max((1 << 22) // max(dimension, 1), 1).bit_length() - 1, 4, 4096))


@dataclass(frozen=True)
class Streams:
    sampling: str
    seed: int
    dimension: int
    purpose: Purpose = Purpose.SAMPLE

    def draw(self, start: int, stop: int) -> Array:
        length, draw = stream_length(self.dimension), _SAMPLINGS[self.sampling if self.dimension else "random"]
        parts = []
        for first in range(start - start % length, stop, length):
            rng = generator(self.seed, self.purpose, first // length)
            parts.append(draw(rng, min(stop - first, length), self.dimension)[max(start - first, 0) : stop - first])
        return parts[0] if len(parts) == 1 else np.vstack([np.zeros((0, self.dimension)), *parts])


def latin_hypercube(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """One hypercube of exactly so many points."""
    strata = rng.permuted(np.tile(np.arange(rows), (dimension, 1)), axis=1).T
    return np.asarray(ndtri((strata + rng.uniform(0.01, 0.99, strata.shape)) / rows))


def _random(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    return rng.standard_normal((rows, dimension))


def _doubling_hypercube(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """A hypercube that doubles: the first 2, 4, 8, ... points are each a Latin hypercube.

    At each doubling the strata are halved, and the new points take the empty halves in random order.
    """
    u = rng.random((dimension, 1))
    while (count := u.shape[1]) < rows:
        empty = rng.permuted((u * 2 * count).astype(np.int64) ^ 1, axis=1)
        u = np.hstack([u, (empty + rng.random(u.shape)) / (2 * count)])
    return np.ascontiguousarray(ndtri(np.clip(u.T, 1e-17, 1 - 1e-16)))


def _sobol(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """Scrambled Sobol points. Dimensions past the end of SciPy's table are plain random."""
    from scipy.stats import qmc

    covered = min(dimension, qmc.Sobol.MAXDIM)
    u = qmc.Sobol(covered, bits=30, rng=rng).random_base2((rows - 1).bit_length()) + 2.0**-31
    return np.hstack([ndtri(u), rng.standard_normal((len(u), dimension - covered))])


_SAMPLINGS: dict[str, Callable[[np.random.Generator, int, int], Array]] = {
    "random": _random,
    "latin_hypercube": _doubling_hypercube,
    "sobol": _sobol,
}
