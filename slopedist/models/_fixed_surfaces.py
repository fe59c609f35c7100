"""A two-dimensional slope, by limit equilibrium on a set of circles or on one given surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes, Status
from slopedist._tiles import lane_bits
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT, along
from slopedist.geometry._slices import AREA, CIRCULAR, DIRECTION, Slices, Slope, at_side
from slopedist.models._section import SoilSection
from slopedist.stability._methods import Method
from slopedist.stability._rigorous_sweep import RigorousSweep
from slopedist.stability._search import CircleSet
from slopedist.stability._sweep import Sweep

_CURE = "a tension crack often cures this"

SolverTiles = Iterator[tuple[slice, Array, int]]


@dataclass(frozen=True)
class SurfacesModel:
    """``lines`` holds a given polyline. With ``traced``, surfaces are described by points as well."""

    section: SoilSection
    method: Method
    circles: CircleSet
    searched: bool
    lines: Array | None = None
    traced: bool = False
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @cached_property
    def slices(self) -> Slices:
        return self.method.cut(self.circles.arcs, self.lines, not self.searched)

    @cached_property
    def _sweep(self) -> Sweep | RigorousSweep:
        kind = RigorousSweep if self.method.rigorous else Sweep
        return kind(self.slices, self.method.mean, self.circles.likely, self.section.pool, self.section.weighted)

    @cached_property
    def _surfaces(self) -> Outcomes:
        """A last row, index -1, stands for no surface."""
        traced = self.traced or not self.slices.masses[:, CIRCULAR].all()
        columns = describe(self.section.slope, self.slices, self.circles.arcs, traced)
        columns["flags"] *= self.searched
        blank = {name: np.full_like(column[:1], 0 if name == "flags" else np.nan) for name, column in columns.items()}
        return {name: np.concatenate([column, blank[name]]) for name, column in columns.items()}

    @property
    def likely_modes(self) -> Array:
        return np.arange(self.circles.likely)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        slices = self.method.cut(self.circles.arcs[modes], self.lines, not self.searched)
        tiles = self.section.realize(xi, {})
        return np.array(
            [self.method.solve(slices, tile, lane) for rows, tile, _ in tiles for lane in range(rows.stop - rows.start)]
        )

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return never_safe(self.solve(self.section.realize(xi, stored), len(xi))) | stored

    def at_means(self) -> Outcomes:
        return self.solve(iter([(slice(0, 1), self.section.at_means(), 0)]), 1)

    def solve(self, tiles: SolverTiles, count: int) -> Outcomes:
        fs, surface, workspace = np.empty(count), np.empty(count, np.int64), self._sweep.workspace()
        rejected, rival, clipped, doubtful = np.zeros(count, np.int32), np.full(count, np.inf), [], []
        for rows, tile, mask in tiles:
            clipped.append(mask)
            found = self._sweep(tile, workspace, fs[rows], surface[rows])
            doubtful.append(found if isinstance(found, int) else 0)
            if not isinstance(found, int):
                rejected[rows], rival[rows] = found
        outcomes = {name: column[surface] for name, column in self._surfaces.items()}
        outcomes["flags"][lane_bits(clipped, count)] |= np.uint8(Flag.CLIPPED)
        outcomes["flags"][lane_bits(doubtful, count)] |= np.uint8(Flag.SMALL_M_ALPHA)
        outcomes |= {"fs": fs, "mode": surface.astype(np.int32)}
        outcomes["status"] = np.where(np.isnan(fs), Status.UNSOLVED, Status.SOLVED).astype(np.uint8)
        if self.method.rigorous:
            outcomes["rejected"] = rejected
            outcomes[MESSAGE] = np.where(np.isnan(fs), f"no surface has an admissible solution; {_CURE}", "").astype(
                object
            )
            weigh_rivals(outcomes, rival)
        return outcomes


def weigh_rivals(outcomes: Outcomes, rival: Array) -> None:
    """Flag the samples in which a surface without a solution looks lower than the result."""
    lower = rival < 0.995 * outcomes["fs"]
    outcomes["rival_fs"] = np.where(lower, rival, np.nan).astype(np.float32)
    outcomes["flags"][lower] |= np.uint8(Flag.RIVAL_UNSOLVED)


def never_safe(outcomes: Outcomes) -> Outcomes:
    """A sample is unsolved if such a surface looks like a failure, and the result does not."""
    if "rival_fs" in outcomes:
        unsure = (outcomes["rival_fs"] < 1) & (outcomes["fs"] >= 1)
        outcomes["fs"][unsure], outcomes["status"][unsure] = np.nan, Status.UNSOLVED
        outcomes[MESSAGE][unsure] = f"a surface with no admissible solution may fail; {_CURE}"
    return outcomes


def describe(slope: Slope, slices: Slices, uncracked: Array, traced: bool) -> Outcomes:
    """Each surface in the study's coordinates."""
    profile, arcs, is_line = slope.profile, slices.arcs, bool(slices.lines.shape[1])
    (x, y), rightwards = profile.origin, slices.masses[:, DIRECTION] > 0
    circle = np.full_like(arcs, np.nan) if is_line else arcs
    columns: Outcomes = {
        "area": slices.masses[:, AREA].astype(np.float32),
        "center_x": circle[:, CENTER_X] + x,
        "center_y": circle[:, CENTER_Y] + y,
        "radius": circle[:, RADIUS],
        "entry_x": np.where(rightwards, arcs[:, LEFT], arcs[:, RIGHT]) + x,
        "exit_x": np.where(rightwards, arcs[:, RIGHT], arcs[:, LEFT]) + x,
        "flags": np.where(at_side(profile, uncracked), Flag.AT_SIDE, 0).astype(np.uint8),
    }
    if traced:
        points = along(arcs, slices.lines, VERTICES) + profile.origin
        columns |= {"surface_x": points[..., 0], "surface_y": points[..., 1]}
    return columns
