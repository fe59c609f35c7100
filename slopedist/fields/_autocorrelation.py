"""Autocorrelation of the standard normal field under a soil property.

Each kind is a function of a and b, the lags along its two axes over their correlation lengths, and of Matern's
smoothness, which the other kinds ignore. Below, r = sqrt(a**2 + b**2).

Reading a study imports this module, so it must not import numba.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from slopedist._seams import Array

_LEAST_LAG = 1e-25  # correlation lengths: stands for zero, where the Bessel function is infinite


def _gaussian(a: Array, b: Array, smoothness: float) -> Array:
    return np.exp(-(a**2) - b**2)


def _exponential(a: Array, b: Array, smoothness: float) -> Array:
    return np.exp(-np.abs(a) - np.abs(b))


def _second_order_markov(a: Array, b: Array, smoothness: float) -> Array:
    return (1 + np.abs(a)) * (1 + np.abs(b)) * np.exp(-np.abs(a) - np.abs(b))


def _spherical(a: Array, b: Array, smoothness: float) -> Array:
    """1 - 1.5 r + 0.5 r**3, and zero past r = 1."""
    r = np.minimum(np.hypot(a, b), 1)
    return 1 - 1.5 * r + 0.5 * r**3


def _matern(a: Array, b: Array, smoothness: float) -> Array:
    """2 (r / 2)**nu K_nu(r) / Gamma(nu), with nu the smoothness and K the modified Bessel function."""
    r = np.maximum(np.hypot(a, b), _LEAST_LAG)
    return 2 * (r / 2) ** smoothness * special.kv(smoothness, r) / special.gamma(smoothness)


def _matern_scale(smoothness: float) -> float:
    """2 sqrt(pi) Gamma(nu + 1/2) / Gamma(nu)."""
    return 2 * np.sqrt(np.pi) * special.poch(smoothness, 0.5)


class Kind(NamedTuple):
    """A family of autocorrelation functions. The scale of fluctuation is the integral of one along a whole axis."""

    function: Callable[[Array, Array, float], Array]  # of a, b and the smoothness
    scale: Callable[[float], float]  # from the smoothness to the scale of fluctuation over the correlation length
    is_product: bool  # of a function of a and a function of b


KINDS = {
    "gaussian": Kind(_gaussian, scale=lambda _: np.sqrt(np.pi), is_product=True),
    "exponential": Kind(_exponential, scale=lambda _: 2, is_product=True),
    "second_order_markov": Kind(_second_order_markov, scale=lambda _: 4, is_product=True),
    "spherical": Kind(_spherical, scale=lambda _: 0.75, is_product=False),
    "matern": Kind(_matern, scale=_matern_scale, is_product=False),
}


class Scales(NamedTuple):
    """Scales of fluctuation, in the study's unit of length."""

    horizontal: float
    vertical: float


@dataclass(frozen=True)
class Correlation:
    """An autocorrelation function. Call it with a horizontal and a vertical lag, in the study's unit of length."""

    kind: str  # a key of KINDS
    lengths: tuple[float, float]  # the correlation lengths along the first axis and the second
    rotation: float = 0.0  # degrees by which the first axis is turned anticlockwise from the horizontal
    smoothness: float = 1.5  # Matern's

    def __call__(self, dx: Array | float, dy: Array | float) -> Array:
        a, b = self.scaled_lag(dx, dy)
        return KINDS[self.kind].function(a, b, self.smoothness)

    def scaled_lag(self, dx: Array | float, dy: Array | float) -> tuple[Array, Array]:
        """A lag along the two axes, in correlation lengths."""
        cos = special.cosdg(self.rotation)
        sin = special.sindg(self.rotation)
        a = (cos * dx + sin * dy) / self.lengths[0]
        b = (cos * dy - sin * dx) / self.lengths[1]
        return a, b

    @property
    def is_product(self) -> bool:
        """Whether it is a function of the horizontal lag times a function of the vertical one."""
        return KINDS[self.kind].is_product and self.rotation % 90 == 0

    @property
    def is_markov(self) -> bool:
        """Whether a cell depends on the rows and columns before it through its neighbours alone."""
        return self.kind == "exponential" and self.is_product

    @property
    def scale_over_length(self) -> float:
        """The scale of fluctuation along either axis, over the correlation length."""
        return KINDS[self.kind].scale(self.smoothness)

    @property
    def scales(self) -> Scales:
        """If the axes are rotated, these are radii of the ellipse that has their scales as its semi-axes."""
        return Scales(
            horizontal=float(self.scale_over_length / np.hypot(*self.scaled_lag(1.0, 0.0))),
            vertical=float(self.scale_over_length / np.hypot(*self.scaled_lag(0.0, 1.0))),
        )


class Cells(NamedTuple):
    """The cells of a regular grid that a layer enters."""

    row: Array  # (cell)
    column: Array  # (cell)
    dx: float  # the width of a cell
    dy: float  # the height of a cell

    def take(self, cells: slice) -> "Cells":
        return self._replace(row=self.row[cells], column=self.column[cells])

    def from_corner(self) -> "Cells":
        """The same cells, with rows and columns counted from the corner of the rectangle that holds them."""
        return self._replace(row=self.row - self.row.min(), column=self.column - self.column.min())

    def correlations(self, correlation: Correlation) -> Callable[[Array], Array]:
        """A function that gives the correlation ``(cell, chosen cell)`` of every cell with each of some cells.

        A grid has far fewer lags than pairs of cells, so it looks the correlations up in a table of lags.
        """
        row_span = int(np.ptp(self.row))
        column_span = int(np.ptp(self.column))
        horizontal_lags = np.arange(-column_span, column_span + 1) * self.dx
        vertical_lags = np.arange(-row_span, row_span + 1)[:, None] * self.dy
        table = correlation(horizontal_lags, vertical_lags)

        # In the flattened table, a lag lies as far from the middle as its two cells' positions are apart.
        position = self.row * table.shape[1] + self.column
        zero_lag = table.size // 2

        def with_cells(chosen: Array) -> Array:
            return table.ravel()[position[:, None] - position[chosen] + zero_lag]

        return with_cells
