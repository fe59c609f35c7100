"""Marginal distributions, given by the mean and spread of the physical value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from slopedist._errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Marginal:
    """A distribution at each of several points, cut to ``lower`` and ``upper``.

    ``mean`` and ``std`` have one value per point and hold before the cut. For beta the bounds are the
    support, and a truncated exponential has ``mean`` after the cut. Arguments broadcast against the
    points along their last axis.
    """

    kind: str
    mean: Floats
    std: Floats
    lower: float = -np.inf
    upper: float = np.inf

    def __post_init__(self) -> None:
        if self.kind in ("lognormal", "weibull") and np.any(self.mean <= 0):
            raise InputError(f"a {self.kind} value needs a positive mean everywhere", "mean")
        if np.any((self.mean <= self.lower) | (self.mean >= self.upper)):
            raise InputError("the mean must lie between lower and upper everywhere", "mean")
        if self.kind == "beta" and np.any(self.std**2 >= (self.mean - self.lower) * (self.upper - self.mean)):
            raise InputError("no beta distribution between these bounds has so large a spread")
        if self.kind == "weibull" and np.any(np.abs(np.log10(self.std / self.mean) + 1) > 3):
            raise InputError("a weibull value needs a COV between 0.0001 and 100")

    def take(self, points: Any) -> "Marginal":
        return replace(self, mean=self.mean[points], std=self.std[points])

    @cached_property
    def affine(self) -> tuple[Floats, Floats] | None:
        """(a, b) if the value is a + b z (normal) or exp(a + b z) (lognormal), else None."""
        if np.isfinite(self.lower) or np.isfinite(self.upper):
            return None
        if self.kind == "lognormal":
            return _log_moments(self)
        return (self.mean, self.std) if self.kind == "normal" else None

    def from_normal(self, z: ArrayLike) -> Floats:
        """The value with the same probability below it as the standard normal ``z``."""
        z = np.asarray(z, float)
        if self.affine:
            value = self.affine[0] + self.affine[1] * z
            return np.exp(value) if self.kind == "lognormal" else value
        law, cut_below, cut_above, kept = self._law
        tail = kept * special.ndtr(-np.minimum(np.abs(z), 37))
        # Each half comes from its own tail, which keeps small probabilities exact. NaN costs nothing.
        low = law.ppf(np.where(z <= 0, cut_below + tail, np.nan))
        high = law.isf(np.where(z > 0, cut_above + tail, np.nan))
        return np.clip(np.where(z <= 0, low, high), self.lower, self.upper)

    def to_normal(self, value: ArrayLike) -> Floats:
        """The inverse of ``from_normal``: infinite for a value that the distribution cannot take."""
        law, cut_below, cut_above, kept = self._law
        under = np.clip((law.cdf(value) - cut_below) / kept, 0, 1)
        over = np.clip((law.sf(value) - cut_above) / kept, 0, 1)
        return np.where(under < over, special.ndtri(under), -special.ndtri(over))

    @cached_property
    def _law(self) -> tuple[Any, Floats, Floats, Floats]:
        from scipy import stats  # half a second, which normal and lognormal values do without

        law = _LAWS[self.kind](self, stats)
        cut_below, cut_above = law.cdf(self.lower), law.sf(self.upper)
        return law, cut_below, cut_above, 1 - cut_below - cut_above


def bisect(rising: Callable[[Floats], Floats], target: Floats, low: float, high: float) -> Floats:
    """Where a rising function meets each target, between two bounds."""
    at, step = np.full(np.shape(target), (low + high) / 2), (high - low) / 4
    for _ in range(60):
        at = at + np.where(rising(at) < target, step, -step)
        step /= 2
    return at


def _log_moments(m: Marginal) -> tuple[Floats, Floats]:
    variance = np.log1p((m.std / m.mean) ** 2)
    return np.log(m.mean) - variance / 2, np.sqrt(variance)


def _lognormal(m: Marginal, stats: Any) -> Any:
    location, scale = _log_moments(m)
    return stats.lognorm(scale, scale=np.exp(location))


def _gumbel(m: Marginal, stats: Any) -> Any:
    scale = m.std * np.sqrt(6) / np.pi
    return stats.gumbel_r(m.mean - np.euler_gamma * scale, scale)


def _weibull(m: Marginal, stats: Any) -> Any:
    second_moment = np.log1p((m.std / m.mean) ** 2)
    inverse = bisect(lambda s: special.gammaln(1 + 2 * s) - 2 * special.gammaln(1 + s), second_moment, 0, 20)
    return stats.weibull_min(1 / inverse, scale=m.mean / special.gamma(1 + inverse))


def _beta(m: Marginal, stats: Any) -> Any:
    width = m.upper - m.lower
    share = (m.mean - m.lower) / width
    total = share * (1 - share) * (width / m.std) ** 2 - 1
    return stats.beta(share * total, (1 - share) * total, m.lower, width)


class _BoundedExponential:
    """Density proportional to exp(rate s) for s from 0 at ``lower`` to 1 at ``upper``.

    SciPy's truncexpon can only fall; this one rises when the mean is past the middle.
    """

    def __init__(self, m: Marginal, stats: Any) -> None:
        self.lower, self.width = m.lower, m.upper - m.lower

        def mean(rate: Floats) -> Floats:
            safe = np.where(np.abs(rate) < 1e-4, 1.0, rate)
            return np.where(np.abs(rate) < 1e-4, 0.5 + rate / 12, 0.5 + 0.5 / np.tanh(safe / 2) - 1 / safe)

        rate = np.sinh(bisect(lambda a: mean(np.sinh(a)), (m.mean - m.lower) / self.width, -30, 30))
        self.rate = np.where(np.abs(rate) < 1e-12, 1e-12, rate)

    def cdf(self, value: ArrayLike) -> Floats:
        return self._mass(np.clip((np.asarray(value) - self.lower) / self.width, 0, 1), self.rate)

    def sf(self, value: ArrayLike) -> Floats:
        return self._mass(np.clip(1 - (np.asarray(value) - self.lower) / self.width, 0, 1), -self.rate)

    def ppf(self, p: Floats) -> Floats:
        return self.lower + self.width * self._reach(p, self.rate)

    def isf(self, p: Floats) -> Floats:
        return self.lower + self.width * (1 - self._reach(p, -self.rate))

    @staticmethod
    def _mass(s: Floats, rate: Floats) -> Floats:
        size = np.abs(rate)
        return np.expm1(-size * s) / np.expm1(-size) * np.exp(np.maximum(rate, 0) * (s - 1))

    @staticmethod
    def _reach(p: Floats, rate: Floats) -> Floats:
        steep = 1 + np.log(p) / rate  # exact once exp(-rate) underflows
        return np.where(rate > 700, steep, np.log1p(p * np.expm1(np.minimum(rate, 700))) / rate)


_LAWS: dict[str, Callable[[Marginal, Any], Any]] = {
    "normal": lambda m, stats: stats.norm(m.mean, m.std),
    "lognormal": _lognormal,
    "uniform": lambda m, stats: stats.uniform(m.mean - np.sqrt(3) * m.std, np.sqrt(12) * m.std),
    "gumbel": _gumbel,
    "exponential": lambda m, stats: stats.expon(m.mean - m.std, m.std),
    "weibull": _weibull,
    "beta": _beta,
    "truncated_exponential": _BoundedExponential,
}
