"""The grid of cells, and the elements: the parts of the soil that each hold one set of properties."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import ROUND_OFF, Profile

MAX_CELLS = 500_000
MAX_CELLS_ALONG = 5_000

_LARGEST_COUNT = 1e12  # keeps the count of absurdly small cells finite, so that it can be reported
_LEAST_OVERHANG = 1e-6  # of a cell: a section that passes the last cell by less gets no further one
_ON_SIDE = 1e-7  # of a cell: a point so close to its side lies on it
_LEAST_AREA = 1e-7  # of a cell, or of a layer's largest part: a smaller part is round-off


@dataclass(frozen=True)
class Grid:
    """Cells from the left edge and the base, in the lengths of a Profile."""

    dx: float  # a cell's width
    dy: float  # its height
    nx: int  # columns
    ny: int  # rows
    overhang: float = 0.0  # of the first column past the left edge, which only a mirrored grid has

    @classmethod
    def covering(cls, profile: Profile, dx: float, dy: float) -> "Grid":
        nx = _cells_along(profile.width, dx)
        ny = _cells_along(profile.height, dy)
        if nx * ny > MAX_CELLS or max(nx, ny) > MAX_CELLS_ALONG:
            raise InputError(
                f"this makes {nx:,} by {ny:,} cells; the limit is {MAX_CELLS:,} in all "
                f"and {MAX_CELLS_ALONG:,} along either side"
            )
        return cls(dx, dy, nx, ny)

    @property
    def x(self) -> Array:
        """The middle of each column."""
        return (np.arange(self.nx) + 0.5) * self.dx

    @property
    def y(self) -> Array:
        """The middle of each row."""
        return (np.arange(self.ny) + 0.5) * self.dy


def _cells_along(length: float, cell_size: float) -> int:
    count = min(length / cell_size, _LARGEST_COUNT)
    return max(ceil(count - _LEAST_OVERHANG), 1)


@dataclass(frozen=True)
class Elements:
    """The parts of the soil that each hold one set of properties, ordered by layer.

    A gridded layer has an element in each cell that it enters, so that a seam thinner than a cell
    keeps its own properties. Any other layer is one element.
    """

    grid: Grid
    gridded: Array  # (layer): whether it is gridded
    layer: Array  # (element)
    row: Array  # (element): of its cell, or of the first cell of a layer that is not gridded
    column: Array  # (element): of the same cell
    area: Array  # (element)
    x: Array  # (element): of its centroid
    level: Array  # (element): the height of its centroid
    lookup: Array  # (layer, row, column): that layer's nearest element
    shown: Array  # (row * column): the element at each cell's centre; -1 outside the soil

    def __len__(self) -> int:
        return len(self.layer)

    def at(self, layer: Array, x: Array, y: Array) -> Array:
        """The element of each point's layer that holds it. A side belongs to the cell above or right of it."""
        grid = self.grid
        row = np.clip(np.floor(y / grid.dy + _ON_SIDE), 0, grid.ny - 1).astype(int)
        column = np.clip(np.floor((x + grid.overhang) / grid.dx + _ON_SIDE), 0, grid.nx - 1).astype(int)
        return self.lookup[layer, row, column].astype(np.int64)

    def mirrored(self, width: float) -> "Elements":
        """The same elements, to be looked up in the mirror image of a profile of this width."""
        grid = replace(self.grid, overhang=self.grid.nx * self.grid.dx - width)
        return replace(self, grid=grid, lookup=np.ascontiguousarray(self.lookup[:, :, ::-1]))

    def of_layer(self, layer: int) -> slice:
        start, stop = np.searchsorted(self.layer, [layer, layer + 1])
        return slice(int(start), int(stop))


class _LayerElements(NamedTuple):
    """The elements of one layer, numbered from zero."""

    row: Array  # (element)
    column: Array  # (element)
    area: Array  # (element)
    centroid: Array  # (xy, element)
    lookup: Array  # (row, column): the nearest element


def build_elements(profile: Profile, grid: Grid, gridded: Sequence[bool]) -> Elements:
    """``gridded`` says of each layer whether it has an element in each cell."""
    layers = [_elements_of_layer(profile, grid, layer, is_gridded) for layer, is_gridded in enumerate(gridded)]
    counts = [len(own.area) for own in layers]
    lookup = np.stack([own.lookup for own in layers])
    lookup += (np.cumsum(counts) - counts)[:, None, None]
    return Elements(
        grid=grid,
        gridded=np.array(gridded),
        layer=np.repeat(np.arange(len(layers)), counts),
        row=np.concatenate([own.row for own in layers]),
        column=np.concatenate([own.column for own in layers]),
        area=np.concatenate([own.area for own in layers]),
        x=np.concatenate([own.centroid[0] for own in layers]),
        level=np.concatenate([own.centroid[1] for own in layers]),
        lookup=lookup,
        shown=_elements_at_centres(profile, grid, lookup),
    )


