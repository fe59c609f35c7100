"""Lines, levels and polygons, as a study gives them."""

from itertools import groupby
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from slopedist.study._values import AcceptsArray, AnySpelling, Number, Point, is_sequence

_MOST_POINTS = 5_000

_Points = tuple[tuple[float, float], ...]


def _left_to_right(points: _Points) -> _Points:
    """The line from left to right, without repeated points. It may step vertically, but not overhang."""
    line = [point for point, _ in groupby(points)]
    if points[0][0] > points[-1][0]:
        line.reverse()
    for i in range(1, len(line)):
        x_before, y_before = line[max(i - 2, 0)]
        x_start, y_start = line[i - 1]
        x_end, y_end = line[i]
        overhangs = x_end < x_start
        doubles_back = x_before == x_end and (y_start - y_before) * (y_end - y_start) < 0
        if overhangs or doubles_back:
            raise ValueError(f"the line overhangs or doubles back between {[x_start, y_start]} and {[x_end, y_end]}")
    if line[0][0] == line[-1][0]:
        raise ValueError("the line has no width")
    return tuple(line)


def _require_simple_polygon(points: _Points) -> _Points:
    import shapely

    if not shapely.Polygon(np.subtract(points, points[0])).is_valid:
        raise ValueError("the polygon crosses itself or has no area")
    return points


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    return min(ends), max(ends)


def _level_or_line_tag(value: Any) -> str:
    return "<line>" if is_sequence(value) else "<level>"


def _datum_tag(value: Any) -> str:
    return "<name>" if isinstance(value, str) else _level_or_line_tag(value)


Line = Annotated[
    tuple[Point, ...],
    Field(min_length=2, max_length=_MOST_POINTS),
    AcceptsArray,
    AfterValidator(_left_to_right),
]

Polygon = Annotated[
    tuple[Point, ...],
    Field(min_length=3, max_length=_MOST_POINTS),
    AcceptsArray,
    AfterValidator(_require_simple_polygon),
]

Range = Annotated[Point, AfterValidator(_ascending)]
"""Two ends, given in either order."""

# A tag picks one member of a union, so that a wrong value gets one error and not one from each member.
LevelOrLine = Annotated[
    Annotated[Number, Tag("<level>")] | Annotated[Line, Tag("<line>")],
    Discriminator(_level_or_line_tag),
]

Datum = Annotated[
    Annotated[Literal["ground", "top"], AnySpelling, Tag("<name>")]
    | Annotated[Number, Tag("<level>")]
    | Annotated[Line, Tag("<line>")],
    Discriminator(_datum_tag),
]
"""Where the depth of a trend is counted from."""
