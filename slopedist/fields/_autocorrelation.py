"""Autocorrelation of the standard normal field under a soil property."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array


class Kind(NamedTuple):
    function: Callable[[Array, Array], Array]  # of the two lags, each over its correlation length
    scale: float  # the scale of fluctuation, the integral along a whole axis, over the correlation length


KINDS = {
    "gaussian": Kind(lambda a, b: np.exp(-(a**2) - b**2), float(np.sqrt(np.pi))),
    "exponential": Kind(lambda a, b: np.exp(-np.abs(a) - np.abs(b)), 2.0),
}


@dataclass(frozen=True)
class Correlation:
    kind: str
    lengths: tuple[float, float]

    @property
    def scales(self) -> tuple[float, float]:
        """The horizontal and vertical scales of fluctuation."""
        return self.lengths[0] * KINDS[self.kind].scale, self.lengths[1] * KINDS[self.kind].scale

    def __call__(self, dx: Array | float, dy: Array | float) -> Array:
        return KINDS[self.kind].function(np.divide(dx, self.lengths[0]), np.divide(dy, self.lengths[1]))
