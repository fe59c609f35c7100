"""The pool: a weighted sample of the inputs, with a surrogate's prediction at each point.

It is made of independent blocks, so it can grow, spread over workers and show its own sampling error.
A block is a plain sample where failure is common, and goes on as a subset simulation where it is rare.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import logit, ndtr

from slopedist._seams import Array, Models, Runner
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._subset import levels

_BLOCK, _CLOSE = 10_000, 200
_MOST_BLOCKS = 2000
_COMMON = 0.01  # the share of a plain block that must fail, or may


class Prediction(NamedTuple):
    """Of the margin, on the surrogate's scale: failure is under zero."""

    mean: Array
    doubt: Array  # the standard deviation that more evaluations would remove
    spread: Array  # the whole standard deviation
    mode: Array  # the critical representative surface, or -1
    chance: Array  # of failure

    @property
    def score(self) -> Array:
        return np.asarray(self.mean / self.spread)

    @classmethod
    def of(cls, mean: Array, doubt: Array | float, noise: Array | float, mode: Array | int = -1) -> "Prediction":
        """The truth scatters about the mean by ``noise``, and by the doubt too if that is known point by point."""
        scatter = np.hypot(doubt, noise) if np.ndim(doubt) else noise
        chance = ndtr(-mean / (scatter + 1e-200))
        return cls(*np.broadcast_arrays(mean, doubt, np.maximum(scatter, doubt), mode, chance))

    def take(self, rows: Array | slice) -> "Prediction":
        return Prediction(*(column[rows] for column in self))


class Surrogate(Protocol):
    @property
    def probabilistic(self) -> bool:
        """Whether it knows its doubt point by point, so that its band can close."""
        ...

    def predict(self, models: Models, points: Array) -> Prediction: ...


class _Block(NamedTuple):
    """Neighbours in score are merged into one of them, the less the nearer they are to the limit state."""

    prediction: Prediction
    weight: Array
    points: Array
    figures: Array  # Pf, and the ends of its band, before merging
    levels: int


def _block(surrogate: Surrogate, dimension: int, seed: int, models: Models, item: tuple[int, int, bool]) -> _Block:
    number, size, with_points = item
    rng, made = generator(seed, Purpose.POOL, number), []

    def pessimistic(points: Array) -> Array:
        made.append(surrogate.predict(models, points))
        return np.asarray(made[-1].mean - 2 * made[-1].spread)

    parts = [
        (level.xi[kept] if with_points else level.xi[:0], level.evaluation[kept], level.weight[kept])
        for level in levels(
            pessimistic, dimension=dimension, size=size, rng=rng, most_levels=11, enough_at_first=_COMMON
        )
        for kept in [level.weight > 0]
    ]
    points, call, weight = map(np.concatenate, zip(*parts, strict=True))
    found = Prediction(*map(np.concatenate, zip(*made, strict=True))).take(call)
    chances = found.chance, found.mean < -2 * found.doubt, found.mean < 2 * found.doubt
    order = np.argsort(found.score)
    below = np.cumsum(weight[order])
    before = below - weight[order]
    opens = np.diff(np.floor(50 * logit(np.clip(before, 1e-300, 1 - 1e-12)) + rng.random()), prepend=-np.inf) > 0
    middle = np.searchsorted(found.score[order], 0)
    opens[max(middle - _CLOSE, 0) : middle + _CLOSE] = True
    first = np.flatnonzero(opens)
    merged = np.add.reduceat(weight[order], first)
    rows = order[
        np.minimum(
            np.searchsorted(below, before[first] + merged * rng.uniform(1e-6, 1 - 1e-6, len(first))), len(order) - 1
        )
    ]
    return _Block(
        found.take(rows), merged, points[rows] if with_points else points, np.array(chances) @ weight, len(parts)
    )


@dataclass(frozen=True)
class Pool:
    surrogate: Surrogate
    blocks: list[_Block]
    size: int  # of a block, or of each of its levels

    @classmethod
    def first(cls, runner: Runner, surrogate: Surrogate, dimension: int, seed: int, samples: int, depth: int) -> "Pool":
        """About so many predictions, in blocks of ``depth`` levels, as the last pool's were."""
        count = max(ceil(samples / _block_size(dimension)), 4)
        size = max(samples // count // depth, min(1000, _block_size(dimension)))
        items = [(number, size, number < 16) for number in range(count)]
        return cls(surrogate, runner.map(partial(_block, surrogate, dimension, seed), items, count > 16), size)

    def grown(self, runner: Runner, dimension: int, seed: int, target_cov: float) -> "Pool":
        """A pool of full blocks, as many as bring its sampling error down to the target."""
        size = _block_size(dimension)
        pool = self if self.size == size else Pool(self.surrogate, [], size)
        target_cov *= 2 if self.pf < 1e-4 else 1
        while (count := len(pool.blocks)) < 8 or (pool.cov > target_cov and count < _MOST_BLOCKS and pool.pf):
            wanted = min(ceil(count * min((pool.cov / target_cov) ** 2 * 1.05, 8)), _MOST_BLOCKS) if count >= 8 else 8
            items = [(number, size, number < 8) for number in range(count, wanted)]
            more = runner.map(partial(_block, self.surrogate, dimension, seed), items, len(items) > 8)
            pool = Pool(self.surrogate, pool.blocks + more, size)
        return pool

    @property
    def depth(self) -> int:
        return max(block.levels for block in self.blocks)

    @property
    def pf(self) -> float:
        return min(float(np.mean([block.figures[0] for block in self.blocks])), 1.0)

    @property
    def band(self) -> tuple[float, float]:
        """Pf if the surrogate is wrong everywhere by two standard deviations, one way and the other."""
        lower, upper = np.mean([block.figures[1:] for block in self.blocks], axis=0)
        return float(lower), min(float(upper), 1.0)

    @property
    def cov(self) -> float:
        return self.error([block.figures[0] for block in self.blocks]) / self.pf if self.pf else np.inf

    def error(self, by_block: "list[float] | Array") -> float:
        """The standard error of the mean of a probability that each block estimates."""
        pf, count = min(float(np.mean(by_block)), 1), len(self.blocks) * self.size
        if self.depth == 1:
            return float(np.sqrt(pf * (1 - pf) / count + 2 / count**2))
        return float(np.std(by_block, ddof=1) / np.sqrt(len(self.blocks)))

    @cached_property
    def sample(self) -> tuple[Prediction, Array, Array]:
        """The predictions, their weights, and the block of each."""
        found = Prediction(*map(np.concatenate, zip(*(block.prediction for block in self.blocks), strict=True)))
        owner = np.repeat(np.arange(len(self.blocks)), [len(block.weight) for block in self.blocks])
        return found, np.concatenate([block.weight for block in self.blocks]) / len(self.blocks), owner

    @cached_property
    def candidates(self) -> tuple[Array, Prediction]:
        """The points that the first blocks kept, and their predictions."""
        points = np.vstack([block.points for block in self.blocks])
        return points, self.sample[0].take(slice(len(points)))


def _block_size(dimension: int) -> int:
    return int(np.clip(10_000_000 // dimension, 200, _BLOCK))
