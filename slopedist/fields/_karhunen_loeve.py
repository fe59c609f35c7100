"""The Karhunen-Loeve expansion on a grid.

For a correlation that is a product of a horizontal and a vertical one, the eigenvectors on a rectangle
are products too. Two small eigenproblems give them all, with no cell-by-cell matrix. Terms are ranked
by the variance that they hold in the layer's own cells.
"""

import numpy as np
from scipy import linalg

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Correlation
from slopedist.fields._basis import Basis


def karhunen_loeve(
    correlation: Correlation, row: Array, column: Array, dx: float, dy: float, variance: float, terms: int | None
) -> Basis:
    """The given number of terms, or else the fewest that keep the given share of the variance."""
    row, column = row - row.min(), column - column.min()
    down = _modes(correlation(0.0, np.arange(row.max() + 1) * dy))
    across = _modes(correlation(np.arange(column.max() + 1) * dx, 0.0))
    present = np.zeros((len(down), len(across)))
    present[row, column] = 1 / len(row)
    share = (down**2).T @ present @ across**2
    ranked = np.argsort(-share.round(13), axis=None, kind="stable")
    held = np.cumsum(share.ravel()[ranked])
    count = min(terms or int(np.searchsorted(held, variance - 1e-12)) + 1, len(held))
    vertical, horizontal = np.unravel_index(ranked[:count], share.shape)
    variable = np.argsort(horizontal, kind="stable")
    used, start = np.unique(horizontal[variable], return_index=True)
    return Basis(
        across=np.ascontiguousarray(across[:, used], np.float32),
        down=np.ascontiguousarray(down[:, vertical[variable]], np.float32),
        start=np.append(start, count),
        variable=variable,
        row=row,
        column=column,
        kept=np.array(min(held[count - 1], 1.0)),
    )


def _modes(by_lag: Array) -> Array:
    """Eigenvectors times the roots of their eigenvalues, largest first, each starting upwards."""
    values, vectors = linalg.eigh(linalg.toeplitz(by_lag), driver="evd")
    keep = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    vectors = vectors[:, keep]
    lead = vectors[(np.abs(vectors) > 1e-4 / len(by_lag)).argmax(axis=0), np.arange(len(keep))]
    return vectors * np.sign(lead) * np.sqrt(values[keep])
