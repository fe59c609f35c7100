"""A section with its uncertain soil, as every stability method takes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._properties import BOUNDS, PROPERTIES
from slopedist._seams import Array, Outcomes
from slopedist.geometry._slices import Slices, Slope
from slopedist.geometry._trends import OF_UNIT_WEIGHT
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.models._overburden import Overburden
from slopedist.models._soil import Soil, tangents
from slopedist.stability._soil_tile import COHESION, FRICTION, RISE, SOIL_ROWS, WEIGHT
from slopedist.stability.limit_equilibrium._circle_set import CircleSet, choose_circles, lowest, scouts
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.stability.limit_equilibrium._sweep import Sweep

PILOT_SEED = 19_550_301

_WEAK = -3.0  # standard deviations


@dataclass(frozen=True)
class SoilSection:
    slope: Slope
    soil: Soil
    pool: Array  # (element): groups within which a realization varies little
    slices: int

    @property
    def weighted(self) -> bool:
        return "unit_weight" in self.soil.uncertain

    @cached_property
    def _overburden(self) -> Overburden:
        return Overburden(self.slope.elements, self.slope.trends.element_mean[OF_UNIT_WEIGHT])

    def convert(self, values: Mapping[str, Array], tile: Array) -> Array:
        """Fill a tile with the soil as the solvers take it."""
        tile[COHESION] = values["cohesion"]
        tangents(values["friction_angle"], tile[FRICTION])
        if self.weighted:
            self._overburden.fill(values["unit_weight"], tile[WEIGHT], tile[RISE])
        return tile

    def at_means(self) -> Array:
        tile = new_tile(SOIL_ROWS, len(self.slope.elements))
        tile[WEIGHT] = 1
        return self.convert(self.soil.at_means(), tile)

    def with_weak_layers(self, layers: Sequence[int]) -> Array | None:
        """The mean soil, but with the strength of these layers low all over. None if theirs is certain."""
        values, weakened = self.soil.at_means(), False
        for elements, field in self.soil.fields:
            for name in field.marginals:
                if PROPERTIES[name].is_strength and self.slope.elements.layer[elements.start] in layers:
                    values[name][elements] = np.clip(field.marginals[name].from_normal(_WEAK), *BOUNDS[name])[:, None]
                    weakened = True
        return self.convert(values, self.at_means()) if weakened else None

    def realize(self, xi: Array, fields: Outcomes) -> Iterator[tuple[slice, Array, int]]:
        """As Soil.realize, with the soil as the solvers take it."""
        tile = self.at_means()
        for rows, values, clipped in self.soil.realize(xi, fields):
            yield rows, self.convert(values, tile), clipped

    def method(self, number: int) -> Method:
        return Method(self.slope, number, self.slices, self.at_means())

    def sweep(self, slices: Slices, likely: int) -> Sweep:
        return Sweep(slices, self.at_means(), likely, self.pool, self.weighted)

    def choose_circles(self, search: CircleSearch) -> CircleSet:
        """Pilots are ordinary realizations, the weakest of many, and some with a wider spread. For a rigorous
        method they are searched by Bishop's, which finds much the same circles."""
        quick = search.simplified.method

        def sweep(arcs: Array, likely: int) -> Sweep:
            return self.sweep(quick.cut(arcs), likely)

        dimension = self.soil.dimension
        size = max(dimension, len(self.slope.elements))
        quarter = LANES * int(np.clip(min(search.surfaces // 25, 2e6 // size) // LANES, 1, 8))
        rng, scout = np.random.default_rng(PILOT_SEED), sweep(scouts(search), 1)
        weakest, fs = np.zeros((0, dimension)), np.zeros(0)
        for _ in range(8):
            xi = rng.standard_normal((quarter, dimension))
            weakest = np.vstack([weakest, xi])
            fs = np.append(fs, lowest(scout, (tile for _, tile, _ in self.realize(xi, {})))[0])
            keep = np.argsort(fs, kind="stable")[:quarter]
            weakest, fs = weakest[keep], fs[keep]
        scale = np.repeat([1.0, 1.0, 1.6], quarter)[:, None]
        xi = rng.permutation(np.vstack([weakest, scale * rng.standard_normal((3 * quarter, dimension))]))
        return choose_circles(search, lambda: (tile for _, tile, _ in self.realize(xi, {})), sweep)
