"""The stresses down a sounding, from the section's own layers and water. All is in the study's units."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.site._cones import Stresses
from slopedist.site._ground import Ground
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._uncertainty import mean_at, mean_at_datum

_STEPS = 4000  # in which the soil over the deepest reading is weighed


class Vertical(NamedTuple):
    """The line down which a sounding went."""

    x: float
    collar: float  # the level of the ground when it was made


def pond_depth(vertical: Vertical, ground: Ground) -> float:
    """The depth of the open water over a sounding. Water in soil that was placed later is none."""
    x = np.array([vertical.x])
    return float(max(ground.water_level(x)[0] - max(ground.level(x)[0], vertical.collar), 0))


def stresses_at(levels: Array, vertical: Vertical, model: Section | Infinite, ground: Ground, pond: float) -> Stresses:
    """The stresses at some levels in the soil, with mean unit weights, under this depth of open water.

    Only the soil under the collar counts, since any over it was placed after the test. Where the collar is over the
    section's ground, the soil between them weighs as that at the ground. Surcharges do not count, and the water is
    still, whatever ``phreatic`` or a table of pore pressures says.
    """
    assert model.water_unit_weight
    edges = np.linspace(vertical.collar, levels.min(initial=vertical.collar), _STEPS + 1)
    weights = _unit_weights((edges[1:] + edges[:-1]) / 2, vertical.x, model, ground)
    at_edges = np.append(0, np.cumsum(-np.diff(edges) * weights))
    of_soil = np.interp(-levels, -edges, at_edges)

    x = np.full(len(levels), vertical.x)
    layers = ground.layer_at(x, levels)
    water_level = np.minimum(ground.line_levels(layers, x), vertical.collar)
    ru = np.array([mean_at_datum(layer.ru) for layer in model.layers])[layers]
    pore_pressure = np.maximum(model.water_unit_weight * (water_level - levels), ru * of_soil)
    return Stresses(total=of_soil + model.water_unit_weight * pond, effective=of_soil - pore_pressure)


def _unit_weights(levels: Array, at_x: float, model: Section | Infinite, ground: Ground) -> Array:
    x = np.full(len(levels), at_x)
    levels = np.minimum(levels, ground.level(x))
    layers = np.maximum(ground.layer_at(x, levels), 0)
    weights = np.zeros(len(levels))
    is_wet = levels < ground.line_levels(layers, x)
    for number in np.unique(layers):
        layer = model.layers[number]
        for value, own in (
            (layer.unit_weight, layers == number),
            (layer.saturated_unit_weight, (layers == number) & is_wet),
        ):
            if value is not None:
                weights[own] = mean_at(value, ground.depth_under_datum(value, number, x[own], levels[own]))
    return weights
