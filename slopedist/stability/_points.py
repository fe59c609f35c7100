"""The stresses and the strength at points in the soil, in each realization: along supports, and in finite elements.

The vertical stress is the weight of the soil and the pond above. Loads and shaking have no part in it.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from slopedist._properties import STEEPEST_FRICTION_ANGLE
from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._trends import OF_COHESION, OF_FRICTION_ANGLE, OF_SATURATED_WEIGHT, OF_UNIT_WEIGHT
from slopedist.geometry._water import SECTION_LINE
from slopedist.kernels._any_lanes import read, write
from slopedist.kernels._arrays import Integers1D, Reals2D, Tile, TileStack
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, greater, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import WATER_RISE, Conditions
from slopedist.stability._soil_tile import COHESION, TAN_PHI, WEIGHT_RATIO
from slopedist.stability.strength._kinds import (
    MOHR_COULOMB,
    SHANSEP,
    first_tangent,
    is_curved,
    next_tangent,
    parameters_in,
)
from slopedist.stability.strength._shansep import undrained_strength

_TANGENT_STEPS = 4  # bring a first tangent to a given stress, within the rounding of float32


class WaterAtPoints(NamedTuple):
    """A piezometric line over some points. Each array is ``(point, 1)``, to go with the lanes."""

    head: Array  # at the mean level; negative where it is dry
    response: Array  # its rise for a shift of 1
    slope: Array  # of the line, and of its response. Both are zero unless the line is phreatic.
    response_slope: Array

    def head_after(self, rise: Array | float) -> Array:
        return np.asarray(self.head + self.response * rise)

    def pressure_head(self, rise: Array | float) -> Array:
        return np.asarray(np.maximum(self.head_after(rise), 0) / (1 + (self.slope + self.response_slope * rise) ** 2))


def water_over(slope: Slope, line: Array | int, x: Array, y: Array, phreatic: bool = False) -> WaterAtPoints:
    """``line`` is the number of a piezometric line, for all the points or for each."""
    profile = slope.profile
    levels = profile.water_lines.levels.swapaxes(0, 1)
    response = profile.water_lines.response.swapaxes(0, 1)
    strip = profile.strip_at(x)
    per_width = phreatic / np.diff(profile.edges)[strip, None]
    return WaterAtPoints(
        head=(profile.level_of(levels, line, x) - y)[:, None],
        response=profile.level_of(response, line, x)[:, None],
        slope=np.diff(levels[line, strip]) * per_width,
        response_slope=np.diff(response[line, strip]) * per_width,
    )


class SoilPoints:
    """Points in these layers, in the lengths of the slope's profile. Results are ``(point, lane)``.

    Each takes the random fields of the element that it lies in, unless it is given another ``element``.
    """

    def __init__(self, slope: Slope, layer: Array, x: Array, y: Array, *, element: Array | None = None) -> None:
        self._slope = slope
        self._layer = layer
        self._x = x
        self._y = y
        self.element = slope.elements.at(layer, x, y) if element is None else element
        self.kind = slope.strengths.kind[layer]
        self._has_models = (self.kind != MOHR_COULOMB).any()

    @cached_property
    def line(self) -> WaterAtPoints:
        """The piezometric line of each point's layer."""
        lines = self._slope.profile.water_lines
        return water_over(self._slope, lines.of_layer[self._layer], self._x, self._y, lines.phreatic)

    @cached_property
    def mean_overburden(self) -> Array:
        """The weight of the soil over each point ``(point, 1)``, at the mean unit weights and water level."""
        profile = self._slope.profile
        trends = self._slope.trends
        x = self._x[:, None]
        strip, levels = profile.heights(self._x)
        layers = profile.layers[strip]
        tops = np.maximum(levels[:, :-1], self._y[:, None])
        bottoms = np.maximum(levels[:, 1:], self._y[:, None])
        water = profile.level_of(profile.water_lines.levels.swapaxes(0, 1), profile.water_lines.of_layer[layers], x)
        has_saturated_weight = trends.at_datum[OF_SATURATED_WEIGHT, layers] > 0
        wet_tops = np.where(has_saturated_weight, np.clip(water, bottoms, tops), bottoms)
        dry = (tops - wet_tops) * trends.mean(profile, OF_UNIT_WEIGHT, layers, x, (tops + wet_tops) / 2)
        wet = (wet_tops - bottoms) * trends.mean(profile, OF_SATURATED_WEIGHT, layers, x, (wet_tops + bottoms) / 2)
        return np.asarray((dry + wet).sum(axis=1, keepdims=True))

    def pore_pressure(self, conditions: Conditions) -> Array:
        """By ru or by the water, whichever is more; if both are certain, whichever is more at the mean weights."""
        by_ru = self._overburden(conditions)
        if self._slope.variation.pore_pressure:
            by_water = self._pressure_by_water(conditions.changes[WATER_RISE], conditions.heads)
            greater_of_both = np.maximum(conditions.ru[self._layer, 0] * by_ru, by_water)
            return np.where(self._keeps_suction, by_water, greater_of_both)
        ru, by_water = self._certain_water
        return np.asarray(ru * by_ru + by_water)

    def is_under_water(self, conditions: Conditions) -> Array:
        """Whether each point is under its piezometric line, or the free surface of the seepage."""
        head = self.line.head_after(conditions.changes[WATER_RISE])
        if self._takes_flow.any():
            head = np.where(self._takes_flow, self._head_of_flow(conditions.heads), head)
        return np.asarray(head > 0)

    def effective_stress(self, conditions: Conditions) -> Array:
        """The vertical one, at least zero."""
        total = self._overburden(conditions) + self.pond_pressure(conditions)
        return np.asarray(np.maximum(total - self.pore_pressure(conditions), 0))

    def pond_pressure(self, conditions: Conditions) -> Array:
        """On the ground over each point."""
        return self._slope.loads.water_unit_weight * self._pond.pressure_head(conditions.changes[WATER_RISE])

    def strength(self, conditions: Conditions, stress: Array) -> TileStack:
        """Cohesion and tan phi at this effective stress. In bedded soil they are those along the bedding."""
        strength = new_tile(2, len(self.element))
        _follow_trends(self.element, self._trends, conditions.soil, strength)
        self.apply_models(conditions, stress, strength)
        return strength

    def apply_models(self, conditions: Conditions, stress: Array, strength: TileStack) -> None:
        """Overwrite the strength where a model gives it from the stress."""
        if self._has_models:
            stress_tile = new_tile(len(self.element))
            stress_tile[:] = stress
            _apply_models(self.kind, self.element, conditions.soil, stress_tile, strength)

    def _overburden(self, conditions: Conditions) -> Array:
        return np.asarray(self.mean_overburden * conditions.soil[WEIGHT_RATIO, self.element])

    def _pressure_by_water(self, rise: Array | float, heads: Array) -> Array:
        water_unit_weight = self._slope.loads.water_unit_weight
        by_line = water_unit_weight * self.line.pressure_head(rise)
        if self._takes_flow.any():
            head = np.maximum(self._head_of_flow(heads), np.where(self._keeps_suction, -np.inf, 0))
            return np.where(self._takes_flow, water_unit_weight * head, by_line)
        if not self._slope.pore_grid.pressure.size:
            return by_line
        return np.where(self._takes_grid, self._pressure_in_grid, by_line)

    def _head_of_flow(self, heads: Array) -> Array:
        """From those of a tile's nodes, which has none if they are always the slope's own."""
        return np.asarray(self._from_nodes @ (heads if len(heads) else self._slope.pore_mesh.head[:, None]))

    @cached_property
    def _from_nodes(self) -> Any:
        return self._slope.pore_mesh.interpolation(self._x, self._y)

    @cached_property
    def _takes_flow(self) -> Array:
        return self._slope.takes_flow[self._layer, None]

    @cached_property
    def _keeps_suction(self) -> Array:
        return self._slope.keeps_suction[self._layer, None]

    @cached_property
    def _takes_grid(self) -> Array:
        return np.asarray(self._slope.profile.water_lines.of_layer[self._layer, None] == SECTION_LINE)

    @cached_property
    def _pressure_in_grid(self) -> Array:
        return np.asarray(np.maximum(self._slope.pore_grid.at(self._x, self._y), 0)[:, None])

    @cached_property
    def _certain_water(self) -> tuple[Array, Array]:
        """ru where that governs, and the water's pressure where it does not."""
        ru = self._slope.ru[self._layer, None]
        by_water = self._pressure_by_water(0.0, heads=np.zeros(0))
        ru_governs = (ru * self.mean_overburden > by_water) & ~self._keeps_suction
        return np.where(ru_governs, ru, 0), np.where(ru_governs, 0, by_water)

    @cached_property
    def _pond(self) -> WaterAtPoints:
        return water_over(self._slope, SECTION_LINE, self._x, self._slope.profile.ground_level(self._x))

    @cached_property
    def _trends(self) -> Array:
        """``(point, 3)``: the scale and the shift on each element's cohesion, and the scale on its tan phi."""
        trends = self._slope.trends
        cohesion = trends.mean(self._slope.profile, OF_COHESION, self._layer, self._x, self._y)
        angle = trends.mean(self._slope.profile, OF_FRICTION_ANGLE, self._layer, self._x, self._y)
        tan_phi = np.tan(np.radians(np.minimum(angle, STEEPEST_FRICTION_ANGLE)))
        in_element = np.tan(np.radians(trends.element_mean[OF_FRICTION_ANGLE, self.element]))
        friction_scale = np.divide(tan_phi, in_element, out=np.ones(len(angle)), where=in_element > 0)
        return np.column_stack([*trends.from_element(OF_COHESION, self.element, cohesion), friction_scale])


@kernel
def _follow_trends(element: Integers1D, trends: Reals2D, soil: TileStack, strength: TileStack) -> None:
    for point in range(len(element)):
        cohesion = fma(read(soil, COHESION, element[point]), trends[point, 0], trends[point, 1])
        write(strength, COHESION, point, greater(cohesion, 0.0))
        write(strength, TAN_PHI, point, read(soil, TAN_PHI, element[point]) * trends[point, 2])


@kernel
def _apply_models(kind: Integers1D, element: Integers1D, soil: TileStack, stress: Tile, strength: TileStack) -> None:
    points = len(kind)
    for point in range(points):
        parameters = parameters_in(soil, element[point], None)
        if kind[point] == SHANSEP:
            save(strength, COHESION * points + point, undrained_strength(parameters, load(stress, point)))
            save(strength, TAN_PHI * points + point, 0.0)
        elif is_curved(kind[point]):
            tangent = first_tangent(kind[point], parameters, load(stress, point))
            for _ in range(_TANGENT_STEPS):
                tangent = next_tangent(kind[point], parameters, tangent, load(stress, point))
            save(strength, COHESION * points + point, tangent.cohesion)
            save(strength, TAN_PHI * points + point, tangent.tan_phi)
