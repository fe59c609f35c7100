"""Improving many trial surfaces at once, by random moves whose size follows their success."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

Rate = Callable[[Array], tuple[Array, Array]]
"""From trials to those that are usable, and their FS. Columns after a trial's own are passed through."""

Move = Callable[[Array, Array, np.random.Generator], Array]
"""From trials and a step for each to a trial near each."""

_FIRST_STEP, _LONGEST_STEP = 0.15, 0.3
_SHRINK, _GROW = 0.8, 1.35  # of the step: in every round, and besides in one that gained
_GAIN = 2e-4  # the least share of FS that counts as a gain


class Rated(NamedTuple):
    trials: Array
    fs: Array

    def take(self, rows: Array | slice) -> "Rated":
        return Rated(self.trials[rows], self.fs[rows])

    def lowest_first(self) -> "Rated":
        return self.take(np.argsort(self.fs, kind="stable"))

    @classmethod
    def joined(cls, *parts: "Rated") -> "Rated":
        return cls(np.vstack([part.trials for part in parts]), np.concatenate([part.fs for part in parts]))


def descend(
    start: Rated,
    rate: Rate,
    move: Move,
    rng: np.random.Generator,
    *,
    rounds: int,
    tries: int,
    step: float = _FIRST_STEP,
) -> Rated:
    """In each round every trial makes so many tries, and takes the lowest if that is better. Returns the lowest
    first."""
    trials, fs = start.trials.copy(), start.fs.copy()
    steps = np.full(len(fs), step)
    parent = np.repeat(np.arange(len(fs)), tries)
    for _ in range(rounds if len(fs) else 0):
        moved = move(trials[parent], steps[parent] * 10 ** rng.uniform(-1, 0.3, len(parent)), rng)
        found = Rated(*rate(np.column_stack([moved, parent]))).lowest_first()
        owner, lowest = np.unique(found.trials[:, -1].astype(int), return_index=True)
        better = found.fs[lowest] < fs[owner]
        owner, best = owner[better], found.take(lowest[better])
        steps *= _SHRINK
        steps[owner[best.fs < (1 - _GAIN) * fs[owner]]] *= _GROW
        steps = np.minimum(steps, _LONGEST_STEP)
        trials[owner] = best.trials[:, :-1]
        fs[owner] = best.fs
    return Rated(trials, fs).lowest_first()


def best_of_each(rated: Rated, kinds: Array) -> Array:
    """The row of the lowest trial of each kind, the lowest first. A kind is a number, or a row of numbers."""
    order = np.argsort(rated.fs, kind="stable")
    return np.asarray(order[np.sort(np.unique(kinds[order], axis=0, return_index=True)[1])])
