"""A section cut into vertical strips, in each of which every boundary is a straight line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._strips import Strip, outline_segments, strip_between, strip_edges

ROUND_OFF = 1e-9
"""The share of a length within which two places count as one."""

ON_BASE = 1e-6
"""The share of a section's height under which the ground has met the base."""

_LEVEL_GROUND = 0.01  # ground whose relief is under this share of a load's width is level, and the load sets the scale
_FINEST_SLIP = 1e-4  # of the relief
_LEAST_ASYMMETRY = 1e-7  # a measure of asymmetry under this is round-off


class Verticals(NamedTuple):
    """What a profile holds along some vertical lines."""

    strip: Array  # (vertical)
    levels: Array  # (vertical, band + 1): the height of each boundary, from the ground down to the base


@dataclass(frozen=True)
class Profile:
    """Lengths are measured from ``origin``: the left edge, at the level of the base.

    A strip is a stack of bands from the ground down to the base, padded with empty ones. Lines are
    held as their heights at the strip's left and right edges. In a mirrored profile x runs against the
    study's x, from the study's right edge.
    """

    origin: tuple[float, float]  # in the study's coordinates
    ground: Array  # (corner, xy), left to right
    edges: Array  # (strip + 1): the x of the strips' sides
    bounds: Array  # (strip, band + 1, side): the top of each band, and last the base
    layers: Array  # (strip, band): the layer that fills each band
    water: Array  # (strip, side): the piezometric line; under the base where there is none
    pressure: Array  # (strip): surcharge
    sense: float = 1.0  # -1 if mirrored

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
        """Roughly, the depth to which the surcharges can drive a slip: their width, or the depth of the soil."""
        loaded_width = float(np.diff(self.edges) @ (self.pressure > 0))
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
        """The strips at whose left edge the surcharge changes."""
        return np.flatnonzero(np.diff(self.pressure)) + 1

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
            edges=self.width - self.edges[::-1],
            bounds=np.ascontiguousarray(self.bounds[::-1, :, ::-1]),
            layers=np.ascontiguousarray(self.layers[::-1]),
            water=np.ascontiguousarray(self.water[::-1, ::-1]),
            pressure=np.ascontiguousarray(self.pressure[::-1]),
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
        return np.clip(edges_before - 1, 0, len(self.pressure) - 1)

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
        slack = _slack(self.height, self.origin)
        between_sides = (x >= -slack) & (x <= self.width + slack)
        found = np.full(len(x), -1)
        for side in ("left", "right"):  # a point on a vertical face is in the soil of only one of two strips
            strip, levels = self.heights(x, side)
            band = (levels[:, 1:-1] >= y[:, None] - slack).sum(axis=1)
            between_ground_and_base = (y <= levels[:, 0] + slack) & (y >= -slack)
            found = np.where(between_sides & between_ground_and_base, self.layers[strip, band], found)
        return found

    def _share_of_strip(self, strip: Array, x: Array) -> Array:
        return (x - self.edges[strip]) / np.diff(self.edges)[strip]

    def _cuts_soil(self, end: Array, beside: Array) -> bool:
        """Whether a side does, given the corner in which the ground ends there and the next one."""
        is_over_base = end[1] > ON_BASE * self.height
        is_vertical_face = end[0] == beside[0]
        return bool(is_over_base and not is_vertical_face)


def build_profile(
    ground: Array,
    base: float,
    regions: Sequence[tuple[Array, bool]] = (),
    water_table: Array | None = None,
    surcharges: Sequence[tuple[float, float, float]] = (),
    cuts: Sequence[float] = (),
) -> Profile:
    """Cut a section, given in the study's coordinates, into strips.

    ``regions`` gives each layer after the first as (points, closed): its top line, or its polygon.
    Lines run left to right, and go on level past their ends. A surcharge is (from, to, pressure).
    Strips also end at each x in ``cuts``.
    """
    origin = np.array([ground[0, 0], base])
    own_ground = ground - origin
    width = own_ground[-1, 0]
    height = own_ground[:, 1].max()
    slack = _slack(max(width, height), origin)
    water = np.array([[0.0, -height]]) if water_table is None else water_table - origin
    segments = outline_segments(own_ground, water, [(points - origin, closed) for points, closed in regions])

    loads = np.array(surcharges, float).reshape(-1, 3) - [origin[0], origin[0], 0]
    load_from, load_to, load_pressure = loads.T
    edges = strip_edges(segments, np.concatenate([load_from, load_to, np.subtract(cuts, origin[0])]), width, slack)
    middle = (edges[1:, None] + edges[:-1, None]) / 2
    is_loaded = (middle > load_from) & (middle < load_to)  # (strip, surcharge)

    strips = _padded([strip_between(segments, left, right, len(regions), slack) for left, right in pairwise(edges)])
    return Profile(
        origin=(float(origin[0]), float(origin[1])),
        ground=own_ground,
        edges=edges,
        bounds=np.array([strip.bounds for strip in strips]),
        layers=np.array([strip.layers for strip in strips]),
        water=np.array([strip.water for strip in strips]),
        pressure=is_loaded @ load_pressure,
    )


def _padded(strips: list[Strip]) -> list[Strip]:
    """With as many bands in each. Those that are added lie on the base, are empty, and repeat the lowest layer."""
    bands = max(len(strip.layers) for strip in strips)
    padded = []
    for strip in strips:
        missing = bands - len(strip.layers)
        bounds = np.pad(strip.bounds, ((0, missing), (0, 0)))
        layers = np.pad(strip.layers, (0, missing), "edge")
        padded.append(Strip(bounds, layers, strip.water))
    return padded


def _slack(size: float, origin: Array | tuple[float, float]) -> float:
    """The round-off in the lengths of a section of this size, and in the study's coordinates, which may be large."""
    return ROUND_OFF * size + 4 * np.spacing(np.abs(origin).max())
