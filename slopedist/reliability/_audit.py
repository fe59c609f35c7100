"""Pf under another model of the same slope, from a finished run and a few of its samples.

The run stands in for the other model as a surrogate does, and its samples are the pool. A straight line takes the run's
log FS to the other's. Samples are evaluated again most densely where the two may disagree about failure, and the
correction of ``active_learning/_correction.py`` gives Pf.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array, Stage
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import binomial_interval, lognormal_interval
from slopedist.reliability.active_learning._allocation import positions, spread_evenly
from slopedist.reliability.active_learning._correction import (
    CorrectedPf,
    Correction,
    ErrorModel,
    PoolScores,
    VerifiedPoints,
)
from slopedist.reliability.active_learning._prediction import MarginScale

ROUNDS = (32, 64, 96, 128, 192, 256)
"""The number of samples after each. The first only fits the line, so there are at least two."""

_TARGET_COV = 0.05  # of the correction alone; or that of the run, if that is more
ROUGH_COV = 0.25  # of the correction, over which a check has not converged
_POINTS_PER_FREEDOM = 3  # for each degree of freedom that the correction's error is given
_LEAST_OWN_SHARE = 1e-3  # of the whole error, which keeps the degrees of freedom finite

# The line, in log FS.
_FIRST_SCATTER = 0.05  # about it: a guess, for the first round
_LEAST_SCATTER = 1e-3
_LEAST_GRADIENT = 0.05  # so that the samples keep their order
_FEWEST_FOR_LINE = 4  # solved samples
_TIE_BREAK = 1e-12  # sets each sample apart from the one before

_SCALE = MarginScale(failure_below=1.0, logarithmic=True)


class AuditedSamples(NamedTuple):
    """A run's samples, or some that stand for them all. Each array is ``(sample)``, in rising order of FS."""

    number: Array  # in the run
    fs: Array  # 0 if it is unsolved
    weight: Array
    direct_count: int  # of the run's samples if they are equally likely, or else 0
    cov: float  # of the run's Pf


class Audited(NamedTuple):
    pf: float
    interval: tuple[float, float]
    error: float  # the standard one
    own_error: float  # without that of the run's samples, which every check shares
    fs_ratio: float  # the other model's FS over the run's, where the run's is nearest to 1

    def is_within(self, cov: float) -> bool:
        """Whether the correction adds no more than this COV, or no more than the run's samples do."""
        return self.own_error <= cov * self.pf or 2 * self.own_error**2 <= self.error**2


class _Line(NamedTuple):
    """From the run's margin to the other model's."""

    offset: float = 0.0
    gradient: float = 1.0
    scatter: float = _FIRST_SCATTER

    @classmethod
    def through(cls, margin: Array, other: Array) -> "_Line":
        """It leaves out the samples whose FS is off the scale, or unknown."""
        lowest, highest = _SCALE.margin(np.array([0, np.inf]))
        is_used = (np.minimum(margin, other) > lowest + _LEAST_SCATTER) & (np.maximum(margin, other) < highest)
        if is_used.sum() < _FEWEST_FOR_LINE:
            return cls()
        x = margin[is_used] - margin[is_used].mean()
        gradient = max(float(x @ other[is_used]) / (x @ x + _LEAST_SCATTER**2), _LEAST_GRADIENT)
        residuals = other[is_used] - gradient * margin[is_used]
        return cls(float(residuals.mean()), gradient, max(float(residuals.std(ddof=2)), _LEAST_SCATTER))

    def at(self, margin: Array) -> Array:
        return np.asarray(self.offset + self.gradient * margin)


def audit(evaluations: Evaluations, samples: AuditedSamples, normals_of: Callable[[Array], Array]) -> Audited:
    """``normals_of`` gives the other model's normals for the run's samples of these numbers."""
    margin = _SCALE.margin(samples.fs) + _TIE_BREAK * np.arange(len(samples.fs))
    available = np.ones(len(margin), bool)
    chosen = np.zeros(0, int)
    other_margin = np.zeros(0)
    line = _Line()
    errors = ErrorModel()
    for size in ROUNDS:
        position = positions(_pool(samples, margin, line), errors)
        rows = spread_evenly(position, chosen=chosen, available=available, total=size)
        predicted = _SCALE.fs(line.at(margin[rows]))
        outcomes = evaluations.evaluate(normals_of(samples.number[rows]), Stage.VERIFICATION, predicted=predicted)
        chosen = np.append(chosen, rows)
        other_margin = np.append(other_margin, _SCALE.margin(outcomes["fs"]))

        line = _Line.through(margin[chosen], other_margin)
        pool = _pool(samples, margin, line)
        points = VerifiedPoints(pool.score[chosen], other_margin / line.scatter, evaluations.failed)
        errors = ErrorModel.of(points)
        corrected = Correction(pool, positions(pool, errors), points, errors).estimate()
        nearest = margin[[np.abs(margin).argmin()]]
        fs_ratio = float(np.exp(line.at(nearest) - nearest)[0])
        result = _result(samples, errors.failure_probability(pool.score), corrected, len(chosen), fs_ratio)

        is_precise = size > ROUNDS[0] and result.is_within(_TARGET_COV)
        is_last = is_precise or size == ROUNDS[-1] or not available.any()
        cov = result.error / result.pf if result.pf else np.inf
        figures: dict[str, Any] = {"pf": result.pf, "pf_interval": result.interval, "cov": cov, "finished": is_last}
        figures["converged"] = is_last and result.is_within(ROUGH_COV)
        evaluations.report(figures, band=result.interval, measure=cov, weight=corrected.weight)
        if is_last:
            break
    return result


def _pool(samples: AuditedSamples, margin: Array, line: _Line) -> PoolScores:
    return PoolScores(line.at(margin) / line.scatter, samples.weight, block=np.zeros(len(margin), int))


def _result(samples: AuditedSamples, expected: Array, corrected: CorrectedPf, count: int, fs_ratio: float) -> Audited:
    """``expected`` is the probability that each sample fails under the other model."""
    pf = corrected.pf
    own_error = float(np.sqrt(corrected.variance))
    run_error = _error_of_samples(samples, expected, pf)
    error = float(np.hypot(own_error, run_error))
    if not pf:
        unseen = binomial_interval(0, 0, samples.direct_count)[1] if samples.direct_count else 2 * run_error
        upper = min(float(samples.weight @ expected) + 2 * own_error + unseen, 1.0)
        return Audited(0.0, (0.0, upper), error, own_error, fs_ratio)
    # Only the correction's part of the error rests on few points (Welch and Satterthwaite).
    freedom = count / _POINTS_PER_FREEDOM / max(own_error / error, _LEAST_OWN_SHARE) ** 4
    return Audited(pf, lognormal_interval(pf, error, freedom), error, own_error, fs_ratio)


def _error_of_samples(samples: AuditedSamples, expected: Array, pf: float) -> float:
    """The standard error that Pf would have even if every sample of the run were evaluated again.

    That of an adaptive method holds for the samples that failed in it. To it is added that of those which change sides.
    """
    if samples.direct_count:
        return float(np.sqrt(pf * (1 - pf) / samples.direct_count + samples.direct_count**-2.0))
    changed = samples.weight * (expected - (samples.fs < 1))
    return float(np.sqrt((samples.cov * pf) ** 2 + changed @ changed))
