"""Multivariate adaptive regression splines (Friedman, 1991).

The model is a weighted sum of terms, each a product of hinge functions max(0, +-(x - knot)) of different inputs. A
forward pass adds terms greedily, to more than are wanted. A backward pass then prunes them to the model with the least
generalized cross-validation error,

    GCV = RSS / N / (1 - (M + penalty (M - 1) / 2) / N)**2,

where RSS is the residual sum of squares of M terms at N points. Hinges come in pairs, so there are (M - 1) / 2 knots.
"""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import kernel
from slopedist.surrogates._mars_forward import ForwardModel, forward_pass
from slopedist.surrogates._mars_terms import CONSTANT, MarsTerms, hinge

# The forward pass may add so many terms for each input, within these limits.
_TERMS_PER_INPUT = 2
_LEAST_TERM_LIMIT = 20
_GREATEST_TERM_LIMIT = 200
_SPARE_POINTS = 2  # by which the points outnumber the terms, at least

_RSS_FLOOR = 1e-20  # times the response's sum of squares: of exact fits, the smallest model then wins
_LEAST_VARIANCE = 1e-300  # of a coefficient: a pruned one has none to divide by


@dataclass(frozen=True)
class Mars:
    terms: MarsTerms
    coefficients: Array  # (term): 0 for a term that was pruned, which may still be the parent of others
    gcv: float

    @classmethod
    def fit(cls, x: Array, y: Array, degree: int = 2, penalty: float = 3.0) -> "Mars":
        """``x`` is ``(point, input)``. ``degree`` inputs may interact in a term. A knot costs ``penalty`` terms."""
        points, inputs = x.shape
        most_added = min(_GREATEST_TERM_LIMIT, max(_LEAST_TERM_LIMIT, _TERMS_PER_INPUT * inputs))
        most_terms = min(most_added + 1, max(points - _SPARE_POINTS, 1))
        overfitted = forward_pass(x, y, degree, most_terms)
        coefficients, gcv = _prune(overfitted, y, penalty)
        return cls(overfitted.terms, coefficients, gcv)

    def predict(self, x: Array) -> Array:
        predicted = np.empty(len(x))
        term_values = np.ones(len(self.coefficients))
        _predict(np.ascontiguousarray(x, float), self.terms, self.coefficients, term_values, predicted)
        return predicted


def _prune(model: ForwardModel, y: Array, penalty: float) -> tuple[Array, float]:
    """Drop the least useful term again and again. Returns the coefficients with the lowest GCV, and that GCV.

    With c the coefficients and V their covariance over the noise's variance, dropping term k adds c_k**2 / V_kk to
    RSS. The new c and V are the old ones given c_k = 0, so nothing is fitted again.
    """
    # The terms' values are Q R, with Q orthonormal.
    r_inverse = np.linalg.inv(model.orthonormal.T @ model.values.T)
    projection = model.orthonormal.T @ y
    coefficients = r_inverse @ projection
    covariance = r_inverse @ r_inverse.T
    rss = float(((y - model.orthonormal @ projection) ** 2).sum()) + _RSS_FLOOR * (y @ y)

    is_kept = np.ones(len(coefficients), bool)
    best_coefficients = coefficients
    least_gcv = np.inf
    for size in range(len(coefficients), 0, -1):
        freedom = 1 - (size + penalty * (size - 1) / 2) / len(y)
        if freedom > 0:
            gcv = rss / len(y) / freedom**2
            if gcv <= least_gcv:
                best_coefficients = np.where(is_kept, coefficients, 0)
                least_gcv = float(gcv)
        if size == 1:
            break

        rise_in_rss = np.where(is_kept, coefficients**2 / np.maximum(np.diag(covariance), _LEAST_VARIANCE), np.inf)
        rise_in_rss[CONSTANT] = np.inf
        term = rise_in_rss.argmin()
        is_kept[term] = False
        rss = rss + rise_in_rss[term]
        regression = covariance[:, term] / covariance[term, term]
        coefficients = coefficients - regression * coefficients[term]
        covariance = covariance - np.outer(regression, covariance[term])
    return best_coefficients, least_gcv


@kernel
def _predict(x: Reals2D, terms: MarsTerms, coefficients: Reals1D, term_values: Reals1D, predicted: Reals1D) -> None:
    """``term_values`` is room for the terms at one point, with the constant's 1 in place."""
    for point in range(len(x)):
        total = coefficients[CONSTANT]
        for term in range(1, len(coefficients)):
            factor = hinge(x[point, terms.input[term]], terms.knot[term], terms.sign[term])
            term_values[term] = term_values[terms.parent[term]] * factor
            total += coefficients[term] * term_values[term]
        predicted[point] = total
