"""The features of a section that slips relate to, at every scale from the whole slope to the least slip."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._profile import Profile

_COARSEST = 0.16  # share of the relief by which the coarsest outline departs from the ground
_FINER = 4  # each outline follows the ground this many times more closely than the last
_LEVEL = 0.02  # the sine of the steepest ground that counts as a bench


@dataclass(frozen=True)
class Landmarks:
    """Places are stations: distances along the ground."""

    length: float
    smallest: float  # the width of the least slip
    corners: Array  # toes, crests, outcrops, shores and the edges of surcharges
    faces: Array  # (face, 4): from, to, height of the face, height of its top over the base

    @classmethod
    def of(cls, profile: Profile, min_depth: float) -> "Landmarks":
        smallest = max(min_depth, 10 * profile.finest)
        ground = shapely.LineString(profile.ground)
        corners = [_changes(profile, ground)]
        faces = _loads(profile, ground)
        tolerance = _COARSEST * profile.relief
        while True:
            outline = shapely.get_coordinates(ground.simplify(tolerance))
            corners.append(_stations(ground, *outline.T))
            faces |= _faces(corners[-1], outline[:, 1])
            if tolerance < min(smallest / _FINER, 0.01 * profile.relief):
                break
            tolerance /= _FINER
        table = np.array(sorted(faces))
        high_enough = table[:, 2] >= min(smallest / 2, table[:, 2].max())
        return cls(ground.length, smallest, np.unique(np.concatenate(corners)), table[high_enough])

    def nearest_corner(self, stations: Array) -> Array:
        return self.corners[np.searchsorted((self.corners[1:] + self.corners[:-1]) / 2, stations)]


def _stations(ground: shapely.LineString, x: Array, y: Array) -> Array:
    return np.asarray(shapely.line_locate_point(ground, shapely.points(x, y)))


def _faces(stations: Array, levels: Array) -> set[tuple[float, ...]]:
    """Each sloping segment of an outline, each run of them, and each run with its benches."""
    rise = np.diff(levels)
    trend = np.where(np.abs(rise) > _LEVEL * np.diff(stations), np.sign(rise), 0)
    sloping = np.flatnonzero(trend if trend.any() else rise)
    if not len(sloping):
        return set()
    spans = {(i, i + 1) for i in sloping}
    turns = np.diff(trend[sloping]) != 0
    for ends in (turns, turns | (np.diff(sloping) > 1)):
        spans |= {(run[0], run[-1] + 1) for run in np.split(sloping, np.flatnonzero(ends) + 1)}
    return {(stations[a], stations[b], abs(levels[b] - levels[a]), levels[a : b + 1].max()) for a, b in spans}


def _loads(profile: Profile, ground: shapely.LineString) -> set[tuple[float, ...]]:
    """The edge of a load acts as a face with no width. So does a load that covers all the ground, at its ends."""
    strips = np.flatnonzero(np.diff(profile.pressure)) + 1
    if not len(strips) and profile.pressure.any():
        strips = np.array([0])
    levels = profile.bounds[strips, 0, 0]
    stations = _stations(ground, profile.edges[strips], levels)
    return {(station, station, profile.relief / 3, level) for station, level in zip(stations, levels, strict=True)}


def _changes(profile: Profile, ground: shapely.LineString) -> Array:
    """Where the soil at the ground, the load on it or the water over it changes."""
    wet = profile.water.mean(axis=1) >= profile.bounds[:, 0].mean(axis=1) - 1e-9 * profile.height
    changed = (np.diff(profile.pressure) != 0) | (np.diff(profile.layers[:, 0]) != 0) | (wet[1:] != wet[:-1])
    strips = np.flatnonzero(changed) + 1
    points = [np.column_stack([profile.edges[strips], profile.bounds[strips, 0, 0]])]
    for (x, start), (next_x, end) in pairwise(profile.ground):
        if x == next_x:  # layers also come out in a vertical face
            levels = profile.heights(np.array([x]), "left" if start > end else "right")[1][0]
            levels = levels[levels > min(start, end)]
            points.append(np.column_stack([np.full(len(levels), x), levels]))
    return _stations(ground, *np.vstack(points).T)
