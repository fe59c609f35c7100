"""Sliced inverse regression (Li, 1991): the directions along which a response changes."""

import numpy as np

from slopedist._seams import Array

_IN_A_SLICE = 6  # points; ten slices in all would blur the direction more than the noise does


def sir(x: Array, y: Array, count: int = 1) -> Array:
    """Unit directions ``(response, input, count)`` for each column of ``y``. The response rises along the first.

    The sample covariance is shrunk towards a sphere, by as much as it has too few points for its inputs.
    """
    x = x - x.mean(axis=0)
    _, singular, axes = np.linalg.svd(x, full_matrices=False)
    variance, crowding = singular**2 / len(x), min(x.shape[1] / len(x), 1)
    whitening = axes.T / np.sqrt(variance + (0.2 * crowding**3 + 1e-9) * variance.mean())
    white, slices = x @ whitening, np.array_split(np.arange(len(x)), max(len(x) // _IN_A_SLICE, 2))
    directions = []
    for response in y.T:
        ordered = white[np.argsort(response, kind="stable")]
        means = np.array([ordered[rows].mean(axis=0) * np.sqrt(len(rows)) for rows in slices])
        found = whitening @ np.linalg.svd(means, full_matrices=False)[2][:count].T
        directions.append(found * np.where(response @ x @ found < 0, -1, 1) / np.linalg.norm(found, axis=0))
    return np.array(directions)
