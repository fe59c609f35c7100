"""Subset simulation as an estimator: whole runs are repeated until the target is met."""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._monte_carlo import binomial_interval
from slopedist.reliability._subset import CHAIN_LENGTH, affordable_levels, levels
from slopedist.reliability.sampling._sampler import Failures, Weights


class SubsetSampler:
    """Each round is a whole run of ``size`` samples to a level, and the estimate is the mean of the runs."""

    fewest_parts = 10
    knows_its_reach = False

    def __init__(self, ledger: Evaluations, dimension: int, seed: int, size: int, budget: int) -> None:
        self._ledger = ledger
        self._dimension = dimension
        self._seed = seed
        self._size = min(size, max(budget, CHAIN_LENGTH)) // CHAIN_LENGTH * CHAIN_LENGTH
        self._budget = budget
        self._runs = 0
        self._deepest = 0  # the most levels in any run
        self._last_mass = 1.0
        self._direct_failures = 0  # in the first levels
        self._sample = np.zeros(0, int)
        self._family = np.zeros(0, int)
        self._weight = np.zeros(0)
        self.spent = 0

    @property
    def can_extend(self) -> bool:
        return self._ledger.count + self._size * (self._deepest + 1) <= self._budget

    @property
    def has_begun(self) -> bool:
        return self._runs > 0

    def extend(self, held: int = 0) -> Failures:
        """A run's points depend on its number alone, so recorded runs are replayed without ``held``."""
        first = self._ledger.count
        rng = generator(self._seed, Purpose.SUBSET, self._runs)
        most = affordable_levels(self._size, self._budget - first)
        failures = []
        for depth, level in enumerate(
            levels(self._margin, dimension=self._dimension, size=self._size, rng=rng, most_levels=most), 1
        ):
            self._sample = np.append(self._sample, first + level.evaluation)
            self._weight = np.append(self._weight, level.weight)
            self._family = np.append(self._family, self._runs * self._size + level.family)
            self._deepest = max(self._deepest, depth)
            self._last_mass = level.probability
            failed = level.margin < 0
            if depth == 1:
                self._direct_failures += int(failed.sum())
            counted = failed & (level.weight > 0)
            failures.append(Failures(first + level.evaluation[counted], level.xi[counted]))
        self._runs += 1
        self.spent += self._ledger.count - first
        return Failures.joined(failures)

    def _margin(self, xi: Array) -> Array:
        return self._ledger.evaluate(xi, Stage.SAMPLING)["margin"]

    def weights(self) -> Weights:
        return Weights(self._sample, self._weight / self._runs, self._family, self.direct_samples)

    @property
    def direct_samples(self) -> int:
        return self._runs * self._size

    @property
    def direct_interval(self) -> tuple[float, float]:
        return binomial_interval(self._direct_failures, 0, self.direct_samples)

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        if self._deepest == 1:
            return self.direct_interval
        return None if pf else (0.0, self._last_mass)

    def ratio(self, points: Array) -> Array:
        return np.full(len(points), np.inf)

    def doubts(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        return []

    def note_modes(self, centres: Array) -> None:
        """Subset simulation keeps no design points."""

    def tables(self, family: Array) -> dict[str, Array]:
        return {"family": family}
