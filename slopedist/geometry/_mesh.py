"""A mesh of triangles that follows a section's outline and layers, finest near its faces and loads."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import Profile


class Mesh(NamedTuple):
    points: Array
    triangles: Array  # (triangle, corner), anticlockwise
    layer: Array


def build_mesh(profile: Profile, count: int, focus: tuple[Array, Array] | None = None) -> Mesh:
    """About ``count`` triangles; more if the lines need them. ``focus`` gives points and an intensity at each,
    such as the strain in a mechanism, which draws half of the triangles to it."""
    lines = _linework(profile)
    body = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)))
    shapely.prepare(body)
    grading, sample = _grading(profile), _scatter(profile, body, 24 * count)
    if focus:
        grading = _focused(grading, *focus, sample[: 4 * count])
    density = grading(sample) ** -2.0
    unit = np.sqrt(body.area * density.mean() / (0.433 * count))  # the side of a triangle where the grading is 1

    def size(points: Array) -> Array:
        return np.asarray(unit * grading(points))

    fixed, edges = _divide(lines, size)
    if len(fixed) > 2 * count + 2000:
        raise InputError("the section's lines have too many corners for so few elements; simplify them", "elements")
    walls, far = shapely.multilinestrings(lines), 2 * max(profile.width, profile.height)
    chosen = _thinned(sample, 0.7 * size(sample), shapely.distance(shapely.points(sample), walls))
    fixed = np.vstack([fixed, [[-far, -far], [2 * far, -far], [2 * far, 2 * far], [-far, 2 * far]]])
    for _ in range(5):  # each free point moves to the mean of its neighbours, unless that nears a line
        points = np.vstack([fixed, chosen])
        start, neighbours = Delaunay(points).vertex_neighbor_vertices
        moved = (np.add.reduceat(points[neighbours], start[:-1]) / np.diff(start)[:, None])[len(fixed) :]
        clear = shapely.contains_xy(body, *moved.T) & (
            shapely.distance(shapely.points(moved), walls) > 0.4 * size(moved)
        )
        chosen = np.where(clear[:, None], moved, chosen)
    points = np.vstack([fixed, chosen])
    triangles = Delaunay(points).simplices
    triangles = _with_edges(points, triangles, edges)
    triangles = triangles[shapely.contains_xy(body, *points[triangles].mean(axis=1).T)]
    triangles = np.where(_areas(points, triangles)[:, None] < 0, triangles[:, ::-1], triangles)
    x, y = points[triangles].mean(axis=1).T
    used, triangles = np.unique(triangles, return_inverse=True)
    return Mesh(points[used], triangles.reshape(-1, 3), profile.layer_at(x, np.minimum(y, profile.heights(x)[1][:, 0])))


def _areas(points: Array, triangles: Array) -> Array:
    a, b = (points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2))
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2


def _linework(profile: Profile) -> Array:
    """The outline and the boundaries between layers, as lines that meet only at their ends."""
    strip, band = np.nonzero((profile.bounds[:, :-1] - profile.bounds[:, 1:]).max(axis=2) > 0)
    x = profile.edges[np.column_stack([strip, strip + 1, strip + 1, strip])]
    y = np.hstack([profile.bounds[strip, band + 1], profile.bounds[strip, band, ::-1]])
    grid = 2.0 ** np.floor(np.log2(1e-6 * profile.height))
    pieces = shapely.set_precision(shapely.make_valid(shapely.polygons(np.stack([x, y], axis=2))), grid)
    layers = profile.layers[strip, band]
    regions = [shapely.union_all(pieces[layers == layer], grid_size=grid) for layer in np.unique(layers)]
    faces = [part for part in shapely.get_parts(regions) if part.area]
    lines = shapely.line_merge(shapely.union_all(shapely.boundary(faces), grid_size=grid))
    return np.asarray(shapely.get_parts(shapely.simplify(lines, 1e-3 * profile.relief)))


def _grading(profile: Profile) -> Callable[[Array], Array]:
    """The relative size of a triangle: 1 on a face, less at a toe or the edge of a load, and up to 4 far away."""
    ground = shapely.get_coordinates(shapely.LineString(profile.ground).simplify(0.02 * profile.relief))
    run = np.diff(ground, axis=0)
    angle = np.arctan2(run[:, 1], run[:, 0])
    steep = np.abs(angle) > 0.15 * np.abs(angle).max()
    ends = ground[[0, -1]][ground[[0, -1], 1] < 1e-6 * profile.height]
    loads = np.flatnonzero(np.diff(profile.pressure)) + 1
    spots = np.vstack(
        [ground[1:-1][np.diff(angle) > 0.1], ends, np.column_stack([profile.edges[loads], profile.bounds[loads, 0, 0]])]
    )
    faces, toes = (
        shapely.multilinestrings(np.stack([ground[:-1], ground[1:]], axis=1)[steep]),
        shapely.multipoints(spots),
    )

    def grading(points: Array) -> Array:
        at = shapely.points(points)
        # Level ground has no face, and the distance to nothing is NaN.
        away, near = (np.nan_to_num(shapely.distance(at, to) / profile.relief, nan=np.inf) for to in (faces, toes))
        return np.asarray(np.minimum(np.clip(0.4 + 1.4 * away, 1, 4), 0.4 + 2 * near))

    return grading


def _focused(
    grading: Callable[[Array], Array], points: Array, intensity: Array, sample: Array
) -> Callable[[Array], Array]:
    tree = KDTree(points)
    smooth = intensity[tree.query(points, 16)[1]].mean(axis=1)

    def drawn(at: Array) -> Array:
        return np.asarray(smooth[tree.query(at, 3)[1]].mean(axis=1))

    share = 1.5 * (grading(sample) ** -2.0).mean() / drawn(sample).mean()
    return lambda at: (grading(at) ** -2.0 + share * drawn(at)) ** -0.5


def _scatter(profile: Profile, body: shapely.Geometry, count: int) -> Array:
    """Points in the soil, of which any first few are evenly spread (Roberts's sequence)."""
    side, box = np.sqrt(profile.width * profile.height), np.array([profile.width, profile.height])
    columns = max(round(profile.width / profile.height), 1)
    number = np.arange(int(count * side**2 / body.area))
    unit = (0.5 + (number // columns)[:, None] * [0.7548776662466927, 0.5698402909980532]) % 1
    points = (unit + np.outer(number % columns, [1, 0])) / [columns, 1] * box
    return np.asarray(points[shapely.contains_xy(body, *points.T)])


def _thinned(sample: Array, spacing: Array, clearance: Array) -> Array:
    """Each point in turn that keeps its spacing from the lines and from those taken before."""
    tree, free, taken = KDTree(sample), clearance > 0.8 * spacing, []
    for i in np.flatnonzero(free):
        if free[i]:
            taken.append(i)
            free[tree.query_ball_point(sample[i], spacing[i])] = False
    return sample[taken]


def _divide(lines: Array, size: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Points along the lines, and the pairs of them that must be edges."""
    runs, along = [], np.linspace(0, 1, 201)
    for line in lines:
        for a, b in pairwise(shapely.get_coordinates(line)):
            steps = np.append(0, np.cumsum(np.hypot(*(b - a)) / 200 / size(a + np.outer(along[1:] - 1 / 400, b - a))))
            share = np.interp(np.linspace(0, steps[-1], max(round(steps[-1]), 1) + 1)[1:-1], steps, along)
            runs.append(np.vstack([a, a + np.outer(share, b - a), b]))
    points, number = np.unique(np.vstack(runs), axis=0, return_inverse=True)
    parts = np.split(number.ravel(), np.cumsum([len(run) for run in runs])[:-1])
    return points, np.vstack([np.column_stack([part[:-1], part[1:]]) for part in parts])


def _with_edges(points: Array, triangles: Array, edges: Array) -> Array:
    """Flip diagonals until the triangulation has all these edges (Sloan, 1993)."""
    triangles = np.where(_areas(points, triangles)[:, None] < 0, triangles[:, ::-1], triangles).tolist()
    apex = {(t[k - 2], t[k - 1]): t[k] for t in triangles for k in range(3)}  # to the left of each edge

    def turn(a: int, b: int, c: int) -> float:
        (x, y), (u, v) = points[b] - points[a], points[c] - points[a]
        return float(x * v - y * u) if abs(x * v - y * u) > 1e-11 * (x * x + y * y + u * u + v * v) else 0.0

    def crosses(a: int, b: int, c: int, d: int) -> bool:
        return turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0

    for a, b in edges.tolist():
        if (a, b) in apex:
            continue
        pairs = np.array([pair for pair in apex if pair[0] < pair[1]])
        low, high = points[pairs].min(axis=1), points[pairs].max(axis=1)
        close = ((low <= points[[a, b]].max(axis=0)) & (high >= points[[a, b]].min(axis=0))).all(axis=1)
        crossing = deque((c, d) for c, d in pairs[close].tolist() if crosses(a, b, c, d))
        for _ in range(100 + len(crossing) ** 3):
            if not crossing:
                break
            c, d = crossing.popleft()
            left, right = apex[c, d], apex[d, c]
            if not crosses(c, d, left, right):
                crossing.append((c, d))
                continue
            del apex[c, d], apex[d, c]
            apex |= {(t[k - 2], t[k - 1]): t[k] for t in ((c, right, left), (d, left, right)) for k in range(3)}
            crossing += [(left, right)] * crosses(a, b, left, right)
        if (a, b) not in apex:
            raise InputError("the section could not be meshed: two of its lines all but touch", "method")
    return np.array([(a, b, c) for (a, b), c in apex.items() if a < min(b, c)])
