"""Where a table's rows lie in the slope.

A table seldom says for sure what its coordinates are: a y may be a level or a northing, and an elevation the reading's
or the collar's. ``_horizontal.py`` and ``_vertical.py`` decide by the rules in docs/measurements.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._coordinates import Coordinates, sounding_names
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.site._horizontal import place_horizontally, plan_roles
from slopedist.site._vertical import COLLAR_ELEVATION, VerticalPlacer, no_height
from slopedist.site.tables._cells import Problem
from slopedist.site.tables._rows import Row
from slopedist.site.tables._vocabulary import VERTICAL
from slopedist.study._study import Study


class PlacedRow(NamedTuple):
    """A row, and where it lies. It has either ``y`` or ``depth``, as the table gives it, and NaN for the other."""

    row: Row
    x: float  # NaN in an infinite slope
    y: float  # its level
    depth: float  # under the model's ground
    sounding: str  # a name, or else the position
    under_ground: float  # its depth, however it was given
    layer: int  # -1 if it is not in the soil
    why_outside: str  # empty if it is in the soil
    off_line: float  # its signed distance from the section


class Placement(NamedTuple):
    """Where all the rows of a table lie."""

    rows: list[PlacedRow]  # in the order of the file
    uses: dict[str, str]  # by heading: what a column of coordinates was read as
    warnings: list[str]


class _Points(NamedTuple):
    """Where rows with the same kinds of column lie. The first four have one entry for each row, as in PlacedRow."""

    x: Array
    y: Array
    depth: Array
    soundings: list[str]
    uses: dict[str, str]  # by role: what its column was read as
    warnings: list[str]
    off_line: Array | None  # for each row, if plan coordinates were projected on the section line


def place(rows: Sequence[Row], study: Study, ground: Ground) -> Placement:
    """Place a table's rows. Those under headers with the same kinds of column are placed together."""
    groups: dict[frozenset[str], list[Row]] = {}
    for row in rows:
        groups.setdefault(frozenset(row.coordinates), []).append(row)

    placement = Placement(rows=[], uses={}, warnings=[])
    is_any_projected = False
    for group in groups.values():
        points = _points(Coordinates.of(group, study.units), study, ground)
        placement.rows.extend(_placed_rows(group, points, ground))
        placement.uses.update(_uses_by_heading(group, points.uses))
        placement.warnings.extend(points.warnings)
        is_any_projected |= points.off_line is not None
    if study.fields.section_line and not is_any_projected:
        placement.warnings.append("fields.section_line is not used, since the table has no plan coordinates.")
    placement.rows.sort(key=lambda placed: placed.row.number)
    return placement


def _points(coordinates: Coordinates, study: Study, ground: Ground) -> _Points:
    if coordinates.first_of(VERTICAL) is None:
        raise no_height(coordinates)
    if isinstance(ground, InfiniteGround):
        return _points_in_infinite_slope(coordinates, ground)
    return _points_in_section(coordinates, study, ground)


def _points_in_section(coordinates: Coordinates, study: Study, ground: SectionGround) -> _Points:
    plan = plan_roles(coordinates, study, ground)
    if plan:
        coordinates = replace(coordinates, soundings=sounding_names(coordinates.rows, plan))
    horizontal = place_horizontally(coordinates, plan, study, ground)
    placer = VerticalPlacer(coordinates, ground, horizontal.x)
    vertical = placer.in_section(plan or ())
    return _Points(
        x=horizontal.x,
        y=vertical.y,
        depth=vertical.depth,
        soundings=coordinates.soundings,
        uses=horizontal.uses | vertical.uses,
        warnings=[*horizontal.warnings, *placer.warnings],
        off_line=horizontal.off_line,
    )


def _points_in_infinite_slope(coordinates: Coordinates, ground: InfiniteGround) -> _Points:
    x = np.full(len(coordinates.rows), np.nan)
    placer = VerticalPlacer(coordinates, ground, x)
    vertical = placer.in_infinite_slope()
    return _Points(
        x=x,
        y=vertical.y,
        depth=vertical.depth,
        soundings=coordinates.soundings,
        uses=vertical.uses,
        warnings=placer.warnings,
        off_line=None,
    )


def _placed_rows(rows: Sequence[Row], points: _Points, ground: Ground) -> list[PlacedRow]:
    ground_level = ground.level(points.x)
    level = np.where(np.isnan(points.y), ground_level - points.depth, points.y)
    layers = ground.layer_at(points.x, level)
    return [
        PlacedRow(
            row=row,
            x=points.x[i],
            y=points.y[i],
            depth=points.depth[i],
            sounding=points.soundings[i],
            under_ground=ground_level[i] - level[i],
            layer=int(layers[i]),
            why_outside="" if layers[i] >= 0 else _why_outside(row, points, i),
            off_line=0.0 if points.off_line is None else points.off_line[i],
        )
        for i, row in enumerate(rows)
    ]


def _why_outside(row: Row, points: _Points, index: int) -> str:
    """Why a row is not in the soil. A coordinate that could be either of two numbers refuses the table."""
    for role, use in points.uses.items():
        cell = row.coordinates[role]
        if cell.problem == Problem.AMBIGUOUS:
            raise InputError(f"{role} {cell.cause}", f"row {row.number}")
        if cell.problem and use != COLLAR_ELEVATION:
            return f"{role} {cell.cause}"
    point = {"x": points.x[index], "y": points.y[index], "depth": points.depth[index]}
    where = ", ".join(f"{axis} = {value:.10g}" for axis, value in point.items() if not np.isnan(value))
    return f"the point {where} is outside the soil"


def _uses_by_heading(rows: Sequence[Row], uses_by_role: Mapping[str, str]) -> dict[str, str]:
    """One role may have a different heading in each of the headers over these rows."""
    uses = {}
    for columns in dict.fromkeys(row.columns for row in rows):
        for role, use in uses_by_role.items():
            for column in columns.coordinates[role]:
                uses[column.heading.text] = use
    return uses
