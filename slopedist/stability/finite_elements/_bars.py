"""Reinforcement in a mesh: bars that stretch with the soil around them, and carry only tension.

A bar is cut at the sides of the triangles. Among displacement elements each piece has two Gauss points. Among stress
elements it has one force, with which it pulls on the two edges that it joins. At each point the force is limited to
that which limit equilibrium would give a surface that crosses there, so pull-out and the head count in the same way. A
bar takes the steps of _plastic_flow.py, with its force for the stress.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._mesh import Mesh
from slopedist.geometry._supports import HEAD, TIP, Supports
from slopedist.kernels._arrays import (
    Booleans1D,
    Indices2D,
    Integers1D,
    Integers2D,
    Reals1D,
    Reals2D,
    Singles1D,
    Singles2D,
    Tile,
    TileStack,
)
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability.finite_elements._continuum import NODES, SIDES, Continuum, displacements_of
from slopedist.stability.finite_elements._plastic_flow import MOST_FLOW, PlasticFlowState, PlasticFlowWork
from slopedist.stability.finite_elements._stress_elements import SIDE_VELOCITIES, StressElements
from slopedist.stability.supports._forces import position_along, support_force

_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5  # along a piece
_SHORTEST_PIECE = 1e-6  # of a bar
_ON_EDGE = 1e-5  # of a bar: an end of a piece so close to an edge lies on it


class Bars(NamedTuple):
    """Each array has a row for each point of all the bars."""

    support: Integers1D
    triangle: Integers1D
    shares: Reals2D  # (point, 2): of the way from its head to its tip, at the two places where its force is limited
    length: Reals1D  # that it stands for
    displacements: Integers2D  # (point, 2 NODES): the numbers of those of its triangle, which has as many velocities
    stretch: Reals2D  # (point, 2 NODES): its strain, for a unit of each

    def limits(self, supports: Supports, capacities: TileStack) -> Tile:
        """The most force ``(point, lane)``, from ``Conditions.supports``."""
        limits = new_tile(len(self.support))
        _fill_limits(self.support, self.shares, supports.free_share, capacities, limits)
        return limits

    def stiffness_matrix(self, stiffness: Array, degrees_of_freedom: int) -> sparse.csr_array:
        """For this axial stiffness at each point."""
        strain = self._strain_matrix(degrees_of_freedom)
        return strain.T @ sparse.diags_array(stiffness * self.length) @ strain

    def forces_matrix(self, degrees_of_freedom: int) -> sparse.csr_array:
        """From the force at each point to the loads that those carry."""
        return self._strain_matrix(degrees_of_freedom).T @ sparse.diags_array(self.length)

    def _strain_matrix(self, degrees_of_freedom: int) -> sparse.csr_array:
        row_starts = np.arange(0, self.stretch.size + 1, 2 * NODES)
        shape = (len(self.support), degrees_of_freedom)
        return sparse.csr_array((self.stretch.ravel(), self.displacements.ravel(), row_starts), shape)


class _Pieces(NamedTuple):
    """The parts of the supports that lie in one triangle each."""

    support: Array
    triangle: Array
    shares: Array  # (piece, end): of the way from its head to its tip

    def at(self, supports: Supports, shares: Array) -> Array:
        """The places ``(piece, point, xy)`` at these shares ``(piece, point)`` of their supports."""
        head = supports.ends[self.support, None, HEAD]
        return np.asarray(head + shares[..., None] * (supports.ends[self.support, None, TIP] - head))

    def directions(self, supports: Supports) -> Array:
        vectors = supports.ends[self.support, TIP] - supports.ends[self.support, HEAD]
        return np.asarray(vectors / supports.lengths[self.support, None])

    def lengths(self, supports: Supports) -> Array:
        return np.asarray(np.diff(self.shares)[:, 0] * supports.lengths[self.support])


class BarTable(NamedTuple):
    """Bars, as their steps take them."""

    rows: Indices2D  # (point, 2 NODES): where each displacement is in a tile of displacements or forces
    stretch: Singles2D
    length: Singles1D
    stiffness: Singles1D  # axial. Like the soil's it changes how soon a collapse is found, and not its FS.
    is_passive: Booleans1D


class BarState(NamedTuple):
    limit: Tile  # (point, lane)
    force: Tile
    relief: Tile


def bars_in(continuum: Continuum, supports: Supports) -> Bars:
    """The parts of the supports that lie in a mesh of displacement elements."""
    pieces = _cut(continuum.mesh, supports)
    shares = pieces.shares[:, :1] + np.diff(pieces.shares) * _GAUSS
    piece = np.repeat(np.arange(len(shares)), len(_GAUSS))
    triangle = pieces.triangle[piece]
    direction = pieces.directions(supports)[piece, None]
    gradients = continuum.gradients_at(triangle, pieces.at(supports, shares).reshape(-1, 2))
    along = (gradients * direction).sum(axis=2, keepdims=True)
    return Bars(
        support=pieces.support[piece],
        triangle=triangle,
        shares=np.repeat(shares.reshape(-1, 1), 2, axis=1),
        length=pieces.lengths(supports)[piece] / len(_GAUSS),
        displacements=displacements_of(continuum.connectivity[triangle]).reshape(-1, 2 * NODES),
        stretch=(along * direction).reshape(-1, 2 * NODES),
    )


def bars_between_edges(elements: StressElements, supports: Supports) -> Bars:
    """The same among stress elements. A piece that ends inside a triangle has nothing to pull on, and is left out."""
    mesh = elements.continuum.mesh
    pieces = _cut(mesh, supports)
    corners = mesh.points[mesh.triangles[pieces.triangle]][:, None, SIDES]  # (piece, 1, side, end of side, xy)
    vector = corners[..., 1, :] - corners[..., 0, :]
    offset = pieces.at(supports, pieces.shares)[:, :, None] - corners[..., 0, :]  # (piece, end of piece, side, xy)
    along = np.clip((offset * vector).sum(axis=3) / (vector**2).sum(axis=3), 0, 1)
    distance = np.linalg.norm(offset - along[..., None] * vector, axis=3)

    # The velocity at each end of a piece is that of the nearest side.
    is_nearest = distance.argmin(axis=2, keepdims=True) == np.arange(len(SIDES))
    at_ends = is_nearest[..., None] * np.stack([1 - along, along], axis=3)  # (piece, end of piece, side, end of side)
    lengths = pieces.lengths(supports)
    stretch = (at_ends[:, 1] - at_ends[:, 0])[..., None] * pieces.directions(supports)[:, None, None]
    bars = Bars(
        support=pieces.support,
        triangle=pieces.triangle,
        shares=pieces.shares,
        length=lengths,
        displacements=elements.velocities[pieces.triangle],
        stretch=stretch.reshape(-1, SIDE_VELOCITIES) / lengths[:, None],
    )
    joins_edges = distance.min(axis=2).max(axis=1) < _ON_EDGE * supports.lengths[pieces.support]
    return Bars(*(column[joins_edges] for column in bars))


def _cut(mesh: Mesh, supports: Supports) -> _Pieces:
    triangles = shapely.STRtree(shapely.polygons(mesh.points[mesh.triangles]) if len(supports.ends) else [])
    of_each = [_cut_one(triangles, ends) for ends in supports.ends]
    return _Pieces(
        support=np.repeat(np.arange(len(of_each)), [len(triangle) for triangle, _ in of_each]),
        triangle=np.concatenate([np.zeros(0, int), *(triangle for triangle, _ in of_each)]),
        shares=np.vstack([np.zeros((0, 2)), *(shares for _, shares in of_each)]),
    )


def _cut_one(triangles: shapely.STRtree, ends: Array) -> tuple[Array, Array]:
    """The triangle of each piece of one bar, and its two ends ``(piece, 2)`` as shares of the bar."""
    bar = shapely.LineString(ends)
    crossed = triangles.geometries[triangles.query(bar, "intersects")]
    corners = shapely.points(shapely.get_coordinates(shapely.intersection(crossed, bar)))
    cuts = np.unique(shapely.line_locate_point(bar, corners, normalized=True))
    shares = np.column_stack([cuts[:-1], cuts[1:]])
    shares = shares[np.diff(shares)[:, 0] > _SHORTEST_PIECE]
    middles = shapely.line_interpolate_point(bar, shares.mean(axis=1), normalized=True)
    piece, triangle = triangles.query_nearest(middles, _SHORTEST_PIECE * bar.length, all_matches=False)
    return triangle, shares[piece]


@kernel
def _fill_limits(
    support: Integers1D, shares: Reals2D, free_share: Reals1D, capacities: TileStack, limits: Tile
) -> None:
    for point in range(len(support)):
        own = support[point]
        at_first = support_force(capacities, own, position_along(shares[point, 0], free_share[own]), None)
        at_second = support_force(capacities, own, position_along(shares[point, 1], free_share[own]), None)
        save(limits, point, lesser(at_first, at_second))


@kernel
def step_bars(bars: BarTable, own: BarState, relaxation: float, state: PlasticFlowState, work: PlasticFlowWork) -> None:
    """Follow a step of the soil: advance the bars, and add their part to its right side and its work."""
    scale = load(state.scale, 0)
    for point in range(len(bars.length)):
        stiffness = bars.stiffness[point]
        compliance = bars.length[point] / stiffness
        strain = _strain(bars, point, state.displacement)
        relief = load(own.relief, point)
        change = strain * stiffness - relief
        trial = fma(change, relaxation, load(own.force, point) + relief)
        limit = load(own.limit, point) / load(state.factor, 0) if bars.is_passive[point] else load(own.limit, point)
        force = lesser(greater(trial, 0.0), limit)
        relief = (trial - force) * scale
        save(own.force, point, force)
        save(own.relief, point, relief)

        _add(work.imbalance, change * change * compliance)
        _add(work.surplus, force * strain * -bars.length[point])
        if bars.is_passive[point]:
            _add(work.sensitivity, greater(trial - force, 0.0) * force * compliance)
            _add(work.plastic, greater(trial - force, 0.0) * lesser(trial - force, force * MOST_FLOW) * compliance)
        pull = (relief - force) * bars.length[point]
        for i in range(2 * NODES):
            row = bars.rows[point, i]
            save(state.right_side, row, fma(pull, bars.stretch[point, i], load(state.right_side, row)))


@inline
def _strain(bars: BarTable, point: int, displacement: Tile) -> Any:
    strain = broadcast(0.0)
    for i in range(2 * NODES):
        strain = fma(load(displacement, bars.rows[point, i]), bars.stretch[point, i], strain)
    return strain


@inline
def _add(total: Singles1D, amount: Any) -> None:
    save(total, 0, load(total, 0) + amount)
