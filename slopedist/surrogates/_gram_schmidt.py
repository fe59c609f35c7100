"""Least squares one column at a time, on an orthonormal basis ``(point, column)`` that Gram-Schmidt extends."""

import numpy as np

from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline

_LEAST_NEW_PART = 1e-8  # the share of a vector's squared norm that must lie outside the earlier columns


@helper
def orthonormalize(vector: Reals1D, orthonormal: Reals2D, column: int, products: Reals1D) -> bool:
    """Fill a column with the unit direction of the vector's part outside the earlier columns.

    If it has no such part, the column is zero, and this returns False. ``products`` is room to work in.
    """
    points = len(orthonormal)
    products[:column] = 0
    squared_norm = 0.0
    for point in range(points):
        row = orthonormal[point]
        value = vector[point]
        squared_norm += value * value
        if value != 0:
            for k in range(column):
                products[k] += row[k] * value

    new_part = 0.0
    for point in range(points):
        row = orthonormal[point]
        row[column] = _less_products(vector[point], row, products, column)
        new_part += row[column] ** 2

    scale = 1 / np.sqrt(new_part) if new_part > _LEAST_NEW_PART * squared_norm else 0.0
    for point in range(points):
        orthonormal[point, column] *= scale
    return scale > 0


@inline
def _less_products(value: float, a: Reals1D, b: Reals1D, count: int) -> float:
    """The value less the first so many products a[k] b[k]. Two sums at once hide the latency of each."""
    even = value
    odd = 0.0
    for k in range(0, count - 1, 2):
        even -= a[k] * b[k]
        odd -= a[k + 1] * b[k + 1]
    if count % 2:
        return even + odd - a[count - 1] * b[count - 1]
    return even + odd


@inline
def project_out(orthonormal: Reals2D, column: int, residual: Reals1D, remainder: Reals1D) -> float:
    """Set ``remainder`` to the residual less its part along a column. Returns the fall in the sum of squares."""
    along = 0.0
    for point in range(len(residual)):
        along += orthonormal[point, column] * residual[point]
    for point in range(len(residual)):
        remainder[point] = residual[point] - along * orthonormal[point, column]
    return along**2
