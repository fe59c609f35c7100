"""The study's tables for where water enters and leaves a section."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from slopedist.study._keys import LENGTH, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import OrUncertain, Uncertain, mean_at_datum, require_action, value_tag
from slopedist.study._values import AcceptsArray, Number, Point, Whole, is_sequence

MOST_NODES = 50_000
_MOST_POINTS = 5_000

_Points = tuple[tuple[float, float], ...]
LevelValue = float | Uncertain | _Points


def _require_length(points: _Points) -> _Points:
    if len(set(points)) < 2:
        raise ValueError("the line has no length")
    return points


def _require_rising_times(points: _Points) -> _Points:
    hours = [time for time, _ in points]
    if hours[0] < 0 or any(later <= earlier for earlier, later in pairwise(hours)):
        raise ValueError("must be points [hours, level], whose hours rise from 0 or more")
    return points


def _level_tag(value: Any) -> str:
    return "<line>" if is_sequence(value) else value_tag(value)


def _lines_tag(value: Any) -> str:
    is_nested = is_sequence(value) and (not len(value) or (is_sequence(value[0]) and any(map(is_sequence, value[0]))))
    return "<list>" if is_nested else "<line>"


_PointList = Annotated[tuple[Point, ...], Field(min_length=2, max_length=_MOST_POINTS), AcceptsArray]
_Path = Annotated[_PointList, AfterValidator(_require_length)]
_Paths = Annotated[
    Annotated[_Path, Tag("<line>")] | Annotated[tuple[_Path, ...], Tag("<list>")], Discriminator(_lines_tag)
]
_Level = Annotated[
    Annotated[Number, Tag("<number>")]
    | OrUncertain
    | Annotated[_PointList, AfterValidator(_require_rising_times), Tag("<line>")],
    Discriminator(_level_tag),
]


class Head(Table):
    """Water that stands against a part of a section's outline. Over the ground it presses on it.

    Examples
    --------
    >>> import slopedist as sd
    >>> reservoir = sd.Head(head=8, along=[(0, 0), (16, 8)])
    >>> sd.Seepage(heads=[reservoir], seepage_face=[(25, 10), (45, 0)]).heads[0].head
    8.0
    """

    head: Annotated[
        _Level,
        describe("The level of the water: a number, an uncertain value, or points ``[hours, level]``.", unit=LENGTH),
    ]
    along: Annotated[
        _Path,
        describe(
            "Points ``[x, y]`` on the ground, a side or the base. Ground over the water's level is a seepage face. "
            "A line that ends at the water's edge follows it as it rises.",
            unit=LENGTH,
        ),
    ]

    @model_validator(mode="after")
    def _plain(self) -> Self:
        require_action("head", self.head)
        return self


class CutOff(Table):
    """A thin wall from the ground down, such as a sheet pile. It passes no water, and adds no strength.

    Examples
    --------
    >>> import slopedist as sd
    >>> sd.Seepage(left=8, right=0, cut_offs=[sd.CutOff(x=22, bottom=-4)]).cut_offs[0].bottom
    -4.0
    """

    x: Annotated[Number, describe("Where it stands.", unit=LENGTH)]
    bottom: Annotated[Number, describe("The level of its tip.", unit=LENGTH)]


class Seepage(Table):
    """Where water enters and leaves a section. No other boundary passes any.

    Examples
    --------
    A dam with 8 m of water on its left. A drain under the toe draws the free surface down:

    >>> import slopedist as sd
    >>> fill = sd.Layer(unit_weight=19, cohesion=5, friction_angle=30, conductivity=1e-6)
    >>> ground = [(0, 0), (25, 10), (30, 10), (50, 0)]
    >>> for drains in (None, [(38, 0), (50, 0)]):
    ...     dam = sd.Section(ground=ground, base=0, layers=[fill], seepage=sd.Seepage(left=8, drains=drains))
    ...     result = sd.check(sd.Study(model=dam))
    ...     print(f"FS = {result.fs:.1f}, discharge = {result.discharge:.1e}")
    FS = 1.2, discharge = 1.0e-06
    FS = 1.6, discharge = 1.5e-06
    """

    left: Annotated[
        _Level | None,
        describe(
            "The water level at the left side: of the groundwater, or of open water that reaches to its bank. "
            "A number, an uncertain value, or points ``[hours, level]``.",
            unit=LENGTH,
        ),
    ] = None
    right: Annotated[_Level | None, describe("The same at the right side.", unit=LENGTH)] = None
    heads: Annotated[tuple[Head, ...], describe("A list of the water levels on any parts of the outline.")] = ()
    seepage_face: Annotated[
        _Paths | None,
        describe(
            "A line on the outline where water may come out, or a list of lines. Each finds its own exit point.",
            unit=LENGTH,
            default_rule="all the ground if ``left`` or ``right`` is given, and otherwise none",
        ),
    ] = None
    drains: Annotated[
        _Paths | None,
        describe("A line anywhere in the soil that takes away all water which reaches it, or a list.", unit=LENGTH),
    ] = None
    cut_offs: Annotated[tuple[CutOff, ...], describe("A list of the walls that pass no water.")] = ()
    nodes: Annotated[
        Whole,
        Field(ge=200, le=MOST_NODES),
        describe("Roughly, the number of nodes in the mesh of the flow."),
    ] = 3000

    @model_validator(mode="after")
    def _plain(self) -> Self:
        require_action("left", self.left)
        require_action("right", self.right)
        return self


def levels_of(seepage: Seepage | None) -> dict[str, LevelValue]:
    """Each water level, by its dotted key within the table."""
    if seepage is None:
        return {}
    sides = {key: value for key in ("left", "right") if (value := getattr(seepage, key)) is not None}
    return sides | {f"heads.{number}.head": own.head for number, own in enumerate(seepage.heads)}


def initial_level(value: LevelValue) -> float:
    """Its mean, at the start."""
    return value[0][1] if isinstance(value, tuple) else mean_at_datum(value)


def upstream_key(seepage: Seepage) -> str:
    """That of the highest level at the start."""
    levels = levels_of(seepage)
    return max(levels, key=lambda key: initial_level(levels[key]))


def as_lines(given: _Points | tuple[_Points, ...] | None) -> list[_Points]:
    """From a key that takes one line or several."""
    lines: Any = given or ()
    return list(lines) if _lines_tag(lines) == "<list>" else [lines]
