"""Reinforcement in a mesh: bars that stretch with the soil around them, and carry only tension.

A bar is cut at the sides of the triangles, and each piece has two Gauss points. At each, its force is limited to that
which limit equilibrium would give a surface that crosses there, so pull-out and the head count in the same way. A bar
takes the steps of _plastic_flow.py, with its force for the stress.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from slopedist._seams import Array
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
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, NODES, Continuum, displacements_of
from slopedist.stability.finite_elements._plastic_flow import MOST_FLOW, PlasticFlowState, PlasticFlowWork
from slopedist.stability.supports._forces import position_along, support_force

_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5  # along a piece
_SHORTEST_PIECE = 1e-6  # of a bar


class Bars(NamedTuple):
    """Each array has a row for each Gauss point of all the bars."""

    support: Integers1D
    share: Reals1D  # of the way from its head to its tip
    length: Reals1D  # that it stands for
    displacements: Integers2D  # (point, 2 NODES): the numbers of those of its triangle
    stretch: Reals2D  # (point, 2 NODES): its strain, for a unit of each
    shear_modulus: Reals1D  # of the soil there

    def limits(self, supports: Supports, capacities: TileStack) -> Tile:
        """The most force ``(point, lane)``, from ``Conditions.supports``."""
        limits = new_tile(len(self.support))
        _fill_limits(self.support, self.share, supports.free_share, capacities, limits)
        return limits

    def stiffness_matrix(self, stiffness: Array, degrees_of_freedom: int) -> sparse.csr_array:
        """For this axial stiffness at each point."""
        row_starts = np.arange(0, self.stretch.size + 1, 2 * NODES)
        shape = (len(self.support), degrees_of_freedom)
        strain = sparse.csr_array((self.stretch.ravel(), self.displacements.ravel(), row_starts), shape)
        return strain.T @ sparse.diags_array(stiffness * self.length) @ strain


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
    """The parts of the supports that lie in the mesh."""
    mesh = continuum.mesh
    triangles = shapely.STRtree(shapely.polygons(mesh.points[mesh.triangles]) if len(supports.ends) else [])
    pieces = [_pieces(triangles, ends) for ends in supports.ends]
    support = np.repeat(np.arange(len(pieces)), [len(_GAUSS) * len(triangle) for triangle, _ in pieces])
    triangle = np.repeat(np.concatenate([np.zeros(0, int), *(triangle for triangle, _ in pieces)]), len(_GAUSS))
    start, end = np.vstack([np.zeros((0, 2)), *(shares for _, shares in pieces)]).T
    share = (start[:, None] + np.outer(end - start, _GAUSS)).ravel()

    head = supports.ends[support, HEAD]
    vector = supports.ends[support, TIP] - head
    direction = vector / supports.lengths[support, None]
    gradients = continuum.gradients_at(triangle, head + share[:, None] * vector)
    along = (gradients * direction[:, None]).sum(axis=2, keepdims=True)
    return Bars(
        support=support.astype(np.int64),
        share=share,
        length=np.repeat(end - start, len(_GAUSS)) * supports.lengths[support] / len(_GAUSS),
        displacements=displacements_of(continuum.connectivity[triangle]).reshape(-1, 2 * NODES),
        stretch=(along * direction[:, None]).reshape(-1, 2 * NODES),
        shear_modulus=continuum.shear_modulus[GAUSS_POINTS * triangle],
    )


def _pieces(triangles: shapely.STRtree, ends: Array) -> tuple[Array, Array]:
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
def _fill_limits(support: Integers1D, share: Reals1D, free_share: Reals1D, capacities: TileStack, limits: Tile) -> None:
    for point in range(len(support)):
        position = position_along(share[point], free_share[support[point]])
        save(limits, point, support_force(capacities, support[point], position, None))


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
