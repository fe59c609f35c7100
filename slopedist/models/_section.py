"""A two-dimensional slope, by limit equilibrium on a set of circles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._lanes import LANES
from slopedist._seams import Array, Flag, Outcomes, Status
from slopedist._tiles import lane_bits, new_tile
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._slices import AREA, DIRECTION, Slices, Slope, at_side, cut_slices
from slopedist.models._overburden import Overburden
from slopedist.models._soil import Soil, tangents
from slopedist.stability._bishop import COHESION, FRICTION, RISE, WEIGHT
from slopedist.stability._search import CircleSearch, CircleSet, lowest
from slopedist.stability._sweep import Sweep

_PILOT_SEED = 19_550_301


@dataclass(frozen=True)
class SoilSection:
    """A section with its uncertain soil, before any surface is chosen."""

    slope: Slope
    soil: Soil
    pool: Array  # (element): groups within which a realization varies little
    slices: int

    @cached_property
    def _overburden(self) -> Overburden | None:
        if "unit_weight" not in self.soil.uncertain:
            return None
        return Overburden(self.slope.elements, self.slope.unit_weight[self.slope.elements.layer])

    def _convert(self, values: Mapping[str, Array], tile: Array) -> Array:
        tile[COHESION] = values["cohesion"]
        tangents(values["friction_angle"], tile[FRICTION])
        if self._overburden:
            self._overburden.fill(values["unit_weight"], tile[WEIGHT], tile[RISE])
        return tile

    def at_means(self) -> Array:
        tile = new_tile(4, len(self.slope.elements))
        tile[WEIGHT] = 1
        return self._convert(self.soil.at_means(), tile)

    def realize(self, xi: Array, fields: Outcomes) -> Iterator[tuple[slice, Array, int]]:
        """As Soil.realize, with the soil as the solver takes it."""
        tile = self.at_means()
        for rows, values, clipped in self.soil.realize(xi, fields):
            yield rows, self._convert(values, tile), clipped

    def sweep(self, arcs: Array, likely: int) -> Sweep:
        slices = cut_slices(self.slope, arcs, self.slices)
        return Sweep(slices, self.at_means(), likely, self.pool, self._overburden is not None)

    def critical_arcs(self, surfaces: int) -> Array:
        """The local minima at the mean values, refined."""
        search = CircleSearch(self.slope, self.slices, surfaces, self.at_means())
        return search.arcs(search.minima[0])

    def choose_circles(self, surfaces: int) -> CircleSet:
        """Pilots are ordinary realizations, the weakest of many, and some with a wider spread."""
        search = CircleSearch(self.slope, self.slices, surfaces, self.at_means())
        dimension = self.soil.dimension
        size = max(dimension, len(self.slope.elements))
        quarter = LANES * int(np.clip(min(surfaces // 25, 2e6 // size) // LANES, 1, 8))
        rng = np.random.default_rng(_PILOT_SEED)
        scout = self.sweep(search.scouts(), 1)
        weakest, fs = np.zeros((0, dimension)), np.zeros(0)
        for _ in range(8):
            xi = rng.standard_normal((quarter, dimension))
            weakest = np.vstack([weakest, xi])
            fs = np.append(fs, lowest(scout, (tile for _, tile, _ in self.realize(xi, {})))[0])
            keep = np.argsort(fs, kind="stable")[:quarter]
            weakest, fs = weakest[keep], fs[keep]
        scale = np.repeat([1.0, 1.0, 1.6], quarter)[:, None]
        xi = rng.permutation(np.vstack([weakest, scale * rng.standard_normal((3 * quarter, dimension))]))
        return search.choose(lambda: (tile for _, tile, _ in self.realize(xi, {})), self.sweep)


@dataclass(frozen=True)
class SectionModel:
    section: SoilSection
    circles: CircleSet
    searched: bool
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @cached_property
    def _sweep(self) -> Sweep:
        return self.section.sweep(self.circles.arcs, self.circles.likely)

    @cached_property
    def _surfaces(self) -> Outcomes:
        slope = self.section.slope
        return _describe(slope, self._sweep.slices, at_side(slope.profile, self.circles.arcs) & self.searched)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self._solve(self.section.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self._solve(iter([(slice(0, 1), self.section.at_means(), 0)]), 1)

    def _solve(self, tiles: Iterator[tuple[slice, Array, int]], count: int) -> Outcomes:
        fs, surface, workspace = np.empty(count), np.empty(count, np.int64), self._sweep.workspace()
        clipped, doubtful = [], []
        for rows, tile, mask in tiles:
            clipped.append(mask)
            doubtful.append(self._sweep(tile, workspace, fs[rows], surface[rows]))
        outcomes = {name: column[surface] for name, column in self._surfaces.items()}
        outcomes["flags"][lane_bits(clipped, count)] |= np.uint8(Flag.CLIPPED)
        outcomes["flags"][lane_bits(doubtful, count)] |= np.uint8(Flag.SMALL_M_ALPHA)
        status = np.where(surface < 0, Status.UNSOLVED, Status.SOLVED).astype(np.uint8)
        return outcomes | {"fs": fs, "status": status, "mode": surface.astype(np.int32)}


def _describe(slope: Slope, slices: Slices, pressed: Array) -> Outcomes:
    """Each surface in the study's coordinates. A last row, index -1, stands for no surface."""
    profile, arcs = slope.profile, slices.arcs
    (x, y), rightwards = profile.origin, slices.masses[:, DIRECTION] > 0
    columns: Outcomes = {
        "area": slices.masses[:, AREA].astype(np.float32),
        "center_x": arcs[:, CENTER_X] + x,
        "center_y": arcs[:, CENTER_Y] + y,
        "radius": arcs[:, RADIUS],
        "entry_x": np.where(rightwards, arcs[:, LEFT], arcs[:, RIGHT]) + x,
        "exit_x": np.where(rightwards, arcs[:, RIGHT], arcs[:, LEFT]) + x,
    }
    flags = np.where(pressed, Flag.AT_SIDE, 0)
    padded = {name: np.append(column, column.dtype.type(np.nan)) for name, column in columns.items()}
    return padded | {"flags": np.append(flags, 0).astype(np.uint8)}
