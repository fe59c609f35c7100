"""Solving many equations of one unknown at once, by bisection."""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array

_HALVINGS = 60  # more than the bits of a float64's mantissa


def bisect(rising: Callable[[Array], Array], target: Array, low: float, high: float) -> Array:
    """Where a rising function meets each target, between two bounds."""
    root = np.full(np.shape(target), (low + high) / 2)
    step = (high - low) / 4
    for _ in range(_HALVINGS):
        root = root + np.where(rising(root) < target, step, -step)
        step /= 2
    return root
