"""The covariance of Kriging's Gaussian process, and how well its hyperparameters fit a sample.

    cov(x, x') = s k(d) + a x_0 x'_0 + b sum over i > 0 of x_i x'_i + constant + nugget,

where d = |(x - x') / l|, with a length l for each input, and the nugget is added only where x and x' are one
observation. The terms in a and b are a linear trend whose slopes have normal priors, so there can be more of them than
points. The first input has a variance of its own, since it may be a linear estimate of the response. With
r = d sqrt(order), k is one of

    Gaussian: exp(-d**2 / 2),    Matern 3/2: (1 + r) exp(-r),    Matern 5/2: (1 + r + r**2 / 3) exp(-r).

The response is standardized, so all variances are shares of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from slopedist._seams import Array

# The orders of the kernels: Matern's smoothness, in halves.
GAUSSIAN = 0
MATERN_3_2 = 3
MATERN_5_2 = 5

_CONSTANT = 4.0  # the prior variance of the trend's constant
_JITTER = 1e-12  # times s, added to the nugget against rounding
_UNFACTORABLE = 1e10  # the objective where the covariance has no Cholesky factor, which turns the search back
_LENGTH_OVER_WIDTH = 3  # the typical correlation length, over the width of the sample
_LOG_LENGTH_VARIANCE = 2.0  # of the prior that draws the lengths towards each other


class Variances(NamedTuple):
    """The variances in the covariance, or their logarithms."""

    kernel: float  # s
    first_slope: float  # a
    other_slopes: float  # b
    nugget: float


_VARIANCE_COUNT = len(Variances._fields)


class Hyperparameters(NamedTuple):
    order: int  # of the kernel
    logs: Array  # the logarithms of the Variances, and then of each input's length: what the search varies

    @property
    def log_variances(self) -> Variances:
        return Variances(*self.logs[:_VARIANCE_COUNT])

    @property
    def log_lengths(self) -> Array:
        return self.logs[_VARIANCE_COUNT:]

    @property
    def variances(self) -> Variances:
        return Variances(*np.exp(self.logs[:_VARIANCE_COUNT]))

    @property
    def lengths(self) -> Array:
        return np.exp(self.log_lengths)

    def covariance(self, x: Array, other: Array) -> Array:
        """Between two sets of points ``(point, input)``, without the nugget."""
        variances = self.variances
        lengths = self.lengths
        slope_variances = np.append(variances.first_slope, np.full(other.shape[1] - 1, variances.other_slopes))

        covariance = _kernel_in_place(_squared_distances(x / lengths, other / lengths), self.order)
        covariance *= variances.kernel
        covariance += x @ (other * slope_variances).T
        covariance += _CONSTANT
        return covariance

    def prior_variance(self, x: Array) -> Array:
        """The covariance of each point with itself, without the nugget."""
        variances = self.variances
        of_first_slope = variances.first_slope * x[:, 0] ** 2
        of_other_slopes = variances.other_slopes * (x[:, 1:] ** 2).sum(axis=1)
        return variances.kernel + _CONSTANT + of_first_slope + of_other_slopes


def typical_log_length(x: Array) -> float:
    """The logarithm of a correlation length that suits the width of a sample ``(point, input)``."""
    width = np.sqrt(x.var(axis=0).sum() / 2)
    return np.log(_LENGTH_OVER_WIDTH * width)


def negative_log_posterior(logs: Array, order: int, x: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior of hyperparameters, averaged over the responses, and its gradient in ``logs``.

    With K the covariance of the points and alpha = K**-1 y, the likelihood's part is (ln det K + y' alpha) / 2. Its
    derivative is the sum over all entries of G dK, where G = (K**-1 - alpha alpha') / 2.
    """
    hyperparameters = Hyperparameters(order, logs)
    variances = hyperparameters.variances
    scaled = x / hyperparameters.lengths
    squared_distances = _squared_distances(scaled, scaled)
    decay = variances.kernel * _kernel_decay(squared_distances, order)

    # Each of these parts of K is also its derivative in the logarithm of its variance.
    parts = [
        variances.kernel * _kernel_in_place(squared_distances, order),
        variances.first_slope * np.outer(x[:, 0], x[:, 0]),
        variances.other_slopes * x[:, 1:] @ x[:, 1:].T,
    ]
    on_diagonal = variances.nugget + _JITTER * variances.kernel
    cholesky, failed = linalg.lapack.dpotrf(sum(parts) + _CONSTANT + on_diagonal * np.eye(len(x)), lower=1)
    if failed:
        return _UNFACTORABLE, np.zeros(len(logs))
    misfit, g = _negative_log_likelihood(cholesky, y)

    by_variances = [np.vdot(g, part) for part in parts] + [variances.nugget * np.trace(g)]
    by_lengths = _gradient_in_log_lengths(g * decay, scaled)

    # Normal priors draw the log lengths towards their mean, and that loosely towards the width of the sample.
    log_lengths = hyperparameters.log_lengths
    from_mean = log_lengths - log_lengths.mean()
    from_typical = log_lengths.mean() - typical_log_length(x)
    objective = misfit + from_mean @ from_mean / (2 * _LOG_LENGTH_VARIANCE) + from_typical**2 / 2
    by_lengths = by_lengths + from_mean / _LOG_LENGTH_VARIANCE + from_typical / len(log_lengths)
    return float(objective), np.append(by_variances, by_lengths)


