"""Plane-strain finite elements: six-node triangles with three Gauss points, their stiffness and their loads.

The base is fixed and the sides are on rollers. Stresses are effective, and tension is positive.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from slopedist._seams import Array
from slopedist.geometry._mesh import Mesh
from slopedist.geometry._slices import Slope

_GAUSS = np.full((3, 3), 1 / 6) + np.eye(3) / 2  # area coordinates
_SIDES = np.array([[0, 1], [1, 2], [2, 0]])
_SHAPES = np.hstack([_GAUSS * (2 * _GAUSS - 1), 4 * _GAUSS[:, _SIDES].prod(axis=2)])  # (Gauss point, node)
_ALONG = (np.arange(64) + 0.5) / 64  # where an edge's load is sampled


@dataclass(frozen=True)
class Continuum:
    """A displacement is ``(node, direction)``, flattened. Gauss points are numbered triangle by triangle."""

    mesh: Mesh
    stiffness: Array  # (layer, 2): Young's modulus and Poisson's ratio

    @cached_property
    def _sides(self) -> tuple[Array, Array, Array]:
        """The distinct edges; the number of each triangle's; and how many triangles have each."""
        ends = np.sort(self.mesh.triangles[:, _SIDES].reshape(-1, 2), axis=1)
        edges, number, count = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        return edges, number.reshape(-1, 3), count

    @cached_property
    def nodes(self) -> Array:
        return np.vstack([self.mesh.points, self.mesh.points[self._sides[0]].mean(axis=1)])

    @cached_property
    def connection(self) -> Array:
        return np.hstack([self.mesh.triangles, len(self.mesh.points) + self._sides[1]])

    @cached_property
    def gauss(self) -> Array:
        return np.asarray(_GAUSS @ self.mesh.points[self.mesh.triangles]).reshape(-1, 2)

    @cached_property
    def _affine(self) -> Array:
        return np.insert(self.mesh.points[self.mesh.triangles], 2, 1, axis=2)

    @cached_property
    def area(self) -> Array:
        """That each Gauss point stands for."""
        return np.repeat(np.linalg.det(self._affine) / 6, 3)

    @cached_property
    def gradients(self) -> Array:
        """Of the shape functions: ``(Gauss point, node, direction)``."""
        plain = np.linalg.inv(self._affine)[:, :2].transpose(0, 2, 1)[:, None]
        at, (i, j) = _GAUSS[None, :, :, None], _SIDES.T
        middles = 4 * (at[:, :, i] * plain[:, :, j] + at[:, :, j] * plain[:, :, i])
        return np.concatenate([(4 * at - 1) * plain, middles], axis=2).reshape(-1, 6, 2)

    @cached_property
    def moduli(self) -> Array:
        """The in-plane bulk modulus and the shear modulus at each Gauss point."""
        young, poisson = self.stiffness[np.repeat(self.mesh.layer, 3)].T
        return np.column_stack([1 / (1 - 2 * poisson), np.ones_like(young)]) * (young / (2 + 2 * poisson))[:, None]

    def _operator(self, values: Array, direction: int) -> sparse.csr_array:
        """From displacements to Gauss points, with these coefficients on one direction of their triangle's nodes."""
        columns = 2 * np.repeat(self.connection, 3, axis=0) + direction
        shape = len(self.area), 2 * len(self.nodes)
        return sparse.csr_array((np.ravel(values), columns.ravel(), np.arange(0, columns.size + 1, 6)), shape)

    @cached_property
    def strains(self) -> tuple[sparse.csr_array, ...]:
        """exx + eyy, exx - eyy and gamma_xy, which work against (sxx + syy) / 2, (sxx - syy) / 2 and sxy."""
        (xx, yx), (xy, yy) = ([self._operator(self.gradients[..., by], of) for of in (0, 1)] for by in (0, 1))
        return xx + yy, xx - yy, xy + yx

    @cached_property
    def values(self) -> tuple[sparse.csr_array, ...]:
        """The displacement at the Gauss points, in each direction."""
        return tuple(self._operator(np.tile(_SHAPES, (len(self.connection), 1)), of) for of in (0, 1))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        moduli = self.moduli[:, [0, 1, 1]].T * self.area
        return sum(b.T @ sparse.diags_array(modulus) @ b for b, modulus in zip(self.strains, moduli, strict=True))

    def free(self, slope: Slope) -> Array:
        """A side is held up to the first corner of the ground, so a vertical face there is free."""
        (x, y), ground, slack = self.nodes.T, slope.profile.ground, 1e-5 * slope.profile.height
        side = np.any([(np.abs(x - end[0]) < slack) & (y < end[1] + slack) for end in ground[[0, -1]]], axis=0)
        return np.flatnonzero(np.column_stack([~side & (y > slack), y > slack]))

    def factorize(self, free: Array) -> tuple[Array, sparse.csr_array, Array]:
        """The free displacements in the order of elimination, and in that order L without its diagonal and D."""
        matrix = sparse.csc_array(self.matrix[free][:, free])
        factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return free[np.argsort(factor.perm_c)], sparse.csr_array(sparse.tril(factor.L, -1)), factor.U.diagonal()

    def body_forces(self, kh: float, kv: float) -> sparse.csr_array:
        """For a unit weight at each Gauss point. ``kh`` is positive to the right."""
        return (kh * self.values[0] - (1 - kv) * self.values[1]).T @ sparse.diags_array(self.area)

    def pore_forces(self) -> sparse.csr_array:
        """For a unit pore pressure at each Gauss point."""
        return self.strains[0].T @ sparse.diags_array(self.area)

    def surface_forces(self, slope: Slope) -> Array:
        """Ponded water presses square on the outline, and a surcharge straight down."""
        triangle, side = np.nonzero(self._sides[2][self._sides[1]] == 1)
        nodes = self.connection[triangle[:, None], np.column_stack([_SIDES[side], 3 + side])]
        start, run = self.nodes[nodes[:, 0]], self.nodes[nodes[:, 1]] - self.nodes[nodes[:, 0]]
        x, y = (start[:, None] + _ALONG[:, None] * run[:, None]).reshape(-1, 2).T
        pond = slope.loads.water_unit_weight * np.maximum(slope.profile.water_level(x) - y, 0)
        shapes = np.column_stack(
            [(1 - _ALONG) * (1 - 2 * _ALONG), _ALONG * (2 * _ALONG - 1), 4 * _ALONG * (1 - _ALONG)]
        )
        shapes *= np.array([1, 1, 4]) / 6 / shapes.sum(axis=0)
        pond, load = (
            p.reshape(len(run), -1) @ shapes for p in (pond, slope.profile.pressure[slope.profile.heights(x)[0]])
        )
        forces = pond[:, :, None] * (run[:, ::-1] * [-1, 1])[:, None]
        forces[:, :, 1] += load * np.minimum(run[:, :1], 0)  # the outline runs leftwards along the ground
        return np.bincount((2 * nodes[:, :, None] + [0, 1]).ravel(), forces.ravel(), 2 * len(self.nodes))
