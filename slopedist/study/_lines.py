"""Lines, levels and polygons, as a study gives them."""

from itertools import groupby
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from slopedist._seams import Array
from slopedist.study._values import AcceptsArray, AnySpelling, Number, Point, is_sequence

_MOST_POINTS = 5_000
_MOST_RESPONSE = 2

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


def level_at(line: float | _Points, x: Array) -> Array:
    """The height of a level or a line at each x. A line goes on level past its ends."""
    if isinstance(line, float):
        return np.full(np.shape(x), line)
    return np.asarray(np.interp(x, *np.transpose(line)))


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


def _require_shares(response: float | _Points) -> float | _Points:
    shares = [response] if isinstance(response, float) else [share for _, share in response]
    if min(shares) < 0 or max(shares) > _MOST_RESPONSE:
        raise ValueError(f"a share must be from 0 to {_MOST_RESPONSE}; it is a fraction, not per cent")
    return response


Response = Annotated[LevelOrLine, AfterValidator(_require_shares)]
"""How much a piezometric line rises with a shift: one share, or points ``[x, share]``."""

Datum = Annotated[
    Annotated[Literal["ground", "top"], AnySpelling, Tag("<name>")]
    | Annotated[Number, Tag("<level>")]
    | Annotated[Line, Tag("<line>")],
    Discriminator(_datum_tag),
]
"""Where the depth of a trend is counted from."""
