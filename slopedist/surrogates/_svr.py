"""Support vector regression with a radial kernel (as in Pandey et al., 2022), tuned by cross-validation.

    f(x) = sum over i of a_i exp(-gamma |x - x_i|**2) + b,

where the x_i are the support vectors. scikit-learn finds a and b. It is slow to import, so only a fit imports it.
"""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from slopedist._seams import Array


class SvrSettings(NamedTuple):
    """For inputs of unit total variance, and a standardized response."""

    penalty: float  # C: the cost of an error beyond epsilon, against the smoothness of the fit
    gamma: float  # how fast the kernel falls
    epsilon: float  # the error that costs nothing


_PENALTIES = (3.0, 30.0, 300.0, 3000.0)
_GAMMAS = (0.01, 0.03, 0.1, 0.4)
_EPSILONS = (0.003, 0.05)
_GRID = [SvrSettings(*settings) for settings in product(_PENALTIES, _GAMMAS, _EPSILONS)]

_FOLDS = 5
_ITERATIONS_PER_POINT = 200  # limits the time of one fit


@dataclass(frozen=True)
class Svr:
    support: Array  # (support vector, input), over ``scale``
    coefficients: Array  # (support vector): a
    intercept: float  # b
    scale: float  # of the inputs: one for all, since they come as standard normals or scaled by importance
    settings: SvrSettings
    error: float  # root mean square, in cross-validation

    @classmethod
    def fit(cls, x: Array, y: Array, settings: SvrSettings | None = None) -> "Svr":
        """``x`` is ``(point, input)``. With ``settings`` from an earlier fit, the tuning is skipped."""
        import sklearn

        scale = float(np.sqrt(x.var(axis=0).sum()))
        y_mean = y.mean()
        y_std = y.std() or 1.0
        scaled = x / scale
        sample = _Sample(squared_distances=cdist(scaled, scaled, "sqeuclidean"), response=(y - y_mean) / y_std)

        candidates = [settings] if settings else _GRID
        with warnings.catch_warnings(), sklearn.config_context(skip_parameter_validation=True, assume_finite=True):
            warnings.simplefilter("ignore")  # A fit that ran out of iterations is judged by its error like any other.
            squared_error, best = min((_cross_validate(sample, candidate), candidate) for candidate in candidates)
            coefficients, intercept = _solve(sample, best, is_training=np.ones(len(y), bool))

        is_support = coefficients != 0
        return cls(
            support=scaled[is_support],
            coefficients=coefficients[is_support] * y_std,
            intercept=intercept * y_std + y_mean,
            scale=scale,
            settings=best,
            error=y_std * np.sqrt(squared_error / len(y)),
        )

    def predict(self, x: Array) -> Array:
        scaled = x / self.scale
        squared_norms = (scaled**2).sum(axis=1)[:, None] + (self.support**2).sum(axis=1)
        squared_distances = squared_norms - 2 * scaled @ self.support.T
        return np.asarray(np.exp(-self.settings.gamma * squared_distances) @ self.coefficients + self.intercept)


class _Sample(NamedTuple):
    """The known points, scaled as the settings assume."""

    squared_distances: Array  # (point, point)
    response: Array  # (point)


def _cross_validate(sample: _Sample, settings: SvrSettings) -> float:
    """The sum of the squared errors, each by a fit that left out the point's fold."""
    fold_of_point = np.arange(len(sample.response)) % _FOLDS
    kernel = np.exp(-settings.gamma * sample.squared_distances)
    squared_error = 0.0
    for fold in range(_FOLDS):
        is_left_out = fold_of_point == fold
        coefficients, intercept = _solve(sample, settings, is_training=~is_left_out)
        predicted = kernel[is_left_out] @ coefficients + intercept
        squared_error += ((predicted - sample.response[is_left_out]) ** 2).sum()
    return float(squared_error)


def _solve(sample: _Sample, settings: SvrSettings, is_training: Array) -> tuple[Array, float]:
    """Fit some of the points. Returns a for all of them, which is zero but for the support vectors, and b."""
    from sklearn.svm import SVR

    points = len(sample.response)
    machine = SVR(
        kernel="precomputed", C=settings.penalty, epsilon=settings.epsilon, max_iter=_ITERATIONS_PER_POINT * points
    )
    kernel = np.exp(-settings.gamma * sample.squared_distances[is_training][:, is_training])
    machine.fit(kernel, sample.response[is_training])

    coefficients = np.zeros(points)
    coefficients[np.flatnonzero(is_training)[machine.support_]] = machine.dual_coef_[0]
    return coefficients, float(machine.intercept_[0])
