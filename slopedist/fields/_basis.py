"""A basis turns a tile of independent normals into a standard normal field at a set of cells."""

from typing import NamedTuple

import numpy as np

from slopedist._jit import kernel
from slopedist._lanes import fma, load, save, spread
from slopedist._seams import Array


class Basis(NamedTuple):
    """Terms that are products: z(cell) = sum_k xi_k down[row, k] across[column, i(k)].

    Terms that share a horizontal function are summed along the rows first, so the cost grows with the
    number of those functions and not with the number of terms.
    """

    across: Array  # (column, function)
    down: Array  # (row, term), grouped by horizontal function
    start: Array  # (function + 1): each function's terms in ``down``
    variable: Array  # (term): the normal that each term takes; the most important term takes the first
    row: Array  # (cell)
    column: Array  # (cell)
    kept: Array  # (): the share of the field's variance that the terms hold

    @property
    def terms(self) -> int:
        return len(self.variable)

    @property
    def room(self) -> int:
        """The rows of the tile that ``synthesize`` works in."""
        return len(self.down) * self.across.shape[1]

    def synthesize(self, xi: Array, work: Array, z: Array) -> None:
        _synthesize(*self[:6], xi, work, z)


def constant_basis(cells: int) -> Basis:
    """One normal for all cells: a plain random variable."""
    one, zeros = np.ones((1, 1), np.float32), np.zeros(cells, np.int64)
    return Basis(one, one, np.arange(2), np.arange(1), zeros, zeros, np.array(1.0))


@kernel("void(f4[:, ::1], f4[:, ::1], i8[::1], i8[::1], i8[::1], i8[::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _synthesize(
    across: Array, down: Array, start: Array, variable: Array, row: Array, column: Array, xi: Array,
    work: Array, z: Array,
) -> None:  # fmt: skip
    functions = across.shape[1]
    for i in range(functions):
        for r in range(len(down)):
            total = spread(0.0)
            for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
                total = fma(load(xi, variable[k]), down[r, k], total)
            save(work, r * functions + i, total)
    for cell in range(len(row)):
        total = spread(0.0)
        for i in range(functions):
            total = fma(load(work, row[cell] * functions + i), across[np.uint64(column[cell]), i], total)
        save(z, cell, total)
