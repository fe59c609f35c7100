"""A two-dimensional slope, by finite-element strength reduction."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from slopedist._lanes import LANES
from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes, Status
from slopedist._tiles import lane_bits
from slopedist.models._section import PILOT_SEED, SoilSection
from slopedist.models._soil import Tiles
from slopedist.stability._bishop import WEIGHT
from slopedist.stability._continuum import Continuum
from slopedist.stability._strength_reduction import Collapse, StrengthReduction

PICTURES = ("displacement_x", "displacement_y", "plastic_strain")

_MOVING = 0.3  # of the mechanism's typical displacement, over which soil counts as sliding


@dataclass(frozen=True)
class FiniteElementModel:
    section: SoilSection
    continuum: Continuum
    dilation: Array  # (layer): the tangent of the angle; very large where flow is associated
    ceiling: int
    with_pictures: bool
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @cached_property
    def _element(self) -> Array:
        return self.section.slope.elements.at(np.repeat(self.continuum.mesh.layer, 3), *self.continuum.gauss.T)

    @cached_property
    def _solver(self) -> StrengthReduction:
        dilation = self.dilation[np.repeat(self.continuum.mesh.layer, 3)]
        return StrengthReduction(self.continuum, self.continuum.free(self.section.slope), self._element, dilation)

    @cached_property
    def _loads(self) -> tuple[Array, Array, list, sparse.csr_array]:
        """The forces of water and surcharges; the pore pressure where ru governs; the body forces for each way
        that the slope can be shaken; and the forces of pore pressure."""
        slope, body = self.section.slope, self.continuum
        (x, y), (water_weight, kh, kv, _, _) = body.gauss.T, slope.loads
        strip, heights = slope.profile.heights(x)
        above = -np.diff(np.maximum(heights, y[:, None]), axis=1) * slope.unit_weight[slope.profile.layers[strip]]
        by_ratio = slope.ru[np.repeat(body.mesh.layer, 3)] * above.sum(axis=1)
        by_table, pore = water_weight * np.maximum(slope.profile.water_level(x) - y, 0), body.pore_forces()
        fixed = body.surface_forces(slope) + pore @ np.where(by_ratio > by_table, 0, by_table)
        rise = np.diff(slope.profile.ground[:, 1])
        ways = np.unique(-np.sign(rise[rise != 0])) if kh else [1]
        return fixed, np.where(by_ratio > by_table, by_ratio, 0), [body.body_forces(way * kh, kv) for way in ways], pore

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self._solve(self.section.soil.realize(xi, stored), len(xi), fields and self.with_pictures) | stored

    def at_means(self, pictures: bool = False) -> Outcomes:
        return self._solve(iter([(slice(0, 1), self.section.soil.at_means(), 0)]), 1, pictures)

    def strains(self) -> tuple[Array, Array] | None:
        """The Gauss points, and how much each shears in the mean soil and in some pilot realizations."""
        xi = 1.3 * np.random.default_rng(PILOT_SEED).standard_normal((LANES, self.dimension))
        xi[:4] = 0
        ((_, values, _),) = self.section.soil.realize(xi, {})
        steps = np.hstack([found.displacement for found in self._collapse(values, LANES)])
        shear = np.hypot(*(operator @ steps for operator in self.continuum.strains[1:]))
        intensity = (shear / (self.continuum.area @ shear + 1e-300)).mean(axis=1) ** 0.75
        return (self.continuum.gauss, intensity) if intensity.any() else None

    def _collapse(self, values: Mapping[str, Array], lanes: int) -> list[Collapse]:
        (fixed, by_ratio, bodies, pore), soil = self._loads, self.section.convert(values, self.section.at_means())
        water = fixed[:, None] + pore @ (by_ratio[:, None] * soil[WEIGHT][self._element])
        weight = values["unit_weight"][self._element]
        return [self._solver(soil, water + body @ weight, lanes, self.ceiling) for body in bodies]

    def _solve(self, tiles: Tiles, count: int, pictures: bool) -> Outcomes:
        shown = self.section.soil.shown.shape
        outcomes: Outcomes = {name: np.full(count, np.nan) for name in ("fs", "area", "entry_x", "exit_x")}
        outcomes |= {name: np.full((count, VERTICES), np.nan) for name in ("surface_x", "surface_y")}
        outcomes |= {name: np.full((count, *shown), np.nan, np.float32) for name in PICTURES * pictures}
        outcomes |= {"flags": np.zeros(count, np.uint8), "iterations": np.zeros(count, np.int32)}
        masks = []
        for rows, values, clipped in tiles:
            tries = self._collapse(values, lanes := rows.stop - rows.start)
            for lane in range(lanes):
                row, worst = rows.start + lane, tries[int(np.argmin([found.fs[lane] for found in tries]))]
                outcomes["fs"][row], outcomes["iterations"][row] = worst.fs[lane], worst.iterations[lane]
                for name, value in self._mechanism(worst.displacement[:, lane], pictures).items():
                    outcomes[name][row] = value
            masks.append(clipped)
        outcomes["flags"][lane_bits(masks, count)] |= np.uint8(Flag.CLIPPED)
        unsolved = np.isnan(outcomes["fs"])
        outcomes["status"] = np.where(unsolved, Status.UNSOLVED, Status.SOLVED).astype(np.uint8)
        cause = f"the collapse was not steady after {self.ceiling:,} iterations; raise stability.max_iterations"
        return outcomes | {MESSAGE: np.where(unsolved, cause, "").astype(object)}

    def _mechanism(self, displacement: Array, pictures: bool) -> dict[str, Array | float]:
        """The sliding mass, and the line under it."""
        body, profile = self.continuum, self.section.slope.profile
        u, v = (operator @ displacement for operator in body.values)
        speed = np.hypot(u, v)
        if not speed.any():
            return {}
        moving = speed > _MOVING * (body.area @ speed**3) / (body.area @ speed**2)
        x, y = body.gauss[moving].T
        line, floor = np.linspace(x.min(), x.max(), VERTICES), np.full(VERTICES, np.inf)
        np.minimum.at(floor, np.rint((x - x.min()) / (np.ptp(x) + 1e-12) * (VERTICES - 1)).astype(int), y)
        floor[[0, -1]], ground, met = np.inf, profile.heights(line)[1][:, 0], np.isfinite(floor)
        floor = np.interp(line, line[met], np.minimum(floor, ground)[met])
        ends, near = line[[0, -1]] + profile.origin[0], np.sqrt(3 * body.area[moving])
        (left, right), way = profile.held_sides, 1 if (body.area * u) @ moving > 0 else -1
        found: dict[str, Array | float] = {
            "area": body.area @ moving,
            "entry_x": ends[::way][0],
            "exit_x": ends[::way][1],
            "surface_x": line + profile.origin[0],
            "surface_y": floor + profile.origin[1],
            "flags": Flag.AT_SIDE
            * bool((left and (x < near / 2).any()) or (right and (x > profile.width - near / 2).any())),
        }
        if pictures:
            shear = np.hypot(*(operator @ displacement for operator in body.strains[1:]))
            images = (np.append(values, np.nan)[self._nearest].mean(axis=-1) for values in (u, v, shear))
            found |= dict(zip(PICTURES, images, strict=True))
        return found

    @cached_property
    def _nearest(self) -> Array:
        """The three Gauss points nearest to each cell's centre; -1 outside the soil."""
        grid = self.section.slope.elements.grid
        nearest = KDTree(self.continuum.gauss).query(np.stack(np.meshgrid(grid.x, grid.y), axis=2), 3)[1]
        return np.where(self.section.soil.shown[..., None] < 0, -1, nearest)
