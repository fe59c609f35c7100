"""The study's tables for uncertain values and their correlation."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeGuard

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import KINDS, Correlation
from slopedist.study._keys import DEGREES, LENGTH, describe
from slopedist.study._lines import Datum
from slopedist.study._messages import suggest
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Lengths, Number, Real

_JUST_UNDER_DATUM = 1e-6  # the least depth at which a mean that starts from zero is taken

# A spread of zero is raised to the sum of these, so that every distribution is defined.
_LEAST_COV = 1e-12
_LEAST_STD = 1e-300

_OWN_UNIT = "the value's unit"

_Distribution = Literal[
    "normal", "lognormal", "uniform", "gumbel", "exponential", "weibull", "beta", "truncated_exponential"
]


class Uncertain(Table):
    """An uncertain value, or one that changes with depth.

    The mean and the spread are those of the physical value, not of its logarithm.

    Examples
    --------
    A clay whose mean strength rises by 1.5 kPa in each metre has a mean of 14 kPa at firm ground, 4 m down:

    >>> import slopedist as sd
    >>> strength = sd.Uncertain(distribution="lognormal", mean=8, cov=0.3, gradient=1.5)
    >>> clay = sd.Layer(unit_weight=18, cohesion=strength)
    >>> study = sd.Study(model=sd.Infinite(angle=10, depth=4, layers=[clay]))
    >>> round(sd.check(study).fs, 2)  # 14 / (18 * 4 * sin 10° * cos 10°)
    1.14
    """

    distribution: Annotated[
        Annotated[_Distribution, AnySpelling] | None,
        describe(
            "The kind of distribution; Gumbel's is that of the largest value. Without one, a layer's property is "
            "certain, and takes only ``mean``, ``gradient`` and ``datum``."
        ),
    ] = None
    mean: Annotated[
        Real | None,
        describe(
            "The mean of the physical value before any truncation, but a truncated exponential's true mean. "
            "Only a uniform value can do without it.",
            unit=_OWN_UNIT,
        ),
    ] = None
    std: Annotated[
        Annotated[Real, Field(ge=0)] | None,
        describe(
            "The standard deviation, before any truncation. Give this or ``cov``. An exponential needs neither, and "
            "is shifted if it has one. A truncated exponential takes neither.",
            unit=_OWN_UNIT,
        ),
    ] = None
    cov: Annotated[
        Annotated[Real, Field(ge=0, le=100)] | None,
        describe("The coefficient of variation: the standard deviation over the mean, as a fraction."),
    ] = None
    lower: Annotated[
        Real | None,
        describe(
            "The distribution is truncated under this. A beta's support starts here, by default at 0. "
            "A uniform value can have ``lower`` and ``upper`` alone.",
            unit=_OWN_UNIT,
        ),
    ] = None
    upper: Annotated[
        Real | None,
        describe(
            "The distribution is truncated over this. A beta's support ends here, by default at 1. "
            "A truncated exponential needs it.",
            unit=_OWN_UNIT,
        ),
    ] = None
    gradient: Annotated[
        Number,
        describe(
            "Added to the mean for each unit of depth under the datum. The spread that is named, ``std`` or ``cov``, "
            "stays constant.",
            unit=f"{_OWN_UNIT} per {LENGTH}",
        ),
    ] = 0.0
    datum: Annotated[
        Datum | None,
        describe(
            'Where depth is counted from: ``"ground"``, the ``"top"`` of the layer, a level or a line. Above it the '
            "value is ``mean``. In an infinite slope a number is a depth.",
            unit=LENGTH,
            default="ground",
        ),
    ] = None

    @property
    def _has_spread(self) -> bool:
        return self.std is not None or self.cov is not None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.distribution is None:
            self._check_certain()
            return self
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError("must be above lower", "upper")
        if self.mean is None:
            self._check_bounds_alone()
            return self
        self._check_spread(self.mean)
        if not self.gradient:  # With one, the depths are not known until the model is built.
            marginal(self, np.zeros(1))  # It refuses values that this distribution cannot have.
        return self

    def _check_certain(self) -> None:
        if self._has_spread or self.lower is not None or self.upper is not None:
            raise InputError("this key is required for a value with a spread or bounds", "distribution")
        if self.mean is None:
            raise InputError("this key is required", "mean")

    def _check_bounds_alone(self) -> None:
        """Only a uniform value can be given by its bounds, without a mean."""
        has_both_bounds = self.lower is not None and self.upper is not None
        if self.distribution != "uniform" or self._has_spread or not has_both_bounds:
            raise InputError("this key is required", "mean")
        if self.gradient:
            raise InputError("needs mean and a spread, not lower and upper alone", "gradient")

    def _check_spread(self, mean: float) -> None:
        if self.distribution == "truncated_exponential":
            if self._has_spread:
                raise InputError("a truncated exponential takes mean, lower and upper, and no std or cov")
            if self.upper is None:
                raise InputError("this key is required", "upper")
        else:
            self._one_of("std", "cov", required=self.distribution != "exponential")
        if self.cov is not None and mean == 0 and not self.gradient:
            raise InputError("a COV needs a mean other than zero; give std", "cov")
        if self.distribution == "exponential" and not self._has_spread and mean <= 0:
            raise InputError("must be greater than 0", "mean")


def _value_tag(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping | Uncertain) else "<number>"


Value = Annotated[Annotated[Real, Tag("<number>")] | Annotated[Uncertain, Tag("<table>")], Discriminator(_value_tag)]
"""A number, an uncertain value, or a certain trend with depth."""


def is_uncertain(value: float | Uncertain) -> TypeGuard[Uncertain]:
    """Whether the value is random. An ``Uncertain`` without a distribution is only a trend."""
    return isinstance(value, Uncertain) and value.distribution is not None


def marginal(value: Uncertain, depth: Array) -> Marginal:
    """The value's distribution at each depth under its datum."""
    assert value.distribution
    lower, upper = _bounds(value)
    if value.mean is None:  # a uniform value that is given by its bounds
        middle = np.full(len(depth), (lower + upper) / 2)
        uniform_std = np.full(len(depth), (upper - lower) / 12**0.5)
        return Marginal(value.distribution, middle, uniform_std)

    if value.mean == 0:
        depth = np.maximum(depth, _JUST_UNDER_DATUM)
    mean = value.mean + value.gradient * depth
    if value.std is not None:
        std = np.full(len(mean), value.std)
    elif value.cov is not None:
        std = np.abs(mean) * value.cov
    else:
        std = np.abs(mean)  # An exponential has a COV of 1.
    least_std = _LEAST_COV * np.abs(mean) + _LEAST_STD
    return Marginal(value.distribution, mean, np.maximum(std, least_std), lower, upper)


