"""Importance sampling from a mixture of unit normals, one beyond each design point.

A small subset simulation explores first. Its samples start the searches for design points, place and
weigh the mixture's parts, and afterwards serve as an independent check on the result.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from slopedist._seams import Array, Stage
from slopedist.reliability._design_points import design_points
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._guide import Guide, Space
from slopedist.reliability._ledger import Ledger, from_parts
from slopedist.reliability._monte_carlo import binomial_interval
from slopedist.reliability._subset import depth_for, levels, shortfall

_EXPLORERS = 1000  # samples in a level
_DEFENSIVE = 0.1  # the share drawn from the true distribution, which bounds every weight


@dataclass(frozen=True)
class _Mixture:
    centres: Array
    shares: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = self.centres[rng.choice(len(self.shares), count, p=self.shares)]
        return np.asarray(chosen + rng.standard_normal(chosen.shape))

    def ratio(self, points: Array) -> Array:
        """The true density over the mixture's."""
        return np.exp(-logsumexp(points @ self.centres.T - (self.centres**2).sum(axis=1) / 2, 1, self.shares))


def importance(
    ledger: Ledger, space: Space, guide: Guide | None, seed: int, size: int, target_cov: float, budget: int
) -> None:
    explorers = int(np.clip(budget // 20, 20, _EXPLORERS))
    run = levels(
        lambda xi: ledger.evaluate(xi, Stage.EXPLORATION)["margin"], space.full, explorers,
        generator(seed, Purpose.SUBSET), depth_for(explorers, budget // 2),
    )  # fmt: skip
    explored = [(level._replace(xi=level.xi[:0]), space.project(level.xi)) for level in run]
    last, points = explored[-1]
    failed = last.margin < 0
    scouted, scout_cov, _, _ = from_parts(np.bincount(last.family, last.weight * failed), explorers)

    def margin(coordinates: Array) -> Array:
        return ledger.evaluate(space.lift(coordinates), Stage.DESIGN_POINT)["margin"]

    def may_go_on() -> bool:
        return ledger.count + 2 * space.dimension + 5 <= 0.75 * budget

    found = design_points(margin, explored, may_go_on) if 0 < scouted < 0.5 else points[:0]
    mixture = _mixture(found, points[failed], guide) if 0 < scouted < 0.1 else _Mixture(0 * points[:1], np.ones(1))
    tables = {"design_xi": space.lift(found), "design_beta": np.linalg.norm(found, axis=1)} if len(found) else {}

    first, ratio, count = ledger.count, np.zeros(0), size
    for turn in range(10_000):
        rng = generator(seed, Purpose.IMPORTANCE, turn)
        drawn = mixture.draw(max(min(count, budget - ledger.count, 20_000_000 // space.full + 1), 1), rng)
        ledger.evaluate(space.lift(drawn, rng), Stage.SAMPLING)
        ratio = np.append(ratio, mixture.ratio(drawn))
        samples, weight = first + np.arange(len(ratio)), ratio / len(ratio)
        fails = ledger["margin"][samples] < 0
        pf, cov, band, freedom = from_parts(weight * fails, len(ratio))
        if len(mixture.shares) == 1:
            band = binomial_interval(int(fails.sum()), 0, len(ratio))
        figures: dict[str, Any] = {
            "pf": pf,
            "cov": cov,
            "pf_interval": band if pf or scouted else (0.0, min(last.mass, band[1])),
        }
        if ledger.has_area:
            risk, _, span, _ = from_parts(weight * ledger.losses(samples), len(ratio), np.inf)
            figures |= {"risk": risk, "risk_interval": span if risk else None}
        met = cov <= target_cov and freedom >= 15 and len(ratio) >= min(size, budget - first)
        if met or ledger.count >= budget or not (pf or scouted):
            warnings = [] if met else [shortfall(pf, figures["pf_interval"][1], target_cov)]
            unreached = np.mean(mixture.ratio(points[failed]) > 0.1 * pf * len(ratio)) if scouted else 0.0
            if pf and scouted and (unreached > 0.1 or np.log(scouted / pf) > 3.5 * np.hypot(cov, scout_cov) + 0.1):
                warnings.append(
                    f"Importance sampling cannot be trusted here: the exploration (Pf about {scouted:.2g}) met "
                    "failures that the design points do not account for. Use subset simulation."
                )
            cause = "target" if met else "budget" if pf or scouted else "no failure"
            figures |= {"finished": True, "converged": not warnings, "stopped_by": cause, "warnings": warnings}
        ledger.report(figures, figures["pf_interval"], cov, weight=np.append(np.zeros(first), weight), **tables)
        if "finished" in figures:
            return
        count = max(size - len(ratio), int(len(ratio) * np.clip((cov / target_cov) ** 2 - 0.95, 0.25, 2)))


def _mixture(found: Array, failures: Array, guide: Guide | None) -> _Mixture:
    """Each part sits at the mean reach of the failures nearest to its direction. A guide adds a part for
    each of its modes, since a slope's surfaces form a continuum that a few points do not cover."""
    if not len(found):
        found = failures.mean(axis=0, keepdims=True)
    beta = np.linalg.norm(found, axis=1)
    along = failures @ (found / beta[:, None]).T
    owner = (along - beta).argmax(axis=1)
    counts = np.bincount(owner, minlength=len(found))
    reach = (np.bincount(owner, along[np.arange(len(owner)), owner], len(found)) + beta) / (counts + 1)
    centres, shares = found * (reach / beta)[:, None], (counts / counts.sum() + softmax(log_ndtr(-beta))) / 2
    if guide:
        sizes = np.linalg.norm(guide.slopes, axis=1) + 1e-12
        linear = guide.offsets / sizes
        linear += beta.min() - linear.min()
        centres = np.vstack([centres, -guide.slopes * (linear / sizes)[:, None]])
        shares = np.append(shares, softmax(log_ndtr(-linear))) / 2
    return _Mixture(np.vstack([centres, 0 * centres[:1]]), np.append(shares * (1 - _DEFENSIVE), _DEFENSIVE))
