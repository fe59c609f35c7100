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
_FINITE_INDEX = (1e-300, 1 - 1e-16)  # the range of Pf in which it has one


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

    def exceedance_at(self, levels: Array | float) -> Array:
        return np.asarray(np.exp(np.interp(levels, self.level, np.log(self.exceedance))))

    def extended_down_to(self, lowest: float) -> "Hazard":
        """With its first piece continued to that level, or to where every year is over it."""
        (first, second), (at_first, at_second) = self.level[:2], np.log(self.exceedance[:2])
        if lowest >= first or at_first == 0:
            return self
        slope = (at_second - at_first) / (second - first)
        start = max(lowest, first - at_first / slope) if slope else lowest
        at_start = np.exp(min(at_first + slope * (start - first), 0))
        return Hazard(np.append(start, self.level), np.append(at_start, self.exceedance))


class Fragility(NamedTuple):
    level: Array  # rising
    pf: Array
    lower: Array  # the ends of its interval
    upper: Array


class YearlyPf(NamedTuple):
    pf: float
    lower: float
    upper: float
    by_span: Array  # (level + 1): the parts of pf from under the first level, from between each two, and from over


def yearly_pf(curve: Fragility, hazard: Hazard) -> YearlyPf:
    """Beyond the fragility curve's ends, the estimate holds Pf at its last value.

    The interval takes the hazard curve as it is given. It allows for all that a Pf which rises with the level could
    do beyond either curve: fall to 0 under it, and rise to 1 over it.
    """
    extended = _Years.of(hazard.extended_down_to(curve.level[0]), curve.level)
    levels = extended.levels(under=extended.edges[0], over=extended.edges[-1])
    parts = extended.probability * _estimate(levels, curve)
    by_span = np.bincount(np.searchsorted(curve.level, levels), parts, len(curve.level) + 1)

    years = _Years.of(hazard, curve.level)
    lower = _by_index(years.levels(under=-np.inf, over=years.edges[-1]), curve.level, curve.lower, left=0)
    upper = _by_index(years.levels(under=years.edges[0], over=np.inf), curve.level, curve.upper, right=1)
    return YearlyPf(float(parts.sum()), float(years.probability @ lower), float(years.probability @ upper), by_span)


class _Years(NamedTuple):
    """The year's highest level, in small steps."""

    edges: Array
    probability: Array  # of the years under the first edge, of those in each step, and of those over the last edge

    @classmethod
    def of(cls, hazard: Hazard, other_knots: Array) -> "_Years":
        knots = np.union1d(np.clip(other_knots, hazard.level[0], hazard.level[-1]), hazard.level)
        edges = np.interp(np.arange(_STEPS * (len(knots) - 1) + 1) / _STEPS, np.arange(len(knots)), knots)
        return cls(edges, -np.diff(np.concatenate([[1], hazard.exceedance_at(edges), [0]])))

    def levels(self, under: float, over: float) -> Array:
        """One for each probability, with these for the years beyond the edges."""
        return np.concatenate([[under], (self.edges[1:] + self.edges[:-1]) / 2, [over]])


def _by_index(x: Array, level: Array, pf: Array, left: float | None = None, right: float | None = None) -> Array:
    """Pf at each x, with a straight reliability index between the levels. Beyond them it is held, unless given."""
    within = ndtr(np.interp(x, level, ndtri(np.clip(pf, *_FINITE_INDEX))))
    beyond = [pf[0] if left is None else left, pf[-1] if right is None else right]
    return np.select([x < level[0], x > level[-1]], beyond, within)


def _estimate(x: Array, curve: Fragility) -> Array:
    """Pf at each x. A level where it is 0 or 1 has no reliability index, and borrows that of its interval's far end.

    Beside such a level, a straight line in Pf itself then brings the estimate to 0 or 1.
    """
    level, pf, lower, upper = curve
    by_index = _by_index(x, level, np.select([pf == 0, pf == 1], [upper, lower], pf))
    straight = np.interp(x, level, pf)
    is_beside_none = np.interp(x, level, pf == 0) > 0
    is_beside_all = np.interp(x, level, pf == 1) > 0
    estimate = np.where(is_beside_none, np.minimum(by_index, straight), by_index)
    estimate = np.where(is_beside_all & ~is_beside_none, np.maximum(estimate, straight), estimate)
    return np.asarray(np.clip(estimate, _by_index(x, level, lower), _by_index(x, level, upper)))
