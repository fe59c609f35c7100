"""Verification: true evaluations along the surrogate's score, most densely where it may be wrong.

Points are added in rounds, placed by ``_allocation.py``, until the Pf of ``_correction.py`` meets the target.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array, Outcomes, Stage
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import lognormal_interval
from slopedist.reliability._linearization import Subspace
from slopedist.reliability.active_learning._allocation import positions, spread_evenly
from slopedist.reliability.active_learning._correction import (
    CorrectedPf,
    Correction,
    ErrorModel,
    PoolScores,
    VerifiedPoints,
)
from slopedist.reliability.active_learning._pool import Pool
from slopedist.reliability.active_learning._prediction import MarginScale

FEWEST_POINTS = 24  # of a verification, which are its first round
_POINTS_PER_FREEDOM = 3  # for each degree of freedom that the interval's standard error is given
_LEAST_RISK_FREEDOM = 3

# The factor on the number of points in a round: less means more rounds, and more overshoots the target.
_GROWTHS = (1.15, 1.6)  # the least and the most, while the target is not met
_SMALL_GROWTHS = (1.08, 1.35)  # the same, where verifying is most of the cost
_GROWTH_PAST_TARGET = 1.5

# An exact surrogate's own Pf is better than the target, so a few more points go to keeping it so.
_EXACT_COV_SHARE = 0.4  # of the target, at which they end
_EXACT_MOST_POINTS = 2 * FEWEST_POINTS  # or at so many

_GROSS_ERROR_STDS = 5  # by which an exact surrogate must be too high, for a point to contradict it by its margin

# Where verifying would take many more points, learning from these is cheaper.
_FIRST_ROUND_EXCESS = 1.5  # the COV over the target that an exact surrogate is allowed after one round
_BUDGET_EXCESS = 4  # the points needed over the evaluations left that any other is allowed
_LEAST_LEFT_TO_LEARN = 2 * FEWEST_POINTS  # evaluations, for more learning and a fresh verification


class VerificationGoal(NamedTuple):
    target_cov: float
    budget: int  # the most evaluations of the whole run
    is_exact: bool  # The surrogate has no noise near the limit state.
    may_learn: bool  # It may be sent back to learn more.
    in_small_rounds: bool


class Verification(NamedTuple):
    """The result of a verification."""

    figures: dict[str, Any]  # for the summary
    weight: Array  # (sample), for every sample of the run
    outcomes: list[Outcomes]  # of each round
    met_target: bool
    contradicted: bool  # A point that the surrogate was sure of proved it wrong.
    learn_more: bool  # The surrogate should learn more, and then be verified afresh.


class Verifier:
    """One verification of one pool."""

    def __init__(
        self, evaluations: Evaluations, pool: Pool, space: Subspace, scale: MarginScale, goal: VerificationGoal
    ) -> None:
        self._evaluations = evaluations
        self._pool = pool
        self._space = space
        self._scale = scale
        self._goal = goal
        self._first = evaluations.count  # the number of its first sample
        self._chosen = np.zeros(0, int)  # (point): its row among the pool's candidates
        self._true_score = np.zeros(0)  # (point)
        self._outcomes: list[Outcomes] = []

    def run(self, rng: np.random.Generator) -> Verification:
        scores = PoolScores.of(self._pool)
        candidate_score = self._pool.candidates.prediction.score
        available = _first_of_each_value(candidate_score)
        errors = ErrorModel()
        wanted = FEWEST_POINTS
        while True:
            position = positions(scores, errors)
            candidate_position = np.interp(candidate_score, scores.score, position)
            total = min(wanted, self._goal.budget - self._first)
            rows = spread_evenly(candidate_position, chosen=self._chosen, available=available, total=total)
            self._evaluate(rows, rng)

            failed = self._evaluations.failed[self._samples]
            points = VerifiedPoints(candidate_score[self._chosen], self._true_score, failed)
            errors = ErrorModel.of(points)
            corrected = Correction(scores, position, points, errors).estimate()
            figures = self._figures(corrected, points, pool_error=self._pool_error(scores, errors))
            result = self._result(figures, corrected, self._is_contradicted(corrected, points, errors))
            if self._is_finished(result) or not available.any():
                return result
            self._evaluations.report(figures, band=figures["pf_interval"], measure=figures["cov"])
            wanted = self._next_size(result)

    @property
    def _samples(self) -> Array:
        """The numbers of its points among the run's evaluations."""
        return self._first + np.arange(len(self._chosen))

    @property
    def _evaluations_left(self) -> int:
        return self._goal.budget - self._evaluations.count

    def _evaluate(self, rows: Array, rng: np.random.Generator) -> None:
        candidates = self._pool.candidates
        prediction = candidates.prediction.take(rows)
        xi = self._space.lift(candidates.points[rows], rng)
        outcomes = self._evaluations.evaluate(xi, Stage.VERIFICATION, predicted=self._scale.fs(prediction.mean))
        self._outcomes.append(outcomes)
        self._chosen = np.append(self._chosen, rows)
        self._true_score = np.append(self._true_score, self._scale.margin(outcomes["fs"]) / prediction.total_std)

    def _pool_error(self, scores: PoolScores, errors: ErrorModel) -> float:
        """The standard error that the pool's own sampling adds to the corrected Pf."""
        failing_weight = scores.weight * errors.failure_probability(scores.score)
        return self._pool.standard_error(np.bincount(scores.block, failing_weight) * len(self._pool.blocks))

    def _figures(self, corrected: CorrectedPf, points: VerifiedPoints, pool_error: float) -> dict[str, Any]:
        pf = corrected.pf
        error = float(np.sqrt(corrected.variance + pool_error**2))
        cov = error / pf if pf else np.inf
        figures: dict[str, Any] = {
            "pf": pf,
            "cov": cov,
            "pf_surrogate": self._pool.pf,
            "pf_interval": lognormal_interval(pf, error=error, freedom=len(self._chosen) / _POINTS_PER_FREEDOM),
        }
        if self._evaluations.has_area:
            figures |= _risk(self._evaluations.losses(self._samples), points.failed, corrected.weight, cov)
        return figures

    def _is_contradicted(self, corrected: CorrectedPf, points: VerifiedPoints, errors: ErrorModel) -> bool:
        """Whether an outcome that was all but ruled out weighs more than the target error.

        An exact surrogate is also contradicted by a point that it put on the safe side, at over twice its true margin.
        """
        is_heavy = corrected.weight > self._goal.target_cov * corrected.pf
        if (corrected.unexpected & is_heavy).any():
            return True
        if not self._goal.is_exact:
            return False
        gross_error = points.true_score - points.score < -_GROSS_ERROR_STDS * max(errors.std, 1)
        margin_halved = (points.score > 0) & (points.true_score < points.score / 2)
        return bool((gross_error & margin_halved & np.isfinite(points.true_score)).any())

    def _result(self, figures: dict[str, Any], corrected: CorrectedPf, contradicted: bool) -> Verification:
        """The result, if this round is the last."""
        cov = figures["cov"]
        can_learn = self._goal.may_learn and self._evaluations_left >= _LEAST_LEFT_TO_LEARN
        return Verification(
            figures=figures,
            weight=np.append(np.zeros(self._first), corrected.weight),
            outcomes=self._outcomes,
            met_target=cov <= self._goal.target_cov and len(self._chosen) >= FEWEST_POINTS,
            contradicted=contradicted,
            learn_more=can_learn and (contradicted or self._is_too_costly(cov)),
        )

    def _is_too_costly(self, cov: float) -> bool:
        target_cov = self._goal.target_cov
        if self._goal.is_exact:
            allowed_excess = _FIRST_ROUND_EXCESS if len(self._outcomes) == 1 else 1.0
            return cov > allowed_excess * target_cov
        needed = (cov / target_cov) ** 2 * len(self._chosen)
        return needed > _BUDGET_EXCESS * self._evaluations_left

    def _is_finished(self, result: Verification) -> bool:
        no_failure = not (result.figures["pf"] or self._pool.pf)
        if result.learn_more or self._evaluations_left <= 0 or no_failure:
            return True
        if not (result.met_target and self._goal.is_exact):
            return result.met_target
        well_within_target = result.figures["cov"] <= _EXACT_COV_SHARE * self._goal.target_cov
        return well_within_target or len(self._chosen) >= _EXACT_MOST_POINTS

    def _next_size(self, result: Verification) -> int:
        """The number of points after the next round."""
        if result.met_target:
            growth = _GROWTH_PAST_TARGET
        else:
            growths = _SMALL_GROWTHS if self._goal.in_small_rounds else _GROWTHS
            growth = np.clip((result.figures["cov"] / self._goal.target_cov) ** 2, *growths)
        return int(len(self._chosen) * growth) + 1


def _first_of_each_value(score: Array) -> Array:
    """A mask that leaves out repeats, such as those of a point at which one of the pool's chains stayed."""
    is_first = np.zeros(len(score), bool)
    is_first[np.unique(score, return_index=True)[1]] = True
    return is_first


def _risk(losses: Array, failed: Array, weight: Array, cov: float) -> dict[str, Any]:
    """The mean loss. Its error has two parts: that of Pf, and the scatter of the losses among the failures."""
    risk = float(weight @ losses)
    if not risk:
        return {"risk": 0.0}
    failed_weight = weight @ failed
    deviations = weight * failed * (losses - risk / failed_weight)
    error = float(np.sqrt(deviations @ deviations + (cov * risk) ** 2))
    effective_failures = failed_weight**2 / (weight**2 @ failed)
    freedom = max(effective_failures - 1, _LEAST_RISK_FREEDOM)
    return {"risk": risk, "risk_interval": lognormal_interval(risk, error=error, freedom=freedom, most=np.inf)}
