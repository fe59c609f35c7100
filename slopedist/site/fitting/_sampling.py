"""Choosing trial scales and nuggets that cover their posterior, by adaptive multiple importance sampling.

Each round draws from a normal distribution of their logarithms, which is fitted to all the trials so far. A trial's
weight is its posterior density over that of the mixture of all rounds (Cornuet et al. 2012).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from slopedist._seams import Array
from slopedist.distributions._bisection import bisect
from slopedist.site.fitting._averages import Trial, Weighed
from slopedist.site.fitting._priors import Prior

_ROUND = 64  # trials
_MOST_ROUNDS = 24
_LEAST_EFFECTIVE = 14  # trials that the next round's distribution rests on; weights are flattened until it does
_WIDENING = 1.3  # of its standard deviations, so that its tails cover those of the posterior
_MEMORY = 0.03  # the share of the last round's covariance that is added, so that it cannot collapse

# The steps of Roberts's evenly spread sequence in three dimensions: inverse powers of the root of x**4 = x + 1.
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


class Proposal(NamedTuple):
    """A normal distribution of the logarithms of a trial."""

    mean: Array
    covariance: Array

    @classmethod
    def of_priors(cls, priors: Sequence[Prior]) -> "Proposal":
        return cls(np.log([prior.median for prior in priors]), np.diag([prior.log_std**2 for prior in priors]))

    def draw(self, first: int, count: int) -> Array:
        uniform = (0.5 + np.arange(first + 1, first + count + 1)[:, None] * _STEPS) % 1
        return np.asarray(self.mean + special.ndtri(uniform) @ np.linalg.cholesky(self.covariance).T)

    def log_density(self, points: Array) -> Array:
        factor = np.linalg.cholesky(self.covariance)
        white = np.linalg.solve(factor, (points - self.mean).T)
        return np.asarray(-(white**2).sum(axis=0) / 2 - np.log(np.diag(factor)).sum())


class Sample(NamedTuple):
    """Each array has an entry for each trial."""

    trial: Trial
    weighed: Weighed
    log_weight: Array  # its prior density, over the density that it was sampled with
    proposal: Proposal  # one that covers the posterior, to start a like fit from


def sample_posterior(
    weigh: Callable[[Trial], Weighed],
    log_likelihood: Callable[[Weighed], Array],
    priors: Sequence[Prior],
    start: Proposal,
    effective: float,
) -> Sample:
    """Add rounds until the trials are worth so many ``effective`` independent ones. ``priors`` are in Trial's order."""
    lowest, highest = np.log([(prior.lowest, prior.highest) for prior in priors]).T
    proposals = [start._replace(mean=np.clip(start.mean, lowest, highest))]
    points = np.zeros((0, len(priors)))
    likelihood = np.zeros(0)
    rounds = []
    for number in range(_MOST_ROUNDS):
        drawn = proposals[-1].draw(number * _ROUND, _ROUND)
        drawn = drawn[((drawn >= lowest) & (drawn <= highest)).all(axis=1)]
        rounds.append(weigh(Trial(*np.exp(drawn.T))))
        points = np.vstack([points, drawn])
        likelihood = np.append(likelihood, log_likelihood(rounds[-1]))

        log_prior = sum(prior.log_density(values) for prior, values in zip(priors, points.T, strict=True))
        log_weight = log_prior - special.logsumexp([proposal.log_density(points) for proposal in proposals], axis=0)
        proposals.append(_next_proposal(points, log_weight + likelihood, proposals[-1]))
        if _effective_count(log_weight + likelihood) >= effective:
            break
    weighed = Weighed(*(np.concatenate(parts) for parts in zip(*rounds, strict=True)))
    return Sample(Trial(*np.exp(points.T)), weighed, log_weight, proposals[-1])


def _effective_count(log_weight: Array) -> float:
    weight = np.exp(log_weight - log_weight.max())
    return float(weight.sum() ** 2 / (weight @ weight))


def _next_proposal(points: Array, log_weight: Array, last: Proposal) -> Proposal:
    def shortfall(power: Array) -> Array:
        return np.asarray(-_effective_count(power * log_weight))

    weight = special.softmax(bisect(shortfall, np.asarray(-_LEAST_EFFECTIVE), 0, 1) * log_weight)
    mean = weight @ points
    covariance = (points - mean).T @ ((points - mean) * weight[:, None])
    return Proposal(mean, _WIDENING**2 * covariance + _MEMORY * last.covariance)
