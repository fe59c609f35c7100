"""Stress elements for the static theorem: each triangle of a mesh is cut into three, which meet at its centroid.

The stress is linear in each third, and may jump across any of their sides; only the traction is continuous. Cut so, a
triangle can carry any balanced linear tractions on its sides, and in just one way (Johnson and Mercier, 1978). So the
matrix that joins the triangles is never singular, as it can be for uncut ones.

A triangle's stress is known at seven points: each of its corners, once in either third that meets there, and its
centroid, where the three thirds must agree. A linear stress that is within a convex yield surface at the corners of a
third is within it all over. Components are as in ``_mohr_coulomb.py``.

The unknowns that join the triangles are the velocities at both ends of each edge, which work against its traction.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import linalg, sparse

from slopedist._seams import Array
from slopedist.kernels._lanes import LANES
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, SIDES, Continuum, displacements_of

STRESS_POINTS = 7  # of a triangle: the start and the end of each side, and then the centroid
MODES = 9  # the stress fields of a triangle that are in equilibrium without a body force
SIDE_VELOCITIES = 12  # of a triangle: x and y at the start and the end of each side

_CENTROID = STRESS_POINTS - 1
_CORNER_OF_POINT = SIDES.ravel()
_AREA_COORDINATES = np.vstack([np.eye(3)[_CORNER_OF_POINT], np.full(3, 1 / 3)])  # (point, corner)
_AREA_SHARES = np.append(np.full(_CENTROID, 1 / 9), 1 / 3)  # (point): a third of each third that it is a corner of
_END_SHARES = np.array([[2, 1], [1, 2]]) / 6  # of a linear traction's values at the ends of a side, as forces there

_TENSORS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]], float)  # (component, i, j)
_REFERENCE_CORNERS = np.array([[0, 0], [1, 0], [0, 1]], float)


@dataclass(frozen=True)
class StressElements:
    """Stresses are ``(triangle, point, component)``, and velocities ``(edge, end, direction)``. Both are flattened."""

    continuum: Continuum

    @property
    def degrees_of_freedom(self) -> int:
        """The number of velocities, the fixed ones included."""
        return 4 * len(self.continuum.edges.ends)

    @cached_property
    def points(self) -> Array:
        """``(point, xy)``."""
        return np.asarray(_AREA_COORDINATES @ self._corners).reshape(-1, 2)

    @cached_property
    def sampled_at(self) -> Array:
        """Where each point ``(point, xy)`` takes a random field: a corner at its Gauss point, as displacements do."""
        gauss_points = self.continuum.gauss_points.reshape(-1, GAUSS_POINTS, 2)
        centroids = gauss_points.mean(axis=1, keepdims=True)
        return np.hstack([gauss_points[:, _CORNER_OF_POINT], centroids]).reshape(-1, 2)

    @cached_property
    def area(self) -> Array:
        """The area that each point stands for."""
        return np.outer(GAUSS_POINTS * self.continuum.area[::GAUSS_POINTS], _AREA_SHARES).ravel()

    @cached_property
    def side_ends(self) -> Array:
        """``(triangle, side, end)``: the number of each end among those of all the edges."""
        edges = self.continuum.edges
        is_second_end = self.continuum.mesh.triangles[:, SIDES] == edges.ends[edges.of_triangle, 1, None]
        return np.asarray(2 * edges.of_triangle[..., None] + is_second_end)

    @cached_property
    def velocities(self) -> Array:
        """The numbers ``(triangle, SIDE_VELOCITIES)`` of those on each triangle's sides."""
        return displacements_of(self.side_ends).reshape(-1, SIDE_VELOCITIES)

    @cached_property
    def tractions(self) -> Array:
        """From a triangle's stresses to the forces at the ends of its sides: ``(triangle, velocity, stress)``."""
        vector = np.diff(self._corners[:, SIDES], axis=2)[:, :, 0]
        outward = vector[..., ::-1] * [1, -1]  # as long as the side
        on_side = np.einsum("aij,tsj->tsia", _TENSORS, outward)  # (triangle, side, direction, component)
        forces = np.zeros((len(vector), len(SIDES), 2, 2, STRESS_POINTS, len(_TENSORS)))
        for side in range(len(SIDES)):
            own_points = slice(2 * side, 2 * side + 2)
            forces[:, side, :, :, own_points] = np.einsum("ep,tia->teipa", _END_SHARES, on_side[:, side])
        return forces.reshape(len(vector), SIDE_VELOCITIES, -1)

    @cached_property
    def assembly(self) -> sparse.csr_array:
        """The matrix that sums forces ``(triangle, velocity)`` on the edges."""
        rows = self.velocities.ravel()
        shape = (self.degrees_of_freedom, len(rows))
        return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape)

    def modes(self) -> Array:
        """``(triangle, stress, mode)``. A linear map J of the plane takes one that is in equilibrium, s, to J s J'."""
        jacobian = (self._corners[:, 1:] - self._corners[:, :1]).transpose(0, 2, 1)[:, None]
        mapped = jacobian @ _TENSORS @ jacobian.transpose(0, 1, 3, 2)
        components = np.einsum("aij,tbij->tab", _TENSORS, mapped) / 2
        return np.asarray(components[:, None] @ _reference_modes()).reshape(len(components), -1, MODES)

    def under_body_force(self, rightward: Array, upward: Array) -> Array:
        """A stress ``(triangle, stress, lane)`` that balances forces ``(triangle, lane)`` on a unit of area."""
        offset = (_AREA_COORDINATES - 1 / 3) @ self._corners
        xx = -offset[..., 0, None] * rightward[:, None]
        yy = -offset[..., 1, None] * upward[:, None]
        return np.stack([(xx + yy) / 2, (xx - yy) / 2, 0 * xx], axis=2).reshape(len(xx), -1, xx.shape[-1])

    def isotropic(self, mean: Array) -> Array:
        """The stress ``(triangle, stress, lane)`` with this mean ``(point, lane)``, and no shear."""
        stress = np.zeros((len(self.area), len(_TENSORS), LANES))
        stress[:, 0] = mean
        return stress.reshape(len(self._corners), -1, LANES)

    def free_velocities(self, free_displacements: Array) -> Array:
        """Their numbers. An edge is held as the continuum's node in its middle is."""
        is_free = np.zeros(self.continuum.degrees_of_freedom, bool)
        is_free[free_displacements] = True
        at_middles = is_free.reshape(-1, 1, 2)[len(self.continuum.mesh.points) :]
        return np.flatnonzero(np.repeat(at_middles, 2, axis=1))

    @cached_property
    def to_nodes(self) -> sparse.csr_array:
        """From the velocities to the continuum's displacements. Each node takes the mean of the ends that it has."""
        ends = self.continuum.edges.ends
        middles = np.repeat(len(self.continuum.mesh.points) + np.arange(len(ends)), 2)
        nodes = np.concatenate([ends.ravel(), middles])
        shares = sparse.coo_array((1 / np.bincount(nodes)[nodes], (nodes, np.tile(np.arange(ends.size), 2))))
        return sparse.csr_array(sparse.kron(shares, sparse.eye_array(2)))

    @cached_property
    def _corners(self) -> Array:
        mesh = self.continuum.mesh
        return np.asarray(mesh.points[mesh.triangles])


