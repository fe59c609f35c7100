"""A basis turns a tile of independent normals into a standard normal field at a set of cells."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, load, save, spread


class Basis(NamedTuple):
    """A sum of products, each of a normal, a weight, a function of the row and a function of the column.

    Products that share a horizontal function are summed along the rows first, so the cost for a cell
    grows with the number of those functions and not with the number of products.
    """

    across: Array  # (column, horizontal function)
    down: Array  # (row, vertical function)
    start: Array  # (horizontal function + 1): the products of each
    vertical: Array  # (product)
    weight: Array  # (product)
    variable: Array  # (product): the normal that it takes; the most important ones come first
    row: Array  # (cell)
    column: Array  # (cell)
    kept: Array  # (): the share of the field's variance that the terms hold

    @classmethod
    def of(
        cls, cells: Cells, across: Array, down: Array, products: tuple[Array, Array, Array, Array], kept: float
    ) -> "Basis":
        """``products`` holds the horizontal function, vertical function, weight and normal of each."""
        horizontal, vertical, weight, variable = (column[np.argsort(products[0], kind="stable")] for column in products)
        used, start = np.unique(horizontal, return_index=True)
        needed, vertical = np.unique(vertical, return_inverse=True)
        return cls(
            np.ascontiguousarray(across[:, used], np.float32),
            np.ascontiguousarray(down[:, needed], np.float32),
            np.append(start, len(weight)),
            vertical.astype(np.uint32),
            weight.astype(np.float32),
            variable.astype(np.uint32),
            cells.row,
            cells.column,
            np.array(min(kept, 1.0)),
        )

    @classmethod
    def dense(cls, modes: Array, row: Array, kept: float) -> "Basis":
        """Any modes ``(row, term)``, and the row of each cell."""
        terms = np.arange(modes.shape[1])
        products = (0 * terms, terms, np.ones(len(terms)), terms)
        return cls.of(Cells(row, 0 * row, 1, 1), np.ones((1, 1)), modes, products, kept)

    @property
    def terms(self) -> int:
        return int(self.variable.max()) + 1

    @property
    def room(self) -> int:
        """The rows of the tile that ``synthesize`` works in."""
        return len(self.down) * self.across.shape[1]

    def synthesize(self, xi: Array, work: Array, z: Array) -> None:
        _synthesize(*self[:8], xi, work, z)


def constant_basis(cells: int) -> Basis:
    """One normal for all cells: a plain random variable."""
    return Basis.dense(np.ones((1, 1)), np.zeros(cells, np.int64), 1.0)


@kernel(
    "void(f4[:, ::1], f4[:, ::1], i8[::1], u4[::1], f4[::1], u4[::1], i8[::1], i8[::1], f4[:, ::1], f4[:, ::1],"
    "f4[:, ::1])"
)
def _synthesize(
    across: Array, down: Array, start: Array, vertical: Array, weight: Array, variable: Array, row: Array,
    column: Array, xi: Array, work: Array, z: Array,
) -> None:  # fmt: skip
    functions = across.shape[1]
    for i in range(functions):
        for r in range(0, len(down), 2):  # two sums at once hide the latency of each
            s, first, second = min(r + 1, len(down) - 1), spread(0.0), spread(0.0)
            upper, lower = down[r], down[s]
            for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                normal = load(xi, variable[k])
                first = fma(normal, upper[vertical[k]] * weight[k], first)
                second = fma(normal, lower[vertical[k]] * weight[k], second)
            save(work, r * functions + i, first)
            save(work, s * functions + i, second)
    for cell in range(len(row)):
        total = spread(0.0)
        for i in range(functions):
            total = fma(load(work, row[cell] * functions + i), across[np.uint64(column[cell]), i], total)
        save(z, cell, total)
