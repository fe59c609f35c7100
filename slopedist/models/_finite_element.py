"""A two-dimensional slope, by finite-element strength reduction."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from slopedist._properties import BOUNDS, PROPERTY_NUMBERS
from slopedist._seams import MESSAGE, VERTICES, Array, Flag, Outcomes
from slopedist.geometry._trends import OF_UNIT_WEIGHT
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import PILOT_SEED, SoilSection
from slopedist.models._soil import Tiles, tangents
from slopedist.stability._soil_tile import COHESION, FRICTION, WEIGHT
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._strength_reduction import Collapse, StrengthReduction

PICTURES = ("displacement_x", "displacement_y", "plastic_strain")

_MOVING = 0.3  # of the mechanism's typical displacement, over which soil counts as sliding

_SKIN_COHESIONS = (0.01, 0.02, 0.04, 0.08, 0.2, 0.6, 3.0, 30.0)
"""Where a mechanism is shallower than min_depth, the soil down to that depth gets these in turn, as multiples of the
vertical stress there, until the mechanism is deeper. What the last adds to the deeper one's FS is taken off again."""

_PROBE = 0.3  # share of that cohesion: enough to show over the solver's tolerance, too little to change the mechanism


class _Found(NamedTuple):
    collapse: Collapse
    held: Array  # (lane): whether a shallower mechanism had to be held back


