"""Subset simulation as an estimator. The equations of one run are in ``reliability/_subset.py``."""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import binomial_interval
from slopedist.reliability._subset import CHAIN_LENGTH, Level, affordable_levels, levels
from slopedist.reliability.sampling._sampler import Failures
from slopedist.reliability.sampling._weights import Weights


class SubsetSampler:
    """A ``Sampler`` whose every round is a whole run of ``size`` samples to a level. Pf is the mean of the runs."""

    least_freedom = 10
    has_likelihood_ratio = False

    def __init__(self, evaluations: Evaluations, *, dimension: int, seed: int, size: int, budget: int) -> None:
        affordable_size = min(size, max(budget, CHAIN_LENGTH))
        self._evaluations = evaluations
        self._dimension = dimension
        self._seed = seed
        self._size = affordable_size // CHAIN_LENGTH * CHAIN_LENGTH
        self._budget = budget
        self.spent = 0
        self._runs = 0
        self._deepest = 0  # the most levels in any run
        self._last_probability = 1.0  # of the region of the latest level
        self._direct_failures = 0  # in the first levels
        # These have an entry for each sample of each level.
        self._sample = np.zeros(0, int)
        self._family = np.zeros(0, int)
        self._weight = np.zeros(0)

    @property
    def can_extend(self) -> bool:
        """The next run must be free to go a level deeper than any so far."""
        return self._evaluations.count + self._size * (self._deepest + 1) <= self._budget

    @property
    def has_first_sample(self) -> bool:
        return self._runs > 0

    def extend(self, recorded: int = 0) -> Failures:
        """A run's points depend on its number alone, so recorded runs are replayed without ``recorded``."""
        first = self._evaluations.count
        run = levels(
            self._margin,
            dimension=self._dimension,
            size=self._size,
            rng=generator(self._seed, Purpose.SUBSET, self._runs),
            most_levels=affordable_levels(self._size, self._budget - first),
        )
        failures = [self._add_level(level, depth, first) for depth, level in enumerate(run, 1)]
        self._runs += 1
        self.spent += self._evaluations.count - first
        return Failures.joined(failures)

    def _margin(self, xi: Array) -> Array:
        return self._evaluations.evaluate(xi, Stage.SAMPLING)["margin"]

    def _add_level(self, level: Level, depth: int, first: int) -> Failures:
        """Keep a level of the run that began at the sample ``first``."""
        sample = first + level.evaluation
        self._sample = np.append(self._sample, sample)
        self._weight = np.append(self._weight, level.weight)
        self._family = np.append(self._family, self._runs * self._size + level.family)
        self._deepest = max(self._deepest, depth)
        self._last_probability = level.probability
        failed = level.margin < 0
        if depth == 1:
            self._direct_failures += int(failed.sum())
        counted = failed & (level.weight > 0)
        return Failures(sample[counted], level.xi[counted])

    def weights(self) -> Weights:
        return Weights(self._sample, self._weight / self._runs, self._family, families=self.direct_samples)

    @property
    def direct_samples(self) -> int:
        return self._runs * self._size

    @property
    def direct_interval(self) -> tuple[float, float]:
        return binomial_interval(self._direct_failures, unsolved=0, count=self.direct_samples)

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        """Runs of one level are direct sampling. With no failure, Pf is under the last level's probability."""
        if self._deepest == 1:
            return self.direct_interval
        return None if pf else (0.0, self._last_probability)

    def likelihood_ratio(self, xi: Array) -> Array:
        return np.full(len(xi), np.inf)

    def warnings(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        return []

    def note_missed_modes(self, centres: Array) -> None:
        """Subset simulation keeps no design points."""

    def tables(self, family: Array) -> dict[str, Array]:
        return {"family": family}
