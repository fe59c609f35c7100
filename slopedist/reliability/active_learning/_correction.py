"""Pf from verification points, each with the surrogate's score and its true outcome.

The pool gives the distribution of the score almost exactly. What is left to find is the true chance of failure at
each score. Point i stands for the pool's probability w_i around its score, and

    Pf = sum(w_i [point i fails]),

so a poor surrogate costs variance, and not bias.

Close to the limit state the points tell more than their sign. If the surrogate's error is small there, each point's
error is tried at every score in that core, which takes a fifth of the points for the same precision. That estimate is
used only where it agrees with the one from the signs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from slopedist._seams import Array
from slopedist.reliability.active_learning._pool import Pool

# The model of the surrogate's errors.
_FIT_ITERATIONS = 20
_NEAR_STDS = 4  # from the limit state, at which a point's error counts half
_LEAST_NEARNESS = 1e-12
_BIAS_PRIOR = 0.1  # the weight, in points, of the assumption that there is no bias
_STD_PRIOR = 0.3  # the weight, in points, of the assumption that the surrogate's standard deviation is right
_LOGISTIC_SCALE = 0.58  # over the errors' standard deviation
_UNEXPECTED = 0.98  # An outcome was all but ruled out if the model gave the other one a higher probability.

# The core, and when its estimate is used.
CORE_STDS = 5.0  # its half-width, in standard deviations of the error
_CORE_PF_MULTIPLE = 10  # The core ends at the latest where so many times Pf lies under it.
_LEAST_CORE_STDS = 3
_FEWEST_IN_CORE = 12  # points
_LEAST_CORRELATION = 0.5  # between their predicted and their true scores
_AGREEMENT_ERRORS = 3  # the standard errors within which the two estimates must agree

# The estimate within the core.
_LEAST_GRADIENT = 0.1  # of the true score on the predicted one
_MOST_FOLDS = 200  # of the jackknife, which so stays cheap with many points
_FEW_RESIDUALS = 25  # With n of them, the variance is raised by the factor 1 + 25 / n.


class PoolScores(NamedTuple):
    """The pool, in order of score. Each field is ``(point)``."""

    score: Array
    weight: Array
    block: Array

    @classmethod
    def of(cls, pool: Pool) -> "PoolScores":
        sample = pool.sample
        score = sample.prediction.score
        order = np.argsort(score)
        return cls(score[order], sample.weight[order], sample.block[order])


class VerifiedPoints(NamedTuple):
    """Points of the pool that the true model has evaluated. Each field is ``(point)``."""

    score: Array  # as predicted
    true_score: Array  # the true margin over the predicted standard deviation; not finite if unsolved
    failed: Array


class ErrorModel(NamedTuple):
    """The distribution of the surrogate's errors near the limit state, in its own standard deviations."""

    bias: float = 0.0
    std: float = 1.0

    @classmethod
    def of(cls, points: VerifiedPoints) -> "ErrorModel":
        """The weighted mean and standard deviation of the errors e = true score - score, found by iteration.

        A point's weight is its nearness to the limit state, v = 1 / (1 + ((score + bias) / (4 std))^4), and

            bias = sum(v e) / (sum(v) + 0.1),    std^2 = (sum(v (e - bias)^2) + 0.3) / (max(sum(v) - 1, 0) + 0.3).
        """
        solved = np.isfinite(points.true_score)
        score = points.score[solved]
        errors = (points.true_score - points.score)[solved]
        bias = float(np.median(errors)) if len(errors) else 0.0
        std = 1.0
        for _ in range(_FIT_ITERATIONS):
            nearness = 1 / (1 + ((score + bias) / (_NEAR_STDS * std)) ** 4) + _LEAST_NEARNESS
            bias = float(nearness @ errors / (nearness.sum() + _BIAS_PRIOR))
            freedom = max(nearness.sum() - (1 - _STD_PRIOR), _STD_PRIOR)
            std = float(np.sqrt((nearness @ (errors - bias) ** 2 + _STD_PRIOR) / freedom))
        return cls(bias, std)

    def failure_probability(self, score: Array) -> Array:
        """If the errors are logistic, whose tails are heavier than normal ones."""
        return np.asarray(expit(-(score + self.bias) / (_LOGISTIC_SCALE * self.std)))


class CorrectedPf(NamedTuple):
    pf: float
    variance: float  # without the pool's own sampling error
    weight: Array  # (point): those of the failed points sum to Pf
    unexpected: Array  # (point): whether its outcome was all but ruled out


