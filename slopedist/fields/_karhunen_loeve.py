"""The Karhunen-Loeve expansion on a grid.

    z(cell) = sum over k of xi_k sqrt(lambda_k) f_k(cell),

where lambda_k and f_k are the eigenvalues and eigenvectors of the cells' correlation matrix, and the xi_k are
independent standard normals. A mode is an eigenvector times the root of its eigenvalue.

For a correlation that is a product of a horizontal and a vertical one, the eigenvectors on a rectangle
are products too. Two small eigenproblems give them all, with no cell-by-cell matrix. Terms are ranked
by the variance that they hold in the layer's own cells. Any other correlation is expanded on those
cells themselves.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._basis import Basis, Products

DENSE_CELLS = 3000  # up to which a cell-by-cell matrix is quick

_RANKING_DECIMALS = 13  # of a term's share, so that rounding errors do not decide the order of equal terms
_SHARE_ROUNDING = 1e-12  # by which the terms' sum may fall short of the wanted variance
_LEAST_EIGENVALUE = 1e-10  # as a share of the largest; smaller ones are dropped
_LEAST_LEADING_ENTRY = 1e-4  # over the size of an eigenvector: a smaller entry does not decide its sign

# The pivoted Cholesky factor, for more cells than DENSE_CELLS.
_MOST_PIVOTS = 1500  # limits its time
_MOST_ENTRIES = 30_000_000  # limits its memory
_PIVOTS_PER_TERM = 4  # where the number of terms is given
_LOSS_MARGIN = 3  # the factor loses at most one part in so many of the variance that may be lost
_NEGLIGIBLE_LOSS = 1e-7  # a share of the variance that may always be lost


def karhunen_loeve(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Basis:
    """The given number of terms, or else the fewest that keep the given share of the variance."""
    cells = cells.from_corner()
    is_one_column = not cells.column.any()
    if correlation.is_product or is_one_column:
        return _expand_on_rectangle(correlation, cells, variance, terms)
    modes = _modes_on_cells(correlation, cells, variance, terms)
    count, kept = truncation((modes**2).mean(axis=0), variance, terms)
    return Basis.dense(modes[:, :count], row=np.arange(len(cells.row)), kept=kept)


def truncation(shares: Array, variance: float, terms: int | None) -> tuple[int, float]:
    """How many of the ranked terms to keep, and the share of the variance that they hold."""
    held = np.cumsum(shares)
    wanted = terms or int(np.searchsorted(held, variance - _SHARE_ROUNDING)) + 1
    count = min(wanted, len(held))
    return count, float(held[count - 1])


def _expand_on_rectangle(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Basis:
    """Each term is a vertical mode times a horizontal one."""
    vertical_lags = np.arange(cells.row.max() + 1) * cells.dy
    horizontal_lags = np.arange(cells.column.max() + 1) * cells.dx
    down = _modes(linalg.toeplitz(correlation(0.0, vertical_lags)))
    across = _modes(linalg.toeplitz(correlation(horizontal_lags, 0.0)))

    # A term's share of the variance is its mean square over the layer's cells.
    cell_weight = np.zeros((len(down), len(across)))
    cell_weight[cells.row, cells.column] = 1 / len(cells.row)
    shares = (down**2).T @ cell_weight @ across**2  # (vertical mode, horizontal mode)

    ranked = np.argsort(-shares.round(_RANKING_DECIMALS), axis=None, kind="stable")
    count, kept = truncation(shares.ravel()[ranked], variance, terms)
    vertical, horizontal = np.unravel_index(ranked[:count], shares.shape)
    products = Products(horizontal=horizontal, vertical=vertical, weight=np.ones(count), variable=np.arange(count))
    return Basis.of(cells, across=across, down=down, products=products, kept=kept)


def _modes(matrix: Array) -> Array:
    """The modes of a correlation matrix, largest first. An eigenvector's sign is free, so each starts upwards."""
    eigenvalues, all_vectors = linalg.eigh(matrix, driver="evd")
    largest_first = np.flatnonzero(eigenvalues > _LEAST_EIGENVALUE * eigenvalues[-1])[::-1]
    vectors = all_vectors[:, largest_first]
    leading_row = (np.abs(vectors) > _LEAST_LEADING_ENTRY / len(matrix)).argmax(axis=0)
    leading_entry = vectors[leading_row, np.arange(len(largest_first))]
    return vectors * np.sign(leading_entry) * np.sqrt(eigenvalues[largest_first])


def _modes_on_cells(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Array:
    """Modes ``(cell, term)``. With many cells, they are those of a factor that holds enough of the variance."""
    cell_count = len(cells.row)
    correlation_with = cells.correlations(correlation)
    if cell_count <= DENSE_CELLS:
        return _modes(correlation_with(np.arange(cell_count)))

    allowed_loss = 1 - variance
    most_pivots = min(_MOST_PIVOTS, _MOST_ENTRIES // cell_count, _PIVOTS_PER_TERM * (terms or cell_count))
    tolerance = max(allowed_loss / _LOSS_MARGIN, _NEGLIGIBLE_LOSS)
    factor, loss = _pivoted_cholesky(correlation_with, cell_count, most_pivots, tolerance)
    if not terms and loss > max(allowed_loss, _NEGLIGIBLE_LOSS):
        raise InputError(
            f"on {cell_count:,} cells this field is too rough for Karhunen-Loeve terms, unless they keep under "
            f'{1 - loss:.1%} of its variance; set fields.generator = "spectral", or use larger cells',
            "autocorrelation",
        )
    # The modes of L.T @ L are L.T times the eigenvectors of the much smaller L @ L.T.
    _, vectors = linalg.eigh(factor @ factor.T)
    return np.asarray(factor.T @ vectors[:, ::-1])


def _pivoted_cholesky(
    correlation_with: Callable[[Array], Array], cell_count: int, most_pivots: int, tolerance: float
) -> tuple[Array, float]:
    """A factor L ``(pivot, cell)`` with L.T @ L near the correlation matrix, and the share of variance that it loses.

    Each pivot is the cell with the most variance left unexplained. It stops once the loss is under the tolerance.
    """
    factor = np.zeros((most_pivots, cell_count))
    unexplained = np.ones(cell_count)
    for rank in range(most_pivots):
        pivot = unexplained.argmax()
        with_pivot = correlation_with(np.array([pivot]))[:, 0]
        explained = factor[:rank, pivot] @ factor[:rank]
        factor[rank] = (with_pivot - explained) / np.sqrt(unexplained[pivot])
        unexplained -= factor[rank] ** 2
        if unexplained.mean() < tolerance:
            break
    return factor[: rank + 1], unexplained.mean()
