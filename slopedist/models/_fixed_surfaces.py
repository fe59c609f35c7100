"""A two-dimensional slope, by limit equilibrium on a set of circles or on one given surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes, Status
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, along
from slopedist.geometry._limits import Limits
from slopedist.geometry._slices import AREA, CIRCULAR, DIRECTION, Slices, at_side
from slopedist.kernels._tiles import lane_bits
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.stability.limit_equilibrium._circle_set import CircleSet
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._rigorous_sweep import RigorousSweep
from slopedist.stability.limit_equilibrium._sweep import Sweep
from slopedist.stability.limit_equilibrium._tension import remedy

_LOWER = 0.99  # a circle with no admissible solution counts if Bishop's method puts it under this share of the result

SolverTiles = Iterator[tuple[slice, Array, int]]


@dataclass(frozen=True)
class SurfacesModel:
    """``limits`` is None for a given surface, and ``lines`` holds a given polyline. With ``traced``, surfaces are
    described by points as well."""

    section: SoilSection
    method: Method
    circles: CircleSet
    limits: Limits | None
    lines: Array | None = None
    traced: bool = False
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @cached_property
    def slices(self) -> Slices:
        return self.method.cut(self.circles.arcs, self.lines)

    @cached_property
    def _sweep(self) -> Sweep | RigorousSweep:
        kind = RigorousSweep if self.method.rigorous else Sweep
        return kind(self.slices, self.method.mean, self.circles.likely, self.section.pool, self.section.weighted)

    @cached_property
    def _surfaces(self) -> Outcomes:
        """A last row, index -1, stands for no surface."""
        columns = self._describe(self.slices, self.circles.arcs)
        blank = {name: np.full_like(column[:1], 0 if name == "flags" else np.nan) for name, column in columns.items()}
        return {name: np.concatenate([column, blank[name]]) for name, column in columns.items()}

    @property
    def likely_modes(self) -> Array:
        return np.arange(self.circles.likely)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        slices = self.method.cut(self.circles.arcs[modes], self.lines)
        tiles = self.section.realize(xi, {})
        return np.array(
            [self.method.solve(slices, tile, lane) for rows, tile, _ in tiles for lane in range(rows.stop - rows.start)]
        )

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self.solve(self.section.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self.solve(one_realization(self.section.at_means()), 1)

    def solve(self, tiles: SolverTiles, count: int) -> Outcomes:
        if isinstance(self._sweep, RigorousSweep):
            return self._solve_rigorously(self._sweep, tiles, count)
        fs, surface = np.empty(count), np.empty(count, np.int64)
        workspace = self._sweep.workspace()
        clipped, doubtful = [], []
        for rows, tile, mask in tiles:
            clipped.append(mask)
            doubtful.append(self._sweep(tile, workspace, fs[rows], surface[rows]))
        outcomes = self._outcomes(fs, surface, clipped)
        outcomes["flags"][lane_bits(doubtful, count)] |= np.uint8(Flag.SMALL_M_ALPHA)
        return outcomes

    def _solve_rigorously(self, sweep: RigorousSweep, tiles: SolverTiles, count: int) -> Outcomes:
        outcomes = self._outcomes(np.full(count, np.nan), np.full(count, -1), []) | rigorous_outcomes(count)
        outcomes[MESSAGE] = np.full(count, "", object)
        workspace = sweep.workspace()
        for rows, tile, clipped in tiles:
            fs, surface = np.empty(rows.stop - rows.start), np.empty(rows.stop - rows.start, np.int64)
            unsolved = sweep(tile, workspace, fs, surface)
            for name, column in (self._outcomes(fs, surface, [clipped]) | {"rejected": unsolved.rejected}).items():
                outcomes[name][rows] = column
            for lane in np.flatnonzero(unsolved.fs < _LOWER * np.nan_to_num(fs, nan=np.inf)).tolist():
                row, circle = rows.start + lane, unsolved.surface[lane]
                if self.mend(outcomes, row, self.circles.arcs[[circle]], self.lines, tile, lane, unsolved.fs[lane]):
                    outcomes["mode"][row] = circle
        outcomes[MESSAGE][np.isnan(outcomes["fs"])] = "no surface has an admissible solution, with or without a crack"
        return outcomes

    def _outcomes(self, fs: Array, surface: Array, clipped: list[int]) -> Outcomes:
        outcomes = {name: column[surface] for name, column in self._surfaces.items()}
        if clipped:
            outcomes["flags"] |= clipping_flags(clipped, len(fs))
        status = status_of(fs)
        return outcomes | {"fs": fs, "mode": surface.astype(np.int32), "status": status}

    def mend(
        self, outcomes: Outcomes, row: int, arcs: Array, lines: Array | None, soil: Array, lane: int, simple_fs: float
    ) -> bool:
        """Solve one surface that has no admissible solution as it stands. If it is then the lowest, record it."""
        found = remedy(self.method, arcs, lines, soil, lane)
        if not found.fs < lowest_so_far(outcomes, row):
            return False
        self.record(outcomes, row, found.fs, found.slices, arcs)
        outcomes["flags"][row] |= np.uint8(found.flags)
        outcomes["rival_fs"][row] = simple_fs
        return True

    def record(self, outcomes: Outcomes, row: int, fs: float, slices: Slices, uncracked: Array) -> None:
        """Make the one surface in these slices a sample's critical one."""
        clipped = outcomes["flags"][row] & np.uint8(Flag.CLIPPED)
        for name, column in self._describe(slices, uncracked).items():
            outcomes[name][row] = column[0]
        outcomes["flags"][row] |= clipped
        outcomes["fs"][row] = fs
        outcomes["status"][row] = Status.SOLVED
        outcomes["rival_fs"][row] = np.nan
        outcomes[MESSAGE][row] = ""

    def _describe(self, slices: Slices, uncracked: Array) -> Outcomes:
        """Each surface in the study's coordinates."""
        profile, arcs = self.section.slope.profile, slices.arcs
        circle = np.full_like(arcs, np.nan) if slices.lines.shape[1] else arcs
        rightwards = slices.masses[:, DIRECTION] > 0
        flags = np.zeros(len(arcs), np.uint8)
        if self.limits:
            flags[at_side(profile, uncracked)] |= np.uint8(Flag.AT_SIDE)
            flags[self.limits.at_least_size(slices)] |= np.uint8(Flag.LEAST_SIZE)
        columns: Outcomes = {
            "area": slices.masses[:, AREA].astype(np.float32),
            "center_x": profile.study_x(circle[:, CENTER_X]),
            "center_y": circle[:, CENTER_Y] + profile.origin[1],
            "radius": circle[:, RADIUS],
            "entry_x": profile.study_x(np.where(rightwards, arcs[:, LEFT], arcs[:, RIGHT])),
            "exit_x": profile.study_x(np.where(rightwards, arcs[:, RIGHT], arcs[:, LEFT])),
            "flags": flags,
        }
        # A searched circle that runs along the base is told by its centre and radius, which keeps the store small.
        if self.traced or (not self.limits and not self.slices.masses[:, CIRCULAR].all()):
            points = along(arcs, slices.lines, VERTICES)[:, :: int(profile.sense)]
            columns["surface_x"] = profile.study_x(points[..., 0])
            columns["surface_y"] = points[..., 1] + profile.origin[1]
        return columns


def lowest_so_far(outcomes: Outcomes, row: int) -> float:
    """A sample's FS; infinite while it has none."""
    return float(np.fmin(outcomes["fs"][row], np.inf))


def rigorous_outcomes(count: int) -> Outcomes:
    """What is recorded of surfaces that have no admissible solution, before any has been met."""
    return {"rejected": np.zeros(count, np.int32), "rival_fs": np.full(count, np.nan, np.float32)}
