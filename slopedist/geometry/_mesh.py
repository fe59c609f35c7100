"""A mesh of triangles that follows a section's outline and layers, finest near its faces and loads.

Points are first spaced along the lines. Others are then picked from an even scatter over the soil, and smoothed. Their
triangulation keeps the lines as edges, so that each triangle lies in one layer.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._grading import Grading, density, section_grading
from slopedist.geometry._metric import EQUILATERAL_AREA
from slopedist.geometry._profile import ROUND_OFF, Profile
from slopedist.geometry._triangulation import anticlockwise, triangulate

_SNAPPING = 1e-6  # of the height: corners snap to a grid about so fine, on which neighbouring pieces meet exactly
_LINE_TOLERANCE = 1e-3  # of the relief: how far the mesh's lines may depart from the section's
_SPARE_LINE_POINTS = 2000  # the lines may take two points for each triangle that is asked for, and so many more
_STEPS_ALONG_SEGMENT = 200  # in which the size of the triangles is sampled

_SCATTER_PER_TRIANGLE = 24  # points from which the inner ones are picked
_ROBERTS_STEP = (0.7548776662466927, 0.5698402909980532)  # 1 / g and 1 / g**2, where g**3 = g + 1

_SPACING = 0.7  # of the size of a triangle: the least distance between inner points as they are picked
_PICKED_CLEARANCE = 0.8  # of that spacing: their least distance from a line
_SMOOTHED_CLEARANCE = 0.4  # of the size of a triangle: the same as they are smoothed
_SMOOTHING_PASSES = 5


class Mesh(NamedTuple):
    """In the lengths of a Profile."""

    points: Array  # (point, xy)
    triangles: Array  # (triangle, corner): its points, anticlockwise
    layer: Array  # (triangle)


def build_mesh(profile: Profile, count: int) -> Mesh:
    """About ``count`` triangles; more if the lines need them."""
    lines = _boundary_lines(profile)
    soil = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)))
    shapely.prepare(soil)
    scatter = _scatter(profile, soil, _SCATTER_PER_TRIANGLE * count)
    size = _triangle_size(profile, soil.area, scatter, count)

    on_lines, edges = _divide_lines(lines, size)
    if len(on_lines) > 2 * count + _SPARE_LINE_POINTS:
        raise InputError("the section's lines have too many corners for so few elements; simplify them", "elements")
    fixed = np.vstack([on_lines, _frame(profile)])
    boundaries = shapely.multilinestrings(lines)
    inner = _pick_spaced(scatter, boundaries, size)
    for _ in range(_SMOOTHING_PASSES):
        inner = _smooth(fixed, inner, soil, boundaries, size)

    points = np.vstack([fixed, inner])
    return _mesh_in_soil(profile, soil, points, triangulate(points, edges))


def on_own_side(profile: Profile, points: Array, inside: Array) -> Array:
    """Points of a mesh, with each that lies on the edge of a strip put just to the side of its point ``inside``.

    The ground may step there, and snapping may have put the mesh's corner on the wrong side of that.
    """
    x = points[:, 0]
    side = np.sign(inside[:, 0] - x)
    reach = _SNAPPING * profile.height
    edge = profile.edges[profile.strip_at(x + reach)]
    is_on_edge = (np.abs(x - edge) <= reach) & (side != 0)
    return np.column_stack([np.where(is_on_edge, edge + side * ROUND_OFF * profile.width, x), points[:, 1]])


def _boundary_lines(profile: Profile) -> Array:
    """The outline and the boundaries between layers, as lines that meet only at their ends."""
    strip, band = np.nonzero(profile.band_heights > 0)
    x = profile.edges[np.column_stack([strip, strip + 1, strip + 1, strip])]
    y = np.hstack([profile.bounds[strip, band + 1], profile.bounds[strip, band, ::-1]])
    trapezoids = shapely.make_valid(shapely.polygons(np.stack([x, y], axis=2)))
    grid_size = 2.0 ** np.floor(np.log2(_SNAPPING * profile.height))
    pieces = shapely.set_precision(trapezoids, grid_size)

    layers = profile.layers[strip, band]
    regions = [shapely.union_all(pieces[layers == layer], grid_size=grid_size) for layer in np.unique(layers)]
    polygons = [part for part in shapely.get_parts(regions) if part.area]
    lines = shapely.line_merge(shapely.union_all(shapely.boundary(polygons), grid_size=grid_size))
    return np.asarray(shapely.get_parts(shapely.simplify(lines, _LINE_TOLERANCE * profile.relief)))


def _scatter(profile: Profile, soil: shapely.Geometry, count: int) -> Array:
    """About so many points in the soil, of which any first few are evenly spread (Roberts's sequence).

    The sequence fills a square, so the section's box is divided into columns of about that shape, which take turns.
    """
    box = np.array([profile.width, profile.height])
    side = np.sqrt(profile.width * profile.height)  # of a square as large as the box
    columns = max(round(profile.width / profile.height), 1)
    number = np.arange(int(count * side**2 / soil.area))
    in_square = (0.5 + (number // columns)[:, None] * _ROBERTS_STEP) % 1
    column_start = np.outer(number % columns, [1, 0])
    points = (in_square + column_start) / [columns, 1] * box
    return np.asarray(points[shapely.contains_xy(soil, *points.T)])


def _triangle_size(profile: Profile, area: float, scatter: Array, count: int) -> Grading:
    """The section's grading, scaled to the lengths with which so many triangles fill this area."""
    grading = section_grading(profile)
    side_on_face = np.sqrt(area * density(grading, scatter).mean() / (EQUILATERAL_AREA * count))

    def size(points: Array) -> Array:
        return np.asarray(side_on_face * grading(points))

    return size


def _divide_lines(lines: Array, size: Grading) -> tuple[Array, Array]:
    """Points along the lines, and the pairs of them that must be edges."""
    runs = [
        _divide_segment(start, end, size) for line in lines for start, end in pairwise(shapely.get_coordinates(line))
    ]
    points, numbers = np.unique(np.vstack(runs), axis=0, return_inverse=True)
    run_ends = np.cumsum([len(run) for run in runs])
    edges = [np.column_stack([run[:-1], run[1:]]) for run in np.split(numbers.ravel(), run_ends[:-1])]
    return points, np.vstack(edges)


def _divide_segment(start: Array, end: Array, size: Grading) -> Array:
    """Points from the start to the end, about one triangle apart."""
    vector = end - start
    along = np.linspace(0, 1, _STEPS_ALONG_SEGMENT + 1)
    middles = start + np.outer(along[1:] - 0.5 / _STEPS_ALONG_SEGMENT, vector)
    step_length = np.hypot(*vector) / _STEPS_ALONG_SEGMENT
    sides_so_far = np.append(0, np.cumsum(step_length / size(middles)))
    sides = max(round(sides_so_far[-1]), 1)
    shares = np.interp(np.linspace(0, sides_so_far[-1], sides + 1)[1:-1], sides_so_far, along)
    return np.vstack([start, start + np.outer(shares, vector), end])


def _frame(profile: Profile) -> Array:
    """Four points far around the section, so that every edge in it has a triangle on either side."""
    far = 2 * max(profile.width, profile.height)
    return np.array([[-far, -far], [2 * far, -far], [2 * far, 2 * far], [-far, 2 * far]])


def _pick_spaced(scatter: Array, boundaries: shapely.Geometry, size: Grading) -> Array:
    """Each point in turn that keeps its spacing from the lines and from those picked before."""
    spacing = _SPACING * size(scatter)
    is_free = shapely.distance(shapely.points(scatter), boundaries) > _PICKED_CLEARANCE * spacing
    tree = KDTree(scatter)
    picked = []
    for i in np.flatnonzero(is_free):
        if is_free[i]:
            picked.append(i)
            is_free[tree.query_ball_point(scatter[i], spacing[i])] = False
    return scatter[picked]


def _smooth(fixed: Array, inner: Array, soil: shapely.Geometry, boundaries: shapely.Geometry, size: Grading) -> Array:
    """Laplacian smoothing: each inner point moves to the mean of its neighbours, unless that is near a line."""
    points = np.vstack([fixed, inner])
    start, neighbours = Delaunay(points).vertex_neighbor_vertices
    means = np.add.reduceat(points[neighbours], start[:-1]) / np.diff(start)[:, None]
    moved = means[len(fixed) :]
    is_in_soil = shapely.contains_xy(soil, *moved.T)
    is_clear = shapely.distance(shapely.points(moved), boundaries) > _SMOOTHED_CLEARANCE * size(moved)
    return np.where((is_in_soil & is_clear)[:, None], moved, inner)


def _mesh_in_soil(profile: Profile, soil: shapely.Geometry, points: Array, triangles: Array) -> Mesh:
    """The mesh of those triangles that lie in the soil, and of their points."""
    is_in_soil = shapely.contains_xy(soil, *points[triangles].mean(axis=1).T)
    kept = anticlockwise(points, triangles[is_in_soil])
    x, y = points[kept].mean(axis=1).T
    # The lines were simplified, so a centroid may lie just over the true ground.
    layer = profile.layer_at(x, np.minimum(y, profile.ground_level(x)))
    used, renumbered = np.unique(kept, return_inverse=True)
    return Mesh(points[used], renumbered.reshape(-1, 3), layer)
