"""The study's tables for how a layer holds water, and how it shears when it cannot drain."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import DEGREES, PER_LENGTH, STRESS, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import Value
from slopedist.study._values import AnySpelling, Number

_Share = Annotated[Number, Field(ge=0, le=1)]


class Retention(Table):
    """How a soil's water content and conductivity fall with suction.

    With h the suction as a head, van Genuchten's soil has the effective saturation
    ``(1 + (alpha h) ** n) ** (1 / n - 1)``, and Mualem's conductivity. In an exponential soil both are
    ``exp(-alpha h)``.

    Examples
    --------
    A loam, by the class means of Carsel and Parrish (1988):

    >>> import slopedist as sd
    >>> loam = sd.Retention(alpha=3.6, n=1.56, saturated_water_content=0.43, residual_water_content=0.078)
    >>> sd.Layer(unit_weight=19, cohesion=5, conductivity=2.9e-6, retention=loam).retention.kind
    'van_genuchten'
    """

    kind: Annotated[Literal["van_genuchten", "exponential"], AnySpelling, describe("The kind of curve.")] = (
        "van_genuchten"
    )
    alpha: Annotated[
        Number,
        Field(ge=1e-4, le=1e3),
        describe("About 1 over the head of suction at which the soil drains.", unit=PER_LENGTH),
    ]
    n: Annotated[
        Annotated[Number, Field(ge=1.05, le=15)] | None,
        describe("Required for van Genuchten's curve: the larger, the more abruptly the soil drains."),
    ] = None
    saturated_water_content: Annotated[
        _Share | None,
        describe("By volume. It is required for flow in time."),
    ] = None
    residual_water_content: Annotated[_Share, describe("By volume: what never drains.")] = 0.0
    specific_storage: Annotated[
        Number,
        Field(ge=1e-9, le=1),
        describe("The water that a volume of saturated soil takes in as its head rises by 1.", unit=PER_LENGTH),
    ] = 1e-6

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "van_genuchten" and self.n is None:
            raise InputError('this key is required, unless kind = "exponential"', "n")
        if self.kind == "exponential" and self.n is not None:
            raise InputError("an exponential soil has no n; remove it", "n")
        if self.saturated_water_content is not None and self.saturated_water_content <= self.residual_water_content:
            raise InputError("must be more than residual_water_content", "saturated_water_content")
        return self


class Undrained(Table):
    """The undrained envelope of a soil that is too slow to drain in a rapid drawdown.

    It is the shear strength against the effective normal stress on the failure plane at consolidation, from tests
    that were consolidated isotropically: Duncan and Wright's d and psi.

    Examples
    --------
    >>> import slopedist as sd
    >>> clay = sd.Layer(unit_weight=20, cohesion=0, friction_angle=30, undrained=sd.Undrained(intercept=15, angle=18))
    >>> ground = [(0, 0), (10, 0), (40, 10), (55, 10)]
    >>> for after in (None, 2):
    ...     bank = sd.Section(ground=ground, base=-3, layers=[clay], water_table=9, drawdown_to=after)
    ...     print(round(sd.check(sd.Study(model=bank, stability={"min_depth": 2})).fs, 1))
    1.7
    1.2
    """

    intercept: Annotated[Value, describe("d: the strength at no stress.", unit=STRESS)]
    angle: Annotated[Value, describe("psi: the slope of the envelope.", unit=DEGREES)]
