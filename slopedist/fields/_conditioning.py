"""Conditioning a layer's normal fields on measurements, by kriging or by patching.

The soil is uniform within a cell, so a reading stands for the cell that holds it. The fields of all
the layer's properties are stacked as one tile ``(property * cell, lane)``; a site is a row of it
that has readings, on the section or at one distance off it.

A store keeps the arrays of KrigedCondition and PatchedCondition under their names here.
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads each of its parts at the first use, and only patching needs these.

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._kriging_system import KrigingSystem, PriorCovariance
from slopedist.kernels._arrays import Singles2D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, load, save

_MOST_SITES = 5000  # limits the time of kriging's eigenproblem
_MOST_WEIGHTS = 150_000_000  # limits the memory of kriging's weights
_MOST_PATCHED_CELLS = 15_000_000  # limits the memory of patching; a cell counts once for each ellipse that holds it

_EXACT_NOISE = 1.01  # times the nugget: a site whose noise has no more variance has no error of its own
_INSIDE_ELLIPSE = 1 - 1e-9  # of the way to the edge: leaves out the cells on the edge itself, whose weight is zero
_LEAST_RADIUS = 1e-30  # stands for zero at a reading's own cell, whose weight then swamps all others


class Readings(NamedTuple):
    """One for each measured site, in standard normal space."""

    site: Array  # (site): its row of the tile, in rising order
    value: Array  # (site)
    error: Array  # (site): the variance of the error that is the site's own
    shared: Array  # (site, group): the error at each site for one standard deviation of each group's
    off_line: Array  # (site): its signed distance from the section, in widths of a cell
    site_number: Array  # (reading): the site that each was pooled in

    @classmethod
    def pooled(
        cls, site: Array, off_line: Array, value: Array, error: Array, shared_error: Array, group: Array
    ) -> "Readings":
        """From arrays with an entry for each reading. Readings that share a site are averaged.

        Each has an error of its own with the variance ``error``, and one with the variance ``shared_error`` that
        is common to its ``group``. Averaging shrinks the first, but not the second.
        """
        places = np.column_stack([site, off_line])
        sites, site_number, count = np.unique(places, axis=0, return_inverse=True, return_counts=True)
        site_number = site_number.ravel()

        sharing = np.flatnonzero(shared_error > 0)
        groups, group_number = np.unique(group[sharing], return_inverse=True)
        part_of_average = np.sqrt(shared_error[sharing]) / count[site_number[sharing]]
        shared = np.zeros((len(sites), len(groups)))
        np.add.at(shared, (site_number[sharing], group_number), part_of_average)

        return cls(
            site=sites[:, 0].copy(),
            value=np.bincount(site_number, weights=value) / count,
            error=np.bincount(site_number, weights=error) / count**2,
            shared=shared,
            off_line=sites[:, 1],
            site_number=site_number,
        )


class KrigedCondition(NamedTuple):
    """The exact conditional field: an unconditional one, plus the kriged misfit between it and the readings.

    With z the unconditional field, W the weights, and e a realization of the readings' errors, it is
    z + W (value - hold z[site] - e).
    """

    site: Array  # (site): its row of the tile, in rising order
    value: Array  # (site)
    noise: Array  # (site): the standard deviation of its own error and the nugget; empty if all are zero
    weights: Array  # (row of the tile, site)
    nugget: Array  # (): variance between neighbouring cells that the autocorrelation could not explain
    shared: Array = np.zeros(0, np.float32)  # (site, group) as in Readings; empty if no error is shared
    hold: Array = np.zeros(0, np.float32)  # (site): its correlation with its cell; empty if all lie on the section

    @property
    def dimension(self) -> int:
        """The number of normals that it takes: those of the sites' own errors, and then those of the groups."""
        groups = self.shared.shape[1] if self.shared.size else 0
        return len(self.noise) + groups

    def apply(self, xi: Tile, z: Tile, readings: Tile | None = None) -> None:
        """Condition the stacked fields ``z``, in place. ``readings`` stands for ``value``, if that differs by lane."""
        value = self.value[:, None] if readings is None else readings
        misfit = value - (self.hold[:, None] * z[self.site] if self.hold.size else z[self.site])
        own_errors = len(self.noise)
        if own_errors:
            misfit -= self.noise[:, None] * xi[:own_errors]
        if self.shared.size:
            _add_product(-self.shared, xi[own_errors:], misfit)
        _add_product(self.weights, misfit, z)

        if self.nugget:  # It smooths the field, but a cell that was measured exactly keeps its reading.
            is_exact = self.noise**2 <= _EXACT_NOISE * self.nugget
            if self.shared.size:
                is_exact &= ~self.shared.any(axis=1)
            z[self.site[is_exact]] = value[is_exact]


