"""The soil of a whole model: from standard normals to the properties of each element.

Properties go by their keys in PROPERTIES, and none is named here.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._properties import BOUNDS, PROPERTIES
from slopedist._seams import Array, Outcomes
from slopedist.distributions._drawn import Statistics
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._field import FieldWorkspace, LayerField
from slopedist.kernels._arrays import Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES, load, save, tan_degrees
from slopedist.kernels._tiles import Spares, in_lanes, lane_mask, new_tile, tiles, to_rows
from slopedist.models._actions import Actions, DrawnActions
from slopedist.models._outcomes import RealizedTile

Tiles = Iterator[RealizedTile[dict[str, Tile]]]
"""A stream of realizations, whose soil is a tile ``(element, lane)`` for each property.

Beside those are the lanes of each uncertain action, by its name in the store.
"""


class _LayerArrays(NamedTuple):
    """What an uncertain layer reads and writes while a batch is realized."""

    field: LayerField
    normals: slice  # its share of the model's normals
    workspace: FieldWorkspace
    values: dict[str, Tile]  # views of its elements, for each of its uncertain properties


class _Room(NamedTuple):
    normals: Tile
    values: dict[str, Tile]  # at their means, except for what is uncertain, which each tile overwrites
    layers: list[_LayerArrays]


@dataclass(frozen=True)
class Soil:
    means: Mapping[str, Array]  # (element), for each property that any layer has; NaN in a layer that lacks it
    fields: Sequence[tuple[slice, LayerField]]  # the elements and the fields of each uncertain layer
    shown: Array  # the element at each point of the stored fields; -1 outside the soil
    cells: Cells  # that of each element
    # For a property with a trend: the scale and shift ``(2, point)`` from the element shown to the point itself.
    to_centres: Mapping[str, Array] = field(default_factory=dict)
    statistics: Statistics = field(default_factory=lambda: Statistics({}))
    actions: Actions = field(default_factory=lambda: Actions({}))

    @property
    def dimension(self) -> int:
        """The number of normals that it takes: layer after layer, then those of the actions, and of the statistics."""
        return self._dimension_of_fields + self.actions.dimension + self.statistics.dimension

    @property
    def _dimension_of_fields(self) -> int:
        return sum(layer_field.dimension for _, layer_field in self.fields)

    def actions_of(self, xi: Array) -> DrawnActions:
        """The uncertain actions of the realizations with these normals ``(row, normal)``."""
        return self.actions.draw(xi[:, self._dimension_of_fields :].astype(float))

    def statistics_of(self, xi: Array) -> Outcomes:
        """The uncertain statistics of the realizations with these normals ``(row, normal)``."""
        end = self.dimension
        return self.statistics.draw(xi[:, end - self.statistics.dimension : end].astype(float))

    @cached_property
    def uncertain(self) -> list[str]:
        """The properties that are uncertain in any layer."""
        found = {name for _, layer_field in self.fields for name in layer_field.marginals}
        return [name for name in PROPERTIES if name in found]

    def uncertain_elements(self, name: str) -> list[slice]:
        """Those of each layer in which this property is uncertain."""
        return [elements for elements, layer_field in self.fields if name in layer_field.marginals]

    def at_means(self) -> dict[str, Tile]:
        """A new tile ``(element, lane)`` for each property, with its mean in every lane."""
        values = {}
        for name, mean in self.means.items():
            values[name] = new_tile(len(mean))
            values[name][:] = np.clip(mean, *BOUNDS[name])[:, None]
        return values | {name: np.full(LANES, action.mean) for name, action in self.actions.by_name.items()}

    def realize(self, xi: Array, fields: Outcomes) -> Tiles:
        """The soil for the normals ``(row, normal)``, tile by tile.

        The arrays in ``fields``, from ``new_fields``, are filled on the way.
        """
        statistics = self.statistics_of(xi)
        actions = self.actions_of(xi)
        with self._spares.borrowed() as (normals, values, layers):
            for rows in tiles(xi, normals):
                drawn = {name: in_lanes(statistic[rows]) for name, statistic in statistics.items()}
                values.update({name: in_lanes(action[rows]) for name, action in actions.values.items()})
                clipped = lane_mask(in_lanes(actions.is_clipped[rows])) if actions.values else 0
                for layer in layers:
                    clipped |= layer.field.fill(normals[layer.normals], layer.workspace, layer.values, drawn)
                for name, stored in fields.items():
                    self._copy_to_points(name, values[name], stored[rows])
                yield RealizedTile(rows, values, clipped)

    def fields_of(self, xi: Array) -> Outcomes:
        """The uncertain properties as they are stored, with nothing solved."""
        fields = self.new_fields(len(xi))
        for _ in self.realize(xi, fields):
            pass
        return fields

    def new_fields(self, rows: int) -> Outcomes:
        """Room for the stored fields of so many realizations."""
        return {name: np.empty((rows, *self.shown.shape), np.float32) for name in self.uncertain}

    @cached_property
    def _spares(self) -> Spares[_Room]:
        return Spares(self._new_room)

    def _new_room(self) -> _Room:
        values = self.at_means()
        return _Room(new_tile(self.dimension), values, self._layer_arrays(values))

    def _layer_arrays(self, values: Mapping[str, Tile]) -> list[_LayerArrays]:
        layers = []
        first_normal = 0
        for elements, layer_field in self.fields:
            normals = slice(first_normal, first_normal + layer_field.dimension)
            own_values = {name: values[name][elements] for name in layer_field.marginals}
            layers.append(_LayerArrays(layer_field, normals, layer_field.workspace(), own_values))
            first_normal = normals.stop
        return layers

    def _copy_to_points(self, name: str, tile: Tile, stored: Array) -> None:
        """Fill the stored field of each realization in a tile with a property's value at every point."""
        at_points = stored.reshape(-1, self.shown.size)
        to_rows(tile, self.shown.ravel(), at_points)
        if name in self.to_centres:
            scale, shift = self.to_centres[name]
            np.clip(at_points * scale + shift, *BOUNDS[name], out=at_points)


@kernel
def tangents(degrees: Tile, out: Tile) -> None:
    """Fill a tile with the tangents of a tile of angles."""
    for element in range(len(degrees)):
        save(out, element, tan_degrees(load(degrees, element)))
