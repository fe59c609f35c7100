"""An exponential field by recursion, which is exact and costs the same for every cell.

Its correlation is a**|columns apart| b**|rows apart|. Along a row, from one standard normal xi for each cell,

    w(column) = a w(column - 1) + sqrt(1 - a**2) xi,

and each row follows from the one before it,

    z(row) = b z(row - 1) + sqrt(1 - b**2) w.

A row needs the one before it in all its columns. So the recursion runs over a hull of the layer, in which no row is
wider than the one before.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import broadcast, fma, load, save


class MarkovBasis(NamedTuple):
    """A store keeps the arrays under these names."""

    neighbours: Reals1D  # a and b
    first_column: Integers1D  # (row of the hull)
    stop_column: Integers1D  # (row of the hull)
    cell: Integers1D  # (normal): the cell at its place in the hull, row by row; -1 outside the layer

    @property
    def terms(self) -> int:
        return len(self.cell)

    @property
    def cell_count(self) -> int:
        return int(self.cell.max()) + 1

    @property
    def kept(self) -> float:
        return 1.0

    @property
    def working_rows(self) -> int:
        return int(self.stop_column[0])

    def synthesize(self, xi: Tile, room: Tile, z: Tile) -> None:
        _recur(self, xi, room, z)


def markov(correlation: Correlation, cells: Cells) -> MarkovBasis:
    """The recursion runs upwards or downwards, whichever has the smaller hull."""
    cells = cells.from_corner()
    neighbours = np.array([correlation(cells.dx, 0.0), correlation(0.0, cells.dy)])
    upwards = _on_hull(neighbours, cells.row, cells.column)
    downwards = _on_hull(neighbours, cells.row.max() - cells.row, cells.column)
    return min(upwards, downwards, key=lambda basis: basis.terms)


def _on_hull(neighbours: Array, row: Array, column: Array) -> MarkovBasis:
    """Each row of the hull spans the layer's cells in that row and in all later ones."""
    first = np.full(row.max() + 1, column.max(), np.int64)
    stop = np.zeros(row.max() + 1, np.int64)
    np.minimum.at(first, row, column)
    np.maximum.at(stop, row, column + 1)
    first = np.minimum.accumulate(first[::-1])[::-1].copy()
    stop = np.maximum.accumulate(stop[::-1])[::-1].copy()

    row_start = np.append(0, np.cumsum(stop - first))
    cell = np.full(row_start[-1], -1, np.int64)
    cell[row_start[row] + column - first[row]] = np.arange(len(row))
    return MarkovBasis(neighbours, first, stop, cell)


@kernel
def _recur(basis: MarkovBasis, xi: Tile, last_row: Tile, z: Tile) -> None:
    a, b = basis.neighbours[0], basis.neighbours[1]
    fresh_in_row = np.sqrt(1 - a * a)
    fresh_in_column = np.sqrt(1 - b * b)
    normal = 0
    for row in range(len(basis.first_column)):
        w = broadcast(0.0)
        for column in range(basis.first_column[row], basis.stop_column[row]):
            is_first = column == basis.first_column[row]
            w = load(xi, normal) if is_first else fma(w, a, load(xi, normal) * fresh_in_row)
            value = fma(load(last_row, column), b, w * fresh_in_column) if row else w
            save(last_row, column, value)
            if basis.cell[normal] >= 0:
                save(z, basis.cell[normal], value)
            normal += 1