def kriging(correlation: Correlation, cells: Cells, mixing: Array, readings: Readings) -> KrigedCondition:
    """``mixing`` is ``(property, cell, independent field)``: the factors that correlate the properties."""
    site_count = len(readings.site)
    row_count = len(mixing) * len(cells.row)
    if site_count > _MOST_SITES or site_count * row_count > _MOST_WEIGHTS:
        raise InputError(
            f"{site_count:,} measured cells among {row_count:,} are too many to krige; use larger cells", "cell_size"
        )

    prior = PriorCovariance.of(correlation, cells, mixing, readings.site)
    is_any_off_line = readings.off_line.any()
    if is_any_off_line:
        prior, unrelated = prior.off_line(correlation, readings.off_line * cells.dx)
        readings = readings._replace(shared=np.hstack([readings.shared, unrelated]))
    system = KrigingSystem.of(prior, own_error=readings.error, shared_error=readings.shared)
    nugget = system.nugget_for(readings.value)
    weights = system.weights(nugget)
    if not nugget:  # Rounding must not move a cell off an exact reading.
        is_exact = (readings.error == 0) & ~readings.shared.any(axis=1)
        weights[readings.site[is_exact]] = np.eye(site_count)[is_exact]

    has_noise = nugget > 0 or readings.error.any()
    noise = np.sqrt(readings.error + nugget) if has_noise else np.zeros(0)
    shared = readings.shared if readings.shared.size else np.zeros(0)
    return KrigedCondition(
        site=readings.site,
        value=readings.value.astype(np.float32),
        noise=noise.astype(np.float32),
        weights=weights,
        nugget=np.array(nugget),
        shared=shared.astype(np.float32),
        hold=np.asarray(prior.hold if is_any_off_line else (), np.float32),
    )


@kernel
def _add_product(matrix: Singles2D, tile: Tile, result: Tile) -> None:
    """result += matrix @ tile."""
    for row in range(0, len(result), 2):  # Two sums at once hide the latency of each.
        next_row = min(row + 1, len(result) - 1)
        total = load(result, row)
        next_total = load(result, next_row)
        for k in range(len(tile)):
            lanes = load(tile, k)
            total = fma(lanes, matrix[row, k], total)
            next_total = fma(lanes, matrix[next_row, k], next_total)
        save(result, row, total)
        save(result, next_row, next_total)


class PatchedCondition(NamedTuple):
    """Ouyang et al.'s patches: a sparse matrix times the unconditional field, plus an offset.

    The matrices are in compressed rows.
    """

    weights: Array  # (entry)
    source: Array  # (entry): the row of the tile that it weighs
    start: Array  # (row of the tile + 1): where the entries of each begin
    offset: Array  # (row of the tile): what the readings add
    # The matrix that gives the offset from the readings. An older store lacks it.
    reading_weights: Array = np.zeros(0, np.float32)  # (entry)
    reading: Array = np.zeros(0, np.int32)  # (entry): the site that it weighs
    reading_start: Array = np.zeros(0, np.int32)  # (row of the tile + 1)

    @property
    def dimension(self) -> int:
        """It takes no normals, since it holds every reading to be exact."""
        return 0

    def apply(self, xi: Tile, z: Tile, readings: Tile | None = None) -> None:
        """Condition the stacked fields ``z``, in place. ``readings`` ``(site, lane)`` is for those that differ."""
        offset = self.offset[:, None]
        if readings is not None:
            parts = (self.reading_weights, self.reading, self.reading_start)
            offset = scipy.sparse.csr_array(parts, shape=(len(z), len(readings))) @ readings
        matrix = scipy.sparse.csr_array((self.weights, self.source, self.start), shape=(len(z), len(z)))
        z[:] = matrix @ z + offset