@cache
def _reference_modes() -> Array:
    """``(point, component, mode)`` in the reference triangle."""
    centroid = _REFERENCE_CORNERS.mean(axis=0)
    conditions = []
    for side, (start, end) in enumerate(SIDES):
        # The stress in this third has no divergence.
        corners = np.array([_REFERENCE_CORNERS[start], _REFERENCE_CORNERS[end], centroid])
        gradients = np.linalg.inv(np.insert(corners, 2, 1, axis=1))[:2]
        divergence = np.zeros((2, STRESS_POINTS, len(_TENSORS)))
        divergence[:, [2 * side, 2 * side + 1, _CENTROID]] = np.einsum("aij,jp->ipa", _TENSORS, gradients)

        # At its start, the traction on the cut to the centroid is the same as in the third before.
        normal = (centroid - _REFERENCE_CORNERS[start])[::-1] * [1, -1]
        jump = np.zeros_like(divergence)
        jump[:, 2 * side] = (_TENSORS @ normal).T
        jump[:, (2 * side - 1) % _CENTROID] = -(_TENSORS @ normal).T
        conditions += [*divergence, *jump]
    modes = linalg.null_space(np.reshape(conditions, (len(conditions), -1)))
    return np.asarray(modes).reshape(STRESS_POINTS, len(_TENSORS), MODES)
