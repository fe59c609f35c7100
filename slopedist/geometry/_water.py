"""A section's water: its piezometric lines, strip by strip, and its table of pore pressures, on a grid."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Reals2D, Reals3D
from slopedist.kernels._jit import inline

SECTION_LINE = 0
"""The number of the section's own water table, which alone makes ponds. Where there is none, it is under the base."""


class WaterLines(NamedTuple):
    levels: Reals3D  # (strip, line, side): with any shift at its mean
    response: Reals3D  # (strip, line, side): the share of a further shift by which each rises
    of_layer: Integers1D  # (layer): its line
    phreatic: bool  # whether the head under a line is multiplied by the squared cosine of its slope

    def mirrored(self) -> "WaterLines":
        return self._replace(levels=self.levels[::-1, :, ::-1].copy(), response=self.response[::-1, :, ::-1].copy())


class PoreGrid(NamedTuple):
    """Pore pressures at points that are evenly spaced from the origin of a profile to its right side and its top.

    They hold in the layers that have no line of their own. They may be negative, so that interpolation finds where
    they pass through zero; but suction is not counted.
    """

    pressure: Reals2D  # (row, column); empty if the section has no table
    dx: float
    dy: float

    def mirrored(self) -> "PoreGrid":
        return self._replace(pressure=self.pressure[:, ::-1].copy())

    def at(self, x: Array, y: Array) -> Array:
        """As ``pressure_in_grid``, for many points."""
        from scipy.ndimage import map_coordinates

        return np.asarray(map_coordinates(self.pressure, [y / self.dy, x / self.dx], order=1, mode="nearest"))


NO_PORE_GRID = PoreGrid(np.zeros((0, 0)), 1.0, 1.0)


@inline
def pressure_in_grid(grid: PoreGrid, x: float, y: float) -> float:
    """By bilinear interpolation."""
    pressure = grid.pressure
    rows, columns = pressure.shape
    row = min(max(int(y / grid.dy), 0), rows - 2)
    column = min(max(int(x / grid.dx), 0), columns - 2)
    across = x / grid.dx - column
    under = pressure[row, column] + across * (pressure[row, column + 1] - pressure[row, column])
    over = pressure[row + 1, column] + across * (pressure[row + 1, column + 1] - pressure[row + 1, column])
    return under + (y / grid.dy - row) * (over - under)
