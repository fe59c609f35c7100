"""The pool: a weighted sample of the inputs, with a surrogate's prediction at each point.

With w_i the probability that point i stands for, and p_i its predicted probability of failure, the surrogate's

    Pf = sum(w_i p_i).

The pool is made of independent blocks, so it can grow, spread over workers and show its own sampling error.
A block is a plain sample where failure is common, and goes on as a subset simulation where it is rare.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from slopedist._seams import Array, Models, Runner
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._subset import levels
from slopedist.reliability.active_learning._prediction import Prediction, Surrogate

# The size of a block, or of each of its levels.
_NUMBERS_IN_A_BLOCK = 10_000_000  # at most, which bounds the memory where there are many inputs
_FULL_SIZES = (200, 10_000)  # the fewest and the most points
_DEAR_SIZE = 640  # points: its chains then fill two tiles
_LEAST_FIRST_SIZE = 1000  # points, in the pool of an iteration

# The pool of an iteration.
_FEWEST_BLOCKS = 4
_CANDIDATE_BLOCKS = 16  # that keep their points. A pool of more blocks is predicted on the workers.

# The grown pool.
_FEWEST_GROWN_BLOCKS = 8  # Only these keep their points. More than these at once are predicted on the workers.
_MOST_BLOCKS = 2000
_OVERSHOOT = 1.05  # on the number of blocks that should meet the target: a few blocks more, against one round more
_MOST_GROWTH = 8  # of that number, in one round
_RARE_PF = 1e-4  # Under this, where each block takes several levels, twice the target COV is accepted.

# One block.
_BAND_STDS = 2  # the standard deviations by which the surrogate may be wrong
_COMMON_SHARE = 0.01  # of a plain block that must fail, or may, for it to need no further level
_MOST_LEVELS = 11
_UNMERGED = 200  # points on either side of the limit state
_GROUPS_PER_LOGIT = 50  # that the other points are merged into: more follow the scores better, and take more memory
_OPEN_UNIT_INTERVAL = (1e-300, 1 - 1e-12)  # the probabilities whose logits are taken, all finite
_WITHIN_GROUP = (1e-6, 1 - 1e-6)  # of a group's weight, so that rounding picks no point of the next group


class _Block(NamedTuple):
    """An independent part of the pool. Its Pf and its band are those of all its points, before any were merged."""

    prediction: Prediction
    weight: Array  # (point)
    points: Array  # (point, direction), or no rows if the block does not keep them
    pf: float
    band: Array  # its lower and upper end
    levels: int


class _BlockTask(NamedTuple):
    number: int  # of the block's random stream
    size: int
    keeps_points: bool


class PoolSample(NamedTuple):
    """The points of all blocks."""

    prediction: Prediction
    weight: Array  # (point): they sum to 1
    block: Array  # (point): the number of its block


class Candidates(NamedTuple):
    """The points that can be chosen for evaluation: those that the first blocks kept."""

    points: Array  # (point, direction)
    prediction: Prediction


@dataclass(frozen=True)
class Pool:
    surrogate: Surrogate
    blocks: list[_Block]
    size: int  # of a block, or of each of its levels

    @property
    def depth(self) -> int:
        """The most levels in any block."""
        return max(block.levels for block in self.blocks)

    @property
    def pf(self) -> float:
        return min(float(np.mean([block.pf for block in self.blocks])), 1.0)

    @property
    def band(self) -> tuple[float, float]:
        """Pf if the surrogate is wrong everywhere by two standard deviations, one way and the other."""
        lower, upper = np.mean([block.band for block in self.blocks], axis=0)
        return float(lower), min(float(upper), 1.0)

    @property
    def cov(self) -> float:
        """That of Pf, from the pool's own sampling alone."""
        if not self.pf:
            return np.inf
        return self.standard_error([block.pf for block in self.blocks]) / self.pf

    def standard_error(self, by_block: "list[float] | Array") -> float:
        """That of the mean of a probability that each block estimates.

        For plain blocks it is the binomial one, with a small term that keeps it above zero. Otherwise it comes from
        the scatter of the blocks.
        """
        if self.depth > 1:
            return float(np.std(by_block, ddof=1) / np.sqrt(len(self.blocks)))
        probability = min(float(np.mean(by_block)), 1)
        count = len(self.blocks) * self.size
        return float(np.sqrt(probability * (1 - probability) / count + 2 / count**2))

    @cached_property
    def sample(self) -> PoolSample:
        return PoolSample(
            prediction=Prediction.joined([block.prediction for block in self.blocks]),
            weight=np.concatenate([block.weight for block in self.blocks]) / len(self.blocks),
            block=np.repeat(np.arange(len(self.blocks)), [len(block.weight) for block in self.blocks]),
        )

    @cached_property
    def candidates(self) -> Candidates:
        points = np.vstack([block.points for block in self.blocks])
        return Candidates(points, self.sample.prediction.take(slice(len(points))))


