"""A two-dimensional slope, by finite elements: strength reduction, or the lower bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes
from slopedist.kernels._lanes import LANES
from slopedist.models._meshed_soil import MeshedSoil
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.models._soil import Tiles
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._mechanism import shear_strain, sliding_mass
from slopedist.stability.finite_elements._min_depth import DeepCollapse, DeepCollapseSolver

PICTURES = ("displacement_x", "displacement_y", "plastic_strain")

_POINTS_PER_CELL = 3  # a cell of a picture shows the mean of so many nearest Gauss points


@dataclass(frozen=True)
class FiniteElementModel:
    section: SoilSection
    meshed: MeshedSoil
    solver: DeepCollapseSolver
    with_pictures: bool  # whether the mechanism is stored beside the fields
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @property
    def continuum(self) -> Continuum:
        return self.solver.continuum

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self.solve_soils(self.section.soil.realize(xi, stored), len(xi), fields) | stored

    def solve_soils(self, tiles: Tiles, count: int, fields: bool = False) -> Outcomes:
        return self._solve(tiles, count, pictures=fields and self.with_pictures)

    def at_means(self, pictures: bool = False) -> Outcomes:
        return self._solve(one_realization(self.section.soil.at_means()), 1, pictures)

    def collapse(self, values: Mapping[str, Array], lanes: int = LANES) -> DeepCollapse:
        """The collapse in so many first lanes, given each property ``(element, lane)``."""
        return self.solver(self.meshed.loaded(values), wanted=np.arange(LANES) < lanes)

    def _solve(self, tiles: Tiles, count: int, pictures: bool) -> Outcomes:
        outcomes = self._blank_outcomes(count, pictures)
        clipped_by_tile = []
        for rows, values, clipped in tiles:
            lanes = rows.stop - rows.start
            collapse, was_shallow = self.collapse(values, lanes)
            outcomes["fs"][rows] = collapse.fs[:lanes]
            outcomes["iterations"][rows] = collapse.iterations[:lanes]
            for lane in np.flatnonzero(~np.isnan(collapse.fs[:lanes])):
                for name, value in self._mechanism(collapse.displacement[:, lane], pictures).items():
                    outcomes[name][rows.start + lane] = value
            outcomes["flags"][rows][was_shallow[:lanes]] |= np.uint8(Flag.LEAST_SIZE)
            clipped_by_tile.append(clipped)
        outcomes["flags"] |= clipping_flags(clipped_by_tile, count)
        outcomes["status"] = status_of(outcomes["fs"])
        iterations = self.solver.effort.max_iterations
        cause = f"the collapse was not steady after {iterations:,} iterations; raise stability.max_iterations"
        outcomes[MESSAGE] = np.where(np.isnan(outcomes["fs"]), cause, "").astype(object)
        return outcomes

    def _blank_outcomes(self, count: int, pictures: bool) -> Outcomes:
        outcomes: Outcomes = {name: np.full(count, np.nan) for name in ("fs", "area", "entry_x", "exit_x")}
        for name in ("surface_x", "surface_y"):
            outcomes[name] = np.full((count, VERTICES), np.nan)
        if pictures:
            for name in PICTURES:
                outcomes[name] = np.full((count, *self.section.soil.shown.shape), np.nan, np.float32)
        outcomes["flags"] = np.zeros(count, np.uint8)
        outcomes["iterations"] = np.zeros(count, np.int32)
        return outcomes

    def _mechanism(self, displacement: Array, pictures: bool) -> dict[str, Array | float]:
        """The outcomes that describe one lane's sliding mass, in the study's coordinates."""
        profile = self.section.slope.profile
        mass = sliding_mass(self.continuum, profile, displacement)
        if mass is None:
            return {}
        x = mass.x + profile.origin[0]
        outcomes: dict[str, Array | float] = {
            "area": mass.area,
            "entry_x": x[0] if mass.slides_right else x[-1],
            "exit_x": x[-1] if mass.slides_right else x[0],
            "surface_x": x,
            "surface_y": mass.y + profile.origin[1],
            "flags": Flag.AT_SIDE if mass.is_at_side else 0,
        }
        if pictures:
            outcomes["displacement_x"] = self._picture(self.continuum.interpolation.x @ displacement)
            outcomes["displacement_y"] = self._picture(self.continuum.interpolation.y @ displacement)
            outcomes["plastic_strain"] = self._picture(shear_strain(self.continuum, displacement))
        return outcomes

    def _picture(self, values: Array) -> Array:
        """From values at the Gauss points to values ``(row, column)`` on the grid, with NaN outside the soil."""
        return np.append(values, np.nan)[self._nearest_to_cells].mean(axis=-1)

    @cached_property
    def _nearest_to_cells(self) -> Array:
        """The Gauss points ``(row, column, point)`` nearest to each cell's centre; -1 outside the soil."""
        grid = self.section.slope.elements.grid
        centres = np.stack(np.meshgrid(grid.x, grid.y), axis=2)
        _, nearest = KDTree(self.continuum.gauss_points).query(centres, _POINTS_PER_CELL)
        return np.where(self.section.soil.shown[..., None] < 0, -1, nearest)
