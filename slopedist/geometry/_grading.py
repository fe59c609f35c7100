"""How the size of a mesh's triangles varies over a section, before any mechanism is known.

A grading gives the side of a triangle at any points, relative to that on a face of the slope. The number of triangles
in a unit of area goes with its inverse square, which is called the density here.
"""

from collections.abc import Callable

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._metric import LOG_DENSITY
from slopedist.geometry._profile import ON_BASE, Profile

Grading = Callable[[Array], Array]
"""From points ``(point, xy)`` to the size of a triangle at each."""

_OUTLINE_TOLERANCE = 0.02  # of the relief: smaller features of the ground get no finer triangles
_FACE_ANGLE = 0.15  # ground is a face if it is inclined by over this share of the steepest angle
_TOE_TURN = 0.1  # radians by which the ground turns upwards at a toe
_SINGULAR_TURN = 0.2  # and at one that needs a fan of triangles
_MOST_SINGULAR_TOES = 20

_FINEST = 0.4  # the grading at a toe or the edge of a load
_COARSEST = 4  # and far from any face
_GROWTH_FROM_FACE = 1.4  # over a distance as large as the relief
_GROWTH_FROM_TOE = 2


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


def section_metric(profile: Profile, points: Array) -> Array:
    """That grading, as a metric at these points."""
    metric = np.zeros((len(points), 3))
    metric[:, LOG_DENSITY] = np.log(density(section_grading(profile), points))
    return metric


def singular_points(profile: Profile) -> Array:
    """Where the stress differs with the direction from which one comes: the sharpest toes, and the edges of loads."""
    run, rise = np.diff(profile.ground, axis=0).T
    turn = np.diff(np.arctan2(rise, run))
    sharpest = np.argsort(-turn, kind="stable")[:_MOST_SINGULAR_TOES]
    toes = profile.ground[1:-1][sharpest[turn[sharpest] > _SINGULAR_TURN]]
    return np.vstack([toes, profile.top_left_corners(profile.load_changes)])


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
