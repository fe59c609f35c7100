"""Lines, levels and polygons, as a study gives them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from slopedist.study._table import Listed, Name, Number, Point


def _left_to_right(points: Sequence[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    line = [(number, point) for number, point in enumerate(points) if not number or point != points[number - 1]]
    if points[0][0] > points[-1][0]:
        line.reverse()
    for i in range(1, len(line)):
        (_, a), (_, b), (_, c) = line[max(i - 2, 0)], line[i - 1], line[i]
        if c[0] < b[0] or (a[0] == c[0] and (b[1] - a[1]) * (c[1] - b[1]) < 0):
            raise ValueError(f"the line overhangs or doubles back between {list(b)} and {list(c)}")
    if line[0][1][0] == line[-1][1][0]:
        raise ValueError("the line has no width")
    return tuple(point for _, point in line)


def _simple(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    import shapely

    if not shapely.Polygon(np.subtract(points, points[0])).is_valid:
        raise ValueError("the polygon crosses itself or has no area")
    return points


Line = Annotated[tuple[Point, ...], Field(min_length=2, max_length=5_000), Listed, AfterValidator(_left_to_right)]
Polygon = Annotated[tuple[Point, ...], Field(min_length=3, max_length=5_000), Listed, AfterValidator(_simple)]


def _member(value: Any) -> str:
    return "<line>" if isinstance(value, list | tuple | np.ndarray) else "<level>"


LevelOrLine = Annotated[Annotated[Number, Tag("<level>")] | Annotated[Line, Tag("<line>")], Discriminator(_member)]

Datum = Annotated[
    Annotated[Literal["ground", "top"], Name, Tag("<name>")]
    | Annotated[Number, Tag("<level>")]
    | Annotated[Line, Tag("<line>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else _member(value)),
]

Range = Annotated[Point, AfterValidator(lambda ends: (min(ends), max(ends)))]
