"""One run of subset simulation (Au and Beck, 2001), with adaptive conditional sampling (Papaioannou et al., 2015).

With g the margin, and thresholds b_1 > b_2 > ... > b_m that each leave a tenth of a level under them,

    Pf = P(g < b_1) P(g < b_2 | g < b_1) ... P(g < 0 | g < b_m).

The first level is a direct sample. Each level's lowest tenth starts Markov chains, which advance together and make
the next level. Every sample descends from one of the first level's, and those families are independent. So the
scatter of their shares in Pf gives an error that takes in all correlation, within and between levels.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

CHAIN_LENGTH = 10  # states, with the one that it starts from
_LEVEL_PROBABILITY = 1 / CHAIN_LENGTH
_MOST_LEVELS = 13  # which reach down to a probability of about 1e-13
_FIRST_STEP = 0.6  # of the chains: the standard deviation of a move, which is at most 1
_ACCEPTANCE = 0.44  # the share of moves that the step is tuned to: longer steps go farther, and are refused more


class Level(NamedTuple):
    """A level's samples. Those that the next level takes over have no weight, so all weights sum to one."""

    xi: Array  # (sample, input)
    margin: Array  # (sample)
    evaluation: Array  # (sample): its number among the run's evaluations, which repeats where a chain stayed
    family: Array  # (sample): the sample of the first level that it descends from
    weight: Array  # (sample): the probability that it stands for
    probability: float  # of the region that the level samples


def levels(
    margin: Callable[[Array], Array],
    *,
    dimension: int,
    size: int,
    rng: np.random.Generator,
    most_levels: int,
    enough_at_first: float = _LEVEL_PROBABILITY,
) -> Iterator[Level]:
    """The levels of one run, of about ``size`` samples each.

    They end when the share ``enough_at_first`` of the first level fails, or a tenth of a later one.
    """
    chains = size // CHAIN_LENGTH
    whole_size = chains * CHAIN_LENGTH
    sampler = _ConditionalSampler(margin, rng)
    states = sampler.draw_directly(whole_size, dimension)
    family = np.arange(whole_size)
    probability = 1.0
    for depth in range(most_levels):
        threshold = _threshold(states.margin, chains)
        under = np.flatnonzero(states.margin < threshold)
        enough_fail = np.mean(states.margin < 0) >= (_LEVEL_PROBABILITY if depth else enough_at_first)
        is_last = enough_fail or not len(under) or depth == most_levels - 1
        weight = np.where(is_last | (states.margin >= threshold), probability / whole_size, 0)
        yield Level(states.xi, states.margin, states.evaluation, family, weight, probability)
        if is_last:
            return
        probability = probability * len(under) / whole_size
        seeds = np.resize(rng.permutation(under), chains)  # Ties can leave too few or too many.
        family = np.tile(family[seeds], CHAIN_LENGTH)
        states = sampler.grow_chains(states.take(seeds), threshold)


def affordable_levels(size: int, evaluations: int) -> int:
    """How many levels so many evaluations pay for. The seeds of a level's chains cost nothing."""
    later_level_cost = size - size // CHAIN_LENGTH
    return int(np.clip(1 + (evaluations - size) // later_level_cost, 1, _MOST_LEVELS))


def _threshold(margin: Array, count: int) -> float:
    """The margin that so many samples lie under, but for ties."""
    ordered = np.sort(margin)
    threshold = ordered[count]
    if ordered[0] == threshold and ordered[-1] > threshold:
        # The margin has a floor. The next level keeps to it, in search of a way down.
        return ordered[np.searchsorted(ordered, threshold, "right")]
    return threshold


class _States(NamedTuple):
    """Evaluated points, with the fields of a level."""

    xi: Array
    margin: Array
    evaluation: Array

    def take(self, rows: Array) -> "_States":
        return _States(self.xi[rows], self.margin[rows], self.evaluation[rows])


class _ConditionalSampler:
    """Draws standard normals whose margin is under a threshold.

    With s the step and z a standard normal point, a chain at x moves to

        x' = sqrt(1 - s^2) x + s z

    if the margin there is under the threshold. After move i, of which the share a was accepted, ln s changes by
    (a - 0.44) / sqrt(i). The step carries over from one level to the next.
    """

    def __init__(self, margin: Callable[[Array], Array], rng: np.random.Generator) -> None:
        self._margin = margin
        self._rng = rng
        self._step = _FIRST_STEP
        self._evaluated = 0

    def draw_directly(self, size: int, dimension: int) -> _States:
        return self._evaluate(self._rng.standard_normal((size, dimension), np.float32))

    def grow_chains(self, seeds: _States, threshold: float) -> _States:
        """The seeds, then the state of every chain after its first move, and so on."""
        path = [seeds]
        for move in range(1, CHAIN_LENGTH):
            path.append(self._advance(path[-1], threshold, move))
        return _States(
            xi=np.concatenate([states.xi for states in path]),
            margin=np.concatenate([states.margin for states in path]),
            evaluation=np.concatenate([states.evaluation for states in path]),
        )

    def _advance(self, current: _States, threshold: float, move: int) -> _States:
        noise = self._rng.standard_normal(current.xi.shape, np.float32)
        correlation = np.float32(np.sqrt(1 - self._step**2))
        proposed = self._evaluate(correlation * current.xi + np.float32(self._step) * noise)
        accepted = proposed.margin < threshold
        self._step = min(self._step * np.exp((accepted.mean() - _ACCEPTANCE) / np.sqrt(move)), 1.0)
        return _States(
            xi=np.where(accepted[:, None], proposed.xi, current.xi),
            margin=np.where(accepted, proposed.margin, current.margin),
            evaluation=np.where(accepted, proposed.evaluation, current.evaluation),
        )

    def _evaluate(self, xi: Array) -> _States:
        numbers = self._evaluated + np.arange(len(xi))
        self._evaluated += len(xi)
        return _States(xi, self._margin(xi), numbers)
