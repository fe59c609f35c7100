"""The grid of cells, and the elements: the parts of the soil that each hold one set of properties."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import Profile

MAX_CELLS = 500_000
MAX_CELLS_ALONG = 5_000


@dataclass(frozen=True)
class Grid:
    """Cells from the left edge and the base, in the lengths of a Profile."""

    dx: float
    dy: float
    nx: int
    ny: int

    @classmethod
    def covering(cls, profile: Profile, dx: float, dy: float) -> "Grid":
        nx, ny = (max(ceil(min(count, 1e12) - 1e-6), 1) for count in (profile.width / dx, profile.height / dy))
        if nx * ny > MAX_CELLS or max(nx, ny) > MAX_CELLS_ALONG:
            raise InputError(
                f"this makes {nx:,} by {ny:,} cells; the limit is {MAX_CELLS:,} in all "
                f"and {MAX_CELLS_ALONG:,} along either side"
            )
        return cls(dx, dy, nx, ny)

    @property
    def x(self) -> Array:
        return (np.arange(self.nx) + 0.5) * self.dx

    @property
    def y(self) -> Array:
        return (np.arange(self.ny) + 0.5) * self.dy


@dataclass(frozen=True)
class Elements:
    """A gridded layer has an element in each cell that it enters, so that a seam thinner than a cell
    keeps its own properties. Any other layer is one element. They are ordered by layer."""

    grid: Grid
    gridded: Array  # (layer)
    layer: Array
    row: Array
    column: Array
    area: Array
    level: Array  # height of the centroid
    depth: Array  # of the cell's centre below the ground
    lookup: Array  # (layer, row, column): that layer's nearest element
    shown: Array  # (row * column): the element at each cell's centre; -1 outside the soil

    def __len__(self) -> int:
        return len(self.layer)

    def at(self, layer: Array, x: Array, y: Array) -> Array:
        """The element of each point's layer that holds it. A side belongs to the cell above or right of it."""
        row = np.clip(np.floor(y / self.grid.dy + 1e-7), 0, self.grid.ny - 1).astype(int)
        column = np.clip(np.floor(x / self.grid.dx + 1e-7), 0, self.grid.nx - 1).astype(int)
        return self.lookup[layer, row, column].astype(np.int64)

    def of_layer(self, layer: int) -> slice:
        return slice(*(int(i) for i in np.searchsorted(self.layer, [layer, layer + 1])))


def build_elements(profile: Profile, grid: Grid, gridded: Sequence[bool]) -> Elements:
    from scipy.ndimage import distance_transform_edt

    lookup = np.zeros((len(gridded), grid.ny, grid.nx), np.int32)
    parts, count = [], 0
    for layer, is_gridded in enumerate(gridded):
        area, moment = _overlap(profile, grid, layer)
        present = area > 1e-7 * min(grid.dx * grid.dy, area.max())
        if not present.any():
            raise InputError("no soil is left for this layer: it is outside the section, or covered by "
                             "later layers", f"layers.{layer}")  # fmt: skip
        row, column = np.nonzero(present)
        area, moment = area[present], moment[present]
        if is_gridded:
            lookup[layer][present] = np.arange(len(row))
            nearest = distance_transform_edt(~present, return_distances=False, return_indices=True)
            lookup[layer] = lookup[layer][tuple(nearest)]
        else:
            row, column, area, moment = row[:1], column[:1], area.sum(keepdims=True), moment.sum(keepdims=True)
        lookup[layer] += count
        count += len(row)
        parts.append((np.full(len(row), layer), row, column, area, moment / area))
    layers, row, column, area, level = (np.concatenate(part) for part in zip(*parts, strict=True))
    surface = profile.heights(np.minimum(grid.x, profile.width))[1][:, 0]
    rows, columns = (index.ravel() for index in np.indices((grid.ny, grid.nx)))
    centre = profile.layer_at(grid.x[columns], grid.y[rows])
    shown = np.where(centre < 0, -1, lookup[centre, rows, columns]).astype(np.int64)
    depth = np.maximum(surface[column] - grid.y[row], 0)
    return Elements(grid, np.array(gridded), layers, row, column, area, level, depth, lookup, shown)


def _overlap(profile: Profile, grid: Grid, layer: int) -> tuple[Array, Array]:
    """A layer's area in each cell ``(row, column)``, and that area's moment about the base."""
    cuts = np.union1d(profile.edges, np.minimum(np.arange(grid.nx) * grid.dx, profile.width))
    strip, left = profile.heights(cuts[:-1])
    _, right = profile.heights(cuts[1:], "left")
    piece, band = np.nonzero(profile.layers[strip] == layer)
    column = np.minimum(((cuts[1:] + cuts[:-1]) / 2 // grid.dx).astype(int), grid.nx - 1)[piece]
    width = np.diff(cuts)[piece]
    area, moment = np.zeros((2, grid.ny, grid.nx))
    for row in range(grid.ny):
        floor = row * grid.dy
        top, bottom = (
            _clipped_means(left[piece, side] - floor, right[piece, side] - floor, grid.dy) for side in (band, band + 1)
        )
        area[row] = np.bincount(column, width * (top[0] - bottom[0]), grid.nx)
        moment[row] = np.bincount(column, width * (top[1] - bottom[1]) / 2, grid.nx) + floor * area[row]
    return area, moment


def _clipped_means(a: Array, b: Array, ceiling: float) -> tuple[Array, Array]:
    """The mean of h and of h**2, where h runs straight from a to b but is held within 0 and ceiling."""
    low, high = np.minimum(a, b), np.maximum(a, b) + 1e-9 * ceiling
    p, q = np.clip(low, 0, ceiling), np.clip(high, 0, ceiling)
    within = (q - p) / (high - low)
    over = (np.maximum(high, ceiling) - np.maximum(low, ceiling)) / (high - low)
    return within * (p + q) / 2 + over * ceiling, within * (p * p + p * q + q * q) / 3 + over * ceiling**2
