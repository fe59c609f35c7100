"""A section with its uncertain soil, as every stability method takes it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from slopedist._cores import preparing_cores
from slopedist._properties import BOUNDS, PROPERTIES
from slopedist._seams import Array, Outcomes
from slopedist.geometry._slope import Slope
from slopedist.geometry._trends import OF_SATURATED_WEIGHT, OF_UNIT_WEIGHT
from slopedist.kernels._arrays import Tile, TileStack
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import Spares, new_tile
from slopedist.models._conditions import ConditionsFiller
from slopedist.models._outcomes import RealizedTile
from slopedist.models._overburden import Overburden
from slopedist.models._saturation import Saturation, WettingByFlow
from slopedist.models._soil import Soil, Tiles, tangents
from slopedist.models._water import Water
from slopedist.stability._conditions import Conditions, SolverSoil, new_conditions
from slopedist.stability._soil_tile import COHESION, MOMENT_EXCESS, SOIL_ROWS, TAN_PHI, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._circle_set import (
    CircleSet,
    Pilots,
    choose_circles,
    lowest_of_pilots,
    screening_arcs,
)
from slopedist.stability.limit_equilibrium._finder import Finder
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._search import CircleSearch

PILOT_SEED = 19_550_301
"""Of the pilot realizations, which show where a slope tends to fail. They do not depend on the study's seed."""

_WEAK_LAYER_Z = -3.0  # standard deviations from the median: the strength of a layer that is tried as weak

# The pilots that choose the circles come in four groups of one size: one weak, and three drawn with these spreads.
_PILOT_SPREADS = (1.0, 1.0, 1.6)
_DRAWS_PER_WEAK_PILOT = 8  # the weak group is the weakest of so many times its number
_CIRCLES_PER_PILOT = 25  # a group has a pilot for so many circles of the set, within the two limits below
_MOST_GROUP_VALUES = 2_000_000  # its pilots times their normals or elements, which limits time and memory
_MOST_GROUP_TILES = 8


