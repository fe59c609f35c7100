"""Pf as a function of the uncertain statistics, from a run in which each sample has its own.

With x the statistics, standardized, each way to fail is a probit, and the slope fails if any of them does:

    Pf(x) = 1 - product over the ways of Phi(-(a + b . x) exp(d . x)).

Only a spread has a term in d. The coefficients maximize the likelihood of the failures as a Poisson process,

    sum over the failures of weight ln Pf(x) - the mean of Pf(x) over all statistics,

which needs only the failures' weights, and so serves every estimator. The number of ways, and whether x is made from
the statistics or from their logarithms, are chosen by the Bayesian information criterion.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from slopedist._seams import Array
from slopedist.distributions._bisection import bisect
from slopedist.distributions._marginals import Marginal

QUANTILES = (0.05, 0.95)

_POINTS = 1 << 12  # over which a mean is taken, of each of two kinds: anywhere, and among the failures
_QUANTILE_POINTS = 1 << 15
_CENTRES = 32  # failures, around which the second kind is drawn
_FARTHEST_NORMAL = 8.0
_MOST_WAYS = 3
_FEWEST_FAILURES_A_TERM = 8  # of a further way to fail
_RIDGE = 0.02  # the penalty on each squared b, in failures. It keeps b finite if the statistics alone decide failure.
_SPREAD_RIDGE = 2.0  # and on each squared d, which is a fraction
_MOST_SPREAD_EXPONENT = 3.0
_MOST_ITERATIONS = 150
_MOST_SHIFT = 40.0  # of a, to meet the run's Pf
_SEED = 20_190_617


class Failures(NamedTuple):
    """Samples that failed, or else came nearest to it."""

    statistics: Array  # (sample, statistic)
    weight: Array  # (sample): the probability that each stands for

    @property
    def effective_count(self) -> float:
        return float(self.weight.sum() ** 2 / (self.weight @ self.weight))


class _Curve(NamedTuple):
    """The coefficients of each way to fail."""

    a: Array  # (way)
    b: Array  # (statistic, way)
    d: Array  # (statistic, way)

    def arguments(self, x: Array, shift: float | Array = 0.0) -> tuple[Array, Array]:
        """The argument of each probit ``(point, way)``, and its factor exp(d . x)."""
        factor = np.exp(np.clip(x @ self.d, -_MOST_SPREAD_EXPONENT, _MOST_SPREAD_EXPONENT))
        return (self.a + shift + x @ self.b) * factor, factor

    def pf(self, x: Array, shift: float | Array = 0.0) -> Array:
        return np.asarray(-np.expm1(special.log_ndtr(-self.arguments(x, shift)[0]).sum(axis=1)))


def pf_given_statistics(
    failures: Failures, marginals: Sequence[Marginal], is_spread: Array, pf: float
) -> tuple[float, float]:
    """The 5% and the 95% point of Pf over the statistics, whose mean is made to be ``pf``."""
    from scipy.stats import qmc  # most of a second, which a run without uncertain statistics does without

    rng = np.random.default_rng(_SEED)
    normals = [marginal.to_normal(values) for marginal, values in zip(marginals, failures.statistics.T, strict=True)]
    failing = np.clip(np.column_stack(normals), -_FARTHEST_NORMAL, _FARTHEST_NORMAL)
    anywhere = special.ndtri(qmc.Sobol(len(marginals), rng=rng).random(_QUANTILE_POINTS)).clip(-_FARTHEST_NORMAL, None)
    points, point_weight = _points_for_means(anywhere, failing, failures.weight, rng)

    fits = []
    for is_logarithmic in (True, False):
        x_anywhere, x_points, x_failing = _standardized(marginals, is_logarithmic, anywhere, points, failing)
        likelihood = _Likelihood(x_failing, failures, x_points, point_weight, is_spread)
        fits += [(score, curve, x_points, x_anywhere) for score, curve in likelihood.fits()]
    _, curve, x_points, x_anywhere = min(fits, key=lambda fit: fit[0])

    shift = bisect(
        lambda trial: np.asarray(point_weight @ curve.pf(x_points, trial)), np.asarray(pf), -_MOST_SHIFT, _MOST_SHIFT
    )
    lower, upper = np.quantile(curve.pf(x_anywhere, shift), QUANTILES)
    return float(lower), float(upper)


def _points_for_means(anywhere: Array, failing: Array, weight: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Standard normals, and their weights. Half lie around failures, since a rare Pf has its mean from there."""
    centres = failing[rng.choice(len(failing), _CENTRES, p=weight / weight.sum())]
    around = anywhere[_POINTS : 2 * _POINTS] + np.repeat(centres, _POINTS // _CENTRES, axis=0)
    points = np.vstack([anywhere[:_POINTS], around])
    density_ratio = np.exp(points @ centres.T - (centres**2).sum(axis=1) / 2).mean(axis=1)
    point_weight = 1 / (1 + density_ratio)
    return points, point_weight / point_weight.sum()


def _standardized(marginals: Sequence[Marginal], is_logarithmic: bool, *normals: Array) -> list[Array]:
    """x for each of these sets of normals, of which the first sets its scale."""
    stacked = np.vstack(normals)
    columns = []
    for marginal, normal in zip(marginals, stacked.T, strict=True):
        values = marginal.from_normal(normal)
        if is_logarithmic and marginal.mean[0] > 0:
            values = np.log(np.maximum(values, marginal.mean[0] / 100))
        bulk = values[: len(normals[0])]
        columns.append((values - bulk.mean()) / (bulk.std() or 1))
    return np.split(np.column_stack(columns), np.cumsum([len(part) for part in normals])[:-1])


class _Likelihood:
    def __init__(self, failing: Array, failures: Failures, points: Array, weight: Array, is_spread: Array) -> None:
        self._x = np.vstack([failing, points])
        self._failures = len(failing)
        self._count = failures.effective_count
        self._total = float(failures.weight.sum())
        self._failure_weight = failures.weight * self._count / self._total
        self._point_weight = weight * self._count / self._total
        self._is_spread = is_spread

    def fits(self) -> Iterator[tuple[float, _Curve]]:
        """The criterion and the curve of one way to fail, and of more for as long as that lowers the criterion."""
        terms = 1 + len(self._is_spread) + int(self._is_spread.sum())
        best = np.inf
        for ways in range(1, min(_MOST_WAYS, len(self._is_spread) + 1) + 1):
            if ways > 1 and self._count < _FEWEST_FAILURES_A_TERM * terms * ways:
                return
            start = self._start(ways)
            options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-8}
            found = scipy.optimize.minimize(self._cost, start, jac=True, method="L-BFGS-B", options=options)
            criterion = 2 * found.fun * self._count + terms * ways * np.log(max(self._count, 2))
            if criterion >= best:
                return
            best = criterion
            yield criterion, self._curve(found.x)

    def _start(self, ways: int) -> Array:
        """Each way starts towards one part of the failures, which are divided along the axis of their widest spread."""
        failing = self._x[: self._failures]
        centred = failing - np.average(failing, axis=0, weights=self._failure_weight)
        _, axes = np.linalg.eigh(centred.T @ (centred * self._failure_weight[:, None]))
        parts = np.array_split(np.argsort(centred @ axes[:, -1]), ways)
        towards = np.array([np.average(failing[part], axis=0, weights=self._failure_weight[part]) for part in parts]).T
        beta = -special.ndtri(min(self._total / ways, 0.5))
        b = towards / (1 + beta)
        a = -beta * np.sqrt(1 + (b**2).sum(axis=0))
        return np.vstack([a, b, np.zeros_like(b)]).ravel()

    def _curve(self, coefficients: Array) -> _Curve:
        count = len(self._is_spread)
        rows = coefficients.reshape(1 + 2 * count, -1)
        return _Curve(a=rows[0], b=rows[1 : 1 + count], d=rows[1 + count :] * self._is_spread[:, None])

    def _cost(self, coefficients: Array) -> tuple[float, Array]:
        """Minus the penalized log-likelihood of one failure, and its gradient."""
        curve = self._curve(coefficients)
        index, factor = curve.arguments(self._x)
        index = np.clip(index, -30, 30)  # Beyond this, Pf would underflow.
        log_stands = special.log_ndtr(-index)
        log_stands_all = log_stands.sum(axis=1, keepdims=True)
        pf = -np.expm1(log_stands_all[:, 0])
        pf_by_index = np.exp(log_stands_all - log_stands - index**2 / 2) / np.sqrt(2 * np.pi)

        at_failures, at_points = np.split(pf, [self._failures])
        cost = self._point_weight @ at_points - self._failure_weight @ np.log(at_failures)
        cost += _RIDGE * (curve.b**2).sum() + _SPREAD_RIDGE * (curve.d**2).sum()
        by_index = np.append(-self._failure_weight / at_failures, self._point_weight)[:, None] * pf_by_index
        gradient = [
            (by_index * factor).sum(axis=0),
            self._x.T @ (by_index * factor) + 2 * _RIDGE * curve.b,
            self._x.T @ (by_index * index) * self._is_spread[:, None] + 2 * _SPREAD_RIDGE * curve.d,
        ]
        return float(cost) / self._count, np.vstack(gradient).ravel() / self._count
