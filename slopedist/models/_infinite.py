"""The infinite slope: a plane parallel to the ground at the bottom of each strip, with seepage along it.

FS = (c + (sigma - u) tan phi) / tau,   W = the weight of the column over the plane,
sigma = W ((1 - kv) cos a - kh sin a) cos a,   tau = W ((1 - kv) sin a + kh cos a) cos a.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, greater, load, save, spread, tan_degrees
from slopedist.kernels._tiles import new_tile
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._soil import Soil, Tiles


@dataclass(frozen=True)
class InfiniteModel:
    soil: Soil
    depth: Array  # (plane)
    angle: float
    head: Array  # (plane): the water's unit weight times the plane's depth under the water table
    ru: Array  # (plane)
    kh: float
    kv: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.soil.dimension

    @cached_property
    def likely_modes(self) -> Array:
        return np.arange(len(self.depth))

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.soil.new_fields(len(xi)) if fields else {}
        return self._solve(self.soil.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self._solve(one_realization(self.soil.at_means()), 1)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        return np.hstack([planes[modes] for _, planes, _ in self._planes(self.soil.realize(xi, {}))]).T

    def _planes(self, tiles: Tiles) -> Iterator[tuple[slice, Array, int]]:
        """FS ``(plane, row)`` for each tile."""
        sin, cos = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        normal, shear = ((1 - self.kv) * cos - self.kh * sin) * cos, ((1 - self.kv) * sin + self.kh * cos) * cos
        table, fs = (
            np.column_stack([np.diff(self.depth, prepend=0), self.head * cos**2, self.ru]),
            new_tile(len(self.ru)),
        )
        for rows, values, clipped in tiles:
            _fill(values["cohesion"], values["friction_angle"], values["unit_weight"], table, normal, shear, fs)
            yield rows, fs[:, : rows.stop - rows.start], clipped

    def _solve(self, tiles: Tiles, count: int) -> Outcomes:
        fs, plane, masks = np.empty(count), np.empty(count, np.int32), []
        for rows, planes, clipped in self._planes(tiles):
            plane[rows] = len(planes) - 1 - planes[::-1].argmin(axis=0)  # of equals, the deepest
            fs[rows] = planes[plane[rows], np.arange(planes.shape[1])]
            masks.append(clipped)
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": clipping_flags(masks, count),
            "mode": plane,
            "depth": self.depth[plane],
        }


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f8[:, ::1], f8, f8, f4[:, ::1])")
def _fill(cohesion: Array, friction: Array, gamma: Array, table: Array, normal: float, shear: float, fs: Array) -> None:
    weight = lost = spread(0.0)
    for i in range(len(fs)):
        more = fma(load(gamma, i), table[i, 0], lost)  # Kahan's sum, since float32 would drift over many strips
        total = weight + more
        weight, lost = total, more - (total - weight)
        effective = greater(weight * normal - greater(weight * table[i, 2], table[i, 1]), 0.0)
        save(fs, i, fma(effective, tan_degrees(load(friction, i)), load(cohesion, i)) / (weight * shear))
