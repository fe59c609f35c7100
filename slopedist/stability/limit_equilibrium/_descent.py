"""Improving many trial surfaces at once, by a random search whose steps follow their success.

A trial is a row of numbers that names a surface. To rate it is to find that surface's FS in the mean soil.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

_FIRST_STEP = 0.15
_LONGEST_STEP = 0.3
_STEP_DECADES = (-1, 0.3)  # each try takes its trial's step times a power of ten from this range
_SHRINK = 0.8  # of the step, in every round
_GROW = 1.35  # of the step, besides, in a round that gained
_LEAST_GAIN = 2e-4  # the share of FS that counts as a gain


class RatedTrials(NamedTuple):
    trials: Array  # (trial, column)
    fs: Array  # (trial)

    def take(self, rows: Array | slice) -> "RatedTrials":
        return RatedTrials(self.trials[rows], self.fs[rows])

    def first(self, count: int) -> "RatedTrials":
        return self.take(slice(count))

    def after(self, count: int) -> "RatedTrials":
        return self.take(slice(count, None))

    def lowest_first(self) -> "RatedTrials":
        return self.take(np.argsort(self.fs, kind="stable"))

    @classmethod
    def joined(cls, *parts: "RatedTrials") -> "RatedTrials":
        return cls(np.vstack([part.trials for part in parts]), np.concatenate([part.fs for part in parts]))


class Schedule(NamedTuple):
    """How long a descent goes on. Its cost is the rounds times the tries, for each trial."""

    rounds: int
    tries: int  # that each trial makes in a round
    first_step: float = _FIRST_STEP


Rate = Callable[[Array], RatedTrials]
"""From trials to those that are usable, and their FS. Columns after a trial's own are passed through."""

Move = Callable[[Array, Array, np.random.Generator], Array]
"""From trials and a step for each to a trial near each."""


def descend(start: RatedTrials, rate: Rate, move: Move, schedule: Schedule, rng: np.random.Generator) -> RatedTrials:
    """In each round every trial makes its tries, and takes the lowest if that is better. Returns the lowest first."""
    if not len(start.fs):
        return start
    trials = start.trials.copy()
    fs = start.fs.copy()
    steps = np.full(len(fs), schedule.first_step)
    parent_of_try = np.repeat(np.arange(len(fs)), schedule.tries)
    for _ in range(schedule.rounds):
        step_of_try = steps[parent_of_try] * 10 ** rng.uniform(*_STEP_DECADES, len(parent_of_try))
        tries = move(trials[parent_of_try], step_of_try, rng)
        parents, lowest = _lowest_tries(tries, parent_of_try, rate)
        is_better = lowest.fs < fs[parents]
        improved = parents[is_better]
        better = lowest.take(is_better)

        gained = improved[better.fs < (1 - _LEAST_GAIN) * fs[improved]]
        steps *= _SHRINK
        steps[gained] *= _GROW
        steps = np.minimum(steps, _LONGEST_STEP)
        trials[improved] = better.trials
        fs[improved] = better.fs
    return RatedTrials(trials, fs).lowest_first()


def _lowest_tries(tries: Array, parent_of_try: Array, rate: Rate) -> tuple[Array, RatedTrials]:
    """The parents that have a usable try, and the lowest try of each."""
    # Rating drops the tries that are not usable, so each carries its parent along in a last column.
    rated = rate(np.column_stack([tries, parent_of_try])).lowest_first()
    parents, rows = np.unique(rated.trials[:, -1].astype(int), return_index=True)
    return parents, RatedTrials(rated.trials[rows, :-1], rated.fs[rows])


def lowest_of_each(rated: RatedTrials, groups: Array) -> Array:
    """The row of the lowest trial in each group, the lowest first. ``groups`` has a number for each trial."""
    order = np.argsort(rated.fs, kind="stable")
    _, first_in_group = np.unique(groups[order], return_index=True)
    return np.asarray(order[np.sort(first_in_group)])
