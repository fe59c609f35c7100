"""Changing a mesh, a little at a time, until it suits a metric.

Long edges are split and short ones collapsed, diagonals are flipped, and points are moved (Frey and George, 2008). Each
sweep makes at once all those changes of one kind that do not touch each other. The lines of the mesh stay: they are its
outline, and the boundaries between its layers.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._mesh import Mesh
from slopedist.geometry._metric import LOG_DENSITY, qualities, squared_lengths, triangles_asked_for

# Lengths in the metric.
_LONGEST = 1.45  # A longer edge is split.
_SHORTEST = 0.7  # A shorter one is collapsed,
_LONGEST_AFTER_COLLAPSE = 1.6  # unless that makes one longer than this.

_FAIR_QUALITY = 0.4  # A collapse may lower the worst quality around it to this,
_QUALITY_KEPT = 0.9  # or to this share of what it was.
_LEAST_GAIN = 1.01  # the factor on the worst quality that makes a flip or a move worth while
_MOVE = 0.6  # the share of the way to the mean of its neighbours that a point tries to go

_ROUNDS = 7
_ROUNDS_THAT_RECOUNT = (3, 5)  # They first scale the metric, by how far the number of triangles is off.
_MOST_RECOUNT = 0.3  # in the logarithm of the density
_SWEEPS = 3  # of each kind in a round

# The stress turns around a corner only by jumps from one triangle to the next, however small they are.
_WIDEST_AT_CORNER = np.radians(50)
_WIDEST_IN_FAN = np.radians(10)
_MOST_FAN_SWEEPS = 30

_STRAIGHT = 1e-7  # the sine of the angle by which a line may turn at a point that is no corner
_SAME_PLACE = 1e-4  # of an edge
_GOLDEN = 0.6180339887498949  # Its multiples give the points an order that has nothing to do with their places.
_OUTSIDE = -1


class _Edges(NamedTuple):
    """An edge runs from its start to its end. It has a triangle on its left, and may have one on its right."""

    start: Array
    end: Array
    left: Array
    right: Array  # _OUTSIDE on the outline
    left_apex: Array  # the third corner of that triangle
    right_apex: Array
    is_line: Array

    def take(self, rows: Array) -> "_Edges":
        return _Edges(*(column[rows] for column in self))


def remesh(mesh: Mesh, metric: Array, count: int, fans: Array) -> tuple[Mesh, Array]:
    """About ``count`` triangles, in proportion to a metric ``(point, 3)``. Returns that at the new points, too.

    Narrow triangles fan out from each of the places ``(place, xy)`` in ``fans``, which lie on the outline.
    """
    remesher = _Remesher(mesh, metric)
    centres = np.array([remesher.pin(place) for place in fans], int)
    remesher.scale_metric(np.log(count / triangles_asked_for(metric, mesh.points, mesh.triangles)))
    for number in range(_ROUNDS):
        if number in _ROUNDS_THAT_RECOUNT:
            remesher.scale_metric(np.clip(np.log(count / len(remesher.layer)), -_MOST_RECOUNT, _MOST_RECOUNT))
        for change in (remesher.split_long_edges, remesher.collapse_short_edges, remesher.flip, remesher.move):
            for _ in range(_SWEEPS):
                change()
    for points, widest in ((remesher.corners_of_outline(), _WIDEST_AT_CORNER), (centres, _WIDEST_IN_FAN)):
        for _ in range(_MOST_FAN_SWEEPS):
            if not remesher.split_angles(points, widest):
                break
    return remesher.result()


class _Remesher:
    def __init__(self, mesh: Mesh, metric: Array) -> None:
        self.points = mesh.points.copy()
        self.triangles = mesh.triangles.astype(np.int64)
        self.layer = mesh.layer
        self._metric = metric.copy()
        self._is_fixed = self._is_corner()
        self._sweeps = 0

    def result(self) -> tuple[Mesh, Array]:
        used, renumbered = np.unique(self.triangles, return_inverse=True)
        return Mesh(self.points[used], renumbered.reshape(-1, 3), self.layer), self._metric[used]

    def corners_of_outline(self) -> Array:
        edges = self._edges()
        on_outline = edges.start[edges.right == _OUTSIDE]
        return np.asarray(on_outline[self._is_fixed[on_outline]])

    def scale_metric(self, log_factor: float) -> None:
        self._metric[:, LOG_DENSITY] += log_factor

    def split_long_edges(self) -> None:
        edges = self._edges()
        lengths = self._lengths(edges.start, edges.end)
        chosen = self._apart(edges, np.where(lengths > _LONGEST, lengths, 0))
        self._split(edges.take(chosen), np.full(len(chosen), 0.5))

    def split_angles(self, centres: Array, widest: float) -> bool:
        """Halve some of the angles at these points that are too wide. Returns whether there were any."""
        edges = self._edges()
        angle = np.zeros(len(edges.start))
        share = np.zeros(len(edges.start))
        for apex in (edges.left_apex, edges.right_apex):
            to_start = self.points[edges.start] - self.points[apex]
            to_end = self.points[edges.end] - self.points[apex]
            own = np.arctan2(np.abs(_cross(to_start, to_end)), (to_start * to_end).sum(axis=1))
            rows = np.flatnonzero(np.isin(apex, centres) & (own > np.maximum(angle, widest)))
            angle[rows] = own[rows]
            share[rows] = 1 / (1 + np.hypot(*to_end[rows].T) / np.hypot(*to_start[rows].T))
        chosen = self._apart(edges, angle)
        self._split(edges.take(chosen), share[chosen])
        return len(chosen) > 0

    def collapse_short_edges(self) -> None:
        """Take points away, each by moving it onto a neighbour. One on a line may only move along that."""
        edges = self._edges()
        goes = np.concatenate([edges.start, edges.end])
        stays = np.concatenate([edges.end, edges.start])
        may_go = ~self._is_fixed[goes] & (np.tile(edges.is_line, 2) | ~self._is_on_line(edges)[goes])
        lengths = np.tile(self._lengths(edges.start, edges.end), 2)
        rows = np.flatnonzero(may_go & (lengths < _SHORTEST))
        rows = rows[self._may_collapse(goes[rows], stays[rows])]
        rows = rows[np.argsort(-lengths[rows], kind="stable")]

        # Where a point has several ways to go, the last one stays, which is the shortest.
        priority = np.zeros(len(self.points))
        priority[goes[rows]] = 1 + np.arange(len(rows))
        target = np.arange(len(self.points))
        target[goes[rows]] = stays[rows]
        target = np.where(self._outranks_neighbours(priority), target, np.arange(len(target)))
        triangles = target[self.triangles]
        is_kept = (triangles != triangles[:, [1, 2, 0]]).all(axis=1)
        self.triangles = triangles[is_kept]
        self.layer = self.layer[is_kept]

    def flip(self) -> None:
        edges = self._edges()
        edges = edges.take(~edges.is_line)
        at_start = np.column_stack([edges.start, edges.right_apex, edges.left_apex])
        at_end = np.column_stack([edges.end, edges.left_apex, edges.right_apex])
        now = self._qualities(self.triangles)
        before = np.minimum(now[edges.left], now[edges.right])
        after = np.minimum(self._qualities(at_start), self._qualities(at_end))
        chosen = self._apart(edges, np.where(after > _LEAST_GAIN * before, after - before, 0))
        self.triangles[edges.left[chosen]] = at_start[chosen]
        self.triangles[edges.right[chosen]] = at_end[chosen]

    def move(self) -> None:
        """Towards the mean of its neighbours, in which far ones weigh more. A point on a line heeds only that line."""
        edges = self._edges()
        point = np.concatenate([edges.start, edges.end])
        neighbour = np.concatenate([edges.end, edges.start])
        heeds = np.tile(edges.is_line, 2) | ~self._is_on_line(edges)[point]
        weight = heeds * np.tile(self._lengths(edges.start, edges.end), 2)
        count = len(self.points)
        total = np.bincount(point, weight, count)

        self._sweeps += 1
        priority = (1 + (np.arange(count) * _GOLDEN * self._sweeps) % 1) * (~self._is_fixed & (total > 0))
        moving = np.flatnonzero(self._outranks_neighbours(priority))
        before = self._worst_around()[moving]
        old = self.points[moving]
        offsets = self.points[neighbour] - self.points[point]
        for axis in range(2):
            pull = np.bincount(point, weight * offsets[:, axis], count)
            self.points[moving, axis] += _MOVE * pull[moving] / total[moving]
        is_no_better = self._worst_around()[moving] < _LEAST_GAIN * before
        self.points[moving[is_no_better]] = old[is_no_better]

    def _edges(self) -> _Edges:
        start = self.triangles.ravel()
        end = self.triangles[:, [1, 2, 0]].ravel()
        apex = self.triangles[:, [2, 0, 1]].ravel()
        key = np.minimum(start, end) * len(self.points) + np.maximum(start, end)
        order = np.argsort(key, kind="stable")
        firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
        is_shared = np.diff(firsts, append=len(order)) > 1
        own = order[firsts]
        other = order[firsts + is_shared]
        return _Edges(
            start=start[own],
            end=end[own],
            left=own // 3,
            right=np.where(is_shared, other // 3, _OUTSIDE),
            left_apex=apex[own],
            right_apex=apex[other],
            is_line=~is_shared | (self.layer[own // 3] != self.layer[other // 3]),
        )

    def _is_on_line(self, edges: _Edges) -> Array:
        is_on_line = np.zeros(len(self.points), bool)
        is_on_line[edges.start[edges.is_line]] = True
        is_on_line[edges.end[edges.is_line]] = True
        return is_on_line

    def _is_corner(self) -> Array:
        """Whether lines meet or turn at each point."""
        edges = self._edges()
        lines = edges.take(edges.is_line)
        vectors = self.points[lines.end] - self.points[lines.start]
        directions = vectors / np.hypot(*vectors.T)[:, None]
        ends = np.concatenate([lines.start, lines.end])
        pull = np.zeros_like(self.points)
        np.add.at(pull, ends, np.vstack([directions, -directions]))
        return np.asarray((np.bincount(ends, minlength=len(pull)) > 2) | (np.hypot(*pull.T) > _STRAIGHT))

    def pin(self, place: Array) -> int:
        """Fix the nearest point of the outline, which is made if need be, and return its number."""
        edges = self._edges()
        outline = edges.take(edges.right == _OUTSIDE)
        vector = self.points[outline.end] - self.points[outline.start]
        offset = place - self.points[outline.start]
        shares = np.clip((offset * vector).sum(axis=1) / (vector**2).sum(axis=1), 0, 1)
        nearest = np.hypot(*(offset - shares[:, None] * vector).T).argmin()
        if _SAME_PLACE < shares[nearest] < 1 - _SAME_PLACE:
            point = len(self.points)
            self._split(outline.take(np.array([nearest])), shares[[nearest]])
        else:
            point = outline.start[nearest] if shares[nearest] < 0.5 else outline.end[nearest]
        self._is_fixed[point] = True
        return int(point)

    def _split(self, edges: _Edges, shares: Array) -> None:
        """At these shares of the way from their starts. No two of them may have a triangle in common."""
        middle = len(self.points) + np.arange(len(shares))

        def with_middles(values: Array) -> Array:
            return np.vstack(
                [values, values[edges.start] + shares[:, None] * (values[edges.end] - values[edges.start])]
            )

        self.points = with_middles(self.points)
        self._metric = with_middles(self._metric)
        self._is_fixed = np.append(self._is_fixed, np.zeros(len(middle), bool))
        has_right = edges.right != _OUTSIDE
        right = edges.right[has_right]
        self.triangles[edges.left] = np.column_stack([edges.start, middle, edges.left_apex])
        self.triangles[right] = np.column_stack([middle, edges.start, edges.right_apex])[has_right]
        on_left = np.column_stack([middle, edges.end, edges.left_apex])
        on_right = np.column_stack([edges.end, middle, edges.right_apex])[has_right]
        self.triangles = np.vstack([self.triangles, on_left, on_right])
        self.layer = np.concatenate([self.layer, self.layer[edges.left], self.layer[right]])

    def _may_collapse(self, goes: Array, stays: Array) -> Array:
        """Whether the triangles that are left after each of these collapses would be good enough."""
        collapse, triangle = self._triangles_around(goes)
        corners = self.triangles[triangle]
        remains = (corners != stays[collapse, None]).all(axis=1)
        collapse = collapse[remains]
        corners = np.where(corners[remains] == goes[collapse, None], stays[collapse, None], corners[remains])
        least = np.minimum(_QUALITY_KEPT * self._worst_around()[goes], _FAIR_QUALITY)
        longest = self._lengths(corners, stays[collapse, None]).max(axis=1)
        is_bad = (self._qualities(corners) < least[collapse]) | (longest > _LONGEST_AFTER_COLLAPSE)
        return np.bincount(collapse[is_bad], minlength=len(goes)) == 0

    def _triangles_around(self, points: Array) -> tuple[Array, Array]:
        """Pairs of a place in ``points`` and a triangle which has that point."""
        corners = self.triangles.ravel()
        counts = np.bincount(corners, minlength=len(self.points))
        own_counts = counts[points]
        place = np.repeat(np.arange(len(points)), own_counts)
        from_last = np.cumsum(own_counts)[place] - np.arange(len(place))
        return place, np.argsort(corners, kind="stable")[np.cumsum(counts)[points[place]] - from_last] // 3

    def _apart(self, edges: _Edges, priority: Array) -> Array:
        """The rows of those edges with a priority over zero that outrank the other sides of their triangles."""
        rows = np.flatnonzero(priority > 0)
        rows = rows[np.argsort(priority[rows], kind="stable")]
        rank = 1 + np.arange(len(rows))
        left = edges.left[rows]
        right = np.where(edges.right[rows] == _OUTSIDE, left, edges.right[rows])
        highest = np.zeros(len(self.triangles), int)
        np.maximum.at(highest, left, rank)
        np.maximum.at(highest, right, rank)
        return rows[(highest[left] == rank) & (highest[right] == rank)]

    def _outranks_neighbours(self, priority: Array) -> Array:
        """Whether each point has a priority over zero, and over those of all its neighbours."""
        at_corners = priority[self.triangles]
        of_others = np.maximum(at_corners[:, [1, 2, 0]], at_corners[:, [2, 0, 1]])
        is_outranked = np.zeros(len(priority), bool)
        is_outranked[self.triangles[at_corners <= of_others]] = True
        return np.asarray((priority > 0) & ~is_outranked)

    def _worst_around(self) -> Array:
        """The lowest quality of each point's triangles."""
        worst = np.ones(len(self.points))
        np.minimum.at(worst, self.triangles.ravel(), np.repeat(self._qualities(self.triangles), 3))
        return worst

    def _lengths(self, start: Array, end: Array) -> Array:
        metric = (self._metric[start] + self._metric[end]) / 2
        return np.asarray(np.sqrt(squared_lengths(metric, self.points[end] - self.points[start])))

    def _qualities(self, triangles: Array) -> Array:
        return qualities(self._metric[triangles].mean(axis=1), self.points[triangles])


def _cross(first: Array, second: Array) -> Array:
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
