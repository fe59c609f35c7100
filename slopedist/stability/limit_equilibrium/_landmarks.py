"""The faces and corners of a section that slips relate to, at every scale from the whole slope to the least slip.

The ground is outlined ever more closely (by Douglas and Peucker's simplification), and each outline adds its own.
Places are stations: distances along the ground.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._profile import ROUND_OFF, Profile

_COARSEST_OUTLINE = 0.16  # share of the relief by which the coarsest outline departs from the ground
_FINEST_OUTLINE = 0.01  # and by which the finest does at most
_REFINEMENT = 4  # each outline follows the ground this many times more closely than the last
_LEAST_SLIP = 10  # times the finest slip that can be told from round-off: the least, where min_depth is smaller
_STEEPEST_BENCH = 0.02  # the sine of the steepest ground that counts as level


class Face(NamedTuple):
    start: float  # station
    end: float  # station
    height: float  # between its two ends
    top: float  # the height of its highest point over the base


@dataclass(frozen=True)
class Landmarks:
    length: float  # of the ground
    least_width: float  # of a slip
    corners: Array  # in order, the stations of toes, crests, outcrops, shores and the edges of surcharges
    faces: Array  # (face): a structured array, with the fields of Face

    @classmethod
    def of(cls, profile: Profile, min_depth: float) -> "Landmarks":
        least_width = max(min_depth, _LEAST_SLIP * profile.finest)
        ground = shapely.LineString(profile.ground)
        corners = [_stations(ground, _changes_along_ground(profile))]
        faces = _faces_at_loads(profile, ground)
        for outline in _outlines(ground, profile.relief, least_width):
            stations = _stations(ground, outline)
            corners.append(stations)
            faces |= _faces_of_outline(stations, levels=outline[:, 1])

        table = np.array(sorted(faces), [(name, float) for name in Face._fields])
        is_high_enough = table["height"] >= min(least_width / 2, table["height"].max())
        return cls(ground.length, least_width, np.unique(np.concatenate(corners)), table[is_high_enough])

    def nearest_corner(self, stations: Array) -> Array:
        return nearest_among(self.corners, stations)


def nearest_among(ascending: Array, values: Array) -> Array:
    """For each value, the nearest of some numbers that are in ascending order."""
    halfway = (ascending[1:] + ascending[:-1]) / 2
    return ascending[np.searchsorted(halfway, values)]


def _stations(ground: shapely.LineString, points: Array) -> Array:
    return np.asarray(shapely.line_locate_point(ground, shapely.points(points)))


def _outlines(ground: shapely.LineString, relief: float, least_width: float) -> Iterator[Array]:
    """Ever closer outlines ``(corner, xy)`` of the ground, down to one that shows what the least slip could follow."""
    finest_tolerance = min(least_width / _REFINEMENT, _FINEST_OUTLINE * relief)
    tolerance = _COARSEST_OUTLINE * relief
    while True:
        yield shapely.get_coordinates(ground.simplify(tolerance))
        if tolerance < finest_tolerance:
            return
        tolerance /= _REFINEMENT


def _faces_of_outline(stations: Array, levels: Array) -> set[Face]:
    """Each sloping segment of an outline, each run of them, and each run with its benches."""
    rise = np.diff(levels)
    direction = np.where(np.abs(rise) > _STEEPEST_BENCH * np.diff(stations), np.sign(rise), 0)
    # Where all the ground is about level, any rise makes a face.
    sloping = np.flatnonzero(direction if direction.any() else rise)
    if not len(sloping):
        return set()

    reverses = np.diff(direction[sloping]) != 0
    meets_bench = np.diff(sloping) > 1
    spans = {(segment, segment + 1) for segment in sloping}  # the first and the last corner of each face
    for ends_run in (reverses, reverses | meets_bench):
        for run in np.split(sloping, np.flatnonzero(ends_run) + 1):
            spans.add((run[0], run[-1] + 1))
    return {
        Face(
            start=stations[first],
            end=stations[last],
            height=abs(levels[last] - levels[first]),
            top=levels[first : last + 1].max(),
        )
        for first, last in spans
    }


def _faces_at_loads(profile: Profile, ground: shapely.LineString) -> set[Face]:
    """The edge of a load acts as a face with no width, a third as high as the slope.

    So does the left end of a load that covers all the ground.
    """
    strips = profile.load_changes
    if not len(strips) and profile.loads.any():
        strips = np.array([0])
    points = profile.top_left_corners(strips)
    return {
        Face(start=station, end=station, height=profile.relief / 3, top=level)
        for station, level in zip(_stations(ground, points), points[:, 1], strict=True)
    }


def _changes_along_ground(profile: Profile) -> Array:
    """The points ``(point, xy)`` where the soil at the ground, the load on it or the water over it changes."""
    is_submerged = profile.water.mean(axis=1) >= profile.bounds[:, 0].mean(axis=1) - ROUND_OFF * profile.height
    soil_changes = np.diff(profile.layers[:, 0]) != 0
    water_changes = is_submerged[1:] != is_submerged[:-1]
    strips = np.union1d(profile.load_changes, np.flatnonzero(soil_changes | water_changes) + 1)
    return np.vstack([profile.top_left_corners(strips), *_outcrops_in_vertical_faces(profile)])


def _outcrops_in_vertical_faces(profile: Profile) -> Iterator[Array]:
    """For each vertical face, the points ``(point, xy)`` where boundaries between layers come out in it."""
    for (x, level), (next_x, next_level) in pairwise(profile.ground):
        if x == next_x:
            side_of_soil = "left" if level > next_level else "right"
            boundaries = profile.heights(np.array([x]), side_of_soil).levels[0]
            exposed = boundaries[boundaries > min(level, next_level)]
            yield np.column_stack([np.full(len(exposed), x), exposed])
