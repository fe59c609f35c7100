"""Nataf's model: the correlation of standard normals that gives physical values a stated one."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import special

from slopedist._errors import InputError
from slopedist.distributions._marginals import Floats, Marginal, bisect

Pair = tuple[str, str, float]

_DEGREE = 40


def mixing(marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> Floats:
    """Lower-triangular factors ``(point, value, value)`` that correlate independent normals."""
    names = list(marginals)
    moments = np.column_stack([column for m in marginals.values() for column in (m.mean, m.std)])
    _, distinct, repeat = np.unique(moments, axis=0, return_index=True, return_inverse=True)
    matrix = np.tile(np.eye(len(names)), (len(distinct), 1, 1))
    for number, (first, second, rho) in enumerate(pairs):
        series = _hermite(marginals[first].take(distinct)) * _hermite(marginals[second].take(distinct))
        i, j = names.index(first), names.index(second)
        matrix[:, i, j] = matrix[:, j, i] = _invert(series, rho, f"cross_correlation.{number}.rho")
    if np.linalg.eigvalsh(matrix).min() < -1e-9:
        raise InputError(
            "these correlations cannot hold together (their matrix is not positive semi-definite)",
            "cross_correlation",
        )
    return np.linalg.cholesky(matrix + 2e-9 * np.eye(len(names)))[repeat.ravel()] / np.sqrt(1 + 2e-9)


def _hermite(marginal: Marginal) -> Floats:
    """Coefficients ``(degree, point)`` of the standardized value in orthonormal Hermite polynomials.

    By Mehler's formula, two values whose normals have correlation r have sum(a_k b_k r**k).
    """
    nodes, weights = hermite_e.hermegauss(96)
    basis = hermite_e.hermevander(nodes, _DEGREE) / np.sqrt(special.factorial(np.arange(_DEGREE + 1)))
    coefficients = (basis * weights[:, None]).T @ marginal.from_normal(nodes[:, None])
    coefficients[0] = 0
    return coefficients / np.linalg.norm(coefficients, axis=0)


def _invert(series: Floats, rho: float, key: str) -> Floats:
    least, most = polynomial.polyval(-1.0, series).max(), polynomial.polyval(1.0, series).min()
    if not least - 1e-9 <= rho <= most + 1e-9:
        raise InputError(
            f"values with these distributions can only be correlated between {least:.3f} and {most:.3f}", key
        )
    return bisect(
        lambda r: np.asarray(polynomial.polyval(r, series, tensor=False)), np.full(series.shape[1], rho), -1, 1
    )