@dataclass(frozen=True)
class SoilSection:
    """The solvers take a plain slope's soil as a stack of tiles, whose rows ``stability/_soil_tile.py`` names.

    For any other slope they take Conditions, which hold that stack.
    """

    slope: Slope
    soil: Soil
    zone: Array  # (element): groups within which a realization varies little
    slices: int  # the number that the study asks for on a surface
    saturation: Saturation
    filler: ConditionsFiller
    # Where the flow varies: the water of the mean soil, and some for pilot realizations, whose own is not worked out.
    mean_water: Water = field(default_factory=dict)
    pilot_water: Callable[[], Water] = dict

    @cached_property
    def has_uncertain_weight(self) -> bool:
        """Whether the weight of a slice differs between realizations."""
        has_other_water = len(self.slope.variation.water_rises) > 0 or len(self.slope.pore_mesh.lines) > 0
        wets_and_dries = len(self.saturation.elements) > 0 and has_other_water
        return wets_and_dries or not {"unit_weight", "saturated_unit_weight"}.isdisjoint(self.soil.uncertain)

    def conditions(self, values: Mapping[str, Tile]) -> Conditions:
        """New ones from these properties and actions, whether or not the slope is plain."""
        values = {**self.mean_water, **values}
        conditions = new_conditions(self.slope)
        self._fill_plain_soil(values, conditions.soil)
        self.filler.fill(values, conditions, is_new=True)
        return conditions

    def solver_soil(self, values: Mapping[str, Tile]) -> SolverSoil:
        """A new tile from these properties and actions."""
        if not self.slope.is_plain:
            return self.conditions(values)
        tile = new_tile(SOIL_ROWS, len(self.slope.elements))
        tile[WEIGHT_RATIO] = 1
        self._fill_plain_soil(values, tile)
        return tile

    def _fill_plain_soil(self, values: Mapping[str, Tile], tile: TileStack) -> None:
        tile[COHESION] = values["cohesion"]
        tangents(values["friction_angle"], tile[TAN_PHI])
        self._fill_weights(values, tile)

    def _refill_plain_soil(self, values: Mapping[str, Tile], tile: TileStack) -> None:
        """Only what is uncertain."""
        for elements in self.soil.uncertain_elements("cohesion"):
            tile[COHESION, elements] = values["cohesion"][elements]
        for elements in self.soil.uncertain_elements("friction_angle"):
            tangents(values["friction_angle"][elements], tile[TAN_PHI, elements])
        self._fill_weights(values, tile)

    def _fill_weights(self, values: Mapping[str, Tile], tile: TileStack) -> None:
        if self.has_uncertain_weight:
            unit_weight = self.saturation.unit_weight(values, self.filler.water_rise(values))
            if len(self.slope.pore_mesh.lines):
                self._wetting_by_flow.apply(values, unit_weight)
            self._overburden.fill(unit_weight, ratio=tile[WEIGHT_RATIO], rise=tile[MOMENT_EXCESS])

    @cached_property
    def _wetting_by_flow(self) -> WettingByFlow:
        return WettingByFlow.of(self.slope, self.saturation)

    @cached_property
    def _overburden(self) -> Overburden:
        dry, saturated = self.slope.trends.element_mean[[OF_UNIT_WEIGHT, OF_SATURATED_WEIGHT]]
        return Overburden.of(self.slope.elements, reference=self.saturation.mean_unit_weight(dry, saturated))

    def at_means(self) -> SolverSoil:
        """A new tile, with the mean soil in every lane."""
        return self.solver_soil(self.soil.at_means())

    def with_weak_layers(self, layers: Sequence[int]) -> SolverSoil | None:
        """The mean soil, but with the strength of these layers low all over. None if theirs is certain."""
        values = self.soil.at_means()
        is_weakened = False
        for elements, layer_field in self.soil.fields:
            if self.slope.elements.layer[elements.start] not in layers:
                continue
            for name, marginal in layer_field.marginals.items():
                if PROPERTIES[name].is_strength:
                    low_strength = np.clip(marginal.from_normal(_WEAK_LAYER_Z), *BOUNDS[name])
                    values[name][elements] = low_strength[:, None]
                    is_weakened = True
        return self.solver_soil(values) if is_weakened else None

    def realize(self, xi: Array, fields: Outcomes) -> Iterator[RealizedTile[SolverSoil]]:
        """As Soil.realize, with the soil as the solvers take it."""
        return self.solver_tiles(
            tile._replace(soil=tile.soil | self.pilot_water()) for tile in self.soil.realize(xi, fields)
        )

    def solver_tiles(self, tiles: Tiles) -> Iterator[RealizedTile[SolverSoil]]:
        """From tiles of properties, actions and any water."""
        with self._spares.borrowed() as tile:
            for rows, values, clipped in tiles:
                if isinstance(tile, Conditions):
                    self._refill_plain_soil(values, tile.soil)
                    self.filler.fill(values, tile, is_new=False)
                else:
                    self._refill_plain_soil(values, tile)
                yield RealizedTile(rows, tile, clipped)

    @cached_property
    def _spares(self) -> Spares[SolverSoil]:
        return Spares(self.at_means)

    def method(self, number: int) -> Method:
        """A method of slices on this section, with its mean soil."""
        kind = Method
        if not self.slope.is_plain:  # A plain slope is spared the time of this import.
            from slopedist.stability.limit_equilibrium.general._method import GeneralMethod

            kind = GeneralMethod
        return kind(self.slope, number, self.slices, self.at_means(), self.has_uncertain_weight)

    def choose_circles(self, search: CircleSearch) -> CircleSet:
        """The circles that every realization searches, chosen with the help of pilot realizations.

        For a rigorous method the pilots are searched by Bishop's, which finds much the same circles.
        """
        simplified = search.simplified.method

        def finder_of(arcs: Array) -> Finder:
            return simplified.brief_finder(simplified.cut(arcs), self.zone)

        xi = self._pilot_normals(self._pilot_group_size(search.surfaces), screening=finder_of(screening_arcs(search)))
        return choose_circles(search, self._pilots(xi), finder_of)

    def _pilot_group_size(self, circles: int) -> int:
        """In realizations, which fill whole tiles."""
        values_per_pilot = max(self.soil.dimension, len(self.slope.elements))
        wanted = min(circles // _CIRCLES_PER_PILOT, _MOST_GROUP_VALUES // values_per_pilot)
        return LANES * int(np.clip(wanted // LANES, 1, _MOST_GROUP_TILES))

    def _pilot_normals(self, group_size: int, screening: Finder) -> Array:
        """Ordinary realizations, the weakest of many, and some with a wider spread, in a random order."""
        rng = np.random.default_rng(PILOT_SEED)
        weakest = self._weakest_normals(group_size, screening, rng)
        spread = np.repeat(_PILOT_SPREADS, group_size)
        others = spread[:, None] * rng.standard_normal((len(spread), self.soil.dimension))
        return rng.permutation(np.vstack([weakest, others]))

    def _weakest_normals(self, count: int, screening: Finder, rng: np.random.Generator) -> Array:
        """So many realizations, out of more, with the lowest FS on the screening finder's few circles."""
        weakest = np.zeros((0, self.soil.dimension))
        weakest_fs = np.zeros(0)
        for _ in range(_DRAWS_PER_WEAK_PILOT):
            drawn = rng.standard_normal((count, self.soil.dimension))
            drawn_fs = lowest_of_pilots(screening, self._pilots(drawn))[0]
            fs = np.append(weakest_fs, drawn_fs)
            kept = np.argsort(fs, kind="stable")[:count]
            weakest = np.vstack([weakest, drawn])[kept]
            weakest_fs = fs[kept]
        return weakest

    def _pilots(self, xi: Array) -> Pilots:
        """Of these normals, which fill whole tiles."""
        rows = LANES * -(-len(xi) // (LANES * preparing_cores()))
        return [partial(self._soil_tiles, xi[first : first + rows]) for first in range(0, len(xi), rows)]

    def _soil_tiles(self, xi: Array) -> Iterator[SolverSoil]:
        return (realized.soil for realized in self.realize(xi, {}))
