"""Distributions whose mean or spread is itself uncertain, and is drawn once for each realization.

Such a value is called a statistic here, as are the cone factor and the model factor.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.distributions._marginals import POSITIVE_KINDS, WEIBULL_COVS, Marginal

Drawn = Mapping[str, Array]
"""By its name in the store: the value of each statistic in each realization."""

LEAST_FACTOR = 1e-6
"""A cone factor or a model factor that is drawn under this is raised to it."""

_LEAST_COV = 1e-9  # stands for a spread of zero
_BOUND_MARGIN = 1e-3  # of the stated mean's distance from a bound: a drawn mean comes no nearer to that bound
_SPREAD_MARGIN = 0.99  # of the largest spread that a distribution can have


class Statistics:
    """Named statistics, each a distribution at one point. They take one normal each, in their order."""

    def __init__(self, marginals: Mapping[str, Marginal]) -> None:
        self._marginals = marginals
        self.dimension = len(marginals)

    def draw(self, xi: Array) -> dict[str, Array]:
        """Their values ``(row)`` for the normals ``(row, statistic)``."""
        return {name: marginal.from_normal(xi[:, i]) for i, (name, marginal) in enumerate(self._marginals.items())}


class ConeFactor(NamedTuple):
    """An uncertain cone factor. Strengths that were derived with its mean are in inverse proportion to it."""

    name: str  # of the statistic
    mean: float

    def scale(self, drawn: Drawn) -> Array:
        """What such a strength is multiplied by in each realization."""
        return np.asarray(self.mean / np.maximum(drawn[self.name], LEAST_FACTOR * self.mean))


class Moments(NamedTuple):
    """A value's statistics, with an entry for each realization. At a point where the stated trend adds ``rise``,

    mean = at_datum + trend_scale rise,    standard deviation = std + cov |mean|.
    """

    at_datum: Array
    trend_scale: Array
    std: Array  # zero if the study gives a COV
    cov: Array  # zero if it gives a standard deviation


class Realized(NamedTuple):
    marginal: Marginal  # over (row, point)
    is_clipped: Array  # (row): whether its statistics had to be moved to where the distribution exists


@dataclass(frozen=True)
class DrawnDistribution:
    """A statistic is a number if it is certain, and otherwise the name under which it is drawn."""

    stated: Marginal  # at each point, with every statistic at its mean
    stated_at_datum: float  # the mean there
    mean: float | str
    std: float | str
    cov: float | str
    gradient: float | str = 0.0
    stated_gradient: float = 0.0  # its mean
    gradient_follows_mean: bool = False
    cone_factor: ConeFactor | None = None  # if the whole value follows it

    @cached_property
    def rise(self) -> Array:
        """What the stated trend adds to the mean at each point."""
        return np.asarray(self.stated.mean - self.stated_at_datum)

    def moments(self, drawn: Drawn) -> Moments:
        rows = len(next(iter(drawn.values())))

        def value_of(statistic: float | str) -> Array:
            return drawn[statistic] if isinstance(statistic, str) else np.full(rows, statistic)

        mean = value_of(self.mean)
        trend_scale = mean / self.stated_at_datum if self.gradient_follows_mean else np.ones(rows)
        if isinstance(self.gradient, str):
            trend_scale = trend_scale * drawn[self.gradient] / self.stated_gradient
        scale = self.cone_factor.scale(drawn) if self.cone_factor else 1.0
        return Moments(
            at_datum=scale * mean,
            trend_scale=scale * trend_scale,
            std=scale * value_of(self.std),
            cov=value_of(self.cov),
        )

    def at(self, points: Array, drawn: Drawn) -> Realized:
        """The distribution at some of the points, in each realization."""
        stated = self.stated.take(points)
        moments = Moments(*(values[:, None] for values in self.moments(drawn)))
        drawn_mean = moments.at_datum + moments.trend_scale * self.rise[points]
        mean = _admissible_mean(stated, drawn_mean)
        drawn_std = moments.std + moments.cov * np.abs(mean)
        std = _admissible_std(stated, mean, drawn_std)
        is_clipped = (mean != drawn_mean) | (drawn_std < 0) | (std < drawn_std)
        return Realized(Marginal(stated.kind, mean, std, stated.lower, stated.upper), is_clipped.any(axis=1))


def _admissible_mean(stated: Marginal, mean: Array) -> Array:
    lower = max(stated.lower, 0.0) if stated.kind in POSITIVE_KINDS else stated.lower
    if np.isfinite(lower):
        mean = np.maximum(mean, lower + _BOUND_MARGIN * (stated.mean - lower))
    if np.isfinite(stated.upper):
        mean = np.minimum(mean, stated.upper - _BOUND_MARGIN * (stated.upper - stated.mean))
    return mean


def _admissible_std(stated: Marginal, mean: Array, std: Array) -> Array:
    if stated.kind == "weibull":
        least_cov, most_cov = WEIBULL_COVS
        return np.asarray(np.clip(std, least_cov / _SPREAD_MARGIN * mean, most_cov * _SPREAD_MARGIN * mean))
    std = np.maximum(std, _LEAST_COV * stated.std)
    if stated.kind == "beta":
        return np.asarray(np.minimum(std, _SPREAD_MARGIN * np.sqrt((mean - stated.lower) * (stated.upper - mean))))
    return std
