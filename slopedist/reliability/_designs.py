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
from slopedist.kernels._lanes import LANES
from slopedist.kernels._normals import STATE_WORDS, fill_normals
from slopedist.kernels._tiles import new_tile

# These three fix where one stream ends and the next begins, so a change to any of them changes the samples.
_NUMBERS_IN_A_STREAM = 1 << 22  # at most: about four million, which are drawn at once
_SHORTEST_STREAM = 4  # points
_LONGEST_STREAM = 4096

_WITHIN_STRATUM = (0.01, 0.99)  # where a point of a single hypercube may lie, so that none is far out in a tail
_OPEN_UNIT_INTERVAL = (1e-17, 1 - 1e-16)  # the probabilities whose normal quantiles are taken, all finite
_SOBOL_BITS = 30  # of each coordinate
_SEEDS_IN_STATE = 2  # numbers of 64 bits that start the generator of one lane


class Purpose(IntEnum):
    """What random numbers are for. The value is part of a stream's key, so no two purposes share a stream."""

    SAMPLE = 0
    SUBSET = 1
    IMPORTANCE = 2
    POOL = 3
    INITIAL = 4
    LEARNING = 5
    VERIFICATION = 6
    MODE_SEARCH = 7
    SUPPLEMENT = 8
    SOUNDING = 9
    AUDIT = 10
    CURVE = 11


@dataclass(frozen=True)
class Streams:
    """The design of a Monte Carlo run: an endless sample, of which any stretch can be drawn alone."""

    sampling: str  # "random", "latin_hypercube" or "sobol"
    seed: int
    dimension: int
    purpose: Purpose = Purpose.SAMPLE

    def draw(self, start: int, stop: int) -> Array:
        """``(point, input)``: the points from ``start`` up to ``stop``."""
        length = stream_length(self.dimension)
        draw_stream = _SAMPLINGS[self.sampling if self.dimension else "random"]
        pieces = []
        for first in range(start - start % length, stop, length):
            rng = generator(self.seed, self.purpose, first // length)
            stream = draw_stream(rng, min(stop - first, length), self.dimension)
            pieces.append(stream[max(start - first, 0) : stop - first])
        if len(pieces) == 1:
            return pieces[0]
        return np.vstack([np.zeros((0, self.dimension)), *pieces])


@dataclass(frozen=True)
class LaneStreams:
    """The same for plain random samples of very many normals. Each point has a generator of its own, in a lane."""

    seed: int
    dimension: int

    def draw(self, start: int, stop: int) -> Array:
        """``(point, input)`` in float32, with each input's points side by side in memory."""
        count = stop - start
        tile_count = -(-count // LANES)
        seeds = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(int(Purpose.SAMPLE),)))
        seeds.advance(_SEEDS_IN_STATE * start)
        words = seeds.random_raw(_SEEDS_IN_STATE * tile_count * LANES).astype("<u8").view("<u4")
        states = new_tile(tile_count, STATE_WORDS, dtype=np.uint32)
        states[:] = words.reshape(tile_count, LANES, STATE_WORDS).transpose(0, 2, 1)

        normals = np.empty((self.dimension + self.dimension % 2, tile_count, LANES), np.float32)
        fill_normals(states, normals)
        return normals.reshape(len(normals), tile_count * LANES)[: self.dimension, :count].T


def generator(seed: int, purpose: Purpose, *number: int) -> np.random.Generator:
    """The random stream with this key."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(purpose), *number)))


def stream_length(dimension: int) -> int:
    """The number of points in a stream: a power of two."""
    most_points = max(_NUMBERS_IN_A_STREAM // max(dimension, 1), 1)
    power_of_two = 1 << (most_points.bit_length() - 1)
    return int(np.clip(power_of_two, _SHORTEST_STREAM, _LONGEST_STREAM))


def latin_hypercube(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """One hypercube of exactly so many points: each input has a point in each of ``rows`` equally likely strata."""
    in_order = np.tile(np.arange(rows), (dimension, 1))
    strata = rng.permuted(in_order, axis=1).T
    within = rng.uniform(*_WITHIN_STRATUM, strata.shape)
    return np.asarray(ndtri((strata + within) / rows))


def _random(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    return rng.standard_normal((rows, dimension))


def _doubling_hypercube(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """A hypercube that doubles: the first 2, 4, 8, ... points are each a Latin hypercube.

    At each doubling the strata are halved, and the new points take the empty halves in random order.
    """
    uniform = rng.random((dimension, 1))
    while uniform.shape[1] < rows:
        count = uniform.shape[1]
        occupied = (uniform * 2 * count).astype(np.int64)
        empty = rng.permuted(occupied ^ 1, axis=1)  # The two halves of a stratum differ in their last bit.
        added = (empty + rng.random(uniform.shape)) / (2 * count)
        uniform = np.hstack([uniform, added])
    return np.ascontiguousarray(ndtri(np.clip(uniform.T, *_OPEN_UNIT_INTERVAL)))


def _sobol(rng: np.random.Generator, rows: int, dimension: int) -> Array:
    """Scrambled Sobol points. Dimensions past the end of SciPy's table are plain random."""
    from scipy.stats import qmc

    covered = min(dimension, qmc.Sobol.MAXDIM)
    sequence = qmc.Sobol(covered, bits=_SOBOL_BITS, rng=rng)
    half_step = 2.0 ** -(_SOBOL_BITS + 1)  # It keeps a coordinate off zero.
    uniform = sequence.random_base2((rows - 1).bit_length()) + half_step
    uncovered = rng.standard_normal((len(uniform), dimension - covered))
    return np.hstack([ndtri(uniform), uncovered])


_SAMPLINGS: dict[str, Callable[[np.random.Generator, int, int], Array]] = {
    "random": _random,
    "latin_hypercube": _doubling_hypercube,
    "sobol": _sobol,
}
"""Each draws the start of one stream: at least so many rows."""
