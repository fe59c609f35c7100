"""The study's tables for uncertain values and their correlation."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeGuard

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import KINDS, Correlation
from slopedist.study._lines import Datum
from slopedist.study._messages import suggest
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Lengths, Number, Real

_Kind = Literal["normal", "lognormal", "uniform", "gumbel", "exponential", "weibull", "beta", "truncated_exponential"]


class Uncertain(Table):
    """An uncertain value. Mean and spread are those of the physical value, before any truncation.

    ``gradient`` is added to the mean for each unit of depth under the ``datum``. Without a ``distribution``, a
    layer's property is certain and has just that trend.
    """

    distribution: Annotated[_Kind, AnySpelling] | None = None
    mean: Real | None = None
    std: Annotated[Real, Field(ge=0)] | None = None
    cov: Annotated[Real, Field(ge=0, le=100)] | None = None
    lower: Real | None = None
    upper: Real | None = None
    gradient: Number = 0.0
    datum: Datum | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        kind, spread = self.distribution, self.std is not None or self.cov is not None
        if kind is None:
            if spread or self.lower is not None or self.upper is not None:
                raise InputError("this key is required for a value with a spread or bounds", "distribution")
            if self.mean is None:
                raise InputError("this key is required", "mean")
            return self
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError("must be above lower", "upper")
        if kind == "uniform" and self.mean is None and not spread and None not in (self.lower, self.upper):
            if self.gradient:
                raise InputError("needs mean and a spread, not lower and upper alone", "gradient")
            return self
        if self.mean is None:
            raise InputError("this key is required", "mean")
        if kind == "truncated_exponential":
            if spread:
                raise InputError("a truncated exponential takes mean, lower and upper, and no std or cov")
            if self.upper is None:
                raise InputError("this key is required", "upper")
        else:
            self._one_of("std", "cov", required=kind != "exponential")
        if self.cov is not None and self.mean == 0 and not self.gradient:
            raise InputError("a COV needs a mean other than zero; give std", "cov")
        if kind == "exponential" and not spread and self.mean <= 0:
            raise InputError("must be greater than 0", "mean")
        if not self.gradient:
            marginal(self, np.zeros(1))
        return self


def is_uncertain(value: float | Uncertain) -> TypeGuard[Uncertain]:
    return isinstance(value, Uncertain) and value.distribution is not None


def marginal(value: Uncertain, depth: Array) -> Marginal:
    """The value's distribution at each depth."""
    kind, lower, upper = value.distribution, value.lower, value.upper
    assert kind
    if kind in ("beta", "truncated_exponential"):
        lower, upper = lower or 0.0, 1.0 if upper is None else upper
    lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
    if value.mean is None:
        return Marginal(kind, np.full(len(depth), (lower + upper) / 2), np.full(len(depth), (upper - lower) / 12**0.5))
    # A mean that starts from zero at the ground is taken just under it.
    mean = value.mean + value.gradient * (depth if value.mean else np.maximum(depth, 1e-6))
    std = np.abs(mean) * (1 if value.cov is None else value.cov) if value.std is None else np.full(len(mean), value.std)
    return Marginal(kind, mean, np.maximum(std, 1e-12 * np.abs(mean) + 1e-300), lower, upper)


def mean_at(value: "float | Uncertain", depth: Array) -> Array:
    if is_uncertain(value):
        return marginal(value, depth).mean
    if isinstance(value, Uncertain):
        return (value.mean or 0.0) + value.gradient * depth
    return np.full(len(depth), value)


def require_mean(table: Table, key: str, lowest: float, highest: float = np.inf, *, above: bool = False) -> None:
    """Refuse a value, or a mean, outside the physical range. With ``above`` the lowest is outside too."""
    value = getattr(table, key)
    if isinstance(value, Uncertain):
        key, value = f"{key}.mean", mean_at(value, np.zeros(1))[0] if value.mean is None else value.mean
    if value < lowest or value > highest or (above and value == lowest):
        limit = f"{'greater than' if above else 'at least'} {lowest:g}"
        raise InputError(
            f"must be {limit}{f' and at most {highest:g}' if highest < np.inf else ''}, not {value:g}", key
        )


def _member(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping | Uncertain) else "<number>"


Value = Annotated[Annotated[Real, Tag("<number>")] | Annotated[Uncertain, Tag("<table>")], Discriminator(_member)]


class Autocorrelation(Table):
    """How a layer's underlying normal fields vary in space. Lengths are (horizontal, vertical),
    before an anticlockwise ``rotation``."""

    kind: Annotated[Literal["gaussian", "exponential", "second_order_markov", "spherical", "matern"], AnySpelling]
    scale_of_fluctuation: Lengths | None = None
    correlation_length: Lengths | None = None
    rotation: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    smoothness: Annotated[Number, Field(ge=0.2, le=10)] | None = None

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        self._one_of("scale_of_fluctuation", "correlation_length", required=True)
        if self.smoothness and self.kind != "matern":
            raise InputError('applies to kind = "matern" only', "smoothness")
        return self


def correlation(table: Autocorrelation) -> Correlation:
    smoothness = table.smoothness or Correlation.smoothness
    lengths = table.correlation_length or np.divide(
        table.scale_of_fluctuation or 0, KINDS[table.kind].scale(smoothness)
    )
    return Correlation(table.kind, (float(lengths[0]), float(lengths[1])), table.rotation, smoothness)


class CrossCorrelation(Table):
    """The correlation of two physical values."""

    between: tuple[str, str]
    rho: Annotated[Number, Field(ge=-1, le=1)]


def require_pairs(pairs: Sequence[CrossCorrelation], uncertain: Sequence[str]) -> None:
    seen = set()
    for number, pair in enumerate(pairs):
        key = f"cross_correlation.{number}.between"
        for name in pair.between:
            if name not in uncertain:
                hint = f"; {suggest(name, uncertain)}" if uncertain else ""
                raise InputError(f'"{name}" is not an uncertain value here{hint}', key)
        if len(set(pair.between)) < 2 or frozenset(pair.between) in seen:
            raise InputError("must name two different values, and each pair only once", key)
        seen.add(frozenset(pair.between))
