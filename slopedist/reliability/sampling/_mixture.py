"""The density that importance sampling draws from."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from slopedist._seams import Array

_MOST_NUMBERS = 20_000_000  # in one draw, which the driver holds in memory
_GROWTH = 0.2  # of a sample, in one round: less means more rounds, and more overshoots the target
_FEWEST = 200  # points in a round


@dataclass(frozen=True)
class Mixture:
    """A mixture of normals with unit variance."""

    centres: Array  # (part, input)
    shares: Array  # (part)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = self.centres[rng.choice(len(self.shares), count, p=self.shares)]
        return np.asarray(chosen + rng.standard_normal(chosen.shape))

    def ratio(self, points: Array) -> Array:
        """The true density over the mixture's."""
        return np.exp(-logsumexp(points @ self.centres.T - (self.centres**2).sum(axis=1) / 2, 1, self.shares))


def round_size(drawn: int, first: int) -> int:
    """The points to draw next, after so many. It ignores the target, so a tighter one goes on with the same points."""
    if drawn < first:
        return first - drawn
    return max(int(_GROWTH * drawn), _FEWEST)


def most_points(dimension: int) -> int:
    """In one draw."""
    return _MOST_NUMBERS // dimension + 1
