"""The study's table for an uncertain value."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeGuard

import numpy as np
from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import ACTION_BOUNDS
from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.study._keys import LENGTH, describe
from slopedist.study._lines import Datum
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, NotNegative, Number, Real

_JUST_UNDER_DATUM = 1e-6  # the least depth at which a mean that starts from zero is taken

# A spread of zero is raised to the sum of these, so that every distribution is defined.
_LEAST_COV = 1e-12
_LEAST_STD = 1e-300

_OWN_UNIT = "the value's unit"

_Distribution = Literal[
    "normal", "lognormal", "uniform", "gumbel", "exponential", "weibull", "beta", "truncated_exponential"
]


STATISTICS = ("mean", "std", "cov")
"""The keys of an uncertain value that may be uncertain themselves."""

_MOST_COV = 100


def value_tag(value: Any) -> str:
    """Which member of a union of a number and an uncertain value this is meant to be."""
    return "<table>" if isinstance(value, Mapping | Uncertain) else "<number>"


class Uncertain(Table):
    """An uncertain value, or one that changes with depth.

    The mean and the spread are those of the physical value, not of its logarithm. Each of ``mean``, ``std``,
    ``cov`` and ``gradient`` may itself be an uncertain value, which is drawn once for each realization.

    Examples
    --------
    A clay whose mean strength rises by 1.5 kPa in each metre has a mean of 14 kPa at firm ground, 4 m down:

    >>> import slopedist as sd
    >>> strength = sd.Uncertain(distribution="lognormal", mean=8, cov=0.3, gradient=1.5)
    >>> clay = sd.Layer(unit_weight=18, cohesion=strength)
    >>> study = sd.Study(model=sd.Infinite(angle=10, depth=4, layers=[clay]))
    >>> round(sd.check(study).fs, 2)  # 14 / (18 * 4 * sin 10° * cos 10°)
    1.14

    A mean that rests on few tests is uncertain too, and takes a standard normal of its own:

    >>> mean = sd.Uncertain(distribution="lognormal", mean=14, cov=0.1)
    >>> clay = sd.Layer(unit_weight=18, cohesion=sd.Uncertain(distribution="lognormal", mean=mean, cov=0.3))
    >>> sd.check(sd.Study(model=sd.Infinite(angle=10, depth=4, layers=[clay]))).dimension
    2
    """

    distribution: Annotated[
        Annotated[_Distribution, AnySpelling] | None,
        describe(
            "The kind of distribution; Gumbel's is that of the largest value. Without one, a layer's property is "
            "its trend, and takes only ``mean``, ``gradient`` and ``datum``."
        ),
    ] = None
    mean: Annotated[
        Annotated[Annotated[Real, Tag("<number>")] | Annotated["Uncertain", Tag("<table>")], Discriminator(value_tag)]
        | None,
        describe(
            "The mean of the physical value before any truncation, but a truncated exponential's true mean. "
            "Only a uniform value can do without it.",
            unit=_OWN_UNIT,
        ),
    ] = None
    std: Annotated[
        Annotated[
            Annotated[Real, Field(ge=0), Tag("<number>")] | Annotated["Uncertain", Tag("<table>")],
            Discriminator(value_tag),
        ]
        | None,
        describe(
            "The standard deviation, before any truncation. Give this or ``cov``. An exponential needs neither, and "
            "is shifted if it has one. A truncated exponential takes neither.",
            unit=_OWN_UNIT,
        ),
    ] = None
    cov: Annotated[
        Annotated[
            Annotated[Real, Field(ge=0, le=_MOST_COV), Tag("<number>")] | Annotated["Uncertain", Tag("<table>")],
            Discriminator(value_tag),
        ]
        | None,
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
        Annotated[Number, Tag("<number>")] | Annotated["Uncertain", Tag("<table>")],
        Discriminator(value_tag),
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
    gradient_follows_mean: Annotated[
        StrictBool | None,
        describe(
            "Whether an uncertain ``mean`` scales the whole trend. Otherwise it shifts the trend, by the same amount "
            "at every depth.",
            default=False,
        ),
    ] = None
    follows_cone_factor: Annotated[
        StrictBool | None,
        describe(
            "Whether these statistics of a layer's cohesion were derived from cones, with the mean of "
            "``fields.cone_factor``. The whole field then scales with that factor, as the readings do.",
            default=False,
        ),
    ] = None

    @property
    def _has_spread(self) -> bool:
        return self.std is not None or self.cov is not None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_statistics()
        if self.distribution is None:
            self._check_certain()
            return self
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError("must be above lower", "upper")
        if self.mean is None:
            self._check_bounds_alone()
            return self
        self._check_spread(stated(self.mean))
        if not self.gradient:  # With one, the depths are not known until the model is built.
            marginal(self, np.zeros(1))  # It refuses values that this distribution cannot have.
        return self

    def _check_statistics(self) -> None:
        for key in STATISTICS:
            statistic = getattr(self, key)
            if isinstance(statistic, Uncertain):
                if self.distribution is None:
                    raise InputError(f"this key is required for a value whose {key} is uncertain", "distribution")
                require_plain(key, statistic)
        for key, most in (("std", np.inf), ("cov", _MOST_COV)):
            if isinstance(getattr(self, key), Uncertain):
                require_mean(key, getattr(self, key), MeanRange(lowest=0, highest=most, excludes_lowest=True))
        if self.gradient_follows_mean and (self.mean is None or stated(self.mean) == 0):
            raise InputError("needs a mean other than zero", "gradient_follows_mean")
        if isinstance(self.gradient, Uncertain):
            require_plain("gradient", self.gradient)
            if stated(self.gradient) == 0:
                raise InputError("an uncertain gradient needs a mean other than zero", "gradient.mean")

    def _check_certain(self) -> None:
        if self.follows_cone_factor:
            raise InputError("this key is required for a value that follows the cone factor", "distribution")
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


Value = Annotated[Annotated[Real, Tag("<number>")] | Annotated[Uncertain, Tag("<table>")], Discriminator(value_tag)]
"""A number, an uncertain value, or a certain trend with depth."""


OrUncertain = Annotated[Uncertain, Tag("<table>")]
"""For a union with a number that has limits of its own, and the tag "<number>"."""

Amount = Annotated[Annotated[NotNegative, Tag("<number>")] | OrUncertain, Discriminator(value_tag)]
"""A load or a capacity: a number that is not negative, or an uncertain value."""


def is_uncertain(value: object) -> TypeGuard[Uncertain]:
    """Whether the value is random. An ``Uncertain`` without a distribution is only a trend, which may be random too."""
    if not isinstance(value, Uncertain):
        return False
    return value.distribution is not None or isinstance(value.gradient, Uncertain)


def gradient_of(value: object) -> float:
    """The mean gradient of a value; zero for anything that has none."""
    return stated(value.gradient) if isinstance(value, Uncertain) else 0.0


def stated(statistic: float | Uncertain) -> float:
    """The number that stands for a mean or a spread: itself, or its own mean if it is uncertain."""
    return mean_at_datum(statistic) if isinstance(statistic, Uncertain) else statistic


def require_plain(key: str, value: Uncertain) -> None:
    """Refuse all but one random number for a whole realization, as a statistic or a factor must be."""
    if value.distribution is None:
        raise InputError("this key is required", f"{key}.distribution")
    for name in STATISTICS:
        if isinstance(getattr(value, name), Uncertain):
            raise InputError("must be a number here", f"{key}.{name}")
    for name in ("gradient", "datum", "gradient_follows_mean", "follows_cone_factor"):
        if getattr(value, name):
            raise InputError("does not apply to a value that is drawn once for each realization", f"{key}.{name}")


def require_action(key: str, value: object) -> None:
    """Refuse an uncertain value that cannot be the load, coefficient or capacity which the key names."""
    if isinstance(value, Uncertain):
        require_plain(key, value)
        lowest, highest = ACTION_BOUNDS[key.partition(".")[0]]
        require_mean(key, value, MeanRange(lowest, highest, excludes_lowest=False))


def require_factor(key: str, value: float | Uncertain | None, most: float) -> None:
    """Refuse what cannot be a cone factor or a model factor."""
    if isinstance(value, Uncertain):
        require_plain(key, value)
    if value is not None:
        require_mean(key, value, MeanRange(lowest=0, highest=most, excludes_lowest=True))


def marginal(value: Uncertain, depth: Array) -> Marginal:
    """The value's distribution at each depth under its datum, with any uncertain statistic at its mean."""
    assert is_uncertain(value)
    kind = value.distribution or "normal"  # Only the gradient is then uncertain, and there is no scatter about it.
    lower, upper = _bounds(value)
    if value.mean is None:  # a uniform value that is given by its bounds
        middle = np.full(len(depth), (lower + upper) / 2)
        uniform_std = np.full(len(depth), (upper - lower) / 12**0.5)
        return Marginal(kind, middle, uniform_std)

    at_datum = stated(value.mean)
    if at_datum == 0:
        depth = np.maximum(depth, _JUST_UNDER_DATUM)
    mean = at_datum + gradient_of(value) * depth
    if value.std is not None:
        std = np.full(len(mean), stated(value.std))
    elif value.cov is not None:
        std = np.abs(mean) * stated(value.cov)
    elif value.distribution:
        std = np.abs(mean)  # An exponential has a COV of 1.
    else:
        std = np.zeros(len(mean))
    least_std = _LEAST_COV * np.abs(mean) + _LEAST_STD
    return Marginal(kind, mean, np.maximum(std, least_std), lower, upper)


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
        return stated(value.mean or 0.0) + gradient_of(value) * depth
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
        mean = mean_at_datum(value) if value.mean is None else stated(value.mean)
    else:
        mean = value
    is_too_low = mean <= allowed.lowest if allowed.excludes_lowest else mean < allowed.lowest
    if is_too_low or mean > allowed.highest:
        limits = f"greater than {allowed.lowest:g}" if allowed.excludes_lowest else f"at least {allowed.lowest:g}"
        if allowed.highest < np.inf:
            limits += f" and at most {allowed.highest:g}"
        raise InputError(f"must be {limits}, not {mean:g}", key)
