"""The unit weight of soil that has another one under its water table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._trends import OF_SATURATED_WEIGHT
from slopedist.kernels._arrays import Integers1D, Reals1D, Singles1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, greater, lesser, load, save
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


@kernel
def _wet(saturation: Saturation, saturated: Tile, water_rise: Singles1D, unit_weight: Tile) -> None:
    for i in range(len(saturation.elements)):
        element = saturation.elements[i]
        wet_share = fma(load(water_rise, 0), saturation.wet_share_by_rise[i], saturation.mean_wet_share[i])
        dry = load(unit_weight, element)
        save(unit_weight, element, fma(lesser(greater(wet_share, 0.0), 1.0), load(saturated, element) - dry, dry))
