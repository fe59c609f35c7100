"""From standard normals to physical values by a table, for distributions that are slow to invert."""

from typing import NamedTuple

import numpy as np

from slopedist.distributions._marginals import Marginal
from slopedist.kernels._arrays import Integers1D, Reals2D, Tile
from slopedist.kernels._jit import kernel

_REACH = 9  # standard deviations either way; a normal farther out takes the value there
_STEPS = 16  # entries in each standard deviation: accuracy against the time to make the table


class QuantileTable(NamedTuple):
    """The values of each distinct distribution of a layer, at evenly spaced z."""

    quantiles: Reals2D  # (distribution, entry)
    distribution: Integers1D  # (cell)

    @classmethod
    def of(cls, marginal: Marginal) -> "QuantileTable":
        """The cells of a layer that have the same mean have the same distribution."""
        _, distinct_cells, distribution = np.unique(marginal.mean, return_index=True, return_inverse=True)
        # A cubic needs one more entry below the reach, and two more above it.
        z = np.arange(-_REACH * _STEPS - 1, _REACH * _STEPS + 3) / _STEPS
        quantiles = marginal.take(distinct_cells).from_normal(z[:, None])
        return cls(np.ascontiguousarray(quantiles.T), distribution)

    def look_up(self, tile: Tile) -> None:
        """Replace the standard normals in a tile ``(cell, lane)`` by their values."""
        _interpolate(self, tile)


@kernel
def _interpolate(table: QuantileTable, tile: Tile) -> None:
    """The cubic through four entries a, b, c and d, at a share t of the way from b to c.

    It is held between b and c, so that it keeps to the distribution's bounds.
    """
    for cell in range(len(tile)):
        quantiles = table.quantiles[table.distribution[cell]]
        for lane in range(tile.shape[1]):
            z = np.float64(tile[cell, lane])
            position = min(max(z + _REACH, 0.0), 2.0 * _REACH) * _STEPS
            i = int(position)
            t = position - i
            a = quantiles[i]
            b = quantiles[i + 1]
            c = quantiles[i + 2]
            d = quantiles[i + 3]
            curvature = (a - 2 * b + c) * (2 - t) + (b - 2 * c + d) * (1 + t)
            cubic = b + t * (c - b) + t * (t - 1) * curvature / 6
            tile[cell, lane] = min(max(cubic, b), c)
