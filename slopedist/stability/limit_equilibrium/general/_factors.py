"""The numbers of a realization to which the changes in its forces are proportional.

The bounds hold a coefficient for each, and a tile of these factors has a row for each. A family has a factor for each
element if the soil's weight is uncertain, and otherwise just one. With R the WEIGHT_RATIO, E the MOMENT_EXCESS, and
kh and kv as changes from their means, the families are

    R - 1,   E,   R kh,   -R kv,   E kh.

After them come the changes in the loads, and the share of each tabulated water level in the realization's own. Last are
the highest and the lowest of each family in each zone of elements, for the coarse bound.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._any_lanes import value
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import KH_CHANGE, KV_CHANGE, WATER_RISE, Conditions
from slopedist.stability._soil_tile import MOMENT_EXCESS, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium.general._tables import Setting


class Family(IntEnum):
    WEIGHT = 0
    RISE = 1
    SHAKING = 2
    GRAVITY = 3
    SHAKEN_RISE = 4


_HUGE = 1e30


class _Layout(NamedTuple):
    families: Integers1D  # those that the tile has, in its order
    zone: Integers1D  # (element); empty unless the weight is uncertain
    zones: int
    water_rises: Reals1D
    first_load: int  # rows
    first_level: int
    first_extreme: int


class Factors:
    """The rows of the tile. ``zone`` is that of each element, and ``is_shaken`` says whether the mean kh is not 0."""

    def __init__(self, setting: Setting, zone: Array, is_shaken: bool) -> None:
        variation = setting.variation
        is_present = {
            Family.WEIGHT: setting.weighted,
            Family.RISE: setting.weighted and is_shaken,
            Family.SHAKING: variation.shaking,
            Family.GRAVITY: variation.shaking,
            Family.SHAKEN_RISE: setting.weighted and variation.shaking,
        }
        self.families = [family for family in Family if is_present[family]]
        self._weighted = setting.weighted
        self._family_size = len(zone) if setting.weighted else 1
        self.first_load = len(self.families) * self._family_size
        self.first_level = self.first_load + len(variation.unit_loads)
        self._layout = _Layout(
            families=np.array(self.families, np.int64),
            zone=zone.astype(np.int64) if setting.weighted else np.zeros(0, np.int64),
            zones=int(zone.max()) + 1 if setting.weighted else 0,
            water_rises=variation.water_rises,
            first_load=self.first_load,
            first_level=self.first_level,
            first_extreme=self.first_level + len(variation.water_rises),
        )
        self.count = self._layout.first_extreme + 2 * self._layout.zones * len(self.families)

    def rows_of(self, family: Family, element: Array) -> Array:
        first = self.families.index(family) * self._family_size
        return first + element.astype(np.int64) * self._weighted

    def extremes_of(self, rows: Array, wants_lowest: Array) -> Array:
        """For the factors in these rows: the rows of their zones' highest or lowest; their own if they have none."""
        if not self._weighted:
            return rows
        layout = self._layout
        family, element = np.divmod(rows, self._family_size)
        extreme = layout.first_extreme + 2 * (family * layout.zones + layout.zone[element]) + wants_lowest
        return np.where(rows < self.first_load, extreme, rows)

    def new_tile(self) -> Tile:
        return new_tile(self.count)

    def fill(self, conditions: Conditions, tile: Tile) -> None:
        if self.count:
            _fill(self._layout, conditions, tile)


@kernel
def _fill(layout: _Layout, conditions: Conditions, tile: Tile) -> None:
    size = max(len(layout.zone), 1)
    for highest in range(layout.first_extreme, len(tile), 2):
        save(tile, highest, -_HUGE)
        save(tile, highest + 1, _HUGE)
    for number in range(len(layout.families)):
        for element in range(size):
            factor = _factor(layout.families[number], conditions, element)
            save(tile, number * size + element, factor)
            if layout.zones:
                highest = layout.first_extreme + 2 * (number * layout.zones + layout.zone[element])
                save(tile, highest, greater(load(tile, highest), factor))
                save(tile, highest + 1, lesser(load(tile, highest + 1), factor))
    for number in range(len(conditions.load_changes)):
        save(tile, layout.first_load + number, load(conditions.load_changes, number))

    levels = layout.water_rises
    rise = load(conditions.changes, WATER_RISE)
    for level in range(len(levels)):
        share = broadcast(1.0)
        if level > 0:
            share = lesser(share, (rise - levels[level - 1]) / (levels[level] - levels[level - 1]))
        if level < len(levels) - 1:
            share = lesser(share, (levels[level + 1] - rise) / (levels[level + 1] - levels[level]))
        save(tile, layout.first_level + level, greater(share, 0.0))


@inline
def _factor(family: int, conditions: Conditions, element: int) -> Any:
    ratio = value(conditions.soil, WEIGHT_RATIO, element, None)
    if family == Family.WEIGHT:
        return ratio - 1.0
    if family == Family.SHAKING:
        return ratio * load(conditions.changes, KH_CHANGE)
    if family == Family.GRAVITY:
        return ratio * load(conditions.changes, KV_CHANGE) * -1.0
    excess = value(conditions.soil, MOMENT_EXCESS, element, None)
    return excess if family == Family.RISE else excess * load(conditions.changes, KH_CHANGE)
