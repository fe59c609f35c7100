"""The 95% intervals that every estimate carries."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from slopedist._seams import Array

_MOST_FREEDOM = 1e6  # degrees, at which Student's t is as good as normal


_LARGEST_LOG_FACTOR = 50  # between an estimate and an end of its interval, which so stays finite


class Estimate(NamedTuple):
    """A probability or a risk, with its sampling error."""

    value: float
    cov: float
    interval: tuple[float, float]  # 95%
    freedom: float  # the degrees of freedom: the number of independent parts that the error really rests on


def estimate_from_parts(parts: Array, count: float, most: float = 1.0) -> Estimate:
    """The sum of ``count`` independent parts, of which those left out of ``parts`` are zero. It is at most ``most``.

    With s_i the share of part i in the sum,

        COV^2 = sum(s_i^2) - 1 / count,    freedom = sum(s_i^2)^2 / sum(s_i^4).
    """
    total = float(parts.sum())
    if total <= 0:
        return Estimate(value=0.0, cov=np.inf, interval=(0.0, most), freedom=0.0)
    squares = (parts / total) ** 2
    cov = float(np.sqrt(max(squares.sum() - 1 / count, 0)))
    freedom = float(squares.sum() ** 2 / (squares**2).sum())
    interval = lognormal_interval(total, error=cov * total, freedom=freedom, most=most)
    return Estimate(value=min(total, most), cov=cov, interval=interval, freedom=freedom)


def lognormal_interval(value: float, error: float, freedom: float = np.inf, most: float = 1.0) -> tuple[float, float]:
    """The 95% interval of a positive estimate that is taken as lognormal, cut off at ``most``.

    With t the 97.5% point of Student's distribution for the standard error's degrees of freedom, it is

        value exp(+-t sqrt(ln(1 + (error / value)^2))).
    """
    if value <= 0:
        return 0.0, most
    t = stdtrit(np.clip(freedom, 1, _MOST_FREEDOM), 0.975)
    log_std = np.sqrt(np.log1p((error / value) ** 2))
    factor = np.exp(min(t * log_std, _LARGEST_LOG_FACTOR))
    return float(min(value, most) / factor), float(min(value * factor, most))


def binomial_interval(failed: int, unsolved: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's (1934) 95% interval, from none of the unsolved having failed to all of them.

    For k failures among n samples, its ends are the 2.5% point of Beta(k, n - k + 1) and the 97.5% point of
    Beta(k + 1, n - k).
    """
    most_failed = failed + unsolved
    lower = float(betaincinv(failed, count - failed + 1, 0.025)) if failed else 0.0
    upper = float(betaincinv(most_failed + 1, count - most_failed, 0.975)) if most_failed < count else 1.0
    return lower, upper
