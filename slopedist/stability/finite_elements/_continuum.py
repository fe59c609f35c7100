"""Plane-strain finite elements: six-node triangles with three Gauss points, and their elastic stiffness.

With area coordinates L, the shape function of corner i is L_i (2 L_i - 1), and that of the node in the middle of the
side from i to j is 4 L_i L_j. The base is fixed and the sides are on rollers. Stresses are effective, and tension is
positive.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._mesh import Mesh
from slopedist.geometry._profile import Profile

GAUSS_POINTS = 3  # of a triangle
NODES = 6  # of a triangle: its corners, and then the middles of its sides
SIDES = np.array([[0, 1], [1, 2], [2, 0]])  # (side, end): its corners

_X = 0
_Y = 1
_GAUSS = np.full((3, 3), 1 / 6) + np.eye(3) / 2  # (Gauss point, corner): its area coordinates
_SHAPES = np.hstack([_GAUSS * (2 * _GAUSS - 1), 4 * _GAUSS[:, SIDES].prod(axis=2)])  # (Gauss point, node)

_ON_SUPPORT = 1e-5  # of the section's height: a node so close to the base or a side lies on it


class Moduli(NamedTuple):
    """Those at each of the points of a bound. They decide how soon a collapse is found, and not its FS."""

    bulk: Array  # K, in the plane
    shear: Array  # G

    @classmethod
    def of(cls, shear: Array, poissons_ratio: Array | float) -> "Moduli":
        return cls(shear / (1 - 2 * poissons_ratio), shear)


class StrainOperators(NamedTuple):
    """The matrices B, from the displacements to the strains at the Gauss points."""

    volumetric: sparse.csr_array  # exx + eyy, which works against (sxx + syy) / 2
    deviatoric: sparse.csr_array  # exx - eyy, which works against (sxx - syy) / 2
    shear: sparse.csr_array  # gamma_xy, which works against sxy


class Interpolation(NamedTuple):
    """The matrices N, from the displacements of the nodes to those of the Gauss points."""

    x: sparse.csr_array
    y: sparse.csr_array


class Edges(NamedTuple):
    """The distinct sides of a mesh's triangles."""

    ends: Array  # (edge, end): its points
    of_triangle: Array  # (triangle, side): its edge
    triangle_count: Array  # (edge): 1 on the outline, and 2 within


