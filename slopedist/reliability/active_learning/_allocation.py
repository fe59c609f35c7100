"""Where along the surrogate's score to put verification points, and how many it will take.

With w the pool's weight at a score and p the chance of failure there, the variance of Pf is least if the points are
spread in proportion to w sqrt(p (1 - p)). That is Neyman's allocation for a stratified sample.
"""

import numpy as np

from slopedist._seams import Array
from slopedist.reliability.active_learning._correction import CORE_STDS, ErrorModel, PoolScores
from slopedist.reliability.active_learning._pool import Pool

# The shares of the points.
_UNCERTAIN_SHARE = 0.78  # by Neyman's allocation
_FAILING_SHARE = 0.10  # among the failures, which give the risk
_SAFE_SHARE = 0.12  # over all the rest, where the surrogate may be wrong without knowing it
_LEAST_UPPER_TAIL = 0.3  # The safest points get no denser once less than this probability lies over them.

_ASSUMED_ERRORS = ErrorModel(bias=0, std=1.2)  # before any is measured: a little over what the surrogate claims
_CORE_SAVING = 2.5  # the factor by which a point in the core adds less to the standard error than its sign alone
_LEAST_PF = 1e-100  # that can be verified
_TINY = 1e-300


def positions(pool: PoolScores, errors: ErrorModel) -> Array:
    """For each point of the pool, the share of the verification points that should lie under its score."""
    p = errors.failure_probability(pool.score)
    # The safe side is covered about evenly in the logit of the probability under a score.
    under = np.cumsum(pool.weight) - pool.weight / 2
    is_safe = under > pool.weight @ p
    safe_density = is_safe / (under * np.maximum(1 - under, _LEAST_UPPER_TAIL))
    shares = (
        _scaled_to(_UNCERTAIN_SHARE, _neyman_allocation(pool, p))
        + _scaled_to(_FAILING_SHARE, pool.weight * p)
        + _scaled_to(_SAFE_SHARE, pool.weight * safe_density)
    )
    cumulative = np.cumsum(shares)
    return np.asarray(cumulative / cumulative[-1])


def points_needed(pool: Pool, target_cov: float) -> float:
    """To verify the pool's Pf to the target, if the surrogate is about as good as it claims.

    By Neyman's allocation that is (sum(w sqrt(p (1 - p))) / (target COV Pf))^2, less what the core saves.
    """
    if pool.pf > _LEAST_PF:
        uncertainty = _cumulative_uncertainty(PoolScores.of(pool))[-1]
        return float(uncertainty / (target_cov * pool.pf)) ** 2
    return np.inf


def most_uncertain(pool: Pool, count: int) -> Array:
    """The rows of so many candidates, spread over the probability that the surrogate is unsure of."""
    scores = PoolScores.of(pool)
    uncertainty = _cumulative_uncertainty(scores)
    position = np.interp(pool.candidates.prediction.score, scores.score, uncertainty / uncertainty[-1])
    return spread_evenly(position, chosen=np.zeros(0, int), available=np.ones(len(position), bool), total=count)


def spread_evenly(position: Array, *, chosen: Array, available: Array, total: int) -> Array:
    """The rows of more candidates, so that with the ``chosen`` ones ``total`` lie as evenly as they can from 0 to 1.

    They are taken from those that are ``available``, and struck off that mask.
    """
    edges = np.concatenate([[0.0], np.sort(position[chosen]), [1.0]])
    gaps = np.diff(edges)
    # The outermost points lie half a spacing from 0 and from 1, so the outer gaps hold half a spacing less.
    end_allowance = np.bincount([0, len(gaps) - 1], minlength=len(gaps)) / 2
    added = np.zeros(len(gaps), int)
    for _ in range(min(total - len(chosen), int(available.sum()))):
        spacings = added + 1 - end_allowance
        added[(gaps / (spacings + 0.5)).argmax()] += 1

    rows = []
    for gap in np.flatnonzero(added):
        spacings_in_gap = added[gap] + 1 - end_allowance[gap]
        first_offset = 1 if gap else 0.5
        for k in range(added[gap]):
            target = edges[gap] + gaps[gap] * (k + first_offset) / spacings_in_gap
            row = int(np.where(available, np.abs(position - target), np.inf).argmin())
            available[row] = False
            rows.append(row)
    return np.array(rows, int)


def _neyman_allocation(pool: PoolScores, p: Array) -> Array:
    return np.asarray(pool.weight * np.sqrt(p * (1 - p)))


def _scaled_to(total: float, values: Array) -> Array:
    return np.asarray(total * values / (values.sum() + _TINY))


def _cumulative_uncertainty(pool: PoolScores) -> Array:
    """The running sum that the standard error of a verification grows with."""
    p = _ASSUMED_ERRORS.failure_probability(pool.score)
    saving = np.where(np.abs(pool.score) < CORE_STDS, _CORE_SAVING, 1)
    return np.cumsum(_neyman_allocation(pool, p) / saving)
