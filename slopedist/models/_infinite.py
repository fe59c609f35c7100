"""The infinite slope: a plane parallel to the ground at the bottom of each strip, with seepage along it.

On each plane, with a the slope's angle and W the weight of the column over a unit of plan area,

    FS = (c + (sigma - u) tan phi) / tau,
    sigma = W ((1 - kv) cos a - kh sin a) cos a,
    tau = W ((1 - kv) sin a + kh cos a) cos a.

The pore pressure u is the greater of ru W, and cos(a)**2 times the water's unit weight times the depth under the water
table. In rain the flow gives the latter. The effective stress sigma - u is at least zero. The slope's FS is the lowest
of the planes'.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.kernels._arrays import Integers1D, Reals1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import broadcast, fma, greater, load, save, tan_degrees
from slopedist.kernels._tiles import new_tile
from slopedist.models._outcomes import RealizedTile, clipping_flags, one_realization, status_of
from slopedist.models._soil import Soil, Tiles
from slopedist.models._water import HEADS


class _SlipPlanes(NamedTuple):
    """What all realizations share. The planes go from the top down."""

    thickness: Reals1D  # (plane): of the soil between it and the plane above, measured vertically
    water_pressure: Reals1D  # (plane): u from the water table
    ru: Reals1D  # (plane)
    node: Integers1D  # (plane): that of the flow; empty without rain
    water_unit_weight: float
    has_suction: bool
    normal_per_weight: float  # sigma / W
    shear_per_weight: float  # tau / W


class RainOnPlanes(NamedTuple):
    node: Array  # (plane): that of the flow
    water_unit_weight: float
    has_suction: bool
    mean_heads: Tile  # (node): of the mean soil, in its last state


@dataclass(frozen=True)
class InfiniteModel:
    """Each plane is a failure mode, and has one element of the soil."""

    soil: Soil
    depth: Array  # (plane): measured vertically
    angle: float  # degrees
    hydrostatic_pressure: Array  # (plane): the water's unit weight times the plane's depth under the water table
    ru: Array  # (plane): the pore pressure ratio
    kh: float  # the seismic coefficient out of the slope
    kv: float  # and upwards
    rain: RainOnPlanes | None = None
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.soil.dimension

    @cached_property
    def likely_modes(self) -> Array:
        return np.arange(len(self.depth))

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.soil.new_fields(len(xi)) if fields else {}
        return self.solve_soils(self.soil.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self.solve_soils(one_realization(self.soil.at_means()), 1)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        """FS ``(row, mode)`` on each of these planes."""
        return self.on_modes_of(self.soil.realize(xi, {}), modes)

    def on_modes_of(self, tiles: Tiles, modes: Array) -> Array:
        workspace = new_tile(len(self.depth))
        by_tile = [self._fs_on_planes(tile, workspace)[modes] for tile in tiles]
        return np.hstack(by_tile).T

    def solve_soils(self, tiles: Tiles, count: int, fields: bool = False) -> Outcomes:
        workspace = new_tile(len(self.depth))
        deepest_plane = len(self.depth) - 1
        fs = np.empty(count)
        critical_plane = np.empty(count, np.int32)
        clipped_masks = []
        for tile in tiles:
            on_planes = self._fs_on_planes(tile, workspace)
            critical = deepest_plane - on_planes[::-1].argmin(axis=0)  # of equals, the deepest
            critical_plane[tile.rows] = critical
            fs[tile.rows] = on_planes[critical, np.arange(tile.used_lanes)]
            clipped_masks.append(tile.clipped)
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": clipping_flags(clipped_masks, count),
            "mode": critical_plane,
            "depth": self.depth[critical_plane],
        }

    def _fs_on_planes(self, tile: RealizedTile[dict[str, Tile]], workspace: Tile) -> Array:
        """FS ``(plane, row)``, as a view of the workspace."""
        soil = tile.soil
        heads = soil.get(HEADS, self.rain.mean_heads) if self.rain else workspace[:0]
        _fill_fs(self._planes, soil["cohesion"], soil["friction_angle"], soil["unit_weight"], heads, workspace)
        return workspace[:, : tile.used_lanes]

    @cached_property
    def _planes(self) -> _SlipPlanes:
        sin = np.sin(np.radians(self.angle))
        cos = np.cos(np.radians(self.angle))
        return _SlipPlanes(
            thickness=np.diff(self.depth, prepend=0.0),
            water_pressure=self.hydrostatic_pressure * cos**2,
            ru=self.ru.astype(float),
            node=self.rain.node if self.rain else np.zeros(0, np.int64),
            water_unit_weight=self.rain.water_unit_weight if self.rain else 0.0,
            has_suction=bool(self.rain and self.rain.has_suction),
            normal_per_weight=float(((1 - self.kv) * cos - self.kh * sin) * cos),
            shear_per_weight=float(((1 - self.kv) * sin + self.kh * cos) * cos),
        )


@kernel
def _fill_fs(
    planes: _SlipPlanes, cohesion: Tile, friction_angle: Tile, unit_weight: Tile, heads: Tile, fs: Tile
) -> None:
    """The heads are ``(node, lane)``, and all other tiles ``(plane, lane)``."""
    weight = broadcast(0.0)
    lost_in_rounding = broadcast(0.0)
    for plane in range(len(fs)):
        # Kahan's sum, since float32 would drift over many strips.
        added = fma(load(unit_weight, plane), planes.thickness[plane], lost_in_rounding)
        new_weight = weight + added
        lost_in_rounding = added - (new_weight - weight)
        weight = new_weight

        pore_pressure = broadcast(planes.water_pressure[plane])
        if len(planes.node):
            pore_pressure = load(heads, planes.node[plane]) * planes.water_unit_weight
        if planes.ru[plane] or not planes.has_suction:
            pore_pressure = greater(weight * planes.ru[plane], pore_pressure)
        effective_stress = greater(weight * planes.normal_per_weight - pore_pressure, 0.0)
        strength = fma(effective_stress, tan_degrees(load(friction_angle, plane)), load(cohesion, plane))
        save(fs, plane, strength / (weight * planes.shear_per_weight))
