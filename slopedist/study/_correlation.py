"""The study's tables for how uncertain values are correlated: in space, and with each other."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopedist._errors import InputError
from slopedist.fields._autocorrelation import KINDS, Correlation
from slopedist.study._keys import DEGREES, LENGTH, describe
from slopedist.study._messages import suggest
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Lengths, Number

_AutocorrelationKind = Literal["gaussian", "exponential", "second_order_markov", "spherical", "matern"]


class Autocorrelation(Table):
    """How a layer's uncertain properties vary in space.

    It is the autocorrelation of the standard normal field that underlies each property.

    Examples
    --------
    With it, one random variable becomes a field of many terms, and a shorter scale takes more of them:

    >>> import slopedist as sd
    >>> strength = sd.Uncertain(distribution="lognormal", mean=25, cov=0.3)
    >>> def dimension(autocorrelation):
    ...     clay = sd.Layer(unit_weight=18, cohesion=strength, autocorrelation=autocorrelation)
    ...     return sd.check(sd.Study(model=sd.Infinite(angle=15, depth=4, layers=[clay]))).dimension
    >>> dimension(None)
    1
    >>> dimension(sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=4))
    4
    >>> dimension(sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=1))
    12
    """

    kind: Annotated[
        _AutocorrelationKind,
        AnySpelling,
        describe("The correlation function: see docs/methods.md#random-fields."),
    ]
    scale_of_fluctuation: Annotated[
        Lengths | None,
        describe(
            "``[horizontal, vertical]`` before any rotation, or one number for both. "
            "Give this or ``correlation_length``.",
            unit=LENGTH,
        ),
    ] = None
    correlation_length: Annotated[
        Lengths | None,
        describe("The length that divides the lag in the correlation function, given in the same way.", unit=LENGTH),
    ] = None
    rotation: Annotated[
        Number,
        Field(ge=-360, le=360),
        describe("The angle of the first axis, anticlockwise from the horizontal.", unit=DEGREES),
    ] = 0.0
    smoothness: Annotated[
        Annotated[Number, Field(ge=0.2, le=10)] | None,
        describe("Matérn's parameter nu, for that kind only.", default=Correlation.smoothness),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("scale_of_fluctuation", "correlation_length", required=True)
        if self.smoothness and self.kind != "matern":
            raise InputError('applies to kind = "matern" only', "smoothness")
        return self


def correlation(table: Autocorrelation) -> Correlation:
    """The correlation function that the table describes."""
    smoothness = table.smoothness or Correlation.smoothness
    if table.correlation_length:
        horizontal, vertical = table.correlation_length
    else:
        assert table.scale_of_fluctuation
        scale_over_length = KINDS[table.kind].scale(smoothness)
        horizontal, vertical = np.divide(table.scale_of_fluctuation, scale_over_length)
    return Correlation(table.kind, (float(horizontal), float(vertical)), table.rotation, smoothness)


class CrossCorrelation(Table):
    """The correlation between two uncertain values of one layer, or of one model.

    Examples
    --------
    A soil that tends to have less friction where it has more cohesion:

    >>> import slopedist as sd
    >>> silt = sd.Layer(
    ...     unit_weight=19,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=10, cov=0.3),
    ...     friction_angle=sd.Uncertain(distribution="lognormal", mean=30, cov=0.2),
    ...     cross_correlation=[sd.CrossCorrelation(between=("cohesion", "friction_angle"), rho=-0.5)],
    ... )
    >>> silt.cross_correlation
    (CrossCorrelation(between=('cohesion', 'friction_angle'), rho=-0.5),)
    """

    between: Annotated[tuple[str, str], describe("The names of the two values.")]
    rho: Annotated[
        Number,
        Field(ge=-1, le=1),
        describe("The correlation coefficient of the physical values, not of their underlying normals."),
    ]


def require_pairs(pairs: Sequence[CrossCorrelation], uncertain_names: Sequence[str]) -> None:
    """Refuse a correlation with a value that is not uncertain, of a value with itself, or that is given twice."""
    seen = set()
    for number, pair in enumerate(pairs):
        key = f"cross_correlation.{number}.between"
        for name in pair.between:
            if name not in uncertain_names:
                hint = f"; {suggest(name, uncertain_names)}" if uncertain_names else ""
                raise InputError(f'"{name}" is not an uncertain value here{hint}', key)
        names = frozenset(pair.between)
        if len(names) < 2 or names in seen:
            raise InputError("must name two different values, and each pair only once", key)
        seen.add(names)
