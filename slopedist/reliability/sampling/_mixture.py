"""The density that importance sampling draws from, and the bookkeeping of its draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from slopedist._seams import Array
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability.sampling._weights import Weights

_MOST_NUMBERS = 20_000_000  # in one draw, which the driver holds in memory
_GROWTH = 0.2  # of a sample, in one round: less means more rounds, and more overshoots the target
_SMALLEST_ROUND = 200  # points


@dataclass(frozen=True)
class Mixture:
    """A mixture of normals with unit variance.

    With phi the standard normal density, and component k having the centre c_k and the share p_k, its density is

        q(x) = sum(p_k phi(x - c_k)) = phi(x) sum(p_k exp(x . c_k - |c_k|^2 / 2)).
    """

    centres: Array  # (component, coordinate)
    shares: Array  # (component): they sum to 1

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        centres = self.centres[rng.choice(len(self.shares), count, p=self.shares)]
        return np.asarray(centres + rng.standard_normal(centres.shape))

    def likelihood_ratio(self, points: Array) -> Array:
        """The true density over the mixture's, phi(x) / q(x)."""
        return np.exp(-logsumexp(self._exponents(points), axis=1, b=self.shares))

    def nearest(self, points: Array) -> Array:
        """For each point, the component whose centre is nearest."""
        return np.asarray(self._exponents(points).argmax(axis=1))

    def _exponents(self, points: Array) -> Array:
        return np.asarray(points @ self.centres.T - (self.centres**2).sum(axis=1) / 2)


class MixtureSampler:
    """Independent draws from a mixture, in rounds: the base of importance sampling and of the supplement."""

    def __init__(self, evaluations: Evaluations, mixture: Mixture, *, seed: int, budget: int) -> None:
        self._evaluations = evaluations
        self._mixture = mixture
        self._seed = seed
        self._budget = budget
        self._sample = np.zeros(0, int)  # (draw): its number among the run's evaluations
        self._ratio = np.zeros(0)  # (draw): its likelihood ratio

    @property
    def spent(self) -> int:
        """The evaluations of all its rounds."""
        return len(self._sample)

    @property
    def can_extend(self) -> bool:
        """Whether the budget pays for another round."""
        return self._evaluations.count < self._budget

    def _round_size(self, first_size: int) -> int:
        """The points to draw next. It ignores the target, so a run with a tighter one goes on with the same points."""
        if self.spent < first_size:
            return first_size - self.spent
        return max(int(_GROWTH * self.spent), _SMALLEST_ROUND)

    def _affordable(self, count: int, inputs: int) -> int:
        """As many of these points as the budget and the driver's memory allow."""
        return min(count, self._budget - self._evaluations.count, _MOST_NUMBERS // inputs + 1)

    def _add_draws(self, sample: Array, ratio: Array) -> None:
        self._sample = np.append(self._sample, sample)
        self._ratio = np.append(self._ratio, ratio)

    def _weights_from(self, ratio: Array) -> Weights:
        """The draws are independent, so each is a family of its own."""
        return Weights(self._sample, ratio / self.spent, family=np.arange(self.spent), families=self.spent)
