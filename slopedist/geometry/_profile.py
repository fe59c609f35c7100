"""A section cut into vertical strips, in each of which every boundary is a straight line."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._ground_loads import FORCE_DOWN, FORCE_RIGHT, PRESSURE_DOWN, PRESSURE_RIGHT, mirrored_loads
from slopedist.geometry._water import SECTION_LINE, WaterLines

ROUND_OFF = 1e-9
"""The share of a length within which two places count as one."""

ON_BASE = 1e-6
"""The share of a section's height under which the ground has met the base."""

_LEVEL_GROUND = 0.01  # ground whose relief is under this share of a load's width is level, and the load sets the scale
_LINE_LOAD_REACH = 0.5  # of the height: what stands for the width of loads that have none
_FINEST_SLIP = 1e-4  # of the relief
_LEAST_ASYMMETRY = 1e-7  # a measure of asymmetry under this is round-off


class Verticals(NamedTuple):
    """What a profile holds along some vertical lines."""

    strip: Array  # (vertical)
    levels: Array  # (vertical, band + 1): the height of each boundary, from the ground down to the base


@dataclass(frozen=True)
class Profile:
    """Lengths are measured from ``origin``: the left edge, at the lowest level of the base.

    A strip is a stack of bands from the ground down to the base, padded with empty ones. Lines are
    held as their heights at the strip's left and right edges. In a mirrored profile x runs against the
    study's x, from the study's right edge.
    """

    origin: tuple[float, float]  # in the study's coordinates
    ground: Array  # (corner, xy), left to right
    base: Array  # (corner, xy), left to right; without any if the base is level
    edges: Array  # (strip + 1): the x of the strips' sides
    bounds: Array  # (strip, band + 1, side): the top of each band, and last the base
    layers: Array  # (strip, band): the layer that fills each band
    water_lines: WaterLines
    loads: Array  # (strip, side, column), as in _ground_loads.py
    sense: float = 1.0  # -1 if mirrored

    @property
    def water(self) -> Array:
        """The section's own water table ``(strip, side)``; under the base where there is none."""
        return self.water_lines.levels[:, SECTION_LINE]

    @cached_property
    def pressure(self) -> Array:
        """The mean size ``(strip)`` of the surcharge."""
        return np.asarray(np.hypot(self.loads[..., PRESSURE_RIGHT], self.loads[..., PRESSURE_DOWN]).mean(axis=1))

    @cached_property
    def line_loads(self) -> Array:
        """The size ``(strip, side)`` of the forces at the sides of the strips."""
        return np.asarray(np.hypot(self.loads[..., FORCE_RIGHT], self.loads[..., FORCE_DOWN]))

    @property
    def width(self) -> float:
        return float(self.edges[-1])

    @property
    def height(self) -> float:
        """The height of the highest ground over the base."""
        return float(self.ground[:, 1].max())

    @cached_property
    def relief(self) -> float:
        """The height of the slope. On level ground, the reach of the loads stands for it."""
        relief = float(np.ptp(self.ground[:, 1]))
        return relief if relief > _LEVEL_GROUND * self.load_reach else self.load_reach

    @property
    def load_reach(self) -> float:
        """Roughly, the depth to which the loads can drive a slip: their width, or the depth of the soil."""
        loaded_width = float(np.diff(self.edges) @ (self.pressure > 0))
        if not loaded_width and self.line_loads.any():
            loaded_width = _LINE_LOAD_REACH * self.height
        return min(loaded_width, self.height)

    @property
    def finest(self) -> float:
        """The width of the smallest slip that can be told from round-off."""
        return _FINEST_SLIP * self.relief

    @cached_property
    def stations(self) -> Array:
        """The distance along the ground to each of its corners."""
        lengths = np.hypot(*np.diff(self.ground, axis=0).T)
        return np.concatenate([[0.0], np.cumsum(lengths)])

    @cached_property
    def interfaces(self) -> Array:
        """Segments ``(x0, y0, x1, y1)`` between different layers."""
        strip, band = np.nonzero(self.layers[:, 1:] != self.layers[:, :-1])
        heights = self.bounds[strip, band + 1]
        return np.column_stack([self.edges[strip], heights[:, 0], self.edges[strip + 1], heights[:, 1]])

    @property
    def band_heights(self) -> Array:
        """The greatest height ``(strip, band)`` of each band, measured vertically."""
        return np.asarray((self.bounds[:, :-1] - self.bounds[:, 1:]).max(axis=2))

    @property
    def load_changes(self) -> Array:
        """The strips at whose left edge the surcharge changes, or a line load stands."""
        has_line_load = self.line_loads[:-1, 1] + self.line_loads[1:, 0] > 0
        return np.flatnonzero((np.diff(self.pressure) != 0) | has_line_load) + 1

    @property
    def held_sides(self) -> list[bool]:
        """Whether the left and the right side cut through soil, unlike a face or a toe that meets the base."""
        return [
            self._cuts_soil(end=self.ground[0], beside=self.ground[1]),
            self._cuts_soil(end=self.ground[-1], beside=self.ground[-2]),
        ]

    @property
    def faces_left(self) -> bool:
        """Whether the ground ends higher on the right; between equal ends, whether more stands on the right.

        A profile and its mirror image give opposite answers, unless they are alike.
        """
        from_centre = (self.edges[1:] + self.edges[:-1] - self.width) / 2
        moment_of_strip = np.diff(self.edges) * from_centre / self.width**2
        asymmetries = [
            (self.ground[-1, 1] - self.ground[0, 1]) / self.height,
            moment_of_strip @ self.bounds[:, 0].mean(axis=1) / self.height,
            moment_of_strip @ self.pressure / (self.pressure.max() or 1),
            moment_of_strip @ self.water.mean(axis=1) / self.height,
            moment_of_strip @ self.bounds.mean(axis=(1, 2)) / self.height,
            moment_of_strip @ self.line_loads.sum(axis=1) / (self.line_loads.max() or 1),
        ]
        for asymmetry in asymmetries:
            if abs(asymmetry) > _LEAST_ASYMMETRY:
                return bool(asymmetry > 0)
        return False

    def mirrored(self) -> "Profile":
        return replace(
            self,
            origin=(self.origin[0] + self.sense * self.width, self.origin[1]),
            ground=np.column_stack([self.width - self.ground[::-1, 0], self.ground[::-1, 1]]),
            base=np.column_stack([self.width - self.base[::-1, 0], self.base[::-1, 1]]),
            edges=self.width - self.edges[::-1],
            bounds=np.ascontiguousarray(self.bounds[::-1, :, ::-1]),
            layers=np.ascontiguousarray(self.layers[::-1]),
            water_lines=self.water_lines.mirrored(),
            loads=mirrored_loads(self.loads),
            sense=-self.sense,
        )

    def study_x(self, x: Array) -> Array:
        """From the profile's x to the study's."""
        return self.origin[0] + self.sense * x

    def stations_between(self, left: float, right: float) -> tuple[float, float]:
        """The stretch of ground between two x, with any vertical face that stands at either."""
        x = self.ground[:, 0]
        ends = np.clip([left, right], 0, self.width)
        first, last = np.interp(ends, x, self.stations)
        slack = ROUND_OFF * self.width
        corners_at_left = self.stations[np.abs(x - ends[0]) <= slack]
        corners_at_right = self.stations[np.abs(x - ends[1]) <= slack]
        return float(corners_at_left.min(initial=first)), float(corners_at_right.max(initial=last))

    def strip_at(self, x: Array, side: str = "right") -> Array:
        """The strip at each x. On an edge it is the one to that ``side``, and outside the section the nearest."""
        edges_before = np.searchsorted(self.edges, x, side)  # type: ignore[call-overload]
        return np.clip(edges_before - 1, 0, len(self.layers) - 1)

    def heights(self, x: Array, side: str = "right") -> Verticals:
        """The strip at each x, and the heights of its boundaries there."""
        strip = self.strip_at(x, side)
        along = self._share_of_strip(strip, x)[:, None]
        levels = self.bounds[strip, :, 0] * (1 - along) + self.bounds[strip, :, 1] * along
        return Verticals(strip, levels)

    def level_of(self, lines: Array, line: Array | int, x: Array) -> Array:
        """The height at each x of one of several lines, which are given as ``(line, strip, side)``."""
        strip = self.strip_at(x)
        along = self._share_of_strip(strip, x)
        return np.asarray(lines[line, strip, 0] * (1 - along) + lines[line, strip, 1] * along)

    def ground_level(self, x: Array) -> Array:
        return self.heights(x).levels[:, 0]

    def base_level(self, x: Array) -> Array:
        return np.asarray(np.interp(x, *self.base.T)) if len(self.base) else np.zeros(np.shape(x))

    def water_level(self, x: Array) -> Array:
        return self.level_of(self.water[None], 0, x)

    def top_left_corners(self, strips: Array) -> Array:
        """The point ``(strip, xy)`` of the ground at which each of these strips begins."""
        return np.column_stack([self.edges[strips], self.bounds[strips, 0, 0]])

    def has_soil(self, layer: int) -> Array:
        """Whether each band ``(strip, band)`` holds any of a layer."""
        return np.asarray((self.layers == layer) & (self.band_heights > 0))

    def top_of(self, layer: int) -> Array:
        """The highest point of a layer ``(strip, side)``; the ground where it has no soil."""
        band = self.has_soil(layer).argmax(axis=1)
        return self.bounds[np.arange(len(band)), band]

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil. The outline belongs to the soil."""
        slack = round_off_of(self.height, self.origin)
        between_sides = (x >= -slack) & (x <= self.width + slack)
        found = np.full(len(x), -1)
        for side in ("left", "right"):  # a point on a vertical face is in the soil of only one of two strips
            strip, levels = self.heights(x, side)
            band = (levels[:, 1:-1] >= y[:, None] - slack).sum(axis=1)
            between_ground_and_base = (y <= levels[:, 0] + slack) & (y >= levels[:, -1] - slack)
            found = np.where(between_sides & between_ground_and_base, self.layers[strip, band], found)
        return found

    def _share_of_strip(self, strip: Array, x: Array) -> Array:
        return (x - self.edges[strip]) / np.diff(self.edges)[strip]

    def _cuts_soil(self, end: Array, beside: Array) -> bool:
        """Whether a side does, given the corner in which the ground ends there and the next one."""
        is_over_base = end[1] - self.base_level(end[:1])[0] > ON_BASE * self.height
        is_vertical_face = end[0] == beside[0]
        return bool(is_over_base and not is_vertical_face)


def round_off_of(size: float, origin: Array | tuple[float, float]) -> float:
    """The round-off in the lengths of a section of this size, and in the study's coordinates, which may be large."""
    return ROUND_OFF * size + 4 * np.spacing(np.abs(origin).max())
