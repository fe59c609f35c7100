"""The unit weight of soil that has another one under its water table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._trends import OF_SATURATED_WEIGHT
from slopedist.kernels._arrays import Integers1D, Reals1D, Singles1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, greater, lesser, load, save
from slopedist.models._water import EARLIER_HEADS, HEADS
from slopedist.stability._points import water_over


class Saturation(NamedTuple):
    """Each array has a row for each of those elements that have a saturated unit weight."""

    elements: Integers1D
    mean_wet_share: Reals1D  # of its height, but not held between 0 and 1
    wet_share_by_rise: Reals1D  # what a shift of the water by 1 adds to that

    @classmethod
    def of(cls, slope: Slope) -> "Saturation":
        elements = slope.elements
        own = np.flatnonzero(slope.trends.at_datum[OF_SATURATED_WEIGHT, elements.layer] > 0)
        line = slope.profile.water_lines.of_layer[elements.layer[own]]
        water = water_over(slope, line, elements.x[own], elements.level[own])
        height = elements.area[own] / elements.grid.dx
        return cls(own, 0.5 + water.head[:, 0] / height, water.response[:, 0] / height)

    def unit_weight(self, values: Mapping[str, Tile], water_rise: Array) -> Tile:
        """That of every element, as the mean of its dry and its wet part."""
        if not len(self.elements):
            return values["unit_weight"]
        unit_weight = values["unit_weight"].copy()
        _wet(self, values["saturated_unit_weight"], water_rise.astype(np.float32), unit_weight)
        return unit_weight

    def mean_unit_weight(self, dry: Array, saturated: Array) -> Array:
        """The same ``(element)`` at the mean water level."""
        unit_weight = dry.copy()
        unit_weight[self.elements] += np.clip(self.mean_wet_share, 0, 1) * (saturated - dry)[self.elements]
        return unit_weight


class WettingByFlow(NamedTuple):
    """Those of the same elements whose water is that of the seepage."""

    elements: Array
    from_heads: Any  # a sparse matrix: from the nodes' heads to that over each element's middle, in its heights
    own_heads: Array  # (node, 1): the slope's

    @classmethod
    def of(cls, slope: Slope, saturation: Saturation) -> "WettingByFlow":
        elements = slope.elements
        own = saturation.elements[slope.takes_flow[elements.layer[saturation.elements]]]
        mesh = slope.pore_mesh
        # The elements' own x is that of the slope as the study draws it.
        x = elements.x[own] if slope.profile.sense > 0 else slope.profile.width - elements.x[own]
        per_height = elements.grid.dx / elements.area[own, None]
        return cls(own, mesh.interpolation(x, elements.level[own]).multiply(per_height).tocsr(), mesh.head[:, None])

    def apply(self, values: Mapping[str, Tile], unit_weight: Tile) -> None:
        """Overwrite their unit weights. In a drawdown they keep those from before it."""
        if len(self.elements):
            heads = values.get(EARLIER_HEADS, values.get(HEADS, self.own_heads))
            wet_share = np.clip(0.5 + self.from_heads @ heads, 0, 1)
            dry = values["unit_weight"][self.elements]
            unit_weight[self.elements] = dry + wet_share * (values["saturated_unit_weight"][self.elements] - dry)


@kernel
def _wet(saturation: Saturation, saturated: Tile, water_rise: Singles1D, unit_weight: Tile) -> None:
    for i in range(len(saturation.elements)):
        element = saturation.elements[i]
        wet_share = fma(load(water_rise, 0), saturation.wet_share_by_rise[i], saturation.mean_wet_share[i])
        dry = load(unit_weight, element)
        save(unit_weight, element, fma(lesser(greater(wet_share, 0.0), 1.0), load(saturated, element) - dry, dry))
