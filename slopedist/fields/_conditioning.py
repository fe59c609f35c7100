"""Conditioning a layer's normal fields on measurements.

The soil is uniform within a cell, so a reading stands for the cell that holds it. The fields of all
the layer's properties are stacked as one tile ``(property * cell, lane)``; a site is a row of it.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, spatial

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import KINDS, Cells, Correlation
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, load, save

MAX_SITES, _MOST_WEIGHTS = 5000, 150_000_000
_JITTER = 1e-7


class Readings(NamedTuple):
    """One for each measured site, in standard normal space."""

    site: Array
    value: Array
    error: Array  # variance of the error that is the site's own
    shared: Array  # (site, group): the error at each site for one standard deviation of each group's

    @classmethod
    def pooled(cls, site: Array, value: Array, error: Array, shared_error: Array, group: Array) -> "Readings":
        """Readings that share a site are averaged.

        Each has an error of its own with the variance ``error``, and one with the variance ``shared_error`` that
        is common to its ``group``. Averaging shrinks the first, but not the second.
        """
        sites, which, count = np.unique(site, return_inverse=True, return_counts=True)
        shares = np.flatnonzero(shared_error > 0)
        groups, member = np.unique(group[shares], return_inverse=True)
        shared = np.zeros((len(sites), len(groups)))
        np.add.at(shared, (which[shares], member), np.sqrt(shared_error[shares]) / count[which[shares]])
        return cls(sites, np.bincount(which, value) / count, np.bincount(which, error) / count**2, shared)


class Kriging(NamedTuple):
    """The exact conditional field: an unconditional one, plus the kriged misfit between it and the readings."""

    site: Array
    value: Array
    noise: Array  # (site): the standard deviation of its error; empty if all are exact
    weights: Array  # (row of the tile, site)
    nugget: Array  # (): variance between neighbouring cells that the autocorrelation could not explain
    shared: Array = np.zeros(0, np.float32)  # (site, group) as in Readings; empty if no error is shared

    @property
    def dimension(self) -> int:
        return len(self.noise) + (self.shared.shape[1] if self.shared.size else 0)

    def apply(self, xi: Array, z: Array) -> None:
        misfit = self.value[:, None] - z[self.site]
        exact = self.site[self.noise**2 <= 1.01 * self.nugget] if self.nugget else self.site[:0]
        if len(self.noise):
            misfit -= self.noise[:, None] * xi[: len(self.noise)]
        if self.shared.size:
            _update(-self.shared, xi[len(self.noise) :], misfit)
            exact = np.setdiff1d(exact, self.site[self.shared.any(axis=1)])
        _update(self.weights, misfit, z)
        z[exact] = self.value[np.searchsorted(self.site, exact), None]


def kriging(correlation: Correlation, cells: Cells, mixing: Array, readings: Readings) -> Kriging:
    """``mixing`` is ``(property, cell, normal)``: the factors that correlate the properties."""
    site, value, error, shared = readings
    count, factors = len(cells.row), mixing.reshape(-1, mixing.shape[2]).astype(float)
    if len(site) > MAX_SITES or len(site) * len(factors) > _MOST_WEIGHTS:
        raise InputError(
            f"{len(site):,} measured cells among {len(factors):,} are too many to krige; use larger cells", "cell_size"
        )
    among, factors = cells.correlations(correlation), factors / np.linalg.norm(factors, axis=1, keepdims=True)
    spatial_part = among(site % count)
    own = spatial_part[site % count] * (factors[site] @ factors[site].T)
    values, vectors = linalg.eigh(own + np.diag(error) + shared @ shared.T, driver="evd")
    values, data = np.maximum(values, 0), vectors.T @ value
    parts = np.split(factors, len(mixing))

    def is_wild(nugget: float) -> bool:
        pull = vectors @ (data / (values + nugget))
        mean = np.concatenate([(spatial_part * (part @ factors[site].T)) @ pull for part in parts])
        return bool(np.abs(mean).max() > np.abs(value).max() + 1.5 or np.abs(_JITTER * pull).max() > 0.01)

    nugget = 0.0
    if is_wild(_JITTER):  # the readings are rougher than the field can be, and fitting them would swing it far out
        trials = np.logspace(-5, 0, 21)[:, None]
        likeliest = (np.log(values + trials) + data**2 / (values + trials)).sum(axis=1).argmin()
        nugget = next((float(trial) for trial in trials[likeliest:, 0] if not is_wild(trial)), 1.0)
    inverse = (vectors / (values + (nugget or _JITTER))) @ vectors.T
    weights = np.vstack([((spatial_part * (part @ factors[site].T)) @ inverse).astype(np.float32) for part in parts])
    if not nugget:
        is_exact = (error == 0) & ~shared.any(axis=1)
        weights[site[is_exact]] = np.eye(len(site))[is_exact]
    noise = np.sqrt(error + nugget) if nugget or error.any() else np.zeros(0)
    result = Kriging(site, value.astype(np.float32), noise.astype(np.float32), weights, np.array(nugget))
    return result._replace(shared=shared.astype(np.float32)) if shared.size else result


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _update(weights: Array, misfit: Array, z: Array) -> None:
    for row in range(0, len(z), 2):
        other = min(row + 1, len(z) - 1)
        first, second = load(z, row), load(z, other)
        for site in range(len(misfit)):
            lanes = load(misfit, site)
            first, second = fma(lanes, weights[row, site], first), fma(lanes, weights[other, site], second)
        save(z, row, first)
        save(z, other, second)


class Patching(NamedTuple):
    """Ouyang's patches, as a sparse matrix on the unconditional field, and an offset."""

    weights: Array
    source: Array
    start: Array
    offset: Array

    @property
    def dimension(self) -> int:
        return 0

    def apply(self, xi: Array, z: Array) -> None:
        z[:] = sparse.csr_array(tuple(self[:3]), shape=(len(z), len(z))) @ z + self.offset[:, None]