class _Rays(NamedTuple):
    """One for each cell in each reading's ellipse: the ray from the reading, through the cell, to the edge."""

    reading: Array  # (ray)
    row: Array  # (ray): the cell's row of the tile
    edge_row: Array  # (ray): that of the cell at the edge, or of the layer's nearest cell if the edge is outside
    radius: Array  # (ray): the cell's share of the way to the edge


def patching(correlation: Correlation, cells: Cells, mixing: Array, readings: Readings) -> PatchedCondition:
    """Each reading has an ellipse whose semi-axes are the scales of fluctuation over sqrt(pi).

    A cell at a share r of the way from the reading to the edge takes

        z = sqrt(r) z(edge) + sqrt(1 - r) z(reading),

    which is Ouyang et al.'s Eq. 6 with its two swapped indices put right. The paper has no rule for a cell in several
    ellipses. Here it takes their mean, weighted by (1 - r) / r: all of a reading at its own cell, and none of it at
    its edge. This is not the conditional distribution.
    """
    row_count = len(cells.row) * len(mixing)
    rays = _rays(correlation, cells, readings.site)
    r = rays.radius
    weight = (1 - r) / r
    total_weight = np.bincount(rays.row, weights=weight, minlength=row_count)
    share = weight / total_weight[rays.row]

    # A cell outside every ellipse keeps its own value.
    outside = np.flatnonzero(total_weight == 0)
    entries = np.append(share * np.sqrt(r), np.ones(len(outside))).astype(np.float32)
    rows = np.append(rays.row, outside)
    sources = np.append(rays.edge_row, outside)
    matrix = scipy.sparse.csr_array((entries, (rows, sources)), shape=(row_count, row_count))

    of_reading = share * np.sqrt(1 - r)
    offset = np.bincount(rays.row, weights=of_reading * readings.value[rays.reading], minlength=row_count)
    from_readings = scipy.sparse.csr_array(
        (of_reading, (rays.row, rays.reading)), shape=(row_count, len(readings.site))
    )
    return PatchedCondition(
        weights=matrix.data,
        source=matrix.indices,
        start=matrix.indptr,
        offset=offset.astype(np.float32),
        reading_weights=from_readings.data.astype(np.float32),
        reading=from_readings.indices,
        reading_start=from_readings.indptr,
    )


def _rays(correlation: Correlation, cells: Cells, site: Array) -> _Rays:
    cell_count = len(cells.row)
    # In these coordinates every ellipse is a circle of radius one.
    semi_axis = correlation.scale_over_length / np.sqrt(np.pi)
    points = np.column_stack(correlation.scaled_lag(cells.column * cells.dx, cells.row * cells.dy)) / semi_axis
    centres = points[site % cell_count]

    tree = scipy.spatial.KDTree(points)
    if tree.query_ball_point(centres, 1.0, return_length=True).sum() > _MOST_PATCHED_CELLS:
        raise InputError("these ellipses overlap too often for patching; use kriging", "conditioning")
    cells_by_reading = tree.query_ball_point(centres, _INSIDE_ELLIPSE)
    reading = np.repeat(np.arange(len(centres)), [len(inside) for inside in cells_by_reading])
    cell = np.concatenate(cells_by_reading)

    to_cell = points[cell] - centres[reading]
    radius = np.maximum(np.hypot(*to_cell.T), _LEAST_RADIUS)
    _, edge_cell = tree.query(centres[reading] + to_cell / radius[:, None])

    first_row = (site // cell_count * cell_count)[reading]  # of the reading's property
    return _Rays(reading=reading, row=first_row + cell, edge_row=first_row + edge_cell, radius=radius)