def _elements_of_layer(profile: Profile, grid: Grid, layer: int, is_gridded: bool) -> _LayerElements:
    from scipy.ndimage import distance_transform_edt

    cell_area, cell_moments = _overlap(profile, grid, layer)
    present = cell_area > _LEAST_AREA * min(grid.dx * grid.dy, cell_area.max())
    if not present.any():
        cause = "no soil is left for this layer: it is outside the section, or covered by later layers"
        raise InputError(cause, f"layers.{layer}")
    row, column = np.nonzero(present)
    area = cell_area[present]
    moments = cell_moments[:, present]
    lookup = np.zeros((grid.ny, grid.nx), np.int32)
    if not is_gridded:
        total_area = area.sum(keepdims=True)
        centroid = moments.sum(axis=1, keepdims=True) / total_area
        return _LayerElements(row[:1], column[:1], total_area, centroid, lookup)
    lookup[present] = np.arange(len(row))
    nearest_row, nearest_column = distance_transform_edt(~present, return_distances=False, return_indices=True)
    return _LayerElements(row, column, area, moments / area, lookup[nearest_row, nearest_column])


def _elements_at_centres(profile: Profile, grid: Grid, lookup: Array) -> Array:
    row, column = np.indices((grid.ny, grid.nx)).reshape(2, -1)
    layer = profile.layer_at(grid.x[column], grid.y[row])
    return np.where(layer < 0, -1, lookup[layer, row, column]).astype(np.int64)


def _overlap(profile: Profile, grid: Grid, layer: int) -> tuple[Array, Array]:
    """A layer's area in each cell ``(row, column)``, and that area's moments ``(x or y, row, column)``.

    The layer is cut at every strip's edge and every column's side, into trapezoids with vertical sides. Within a row,
    a trapezoid is what lies under its top but not under its bottom.
    """
    cuts = np.union1d(profile.edges, np.minimum(np.arange(grid.nx) * grid.dx, profile.width))
    strip, left = profile.heights(cuts[:-1])
    right = profile.heights(cuts[1:], "left").levels
    piece, band = np.nonzero(profile.layers[strip] == layer)
    middle = (cuts[1:] + cuts[:-1]) / 2
    column = np.minimum((middle // grid.dx).astype(int), grid.nx - 1)[piece]
    width = np.diff(cuts)[piece]

    area = np.zeros((grid.ny, grid.nx))
    moments = np.zeros((2, grid.ny, grid.nx))
    for row in range(grid.ny):
        floor = row * grid.dy
        top = _clipped_means(left[piece, band] - floor, right[piece, band] - floor, grid.dy)
        bottom = _clipped_means(left[piece, band + 1] - floor, right[piece, band + 1] - floor, grid.dy)
        piece_area = width * (top.height - bottom.height)
        about_origin = piece_area * cuts[piece] + width**2 * (top.moment - bottom.moment)
        about_floor = width * (top.square - bottom.square) / 2
        area[row] = np.bincount(column, piece_area, grid.nx)
        moments[0, row] = np.bincount(column, about_origin, grid.nx)
        moments[1, row] = np.bincount(column, about_floor, grid.nx) + floor * area[row]
    return area, moments


class _Means(NamedTuple):
    """Means for a height h over a width, along which s runs from 0 to 1."""

    height: Array  # of h
    square: Array  # of h**2
    moment: Array  # of s h


def _clipped_means(left: Array, right: Array, ceiling: float) -> _Means:
    """The means of a height that runs straight from left to right, but is held within 0 and the ceiling.

    From its low end, the line is under 0 for a share of the width. It then rises from p to q within the limits for
    another share, and is over the ceiling for the rest.
    """
    low = np.minimum(left, right)
    high = np.maximum(left, right) + ROUND_OFF * ceiling  # so that a level line has a rise to divide by
    p = np.clip(low, 0, ceiling)
    q = np.clip(high, 0, ceiling)
    within = (q - p) / (high - low)
    over = (np.maximum(high, ceiling) - np.maximum(low, ceiling)) / (high - low)
    under = 1 - within - over

    height = within * (p + q) / 2 + over * ceiling
    square = within * (p * p + p * q + q * q) / 3 + over * ceiling**2
    about_low_end = within * (under * (p + q) / 2 + within * (p + 2 * q) / 6) + over * ceiling * (1 - over / 2)
    return _Means(height, square, np.where(left <= right, about_low_end, height - about_low_end))
