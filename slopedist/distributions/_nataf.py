"""Nataf's model: the correlation of standard normals that gives physical values a stated one.

Let a_k and b_k be the coefficients of two standardized values in orthonormal Hermite polynomials of their normals.
By Mehler's formula, if the normals have the correlation r, the values have

    rho = sum over k of a_k b_k r**k.

That rises with r, and is solved for r by bisection.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import special

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.distributions._bisection import bisect
from slopedist.distributions._marginals import Marginal

Pair = tuple[str, str, float]
"""The names of two values, and the correlation of the physical values."""

_DEGREE = 40  # at which the series is cut
_QUADRATURE_NODES = 96  # of the Gauss-Hermite rule that finds its coefficients
_ROUNDING = 1e-9  # by which a correlation may pass its limit, or an eigenvalue fall under zero
_JITTER = 2 * _ROUNDING  # on the diagonal, so that any matrix that is accepted has a Cholesky factor


def mixing(marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> Array:
    """Lower-triangular factors ``(point, value, normal)`` that correlate independent normals.

    They are the Cholesky factors of the normals' correlation, which differs between points if the moments do.
    """
    moments = []
    for marginal in marginals.values():
        moments += [marginal.mean, marginal.std]
    _, distinct_points, which = np.unique(np.column_stack(moments), axis=0, return_index=True, return_inverse=True)

    correlation = _correlation_of_normals(marginals, pairs, distinct_points)
    if np.linalg.eigvalsh(correlation).min() < -_ROUNDING:
        raise InputError(
            "these correlations cannot hold together (their matrix is not positive semi-definite)",
            "cross_correlation",
        )
    factors = np.linalg.cholesky(correlation + _JITTER * np.eye(len(marginals)))
    return factors[which.ravel()] / np.sqrt(1 + _JITTER)


def _correlation_of_normals(marginals: Mapping[str, Marginal], pairs: Sequence[Pair], points: Array) -> Array:
    """The matrix ``(point, value, value)`` at these points."""
    names = list(marginals)
    correlation = np.tile(np.eye(len(names)), (len(points), 1, 1))
    for number, (first, second, rho) in enumerate(pairs):
        a = _hermite_coefficients(marginals[first].take(points))
        b = _hermite_coefficients(marginals[second].take(points))
        r = _solve_series(a * b, rho, key=f"cross_correlation.{number}.rho")
        i = names.index(first)
        j = names.index(second)
        correlation[:, i, j] = r
        correlation[:, j, i] = r
    return correlation


def _hermite_coefficients(marginal: Marginal) -> Array:
    """The coefficients ``(degree, point)`` of the standardized value in orthonormal Hermite polynomials."""
    nodes, weights = hermite_e.hermegauss(_QUADRATURE_NODES)
    norms = np.sqrt(special.factorial(np.arange(_DEGREE + 1)))
    polynomials = hermite_e.hermevander(nodes, _DEGREE) / norms
    coefficients = (polynomials * weights[:, None]).T @ marginal.from_normal(nodes[:, None])
    coefficients[0] = 0  # takes away the mean
    return coefficients / np.linalg.norm(coefficients, axis=0)


def _solve_series(series: Array, rho: float, key: str) -> Array:
    """The r at each point for which a power series ``(degree, point)`` is rho. An error names the study's ``key``."""
    least = polynomial.polyval(-1.0, series).max()
    most = polynomial.polyval(1.0, series).min()
    if not least - _ROUNDING <= rho <= most + _ROUNDING:
        raise InputError(
            f"values with these distributions can only be correlated between {least:.3f} and {most:.3f}", key
        )

    def correlation_of_values(r: Array) -> Array:
        return np.asarray(polynomial.polyval(r, series, tensor=False))

    return bisect(correlation_of_values, np.full(series.shape[1], rho), -1, 1)
