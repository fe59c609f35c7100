"""The soil as a network: nodes that store water, and links that carry it.

A **part** is the share of one soil in one node. A link joins two parts of one soil, and carries

    conductance (potential at its upper end - potential at its lower end + fall * relative conductivity),

where the fall is the height between its ends. The conductance is proportional to the saturated conductivity, of which
each realization has one value in each **piece** of soil: a triangle, or the length between two nodes of a column. It is
never negative, so the equations have one solution, in which no node holds less than no water.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.kernels._arrays import Booleans1D, DoubleStack, DoubleTile, Indices1D, Indices2D, Integers1D, Reals1D
from slopedist.kernels._double_lanes import KNOTS, new_double_tile
from slopedist.seepage._curves import Curves, SoilAtNode, curves_of
from slopedist.seepage._elimination import Pattern, elimination_order, pattern_of
from slopedist.seepage._retention import Retention

NO_LEVEL = -1
"""Of a node that no open water reaches."""


class Pieces(NamedTuple):
    """What each piece of soil adds to the network, at a conductivity of 1."""

    soil: Array  # (piece)
    nodes: Array  # (piece, corner)
    volume: Array  # (piece, corner)
    ends: Array  # (piece, link, end): nodes
    conductance: Array  # (piece, link)


class Openings(NamedTuple):
    """Where water enters and leaves. Each array has a value for each node."""

    level: Integers1D  # the number of the water level that holds its head while it is under that, or NO_LEVEL
    held_head: Reals1D  # the pressure head at which it is always held, or NaN
    can_seep: Booleans1D  # whether water leaves it when it is saturated
    catchment: Reals1D  # the plan width whose rain it takes
    free_drainage: Reals1D  # the width through which gravity alone drains it


class NetworkArrays(NamedTuple):
    """A Network, as kernels take it. Its nodes are in the order of their elimination."""

    elevation: Reals1D  # (node)
    openings: Openings
    held_wetness: Reals1D  # (node): at that head, or NaN
    open_nodes: Indices1D  # those that have any opening
    first_part: Indices1D  # (node + 1)
    capacity: Reals1D  # (part): the water that it can give up
    curve: Indices1D  # (part): its table
    tables: DoubleStack  # as in _curves.py
    link_parts: Indices2D  # (link, upper or lower)
    link_nodes: Indices2D
    link_fall: Reals1D
    link_entries: Indices2D  # in the matrix: in the row of the upper node, and in that of the lower
    pattern: Pattern


class Conductances(NamedTuple):
    of_link: DoubleTile
    at_node: DoubleTile  # the mean conductivity around it


@dataclass(frozen=True)
class Network:
    """``soils`` are those that the pieces name. With ``in_time``, its wetness suits a flow that changes."""

    elevation: Array
    pieces: Pieces
    soils: Sequence[Retention]
    openings: Openings
    in_time: bool

    @cached_property
    def order(self) -> Array:
        """The nodes in the order in which the kernels have them."""
        return elimination_order(self.pieces.ends[self._carries], len(self.elevation))

    @cached_property
    def place(self) -> Array:
        """Of each node in that order."""
        return np.argsort(self.order)

    @cached_property
    def arrays(self) -> NetworkArrays:
        part_node, part_soil = np.divmod(self._part_keys, len(self.soils))
        link_nodes = part_node[self._links.parts]
        pattern, link_entries = pattern_of(link_nodes, len(self.elevation))
        openings = Openings._make(np.ascontiguousarray(own[self.order]) for own in self.openings)
        is_open = (openings.level != NO_LEVEL) | ~np.isnan(openings.held_head) | openings.can_seep
        is_open |= openings.catchment + openings.free_drainage > 0
        return NetworkArrays(
            elevation=self.elevation[self.order],
            openings=openings,
            held_wetness=self.wetness_at(openings.held_head[:, None])[:, 0],
            open_nodes=np.flatnonzero(is_open).astype(np.uint32),
            first_part=np.searchsorted(part_node, np.arange(len(self.elevation) + 1)).astype(np.uint32),
            capacity=self._part_volume * np.array([soil.porosity for soil in self.soils])[part_soil],
            curve=self._curves.of_part.astype(np.uint32),
            tables=self._curves.tables,
            link_parts=self._links.parts.astype(np.uint32),
            link_nodes=link_nodes.astype(np.uint32),
            link_fall=-np.diff(self.elevation[self.order][link_nodes])[:, 0],
            link_entries=link_entries,
            pattern=pattern,
        )

    def conductances(self, conductivity: Array) -> Conductances:
        """From the saturated conductivity ``(piece, lane)``."""
        of_link = new_double_tile(len(self._links.parts))
        of_link[:] = self._links.conductance @ conductivity
        return Conductances(of_link, at_node=self._around_nodes @ conductivity)

    @property
    def curves_at_nodes(self) -> tuple[list[Curves], Array]:
        """Those of each meeting of soils, and the number of each node's meeting, in the kernels' order."""
        return self._curves.of_meetings, self._curves.meeting

    @cached_property
    def is_sharp(self) -> Array:
        """Whether each node has only soil without a retention curve."""
        has_curve = ~np.array([soil.is_sharp for soil in self.soils])[self.pieces.soil]
        return np.bincount(self.pieces.nodes[has_curve].ravel(), minlength=len(self.elevation)) == 0

    @cached_property
    def fall_from_node(self) -> Array:
        """The mean height by which gravity takes water down from each node; 0 where it cannot."""
        upper = self.order[self.arrays.link_nodes[:, 0]]
        fall = self.arrays.link_fall
        weight = self._links.conductance.sum(axis=1) * fall
        count = len(self.elevation)
        total_weight = np.maximum(np.bincount(upper, weight, count), np.finfo(float).tiny)
        return np.asarray(np.bincount(upper, weight * fall, count) / total_weight)

    def wetness_at(self, pressure: Array) -> Array:
        """From the pressure heads ``(node, lane)``. Both are in the kernels' order."""
        curves, of_node = self.curves_at_nodes
        wetness = 1 + pressure
        for number, own in enumerate(curves):
            is_own = (of_node == number)[:, None] & (pressure < 0)
            wetness[is_own] = np.interp(pressure[is_own], -own.suction, KNOTS)
        return wetness

    @property
    def _carries(self) -> Array:
        """Whether each link ``(piece, link)`` does. The long side of a right triangle does not."""
        return np.asarray(self.pieces.conductance > 0)

    def _keys(self, nodes: Array) -> Array:
        """Of the parts at these nodes of each piece, which sort by node."""
        return np.asarray((self.place[nodes].T * len(self.soils) + self.pieces.soil).T)

    @cached_property
    def _part_keys(self) -> Array:
        return np.unique(self._keys(self.pieces.nodes))

    @property
    def _part_volume(self) -> Array:
        part = np.searchsorted(self._part_keys, self._keys(self.pieces.nodes))
        return np.bincount(part.ravel(), self.pieces.volume.ravel())

    @cached_property
    def _links(self) -> "_Links":
        carries = self._carries
        piece, _ = np.nonzero(carries)
        ends = np.searchsorted(self._part_keys, self._keys(self.pieces.ends)[carries])
        parts, link = np.unique(
            np.where(self._rises[carries, None] > 0, ends[:, ::-1], ends), axis=0, return_inverse=True
        )
        shape = (len(parts), len(carries))
        return _Links(parts, sparse.csr_array((self.pieces.conductance[carries], (link.ravel(), piece)), shape))

    @property
    def _rises(self) -> Array:
        """``(piece, link)``: from its first end to its second."""
        return np.diff(self.elevation[self.pieces.ends])[..., 0]

    @cached_property
    def _around_nodes(self) -> sparse.csr_array:
        node = self.place[self.pieces.nodes]
        piece = np.broadcast_to(np.arange(len(node))[:, None], node.shape)
        share = self.pieces.volume / np.bincount(node.ravel(), self.pieces.volume.ravel())[node]
        return sparse.csr_array((share.ravel(), (node.ravel(), piece.ravel())))

    @cached_property
    def _curves(self) -> "_NetworkCurves":
        """Nodes at which the same soils meet share their tables."""
        part_node, part_soil = np.divmod(self._part_keys, len(self.soils))
        has_soil = np.zeros((len(self.elevation), len(self.soils)), bool)
        has_soil[part_node, part_soil] = True
        meetings, of_node = np.unique(has_soil, axis=0, return_inverse=True)
        soils = list(map(SoilAtNode, self.soils, self._longest_falls))
        curves = [curves_of([soils[i] for i in np.flatnonzero(meeting)], self.in_time) for meeting in meetings]

        table_numbers = (np.cumsum(meetings) - 1).reshape(meetings.shape)
        tables = new_double_tile(int(meetings.sum()), len(KNOTS))
        np.concatenate([own.tables for own in curves], out=tables)
        of_node = of_node.ravel()
        return _NetworkCurves(tables, table_numbers[of_node[part_node], part_soil], curves, of_node)

    @cached_property
    def _longest_falls(self) -> Array:
        """For each soil, the height of the tallest link."""
        heights = np.abs(self._rises) * self._carries
        return np.array([heights[self.pieces.soil == soil].max() for soil in range(len(self.soils))])


class _Links(NamedTuple):
    parts: Array  # (link, upper or lower)
    conductance: sparse.csr_array  # (link, piece)


class _NetworkCurves(NamedTuple):
    tables: Array
    of_part: Array
    of_meetings: list[Curves]
    meeting: Array  # (node)
