"""Gaussian process regression with an anisotropic kernel, a linear trend and a fitted nugget.

The covariance is  s k(|(x - x') / l|) + a x_0 x'_0 + b sum x_i x'_i + constant + nugget,  so the trend's
coefficients have normal priors and there can be more of them than points.
k is Matern 5/2, or with few inputs the likeliest of that, 3/2 and the Gaussian.
Several responses share the covariance, each scaled by its own spread.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from slopedist._seams import Array

_CONSTANT = 4.0
_BOUNDS = [(-14.0, 9.0), (-12.0, 4.0), (-12.0, 4.0), (-20.0, 1.0)]  # logarithms of s, a, b and the nugget
_ROWS = 256  # predicted together, so that their covariances stay in the cache


class Settings(NamedTuple):
    order: int  # of Matern's kernel, in halves; 0 for the Gaussian one
    logs: Array  # of s, a, b, the nugget and each length


def _shape(squares: Array, order: int) -> Array:
    """k at these squared distances, which are overwritten."""
    if not order:
        squares *= -0.5
        return np.exp(squares, out=squares)
    root = np.sqrt(np.maximum(squares, 0, out=squares) * order)
    squares *= 5 / 3 if order == 5 else 0
    squares += root
    squares += 1
    squares *= np.exp(-root)
    return squares


def _fall(squares: Array, order: int) -> Array:
    """-2 dk / d(squared distance)."""
    root = np.sqrt(np.maximum(squares, 0) * order)
    return np.asarray(np.exp(-root) * (3 if order == 3 else 5 / 3 * (1 + root)) if order else np.exp(-squares / 2))


def _squares(a: Array, b: Array) -> Array:
    left = np.column_stack([a, (a**2).sum(axis=1), np.ones(len(a))])
    return np.asarray(left @ np.column_stack([-2 * b, np.ones(len(b)), (b**2).sum(axis=1)]).T)


def _objective(logs: Array, order: int, x: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior for one response, averaged over the responses, and its gradient."""
    (size, first, rest, nugget), scaled = np.exp(logs[:4]), x / np.exp(logs[4:])
    squares = _squares(scaled, scaled)
    fall = size * _fall(squares, order)
    parts = [size * _shape(squares, order), first * np.outer(x[:, 0], x[:, 0]), rest * x[:, 1:] @ x[:, 1:].T]
    factor, failed = linalg.lapack.dpotrf(sum(parts) + _CONSTANT + (nugget + 1e-12 * size) * np.eye(len(x)), lower=1)
    if failed:
        return 1e10, np.zeros(len(logs))
    inverse = linalg.lapack.dpotri(factor, lower=1)[0]
    inverse += np.tril(inverse, -1).T
    pull = linalg.cho_solve((factor, True), y, check_finite=False)
    outer = (inverse - pull @ pull.T / y.shape[1]) / 2
    by_distance = outer * fall
    by_length = 2 * (by_distance.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, by_distance @ scaled))
    # The lengths are drawn towards each other, and loosely towards the width of the sample.
    apart, off = logs[4:] - logs[4:].mean(), logs[4:].mean() - np.log(3 * np.sqrt(x.var(axis=0).sum() / 2))
    value = np.log(np.diag(factor)).sum() + (y * pull).sum() / (2 * y.shape[1]) + apart @ apart / 4 + off**2 / 2
    gradient = [*(np.vdot(outer, part) for part in parts), nugget * np.trace(outer)]
    return float(value), np.append(gradient, by_length + apart / 2 + off / len(apart))


@dataclass(frozen=True)
class Kriging:
    x: Array
    settings: Settings
    centre: Array  # (response)
    spread: Array
    pull: Array  # (point, response)
    whitening: Array  # the inverse of the covariance's Cholesky factor

    @classmethod
    def fit(cls, x: Array, y: Array, last: Settings | None = None, afresh: bool = True) -> "Kriging":
        """``y`` is ``(point, response)``. The search starts from the ``last`` settings, or ``afresh``, or both."""
        centre, spread = y.mean(axis=0), np.maximum(y.std(axis=0), 1e-12 * np.abs(y).max() + 1e-100)
        x, y, length = x.astype(float), (y - centre) / spread, np.log(3 * np.sqrt(x.var(axis=0).sum() / 2))
        starts = [last] * bool(last)
        if afresh or not last:
            noise = -12 if x.shape[1] <= 10 else -5
            fresh = np.append([0, -2, -2 - np.log(x.shape[1]), noise], np.full(x.shape[1], length))
            starts += [Settings(order, fresh) for order in ((0, 5, 3) if x.shape[1] <= 10 else (5,))]
        bounds, found = _BOUNDS + [(length - 4, length + 5)] * x.shape[1], []
        for order, logs in filter(None, starts):
            options = {"maxiter": 40, "maxfun": 60, "ftol": 1e-5}
            best = optimize.minimize(_objective, logs, (order, x, y), "L-BFGS-B", True, bounds=bounds, options=options)
            found.append((best.fun, Settings(order, best.x)))
        settings = min(found, key=lambda pair: pair[0])[1]
        covariance, (size, _, _, nugget) = _covariance(settings, x, x), np.exp(settings.logs[:4])
        for jitter in 10.0 ** np.arange(-12, 1):
            factor, failed = linalg.lapack.dpotrf(covariance + (nugget + jitter * size) * np.eye(len(x)), lower=1)
            if not failed:
                break
        whitening = linalg.solve_triangular(factor, np.eye(len(x)), lower=True)
        return cls(x, settings, centre, spread, linalg.cho_solve((factor, True), y), np.asfortranarray(whitening))

    @property
    def noise(self) -> Array:
        """The standard deviation of each response about its smooth part."""
        return np.asarray(self.spread * np.exp(self.settings.logs[3] / 2))

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and standard deviation ``(point, response)`` of the smooth part."""
        (size, first, rest, _), means, variances = np.exp(self.settings.logs[:4]), [], []
        for start in range(0, len(x), _ROWS):
            part = x[start : start + _ROWS].astype(float)
            covariance = _covariance(self.settings, part, self.x)
            means.append(covariance @ self.pull)
            known = linalg.blas.dtrmm(1.0, self.whitening, covariance.T, lower=1, overwrite_b=1)
            prior = size + _CONSTANT + first * part[:, 0] ** 2 + rest * (part[:, 1:] ** 2).sum(axis=1)
            variances.append(np.maximum(prior - np.einsum("ij,ij->j", known, known), 1e-13 * prior))
        return self.centre + self.spread * np.vstack(means), self.spread * np.sqrt(np.concatenate(variances))[:, None]


def _covariance(settings: Settings, a: Array, b: Array) -> Array:
    (size, first, rest, _), lengths = np.exp(settings.logs[:4]), np.exp(settings.logs[4:])
    covariance = _shape(_squares(a / lengths, b / lengths), settings.order)
    covariance *= size
    covariance += a @ (b * np.append(first, np.full(b.shape[1] - 1, rest))).T
    covariance += _CONSTANT
    return covariance
