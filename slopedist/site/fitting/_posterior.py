"""The posterior of a property's statistics, from its weighed averages.

With y the readings, X their regressors, K their correlation with the offsets in it, and s**2 the field's variance, the
restricted likelihood is

    (s**(2 f) |K| |X' K**-1 X|)**-0.5 exp(-Q / (2 s**2)),

where Q is the sum of squares that generalized least squares leaves, and f its degrees of freedom. The variance of the
offsets, and s, are integrated on grids, which costs nothing beside the weighing.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from slopedist._seams import Array
from slopedist.site.fitting._averages import Weighed
from slopedist.site.fitting._priors import Priors

OWN_COLUMNS = 4
"""The readings, the readings less a first trend, ones, and the trend's regressor. The verticals' indicators follow."""

_OFFSET_NODES = 50
_VARIANCE_NODES = np.linspace(-4, 4, 17)  # as standard normals
_LEAST_SQUARES = 1e-300


class MeanModel(NamedTuple):
    """The columns that a fit uses."""

    response: int
    regressors: list[int]


CONSTANT_MEAN = MeanModel(response=0, regressors=[2])
WITH_TREND = MeanModel(response=1, regressors=[2, 3])


class Draws(NamedTuple):
    """From the posterior. Each array has an entry for each draw."""

    trial: Array  # the number of the trial that it belongs to
    std: Array  # of the field
    offset: Array  # the offsets' variance, over the field's
    coefficients: Array  # (draw, regressor)


class Conditional:
    """The posterior of the other statistics, given each of some trials of the scales and the nugget.

    ``typical`` is the standard deviation that a COV of one has. Without indicators there are no offsets.
    """

    def __init__(self, weighed: Weighed, count: int, model: MeanModel, priors: Priors, typical: float) -> None:
        own = [model.response, *model.regressors]
        products = weighed.products
        has_offsets = products.shape[1] > OWN_COLUMNS
        self._offsets = np.zeros(1)
        if has_offsets:
            self._offsets = np.geomspace(priors.offset.lowest, priors.offset.highest, _OFFSET_NODES)

        # Along the eigenvectors of Z' K**-1 Z, with Z the indicators, Woodbury's identity is diagonal.
        eigenvalues, self._eigenvectors = np.linalg.eigh(products[:, OWN_COLUMNS:, OWN_COLUMNS:])
        self._with_indicators = self._eigenvectors.mT @ products[:, OWN_COLUMNS:, own]  # (trial, vertical, own)
        growth = 1 + self._offsets[:, None] * np.maximum(eigenvalues, 0)[:, None]  # (trial, offset, vertical)
        self._shrinkage = self._offsets[:, None] / growth
        explained = (self._with_indicators.mT[:, None] * self._shrinkage[:, :, None]) @ self._with_indicators[:, None]
        among_own = products[:, own][:, None, :, own] - explained  # (trial, offset, own, own)

        information = among_own[..., 1:, 1:]
        self._covariance = np.linalg.inv(information)  # of the coefficients, over s**2
        self._coefficients = (self._covariance @ among_own[..., 1:, :1])[..., 0]
        squares = among_own[..., 0, 0] - (self._coefficients * among_own[..., 0, 1:]).sum(axis=-1)
        squares = np.maximum(squares, _LEAST_SQUARES)
        freedom = count - len(model.regressors)
        determinants = weighed.log_determinant[:, None] + np.log(growth).sum(axis=2) + np.linalg.slogdet(information)[1]
        log_weight = -(determinants + freedom * np.log(squares)) / 2
        if has_offsets:
            log_weight += priors.offset.log_density(np.log(self._offsets))

        # Under a prior that is flat in its logarithm, s**2 is Q over a chi-square. The true prior reweighs that.
        self._std = np.sqrt(squares[..., None] / special.chdtri(freedom, special.ndtr(_VARIANCE_NODES)))
        log_prior = priors.cov.log_density(np.log(self._std / typical)) - _VARIANCE_NODES**2 / 2
        self._log_weight = log_weight[..., None] + log_prior  # (trial, offset, variance)

    @property
    def log_likelihood(self) -> Array:
        """Of each trial, but for a constant."""
        return np.asarray(special.logsumexp(self._log_weight, axis=(1, 2)))

    def draw(self, log_trial_weight: Array, count: int, rng: np.random.Generator) -> Draws:
        """``log_trial_weight`` is each trial's prior density, over the density that it was sampled with."""
        weight = special.softmax(self._log_weight + log_trial_weight[:, None, None])
        chosen = np.searchsorted(np.cumsum(weight), (np.arange(count) + 0.5) / count)
        trial, offset, variance = np.unravel_index(np.minimum(chosen, weight.size - 1), weight.shape)
        std = self._std[trial, offset, variance]
        normals = rng.standard_normal((count, self._coefficients.shape[-1], 1))
        errors = (np.linalg.cholesky(self._covariance[trial, offset]) @ normals)[..., 0]
        return Draws(trial, std, self._offsets[offset], self._coefficients[trial, offset] + std[:, None] * errors)

    def mean_offsets(self, log_trial_weight: Array) -> Array:
        """The posterior mean of each vertical's offset."""
        weight = special.softmax(self._log_weight + log_trial_weight[:, None, None]).sum(axis=2)
        misfit = self._with_indicators[:, None, :, 0] - self._coefficients @ self._with_indicators[..., 1:].mT
        along_eigenvectors = (weight[..., None] * self._shrinkage * misfit).sum(axis=1)
        return np.asarray((self._eigenvectors @ along_eigenvectors[..., None]).sum(axis=0)[:, 0])
