"""How an uncertain unit weight changes the weight of the soil above each element.

Down a column of cells to an element's middle, with gamma the unit weight, A the area and y the level of each element,

    W = sum of gamma A,    M = sum of gamma A y,

where the element itself counts half. With W_0 and M_0 the same at a reference unit weight,

    ratio = W / W_0,    rise = M / M_0 - ratio.

A slice's weight is its exact weight at the reference times the ratio at its base. The same goes for the weight's
moment about the section's base, where y is zero, whose ratio is larger by the rise.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import broadcast, fma, load, save


class Overburden(NamedTuple):
    """Each array has an entry for each element, column by column and from the top down."""

    element: Integers1D  # its number
    column: Integers1D
    area: Reals1D  # A
    area_moment: Reals1D  # A y
    inverse_weight: Reals1D  # 1 / W_0
    inverse_moment: Reals1D  # 1 / M_0

    @classmethod
    def of(cls, elements: Elements, reference: Array) -> "Overburden":
        """``reference`` is the unit weight of each element."""
        order = np.lexsort((-elements.level, elements.column))
        column = elements.column[order]
        area = elements.area[order]
        area_moment = area * elements.level[order]
        return cls(
            element=order,
            column=column,
            area=area,
            area_moment=area_moment,
            inverse_weight=1 / _sum_to_middles(area * reference[order], column),
            inverse_moment=1 / _sum_to_middles(area_moment * reference[order], column),
        )

    def fill(self, unit_weight: Tile, ratio: Tile, rise: Tile) -> None:
        """All three tiles are ``(element, lane)``."""
        _weigh_columns(self, unit_weight, ratio, rise)


def _sum_to_middles(values: Array, column: Array) -> Array:
    """For each entry, the sum of those before it in its column, and half of its own."""
    by_column = np.split(values, np.flatnonzero(np.diff(column)) + 1)
    return np.concatenate([np.cumsum(in_column) for in_column in by_column]) - values / 2


@kernel
def _weigh_columns(overburden: Overburden, unit_weight: Tile, ratio: Tile, rise: Tile) -> None:
    weight_above = broadcast(0.0)
    moment_above = broadcast(0.0)
    for i in range(len(overburden.element)):
        if i > 0 and overburden.column[i] != overburden.column[i - 1]:
            weight_above = broadcast(0.0)
            moment_above = broadcast(0.0)
        element = overburden.element[i]
        area = overburden.area[i]
        area_moment = overburden.area_moment[i]
        gamma = load(unit_weight, element)

        weight_ratio = fma(gamma, area / 2, weight_above) * overburden.inverse_weight[i]
        moment_ratio = fma(gamma, area_moment / 2, moment_above) * overburden.inverse_moment[i]
        save(ratio, element, weight_ratio)
        save(rise, element, moment_ratio - weight_ratio)

        weight_above = fma(gamma, area, weight_above)
        moment_above = fma(gamma, area_moment, moment_above)
