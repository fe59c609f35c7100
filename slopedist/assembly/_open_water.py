"""From a section's seepage table to the parts of its outline that each water level reaches, and the ponds on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist.assembly._actions import highest_of, mean_of
from slopedist.assembly._outline import Outline, Stretch
from slopedist.geometry._profile_building import WaterLine
from slopedist.study._section import Section
from slopedist.study._seepage import LevelValue, Seepage, as_lines, initial_level, levels_of, upstream_key
from slopedist.study._uncertainty import Uncertain

_INTO_WALL = 1e-4  # of the height: a pond's line goes so far past a vertical face, so that the face lies under it
_EDGE_POINTS = 500  # along a stretch, among which the edge of its water is found


class Level(NamedTuple):
    """One water level, with any shift."""

    key: str  # within the seepage table
    value: LevelValue
    shift: float  # its mean
    is_upstream: bool
    initial: float  # the mean, at the start
    highest_mean: float  # over time
    highest: float  # in any realization
    varies: bool


class OpenWater(NamedTuple):
    level: Level
    stretches: list[Stretch]  # whose head it holds
    pond: Stretch | None  # the ground that it can stand on
    brim: float  # the level over which it would spill


def open_waters(section: Section, outline: Outline) -> list[OpenWater]:
    """In the order of ``levels_of``."""
    seepage = section.seepage or Seepage()
    levels = [_level(section, key, value) for key, value in levels_of(seepage).items()]
    drawn = {}
    for number, head in enumerate(seepage.heads):
        with located(f"model.seepage.heads.{number}.along"):
            drawn[f"heads.{number}.head"] = outline.stretches_of(np.array(head.along))
    faces = face_stretches(section, outline)
    waters = []
    for level in levels:
        with located(f"model.seepage.{level.key}"):
            if level.key in drawn:
                others = [stretch for key, own in drawn.items() if key != level.key for stretch in own]
                waters.append(_along_line(outline, level, drawn[level.key], outline.on_ground(others), faces))
            else:
                waters.append(_at_side(outline, level))
            _require_reached(outline, waters[-1])
    _require_one_moving_pond(outline, waters)
    return waters


def face_stretches(section: Section, outline: Outline) -> list[Stretch]:
    """Where water may come out."""
    seepage = section.seepage or Seepage()
    with located("model.seepage.seepage_face"):
        faces = [own for line in as_lines(seepage.seepage_face) for own in outline.stretches_of(np.array(line))]
    has_side = seepage.left is not None or seepage.right is not None
    if section.rain or (has_side and seepage.seepage_face is None):
        faces.append(outline.whole_ground)
    return faces


def moving_pond(outline: Outline, waters: Sequence[OpenWater]) -> OpenWater | None:
    """The water whose level varies, and can stand over the ground."""
    return next((water for water in waters if _is_moving_pond(outline, water)), None)


def pond_level(section: Section, water: OpenWater) -> float:
    """That at which the section's geometry has it: at the start, or after a drawdown."""
    is_drawn_down = water.level.is_upstream and isinstance(section.drawdown_to, float)
    return section.drawdown_to if is_drawn_down else water.level.initial  # type: ignore[return-value]


def pond_line(section: Section) -> WaterLine:
    """A water table that makes the ponds, and lies under the base elsewhere. Only a pond that moves has a response."""
    outline = Outline(section)
    waters = open_waters(section, outline)
    moving = moving_pond(outline, waters)
    dry = outline.base[:, 1].min() - outline.height
    left, right = outline.ground[[0, -1], 0]
    spans = sorted(
        (*_plan_of(outline, water.pond), pond_level(section, water), float(water is moving))
        for water in waters
        if water.pond
    )
    corners = [(left - outline.height, dry, 0.0)]  # x, level and response
    for start, end, level, response in spans:
        start = max(start, corners[-1][0])
        end = max(end, start)
        corners += [(start, dry, 0.0), (start, level, response), (end, level, response), (end, dry, 0.0)]
    points = np.array([*corners, (right + outline.height, dry, 0.0)])
    return WaterLine(points[:, :2], points[:, [0, 2]])


def straight_water_table(section: Section) -> tuple[tuple[float, float], ...] | None:
    """A rough line, from the edge of each water at the start to that of the next. Between them it keeps underground."""
    outline = Outline(section)
    edges = []
    for water in open_waters(section, outline):
        points = outline.point_at(np.concatenate([np.linspace(*own, _EDGE_POINTS) for own in water.stretches]))
        x = points[points[:, 1] <= water.level.initial, 0]
        if len(x):
            edges.append((x.min(), x.max(), water.level.initial))
    if not edges:
        return None
    left, right, levels = np.transpose(sorted(edges))
    ground = np.array(section.ground)
    x = np.unique([*left, *right, *ground[:, 0]])
    line = np.interp(x, np.maximum.accumulate(np.column_stack([left, right]).ravel()), np.repeat(levels, 2))
    is_open = ((x[:, None] >= left) & (x[:, None] <= right)).any(axis=1)
    line = np.where(is_open, line, np.minimum(line, np.interp(x, *ground.T)))
    return tuple(zip(x.tolist(), line.tolist(), strict=True))


