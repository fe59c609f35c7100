"""The stiffness matrix as L D L', and solving with those factors for a tile of right-hand sides at once.

L is lower triangular with ones on its diagonal, and D is diagonal. They are found once, in float64, and serve every
iteration of every realization in float32.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from slopedist._seams import Array
from slopedist.kernels._arrays import Indices1D, Layout, Singles1D, Tile
from slopedist.kernels._jit import helper, inline
from slopedist.kernels._lanes import broadcast, fma, load, save

_RowStarts = Annotated[Array, Layout("int32", 1)]


class TriangularFactor(NamedTuple):
    """A triangular matrix without its diagonal, in compressed rows."""

    start: _RowStarts  # (row + 1): where each row begins in the two arrays below
    column: Indices1D  # (entry)
    negated: Singles1D  # (entry): minus its value, so that a substitution only multiplies and adds


class StiffnessFactors(NamedTuple):
    lower: TriangularFactor  # L
    upper: TriangularFactor  # L'
    inverse_pivots: Singles1D  # (row): 1 / D


def factorize(stiffness: sparse.csr_array, free: Array) -> tuple[Array, StiffnessFactors]:
    """The free displacements in the order of their elimination, and the factors of their stiffness in that order."""
    lu = symmetric_lu(stiffness, free)
    lower = sparse.csr_array(sparse.tril(lu.L, -1))
    factors = StiffnessFactors(
        lower=_triangular_factor(lower),
        upper=_triangular_factor(sparse.csr_array(lower.T)),
        inverse_pivots=(1 / lu.U.diagonal()).astype(np.float32),
    )
    return free[np.argsort(lu.perm_c)], factors


def symmetric_lu(stiffness: sparse.csr_array, free: Array) -> SuperLU:
    """Of the free rows and columns. With pivots only on the diagonal, U is D L'."""
    matrix = sparse.csc_array(stiffness[free][:, free])
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _triangular_factor(matrix: sparse.csr_array) -> TriangularFactor:
    return TriangularFactor(
        start=matrix.indptr.astype(np.int32),
        column=matrix.indices.astype(np.uint32),
        negated=-matrix.data.astype(np.float32),
    )


@helper
def solve(factors: StiffnessFactors, right_side: Tile, solution: Tile) -> None:
    """Solve L D L' x = b by forward and then back substitution. Rows past those of the factors are left alone."""
    rows = len(factors.inverse_pivots)
    for i in range(rows):
        save(solution, i, _substitute(factors.lower, i, solution, load(right_side, i)))
    for i in range(rows - 1, -1, -1):
        save(solution, i, _substitute(factors.upper, i, solution, load(solution, i) * factors.inverse_pivots[i]))


@inline
def _substitute(factor: TriangularFactor, row: int, solution: Tile, right_side: Any) -> Any:
    """The right-hand side, less the product of one row with the solution so far.

    Two sums take the entries in turn, so that neither waits for the other.
    """
    one = np.uint64(1)  # unsigned, like the indices that it is added to
    k = np.uint64(factor.start[row])
    end = np.uint64(factor.start[row + 1])
    even = right_side
    odd = broadcast(0.0)
    while k + one < end:
        even = fma(load(solution, factor.column[k]), factor.negated[k], even)
        odd = fma(load(solution, factor.column[k + one]), factor.negated[k + one], odd)
        k += np.uint64(2)
    if k < end:
        even = fma(load(solution, factor.column[k]), factor.negated[k], even)
    return even + odd
