"""A basis turns a tile of independent normals into a standard normal field at a set of cells.

This one gives its field as a sum of products,

    z(row, column) = sum over k of xi_k w_k v_k(row) h_k(column),

each of an independent normal xi, a weight w, a vertical function v and a horizontal function h. Products that share
a horizontal function are summed along the rows first, so the cost for a cell grows with the number of those
functions and not with the number of products.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells
from slopedist.kernels._arrays import Indices1D, Integers1D, Singles1D, Singles2D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import broadcast, fma, load, save


class Products(NamedTuple):
    """The products of a basis, in any order."""

    horizontal: Array  # (product): the number of its horizontal function
    vertical: Array  # (product): the number of its vertical function
    weight: Array  # (product)
    variable: Array  # (product): the number of its normal


class Basis(NamedTuple):
    """Its products are ordered by their horizontal function. A store keeps the arrays under these names."""

    across: Singles2D  # (column, horizontal function)
    down: Singles2D  # (row, vertical function)
    start: Integers1D  # (horizontal function + 1): where the products of each begin
    vertical: Indices1D  # (product): the number of its vertical function
    weight: Singles1D  # (product)
    variable: Indices1D  # (product): the number of its normal; the most important normals come first
    row: Integers1D  # (cell)
    column: Integers1D  # (cell)
    kept: Array  # (): the share of the field's variance that the terms hold

    @classmethod
    def of(cls, cells: Cells, across: Array, down: Array, products: Products, kept: float) -> "Basis":
        """Order the products, and leave out the functions in ``across`` and ``down`` that none of them uses."""
        order = np.argsort(products.horizontal, kind="stable")
        used_across, start = np.unique(products.horizontal[order], return_index=True)
        used_down, vertical = np.unique(products.vertical[order], return_inverse=True)
        return cls(
            across=np.ascontiguousarray(across[:, used_across], np.float32),
            down=np.ascontiguousarray(down[:, used_down], np.float32),
            start=np.append(start, len(order)),
            vertical=vertical.astype(np.uint32),
            weight=products.weight[order].astype(np.float32),
            variable=products.variable[order].astype(np.uint32),
            row=cells.row,
            column=cells.column,
            kept=np.array(min(kept, 1.0)),
        )

    @classmethod
    def dense(cls, modes: Array, row: Array, kept: float) -> "Basis":
        """A basis of any modes ``(row, term)``, given the row of each cell. It treats the cells as one column."""
        terms = np.arange(modes.shape[1])
        products = Products(horizontal=np.zeros_like(terms), vertical=terms, weight=np.ones(len(terms)), variable=terms)
        cells = Cells(row=row, column=np.zeros_like(row), dx=1.0, dy=1.0)
        return cls.of(cells, across=np.ones((1, 1)), down=modes, products=products, kept=kept)

    @property
    def terms(self) -> int:
        """The number of normals that it takes."""
        return int(self.variable.max()) + 1

    @property
    def cell_count(self) -> int:
        return len(self.row)

    @property
    def working_rows(self) -> int:
        """Of the tile that it works in. There is a sum for each row and each horizontal function."""
        return len(self.down) * self.across.shape[1]

    @property
    def multiplications(self) -> int:
        return len(self.down) * len(self.weight) + self.cell_count * self.across.shape[1]

    def synthesize(self, xi: Tile, row_sums: Tile, z: Tile) -> None:
        """Fill ``z`` ``(cell, lane)`` from ``xi`` ``(term, lane)``. ``row_sums`` is a tile to work in."""
        _sum_in_rows(self.down, self.start, self.vertical, self.weight, self.variable, xi, row_sums)
        _sum_in_cells(self.across, self.row, self.column, row_sums, z)


def constant_basis(cells: int) -> Basis:
    """One normal for all of so many cells: a plain random variable."""
    return Basis.dense(modes=np.ones((1, 1)), row=np.zeros(cells, np.int64), kept=1.0)


@kernel
def _sum_in_rows(
    down: Singles2D,
    start: Integers1D,
    vertical: Indices1D,
    weight: Singles1D,
    variable: Indices1D,
    xi: Tile,
    row_sums: Tile,
) -> None:
    """For each row and each horizontal function, the sum of xi w v(row) over that function's products."""
    functions = len(start) - 1
    for function in range(functions):
        for row in range(0, len(down), 2):  # Two sums at once hide the latency of each.
            next_row = min(row + 1, len(down) - 1)
            in_row = down[row]
            in_next_row = down[next_row]
            total = broadcast(0.0)
            next_total = broadcast(0.0)
            for k in range(np.uint64(start[function]), np.uint64(start[function + 1])):
                normal = load(xi, variable[k])
                total = fma(normal, in_row[vertical[k]] * weight[k], total)
                next_total = fma(normal, in_next_row[vertical[k]] * weight[k], next_total)
            save(row_sums, row * functions + function, total)
            save(row_sums, next_row * functions + function, next_total)


@kernel
def _sum_in_cells(across: Singles2D, row: Integers1D, column: Integers1D, row_sums: Tile, z: Tile) -> None:
    """For each cell, the sum of h(column) times its row's sum, over the horizontal functions."""
    functions = across.shape[1]
    for cell in range(len(row)):
        total = broadcast(0.0)
        for function in range(functions):
            row_sum = load(row_sums, row[cell] * functions + function)
            total = fma(row_sum, across[np.uint64(column[cell]), function], total)
        save(z, cell, total)
