"""Pf from verification points, each with the surrogate's score and its true outcome.

The pool gives the distribution of the score almost exactly. What is left to find is the true chance of
failure at each score. Each point stands for the pool's probability around its score, and Pf is the
weight of those that fail: a poor surrogate costs variance, and not bias.

Close to the limit state the points tell more than their sign. If the surrogate's error is small there,
each point's error is tried at every score in that core, which takes a fifth of the points for the same
precision. That estimate is used only where it agrees with the plain one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from slopedist._seams import Array

CORE = 5.0  # its reach either way, in standard deviations of the error
_FEWEST_IN_CORE = 12


class Errors(NamedTuple):
    """The mean and spread of the surrogate's errors near the limit state, in its own standard deviations."""

    bias: float = 0.0
    width: float = 1.0

    @classmethod
    def of(cls, score: Array, truth: Array) -> "Errors":
        score, errors = score[np.isfinite(truth)], (truth - score)[np.isfinite(truth)]
        bias, width = (float(np.median(errors)) if len(errors) else 0.0), 1.0
        for _ in range(20):
            nearness = 1 / (1 + ((score + bias) / (4 * width)) ** 4) + 1e-12
            bias = float(nearness @ errors / (nearness.sum() + 0.1))
            width = float(np.sqrt((nearness @ (errors - bias) ** 2 + 0.3) / max(nearness.sum() - 0.7, 0.3)))
        return cls(bias, width)

    def chance(self, score: Array) -> Array:
        """Of failure, if the errors are logistic, whose tails are heavier than normal ones."""
        return np.asarray(expit(-(score + self.bias) / (0.58 * self.width)))


class Corrected(NamedTuple):
    pf: float
    variance: float
    weight: Array  # (point): those of the failed points sum to Pf
    odd: Array  # (point): whether its outcome was all but ruled out


@dataclass(frozen=True)
class Scores:
    """The pool, in order of score."""

    score: Array
    mass: Array

    def correct(self, place: Array, own: Array, truth: Array, failed: Array, errors: Errors) -> Corrected:
        """``own`` holds the points' scores, and ``truth`` their true margins on the same scale. ``place`` is a
        rising function of the pool's scores, along which the points are about evenly spread."""
        marks, expected = np.interp(own, self.score, place), errors.chance(own)
        weight, odd = _shares(marks, place, self.mass), np.abs(failed - expected) > 0.98
        doubt, ranked = np.where(odd, 1, expected * (1 - expected)), np.argsort(own)
        steps = np.diff(expected[ranked]) * (weight[ranked][1:] + weight[ranked][:-1]) / 2
        plain = Corrected(min(float(weight @ failed), 1), float(weight**2 @ doubt + steps @ steps / 24), weight, odd)

        below, centre = np.cumsum(self.mass), -errors.bias
        reach = min(CORE * errors.width, np.interp(10 * plain.pf, below, self.score, right=np.inf) - centre)
        near, core = np.abs(own - centre) <= reach, np.abs(self.score - centre) <= reach
        if reach < 3 * errors.width or near.sum() < _FEWEST_IN_CORE or not np.isfinite(truth[near]).all():
            return plain
        if not 0 < failed[near].mean() < 1 or np.corrcoef(own[near], truth[near])[0, 1] < 0.5:
            return plain
        inner, variance = _shifted(self.score[core], self.mass[core], own[near], truth[near])
        outer = _shares(marks, place, self.mass * ~core)
        # Outside the core, a point from inside it speaks only for the side that it is on.
        pf = inner + float(np.where(near, own < centre, failed) @ outer)
        variance += float(outer**2 @ np.where(near, errors.chance(np.array(centre + reach)), doubt))
        if not 0 < pf < 1 or (pf - plain.pf) ** 2 > 9 * plain.variance or variance > plain.variance:
            return plain
        return Corrected(
            pf, variance, weight * np.where(failed, pf / plain.pf, (1 - pf) / (weight @ ~failed)), odd & ~near
        )


def _shares(marks: Array, place: Array, mass: Array) -> Array:
    """The mass at each place, shared between the marks on either side by how near it is to them."""
    order, shares = np.argsort(marks, kind="stable"), np.empty(len(marks))
    position = np.interp(place, marks[order], np.arange(len(marks)))
    left, size = position.astype(int), len(marks) + 1
    passed = mass * (position - left)
    shares[order] = (np.bincount(left, mass - passed, size) + np.bincount(left + 1, passed, size))[:-1]
    return shares


def _shifted(score: Array, mass: Array, own: Array, truth: Array) -> tuple[float, float]:
    """The failing mass if the truth is a straight line in the score plus any of the points' residuals, and its
    variance by the jackknife. A few residuals seldom show their tail, so with few the variance is raised."""
    below = np.cumsum(mass) - mass / 2

    def failing(kept: Array) -> float:
        slope = max(np.polyfit(own[kept], truth[kept], 1)[0], 0.1)
        return float(np.interp(own[kept] - truth[kept] / slope, score, below, 0, mass.sum()).mean())

    fold = np.arange(len(own)) % 200
    without = np.array([failing(fold != k) for k in np.unique(fold)])
    return failing(fold >= 0), float(without.var() * (len(without) - 1) * (1 + 25 / len(own)))
