"""The yearly probability of failure, from a fragility curve and a hazard curve.

It is the integral of Pf at each level over the distribution of the year's highest level. Between the levels of the
fragility curve the reliability index is taken as straight, and between those of the hazard curve the logarithm of the
probability of exceedance.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from slopedist._errors import InputError
from slopedist._seams import Array

_STEPS = 200  # between two neighbouring levels of either curve


class Hazard(NamedTuple):
    level: Array  # rising
    exceedance: Array  # the probability that a year's highest level is over it

    @classmethod
    def of(cls, points: Iterable[tuple[float, float]]) -> "Hazard":
        try:
            table = np.array(list(points), float)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2 or not np.isfinite(table).all():
            raise InputError(
                "needs two or more pairs of a level and its yearly probability of being exceeded", "hazard"
            )
        level, exceedance = table[np.argsort(table[:, 0])].T
        if exceedance.min() <= 0 or exceedance.max() > 1:
            raise InputError(
                "each probability must be over 0 and at most 1; for a return period T, give 1 / T", "hazard"
            )
        if (np.diff(level) == 0).any() or (np.diff(exceedance) > 0).any():
            raise InputError("needs each level once, and a probability that falls as the level rises", "hazard")
        return cls(level, exceedance)


class YearlyPf(NamedTuple):
    pf: float
    lower: float
    upper: float


def yearly_pf(level: Array, pf: Array, lower: Array, upper: Array, hazard: Hazard) -> YearlyPf:
    """From Pf and the ends of its interval at these rising levels.

    Beyond either curve's ends, the estimate holds Pf at its last value. The interval also allows for all that a Pf
    which rises with the level could do there: from 0 under the first level, and up to 1 over the last.
    """
    knots = np.union1d(np.clip(level, hazard.level[0], hazard.level[-1]), hazard.level)
    edges = np.interp(np.arange(_STEPS * (len(knots) - 1) + 1) / _STEPS, np.arange(len(knots)), knots)
    exceedance = np.exp(np.interp(edges, hazard.level, np.log(hazard.exceedance)))
    # Of the years under the hazard curve's first level, those in each step, and those over its last level.
    probability = -np.diff(np.concatenate([[1], exceedance, [0]]))
    middles = (edges[1:] + edges[:-1]) / 2

    def expected(curve: Array, beyond: tuple[float, float], ends: tuple[float, float]) -> float:
        return float(probability @ _between(np.concatenate([ends[:1], middles, ends[1:]]), level, curve, beyond))

    return YearlyPf(
        pf=expected(pf, beyond=(pf[0], pf[-1]), ends=(edges[0], edges[-1])),
        lower=expected(lower, beyond=(0, lower[-1]), ends=(-np.inf, edges[-1])),
        upper=expected(upper, beyond=(upper[0], 1), ends=(edges[0], np.inf)),
    )


def _between(x: Array, level: Array, pf: Array, beyond: tuple[float, float]) -> Array:
    """Pf at each x. Beside a level where it is 0 or 1, which has no reliability index, Pf itself is straight."""
    has_index = (pf > 0) & (pf < 1)
    by_index = ndtr(np.interp(x, level, ndtri(np.where(has_index, pf, 0.5))))
    is_between_indices = np.interp(x, level, has_index) == 1
    within = np.where(is_between_indices, by_index, np.interp(x, level, pf))
    return np.select([x < level[0], x > level[-1]], beyond, within)