@dataclass(frozen=True)
class Continuum:
    """Displacements and forces are ``(node, direction)``, flattened. Gauss points are numbered triangle by triangle."""

    mesh: Mesh

    @cached_property
    def nodes(self) -> Array:
        """``(node, xy)``: the mesh's points, and then the middle of each edge."""
        return np.vstack([self.mesh.points, self.mesh.points[self.edges.ends].mean(axis=1)])

    @cached_property
    def connectivity(self) -> Array:
        """The nodes ``(triangle, NODES)`` of each triangle."""
        return np.hstack([self.mesh.triangles, len(self.mesh.points) + self.edges.of_triangle])

    @property
    def degrees_of_freedom(self) -> int:
        """The number of displacements, the fixed ones included."""
        return 2 * len(self.nodes)

    @cached_property
    def gauss_points(self) -> Array:
        """``(Gauss point, xy)``."""
        return np.asarray(_GAUSS @ self.mesh.points[self.mesh.triangles]).reshape(-1, 2)

    @cached_property
    def layer(self) -> Array:
        """The layer at each Gauss point."""
        return np.repeat(self.mesh.layer, GAUSS_POINTS)

    @cached_property
    def area(self) -> Array:
        """The area that each Gauss point stands for."""
        return np.repeat(np.linalg.det(self._corner_matrices) / (2 * GAUSS_POINTS), GAUSS_POINTS)

    @cached_property
    def gradients(self) -> Array:
        """The gradients ``(Gauss point, node, direction)`` of the shape functions."""
        return _shape_gradients(np.linalg.inv(self._corner_matrices), _GAUSS[None])

    def gradients_at(self, triangle: Array, points: Array) -> Array:
        """The same ``(point, node, direction)`` at points ``(point, xy)`` in these triangles."""
        inverse = np.linalg.inv(self._corner_matrices[triangle])
        return _shape_gradients(inverse, np.insert(points, 2, 1, axis=1)[:, None] @ inverse)

    @cached_property
    def strains(self) -> StrainOperators:
        du_dx = self._operator(self.gradients[..., _X], direction=_X)
        dv_dx = self._operator(self.gradients[..., _X], direction=_Y)
        du_dy = self._operator(self.gradients[..., _Y], direction=_X)
        dv_dy = self._operator(self.gradients[..., _Y], direction=_Y)
        return StrainOperators(volumetric=du_dx + dv_dy, deviatoric=du_dx - dv_dy, shear=du_dy + dv_dx)

    @cached_property
    def interpolation(self) -> Interpolation:
        shapes = np.tile(_SHAPES, (len(self.connectivity), 1))
        return Interpolation(x=self._operator(shapes, direction=_X), y=self._operator(shapes, direction=_Y))

    def stiffness(self, moduli: Moduli) -> sparse.csr_array:
        """The integral of B' D B, where the moduli D are K for the volumetric strain and G for the other two."""
        return sum(
            strain.T @ sparse.diags_array(modulus * self.area) @ strain
            for strain, modulus in zip(self.strains, (moduli.bulk, moduli.shear, moduli.shear), strict=True)
        )

    @cached_property
    def is_on_outline(self) -> Array:
        """``(triangle, side)``."""
        return np.asarray(self.edges.triangle_count[self.edges.of_triangle] == 1)

    def outline_sides(self) -> Array:
        """The nodes ``(side, start or end or middle)`` of the sides on the outline, which run anticlockwise."""
        triangle, side = np.nonzero(self.is_on_outline)
        middle = len(SIDES) + side
        return self.connectivity[triangle[:, None], np.column_stack([SIDES[side], middle])]

    def free_displacements(self, profile: Profile) -> Array:
        """Their numbers. A side is held up to the first corner of the ground, so a vertical face there is free."""
        x, y = self.nodes.T
        slack = _ON_SUPPORT * profile.height
        is_on_roller = np.zeros(len(x), bool)
        for end_x, end_y in profile.ground[[0, -1]]:
            is_on_roller |= (np.abs(x - end_x) < slack) & (y < end_y + slack)
        is_over_base = y > slack
        if len(profile.base):  # The mesh follows it only roughly. But only there does the outline run to the right.
            sides = self.outline_sides()
            is_over_base[sides[x[sides[:, 1]] > x[sides[:, 0]] + slack]] = False
        return np.flatnonzero(np.column_stack([is_over_base & ~is_on_roller, is_over_base]))

    @cached_property
    def edges(self) -> Edges:
        sides = np.sort(self.mesh.triangles[:, SIDES].reshape(-1, 2), axis=1)
        ends, edge_of_side, count = np.unique(sides, axis=0, return_inverse=True, return_counts=True)
        return Edges(ends, edge_of_side.reshape(-1, len(SIDES)), count)

    @cached_property
    def _corner_matrices(self) -> Array:
        """For each triangle the rows (x, y, 1) of its corners. The inverse gives the area coordinates of a point."""
        return np.insert(self.mesh.points[self.mesh.triangles], 2, 1, axis=2)

    def _operator(self, coefficients: Array, direction: int) -> sparse.csr_array:
        """From displacements to Gauss points, with coefficients ``(Gauss point, node)`` on those in one direction."""
        columns = 2 * np.repeat(self.connectivity, GAUSS_POINTS, axis=0) + direction
        row_starts = np.arange(0, columns.size + 1, NODES)
        shape = (len(self.area), self.degrees_of_freedom)
        return sparse.csr_array((np.ravel(coefficients), columns.ravel(), row_starts), shape)


def _shape_gradients(inverse_corner_matrices: Array, area_coordinates: Array) -> Array:
    """``(point, node, direction)``, for the points ``(triangle, point, corner)`` in some triangles."""
    # Both have the axes (triangle, point, corner, direction).
    coordinate = area_coordinates[..., None]
    gradient = inverse_corner_matrices[:, :2].transpose(0, 2, 1)[:, None]
    i, j = SIDES.T
    at_corners = (4 * coordinate - 1) * gradient
    at_middles = 4 * (coordinate[:, :, i] * gradient[:, :, j] + coordinate[:, :, j] * gradient[:, :, i])
    return np.concatenate([at_corners, at_middles], axis=2).reshape(-1, NODES, 2)


def displacements_of(nodes: Array) -> Array:
    """The numbers of the two displacements of each node, along a new last axis."""
    return 2 * nodes[..., None] + [_X, _Y]
