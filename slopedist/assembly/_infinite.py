"""From its table to the model of an infinite slope. Its elements are the planes on which it may slide."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._properties import COMMON_PROPERTIES
from slopedist._seams import Array
from slopedist.assembly._actions import rain_actions
from slopedist.assembly._built import Built, Setup, further_variables
from slopedist.assembly._conditioning import ElementFinder, condition
from slopedist.assembly._pore_pressures import unused_water_notes
from slopedist.assembly._readings import gather_readings, statistics_with_cone_factor
from slopedist.assembly._soil import ElementLayout, build_soil, field_facts, field_notes
from slopedist.fields._autocorrelation import Cells
from slopedist.models._infinite import InfiniteModel
from slopedist.site._ground import InfiniteGround
from slopedist.site._readings import Measurements
from slopedist.study._other_models import Infinite
from slopedist.study._study import Study

_PROPERTIES = (*COMMON_PROPERTIES, "conductivity")

_ROUND_OFF = 1e-9  # of the soil's depth: two depths that differ by less are the same

# The rough cost of one plane in one sample, which sets the size of a block.
_SECONDS_PER_TERM = 1e-10
_TERMS_PER_SOLUTION = 100  # Solving a plane costs as much as so many terms of a field.


class _Planes(NamedTuple):
    depth: Array  # (plane), from the top down
    layer: Array  # (plane)
    tolerance: float  # of a depth

    def at(self, depth: Array) -> Array:
        """The plane at or next under each depth; -1 outside the soil."""
        in_soil = (depth >= -self.tolerance) & (depth <= self.depth[-1] + self.tolerance)
        return np.where(in_soil, np.searchsorted(self.depth, depth - self.tolerance), -1)


def build_infinite(study: Study, slope: Infinite, setup: Setup) -> Built:
    strip_height = slope.depth / slope.strips
    strip_bottoms = np.arange(1, slope.strips + 1) * slope.depth / slope.strips
    planes = _planes(slope, strip_bottoms)
    layout = ElementLayout(
        cells=_strips(planes, strip_height),
        layer=planes.layer,
        depths={name: np.maximum(planes.depth - _datums(slope, name)[planes.layer], 0) for name in _PROPERTIES},
        shown=planes.at(strip_bottoms),
    )
    readings = gather_readings(study, InfiniteGround(slope), setup)
    statistics, cone_notes = statistics_with_cone_factor(study, slope.layers, readings)
    soil = build_soil(slope.layers, layout, study.fields, setup, statistics)
    actions, variables = rain_actions(slope.rain)
    soil = replace(soil, actions=actions)
    elements_of = ElementFinder(layout.cells, locate=partial(_planes_at_readings, planes))
    conditioned = condition(study, slope.layers, soil, readings, elements_of, statistics.cone_factor, setup)

    ru = np.array([layer.ru for layer in slope.layers])[planes.layer]
    pressure = _hydrostatic_pressure(slope, planes.depth)
    model = InfiniteModel(soil, planes.depth, slope.angle, pressure, ru, slope.kh, slope.kv)
    built = Built(
        model,
        soil,
        seconds=_SECONDS_PER_TERM * len(planes.depth) * (soil.dimension + _TERMS_PER_SOLUTION),
        axes={"y": -strip_bottoms},
        facts=field_facts(soil, slope.layers) | conditioned.facts,
        notes=conditioned.notes + cone_notes + field_notes(soil, slope.layers, cell_size=(0, strip_height)),
        schema=variables | further_variables(soil),
    )
    built.notes.extend(unused_water_notes(slope))
    if variables:
        built.facts["actions"] = {name: variable.long_name for name, variable in variables.items()}
    if slope.rain:
        from slopedist.assembly._infinite_flow import with_rain  # A slope without rain is spared this import.

        built = with_rain(study, built, planes.layer, setup)
    return statistics.complete(built, study)


def _planes(slope: Infinite, strip_bottoms: Array) -> _Planes:
    """A plane lies at the bottom of each strip, and on both sides of each boundary between layers."""
    tolerance = _ROUND_OFF * slope.depth
    tops = [layer.top for layer in slope.layers[1:]]
    boundaries = np.array([0, *tops, slope.depth], float)
    depths = []
    layers = []
    for number, (top, bottom) in enumerate(pairwise(boundaries)):
        is_inside = (strip_bottoms > top + tolerance) & (strip_bottoms < bottom - tolerance)
        at_top = [top] if number else []
        own = np.concatenate([at_top, strip_bottoms[is_inside], [bottom]])
        depths.append(own)
        layers.append(np.full(len(own), number))
    return _Planes(np.concatenate(depths), np.concatenate(layers), tolerance)


def _strips(planes: _Planes, strip_height: float) -> Cells:
    """The strip whose soil each plane has: the one above it, or for a plane at a layer's top the one below."""
    is_at_top = np.diff(planes.layer, prepend=0) > 0
    inside = planes.depth + np.where(is_at_top, planes.tolerance, -planes.tolerance)
    row = np.floor(inside / strip_height).astype(np.int64)
    return Cells(row, np.zeros_like(row), 1.0, strip_height)


def _datums(slope: Infinite, name: str) -> Array:
    """For each layer, the depth from which a property's gradient is counted."""
    ground = InfiniteGround(slope)
    return np.array([ground.datum_depth(getattr(layer, name), number) for number, layer in enumerate(slope.layers)])


def _planes_at_readings(planes: _Planes, readings: Measurements) -> Array:
    return planes.at(np.where(np.isnan(readings.y), readings.depth, -readings.y))


def _hydrostatic_pressure(slope: Infinite, depth: Array) -> Array:
    """As in still water. The model lowers it for seepage along the slope."""
    assert slope.water_unit_weight
    if slope.water_table is None:
        return np.zeros(len(depth))
    return slope.water_unit_weight * np.maximum(depth - slope.water_table, 0)
