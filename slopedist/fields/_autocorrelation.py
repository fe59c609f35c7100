"""Autocorrelation of the standard normal field under a soil property.

Each kind is a function of the two lags over their correlation lengths, and of Matern's smoothness.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from slopedist._seams import Array


def _gaussian(a: Array, b: Array, _: float) -> Array:
    return np.exp(-(a**2) - b**2)


def _exponential(a: Array, b: Array, _: float) -> Array:
    return np.exp(-np.abs(a) - np.abs(b))


def _second_order_markov(a: Array, b: Array, _: float) -> Array:
    return (1 + np.abs(a)) * (1 + np.abs(b)) * np.exp(-np.abs(a) - np.abs(b))


def _spherical(a: Array, b: Array, _: float) -> Array:
    r = np.minimum(np.hypot(a, b), 1)
    return 1 - 1.5 * r + 0.5 * r**3


def _matern(a: Array, b: Array, smoothness: float) -> Array:
    r = np.maximum(np.hypot(a, b), 1e-25)
    return 2 * (r / 2) ** smoothness * special.kv(smoothness, r) / special.gamma(smoothness)


class Kind(NamedTuple):
    function: Callable[[Array, Array, float], Array]
    scale: Callable[[float], float]  # the integral along a whole axis: scale of fluctuation over correlation length
    is_product: bool  # of a function of each lag


KINDS = {
    "gaussian": Kind(_gaussian, lambda _: np.sqrt(np.pi), True),
    "exponential": Kind(_exponential, lambda _: 2, True),
    "second_order_markov": Kind(_second_order_markov, lambda _: 4, True),
    "spherical": Kind(_spherical, lambda _: 0.75, False),
    "matern": Kind(_matern, lambda smoothness: 2 * np.sqrt(np.pi) * special.poch(smoothness, 0.5), False),
}


@dataclass(frozen=True)
class Correlation:
    """``rotation`` turns the first axis anticlockwise from the horizontal, in degrees."""

    kind: str
    lengths: tuple[float, float]
    rotation: float = 0.0
    smoothness: float = 1.5

    @property
    def is_product(self) -> bool:
        return KINDS[self.kind].is_product and self.rotation % 90 == 0

    @property
    def scales(self) -> tuple[float, float]:
        """The scales of fluctuation along the horizontal and the vertical; of an ellipse, if rotated."""
        scale = KINDS[self.kind].scale(self.smoothness)
        return float(scale / np.hypot(*self.reduced(1.0, 0.0))), float(scale / np.hypot(*self.reduced(0.0, 1.0)))

    def reduced(self, dx: Array | float, dy: Array | float) -> tuple[Array, Array]:
        """A lag along the two axes, in correlation lengths."""
        cos, sin = special.cosdg(self.rotation), special.sindg(self.rotation)
        return (cos * dx + sin * dy) / self.lengths[0], (cos * dy - sin * dx) / self.lengths[1]

    def __call__(self, dx: Array | float, dy: Array | float) -> Array:
        return KINDS[self.kind].function(*self.reduced(dx, dy), self.smoothness)


class Cells(NamedTuple):
    """The cells of a regular grid that a layer enters."""

    row: Array
    column: Array
    dx: float
    dy: float

    def from_corner(self) -> "Cells":
        return self._replace(row=self.row - self.row.min(), column=self.column - self.column.min())

    def correlations(self, correlation: Correlation) -> Callable[[Array], Array]:
        """A function that gives the correlation of every cell with each of some cells, from a table of lags."""
        rows, columns = int(np.ptp(self.row)), int(np.ptp(self.column))
        table = correlation(np.arange(-columns, columns + 1) * self.dx, np.arange(-rows, rows + 1)[:, None] * self.dy)
        place = self.row * table.shape[1] + self.column
        return lambda some: table.ravel()[place[:, None] - place[some] + table.size // 2]
