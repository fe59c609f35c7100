"""The truncated exponential distribution, given by its bounds and its true mean.

With s running from 0 at the lower bound to 1 at the upper one, and k the rate,

    density = k exp(k s) / (exp(k) - 1),    mean of s = 1/2 + coth(k / 2) / 2 - 1 / k.

SciPy's truncexpon can only fall. This one rises, with a positive rate, when the mean is past the middle.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from slopedist._seams import Array
from slopedist.distributions._bisection import bisect

_WIDEST_SEARCH = 30  # for arcsinh of the rate, either way, which covers both gentle and steep densities
_GENTLE_RATE = 1e-4  # under which the formula for the mean cancels, and its series is used
_LEAST_RATE = 1e-12  # stands for a rate of zero, by which the formulas would divide
_STEEP_RATE = 700  # over which exp(rate) would soon overflow


@dataclass(frozen=True)
class TruncatedExponential:
    """Its methods are those of a frozen distribution of SciPy."""

    lower: float
    width: float  # from the lower bound to the upper one
    rate: Array  # (point)

    @classmethod
    def with_mean(cls, mean: Array, lower: float, upper: float) -> "TruncatedExponential":
        width = upper - lower
        mean_share = (mean - lower) / width
        arcsinh_rate = bisect(lambda trial: _mean_share(np.sinh(trial)), mean_share, -_WIDEST_SEARCH, _WIDEST_SEARCH)
        rate = np.sinh(arcsinh_rate)
        return cls(lower=lower, width=width, rate=np.where(np.abs(rate) < _LEAST_RATE, _LEAST_RATE, rate))

    def cdf(self, value: ArrayLike) -> Array:
        """The probability below a value."""
        return _probability_below(np.clip(self._share(value), 0, 1), self.rate)

    def sf(self, value: ArrayLike) -> Array:
        """The probability above a value. Seen from the upper bound, the rate has the opposite sign."""
        return _probability_below(np.clip(1 - self._share(value), 0, 1), -self.rate)

    def ppf(self, probability: Array) -> Array:
        """The value with this probability below it."""
        return self.lower + self.width * _quantile(probability, self.rate)

    def isf(self, probability: Array) -> Array:
        """The value with this probability above it."""
        return self.lower + self.width * (1 - _quantile(probability, -self.rate))

    def _share(self, value: ArrayLike) -> Array:
        return (np.asarray(value) - self.lower) / self.width


def _mean_share(rate: Array) -> Array:
    """The mean of s."""
    is_gentle = np.abs(rate) < _GENTLE_RATE
    safe_rate = np.where(is_gentle, 1.0, rate)
    exact = 0.5 + 0.5 / np.tanh(safe_rate / 2) - 1 / safe_rate
    return np.where(is_gentle, 0.5 + rate / 12, exact)


def _probability_below(s: Array, rate: Array) -> Array:
    """(exp(k s) - 1) / (exp(k) - 1), in a form with no positive exponent."""
    magnitude = np.abs(rate)
    if_falling = np.expm1(-magnitude * s) / np.expm1(-magnitude)
    return if_falling * np.exp(np.maximum(rate, 0) * (s - 1))


def _quantile(probability: Array, rate: Array) -> Array:
    """The s with this probability below it."""
    if_steep = 1 + np.log(probability) / rate  # exact once exp(-rate) underflows
    otherwise = np.log1p(probability * np.expm1(np.minimum(rate, _STEEP_RATE))) / rate
    return np.where(rate > _STEEP_RATE, if_steep, otherwise)
