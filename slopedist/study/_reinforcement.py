"""The study's tables for what holds a slope: reinforcement and piles."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import STEEPEST_FRICTION_ANGLE
from slopedist.study._keys import DEGREES, FORCE, FORCE_PER_LENGTH, LENGTH, STRESS, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import Amount, OrUncertain, require_action, value_tag
from slopedist.study._values import AnySpelling, NotNegative, Number, Point, Positive

REINFORCEMENT_VALUES = ("capacity", "head_capacity", "bond", "adhesion", "interface_friction_angle", "interaction")
"""The keys of a reinforcement that may be uncertain, in the order in which they take the standard normals."""

_Angle = Annotated[
    Annotated[Number, Field(ge=0, le=STEEPEST_FRICTION_ANGLE), Tag("<number>")] | OrUncertain,
    Discriminator(value_tag),
]
_Name = Annotated[str, describe("A label for it.")]
_Application = Annotated[
    Literal["active", "passive"],
    AnySpelling,
    describe("A passive force is divided by FS, as the soil's strength is. An active one is not."),
]
_Group = Annotated[
    str,
    describe(
        "Those with the same group are weak or strong together: each uncertain key takes one standard normal for all. "
        "Without one, each is independent of the others."
    ),
]


class Reinforcement(Table):
    """A sheet, or a row of nails or anchors. It holds a sliding mass by tension, where a slip surface crosses it.

    Its force is the least of its ``capacity``, of the bond behind the surface, and of its ``head_capacity`` plus the
    bond in front. Bond is ``bond``, or friction by ``adhesion`` and ``interface_friction_angle``, or by
    ``interaction``. With none of these it cannot pull out. Forces are for one bar, or without ``spacing`` for a unit
    length of the slope.

    Examples
    --------
    Two rows of nails, 1.5 m apart along a cutting:

    >>> import slopedist as sd
    >>> ground = [(0, 0), (10, 0), (12, 6), (30, 6)]
    >>> soil = sd.Layer(unit_weight=19, cohesion=8, friction_angle=28)
    >>> nails = [
    ...     sd.Reinforcement(head=(10 + y / 3, y), tip=(17 + y / 3, y - 2), capacity=150, bond=25, spacing=1.5)
    ...     for y in (1.5, 4.5)
    ... ]
    >>> for reinforcement in ([], nails):
    ...     section = sd.Section(ground=ground, base=-5, layers=[soil], reinforcement=reinforcement)
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    0.8
    1.4
    """

    name: _Name = ""
    head: Annotated[Point, describe("``[x, y]`` of its end at the face.", unit=LENGTH)]
    tip: Annotated[Point, describe("``[x, y]`` of its end in the ground.", unit=LENGTH)]
    capacity: Annotated[Amount, describe("The most tension that it can carry.", unit=FORCE)]
    head_capacity: Annotated[
        Amount | None,
        describe(
            "The most that its plate or its connection to the face can hold. Give 0 for a free end.",
            unit=FORCE,
            default_rule="no limit",
        ),
    ] = None
    bond: Annotated[
        Amount | None,
        describe("The resistance to pull-out of a unit of its length.", unit=FORCE_PER_LENGTH),
    ] = None
    adhesion: Annotated[
        Amount | None,
        describe(
            "The part of the shear strength between it and the soil that needs no stress.", unit=STRESS, default=0
        ),
    ] = None
    interface_friction_angle: Annotated[
        _Angle | None,
        describe("Its tangent, times the vertical effective stress, is the other part.", unit=DEGREES, default=0),
    ] = None
    interaction: Annotated[
        Amount | None,
        describe("That shear strength as a share of the soil's own, at each point and in each realization."),
    ] = None
    diameter: Annotated[
        Positive | None,
        describe(
            "Of a bar's grout, around which that shear strength acts.",
            unit=LENGTH,
            default_rule="both sides of a sheet",
        ),
    ] = None
    free_length: Annotated[
        NotNegative | None,
        describe("The length from the head that has no bond, as in an anchor.", unit=LENGTH, default=0),
    ] = None
    spacing: Annotated[
        Positive | None,
        describe("Between bars, along the crest. All forces are divided by it.", unit=LENGTH, default=1),
    ] = None
    direction: Annotated[
        Literal["along", "tangent"],
        AnySpelling,
        describe("Whether the force acts along it, or along the slip surface, into which a soft sheet may be dragged."),
    ] = "along"
    application: _Application = "passive"
    group: _Group = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in REINFORCEMENT_VALUES:
            require_action(key, getattr(self, key))
        if self.head == self.tip:
            raise InputError("must differ from head", "tip")
        for key in ("adhesion", "interface_friction_angle"):
            self._one_of("bond", key, "interaction")
        if self.diameter and not has_friction(self):
            raise InputError("is only for adhesion, interface_friction_angle or interaction", "diameter")
        if self.diameter and not self.spacing:
            raise InputError("this key is required for bars that have a diameter", "spacing")
        if self.free_length:
            if self.bond is None and not has_friction(self):
                raise InputError("needs a bond on the rest of the length", "free_length")
            length = abs(complex(*self.tip) - complex(*self.head))
            if self.free_length >= length:
                raise InputError(f"must be less than the length from head to tip, {length:.4g}", "free_length")
        return self


def has_friction(bar: Reinforcement) -> bool:
    """Whether its bond comes from a shear strength on its surface."""
    return any(value is not None for value in (bar.adhesion, bar.interface_friction_angle, bar.interaction))


class Pile(Table):
    """A row of piles along the slope. It pushes back on a sliding mass where a slip surface crosses it.

    The force is square to the pile. It is ``force``; or with a ``diameter``, that of the soil which flows between the
    piles above the surface, by Ito and Matsui; or with both, the lesser.

    Examples
    --------
    >>> import slopedist as sd
    >>> ground = [(0, 0), (10, 0), (25, 10), (35, 10)]
    >>> soil = sd.Layer(unit_weight=20, cohesion=10, friction_angle=20)
    >>> row = sd.Pile(top=(17.5, 5), tip=(17.5, -10), diameter=0.8, spacing=3.2)
    >>> for piles in ([], [row]):
    ...     section = sd.Section(ground=ground, base=-10, layers=[soil], piles=piles)
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    1.1
    1.3
    """

    name: _Name = ""
    top: Annotated[Point, describe("``[x, y]`` of its upper end.", unit=LENGTH)]
    tip: Annotated[Point, describe("``[x, y]`` of its lower end.", unit=LENGTH)]
    force: Annotated[
        Amount | None,
        describe("The most that one pile resists, or without ``spacing`` a unit length of the row.", unit=FORCE),
    ] = None
    diameter: Annotated[Positive | None, describe("Of one pile.", unit=LENGTH)] = None
    spacing: Annotated[Positive | None, describe("From centre to centre, along the row.", unit=LENGTH)] = None
    application: _Application = "passive"
    group: _Group = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_action("force", self.force)
        if self.tip[1] >= self.top[1]:
            raise InputError("must be lower than top", "tip")
        if self.diameter is None:
            if self.force is None:
                raise InputError("give force, or diameter and spacing")
        elif self.spacing is None:
            raise InputError("this key is required for piles that have a diameter", "spacing")
        elif self.spacing <= self.diameter:
            raise InputError("must be more than the diameter; for a wall, give its force alone", "spacing")
        return self
