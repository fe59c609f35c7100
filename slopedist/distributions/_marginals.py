"""Marginal distributions, given by the mean and standard deviation of the physical value.

A value x and a standard normal z correspond when they have the same probability below them: F(x) = Phi(z).
Reading a study imports this module, so it must not import numba.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.distributions._bisection import bisect
from slopedist.distributions._truncated_exponential import TruncatedExponential

_FARTHEST_NORMAL = 37  # standard deviations: a little farther out, the probability of the tail underflows

POSITIVE_KINDS = ("lognormal", "weibull")
"""The distributions of values that cannot be negative."""

WEIBULL_COVS = (1e-4, 100.0)
"""The least and the greatest COV of a Weibull value."""

_LARGEST_INVERSE_SHAPE = 20  # searched for a Weibull distribution, which is more than those COVs need


class Affine(NamedTuple):
    """A value, or its logarithm, as ``offset + slope * z``."""

    offset: Array  # (point)
    slope: Array  # (point)
    is_logarithm: bool


class _Distribution(Protocol):
    """What is used of a frozen distribution of SciPy."""

    def cdf(self, value: ArrayLike, /) -> Array: ...

    def sf(self, value: ArrayLike, /) -> Array: ...

    def ppf(self, probability: Array, /) -> Array: ...

    def isf(self, probability: Array, /) -> Array: ...


class _Truncation(NamedTuple):
    """A distribution before it is truncated, and the probabilities ``(point)`` that the bounds cut off and keep."""

    whole: _Distribution
    cut_below: Array
    cut_above: Array
    kept: Array


@dataclass(frozen=True)
class Marginal:
    """A distribution at each of several points, truncated at ``lower`` and ``upper``.

    ``mean`` and ``std`` hold before the truncation. For beta the bounds are the support, and a truncated exponential
    has ``mean`` after the truncation. The methods' arguments broadcast against the points along their last axis.
    """

    kind: str  # a key of _DISTRIBUTIONS
    mean: Array  # (point)
    std: Array  # (point)
    lower: float = -np.inf
    upper: float = np.inf

    def __post_init__(self) -> None:
        if self.kind in POSITIVE_KINDS and np.any(self.mean <= 0):
            raise InputError(f"a {self.kind} value needs a positive mean everywhere", "mean")
        if np.any((self.mean <= self.lower) | (self.mean >= self.upper)):
            raise InputError("the mean must lie between lower and upper everywhere", "mean")
        if self.kind == "beta":
            largest_variance = (self.mean - self.lower) * (self.upper - self.mean)
            if np.any(self.std**2 >= largest_variance):
                raise InputError("no beta distribution between these bounds has so large a spread")
        if self.kind == "weibull":
            least, most = np.log10(WEIBULL_COVS)
            log_cov = np.log10(self.std / self.mean)
            if np.any(np.abs(log_cov - (least + most) / 2) > (most - least) / 2):
                raise InputError("a weibull value needs a COV between 0.0001 and 100")

    def take(self, points: Any) -> "Marginal":
        """The distribution at some of the points, given by any index of an array."""
        return replace(self, mean=self.mean[points], std=self.std[points])

    @cached_property
    def affine(self) -> Affine | None:
        """The closed form of a normal or lognormal value that is not truncated. None for any other."""
        if np.isfinite(self.lower) or np.isfinite(self.upper):
            return None
        if self.kind == "lognormal":
            return _logarithm_of_lognormal(self)
        if self.kind == "normal":
            return Affine(offset=self.mean, slope=self.std, is_logarithm=False)
        return None

    def from_normal(self, z: ArrayLike) -> Array:
        """The value with the same probability below it as the standard normal ``z``."""
        z = np.asarray(z, float)
        if self.affine is not None:
            linear = self.affine.offset + self.affine.slope * z
            return np.exp(linear) if self.affine.is_logarithm else linear

        truncation = self._truncation
        tail = truncation.kept * special.ndtr(-np.minimum(np.abs(z), _FARTHEST_NORMAL))
        # Each half comes from its own tail, which keeps small probabilities exact. NaN costs nothing.
        lower_half = truncation.whole.ppf(np.where(z <= 0, truncation.cut_below + tail, np.nan))
        upper_half = truncation.whole.isf(np.where(z > 0, truncation.cut_above + tail, np.nan))
        return np.clip(np.where(z <= 0, lower_half, upper_half), self.lower, self.upper)

    def to_normal(self, value: ArrayLike) -> Array:
        """The inverse of ``from_normal``: infinite for a value that the distribution cannot take."""
        truncation = self._truncation
        below = np.clip((truncation.whole.cdf(value) - truncation.cut_below) / truncation.kept, 0, 1)
        above = np.clip((truncation.whole.sf(value) - truncation.cut_above) / truncation.kept, 0, 1)
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    @cached_property
    def _truncation(self) -> _Truncation:
        from scipy import stats  # half a second, which normal and lognormal values do without

        whole = _DISTRIBUTIONS[self.kind](self, stats)
        cut_below = whole.cdf(self.lower)
        cut_above = whole.sf(self.upper)
        return _Truncation(whole, cut_below=cut_below, cut_above=cut_above, kept=1 - cut_below - cut_above)


def _logarithm_of_lognormal(marginal: Marginal) -> Affine:
    """The logarithm is normal, with the variance ln(1 + COV**2) and the mean ln(mean) - variance / 2."""
    variance = np.log1p((marginal.std / marginal.mean) ** 2)
    return Affine(offset=np.log(marginal.mean) - variance / 2, slope=np.sqrt(variance), is_logarithm=True)


# Each function below finds a distribution's own parameters from its moments. ``stats`` is scipy.stats.


def _normal(marginal: Marginal, stats: ModuleType) -> _Distribution:
    return stats.norm(loc=marginal.mean, scale=marginal.std)


def _lognormal(marginal: Marginal, stats: ModuleType) -> _Distribution:
    logarithm = _logarithm_of_lognormal(marginal)
    return stats.lognorm(logarithm.slope, scale=np.exp(logarithm.offset))


def _uniform(marginal: Marginal, stats: ModuleType) -> _Distribution:
    return stats.uniform(loc=marginal.mean - np.sqrt(3) * marginal.std, scale=np.sqrt(12) * marginal.std)


def _gumbel(marginal: Marginal, stats: ModuleType) -> _Distribution:
    """Of the largest value."""
    scale = marginal.std * np.sqrt(6) / np.pi
    return stats.gumbel_r(loc=marginal.mean - np.euler_gamma * scale, scale=scale)


def _exponential(marginal: Marginal, stats: ModuleType) -> _Distribution:
    """Shifted, so that it has both the mean and the standard deviation."""
    return stats.expon(loc=marginal.mean - marginal.std, scale=marginal.std)


def _weibull(marginal: Marginal, stats: ModuleType) -> _Distribution:
    """With k the shape, 1 + COV**2 = Gamma(1 + 2 / k) / Gamma(1 + 1 / k)**2, and mean = scale Gamma(1 + 1 / k)."""

    def log_moment_ratio(inverse_shape: Array) -> Array:
        return special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape)

    target = np.log1p((marginal.std / marginal.mean) ** 2)
    inverse_shape = bisect(log_moment_ratio, target, 0, _LARGEST_INVERSE_SHAPE)
    return stats.weibull_min(1 / inverse_shape, scale=marginal.mean / special.gamma(1 + inverse_shape))


def _beta(marginal: Marginal, stats: ModuleType) -> _Distribution:
    """On a support of 0 to 1, the shapes a and b give mean = a / (a + b) and std**2 = mean (1 - mean) / (a + b + 1)."""
    width = marginal.upper - marginal.lower
    mean_share = (marginal.mean - marginal.lower) / width
    shape_sum = mean_share * (1 - mean_share) * (width / marginal.std) ** 2 - 1
    return stats.beta(mean_share * shape_sum, (1 - mean_share) * shape_sum, loc=marginal.lower, scale=width)


def _truncated_exponential(marginal: Marginal, stats: ModuleType) -> _Distribution:
    return TruncatedExponential.with_mean(marginal.mean, marginal.lower, marginal.upper)


_DISTRIBUTIONS: dict[str, Callable[[Marginal, ModuleType], _Distribution]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "uniform": _uniform,
    "gumbel": _gumbel,
    "exponential": _exponential,
    "weibull": _weibull,
    "beta": _beta,
    "truncated_exponential": _truncated_exponential,
}
