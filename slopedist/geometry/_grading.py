"""How the size of a mesh's triangles varies over a section.

A grading gives the side of a triangle at any points, relative to that on a face of the slope. The number of triangles
in a unit of area goes with its inverse square, which is called the density here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from slopedist._seams import Array
from slopedist.geometry._profile import ON_BASE, Profile

Grading = Callable[[Array], Array]
"""From points ``(point, xy)`` to the size of a triangle at each."""

_OUTLINE_TOLERANCE = 0.02  # of the relief: smaller features of the ground get no finer triangles
_FACE_ANGLE = 0.15  # ground is a face if it is inclined by over this share of the steepest angle
_TOE_TURN = 0.1  # radians by which the ground turns upwards at a toe

_FINEST = 0.4  # the grading at a toe or the edge of a load
_COARSEST = 4  # and far from any face
_GROWTH_FROM_FACE = 1.4  # over a distance as large as the relief
_GROWTH_FROM_TOE = 2

_FOCUS_WEIGHT = 1.5  # the density that a focus adds, over the density without it
_SMOOTHED_OVER = 16  # neighbours among the points of a focus
_INTERPOLATED_FROM = 3  # of those points


class Focus(NamedTuple):
    """Where a mesh should be finer than elsewhere."""

    points: Array  # (point, xy)
    intensity: Array  # (point): such as the strain in a mechanism


def section_grading(profile: Profile) -> Grading:
    """The relative size of a triangle: 1 on a face, less at a toe or the edge of a load, and up to 4 far away."""
    faces, toes = _faces_and_toes(profile)

    def distance(points: Array, features: shapely.Geometry) -> Array:
        # Level ground has no face, and the distance to nothing is NaN.
        return np.nan_to_num(shapely.distance(points, features) / profile.relief, nan=np.inf)

    def grading(points: Array) -> Array:
        geometries = shapely.points(points)
        by_faces = np.clip(_FINEST + _GROWTH_FROM_FACE * distance(geometries, faces), 1, _COARSEST)
        by_toes = _FINEST + _GROWTH_FROM_TOE * distance(geometries, toes)
        return np.asarray(np.minimum(by_faces, by_toes))

    return grading


def focused_grading(grading: Grading, focus: Focus, sample: Array) -> Grading:
    """A grading whose density also follows the intensity of a focus. ``sample`` is spread evenly over the soil."""
    tree = KDTree(focus.points)

    def mean_nearby(values: Array, points: Array, count: int) -> Array:
        _, nearest = tree.query(points, count)
        return np.asarray(values[nearest].mean(axis=1))

    smoothed = mean_nearby(focus.intensity, focus.points, _SMOOTHED_OVER)
    mean_intensity = mean_nearby(smoothed, sample, _INTERPOLATED_FROM).mean()
    weight = _FOCUS_WEIGHT * density(grading, sample).mean() / mean_intensity

    def focused(points: Array) -> Array:
        intensity = mean_nearby(smoothed, points, _INTERPOLATED_FROM)
        return np.asarray((density(grading, points) + weight * intensity) ** -0.5)

    return focused


def density(grading: Grading, points: Array) -> Array:
    return np.asarray(grading(points) ** -2.0)


def _faces_and_toes(profile: Profile) -> tuple[shapely.Geometry, shapely.Geometry]:
    """The steep segments of the ground, and its toes. The edges of loads count as toes."""
    ground = shapely.get_coordinates(shapely.LineString(profile.ground).simplify(_OUTLINE_TOLERANCE * profile.relief))
    run, rise = np.diff(ground, axis=0).T
    angle = np.arctan2(rise, run)
    is_steep = np.abs(angle) > _FACE_ANGLE * np.abs(angle).max()
    segments = np.stack([ground[:-1], ground[1:]], axis=1)

    toes = ground[1:-1][np.diff(angle) > _TOE_TURN]
    ends = ground[[0, -1]]
    toes_on_base = ends[ends[:, 1] - profile.base_level(ends[:, 0]) < ON_BASE * profile.height]
    load_edges = profile.top_left_corners(profile.load_changes)
    return shapely.multilinestrings(segments[is_steep]), shapely.multipoints(
        np.vstack([toes, toes_on_base, load_edges])
    )
