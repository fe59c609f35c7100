"""Cutting a section's lines into vertical strips, and finding the layers in each.

A strip ends wherever a line has a corner or two lines cross. So within it the lines are straight, and keep their order.
Lengths are measured from the section's left edge and its base. ``slack`` is the length that round-off may account for.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array

MAX_STRIPS = 20_000

# The numbers of the outlines. All piezometric lines share one, and there is a region for each layer after the first.
_GROUND = 0
_WATER = 1
_BASE = 2
_FIRST_REGION = 3


class Segments(NamedTuple):
    """The straight pieces of all outlines, except those that are vertical."""

    left: Array  # (segment, xy)
    right: Array  # (segment, xy)
    outline: Array  # (segment): the number of the outline that it comes from


class Strip(NamedTuple):
    """Lines are held as their heights at the strip's two sides."""

    bounds: Array  # (band + 1, side): the boundaries between its bands, from the ground down to the base
    layers: Array  # (band): the layer that fills each band
    water: Array  # (line, side): the piezometric lines


class _StripLines(NamedTuple):
    """The segments that span one strip."""

    heights: Array  # (line, side)
    outline: Array  # (line)


def outline_segments(
    ground: Array, water: Sequence[Array], base: Array, regions: Sequence[tuple[Array, bool]]
) -> Segments:
    """The segments of the ground, the water, the base and the regions, which are as for ``build_profile``."""
    width = ground[-1, 0]
    outlines = [ground, *(_extended(line, width) for line in water), base]
    numbers = [_GROUND, *[_WATER] * len(water), _BASE, *range(_FIRST_REGION, _FIRST_REGION + len(regions))]
    for points, closed in regions:
        outlines.append(np.vstack([points, points[:1]]) if closed else _extended(points, width))

    start = np.vstack([points[:-1] for points in outlines])
    end = np.vstack([points[1:] for points in outlines])
    outline = np.repeat(numbers, [len(points) - 1 for points in outlines])
    runs_leftwards = start[:, :1] > end[:, :1]
    left = np.where(runs_leftwards, end, start)
    right = np.where(runs_leftwards, start, end)
    has_width = right[:, 0] > left[:, 0]
    return Segments(left[has_width], right[has_width], outline[has_width])


def strip_edges(segments: Segments, cuts: Array, width: float, slack: float) -> Array:
    """The x of both sides of the section, of each corner and crossing of the segments, and of the given cuts."""
    corners = _distinct_edges(np.concatenate([segments.left[:, 0], segments.right[:, 0], cuts]), width, slack)
    crossings = [_crossings(segments, left, right, slack) for left, right in pairwise(corners)]
    return _distinct_edges(np.concatenate([corners, *crossings]), width, slack)


def strip_between(segments: Segments, left: float, right: float, regions: int, slack: float) -> Strip:
    """The strip between two neighbouring edges, in a section with so many regions."""
    lines = _lines_across(segments, left, right)
    bounds = _boundaries(lines, slack)
    layers = _layers_between(bounds, lines, regions)
    # Neighbouring bands of one layer become one band.
    tops = np.flatnonzero(np.diff(layers, prepend=-1))
    return Strip(
        bounds=bounds[np.append(tops, len(layers))],
        layers=layers[tops],
        water=lines.heights[lines.outline == _WATER],
    )


def _extended(line: Array, width: float) -> Array:
    """A line that goes on level past its ends, to both sides of the section."""
    first = [min(line[0, 0], 0), line[0, 1]]
    last = [max(line[-1, 0], width), line[-1, 1]]
    return np.vstack([first, line, last])


def _distinct_edges(x: Array, width: float, slack: float) -> Array:
    """The two sides of the section, and in order between them those x that differ by more than round-off."""
    inner = np.unique(x[(x > slack) & (x < width - slack)])
    if len(inner) > MAX_STRIPS:
        raise InputError(f"the lines have more than {MAX_STRIPS:,} corners and crossings; simplify them")
    is_distinct = np.diff(inner, prepend=-np.inf) > slack
    return np.concatenate([[0.0], inner[is_distinct], [width]])


def _lines_across(segments: Segments, left: float, right: float) -> _StripLines:
    middle = (left + right) / 2
    spanning = np.flatnonzero((segments.left[:, 0] <= middle) & (segments.right[:, 0] > middle))
    x0, y0 = segments.left[spanning].T[:, :, None]
    x1, y1 = segments.right[spanning].T[:, :, None]
    along = np.clip((np.array([left, right]) - x0) / (x1 - x0), 0, 1)
    return _StripLines(heights=y0 + (y1 - y0) * along, outline=segments.outline[spanning])


def _crossings(segments: Segments, left: float, right: float, slack: float) -> Array:
    """The x at which two lines cross, between two neighbouring corners."""
    heights = _lines_across(segments, left, right).heights
    gaps = heights[:, None] - heights  # (line, other line, side)
    changes_sign = (gaps[..., 0] > slack) & (gaps[..., 1] < -slack)
    left_gap, right_gap = gaps[changes_sign].T
    return left + (right - left) * left_gap / (left_gap - right_gap)


def _boundaries(lines: _StripLines, slack: float) -> Array:
    """The heights ``(boundary, side)`` of the ground, the regions' distinct lines within the soil, and the base."""
    ground = lines.heights[lines.outline == _GROUND][0]
    base = lines.heights[lines.outline == _BASE][0]
    level = lines.heights.mean(axis=1)
    in_soil = (level > base.mean() + slack) & (level < ground.mean() - slack)
    inner = np.flatnonzero((lines.outline >= _FIRST_REGION) & in_soil)
    top_down = inner[np.argsort(-level[inner])]
    distinct = top_down[np.diff(level[top_down], prepend=np.inf) < -slack]
    heights = np.vstack([ground, lines.heights[distinct], base])
    # Round-off may not take a boundary under the base, or over the one above it.
    heights[1:] = np.maximum(heights[1:], base)
    return np.minimum.accumulate(heights)


def _layers_between(bounds: Array, lines: _StripLines, regions: int) -> Array:
    """The layer between each two boundaries. A point belongs to the last layer that covers it."""
    level = lines.heights.mean(axis=1)
    middle = (bounds[1:] + bounds[:-1]).mean(axis=1) / 2
    layers = np.zeros(len(middle), np.int64)
    for region in range(regions):
        # A region covers the points over which an odd number of its sides pass.
        sides = level[lines.outline == _FIRST_REGION + region]
        overhead = (sides[:, None] > middle).sum(axis=0)
        layers[overhead % 2 == 1] = region + 1
    return layers
