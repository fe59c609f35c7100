"""From the standard normals of one model to those of another of the same slope, with other cells or terms.

The new normals are exactly standard and independent, and give as nearly the same fields as such normals can. That is
the orthogonal Procrustes problem (Schönemann, 1966). With A and B the two bases, averaged over blocks of cells,

    B' A = L S R',    new = fresh + L (R' old - L' fresh).

So the directions L take over the old normals, and all others are drawn afresh. A poor match costs an audit precision,
and never biases it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._generators import AnyBasis
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.models._soil import Soil

# More blocks match the fields more closely, and cost time and memory.
_MOST_BLOCKS = 1500
_MOST_NUMBERS = 16_000_000  # blocks times terms


class _Part(NamedTuple):
    """Some of the new normals, and the old ones that they follow."""

    old: slice
    new: slice
    directions: tuple[Array, Array] | None  # R and L, each (normal, direction); None if the normals are just copied


class Coupling:
    """``old_dimension`` and ``new_dimension`` are those of the two models, whose soils have the same layers."""

    def __init__(self, old: Soil, new: Soil, old_dimension: int, new_dimension: int) -> None:
        self._dimension = new_dimension
        self._parts: list[_Part] = []
        self._old_start = 0
        self._new_start = 0
        for (old_elements, old_field), (new_elements, new_field) in zip(old.fields, new.fields, strict=True):
            old_basis = old_field.basis
            new_basis = new_field.basis
            directions = None
            if not _are_same(old_basis, new_basis):
                directions = _directions(
                    old_basis, new_basis, old.cells.take(old_elements), new.cells.take(new_elements)
                )
            for _ in old_field.marginals:
                self._add(old_basis.terms, new_basis.terms, directions)
            # What is left is for the errors of measurements.
            properties = len(old_field.marginals)
            self._add(
                old_field.dimension - properties * old_basis.terms, new_field.dimension - properties * new_basis.terms
            )
        self._add(old_dimension - self._old_start, new_dimension - self._new_start)

    def __call__(self, old: Array, rng: np.random.Generator) -> Array:
        """``(point, normal)``, both."""
        new = rng.standard_normal((len(old), self._dimension))
        for part in self._parts:
            if part.directions is None:
                new[:, part.new] = old[:, part.old]
            else:
                of_old, of_new = part.directions
                new[:, part.new] += (old[:, part.old] @ of_old - new[:, part.new] @ of_new) @ of_new.T
        return new

    def _add(self, old_count: int, new_count: int, directions: tuple[Array, Array] | None = None) -> None:
        """The next normals of each. Without directions they are copied if they are as many, and otherwise fresh."""
        old = slice(self._old_start, self._old_start + old_count)
        new = slice(self._new_start, self._new_start + new_count)
        if directions or old_count == new_count:
            self._parts.append(_Part(old, new, directions))
        self._old_start = old.stop
        self._new_start = new.stop


def _are_same(basis: AnyBasis, other: AnyBasis) -> bool:
    return type(basis) is type(other) and all(map(np.array_equal, basis, other))


def _directions(old: AnyBasis, new: AnyBasis, old_cells: Cells, new_cells: Cells) -> tuple[Array, Array]:
    """R and L."""
    most_blocks = min(_MOST_BLOCKS, _MOST_NUMBERS // max(old.terms, new.terms))
    old_means, new_means = _block_means(old_cells, new_cells, max(most_blocks, 1))
    old_axes, old_factor = np.linalg.qr(_on_blocks(old, old_means))
    new_axes, new_factor = np.linalg.qr(_on_blocks(new, new_means))
    left, _, right = np.linalg.svd(new_factor @ old_factor.T, full_matrices=False)
    return old_axes @ right.T, new_axes @ left


def _block_means(old: Cells, new: Cells, most: int) -> list[sparse.csr_array]:
    """For each, the matrix from its cells to their means over the same blocks, each of some whole old cells."""
    side = 1
    while True:
        keys = [_block_keys(cells, side * old.dx, side * old.dy) for cells in (old, new)]
        blocks, block = np.unique(np.vstack(keys), axis=0, return_inverse=True)
        if len(blocks) <= most:
            break
        side += 1
    means = []
    for own in np.split(block.ravel(), [len(old.row)]):
        shares = 1 / np.bincount(own)[own]
        means.append(sparse.csr_array((shares, (own, np.arange(len(own)))), (len(blocks), len(own)), np.float32))
    return means


def _block_keys(cells: Cells, width: float, height: float) -> Array:
    return np.column_stack([(cells.column + 0.5) * cells.dx // width, (cells.row + 0.5) * cells.dy // height])


def _on_blocks(basis: AnyBasis, means: sparse.csr_array) -> Array:
    """``(term, block)``: the field that a unit of each normal gives."""
    xi = new_tile(basis.terms)
    room = new_tile(basis.working_rows)
    field = new_tile(basis.cell_count)
    result = np.zeros((basis.terms, means.shape[0]))
    for first in range(0, basis.terms, LANES):
        terms = np.arange(first, min(first + LANES, basis.terms))
        xi[terms, terms - first] = 1
        basis.synthesize(xi, room, field)
        result[terms] = (means @ field).T[: len(terms)]
        xi[terms] = 0
    return result
