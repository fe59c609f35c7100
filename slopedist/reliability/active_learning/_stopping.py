"""Stopping rules. Each gives a measure for the run so far, and ends the learning once that is at most 1."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from slopedist.reliability.active_learning._learning import SIGNIFICANT
from slopedist.reliability.active_learning._pool import Pool

_H_LIMIT = 0.4986
_WINDOW = 15  # evaluations


class Step(NamedTuple):
    """What the rules need of one iteration."""

    evaluations: int
    pf: float
    jitter: float  # how much Pf moves from one pool to the next, over Pf
    band: float  # its width, over Pf
    noisy: bool  # the surrogate has errors near the limit state that its band cannot close on
    least_h: float

    @classmethod
    def of(cls, evaluations: int, pool: Pool, inexact: bool = False) -> "Step":
        """An ``inexact`` surrogate sees only part of the inputs, or too many to learn them fully."""
        found = pool.sample[0]
        near = np.argsort(np.abs(found.score))[:200]
        noise = np.sqrt(np.maximum(found.spread[near] ** 2 - found.doubt[near] ** 2, 0))
        noisy = inexact or not pool.surrogate.probabilistic or np.median(noise) > 0.5 * np.median(found.doubt[near])
        h = np.abs(ndtr(-found.score[found.score >= SIGNIFICANT]) - 0.5).min(initial=0.5)
        band = (pool.band[1] - pool.band[0]) / pool.pf if pool.pf else np.inf
        return cls(
            evaluations,
            pool.pf,
            pool.cov * (pool.depth > 1),
            band if pool.surrogate.probabilistic else np.inf,
            bool(noisy),
            float(h),
        )


def _band(steps: Sequence[Step], tolerance: float) -> float:
    """The band is narrow, twice in a row."""
    return max(step.band for step in steps[-2:]) / tolerance if len(steps) > 1 else np.inf


def _steady(steps: Sequence[Step], tolerance: float) -> float:
    """Pf has kept within the tolerance for a while. A level stretch proves nothing where the surrogate
    has not yet seen a whole region, so this rule is only for those whose band cannot close."""
    since = steps[-1].evaluations - max(_WINDOW, steps[-1].evaluations // 6)
    first = min(sum(step.evaluations <= since for step in steps) - 1, len(steps) - 4)
    if first < 0 or not steps[-1].pf or not all(step.noisy for step in steps[first:]):
        return np.inf
    pf = np.array([step.pf for step in steps[first:]])
    return float(
        max(2 * pf.std(), np.ptp(pf) / 2)
        / pf[-1]
        / (tolerance + 2 * np.median([step.jitter for step in steps[first:]]))
    )


def _h(steps: Sequence[Step], tolerance: float) -> float:
    """Liu and Huang's: no candidate's sign is in doubt."""
    return _H_LIMIT / max(steps[-1].least_h, 1e-9) if len(steps) > 1 else np.inf


Rule = Callable[[Sequence[Step], float], float]


def rules_for(learning: str) -> dict[str, Rule]:
    rules: dict[str, Rule] = {"band": _band, "steady Pf": _steady}
    return rules | {"H": _h} if learning == "h" else rules
