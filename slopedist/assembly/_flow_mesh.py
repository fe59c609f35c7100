"""From a section to the mesh of its flow, and to what each node of that is open to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.assembly._open_water import OpenWater, face_stretches, open_waters
from slopedist.assembly._outline import Outline, Stretch, simplified
from slopedist.assembly._profile import layer_regions, without_films
from slopedist.geometry._column_mesh import ColumnMesh, Features, Wall, build_column_mesh, nodes_along
from slopedist.geometry._films import close_films
from slopedist.geometry._profile_building import build_profile
from slopedist.seepage._network import NO_LEVEL, Openings
from slopedist.study._flow_rules import has_storm
from slopedist.study._lines import level_at
from slopedist.study._section import Section
from slopedist.study._seepage import Seepage, as_lines


class MeshOpenings(NamedTuple):
    openings: Openings
    is_ground: Array  # (node)


class FlowGeometry:
    """A section's soil and boundaries, in the lengths of its profile. Surveyed lines are straightened a little."""

    def __init__(self, section: Section, units: str) -> None:
        self._section = section
        self._seepage = section.seepage or Seepage()
        self.outline = outline = Outline(section)
        self.waters = open_waters(section, outline)

        drawn = layer_regions(section)
        regions = [
            (points if is_polygon else simplified(points, outline.height), is_polygon) for points, is_polygon in drawn
        ]
        self.profile, _ = without_films(build_profile(outline.ground, outline.base, regions), units)
        is_straightened = any(len(own) < len(given) for (own, _), (given, _) in zip(regions, drawn, strict=True))
        if is_straightened or len(outline.ground) < len(section.ground):
            self.profile, _ = close_films(self.profile, 2 * outline.straightening)
        self.origin = np.array(self.profile.origin)

        self._faces = self._lines_of(face_stretches(section, outline))
        with located("model.seepage.drains"):
            drains = [own for line in as_lines(self._seepage.drains) for own in outline.lines_in_soil(np.array(line))]
        self._drains = [line - self.origin for line in drains]

    def mesh(self, nodes: int, exit_point: Array | None = None) -> ColumnMesh:
        """It is finest where the flow crowds, and at any point ``(xy)`` where the free surface comes out."""
        held = [
            _with_water_edge(line, water.level.initial - self.origin[1])
            for water in self.waters
            for line in self._held_lines(water)
        ]
        walls = self._walls()
        foci = [np.array(wall) for wall in walls]
        foci += [end for line in self._drains for end in line[[0, -1]]]
        foci += [end for water in self.waters for end in self._submerged_ends(water)]
        foci += [] if exit_point is None else [exit_point]
        features = Features([*held, *self._faces, *self._drains], walls, foci, follows_ground=has_storm(self._section))
        return build_column_mesh(self.profile, features, nodes)

    def openings(self, mesh: ColumnMesh) -> MeshOpenings:
        is_ground = _along_any(mesh, [self.profile.ground])
        is_face = _along_any(mesh, self._faces)
        level = np.full(len(mesh.points), NO_LEVEL)
        for number, water in enumerate(self.waters):  # A face that lies under a pond is held by it too.
            level[is_face & _along_any(mesh, self._lines_of([water.pond] if water.pond else []))] = number
        for number, water in sorted(enumerate(self.waters), key=lambda pair: pair[1].level.initial):
            level[_along_any(mesh, self._held_lines(water))] = number

        # The highest rung of each column is the ground.
        tops = mesh.rungs[mesh.first_rung[1:] - 1]
        width = np.diff(mesh.lines) * (np.diff(mesh.first_rung) > 1)
        openings = Openings(
            level=level,
            held_head=np.full(len(level), np.nan),
            can_seep=is_face | _along_any(mesh, self._drains) | (is_ground & (level != NO_LEVEL)),
            catchment=np.bincount(tops.ravel(), np.repeat(width / 2, 2), len(level)) * bool(self._section.rain),
            free_drainage=np.zeros(len(level)),
        )
        return MeshOpenings(openings, is_ground)

    def _lines_of(self, stretches: Sequence[Stretch]) -> list[Array]:
        return [self.outline.line_of(stretch) - self.origin for stretch in stretches if stretch[1] > stretch[0]]

    def _held_lines(self, water: OpenWater) -> list[Array]:
        return self._lines_of(water.stretches)

    def _submerged_ends(self, water: OpenWater) -> list[Array]:
        """Where a water's lines end under its level, away from the sides: at the edge of a lining, or at a wall."""
        stations, count = np.unique(water.stretches, return_counts=True)
        points = self.outline.point_at(stations[count == 1]) - self.origin
        slack = self.outline.slack
        is_inside = (points[:, 0] > slack) & (points[:, 0] < self.profile.width - slack)
        return list(points[is_inside & (points[:, 1] < water.level.initial - self.origin[1] - slack)])

    def _walls(self) -> list[Wall]:
        section = self._section
        walls = []
        for number, cut_off in enumerate(self._seepage.cut_offs):
            with located(f"model.seepage.cut_offs.{number}"):
                if not section.ground[0][0] < cut_off.x < section.ground[-1][0]:
                    raise InputError("must lie between the sides of the section", "x")
                if cut_off.bottom >= level_at(section.ground, np.array(cut_off.x)):
                    raise InputError("must be under the ground; it is a level, not a depth", "bottom")
            walls.append(Wall(cut_off.x - self.origin[0], max(cut_off.bottom - self.origin[1], 0.0)))
        return walls


def _along_any(mesh: ColumnMesh, lines: Sequence[Array]) -> Array:
    return np.asarray(np.any([np.zeros(len(mesh.points), bool), *(nodes_along(mesh, line) for line in lines)], axis=0))


def _with_water_edge(line: Array, level: float) -> Array:
    """The same line, with a corner wherever it passes this level."""
    height = line[:, 1] - level
    before = np.flatnonzero(height[:-1] * height[1:] < 0)
    share = height[before] / (height[before] - height[before + 1])
    return np.insert(line, before + 1, line[before] + share[:, None] * (line[before + 1] - line[before]), axis=0)
