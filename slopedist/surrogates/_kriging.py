"""Gaussian process regression (as in Zhu et al.), with an anisotropic kernel, a linear trend and a fitted nugget.

With K the covariance of the known points, y their response, and k their covariance with a new point x,

    mean(x) = k' K**-1 y,    variance(x) = cov(x, x) - k' K**-1 k.

``_covariance.py`` gives the covariance. Its kernel is Matern 5/2, or with few inputs the likeliest of that, 3/2 and
the Gaussian. Several responses share the covariance, each scaled by its own standard deviation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from slopedist._seams import Array
from slopedist.surrogates._covariance import (
    GAUSSIAN,
    MATERN_3_2,
    MATERN_5_2,
    Hyperparameters,
    Variances,
    negative_log_posterior,
    typical_log_length,
)

_FEW_INPUTS = 10  # up to which every kernel is tried, and the search starts from next to no nugget

# Where a fresh search starts, in logarithms. The kernel starts with the response's whole variance.
_LOG_SLOPE_VARIANCE = -2  # of the first input's slope, and of all the others together
_LOG_NUGGET_WITH_FEW_INPUTS = -12
_LOG_NUGGET_WITH_MANY_INPUTS = -5

# The bounds of the search, in logarithms.
_LOWEST_LOG_VARIANCES = Variances(kernel=-14.0, first_slope=-12.0, other_slopes=-12.0, nugget=-20.0)
_HIGHEST_LOG_VARIANCES = Variances(kernel=9.0, first_slope=4.0, other_slopes=4.0, nugget=1.0)
_MOST_UNDER_TYPICAL_LENGTH = 4
_MOST_OVER_TYPICAL_LENGTH = 5

_SEARCH_OPTIONS = {"maxiter": 40, "maxfun": 60, "ftol": 1e-5}  # of L-BFGS-B: the time of a fit against its precision
_JITTERS = 10.0 ** np.arange(-12, 1)  # times the kernel's variance: added in turn until K has a Cholesky factor

# The least standard deviation of a response, which may be constant or even zero.
_LEAST_RELATIVE_STD = 1e-12
_LEAST_STD = 1e-100

_LEAST_VARIANCE = 1e-13  # of a prediction, as a share of the prior's: rounding could make it negative
_POINTS_AT_ONCE = 256  # predicted together, so that their covariances stay in the cache


@dataclass(frozen=True)
class Kriging:
    x: Array  # (point, input): the known points
    settings: Hyperparameters
    y_mean: Array  # (response)
    y_std: Array  # (response)
    dual_weights: Array  # (point, response): K**-1 y, of the standardized responses
    whitening: Array  # (point, point): the inverse of the Cholesky factor of K

    @classmethod
    def fit(
        cls, x: Array, y: Array, last: Hyperparameters | None = None, afresh: bool = True, least_noise: float = 0.0
    ) -> "Kriging":
        """``y`` is ``(point, response)``. The search starts from the ``last`` settings, or ``afresh``, or both.

        ``least_noise`` is a standard deviation that ``y`` is known to have about any function of ``x``.
        """
        y_mean = y.mean(axis=0)
        y_std = np.maximum(y.std(axis=0), _LEAST_RELATIVE_STD * np.abs(y).max() + _LEAST_STD)
        standardized = (y - y_mean) / y_std
        log_length = typical_log_length(x)
        points = x.astype(float)

        starts = [last] if last else []
        if afresh or not last:
            starts += _fresh_starts(x.shape[1], log_length)
        lowest = _LOWEST_LOG_VARIANCES
        if least_noise:
            log_nugget = 2 * np.log(least_noise / y_std.max())
            lowest = lowest._replace(nugget=np.clip(log_nugget, lowest.nugget, _HIGHEST_LOG_VARIANCES.nugget))
        settings = _most_probable(starts, points, standardized, log_length, lowest)

        cholesky = _cholesky_factor(settings, points)
        whitening = linalg.solve_triangular(cholesky, np.eye(len(points)), lower=True)
        return cls(
            x=points,
            settings=settings,
            y_mean=y_mean,
            y_std=y_std,
            dual_weights=linalg.cho_solve((cholesky, True), standardized),
            whitening=np.asfortranarray(whitening),
        )

    @property
    def noise(self) -> Array:
        """The standard deviation of each response about its smooth part."""
        return np.asarray(self.y_std * np.exp(self.settings.log_variances.nugget / 2))

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and standard deviation ``(point, response)`` of the smooth part."""
        means = []
        variances = []
        for start in range(0, len(x), _POINTS_AT_ONCE):
            points = x[start : start + _POINTS_AT_ONCE].astype(float)
            covariance = self.settings.covariance(points, self.x)
            means.append(covariance @ self.dual_weights)

            whitened = linalg.blas.dtrmm(1.0, self.whitening, covariance.T, lower=1, overwrite_b=1)
            explained = np.einsum("ij,ij->j", whitened, whitened)
            prior = self.settings.prior_variance(points)
            variances.append(np.maximum(prior - explained, _LEAST_VARIANCE * prior))

        mean = self.y_mean + self.y_std * np.vstack(means)
        std = self.y_std * np.sqrt(np.concatenate(variances))[:, None]
        return mean, std


def _fresh_starts(inputs: int, log_length: float) -> list[Hyperparameters]:
    """One for each kernel that is worth trying."""
    if inputs <= _FEW_INPUTS:
        orders = [GAUSSIAN, MATERN_5_2, MATERN_3_2]
        log_nugget = _LOG_NUGGET_WITH_FEW_INPUTS
    else:
        orders = [MATERN_5_2]
        log_nugget = _LOG_NUGGET_WITH_MANY_INPUTS
    log_variances = Variances(
        kernel=0,
        first_slope=_LOG_SLOPE_VARIANCE,
        other_slopes=_LOG_SLOPE_VARIANCE - np.log(inputs),
        nugget=log_nugget,
    )
    logs = np.append(log_variances, np.full(inputs, log_length))
    return [Hyperparameters(order, logs) for order in orders]


def _most_probable(
    starts: list[Hyperparameters], x: Array, y: Array, log_length: float, lowest: Variances
) -> Hyperparameters:
    """The best end of a local search from each start."""
    variance_bounds = list(zip(lowest, _HIGHEST_LOG_VARIANCES, strict=True))
    length_bounds = (log_length - _MOST_UNDER_TYPICAL_LENGTH, log_length + _MOST_OVER_TYPICAL_LENGTH)
    bounds = variance_bounds + [length_bounds] * x.shape[1]

    ends = []
    for start in starts:
        result = optimize.minimize(
            negative_log_posterior,
            start.logs,
            args=(start.order, x, y),
            method="L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=_SEARCH_OPTIONS,
        )
        ends.append((result.fun, Hyperparameters(start.order, result.x)))
    _, best = min(ends, key=lambda end: end[0])
    return best


def _cholesky_factor(settings: Hyperparameters, x: Array) -> Array:
    """The lower factor of K, with the least jitter that gives it one."""
    covariance = settings.covariance(x, x)
    variances = settings.variances
    for jitter in _JITTERS:
        on_diagonal = variances.nugget + jitter * variances.kernel
        cholesky, failed = linalg.lapack.dpotrf(covariance + on_diagonal * np.eye(len(x)), lower=1)
        if not failed:
            break
    return cholesky