def _plan_of(outline: Outline, pond: Stretch) -> tuple[float, float]:
    """The x between which a pond lies."""
    x = outline.line_of(pond)[:, 0]
    reach = _INTO_WALL * outline.height
    return x[0] - reach * (x[1] == x[0]), x[-1] + reach * (x[-2] == x[-1])


def _level(section: Section, key: str, value: LevelValue) -> Level:
    assert section.seepage
    is_upstream = key == upstream_key(section.seepage)
    shift = section.water_table_shift if is_upstream else None
    mean_shift = mean_of("water_table_shift", shift)
    if isinstance(value, tuple):
        highest_mean = highest = max(level for _, level in value)
    else:
        highest_mean = initial_level(value)
        highest = highest_of("head", value)
    is_drawn_down = is_upstream and section.drawdown_to is not None
    if is_drawn_down and section.drawdown_to >= initial_level(value) + mean_shift:  # type: ignore[operator]
        raise InputError(f"must be under the highest water level, seepage.{key}", "model.drawdown_to")
    return Level(
        key=key,
        value=value,
        shift=mean_shift,
        is_upstream=is_upstream,
        initial=initial_level(value) + mean_shift,
        highest_mean=highest_mean + mean_shift,
        highest=highest + highest_of("water_table_shift", shift),
        varies=not isinstance(value, float) or isinstance(shift, Uncertain) or is_drawn_down,
    )


class _Bank(NamedTuple):
    station: float
    level: float


def _bank(outline: Outline, start: float, stop: float, level: Level) -> _Bank:
    """Going along the ground: the first corner that the water never passes, or else the first of the highest."""
    corners = outline.ground_stations
    between = corners[(corners > min(start, stop)) & (corners < max(start, stop))]
    stations = np.concatenate([[start], between if start < stop else between[::-1], [stop]])
    ground = outline.point_at(stations)[:, 1]
    first = np.argmax(ground >= min(level.highest, ground.max()))
    return _Bank(float(stations[first]), float(ground[first]))


def _at_side(outline: Outline, level: Level) -> OpenWater:
    start, stop = outline.whole_ground if level.key == "left" else outline.whole_ground[::-1]
    bank = _bank(outline, start, stop, level)
    if bank.level < level.highest_mean:
        raise InputError(
            f"is over the highest ground, {bank.level:.10g}, so nothing holds the water back; give heads along the "
            "ground that it covers"
        )
    side = outline.left_side if level.key == "left" else outline.right_side
    if bank.station == start:
        return OpenWater(level, [side], pond=None, brim=bank.level)
    pond = (min(start, bank.station), max(start, bank.station))
    return OpenWater(level, [side, pond], pond, brim=bank.level)


def _along_line(
    outline: Outline, level: Level, stretches: list[Stretch], others: list[Stretch], faces: list[Stretch]
) -> OpenWater:
    """Its pond spreads either way to a bank or to a side of the section, unless other water or a face comes first."""
    on_ground = outline.on_ground(stretches)
    if not on_ground:
        return OpenWater(level, stretches, pond=None, brim=np.inf)
    drawn_ends = (min(start for start, _ in on_ground), max(end for _, end in on_ground))
    ends = []
    held = list(stretches)
    brim = np.inf
    for start, edge in zip(drawn_ends, outline.whole_ground, strict=True):
        stop = _first_met(start, edge, others)
        bank = _bank(outline, start, stop, level)
        if bank.level >= level.highest_mean - outline.slack:
            ends.append(bank.station)
            brim = min(brim, max(bank.level, level.highest_mean))
        else:
            ends.append(edge if _first_met(start, stop, outline.on_ground(faces)) == edge else start)
        reaches_edge = outline.point_at(start)[1] >= level.initial - outline.slack
        if reaches_edge and ends[-1] != start:
            held.append((min(start, ends[-1]), max(start, ends[-1])))
    return OpenWater(level, held, pond=(ends[0], ends[1]), brim=brim)


def _first_met(start: float, stop: float, stretches: list[Stretch]) -> float:
    """Going from one station to another: that at which the first of some stretches begins, or else the last."""
    low, high = sorted([start, stop])
    met = [np.clip(own, low, high) for own in stretches if own[0] < high and own[1] > low]
    return float(min([stop, *np.ravel(met)], key=lambda station: abs(station - start)))


def _require_reached(outline: Outline, water: OpenWater) -> None:
    lowest = min(outline.line_of(stretch)[:, 1].min() for stretch in water.stretches)
    if lowest > water.level.highest_mean + outline.slack:
        raise InputError(
            f"is under all of its boundary, whose lowest level is {lowest:.10g}; it is a level, not a depth"
        )


def _is_moving_pond(outline: Outline, water: OpenWater) -> bool:
    if water.pond is None or not water.level.varies:
        return False
    return bool(water.level.highest > outline.line_of(water.pond)[:, 1].min())


def _require_one_moving_pond(outline: Outline, waters: Sequence[OpenWater]) -> None:
    moving = [water.level.key for water in waters if _is_moving_pond(outline, water)]
    if len(moving) > 1:
        raise InputError(
            f"only one level that can stand over the ground may vary, and {moving[0]} does; give this one as a number, "
            "or an upper bound under the ground",
            f"model.seepage.{moving[1]}",
        )
