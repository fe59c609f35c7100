"""Solving a sparse system in each lane, by Gauss's elimination. The lanes share its pattern, which is symmetric.

A balance of water has a dominant diagonal, so no rows are swapped. The right side is eliminated with the matrix, so
only the upper factor is kept.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from slopedist._seams import Array
from slopedist.kernels._arrays import DoubleTile, Indices1D
from slopedist.kernels._double_lanes import new_double_tile
from slopedist.kernels._jit import helper
from slopedist.kernels._lanes import fma, load, save


class Rows(NamedTuple):
    """Where a sparse matrix has entries, apart from its diagonal."""

    start: Indices1D  # (row + 1): where each row begins in the array below
    column: Indices1D  # (entry)


class Pattern(NamedTuple):
    matrix: Rows  # Entries in one place are added.
    lower: Rows
    upper: Rows


class System(NamedTuple):
    """The values in each lane. All but ``entries`` are overwritten by a solution."""

    diagonal: DoubleTile
    entries: DoubleTile
    right_side: DoubleTile  # and then the solution
    upper: DoubleTile  # over its diagonal, and negated
    row: DoubleTile  # that is being eliminated; zero in between


def elimination_order(pairs: Array, count: int) -> Array:
    """So many nodes, of which these pairs are coupled, in an order that fills in little: that of least degree."""
    lu = splu(_model_matrix(pairs, count), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.argsort(lu.perm_c)


def pattern_of(pairs: Array, count: int) -> tuple[Pattern, Array]:
    """Also, for each pair ``(a, b)``, the numbers of its entries in the row of a and in the row of b."""
    rows = pairs.ravel()
    order = np.argsort(rows, kind="stable")
    matrix = _rows(np.searchsorted(rows[order], np.arange(count + 1)), pairs[:, ::-1].ravel()[order])

    upper = _fill(pairs, count)
    lower = sparse.csr_array(upper.T)
    lower.sort_indices()
    pattern = Pattern(matrix, _rows(lower.indptr, lower.indices), _rows(upper.indptr, upper.indices))
    return pattern, np.argsort(order).reshape(-1, 2).astype(np.uint32)


def _model_matrix(pairs: Array, count: int) -> sparse.csc_array:
    couplings = sparse.coo_array((np.ones(pairs.size), (pairs.ravel(), pairs[:, ::-1].ravel())), (count, count))
    return sparse.csc_array(sparse.diags_array(couplings.sum(axis=1) + 1) - couplings)


def _fill(pairs: Array, count: int) -> sparse.csr_array:
    """The pattern of the upper factor. Each row hands its later columns on to the row of its first."""
    later: list[set[int]] = [set() for _ in range(count)]
    for first, second in np.sort(pairs).tolist():
        later[first].add(second)
    rows = []
    for own in later:
        columns = sorted(own)
        if columns:
            later[columns[0]].update(columns[1:])
        rows.append(columns)
    start = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(start[-1]), np.concatenate(rows).astype(int), start), (count, count))


def _rows(start: Array, column: Array) -> Rows:
    return Rows(start.astype(np.uint32), column.astype(np.uint32))


def new_system(pattern: Pattern) -> System:
    count = len(pattern.matrix.start) - 1
    return System(
        diagonal=new_double_tile(count),
        entries=new_double_tile(len(pattern.matrix.column)),
        right_side=new_double_tile(count),
        upper=new_double_tile(len(pattern.upper.column)),
        row=new_double_tile(count),
    )


@helper
def solve(pattern: Pattern, system: System) -> None:
    matrix, lower, upper = pattern
    row = system.row
    solution = system.right_side
    count = len(row)
    for i in range(count):
        save(row, i, load(system.diagonal, i))
        for entry in range(matrix.start[i], matrix.start[i + 1]):
            save(row, matrix.column[entry], load(row, matrix.column[entry]) + load(system.entries, entry))

        right_side = load(solution, i)
        for entry in range(lower.start[i], lower.start[i + 1]):
            earlier = lower.column[entry]
            factor = load(row, earlier)
            save(row, earlier, 0.0)
            right_side = right_side - factor * load(solution, earlier)
            for above in range(upper.start[earlier], upper.start[earlier + 1]):
                column = upper.column[above]
                save(row, column, fma(factor, load(system.upper, above), load(row, column)))

        negated_inverse = -1.0 / load(row, i)
        save(row, i, 0.0)
        save(solution, i, right_side * negated_inverse * -1.0)
        for entry in range(upper.start[i], upper.start[i + 1]):
            save(system.upper, entry, load(row, upper.column[entry]) * negated_inverse)
            save(row, upper.column[entry], 0.0)

    for i in range(count - 1, -1, -1):
        value = load(solution, i)
        for entry in range(upper.start[i], upper.start[i + 1]):
            value = fma(load(system.upper, entry), load(solution, upper.column[entry]), value)
        save(solution, i, value)
