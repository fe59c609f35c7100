"""Sliced inverse regression (Li, 1991): the directions along which a response changes.

The points are whitened, ordered by their response, and cut into slices. The slices' means move only along the
directions that matter, so those are the means' principal components.
"""

import numpy as np

from slopedist._seams import Array

_POINTS_PER_SLICE = 6  # ten slices in all would blur the direction more than the noise does
_FEWEST_SLICES = 2

# What is added to every variance, as a share of their mean.
_MOST_SHRINKAGE = 0.2  # with as many inputs as points; it falls with the cube of their ratio
_LEAST_SHRINKAGE = 1e-9


def sir(x: Array, y: Array, count: int = 1) -> Array:
    """Unit directions ``(response, input, count)``, from ``x`` ``(point, input)`` and ``y`` ``(point, response)``.

    The response rises along the first.
    """
    centred = x - x.mean(axis=0)
    whitening = _whitening(centred)
    whitened = centred @ whitening
    slice_count = max(len(x) // _POINTS_PER_SLICE, _FEWEST_SLICES)
    slices = np.array_split(np.arange(len(x)), slice_count)

    directions = []
    for response in y.T:
        ordered = whitened[np.argsort(response, kind="stable")]
        weighted_means = np.array([ordered[rows].mean(axis=0) * np.sqrt(len(rows)) for rows in slices])
        components = np.linalg.svd(weighted_means, full_matrices=False).Vh[:count]
        unscaled = whitening @ components.T
        sign = np.where(response @ centred @ unscaled < 0, -1, 1)
        directions.append(unscaled * sign / np.linalg.norm(unscaled, axis=0))
    return np.array(directions)


def _whitening(centred: Array) -> Array:
    """The matrix ``(input, principal axis)`` that gives the points about unit variance along each axis.

    The sample covariance is shrunk towards a sphere, by as much as it has too few points for its inputs.
    """
    points, inputs = centred.shape
    _, singular_values, axes = np.linalg.svd(centred, full_matrices=False)
    variance = singular_values**2 / points
    inputs_per_point = min(inputs / points, 1)
    shrinkage = _MOST_SHRINKAGE * inputs_per_point**3 + _LEAST_SHRINKAGE
    return axes.T / np.sqrt(variance + shrinkage * variance.mean())
