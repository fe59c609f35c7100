"""Verification: true evaluations along the surrogate's score, most densely where it may be wrong."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slopedist._seams import Array, Outcomes, Stage
from slopedist.reliability._evaluations import Evaluations, lognormal_interval
from slopedist.reliability._linearization import Subspace
from slopedist.reliability.active_learning._correction import CORE, Errors, Scores
from slopedist.reliability.active_learning._learners import Scale
from slopedist.reliability.active_learning._pool import Pool

FEWEST = 24
_SHARES = (0.78, 0.10, 0.12)  # for doubtful points; for failures, which give the risk; and for all the rest


@dataclass(frozen=True)
class Verdict:
    figures: dict[str, Any]
    weight: Array  # (sample)
    outcomes: list[Outcomes]
    met: bool
    surprised: bool  # a point that the surrogate was sure of proved it wrong
    again: bool  # the surrogate should learn more, and then be verified afresh


def verify(
    ledger: Evaluations, pool: Pool, space: Subspace, scale: Scale, rng: np.random.Generator, target_cov: float,
    budget: int,
    exact: bool, may_learn: bool,
) -> Verdict:  # fmt: skip
    """An ``exact`` surrogate's own Pf is better than the target, so a few more points go to keeping it so."""
    (scores, block), (points, offered) = _in_order(pool), pool.candidates
    first, count, chosen, made = ledger.count, FEWEST, np.zeros(0, int), []
    free, truth, errors = np.zeros(len(points), bool), np.zeros(0), Errors()
    free[np.unique(offered.score, return_index=True)[1]] = True
    while True:
        place = _effort(scores, errors)
        new = _choose(np.interp(offered.score, scores.score, place), chosen, free, min(count, budget - first))
        xi = space.lift(points[new], rng)
        made.append(ledger.evaluate(xi, Stage.VERIFICATION, predicted=scale.fs(offered.mean[new])))
        chosen, truth = np.append(chosen, new), np.append(truth, scale.margin(made[-1]["fs"]) / offered.spread[new])
        own, samples = offered.score[chosen], first + np.arange(len(chosen))
        errors, failed = Errors.of(own, truth), ledger["margin"][samples] < 0
        pf, variance, weight, odd = scores.correct(place, own, truth, failed, errors)

        sampling = pool.error(np.bincount(block, scores.mass * errors.chance(scores.score)) * len(pool.blocks))
        error = float(np.sqrt(variance + sampling**2))
        cov = error / pf if pf else np.inf
        figures: dict[str, Any] = {"pf": pf, "cov": cov, "pf_surrogate": pool.pf}
        figures["pf_interval"] = lognormal_interval(pf, error, len(chosen) / 3)
        if ledger.has_area:
            figures |= _risk(ledger.losses(samples), failed, weight, cov)
        halved = (truth - own < -5 * max(errors.width, 1)) & (truth < own / 2) & (own > 0) & np.isfinite(truth)
        surprised = bool((odd & (weight > target_cov * pf)).any() or (exact and halved.any()))
        met, left = cov <= target_cov and len(chosen) >= FEWEST, budget - ledger.count
        close = cov <= 0.4 * target_cov or len(chosen) >= 2 * FEWEST or not exact
        # Where verifying would take many more points, learning from these is cheaper.
        costly = (
            cov > (1.0 if len(made) > 1 else 1.5) * target_cov
            if exact
            else (cov / target_cov) ** 2 * len(chosen) > 4 * left
        )
        again = left >= 2 * FEWEST and may_learn and (surprised or costly)
        if (met and close) or again or left <= 0 or not free.any() or not (pf or pool.pf):
            return Verdict(figures, np.append(np.zeros(first), weight), made, met, surprised, again)
        ledger.report(figures, figures["pf_interval"], cov)
        count = int(len(chosen) * (1.5 if met else np.clip((cov / target_cov) ** 2, 1.15, 1.6))) + 1


def _in_order(pool: Pool) -> tuple[Scores, Array]:
    found, mass, block = pool.sample
    order = np.argsort(found.score)
    return Scores(found.score[order], mass[order]), block[order]


def _effort(scores: Scores, errors: Errors) -> Array:
    """The share of the points that should lie under each score."""
    chance, mass, below = errors.chance(scores.score), scores.mass, np.cumsum(scores.mass) - scores.mass / 2
    rest = (below > mass @ chance) / (below * np.maximum(1 - below, 0.3))
    parts = mass * np.sqrt(chance * (1 - chance)), mass * chance, mass * rest
    effort = np.cumsum(sum(share * part / (part.sum() + 1e-300) for share, part in zip(_SHARES, parts, strict=True)))
    return np.asarray(effort / effort[-1])


def _doubt(pool: Pool) -> tuple[Array, Array]:
    """The pool's scores in order, and the running integral that the error of a verification grows with."""
    scores, errors = _in_order(pool)[0], Errors(0, 1.2)
    chance, saving = errors.chance(scores.score), np.where(np.abs(scores.score) < CORE, 2.5, 1)
    return scores.score, np.cumsum(scores.mass * np.sqrt(chance * (1 - chance)) / saving)


def points_needed(pool: Pool, target_cov: float) -> float:
    """To verify the pool's Pf to the target, if the surrogate is about as good as it claims."""
    return float(_doubt(pool)[1][-1] / (target_cov * pool.pf)) ** 2 if pool.pf > 1e-100 else np.inf


def most_doubtful(pool: Pool, count: int) -> Array:
    """So many candidates, spread over the probability that the surrogate is unsure of."""
    score, doubt = _doubt(pool)
    place = np.interp(pool.candidates[1].score, score, doubt / doubt[-1])
    return _choose(place, np.zeros(0, int), np.ones(len(place), bool), count)


def _choose(place: Array, chosen: Array, free: Array, total: int) -> Array:
    """More candidates, so that ``total`` lie as evenly as they can between the places 0 and 1."""
    marks = np.concatenate([[0.0], np.sort(place[chosen]), [1.0]])
    gaps, extra = np.diff(marks), np.zeros(len(marks) - 1, int)
    open_ends = np.bincount([0, len(gaps) - 1], minlength=len(gaps)) / 2
    for _ in range(min(total - len(chosen), int(free.sum()))):
        extra[(gaps / (extra + 1.5 - open_ends)).argmax()] += 1
    new = []
    for i in np.flatnonzero(extra):
        for k in range(extra[i]):
            target = marks[i] + gaps[i] * (k + (1 if i else 0.5)) / (extra[i] + 1 - open_ends[i])
            new.append(int(np.where(free, np.abs(place - target), np.inf).argmin()))
            free[new[-1]] = False
    return np.array(new, int)


def _risk(losses: Array, failed: Array, weight: Array, cov: float) -> dict[str, Any]:
    if not (risk := float(weight @ losses)):
        return {"risk": 0.0}
    scatter = weight * failed * (losses - risk / (weight @ failed))
    error = float(np.sqrt(scatter @ scatter + (cov * risk) ** 2))
    freedom = (weight @ failed) ** 2 / (weight**2 @ failed)
    return {"risk": risk, "risk_interval": lognormal_interval(risk, error, max(freedom - 1, 3), np.inf)}