@dataclass(frozen=True)
class FiniteElementModel:
    section: SoilSection
    continuum: Continuum
    dilation: Array  # (layer): the tangent of the angle; very large where flow is associated
    ceiling: int
    min_depth: float
    with_pictures: bool
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    @cached_property
    def _layer(self) -> Array:
        """At each Gauss point, as are the next three."""
        return np.repeat(self.continuum.mesh.layer, 3)

    @cached_property
    def _element(self) -> Array:
        return self.section.slope.elements.at(self._layer, *self.continuum.gauss.T)

    @cached_property
    def _depth(self) -> Array:
        x, y = self.continuum.gauss.T
        return np.asarray(self.section.slope.profile.heights(x)[1][:, 0] - y)

    @cached_property
    def _from_elements(self) -> dict[str, Array]:
        """The scale and shift of each property that has a trend."""
        slope, changes = self.section.slope, {}
        for name, quantity in PROPERTY_NUMBERS.items():
            if slope.trends.gradient[quantity].any():
                mean = slope.trends.mean(slope.profile, quantity, self._layer, *self.continuum.gauss.T)
                changes[name] = np.array(slope.trends.from_element(quantity, self._element, mean), np.float32)
        return changes

    @cached_property
    def _solver(self) -> StrengthReduction:
        return StrengthReduction(self.continuum, self.continuum.free(self.section.slope), self.dilation[self._layer])

    @cached_property
    def _loads(self) -> tuple[Array, Array, list, sparse.csr_array]:
        """The forces of water and surcharges; the pore pressure where ru governs; the body forces for each way
        that the slope can be shaken; and the forces of pore pressure."""
        slope, body = self.section.slope, self.continuum
        (x, y), (water_weight, kh, kv, _, _) = body.gauss.T, slope.loads
        strip, heights = slope.profile.heights(x)
        heights = np.maximum(heights, y[:, None])
        middles = (heights[:, 1:] + heights[:, :-1]) / 2
        unit_weight = slope.trends.mean(slope.profile, OF_UNIT_WEIGHT, slope.profile.layers[strip], x[:, None], middles)
        by_ratio = slope.ru[self._layer] * (-np.diff(heights, axis=1) * unit_weight).sum(axis=1)
        by_table, pore = water_weight * np.maximum(slope.profile.water_level(x) - y, 0), body.pore_forces()
        fixed = body.surface_forces(slope) + pore @ np.where(by_ratio > by_table, 0, by_table)
        rise = np.diff(slope.profile.ground[:, 1])
        downhill = np.unique(-np.sign(rise[rise != 0])) if rise.any() else [-1, 1]
        ways = downhill if kh else [1]
        return fixed, np.where(by_ratio > by_table, by_ratio, 0), [body.body_forces(way * kh, kv) for way in ways], pore

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self._solve(self.section.soil.realize(xi, stored), len(xi), fields and self.with_pictures) | stored

    def at_means(self, pictures: bool = False) -> Outcomes:
        return self._solve(one_realization(self.section.soil.at_means()), 1, pictures)

    def strains(self) -> tuple[Array, Array] | None:
        """The Gauss points, and how much each shears in the mean soil and in some pilot realizations."""
        xi = 1.3 * np.random.default_rng(PILOT_SEED).standard_normal((LANES, self.dimension))
        xi[:4] = 0
        ((_, values, _),) = self.section.soil.realize(xi, {})
        collapse = self._deep_collapse(values, LANES).collapse
        steps = np.where(np.isnan(collapse.fs), 0, collapse.displacement)
        shear = np.hypot(*(operator @ steps for operator in self.continuum.strains[1:]))
        intensity = (shear / (self.continuum.area @ shear + 1e-300)).mean(axis=1) ** 0.75
        return (self.continuum.gauss, intensity) if intensity.any() else None

    def _at_points(self, values: Mapping[str, Array], name: str) -> Array:
        """A property ``(Gauss point, lane)``."""
        own = values[name][self._element]
        if name in self._from_elements:
            scale, shift = self._from_elements[name][:, :, None]
            own = np.clip(own * scale + shift, *BOUNDS[name])
        return np.asarray(own)

    def _deep_collapse(self, values: Mapping[str, Array], lanes: int) -> _Found:
        """The collapse of each lane by a mechanism that is at least ``min_depth`` deep."""
        fixed, by_ratio, bodies, pore = self._loads
        overburden = self.section.convert(values, self.section.at_means())[WEIGHT][self._element]
        water = fixed[:, None] + pore @ (by_ratio[:, None] * overburden)
        weight, cohesion = self._at_points(values, "unit_weight"), self._at_points(values, "cohesion")
        loads = [water + body @ weight for body in bodies]
        soil = new_tile(2, len(self._element))
        soil[COHESION] = cohesion
        tangents(self._at_points(values, "friction_angle"), soil[FRICTION])

        wanted = np.arange(LANES) < lanes
        collapse = self._lowest(soil, loads, wanted)
        held = shallow = self._is_shallow(collapse, wanted)
        if not held.any():
            return _Found(collapse, held)

        skin, multiples = self._skin_stress(weight), np.zeros(LANES)
        for multiple in _SKIN_COHESIONS:
            if not shallow.any():
                break
            multiples[shallow] = multiple
            soil[COHESION] = cohesion + multiples * skin
            for kept, deeper in zip(collapse, self._lowest(soil, loads, shallow), strict=True):
                kept[..., shallow] = deeper[..., shallow]
            shallow = self._is_shallow(collapse, shallow)
        # One mechanism's FS is nearly straight in that cohesion, so a little more of it shows the FS with none.
        soil[COHESION] = cohesion + (1 + _PROBE) * multiples * skin
        gain = (self._lowest(soil, loads, held).fs - collapse.fs) / _PROBE
        collapse.fs[held] -= np.clip(np.nan_to_num(gain), 0, collapse.fs / 2)[held]
        return _Found(collapse, held)

    def _skin_stress(self, weight: Array) -> Array:
        """The vertical stress at ``min_depth``, at the Gauss points above that depth; 0 at the others."""
        profile = self.section.slope.profile
        load = profile.pressure[profile.heights(self.continuum.gauss[:, 0])[0]]
        return np.where((self._depth < self.min_depth)[:, None], weight * self.min_depth + load[:, None], 0)

    def _lowest(self, soil: Array, loads: list[Array], wanted: Array) -> Collapse:
        """Over the ways that the slope can be shaken. One that is unsolved leaves the lane unsolved."""
        tries = [self._solver(soil, forces, wanted, self.ceiling) for forces in loads]
        worst = np.argmin([found.fs for found in tries], axis=0)
        return Collapse(*(np.choose(worst, parts) for parts in zip(*tries, strict=True)))

    def _is_shallow(self, collapse: Collapse, among: Array) -> Array:
        shallow = np.zeros(LANES, bool)
        for lane in np.flatnonzero(among):
            depths = self._depth[self._moving(collapse.displacement[:, lane])]
            shallow[lane] = len(depths) > 0 and depths.max() < self.min_depth
        return shallow

    def _solve(self, tiles: Tiles, count: int, pictures: bool) -> Outcomes:
        shown = self.section.soil.shown.shape
        outcomes: Outcomes = {name: np.full(count, np.nan) for name in ("fs", "area", "entry_x", "exit_x")}
        outcomes |= {name: np.full((count, VERTICES), np.nan) for name in ("surface_x", "surface_y")}
        outcomes |= {name: np.full((count, *shown), np.nan, np.float32) for name in PICTURES * pictures}
        outcomes |= {"flags": np.zeros(count, np.uint8), "iterations": np.zeros(count, np.int32)}
        masks = []
        for rows, values, clipped in tiles:
            lanes = rows.stop - rows.start
            collapse, held = self._deep_collapse(values, lanes)
            outcomes["fs"][rows] = collapse.fs[:lanes]
            outcomes["iterations"][rows] = collapse.iterations[:lanes]
            for lane in np.flatnonzero(~np.isnan(collapse.fs[:lanes])):
                for name, value in self._mechanism(collapse.displacement[:, lane], pictures).items():
                    outcomes[name][rows.start + lane] = value
            outcomes["flags"][rows][held[:lanes]] |= np.uint8(Flag.LEAST_SIZE)
            masks.append(clipped)
        outcomes["flags"] |= clipping_flags(masks, count)
        unsolved = np.isnan(outcomes["fs"])
        outcomes["status"] = status_of(outcomes["fs"])
        cause = f"the collapse was not steady after {self.ceiling:,} iterations; raise stability.max_iterations"
        return outcomes | {MESSAGE: np.where(unsolved, cause, "").astype(object)}

    def _moving(self, displacement: Array) -> Array:
        """Whether each Gauss point slides."""
        area = self.continuum.area
        speed = np.hypot(*(operator @ displacement for operator in self.continuum.values))
        return np.asarray(speed * (area @ speed**2) > _MOVING * (area @ speed**3))

    def _mechanism(self, displacement: Array, pictures: bool) -> dict[str, Array | float]:
        """The sliding mass, and the line under it."""
        body, profile = self.continuum, self.section.slope.profile
        u, v = (operator @ displacement for operator in body.values)
        moving = self._moving(displacement)
        if not moving.any():
            return {}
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
