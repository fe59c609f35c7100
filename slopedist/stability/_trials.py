"""Where to try circles: all over a section, and around good ones. Trials are as in geometry._arcs."""

from dataclasses import dataclass

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._profile import Profile


@dataclass(frozen=True)
class Landmarks:
    """Stations along the ground that critical circles relate to."""

    length: float
    corners: Array  # toes, crests, outcrops and the edges of surcharges
    faces: Array  # (face, 4): from, to, height of the face, height of its top over the base
    shares: Array  # of the trials, for each face

    @classmethod
    def of(cls, profile: Profile) -> "Landmarks":
        line = shapely.LineString(profile.ground)
        outline = shapely.get_coordinates(line.simplify(0.01 * profile.relief))
        stations = shapely.line_locate_point(line, shapely.points(outline))
        rise = np.diff(outline[:, 1])
        trend = np.where(np.abs(rise) > 0.02 * np.diff(stations), np.sign(rise), 0)
        # A face is each sloping segment, each run of them, and each run with its benches.
        sloping = np.flatnonzero(trend if trend.any() else rise)
        spans = {(i, i + 1) for i in sloping}
        turns = np.diff(trend[sloping]) != 0
        for ends in (turns, turns | (np.diff(sloping) > 1)):
            spans |= {(run[0], run[-1] + 1) for run in np.split(sloping, np.flatnonzero(ends) + 1)}
        faces = [
            (stations[a], stations[b], abs(outline[b, 1] - outline[a, 1]), outline[a : b + 1, 1].max())
            for a, b in sorted(spans)
        ]

        def edges(values: Array) -> tuple[Array, Array]:
            strips = np.flatnonzero(np.diff(values)) + 1
            points = np.column_stack([profile.edges[strips], profile.bounds[strips, 0, 0]])
            return shapely.line_locate_point(line, shapely.points(points)), points[:, 1]

        loaded, levels = edges(profile.pressure)
        faces += [(s, s, profile.relief / 3, y) for s, y in zip(loaded, levels, strict=True)]
        corners = np.unique(np.concatenate([stations, loaded, edges(profile.layers[:, 0])[0]]))
        table = np.array(faces)
        return cls(line.length, corners, table, table[:, 2] / table[:, 2].sum())

    def nearest_corner(self, stations: Array) -> Array:
        return self.corners[np.searchsorted((self.corners[1:] + self.corners[:-1]) / 2, stations)]


def scattered(marks: Landmarks, count: int, rng: np.random.Generator) -> Array:
    """Trials around every face and at every scale, from slips within a face to the whole section."""
    start, end, height, top = marks.faces[rng.choice(len(marks.faces), count, p=marks.shares)].T[:, :, None]
    scale = rng.random((count, 1))
    reach = np.where(scale < 0.55, 1.2 * height, np.where(scale < 0.92, 2.5 * top, marks.length))
    room = np.hstack([start, marks.length - end])
    outside = np.minimum(reach, room) * rng.random((count, 2)) ** 1.3
    inside = rng.random((count, 2)) < 0.3
    offset = np.where(inside, -(end - start) * rng.random((count, 2)), outside)
    ends = np.hstack([start, end]) + offset * [-1, 1]
    ends = np.where(rng.random((count, 2)) < 0.15, marks.nearest_corner(ends), ends)
    depth = np.clip(rng.uniform(-0.04, 1.12, count), 0, 1)
    return np.column_stack([np.sort(ends), depth, rng.random(count) < 0.3])


def nearby(marks: Landmarks, trials: Array, step: Array | float, rng: np.random.Generator) -> Array:
    """One trial near each given one. ``step`` is a share of the arc's span and of its range of depth."""
    count = len(trials)
    move = rng.standard_normal((count, 3)) * np.reshape(step, (-1, 1))
    stays = rng.random((count, 3)) < 0.3  # so that an end can keep to its corner
    move[stays & ~stays.all(axis=1, keepdims=True)] = 0
    span = trials[:, 1:2] - trials[:, :1]
    ends = trials[:, :2] + move[:, :2] * span
    corner = marks.nearest_corner(ends)
    attracted = (np.abs(corner - ends) < np.abs(move[:, :2]) * span) & (rng.random((count, 2)) < 0.5)
    ends = np.clip(np.where(attracted, corner, ends), 0, marks.length)
    depth = np.clip(trials[:, 2] + 2 * move[:, 2], 0, 1)
    return np.column_stack([np.sort(ends), depth, (trials[:, 3] > 0) ^ (rng.random(count) < 0.2)])
