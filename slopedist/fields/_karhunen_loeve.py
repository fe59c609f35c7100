"""The Karhunen-Loeve expansion on a grid.

For a correlation that is a product of a horizontal and a vertical one, the eigenvectors on a rectangle
are products too. Two small eigenproblems give them all, with no cell-by-cell matrix. Terms are ranked
by the variance that they hold in the layer's own cells. Any other correlation is expanded on those
cells themselves.
"""

import numpy as np
from scipy import linalg

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._basis import Basis

DENSE_CELLS = 3000  # up to which a cell-by-cell matrix is quick
_MOST_PIVOTS, _MOST_NUMBERS = 1500, 30_000_000


def karhunen_loeve(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Basis:
    """The given number of terms, or else the fewest that keep the given share of the variance."""
    cells = cells.from_corner()
    row, column, dx, dy = cells
    if not correlation.is_product and column.any():
        modes = _cell_modes(correlation, cells, variance, terms)
        count, kept = truncation((modes**2).mean(axis=0), variance, terms)
        return Basis.dense(modes[:, :count], np.arange(len(row)), kept)
    down = _modes(linalg.toeplitz(correlation(0.0, np.arange(row.max() + 1) * dy)))
    across = _modes(linalg.toeplitz(correlation(np.arange(column.max() + 1) * dx, 0.0)))
    present = np.zeros((len(down), len(across)))
    present[row, column] = 1 / len(row)
    share = (down**2).T @ present @ across**2
    ranked = np.argsort(-share.round(13), axis=None, kind="stable")
    count, kept = truncation(share.ravel()[ranked], variance, terms)
    vertical, horizontal = np.unravel_index(ranked[:count], share.shape)
    return Basis.of(cells, across, down, (horizontal, vertical, np.ones(count), np.arange(count)), kept)


def truncation(shares: Array, variance: float, terms: int | None) -> tuple[int, float]:
    """How many of the ranked terms to keep, and the variance that they hold."""
    held = np.cumsum(shares)
    count = min(terms or int(np.searchsorted(held, variance - 1e-12)) + 1, len(held))
    return count, float(held[count - 1])


def _modes(matrix: Array) -> Array:
    """Eigenvectors times the roots of their eigenvalues, largest first, each starting upwards."""
    values, vectors = linalg.eigh(matrix, driver="evd")
    keep = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    vectors = vectors[:, keep]
    lead = vectors[(np.abs(vectors) > 1e-4 / len(matrix)).argmax(axis=0), np.arange(len(keep))]
    return vectors * np.sign(lead) * np.sqrt(values[keep])


def _cell_modes(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Array:
    """With many cells, the modes are those of a pivoted Cholesky factor that holds enough of the variance."""
    count, among = len(cells.row), cells.correlations(correlation)
    if count <= DENSE_CELLS:
        return _modes(among(np.arange(count)))
    factor, rest = np.zeros((min(_MOST_PIVOTS, _MOST_NUMBERS // count, 4 * (terms or count)), count)), np.ones(count)
    for rank in range(len(factor)):
        pivot = rest.argmax()
        factor[rank] = (among(np.array([pivot]))[:, 0] - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(rest[pivot])
        rest -= factor[rank] ** 2
        if rest.mean() < max((1 - variance) / 3, 1e-7):
            break
    if not terms and rest.mean() > max(1 - variance, 1e-7):
        raise InputError(
            f"on {count:,} cells this field is too rough for Karhunen-Loeve terms, unless they keep under "
            f'{1 - rest.mean():.1%} of its variance; set fields.generator = "spectral", or use larger cells',
            "autocorrelation",
        )
    factor = factor[: rank + 1]
    return np.asarray(factor.T @ linalg.eigh(factor @ factor.T)[1][:, ::-1])
