"""Metrics: the size and the shape that a mesh's triangles should have.

A metric is a symmetric matrix M, in which an edge e has the length sqrt(e' M e). A mesh suits it if all its edges are
about 1 long. It is held by its logarithm, which can be averaged: the three numbers (m, a, b) of

    log M = [[m + a, b], [b, m - a]].

Triangles are then exp(m) to a unit of area, apart from a constant, and exp(hypot(a, b)) times as long as they are wide.
"""

import numpy as np

from slopedist._seams import Array

LOG_DENSITY = 0  # the column of m

EQUILATERAL_AREA = 3**0.5 / 4  # over the square of the side

_TINY = 1e-12


def squared_lengths(metric: Array, vectors: Array) -> Array:
    """Of vectors ``(..., xy)`` in metrics ``(..., 3)``."""
    m, a, b = np.moveaxis(metric, -1, 0)
    x, y = np.moveaxis(vectors, -1, 0)
    log_stretch = np.sqrt(a * a + b * b) + _TINY
    directed = (a * (x * x - y * y) + 2 * b * x * y) / log_stretch
    return np.asarray(np.exp(m) * (np.cosh(log_stretch) * (x * x + y * y) + np.sinh(log_stretch) * directed))


def signed_areas(corners: Array) -> Array:
    """Of triangles ``(triangle, corner, xy)``: positive if they run anticlockwise."""
    first = corners[:, 1] - corners[:, 0]
    second = corners[:, 2] - corners[:, 0]
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def qualities(metric: Array, corners: Array) -> Array:
    """1 for a triangle that is equilateral in its metric, 0 for a flat one, and less for one that is inside out."""
    sides = corners - corners[:, [1, 2, 0]]
    mean_square = squared_lengths(metric[:, None], sides).mean(axis=1)
    return np.asarray(signed_areas(corners) * np.exp(metric[:, LOG_DENSITY]) / (EQUILATERAL_AREA * mean_square))


def triangles_asked_for(metric: Array, points: Array, triangles: Array) -> float:
    """By a metric at the points of a mesh, over all of that."""
    density = np.exp(metric[triangles, LOG_DENSITY].mean(axis=1))
    return float(signed_areas(points[triangles]) @ density / EQUILATERAL_AREA)


def matrices_of(metric: Array) -> Array:
    """In the form that ``metric_of`` takes. Their sum asks for triangles that are as fine as any of them does."""
    m, a, b = metric.T
    log_stretch = np.hypot(a, b) + _TINY
    directed = np.sinh(log_stretch) / log_stretch
    return np.asarray(np.exp(m)[:, None] * np.column_stack([np.cosh(log_stretch), directed * a, directed * b]))


def metric_of(matrices: Array, most_stretch: float) -> Array:
    """From positive matrices M, each as ``(M_xx + M_yy) / 2, (M_xx - M_yy) / 2, M_xy``.

    A triangle that would be more stretched than the limit keeps its width, and is made shorter.
    """
    mean, a, b = matrices.T
    radius = np.hypot(a, b) + _TINY * mean
    across = np.log(mean + radius)
    along = np.log(np.maximum(mean - radius, (mean + radius) / most_stretch**2))
    log_stretch = (across - along) / 2
    return np.column_stack([(across + along) / 2, log_stretch * a / radius, log_stretch * b / radius])
