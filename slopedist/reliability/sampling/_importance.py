"""Importance sampling from a mixture of unit normals, one beyond each design point.

A small subset simulation explores first. Its samples start the searches for design points, place and
weigh the mixture's parts, and afterwards serve as an independent check on the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations, from_parts
from slopedist.reliability._linearization import LinearizedModes, Subspace
from slopedist.reliability._monte_carlo import binomial_interval
from slopedist.reliability._subset import affordable_levels, levels
from slopedist.reliability.sampling._design_points import design_points, first_failure_along
from slopedist.reliability.sampling._mixture import Mixture, most_points, round_size
from slopedist.reliability.sampling._sampler import Failures, Weights

_EXPLORERS = 1000  # samples in a level
_DEFENSIVE = 0.1  # the share drawn from the true distribution, which bounds every weight


class Exploration(NamedTuple):
    """What is known before any sample is drawn from the mixture."""

    mixture: Mixture
    design_xi: Array  # (design point, input)
    failures: Array  # (failure, direction): those of the last level
    pf: float
    cov: float
    last_mass: float  # the probability of the last level's region
    direct_interval: tuple[float, float]  # from the first level


def explore(ledger: Evaluations, space: Subspace, guide: LinearizedModes | None, seed: int, budget: int) -> Exploration:
    def margin_of_inputs(xi: Array) -> Array:
        return ledger.evaluate(xi, Stage.EXPLORATION)["margin"]

    def margin(coordinates: Array) -> Array:
        return ledger.evaluate(space.lift(coordinates), Stage.DESIGN_POINT)["margin"]

    def may_go_on() -> bool:
        return ledger.count + 2 * space.dimension + 5 <= 0.75 * budget

    explorers = int(np.clip(budget // 20, 20, _EXPLORERS))
    rng = generator(seed, Purpose.SUBSET)
    run = levels(
        margin_of_inputs,
        dimension=space.inputs,
        size=explorers,
        rng=rng,
        most_levels=affordable_levels(explorers, budget // 2),
    )
    explored = [(level._replace(xi=level.xi[:0]), space.project(level.xi)) for level in run]
    first, _ = explored[0]
    last, points = explored[-1]
    failed = last.margin < 0
    pf, cov, _, _ = from_parts(np.bincount(last.family, last.weight * failed), explorers)

    found = design_points(margin, explored, may_go_on) if 0 < pf < 0.5 else points[:0]
    mixture = _mixture(found, points[failed], guide) if 0 < pf < 0.1 else Mixture(0 * points[:1], np.ones(1))
    direct_interval = binomial_interval(int(np.sum(first.margin < 0)), 0, len(first.margin))
    return Exploration(mixture, space.lift(found), points[failed], pf, cov, last.probability, direct_interval)


class ImportanceSampler:
    """Draws from the exploration's mixture: ``size`` samples, and then a few more in each round."""

    fewest_parts = 15
    knows_its_reach = True

    def __init__(
        self, ledger: Evaluations, space: Subspace, exploration: Exploration, seed: int, size: int, budget: int
    ) -> None:
        self._ledger = ledger
        self._space = space
        self._exploration = exploration
        self._mixture = exploration.mixture
        self._design_xi = exploration.design_xi
        self._seed = seed
        self._size = size
        self._budget = budget
        self._sample = np.zeros(0, int)
        self._ratio = np.zeros(0)

    @property
    def spent(self) -> int:
        return len(self._sample)

    @property
    def can_extend(self) -> bool:
        return self._ledger.count < self._budget

    @property
    def has_begun(self) -> bool:
        return self.spent >= self._size or not self.can_extend

    def extend(self, held: int = 0) -> Failures:
        """Draws are independent, so ``held`` recorded ones serve, whatever rounds they were drawn in."""
        first = self._ledger.count
        count = held or round_size(self.spent, self._size)
        count = max(min(count, self._budget - first, most_points(self._space.inputs)), 1)
        # A later round's stream is named by its first sample, so that it repeats no recorded round.
        stream = (1, first) if self.spent else (0,)
        rng = generator(self._seed, Purpose.IMPORTANCE, *stream)
        points = self._space.lift(self._mixture.draw(count, rng), rng)
        outcomes = self._ledger.evaluate(points, Stage.SAMPLING, accept_recorded=held > 0)
        sample = first + np.arange(count)
        self._sample = np.append(self._sample, sample)
        self._ratio = np.append(self._ratio, self.ratio(outcomes["xi"]))
        failed = outcomes["margin"] < 0
        return Failures(sample[failed], outcomes["xi"][failed])

    def weights(self) -> Weights:
        return Weights(self._sample, self._ratio / self.spent, np.arange(self.spent), self.spent)

    @property
    def direct_samples(self) -> int:
        return int(self._mixture.shares[-1] * self.spent)

    @property
    def direct_interval(self) -> tuple[float, float]:
        return self._exploration.direct_interval

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        if len(self._mixture.shares) > 1:
            return None
        failures = int(np.sum(self._ledger["margin"][self._sample] < 0))
        lower, upper = binomial_interval(failures, 0, self.spent)
        if pf or self._exploration.pf:
            return lower, upper
        return 0.0, min(self._exploration.last_mass, upper)

    def ratio(self, points: Array) -> Array:
        return self._mixture.ratio(self._space.project(points))

    def doubts(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        explored = self._exploration
        if not (pf and explored.pf):
            return []
        unreached = self._mixture.ratio(explored.failures) > 0.1 * pf * self.spent
        unreached &= ~covered(self._space.lift(explored.failures))
        far_higher = np.log(explored.pf / pf) > 3.5 * np.hypot(cov, explored.cov) + 0.1
        if unreached.mean() <= 0.1 and not far_higher:
            return []
        return [
            f"Importance sampling cannot be trusted here: the exploration (Pf about {explored.pf:.2g}) met "
            "failures that the design points do not account for. Use subset simulation."
        ]

    def note_modes(self, centres: Array) -> None:
        """Give each a design point."""

        def margin(xi: Array) -> Array:
            return self._ledger.evaluate(xi, Stage.DESIGN_POINT)["margin"]

        for centre in centres:
            point = first_failure_along(margin, centre, self._budget - self._ledger.count)
            if point is not None:
                self._design_xi = np.vstack([self._design_xi, point])

    def tables(self, family: Array) -> dict[str, Array]:
        if not len(self._design_xi):
            return {}
        beta = np.linalg.norm(self._design_xi, axis=1)
        order = np.argsort(beta, kind="stable")
        return {"design_xi": self._design_xi[order], "design_beta": beta[order]}


def _mixture(found: Array, failures: Array, guide: LinearizedModes | None) -> Mixture:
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
        sizes = np.linalg.norm(guide.gradients, axis=1) + 1e-12
        linear = guide.offsets / sizes
        linear += beta.min() - linear.min()
        centres = np.vstack([centres, -guide.gradients * (linear / sizes)[:, None]])
        shares = np.append(shares, softmax(log_ndtr(-linear))) / 2
    return Mixture(np.vstack([centres, 0 * centres[:1]]), np.append(shares * (1 - _DEFENSIVE), _DEFENSIVE))
