"""A two-dimensional slope, by limit equilibrium on a set of circles or on one given surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes, Status
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, points_along
from slopedist.geometry._limits import Limits, at_side
from slopedist.geometry._slices import AREA, DIRECTION, IS_CIRCLE, Slices
from slopedist.kernels._tiles import Spares, lane_bits
from slopedist.models._outcomes import RealizedTile, clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.models._soil import Tiles
from slopedist.stability._conditions import SolverSoil
from slopedist.stability.limit_equilibrium._circle_set import CircleSet
from slopedist.stability.limit_equilibrium._finder import Finder
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._rigorous_finder import FinderOfRoots
from slopedist.stability.limit_equilibrium._tension import SurfaceInSoil, solve_by_fallback

# A circle with no admissible solution counts if Bishop's method puts it under this share of the result.
_CLEARLY_LOWER = 0.99

SolverTiles = Iterator[RealizedTile[SolverSoil]]
"""Realizations as the solvers take them, tile by tile."""


@dataclass(frozen=True)
class SurfacesModel:
    section: SoilSection
    method: Method
    circles: CircleSet
    limits: Limits | None  # None for a given surface
    lines: Array | None = None  # a given polyline
    traced: bool = False  # whether every surface is described by points as well
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @property
    def likely_modes(self) -> Array:
        return np.arange(self.circles.likely)

    @cached_property
    def slices(self) -> Slices:
        return self.method.cut(self.circles.arcs, self.lines)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self.solve(self.section.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self.solve(one_realization(self.section.at_means()), 1)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        """FS ``(row, mode)`` on each of these surfaces."""
        return self.on_modes_of(self.section.soil.realize(xi, {}), modes)

    def on_modes_of(self, tiles: Tiles, modes: Array) -> Array:
        slices = self.method.cut(self.circles.arcs[modes], self.lines)
        fs = []
        for rows, tile, _ in self.section.solver_tiles(tiles):
            for lane in range(rows.stop - rows.start):
                fs.append(self.method.solve(slices, tile, lane))
        return np.array(fs)

    def solve_soils(self, tiles: Tiles, count: int, fields: bool = False) -> Outcomes:
        return self.solve(self.section.solver_tiles(tiles), count)

    def solve(self, tiles: SolverTiles, count: int) -> Outcomes:
        """The outcomes of the ``count`` realizations that these tiles hold."""
        if self.method.rigorous:
            with self._workspaces.borrowed() as workspace:
                return self._solve_rigorously(workspace, tiles, count)
        return self._solve_simplified(tiles, count)

    def record_fallback(self, outcomes: Outcomes, row: int, surface: SurfaceInSoil, simplified_fs: float) -> bool:
        """Solve a surface that has no admissible solution as it stands, and record it if it is then the lowest.

        Returns whether it is.
        """
        found = solve_by_fallback(self.method, surface)
        if not found.fs < lowest_so_far(outcomes, row):
            return False
        self.record(outcomes, row, found.fs, found.slices, surface.arcs)
        outcomes["flags"][row] |= np.uint8(found.flags)
        outcomes["rival_fs"][row] = simplified_fs
        return True

    def record(self, outcomes: Outcomes, row: int, fs: float, slices: Slices, uncracked_arcs: Array) -> None:
        """Make the one surface in these slices a sample's critical one."""
        clipped = outcomes["flags"][row] & np.uint8(Flag.CLIPPED)
        for name, column in self._describe(slices, uncracked_arcs).items():
            outcomes[name][row] = column[0]
        outcomes["flags"][row] |= clipped
        outcomes["fs"][row] = fs
        outcomes["status"][row] = Status.SOLVED
        outcomes["rival_fs"][row] = np.nan
        outcomes[MESSAGE][row] = ""

    @cached_property
    def _simplified_finder(self) -> Finder:
        return self.method.simplified_finder(self.slices, self.circles.likely, self.section.zone)

    @cached_property
    def _rigorous_finder(self) -> FinderOfRoots:
        return self.method.rigorous_finder(self.slices, self.circles.likely, self.section.zone)

    @cached_property
    def _workspaces(self) -> Spares[Any]:
        finder = self._rigorous_finder if self.method.rigorous else self._simplified_finder
        return Spares(finder.workspace)

    def _solve_simplified(self, tiles: SolverTiles, count: int) -> Outcomes:
        fs = np.empty(count)
        surface = np.empty(count, np.int64)
        clipped_masks = []
        small_m_alpha_masks = []
        with self._workspaces.borrowed() as workspace:
            for rows, tile, clipped in tiles:
                clipped_masks.append(clipped)
                small_m_alpha_masks.append(self._simplified_finder(tile, workspace, fs[rows], surface[rows]))
        outcomes = self._outcomes(fs, surface, clipped_masks)
        outcomes["flags"][lane_bits(small_m_alpha_masks, count)] |= np.uint8(Flag.SMALL_M_ALPHA)
        return outcomes

    def _solve_rigorously(self, workspace: Any, tiles: SolverTiles, count: int) -> Outcomes:
        outcomes = self._outcomes(np.full(count, np.nan), np.full(count, -1), []) | rigorous_outcomes(count)
        for rows, tile, clipped in tiles:
            fs = np.empty(rows.stop - rows.start)
            surface = np.empty(len(fs), np.int64)
            unsolved = self._rigorous_finder(tile, workspace, fs, surface)
            for name, column in self._outcomes(fs, surface, [clipped]).items():
                outcomes[name][rows] = column
            outcomes["rejected"][rows] = unsolved.rejected

            is_lower = unsolved.fs < _CLEARLY_LOWER * np.nan_to_num(fs, nan=np.inf)
            for lane in np.flatnonzero(is_lower).tolist():
                row = rows.start + lane
                circle = unsolved.surface[lane]
                rejected = SurfaceInSoil(self.circles.arcs[[circle]], self.lines, tile, lane)
                if self.record_fallback(outcomes, row, rejected, unsolved.fs[lane]):
                    outcomes["mode"][row] = circle
        outcomes[MESSAGE][np.isnan(outcomes["fs"])] = "no surface has an admissible solution, with or without a crack"
        return outcomes

    def _outcomes(self, fs: Array, surface: Array, clipped_masks: list[int]) -> Outcomes:
        outcomes = {name: column[surface] for name, column in self._descriptions.items()}
        if clipped_masks:
            outcomes["flags"] |= clipping_flags(clipped_masks, len(fs))
        return outcomes | {"fs": fs, "mode": surface.astype(np.int32), "status": status_of(fs)}

    @cached_property
    def _descriptions(self) -> Outcomes:
        """Of every surface. A last row, index -1, stands for no surface."""
        descriptions = {}
        for name, column in self._describe(self.slices, self.circles.arcs).items():
            blank = np.full_like(column[:1], 0 if name == "flags" else np.nan)
            descriptions[name] = np.concatenate([column, blank])
        return descriptions

    def _describe(self, slices: Slices, uncracked_arcs: Array) -> Outcomes:
        """Each surface in the study's coordinates."""
        profile = self.section.slope.profile
        arcs = slices.arcs
        circles = np.full_like(arcs, np.nan) if slices.lines.shape[1] else arcs
        slides_right = slices.masses[:, DIRECTION] > 0
        flags = np.zeros(len(arcs), np.uint8)
        if self.limits:
            flags[at_side(profile, uncracked_arcs)] |= np.uint8(Flag.AT_SIDE)
            flags[self.limits.at_least_size(slices)] |= np.uint8(Flag.LEAST_SIZE)
        columns: Outcomes = {
            "area": slices.masses[:, AREA].astype(np.float32),
            "center_x": profile.study_x(circles[:, CENTER_X]),
            "center_y": circles[:, CENTER_Y] + profile.origin[1],
            "radius": circles[:, RADIUS],
            "entry_x": profile.study_x(np.where(slides_right, arcs[:, LEFT], arcs[:, RIGHT])),
            "exit_x": profile.study_x(np.where(slides_right, arcs[:, RIGHT], arcs[:, LEFT])),
            "flags": flags,
        }
        if self._stores_points:
            # A mirrored profile's points are reversed, so that they run along the study's x.
            points = points_along(arcs, slices.lines, profile.base, VERTICES)[:, :: int(profile.sense)]
            columns["surface_x"] = profile.study_x(points[..., 0])
            columns["surface_y"] = points[..., 1] + profile.origin[1]
        return columns

    @property
    def _stores_points(self) -> bool:
        """A searched circle that runs along the base is told by its centre and radius, which keeps the store small."""
        is_given = self.limits is None
        return self.traced or (is_given and not self.slices.masses[:, IS_CIRCLE].all())


def lowest_so_far(outcomes: Outcomes, row: int) -> float:
    """A sample's FS; infinite while it has none."""
    return float(np.fmin(outcomes["fs"][row], np.inf))


def rigorous_outcomes(count: int) -> Outcomes:
    """What is recorded of surfaces that have no admissible solution, before any has been met."""
    return {
        "rejected": np.zeros(count, np.int32),
        "rival_fs": np.full(count, np.nan, np.float32),
        MESSAGE: np.full(count, "", object),
    }
