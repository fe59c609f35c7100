"""A Delaunay triangulation that is made to have given edges, by flipping diagonals (Sloan, 1993).

Points are named by their numbers. While edges are flipped, a triangulation is held as its apexes: for each edge
(a, b), the third corner of the triangle to the left of it.
"""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import Delaunay

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._metric import signed_areas

_COLLINEAR = 1e-11  # three points are in line if their cross product is under this share of their squared distances
_SPARE_FLIPS = 100  # an edge that n others cross is given up after n**3 tries at flipping them, and so many more

_Edge = tuple[int, int]
_Apexes = dict[_Edge, int]


def triangulate(points: Array, edges: Array) -> Array:
    """Triangles ``(triangle, corner)`` over these points, among whose sides are all the edges ``(edge, end)``."""
    apexes = _apexes_of(anticlockwise(points, Delaunay(points).simplices).tolist())
    for a, b in edges.tolist():
        if (a, b) not in apexes:
            _insert_edge(points, apexes, (a, b))
    # A triangle is listed at each of its sides, and is taken at the one that starts from its lowest point.
    return np.array([(a, b, c) for (a, b), c in apexes.items() if a < min(b, c)])


def anticlockwise(points: Array, triangles: Array) -> Array:
    """The same triangles, each with its corners in anticlockwise order."""
    return np.where(signed_areas(points[triangles])[:, None] < 0, triangles[:, ::-1], triangles)


def _apexes_of(triangles: Iterable[Sequence[int]]) -> _Apexes:
    apexes = {}
    for a, b, c in triangles:
        apexes[b, c] = a
        apexes[c, a] = b
        apexes[a, b] = c
    return apexes


def _insert_edge(points: Array, apexes: _Apexes, edge: _Edge) -> None:
    """Flip the edges that cross this one, until none does."""
    crossing = deque(_edges_across(points, apexes, edge))
    for _ in range(_SPARE_FLIPS + len(crossing) ** 3):
        if not crossing:
            break
        c, d = crossing.popleft()
        left = apexes[c, d]
        right = apexes[d, c]
        is_convex = _cross(points, (c, d), (left, right))
        if not is_convex:  # it can be flipped only after its neighbours
            crossing.append((c, d))
            continue
        del apexes[c, d]
        del apexes[d, c]
        apexes.update(_apexes_of([(c, right, left), (d, left, right)]))
        if _cross(points, edge, (left, right)):
            crossing.append((left, right))
    if edge not in apexes:
        raise InputError("the section could not be meshed: two of its lines all but touch", "method")


def _edges_across(points: Array, apexes: _Apexes, edge: _Edge) -> list[_Edge]:
    """The edges of the triangulation that cross this one. Only those whose boxes overlap its box are tested."""
    others = np.array([(c, d) for c, d in apexes if c < d])
    ends = points[list(edge)]
    overlaps = (points[others].min(axis=1) <= ends.max(axis=0)) & (points[others].max(axis=1) >= ends.min(axis=0))
    return [(c, d) for c, d in others[overlaps.all(axis=1)].tolist() if _cross(points, edge, (c, d))]


def _cross(points: Array, edge: _Edge, other: _Edge) -> bool:
    """Whether two edges cross. To touch is not enough."""
    return _separates(points, edge, other) and _separates(points, other, edge)


def _separates(points: Array, edge: _Edge, other: _Edge) -> bool:
    """Whether the ends of the other edge lie on opposite sides of the line through this one."""
    return _turn(points, edge, other[0]) * _turn(points, edge, other[1]) < 0


def _turn(points: Array, edge: _Edge, point: int) -> float:
    """Positive if the point lies to the left of the edge, negative to its right, and zero in line with it."""
    start, end = edge
    edge_x, edge_y = points[end] - points[start]
    point_x, point_y = points[point] - points[start]
    cross_product = edge_x * point_y - edge_y * point_x
    squares = edge_x * edge_x + edge_y * edge_y + point_x * point_x + point_y * point_y
    return float(cross_product) if abs(cross_product) > _COLLINEAR * squares else 0.0
