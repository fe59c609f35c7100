"""Pressure heads at the nodes of a seepage mesh, and their values in between."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Integers2D, Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline, kernel

_TINY = 1e-300


class PoreMesh(NamedTuple):
    """The columns and rungs are those of _column_mesh.py. Its heads hold in layers without a line of their own."""

    lines: Reals1D  # empty if the section has no seepage
    first_rung: Integers1D
    rungs: Integers2D
    elevation: Reals1D  # (node)
    head: Reals1D  # (node): of the mean soil, at the start
    has_suction: bool  # whether a negative head counts

    def mirrored(self, width: float) -> "PoreMesh":
        if not len(self.lines):
            return self
        columns = np.split(self.rungs[:, ::-1], self.first_rung[1:-1])
        return self._replace(
            lines=width - self.lines[::-1],
            first_rung=self.first_rung[-1] - self.first_rung[::-1],
            rungs=np.ascontiguousarray(np.vstack(columns[::-1])),
        )

    def interpolation(self, x: Array, y: Array) -> sparse.csr_array:
        """From values at the nodes to those at these points. A point outside takes the nearest over or under it."""
        nodes = np.empty((len(x), 3), np.int64)
        weights = np.empty(nodes.shape)
        _locate_all(self, np.array(x, float), np.array(y, float), nodes, weights)
        start = np.arange(0, nodes.size + 1, 3)
        return sparse.csr_array((weights.ravel().astype(np.float32), nodes.ravel(), start), (len(x), len(self.head)))


NO_PORE_MESH = PoreMesh(np.zeros(0), np.zeros(0, np.int64), np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0), False)


class Corners(NamedTuple):
    """Of the triangle that holds a point."""

    nodes: tuple[int, int, int]
    weights: tuple[float, float, float]


@helper
def locate(mesh: PoreMesh, x: float, y: float) -> Corners:
    column = 0
    beyond = len(mesh.lines) - 1
    while beyond - column > 1:
        middle = (column + beyond) // 2
        if mesh.lines[middle] <= x:
            column = middle
        else:
            beyond = middle
    across = min(max((x - mesh.lines[column]) / (mesh.lines[column + 1] - mesh.lines[column]), 0.0), 1.0)

    under = mesh.first_rung[column]
    over = mesh.first_rung[column + 1] - 1
    while over - under > 1:
        middle = (under + over) // 2
        if _rung_level(mesh, middle, across) <= y:
            under = middle
        else:
            over = middle
    floor = _rung_level(mesh, under, across)
    up = min(max((y - floor) / (_rung_level(mesh, over, across) - floor + _TINY), 0.0), 1.0)

    left = mesh.rungs[under, 0]
    right = mesh.rungs[under, 1]
    if mesh.rungs[over, 0] == left:
        return Corners((left, right, mesh.rungs[over, 1]), (1 - across, across * (1 - up), across * up))
    return Corners((right, left, mesh.rungs[over, 0]), (across, (1 - across) * (1 - up), (1 - across) * up))


@inline
def _rung_level(mesh: PoreMesh, rung: int, across: float) -> float:
    return mesh.elevation[mesh.rungs[rung, 0]] * (1 - across) + mesh.elevation[mesh.rungs[rung, 1]] * across


@inline
def head_in_mesh(mesh: PoreMesh, x: float, y: float) -> float:
    nodes, weights = locate(mesh, x, y)
    return mesh.head[nodes[0]] * weights[0] + mesh.head[nodes[1]] * weights[1] + mesh.head[nodes[2]] * weights[2]


@kernel
def _locate_all(mesh: PoreMesh, x: Reals1D, y: Reals1D, nodes: Integers2D, weights: Reals2D) -> None:
    for point in range(len(x)):
        corners = locate(mesh, x[point], y[point])
        for corner in range(3):
            nodes[point, corner] = corners.nodes[corner]
            weights[point, corner] = corners.weights[corner]
