"""From a section's lines, in the study's coordinates, to its profile. Lines go on level past their ends."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._ground_loads import Force, Pressure, load_corners, loads_on_strips
from slopedist.geometry._profile import Profile, round_off_of
from slopedist.geometry._strips import Strip, outline_segments, strip_between, strip_edges
from slopedist.geometry._water import SECTION_LINE, WaterLines


class WaterLine(NamedTuple):
    points: Array  # (point, xy), left to right
    response: Array  # (point, x or share): how much of a shift it follows


class Water(NamedTuple):
    table: WaterLine | None = None  # the section's
    of_layers: Sequence[WaterLine | None] = ()  # those that layers have of their own
    shift: float = 0.0
    phreatic: bool = False


_DRY = Water()


def build_profile(
    ground: Array,
    base: float | Array,
    regions: Sequence[tuple[Array, bool]] = (),
    water: Water = _DRY,
    loads: Sequence[Pressure | Force] = (),
    cuts: Sequence[float] = (),
) -> Profile:
    """Cut a section into strips.

    ``base`` is a level, or a line from side to side. ``regions`` gives each layer after the first as (points, closed):
    its top line, or its polygon. Strips also end at each x in ``cuts``.
    """
    base_line = base if isinstance(base, np.ndarray) else np.array([(x, base) for x in ground[[0, -1], 0]])
    origin = np.array([ground[0, 0], base_line[:, 1].min()])
    own_ground = ground - origin
    own_base = base_line - origin
    width = own_ground[-1, 0]
    height = own_ground[:, 1].max()
    slack = round_off_of(max(width, height), origin)

    under_base = WaterLine(np.array([[0.0, -height]]), response=np.zeros((1, 2)))
    lines = [_from_origin(water.table, origin) if water.table else under_base]
    lines += [_from_origin(line, origin) for line in water.of_layers if line]
    own_regions = [(points - origin, closed) for points, closed in regions]
    segments = outline_segments(own_ground, [_shifted(line, water.shift) for line in lines], own_base, own_regions)

    further_cuts = np.subtract([*load_corners(loads), *cuts], origin[0])
    response_corners = [line.response[:, 0] for line in lines]
    edges = strip_edges(segments, np.concatenate([further_cuts, *response_corners]), width, slack)
    strips = _padded([strip_between(segments, left, right, len(regions), slack) for left, right in pairwise(edges)])
    bounds = np.array([strip.bounds for strip in strips])
    return Profile(
        origin=(float(origin[0]), float(origin[1])),
        ground=own_ground,
        base=own_base if own_base[:, 1].max() > slack else np.zeros((0, 2)),
        edges=edges,
        bounds=bounds,
        layers=np.array([strip.layers for strip in strips]),
        water_lines=WaterLines(
            levels=np.array([strip.water for strip in strips]),
            response=np.stack([heights_at_sides(line.response, edges) for line in lines], axis=1),
            of_layer=_lines_of_layers(water, layers=len(regions) + 1),
            phreatic=water.phreatic,
        ),
        loads=loads_on_strips(loads, edges + origin[0], ground=bounds[:, 0]),
    )


def _from_origin(line: WaterLine, origin: Array) -> WaterLine:
    return WaterLine(line.points - origin, line.response - [origin[0], 0])


def _shifted(line: WaterLine, shift: float) -> Array:
    """The points of a line that has risen by its share of a shift."""
    if not shift:
        return line.points
    corners = np.union1d(line.points[:, 0], line.response[:, 0])
    # A piece beyond each end keeps a step that stands there.
    edges = np.concatenate([[corners[0] - 1], corners, [corners[-1] + 1]])
    levels = heights_at_sides(line.points, edges) + shift * heights_at_sides(line.response, edges)
    return np.column_stack([np.repeat(edges, 2)[1:-1], levels.ravel()])[1:-1]


def heights_at_sides(points: Array, edges: Array) -> Array:
    """The heights ``(piece, side)`` of a line that is straight between these edges, and may step at them."""
    x, y = points.T
    sides = np.column_stack([edges[:-1], edges[1:]])
    after = np.searchsorted(x, sides.mean(axis=1, keepdims=True))
    start = np.maximum(after - 1, 0)
    end = np.minimum(after, len(x) - 1)
    run = np.where(end > start, x[end] - x[start], np.inf)
    return np.asarray(y[start] + (y[end] - y[start]) * np.clip((sides - x[start]) / run, 0, 1))


def _lines_of_layers(water: Water, layers: int) -> Array:
    with_own = [number for number, line in enumerate(water.of_layers) if line]
    lines = np.full(layers, SECTION_LINE, np.int64)
    lines[with_own] = SECTION_LINE + 1 + np.arange(len(with_own))
    return lines


def _padded(strips: list[Strip]) -> list[Strip]:
    """With as many bands in each. Those that are added lie on the base, are empty, and repeat the lowest layer."""
    bands = max(len(strip.layers) for strip in strips)
    padded = []
    for strip in strips:
        missing = bands - len(strip.layers)
        bounds = np.pad(strip.bounds, ((0, missing), (0, 0)), "edge")
        layers = np.pad(strip.layers, (0, missing), "edge")
        padded.append(Strip(bounds, layers, strip.water))
    return padded