@dataclass(frozen=True)
class PoolSampler:
    """Draws the pools of one run. A block's random numbers depend on the seed and its number alone."""

    runner: Runner
    dimension: int
    seed: int
    is_dear: bool = False  # whether a prediction takes milliseconds

    def draw(self, surrogate: Surrogate, samples: int, depth: int) -> Pool:
        """A pool of about so many predictions, if its blocks come to have ``depth`` levels, as the last pool's did."""
        count = max(ceil(samples / self._full_size), _FEWEST_BLOCKS)
        size = max(samples // count // depth, min(_LEAST_FIRST_SIZE, self._full_size))
        tasks = [_BlockTask(number, size, keeps_points=number < _CANDIDATE_BLOCKS) for number in range(count)]
        return Pool(surrogate, self._blocks(surrogate, tasks, on_workers=count > _CANDIDATE_BLOCKS), size)

    def grow(self, pool: Pool, target_cov: float) -> Pool:
        """A pool of full blocks, as many as bring its sampling error down to the target."""
        size = self._full_size
        accepted_cov = 2 * target_cov if pool.blocks and pool.pf < _RARE_PF else target_cov
        grown = pool if pool.size == size else Pool(pool.surrogate, [], size)
        while True:
            numbers = range(len(grown.blocks), _blocks_wanted(grown, accepted_cov))
            if not numbers:
                return grown
            tasks = [_BlockTask(number, size, keeps_points=number < _FEWEST_GROWN_BLOCKS) for number in numbers]
            added = self._blocks(pool.surrogate, tasks, on_workers=self.is_dear or len(tasks) > _FEWEST_GROWN_BLOCKS)
            grown = Pool(pool.surrogate, grown.blocks + added, size)

    @property
    def _full_size(self) -> int:
        size = int(np.clip(_NUMBERS_IN_A_BLOCK // self.dimension, *_FULL_SIZES))
        return min(size, _DEAR_SIZE) if self.is_dear else size

    def _blocks(self, surrogate: Surrogate, tasks: list[_BlockTask], on_workers: bool) -> list[_Block]:
        return self.runner.map(partial(_draw_block, surrogate, self.dimension, self.seed), tasks, on_workers)


def _blocks_wanted(pool: Pool, target_cov: float) -> int:
    """The number of blocks after the next round of growth. It is no more than the pool has, if none is needed."""
    count = len(pool.blocks)
    if count < _FEWEST_GROWN_BLOCKS:
        return _FEWEST_GROWN_BLOCKS
    if not (pool.pf and pool.cov > target_cov):
        return count
    growth = min((pool.cov / target_cov) ** 2 * _OVERSHOOT, _MOST_GROWTH)
    return min(ceil(count * growth), _MOST_BLOCKS)


def _draw_block(surrogate: Surrogate, dimension: int, seed: int, models: Models, task: _BlockTask) -> _Block:
    """A subset simulation on the lower edge of the surrogate's band, so that it reaches all that may fail."""
    rng = generator(seed, Purpose.POOL, task.number)
    predictions: list[Prediction] = []

    def lowest_margin(points: Array) -> Array:
        predictions.append(surrogate.predict(models, points))
        return np.asarray(predictions[-1].mean - _BAND_STDS * predictions[-1].total_std)

    run = levels(
        lowest_margin,
        dimension=dimension,
        size=task.size,
        rng=rng,
        most_levels=_MOST_LEVELS,
        enough_at_first=_COMMON_SHARE,
    )
    points_by_level = []
    evaluations_by_level = []
    weights_by_level = []
    for level in run:
        kept = level.weight > 0
        points_by_level.append(level.xi[kept] if task.keeps_points else level.xi[:0])
        evaluations_by_level.append(level.evaluation[kept])
        weights_by_level.append(level.weight[kept])
    points = np.concatenate(points_by_level)
    prediction = Prediction.joined(predictions).take(np.concatenate(evaluations_by_level))
    weight = np.concatenate(weights_by_level)

    pf, band = _pf_and_band(prediction, weight)
    rows, merged_weight = _merge_neighbours(prediction.score, weight, rng)
    merged_points = points[rows] if task.keeps_points else points
    return _Block(prediction.take(rows), merged_weight, merged_points, pf, band, levels=len(weights_by_level))


def _pf_and_band(prediction: Prediction, weight: Array) -> tuple[float, Array]:
    surely_fails = prediction.mean < -_BAND_STDS * prediction.epistemic_std
    may_fail = prediction.mean < _BAND_STDS * prediction.epistemic_std
    probabilities = np.array([prediction.failure_probability, surely_fails, may_fail]) @ weight
    return probabilities[0], probabilities[1:]


def _merge_neighbours(score: Array, weight: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Merge neighbours in score into one of them, the less the nearer they are to the limit state.

    Groups are equal steps in the logit of the cumulative weight, from a random start. One point of each, drawn by
    weight, takes the weight of all. Returns those points' rows in order of score, and their new weights.
    """
    order = np.argsort(score)
    up_to = np.cumsum(weight[order])
    before = up_to - weight[order]
    group = np.floor(_GROUPS_PER_LOGIT * logit(np.clip(before, *_OPEN_UNIT_INTERVAL)) + rng.random())
    starts_group = np.diff(group, prepend=-np.inf) > 0
    limit_state = np.searchsorted(score[order], 0)
    starts_group[max(limit_state - _UNMERGED, 0) : limit_state + _UNMERGED] = True

    firsts = np.flatnonzero(starts_group)
    group_weight = np.add.reduceat(weight[order], firsts)
    drawn = before[firsts] + group_weight * rng.uniform(*_WITHIN_GROUP, len(firsts))
    positions = np.minimum(np.searchsorted(up_to, drawn), len(order) - 1)
    return order[positions], group_weight