def _negative_log_likelihood(cholesky: Array, y: Array) -> tuple[float, Array]:
    """Its mean over the responses ``(point, response)``, and G, from the lower Cholesky factor of K."""
    responses = y.shape[1]
    inverse, _ = linalg.lapack.dpotri(cholesky, lower=1)
    inverse += np.tril(inverse, -1).T  # LAPACK fills only the lower triangle.
    alpha = linalg.cho_solve((cholesky, True), y, check_finite=False)
    half_log_determinant = np.log(np.diag(cholesky)).sum()
    g = (inverse - alpha @ alpha.T / responses) / 2
    return half_log_determinant + (y * alpha).sum() / (2 * responses), g


def _gradient_in_log_lengths(weight: Array, scaled: Array) -> Array:
    """For each input, the sum over pairs of points of a symmetric weight times their squared distance along it."""
    of_squares = weight.sum(axis=1) @ scaled**2
    of_products = np.einsum("ij,ij->j", scaled, weight @ scaled)
    return 2 * (of_squares - of_products)


def _squared_distances(x: Array, other: Array) -> Array:
    """|x|**2 - 2 x x' + |x'|**2 for every pair, as one matrix product. Rounding can leave it just under zero."""
    left = np.column_stack([x, (x**2).sum(axis=1), np.ones(len(x))])
    right = np.column_stack([-2 * other, np.ones(len(other)), (other**2).sum(axis=1)])
    return np.asarray(left @ right.T)


def _kernel_in_place(squared_distances: Array, order: int) -> Array:
    """k at these values of d**2, which it overwrites."""
    k = squared_distances
    if order == GAUSSIAN:
        k *= -0.5
        return np.exp(k, out=k)
    np.maximum(k, 0, out=k)
    r = np.sqrt(k * order)
    k *= 5 / 3 if order == MATERN_5_2 else 0  # the term r**2 / 3, which only 5/2 has
    k += r
    k += 1
    k *= np.exp(-r)
    return k


def _kernel_decay(squared_distances: Array, order: int) -> Array:
    """-2 dk / d(d**2)."""
    if order == GAUSSIAN:
        return np.exp(-squared_distances / 2)
    r = np.sqrt(np.maximum(squared_distances, 0) * order)
    if order == MATERN_3_2:
        return np.exp(-r) * 3
    return np.exp(-r) * (5 / 3 * (1 + r))
