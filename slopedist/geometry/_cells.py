"""The grid of cells, and the elements: the parts of the soil that each hold one set of properties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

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
    overhang: float = 0.0  # of the first column past the left edge, which only a mirrored grid has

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
    x: Array  # of the centroid
    level: Array  # height of the centroid
    lookup: Array  # (layer, row, column): that layer's nearest element
    shown: Array  # (row * column): the element at each cell's centre; -1 outside the soil

    def __len__(self) -> int:
        return len(self.layer)

    def at(self, layer: Array, x: Array, y: Array) -> Array:
        """The element of each point's layer that holds it. A side belongs to the cell above or right of it."""
        row = np.clip(np.floor(y / self.grid.dy + 1e-7), 0, self.grid.ny - 1).astype(int)
        column = np.clip(np.floor((x + self.grid.overhang) / self.grid.dx + 1e-7), 0, self.grid.nx - 1).astype(int)
        return self.lookup[layer, row, column].astype(np.int64)

    def mirrored(self, width: float) -> "Elements":
        """The same elements, to be looked up in the mirror image of a profile of this width."""
        grid = replace(self.grid, overhang=self.grid.nx * self.grid.dx - width)
        return replace(self, grid=grid, lookup=np.ascontiguousarray(self.lookup[:, :, ::-1]))

    def of_layer(self, layer: int) -> slice:
        return slice(*(int(i) for i in np.searchsorted(self.layer, [layer, layer + 1])))


def build_elements(profile: Profile, grid: Grid, gridded: Sequence[bool]) -> Elements:
    from scipy.ndimage import distance_transform_edt

    lookup = np.zeros((len(gridded), grid.ny, grid.nx), np.int32)
    parts, count = [], 0
    for layer, is_gridded in enumerate(gridded):
        area, moments = _overlap(profile, grid, layer)
        present = area > 1e-7 * min(grid.dx * grid.dy, area.max())
        if not present.any():
            raise InputError("no soil is left for this layer: it is outside the section, or covered by "
                             "later layers", f"layers.{layer}")  # fmt: skip
        row, column = np.nonzero(present)
        area, moments = area[present], moments[:, present]
        if is_gridded:
            lookup[layer][present] = np.arange(len(row))
            nearest = distance_transform_edt(~present, return_distances=False, return_indices=True)
            lookup[layer] = lookup[layer][tuple(nearest)]
        else:
            row, column = row[:1], column[:1]
            area, moments = area.sum(keepdims=True), moments.sum(axis=1, keepdims=True)
        lookup[layer] += count
        count += len(row)
        parts.append((np.full(len(row), layer), row, column, area, *moments / area))
    layers, row, column, area, x, level = (np.concatenate(part) for part in zip(*parts, strict=True))
    rows, columns = (index.ravel() for index in np.indices((grid.ny, grid.nx)))
    centre = profile.layer_at(grid.x[columns], grid.y[rows])
    shown = np.where(centre < 0, -1, lookup[centre, rows, columns]).astype(np.int64)
    return Elements(grid, np.array(gridded), layers, row, column, area, x, level, lookup, shown)


def _overlap(profile: Profile, grid: Grid, layer: int) -> tuple[Array, Array]:
    """A layer's area in each cell ``(row, column)``, and that area's moments ``(x or y, row, column)``."""
    cuts = np.union1d(profile.edges, np.minimum(np.arange(grid.nx) * grid.dx, profile.width))
    strip, left = profile.heights(cuts[:-1])
    _, right = profile.heights(cuts[1:], "left")
    piece, band = np.nonzero(profile.layers[strip] == layer)
    column = np.minimum(((cuts[1:] + cuts[:-1]) / 2 // grid.dx).astype(int), grid.nx - 1)[piece]
    width = np.diff(cuts)[piece]
    area = np.zeros((grid.ny, grid.nx))
    moments = np.zeros((2, grid.ny, grid.nx))
    for row in range(grid.ny):
        floor = row * grid.dy
        top, bottom = (
            _clipped_means(left[piece, side] - floor, right[piece, side] - floor, grid.dy) for side in (band, band + 1)
        )
        part = width * (top.height - bottom.height)
        area[row] = np.bincount(column, part, grid.nx)
        moments[0, row] = np.bincount(column, part * cuts[piece] + width**2 * (top.lever - bottom.lever), grid.nx)
        moments[1, row] = np.bincount(column, width * (top.square - bottom.square) / 2, grid.nx) + floor * area[row]
    return area, moments


class _Means(NamedTuple):
    """Of a height h over a width, along which s runs from 0 to 1."""

    height: Array  # of h
    square: Array  # of h**2
    lever: Array  # of s h


def _clipped_means(a: Array, b: Array, ceiling: float) -> _Means:
    """The means of a height that runs straight from a to b, but is held within 0 and the ceiling."""
    low, high = np.minimum(a, b), np.maximum(a, b) + 1e-9 * ceiling
    p, q = np.clip(low, 0, ceiling), np.clip(high, 0, ceiling)
    within = (q - p) / (high - low)
    over = (np.maximum(high, ceiling) - np.maximum(low, ceiling)) / (high - low)
    height = within * (p + q) / 2 + over * ceiling
    square = within * (p * p + p * q + q * q) / 3 + over * ceiling**2
    # The lever is first taken from the low end.
    under = 1 - within - over
    lever = within * (under * (p + q) / 2 + within * (p + 2 * q) / 6) + over * ceiling * (1 - over / 2)
    return _Means(height, square, np.where(a <= b, lever, height - lever))
