"""Stopping rules. Each gives a measure for the run so far, and ends the learning once that is at most 1."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slopedist.reliability.active_learning._learning import SIGNIFICANT, h_function
from slopedist.reliability.active_learning._pool import Pool

_NEAR_POINTS = 200  # of the pool, the nearest to the limit state, at which a surrogate's noise is judged
_NOISY_RATIO = 0.5  # of the noise there to the epistemic standard deviation, over which the band cannot close

# Pf must be steady over the longest of these three stretches.
_STEADY_EVALUATIONS = 15
_STEADY_ONE_IN = 6  # the last sixth of all evaluations
_STEADY_ITERATIONS = 4

_H_LIMIT = 0.4986  # Liu and Huang's
_TINY = 1e-9


class Iteration(NamedTuple):
    """What the rules need of one fit and its pool."""

    evaluations: int  # that the surrogate was fitted to
    pf: float
    pool_scatter: float  # how much Pf moves from one pool to the next, over Pf
    band_width: float  # over Pf
    is_noisy: bool  # The surrogate has errors near the limit state that its band cannot close on.
    least_h: float  # in the significant domain

    @classmethod
    def of(cls, evaluations: int, pool: Pool, is_inexact: bool) -> "Iteration":
        """A surrogate ``is_inexact`` if it sees only part of the inputs, or too many to learn them fully."""
        score = pool.sample.prediction.score
        # Plain blocks hold the same points in every pool. Deeper ones follow the surrogate, and so are drawn anew.
        is_drawn_anew = pool.depth > 1
        return cls(
            evaluations=evaluations,
            pf=pool.pf,
            pool_scatter=pool.cov * is_drawn_anew,
            band_width=band_width(pool),
            is_noisy=is_inexact or not pool.surrogate.probabilistic or _has_noise(pool),
            least_h=float(h_function(score[score >= SIGNIFICANT]).min(initial=0.5)),
        )


Rule = Callable[[Sequence[Iteration], float], float]
"""From the iterations so far and a tolerance on Pf, as a share of it, to the measure."""


def rules_for(learning: str) -> dict[str, Rule]:
    """The rules that go with a learning function, by their names in the summary's ``stopped_by``."""
    rules: dict[str, Rule] = {"band": _band, "steady Pf": _steady}
    if learning == "h":
        rules["H"] = _h
    return rules


def band_width(pool: Pool) -> float:
    """The width of the pool's band over its Pf; infinite if it has no failure, or a band that cannot close."""
    if not (pool.surrogate.probabilistic and pool.pf):
        return np.inf
    lower, upper = pool.band
    return (upper - lower) / pool.pf


def _has_noise(pool: Pool) -> bool:
    prediction = pool.sample.prediction
    near = prediction.take(np.argsort(np.abs(prediction.score))[:_NEAR_POINTS])
    noise = np.sqrt(np.maximum(near.total_std**2 - near.epistemic_std**2, 0))
    return bool(np.median(noise) > _NOISY_RATIO * np.median(near.epistemic_std))


def _band(iterations: Sequence[Iteration], tolerance: float) -> float:
    """The band is narrow, twice in a row.

    With Pf- and Pf+ the probabilities that the predicted margin is under -2 and +2 epistemic standard deviations,

        (Pf+ - Pf-) / Pf <= tolerance.
    """
    if len(iterations) < 2:
        return np.inf
    return max(iteration.band_width for iteration in iterations[-2:]) / tolerance


def _steady(iterations: Sequence[Iteration], tolerance: float) -> float:
    """Pf has kept within the tolerance for a while.

    With s and r the standard deviation and the range of Pf over that stretch, and c the median scatter of its pools,

        max(2 s, r / 2) / Pf <= tolerance + 2 c.

    A level stretch proves nothing where the surrogate has not yet seen a whole region, so this rule is only for
    those whose band cannot close.
    """
    latest = iterations[-1]
    since = latest.evaluations - max(_STEADY_EVALUATIONS, latest.evaluations // _STEADY_ONE_IN)
    last_before = sum(iteration.evaluations <= since for iteration in iterations) - 1
    first = min(last_before, len(iterations) - _STEADY_ITERATIONS)
    if first < 0 or not latest.pf:
        return np.inf
    stretch = iterations[first:]
    if not all(iteration.is_noisy for iteration in stretch):
        return np.inf
    pf = np.array([iteration.pf for iteration in stretch])
    variation = max(2 * pf.std(), np.ptp(pf) / 2) / pf[-1]
    pool_scatter = np.median([iteration.pool_scatter for iteration in stretch])
    return float(variation / (tolerance + 2 * pool_scatter))


def _h(iterations: Sequence[Iteration], tolerance: float) -> float:
    """Liu and Huang's: no candidate's sign is uncertain, in that the least H is at least 0.4986.

    Every candidate is then about three standard deviations or more from the limit state.
    """
    if len(iterations) < 2:
        return np.inf
    return _H_LIMIT / max(iterations[-1].least_h, _TINY)