def patching(correlation: Correlation, cells: Cells, mixing: Array, readings: Readings) -> Patching:
    """A cell at a share r of the way from a reading to the edge of its ellipse takes
    sqrt(r) z(edge) + sqrt(1 - r) z(reading). In several ellipses it takes their mean, weighted by
    (1 - r) / r: all of a reading at its own cell, and none of it at its edge."""
    count, size = len(cells.row), len(cells.row) * len(mixing)
    semi_axis = KINDS[correlation.kind].scale(correlation.smoothness) / np.sqrt(np.pi)
    points = np.column_stack(correlation.reduced(cells.column * cells.dx, cells.row * cells.dy)) / semi_axis
    tree, centres = spatial.KDTree(points), points[readings.site % count]
    if tree.query_ball_point(centres, 1.0, return_length=True).sum() > _MOST_WEIGHTS // 10:
        raise InputError("these ellipses overlap too often for patching; use kriging", "conditioning")
    inside = tree.query_ball_point(centres, 1 - 1e-9)
    reading, cell = np.repeat(np.arange(len(centres)), [len(found) for found in inside]), np.concatenate(inside)
    ray, first = points[cell] - centres[reading], (readings.site // count * count)[reading]
    r = np.maximum(np.hypot(*ray.T), 1e-30)
    edge = tree.query(centres[reading] + ray / r[:, None])[1]  # or the layer's nearest cell, where it is outside
    total = np.bincount(first + cell, (1 - r) / r, size)
    share, free = (1 - r) / r / total[first + cell], np.flatnonzero(total == 0)
    entries = np.append(share * np.sqrt(r), np.ones(len(free))).astype(np.float32)
    matrix = sparse.csr_array((entries, (np.append(first + cell, free), np.append(first + edge, free))), (size, size))
    offset = np.bincount(first + cell, share * np.sqrt(1 - r) * readings.value[reading], size)
    return Patching(matrix.data, matrix.indices, matrix.indptr, offset.astype(np.float32))
