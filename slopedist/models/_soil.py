"""The soil of a whole model: from standard normals to the properties of each element."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as attribute

import numpy as np

from slopedist._properties import BOUNDS
from slopedist._seams import Array, Outcomes
from slopedist.fields._field import LayerField
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import load, save, tan_degrees
from slopedist.kernels._tiles import new_tile, tiles, to_rows

Tiles = Iterator[tuple[slice, dict[str, Array], int]]


@dataclass(frozen=True)
class Soil:
    means: Mapping[str, Array]  # (element)
    fields: Sequence[tuple[slice, LayerField]]  # the elements of each uncertain layer
    shown: Array  # the element at each point of the stored fields; -1 outside the soil
    # For a property with a trend: the scale and shift ``(2, point)`` from the element shown to the point itself.
    to_centres: Mapping[str, Array] = attribute(default_factory=dict)

    @property
    def dimension(self) -> int:
        return sum(field.dimension for _, field in self.fields)

    @property
    def uncertain(self) -> list[str]:
        return [name for name in BOUNDS if any(name in field.marginals for _, field in self.fields)]

    def at_means(self) -> dict[str, Array]:
        values = {name: new_tile(len(mean)) for name, mean in self.means.items()}
        for name, tile in values.items():
            tile[:] = np.clip(self.means[name], *BOUNDS[name])[:, None]
        return values

    def realize(self, xi: Array, fields: Outcomes) -> Tiles:
        """For each tile of rows: its properties ``(element, lane)`` and the mask of clipped lanes.

        The arrays in ``fields``, from ``new_fields``, are filled on the way.
        """
        values = self.at_means()
        layers = [
            (field, field.workspace(), {name: values[name][elements] for name in field.marginals})
            for elements, field in self.fields
        ]
        for rows, normals in tiles(xi):
            clipped = first = 0
            for field, workspace, own in layers:
                clipped |= field.fill(normals[first : first + field.dimension], workspace, own, BOUNDS)
                first += field.dimension
            for name, stored in fields.items():
                points = stored[rows].reshape(-1, self.shown.size)
                to_rows(values[name], self.shown.ravel(), points)
                if name in self.to_centres:
                    scale, shift = self.to_centres[name]
                    np.clip(points * scale + shift, *BOUNDS[name], out=points)
            yield rows, values, clipped

    def fields_of(self, xi: Array) -> Outcomes:
        fields = self.new_fields(len(xi))
        for _ in self.realize(xi, fields):
            pass
        return fields

    def new_fields(self, rows: int) -> Outcomes:
        return {name: np.empty((rows, *self.shown.shape), np.float32) for name in self.uncertain}


@kernel("void(f4[:, ::1], f4[:, ::1])")
def tangents(degrees: Array, out: Array) -> None:
    for element in range(len(degrees)):
        save(out, element, tan_degrees(load(degrees, element)))
