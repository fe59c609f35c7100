"""Where water comes out of the ground, and at what gradient."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._column_mesh import ColumnMesh
from slopedist.seepage._pieces import shape_gradients

_SATURATED = 1e-5  # of the mesh's height: a suction under this is round-off


class Exits(NamedTuple):
    """The triangles that have a side on ground which is open to water."""

    sides: Array  # (triangle, end): the nodes of that side
    gradient: sparse.csr_array  # from heads at the nodes to their gradient, as (triangle and xy)
    outflow: Array  # (triangle, xy): what a unit of gradient drives out through that side
    elevation: Array  # (triangle, end)
    level: Array  # (triangle, end): the number of each end's water level, or -1
    round_off: float

    @classmethod
    def of(cls, mesh: ColumnMesh, is_open_ground: Array, level: Array, ratio: Array) -> "Exits":
        """``level`` is that of each node, and ``ratio`` each layer's vertical conductivity over its horizontal one."""
        ends = np.stack([np.roll(mesh.triangles, -1, axis=1), np.roll(mesh.triangles, -2, axis=1)], axis=2)
        _, side, count = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
        is_outer = count[side].reshape(-1, 3) == 1
        triangle, opposite = np.nonzero(is_outer & is_open_ground[ends].all(axis=2))

        gradients, _ = shape_gradients(mesh.points, mesh.triangles[triangle])
        number = np.arange(len(triangle))
        rows, columns = np.broadcast_arrays(2 * number[:, None, None] + np.arange(2), mesh.triangles[triangle, :, None])
        shape = (2 * len(triangle), len(mesh.points))
        inwards = gradients[number, opposite]
        sides = ends[triangle, opposite]
        return cls(
            sides=sides,
            gradient=sparse.csr_array((gradients.ravel(), (rows.ravel(), columns.ravel())), shape),
            outflow=inwards * np.column_stack([np.ones(len(triangle)), ratio[mesh.layer[triangle]]]),
            elevation=mesh.points[sides, 1],
            level=level[sides],
            round_off=_SATURATED * float(np.ptp(mesh.points[:, 1])),
        )

    def largest_gradient(self, heads: Array) -> Array:
        """Of total head, where water leaves saturated ground; 0 if none does. ``heads`` is ``(node, lane)``."""
        gradient = (self.gradient @ heads).reshape(len(self.sides), 2, heads.shape[1])
        gradient[:, 1] += 1
        leaves = (gradient * self.outflow[..., None]).sum(axis=1) > 0
        is_saturated = (heads[self.sides] > -self.round_off).all(axis=1)
        return np.asarray(np.hypot(gradient[:, 0], gradient[:, 1]).max(axis=0, where=leaves & is_saturated, initial=0))

    def is_seeping(self, heads: Array, levels: Array) -> Array:
        """``(triangle, end, lane)``: whether it is saturated, and over open water. ``levels`` is ``(level, lane)``."""
        no_level = np.full((1, heads.shape[1]), -np.inf)
        is_in_air = self.elevation[..., None] > np.vstack([levels, no_level])[self.level] + self.round_off
        return np.asarray(is_in_air & (heads[self.sides] > -self.round_off))

    def highest_exit(self, heads: Array, levels: Array) -> Array:
        """The level ``(lane)`` up to which water seeps out into the air; NaN if it does not."""
        at_exits = np.where(self.is_seeping(heads, levels), self.elevation[..., None], np.nan)
        return np.asarray(np.fmax.reduce(at_exits, axis=(0, 1), initial=np.nan))
