"""The study's tables for the loads on a section's ground, and for its tension crack."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import DEGREES, FORCE_PER_LENGTH, LENGTH, STRESS, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import Amount, OrUncertain, Uncertain, require_action, value_tag
from slopedist.study._values import AsPair, NotNegative, Number, Point, is_sequence

_Inclination = Annotated[
    Annotated[Number, Field(ge=-90, le=90)] | None,
    describe(
        "Its angle from straight down. A positive one pushes to the right, and 90 is horizontal.",
        unit=DEGREES,
        default=0,
    ),
]


def _pressure_tag(value: Any) -> str:
    return "<pair>" if is_sequence(value) else value_tag(value)


class Surcharge(Table):
    """A pressure on a stretch of the ground.

    Examples
    --------
    A strip footing on level clay. On a circle it fails at about 5.5 times the cohesion:

    >>> import slopedist as sd
    >>> footing = sd.Surcharge(x=(8, 12), pressure=100)
    >>> clay = sd.Layer(unit_weight=18, cohesion=20)
    >>> section = sd.Section(ground=[(0, 8), (20, 8)], base=0, layers=[clay], surcharges=[footing])
    >>> round(sd.check(sd.Study(model=section)).fs, 1)
    1.1
    """

    x: Annotated[Point, describe("``[from, to]``: the stretch that is loaded.", unit=LENGTH)]
    pressure: Annotated[
        Annotated[NotNegative, Tag("<number>")] | OrUncertain | Annotated[tuple[Amount, Amount], AsPair, Tag("<pair>")],
        Discriminator(_pressure_tag),
        describe("The pressure on the plan area, or ``[from, to]`` for one that changes evenly along x.", unit=STRESS),
    ]
    angle: _Inclination = None

    @model_validator(mode="after")
    def _plain(self) -> Self:
        for key, value in pressures_of(self).items():
            require_action(key, value)
        return self


def pressures_of(load: Surcharge) -> dict[str, float | Uncertain]:
    """Its one pressure, or those at its two ends, by their dotted keys."""
    if isinstance(load.pressure, tuple):
        return {f"pressure.{end}": value for end, value in enumerate(load.pressure)}
    return {"pressure": load.pressure}


class LineLoad(Table):
    """A force on a line along the crest, which is a point in the section.

    Examples
    --------
    A crane's rail near the edge lowers FS:

    >>> import slopedist as sd
    >>> ground = [(0, 10), (15, 10), (25, 5), (40, 5)]
    >>> soil = sd.Layer(unit_weight=19, cohesion=15, friction_angle=15)
    >>> circle = sd.Stability(circle=sd.Circle(center=(22, 15), radius=11))
    >>> for loads in ([], [sd.LineLoad(x=14, force=100)]):
    ...     section = sd.Section(ground=ground, base=0, layers=[soil], line_loads=loads)
    ...     print(round(sd.check(sd.Study(model=section, stability=circle)).fs, 1))
    2.0
    1.6
    """

    x: Annotated[Number, describe("Where it stands. At a vertical face it is on the top.", unit=LENGTH)]
    force: Annotated[Amount, describe("Its size, on a unit length of the slope.", unit=FORCE_PER_LENGTH)]
    angle: _Inclination = None

    @model_validator(mode="after")
    def _plain(self) -> Self:
        require_action("force", self.force)
        return self


class TensionCrack(Table):
    """A vertical crack at the head of each slip surface.

    Examples
    --------
    Rain that fills the crack lowers FS:

    >>> import slopedist as sd
    >>> ground = [(0, 10), (15, 10), (25, 5), (40, 5)]
    >>> clay = sd.Layer(unit_weight=19, cohesion=15, friction_angle=15)
    >>> for crack in (sd.TensionCrack(depth=2), sd.TensionCrack(depth=2, water_depth=2)):
    ...     section = sd.Section(ground=ground, base=0, layers=[clay], tension_crack=crack)
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    2.0
    1.8
    """

    depth: Annotated[NotNegative, describe("Its depth under the ground, at the head of each surface.", unit=LENGTH)]
    water_depth: Annotated[NotNegative, describe("The height of the water in it.", unit=LENGTH)] = 0.0

    @model_validator(mode="after")
    def _not_overfull(self) -> Self:
        if self.water_depth > self.depth:
            raise InputError("cannot exceed the depth of the crack", "water_depth")
        return self
