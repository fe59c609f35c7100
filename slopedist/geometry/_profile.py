"""A section cut into vertical strips, in each of which every boundary is a straight line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array

MAX_STRIPS = 20_000

_LEVEL = 0.01  # ground whose relief is under this share of a load's width is level, and the load sets the scale


@dataclass(frozen=True)
class Profile:
    """Lengths are measured from ``origin``: the left edge, at the level of the base.

    A strip is a stack of bands from the ground down to the base, padded with empty ones. Lines are
    held as their heights at the strip's left and right edges. In a mirrored profile x runs against the
    study's x, from the study's right edge.
    """

    origin: tuple[float, float]
    ground: Array  # (corner, xy), left to right
    edges: Array  # (strip + 1)
    bounds: Array  # (strip, band + 1, side)
    layers: Array  # (strip, band): the layer that fills each band
    water: Array  # (strip, side): the piezometric line; under the base where there is none
    pressure: Array  # (strip): surcharge
    sense: float = 1.0  # -1 if mirrored

    @property
    def width(self) -> float:
        return float(self.edges[-1])

    @property
    def height(self) -> float:
        return float(self.ground[:, 1].max())

    @cached_property
    def relief(self) -> float:
        """The height of the slope. On level ground, the reach of the loads stands for it."""
        relief = float(np.ptp(self.ground[:, 1]))
        return relief if relief > _LEVEL * self.load_reach else self.load_reach

    @property
    def load_reach(self) -> float:
        """Roughly, the depth to which the surcharges can drive a slip: their width, or the depth of the soil."""
        return min(float(np.diff(self.edges) @ (self.pressure > 0)), self.height)

    @property
    def finest(self) -> float:
        """The width of the smallest slip that can be told from round-off."""
        return 1e-4 * self.relief

    @property
    def faces_left(self) -> bool:
        """Whether the ground ends higher on the right; between equal ends, whether more stands on the right.

        A profile and its mirror image give opposite answers, unless they are alike.
        """
        middles = (self.edges[1:] + self.edges[:-1] - self.width) / 2
        leverage = np.diff(self.edges) * middles / self.width**2
        leanings = [
            (self.ground[-1, 1] - self.ground[0, 1]) / self.height,
            leverage @ self.bounds[:, 0].mean(axis=1) / self.height,
            leverage @ self.pressure / (self.pressure.max() or 1),
            leverage @ self.water.mean(axis=1) / self.height,
            leverage @ self.bounds.mean(axis=(1, 2)) / self.height,
        ]
        return next((bool(leaning > 0) for leaning in leanings if abs(leaning) > 1e-7), False)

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
        return self.origin[0] + self.sense * x

    def stations_between(self, left: float, right: float) -> tuple[float, float]:
        """The stretch of ground between two x, with any vertical face that stands at either."""
        x = self.ground[:, 0]
        ends = np.clip([left, right], 0, self.width)
        stations = np.interp(ends, x, self.stations)
        first, last = (self.stations[np.abs(x - end) <= 1e-9 * self.width] for end in ends)
        return float(first.min(initial=stations[0])), float(last.max(initial=stations[1]))

    @cached_property
    def stations(self) -> Array:
        """The distance along the ground to each of its corners."""
        return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(self.ground, axis=0).T))])

    @cached_property
    def interfaces(self) -> Array:
        """Segments ``(x0, y0, x1, y1)`` between different layers."""
        strip, band = np.nonzero(self.layers[:, 1:] != self.layers[:, :-1])
        heights = self.bounds[strip, band + 1]
        return np.column_stack([self.edges[strip], heights[:, 0], self.edges[strip + 1], heights[:, 1]])

    def heights(self, x: Array, side: str = "right") -> tuple[Array, Array]:
        """The strip at each x, and the heights ``(point, band + 1)`` of its boundaries there."""
        strip = np.clip(np.searchsorted(self.edges, x, side) - 1, 0, len(self.pressure) - 1)  # type: ignore[call-overload]
        along = ((x - self.edges[strip]) / np.diff(self.edges)[strip])[:, None]
        return strip, self.bounds[strip, :, 0] * (1 - along) + self.bounds[strip, :, 1] * along

    def level_of(self, lines: Array, line: Array | int, x: Array) -> Array:
        """The height at each x of one of several lines, which are given as ``(line, strip, side)``."""
        strip = np.clip(np.searchsorted(self.edges, x, "right") - 1, 0, len(self.pressure) - 1)
        along = (x - self.edges[strip]) / np.diff(self.edges)[strip]
        return np.asarray(lines[line, strip, 0] * (1 - along) + lines[line, strip, 1] * along)

    def water_level(self, x: Array) -> Array:
        return self.level_of(self.water[None], 0, x)

    def has_soil(self, layer: int) -> Array:
        """Whether each band ``(strip, band)`` holds any of a layer."""
        return np.asarray((self.layers == layer) & (self.bounds[:, :-1] > self.bounds[:, 1:]).any(axis=2))

    @property
    def held_sides(self) -> list[bool]:
        """Whether the left and the right side cut through soil, unlike a face or a toe that meets the base."""
        pairs = self.ground[:2], self.ground[:-3:-1]
        return [bool(end[1] > 1e-6 * self.height and end[0] != beside[0]) for end, beside in pairs]

    def layer_at(self, x: Array, y: Array) -> Array:
        """The layer at each point, or -1 outside the soil. The outline belongs to the soil."""
        slack = 1e-9 * self.height + 4 * np.spacing(np.abs(self.origin).max())
        found = np.full(len(x), -1)
        for side in ("left", "right"):
            strip, heights = self.heights(x, side)
            band = (heights[:, 1:-1] >= y[:, None] - slack).sum(axis=1)
            inside = (y <= heights[:, 0] + slack) & (y >= -slack) & (x >= -slack) & (x <= self.width + slack)
            found = np.where(inside, self.layers[strip, band], found)
        return found


def build_profile(
    ground: Array,
    base: float,
    regions: Sequence[tuple[Array, bool]] = (),
    water_table: Array | None = None,
    surcharges: Sequence[tuple[float, float, float]] = (),
    cuts: Sequence[float] = (),
) -> Profile:
    """Cut a section into strips.

    ``regions`` gives each layer after the first as (points, closed): its top line, or its polygon.
    Lines run left to right, and go on level past their ends. A surcharge is (from, to, pressure).
    Strips also end at each x in ``cuts``.
    """
    origin = np.array([ground[0, 0], base])
    ground = ground - origin
    width, height = ground[-1, 0], ground[:, 1].max()
    water = np.array([[0.0, -height]]) if water_table is None else water_table - origin
    outlines = [ground, _extend(water, width), np.array([[0.0, 0.0], [width, 0.0]])]
    for points, closed in regions:
        outlines.append(np.vstack([points, points[:1]]) - origin if closed else _extend(points - origin, width))
    segments, owner = _segments(outlines)
    loads = np.array(surcharges, float).reshape(-1, 3) - [origin[0], origin[0], 0]
    slack = 1e-9 * max(width, height) + 4 * np.spacing(np.abs(origin).max())
    corners = [segments[:, [0, 2]].ravel(), loads[:, :2].ravel(), np.subtract(cuts, origin[0])]
    edges = _distinct(np.concatenate(corners), width, slack)
    crossings = [_crossings(segments, *pair, slack) for pair in pairwise(edges)]
    edges = _distinct(np.concatenate([edges, *crossings]), width, slack)

    stacks, levels = [], []
    for left, right in pairwise(edges):
        present, ends = _lines(segments, left, right)
        levels.append(ends[owner[present] == 1][0])
        stacks.append(_stack(ends, owner[present], len(regions), slack))
    depth = max(len(layers) for _, layers in stacks)
    middle = (edges[1:, None] + edges[:-1, None]) / 2
    return Profile(
        origin=(float(origin[0]), float(origin[1])),
        ground=ground,
        edges=edges,
        bounds=np.array([np.pad(b, ((0, depth + 1 - len(b)), (0, 0))) for b, _ in stacks]),
        layers=np.array([np.pad(layers, (0, depth - len(layers)), "edge") for _, layers in stacks]),
        water=np.array(levels),
        pressure=((middle > loads[:, 0]) & (middle < loads[:, 1])) @ loads[:, 2],
    )


def _extend(line: Array, width: float) -> Array:
    return np.vstack([[min(line[0, 0], 0), line[0, 1]], line, [max(line[-1, 0], width), line[-1, 1]]])


def _segments(outlines: list[Array]) -> tuple[Array, Array]:
    """All segments that are not vertical, left end first, and the outline that each comes from."""
    segments = np.vstack([np.hstack([points[:-1], points[1:]]) for points in outlines])
    owner = np.repeat(np.arange(len(outlines)), [len(points) - 1 for points in outlines])
    segments = np.where(segments[:, :1] > segments[:, 2:3], segments[:, [2, 3, 0, 1]], segments)
    keep = segments[:, 2] > segments[:, 0]
    return segments[keep], owner[keep]


def _distinct(x: Array, width: float, slack: float) -> Array:
    x = np.unique(x[(x > slack) & (x < width - slack)])
    if len(x) > MAX_STRIPS:
        raise InputError(f"the lines have more than {MAX_STRIPS:,} corners and crossings; simplify them")
    return np.concatenate([[0.0], x[np.diff(x, prepend=-np.inf) > slack], [width]])


def _lines(segments: Array, left: float, right: float) -> tuple[Array, Array]:
    """The segments that span a strip, and their heights at its two edges."""
    middle = (left + right) / 2
    present = np.flatnonzero((segments[:, 0] <= middle) & (segments[:, 2] > middle))
    x0, y0, x1, y1 = segments[present].T[:, :, None]
    return present, y0 + (y1 - y0) * np.clip((np.array([left, right]) - x0) / (x1 - x0), 0, 1)


def _crossings(segments: Array, left: float, right: float, slack: float) -> Array:
    _, ends = _lines(segments, left, right)
    gap = ends[:, None] - ends
    gap = gap[(gap[..., 0] > slack) & (gap[..., 1] < -slack)]
    return left + (right - left) * gap[:, 0] / (gap[:, 0] - gap[:, 1])


def _stack(ends: Array, owner: Array, regions: int, slack: float) -> tuple[Array, Array]:
    """One strip's boundaries and layers, top down. A point belongs to the last layer that covers it."""
    top, level = ends[owner == 0][0], ends.mean(axis=1)
    inner = np.flatnonzero((owner >= 3) & (level > slack) & (level < top.mean() - slack))
    inner = inner[np.argsort(-level[inner])]
    inner = inner[np.diff(level[inner], prepend=np.inf) < -slack]
    bounds = np.minimum.accumulate(np.maximum(np.vstack([top, ends[inner], [0.0, 0.0]]), 0))
    middle = (bounds[1:] + bounds[:-1]).mean(axis=1) / 2
    layers = np.zeros(len(middle), np.int64)
    for region in range(regions):  # covered where an odd number of its sides pass overhead
        layers[(level[owner == region + 3][:, None] > middle).sum(axis=0) % 2 == 1] = region + 1
    changes = np.flatnonzero(np.diff(layers, prepend=-1))
    return bounds[np.append(changes, len(layers))], layers[changes]
