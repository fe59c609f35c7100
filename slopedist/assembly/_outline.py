"""A section's outline, and the places on it of the lines that a study draws.

A **station** is a distance along the outline: from the left end of the ground to its right end, and back along the
base.
"""

from itertools import pairwise

import numpy as np
import shapely

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.study._section import Section, base_line, lowest_base

Stretch = tuple[float, float]
"""From a station to a later one."""

# Shares of the section's height.
_NEAR = 0.02  # a line that keeps so near to the outline is meant to follow it
_AT_CORNER = 0.002
_SIMPLIFYING = 0.002  # by so much a surveyed line may be straightened

_MOST_CORNERS = 100  # of a line that a mesh follows exactly


def simplified(line: Array, height: float) -> Array:
    """A line with few enough corners for the mesh of a flow. It keeps its lowest point."""
    if len(line) <= _MOST_CORNERS:
        return line
    lowest = int(line[:, 1].argmin())
    halves = [shapely.LineString(half) for half in (line[: lowest + 1], line[lowest:]) if len(half) > 1]
    points = shapely.get_coordinates(shapely.simplify(halves, _SIMPLIFYING * height))
    return np.asarray(points[np.append(True, np.diff(points, axis=0).any(axis=1))])


class Outline:
    """In the study's coordinates."""

    def __init__(self, section: Section) -> None:
        self.height = max(y for _, y in section.ground) - lowest_base(section)
        self.slack = _AT_CORNER * self.height
        self.straightening = _SIMPLIFYING * self.height
        self.ground = simplified(np.array(section.ground), self.height)
        self.base = simplified(np.array(base_line(section)), self.height)
        self._corners = np.vstack([self.ground, self.base[::-1], self.ground[:1]])
        self._stations = np.append(0, np.cumsum(np.hypot(*np.diff(self._corners, axis=0).T)))
        self._ring = shapely.LineString(self._corners)

        corners_of_ground = len(self.ground)
        self.ground_stations = self._stations[:corners_of_ground]
        self.whole_ground: Stretch = (0.0, self._stations[corners_of_ground - 1])
        self.right_side: Stretch = (self.whole_ground[1], self._stations[corners_of_ground])
        self.left_side: Stretch = (self._stations[-2], self._stations[-1])

    def point_at(self, station: Array | float) -> Array:
        return np.stack([np.interp(station, self._stations, along) for along in self._corners.T], axis=-1)

    def line_of(self, stretch: Stretch) -> Array:
        start, end = stretch
        inner = self._stations[(self._stations > start) & (self._stations < end)]
        return self.point_at(np.concatenate([[start], inner, [end]]))

    def on_ground(self, stretches: list[Stretch]) -> list[Stretch]:
        """The parts of these that are."""
        end_of_ground = self.whole_ground[1]
        return [(start, min(end, end_of_ground)) for start, end in stretches if start < end_of_ground - self.slack]

    def stretches_of(self, line: Array) -> list[Stretch]:
        """Those that a line follows. One that does not follow the outline is refused."""
        stretches = []
        for start, end in pairwise(line):
            followed = self._followed(start, end)
            if followed is None:
                raise InputError(
                    f"leaves the outline between {start.tolist()} and {end.tolist()}; it must follow the ground, "
                    "a side or the base, with a point at each corner"
                )
            stretches += followed
        return stretches

    def lines_in_soil(self, line: Array) -> list[Array]:
        """A line's segments. Those that follow the outline are put on it, and one that leaves the soil is refused."""
        soil = shapely.make_valid(shapely.Polygon(self._corners)).buffer(_NEAR * self.height)
        lines: list[Array] = []
        for start, end in pairwise(line):
            followed = self._followed(start, end)
            if followed is not None:
                lines += map(self.line_of, followed)
            elif soil.covers(shapely.LineString([start, end])):
                lines.append(np.array([start, end]))
            else:
                raise InputError(f"leaves the soil between {start.tolist()} and {end.tolist()}")
        return lines

    def _followed(self, start: Array, end: Array) -> list[Stretch] | None:
        """The way from one point to another that keeps to the segment between them, if there is one."""
        first, last = sorted([self._station_of(start), self._station_of(end)])
        segment = shapely.LineString([start, end])
        ways = [[(first, last)], [(last, self._stations[-1]), (0.0, first)]]
        departures = []
        for way in ways:
            points = np.vstack([self.line_of(stretch) for stretch in way])
            departures.append(shapely.hausdorff_distance(segment, shapely.LineString(points)))
        if min(departures) > _NEAR * self.height:
            return None
        return [(start, end) for start, end in ways[int(np.argmin(departures))] if end > start]

    def _station_of(self, point: Array) -> float:
        to_corners = np.hypot(*(self._corners - point).T)
        if to_corners.min() <= self.slack:
            return float(self._stations[to_corners.argmin()])
        return float(self._ring.project(shapely.Point(point)))