def _bounds(value: Uncertain) -> tuple[float, float]:
    """The lower and the upper bound, with their defaults."""
    if value.distribution in ("beta", "truncated_exponential"):
        lower = value.lower or 0.0
        upper = 1.0 if value.upper is None else value.upper
    else:
        lower = -np.inf if value.lower is None else value.lower
        upper = np.inf if value.upper is None else value.upper
    return lower, upper


def mean_at(value: float | Uncertain, depth: Array) -> Array:
    """The mean that the study names, at each depth under the datum."""
    if is_uncertain(value):
        return marginal(value, depth).mean
    if isinstance(value, Uncertain):
        return (value.mean or 0.0) + value.gradient * depth
    return np.full(len(depth), value)


def mean_at_datum(value: float | Uncertain) -> float:
    return float(mean_at(value, np.zeros(1))[0])


class MeanRange(NamedTuple):
    """The range within which a study may give a value, or the mean of an uncertain one."""

    lowest: float
    highest: float
    excludes_lowest: bool


def require_mean(key: str, value: float | Uncertain, allowed: MeanRange) -> None:
    """Refuse a value, or a mean, outside the physical range."""
    if isinstance(value, Uncertain):
        key = f"{key}.mean"
        mean = mean_at_datum(value) if value.mean is None else value.mean
    else:
        mean = value
    is_too_low = mean <= allowed.lowest if allowed.excludes_lowest else mean < allowed.lowest
    if is_too_low or mean > allowed.highest:
        limits = f"greater than {allowed.lowest:g}" if allowed.excludes_lowest else f"at least {allowed.lowest:g}"
        if allowed.highest < np.inf:
            limits += f" and at most {allowed.highest:g}"
        raise InputError(f"must be {limits}, not {mean:g}", key)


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
