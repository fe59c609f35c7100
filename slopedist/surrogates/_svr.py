"""Support vector regression with a radial kernel, on scikit-learn, tuned by cross-validation."""

import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from slopedist._seams import Array

_FOLDS = 5
_GRID = list(product((3.0, 30.0, 300.0, 3000.0), (0.01, 0.03, 0.1, 0.4), (0.003, 0.05)))  # C, gamma, epsilon


@dataclass(frozen=True)
class Svr:
    support: Array
    coefficients: Array
    intercept: float
    scale: float  # of the inputs: one for all, since they come as standard normals or scaled by importance
    settings: tuple[float, float, float]
    error: float  # root mean square, in cross-validation

    @classmethod
    def fit(cls, x: Array, y: Array, settings: tuple[float, float, float] | None = None) -> "Svr":
        """With ``settings`` from an earlier fit, the tuning is skipped."""
        import sklearn
        from sklearn.svm import SVR

        scale, centre, spread = float(np.sqrt(x.var(axis=0).sum())), y.mean(), y.std() or 1.0
        x, y, fold = x / scale, (y - centre) / spread, np.arange(len(y)) % _FOLDS
        squares = cdist(x, x, "sqeuclidean")

        def solve(choice: tuple[float, float, float], rows: Array) -> tuple[Array, float]:
            machine = SVR(kernel="precomputed", C=choice[0], epsilon=choice[2], max_iter=200 * len(y))
            machine.fit(np.exp(-choice[1] * squares[rows][:, rows]), y[rows])
            coefficients = np.zeros(len(y))
            coefficients[np.flatnonzero(rows)[machine.support_]] = machine.dual_coef_[0]
            return coefficients, float(machine.intercept_[0])

        def error(choice: tuple[float, float, float]) -> float:
            fits = [solve(choice, fold != k) for k in range(_FOLDS)]
            kernel = np.exp(-choice[1] * squares)
            return float(sum(((kernel[fold == k] @ c + b - y[fold == k]) ** 2).sum() for k, (c, b) in enumerate(fits)))

        with warnings.catch_warnings(), sklearn.config_context(skip_parameter_validation=True, assume_finite=True):
            warnings.simplefilter("ignore")  # a fit that ran out of iterations is judged by its error like any other
            least, best = min((error(choice), choice) for choice in ([settings] if settings else _GRID))
            coefficients, intercept = solve(best, fold >= 0)
        used = coefficients != 0
        return cls(
            x[used],
            coefficients[used] * spread,
            intercept * spread + centre,
            scale,
            best,
            spread * np.sqrt(least / len(y)),
        )

    def predict(self, x: Array) -> Array:
        x = x / self.scale
        squares = (x**2).sum(axis=1)[:, None] + (self.support**2).sum(axis=1) - 2 * x @ self.support.T
        return np.asarray(np.exp(-self.settings[1] * squares) @ self.coefficients + self.intercept)
