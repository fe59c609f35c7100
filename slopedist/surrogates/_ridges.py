"""Many Kriging models of one input each: every response is a ridge function, of a direction of its own.

These are the models of Liu and Huang's multiple Kriging. Let t be a point's position along a response's direction.
On an interval -L < t < L, a Gaussian kernel of length l is a short series of sines (Solin and Sarkka, 2020):

    y(t) = b_0 + b_1 t + sum over j of c_j sqrt(S(w_j) / L) sin(w_j (t + L)) + noise,
    w_j = j pi / (2 L),    S(w) = sqrt(2 pi) l exp(-(w l)**2 / 2).

The c_j are independent normals with the kernel's variance, and the noise has the nugget's. So each model is a
small linear regression with normal priors, and all are fitted at once. The kernel's variance and the nugget
take the likeliest values on a grid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Reals1D, Reals3D, Singles2D
from slopedist.kernels._jit import kernel

_HALF_WIDTH = 9.0  # L, in standard deviations of the inputs
_KERNEL_LENGTH = 2.5  # l, likewise
_SINES = 10
_TREND_TERMS = 2  # b_0 and b_1
_TREND_PRECISION = 1e-6  # of their prior, times the nugget: all but flat
_VARIANCE_RATIOS = 10.0 ** np.arange(-2, 4)  # that are tried, of the kernel's variance to the nugget

_LEAST_STD = 1e-12  # added to that of a response, which may be constant
_LEAST_RESIDUAL = 1e-9  # of a standardized response's sum of squares, whose logarithm is taken

_KNOTS = 129  # over the interval, at which the fitted models are tabulated
_KNOTS_PER_UNIT = (_KNOTS - 1) / (2 * _HALF_WIDTH)

# The columns of the tables.
_MEAN = 0
_STD = 1


class LowestRidge(NamedTuple):
    """At each point, the response with the lowest mean."""

    mean: Reals1D
    std: Reals1D  # of its smooth part
    response: Integers1D  # its number


@dataclass(frozen=True)
class Ridges:
    directions: Array  # (input, response)
    tables: Array  # (response, knot, 2): the mean and the standard deviation of the smooth part
    noise: Array  # (response): its standard deviation about the smooth part

    @classmethod
    def fit(cls, x: Array, y: Array, directions: Array) -> "Ridges":
        """``x`` is ``(point, input)``, and ``y`` is ``(point, response)``."""
        y_mean = y.mean(axis=0)
        y_std = y.std(axis=0) + _LEAST_STD
        posterior = _regress(_features((x @ directions).T), standardized=((y - y_mean) / y_std).T)
        noise = y_std * posterior.noise

        at_knots = _features(np.linspace(-_HALF_WIDTH, _HALF_WIDTH, _KNOTS))
        mean = y_mean[:, None] + y_std[:, None] * (posterior.coefficients @ at_knots.T)
        variance_over_nugget = ((at_knots @ posterior.covariance) * at_knots).sum(axis=2)
        std = noise[:, None] * np.sqrt(variance_over_nugget)
        return cls(directions=directions.astype(np.float32), tables=np.stack([mean, std], axis=2), noise=noise)

    def lowest(self, x: Array) -> LowestRidge:
        lowest = LowestRidge(mean=np.empty(len(x)), std=np.empty(len(x)), response=np.empty(len(x), np.int64))
        _find_lowest(x.astype(np.float32) @ self.directions, self.tables, lowest)
        return lowest


def _features(t: Array) -> Array:
    """On a new last axis: the constant, the trend, and the sines, each times its prior's standard deviation."""
    frequency = np.pi * np.arange(1, _SINES + 1) / (2 * _HALF_WIDTH)
    spectrum = np.sqrt(2 * np.pi) * _KERNEL_LENGTH * np.exp(-((frequency * _KERNEL_LENGTH) ** 2) / 2)
    from_start = np.clip(t, -_HALF_WIDTH, _HALF_WIDTH)[..., None] + _HALF_WIDTH
    sines = np.sin(frequency * from_start) * np.sqrt(spectrum / _HALF_WIDTH)
    return np.concatenate([np.ones_like(t)[..., None], t[..., None], sines], axis=-1)


class _Posterior(NamedTuple):
    """Of each standardized response's regression."""

    coefficients: Array  # (response, feature): their mean
    covariance: Array  # (response, feature, feature): theirs, over the nugget
    noise: Array  # (response): the root of the nugget


def _regress(features: Array, standardized: Array) -> _Posterior:
    """``features`` is ``(response, point, feature)``, and the responses are ``(response, point)``.

    For each ratio of the variances, the likeliest nugget has a closed form. Each response takes its likeliest ratio.
    """
    responses, points = standardized.shape
    freedom = points - _TREND_TERMS
    gram = features.transpose(0, 2, 1) @ features
    moment = (standardized[:, None] @ features)[:, 0]

    least_deviance = np.full(responses, np.inf)
    covariance = np.zeros_like(gram)
    noise = np.zeros(responses)
    for ratio in _VARIANCE_RATIOS:
        prior_precision = np.append(np.full(_TREND_TERMS, _TREND_PRECISION), np.full(_SINES, 1 / ratio))
        inverse = np.linalg.inv(gram + np.diag(prior_precision))
        # A standardized response's sum of squares is its number of points.
        residual = points - np.einsum("ki,kij,kj->k", moment, inverse, moment)
        nugget = np.maximum(residual, _LEAST_RESIDUAL) / max(freedom, 1)
        deviance = freedom * np.log(nugget) - np.linalg.slogdet(inverse).logabsdet - np.log(prior_precision).sum()

        is_likelier = deviance < least_deviance
        least_deviance[is_likelier] = deviance[is_likelier]
        covariance[is_likelier] = inverse[is_likelier]
        noise[is_likelier] = np.sqrt(nugget[is_likelier])
    return _Posterior(coefficients=(covariance @ moment[..., None])[..., 0], covariance=covariance, noise=noise)


@kernel
def _find_lowest(t: Singles2D, tables: Reals3D, lowest: LowestRidge) -> None:
    """``t`` is ``(point, response)``. A mean is linear between knots, and goes on straight past the last ones."""
    for point in range(len(t)):
        lowest.mean[point] = np.inf
        lowest.response[point] = 0
        for response in range(t.shape[1]):
            position = (t[point, response] + _HALF_WIDTH) * _KNOTS_PER_UNIT
            knot = np.uint64(min(max(position, 0.0), _KNOTS - 2.0))
            at_knot = tables[response, knot, _MEAN]
            at_next_knot = tables[response, knot + np.uint64(1), _MEAN]
            mean = at_knot + (position - knot) * (at_next_knot - at_knot)
            if mean < lowest.mean[point]:
                lowest.mean[point] = mean
                lowest.std[point] = tables[response, knot, _STD]
                lowest.response[point] = response