@dataclass(frozen=True)
class Correction:
    """The estimate from one set of verification points."""

    pool: PoolScores
    position: Array  # (pool's point): a rising function of its score, along which the points are about evenly spread
    points: VerifiedPoints
    errors: ErrorModel

    def estimate(self) -> CorrectedPf:
        from_signs = self._from_signs()
        return self._from_core(from_signs) or from_signs

    def _from_signs(self) -> CorrectedPf:
        """With p_i the expected probability that point i fails, the variance is

            sum(w_i^2 p_i (1 - p_i)) + sum(d_i^2) / 24.

        The second term allows for the change of p between neighbours: d_i is that change times their mean weight.
        """
        weight = self._share_out(self.pool.weight)
        order = np.argsort(self.points.score)
        ordered_weight = weight[order]
        steps = np.diff(self._expected[order]) * (ordered_weight[1:] + ordered_weight[:-1]) / 2
        between_points = steps @ steps / 24
        return CorrectedPf(
            pf=min(float(weight @ self.points.failed), 1),
            variance=float(weight**2 @ self._outcome_variance + between_points),
            weight=weight,
            unexpected=self._unexpected,
        )

    def _from_core(self, from_signs: CorrectedPf) -> CorrectedPf | None:
        """The estimate that uses the errors in the core; None if it cannot be trusted, or gains nothing."""
        points = self.points
        centre = -self.errors.bias
        half_width = self._core_half_width(from_signs.pf)
        near = np.abs(points.score - centre) <= half_width
        core_points = VerifiedPoints(points.score[near], points.true_score[near], points.failed[near])
        if half_width < _LEAST_CORE_STDS * self.errors.std or not _show_a_trend(core_points):
            return None

        in_core = np.abs(self.pool.score - centre) <= half_width
        inner_pf, inner_variance = _from_residuals(self.pool.score[in_core], self.pool.weight[in_core], core_points)
        # Outside the core, a point from inside it speaks only for the side that it is on.
        outer_weight = self._share_out(self.pool.weight * ~in_core)
        outer_failed = np.where(near, points.score < centre, points.failed)
        past_edge = self.errors.failure_probability(np.array(centre + half_width))
        pf = inner_pf + float(outer_failed @ outer_weight)
        variance = inner_variance + float(outer_weight**2 @ np.where(near, past_edge, self._outcome_variance))

        disagrees = (pf - from_signs.pf) ** 2 > _AGREEMENT_ERRORS**2 * from_signs.variance
        if not 0 < pf < 1 or disagrees or variance > from_signs.variance:
            return None
        safe_weight = from_signs.weight @ ~points.failed
        rescaling = np.where(points.failed, pf / from_signs.pf, (1 - pf) / safe_weight)
        return CorrectedPf(pf, variance, from_signs.weight * rescaling, unexpected=self._unexpected & ~near)

    def _core_half_width(self, pf: float) -> float:
        centre = -self.errors.bias
        highest_score = np.interp(_CORE_PF_MULTIPLE * pf, np.cumsum(self.pool.weight), self.pool.score, right=np.inf)
        return min(CORE_STDS * self.errors.std, highest_score - centre)

    @cached_property
    def _expected(self) -> Array:
        """The probability that each point would fail, by the model of the errors."""
        return self.errors.failure_probability(self.points.score)

    @cached_property
    def _unexpected(self) -> Array:
        return np.asarray(np.abs(self.points.failed - self._expected) > _UNEXPECTED)

    @cached_property
    def _outcome_variance(self) -> Array:
        """That of each point's indicator of failure. Where the model was wrong, it is taken as 1."""
        return np.where(self._unexpected, 1, self._expected * (1 - self._expected))

    def _share_out(self, pool_weight: Array) -> Array:
        """Each pool weight, shared between the verification points on either side by how near it is to them."""
        point_positions = np.interp(self.points.score, self.pool.score, self.position)
        count = len(point_positions)
        order = np.argsort(point_positions, kind="stable")
        rank = np.interp(self.position, point_positions[order], np.arange(count))  # fractional
        left = rank.astype(int)
        to_right = pool_weight * (rank - left)
        by_rank = np.bincount(left, pool_weight - to_right, count + 1) + np.bincount(left + 1, to_right, count + 1)
        weight = np.empty(count)
        weight[order] = by_rank[:-1]
        return weight


def _show_a_trend(points: VerifiedPoints) -> bool:
    """Whether there are enough of them, all solved and on both sides of the limit state, to fit a line to."""
    if len(points.score) < _FEWEST_IN_CORE or not np.isfinite(points.true_score).all():
        return False
    if not 0 < points.failed.mean() < 1:
        return False
    is_weak = np.corrcoef(points.score, points.true_score)[0, 1] < _LEAST_CORRELATION
    return not is_weak


def _from_residuals(score: Array, weight: Array, points: VerifiedPoints) -> tuple[float, float]:
    """The weight that fails in this stretch of the pool, and its variance by the jackknife.

    The truth is taken to be a straight line in the score, of gradient b, plus any of the points' residuals. With the
    residual of point i, the scores under s_i - t_i / b fail, where s_i and t_i are its predicted and its true score.
    A few residuals seldom show their tail, so with few the variance is raised.
    """
    weight_under = np.cumsum(weight) - weight / 2

    def failing_weight(kept: Array) -> float:
        predicted = points.score[kept]
        true = points.true_score[kept]
        gradient = max(np.polyfit(predicted, true, 1)[0], _LEAST_GRADIENT)
        return float(np.interp(predicted - true / gradient, score, weight_under, left=0, right=weight.sum()).mean())

    count = len(points.score)
    folds = np.arange(count) % _MOST_FOLDS
    without_each = np.array([failing_weight(folds != fold) for fold in np.unique(folds)])
    variance = without_each.var() * (len(without_each) - 1) * (1 + _FEW_RESIDUALS / count)
    return failing_weight(np.ones(count, bool)), float(variance)
