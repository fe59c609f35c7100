"""Importance sampling from a mixture of unit normals, one beyond each design point.

With x_1 ... x_n drawn from the mixture's density q, phi the standard normal density and g the margin,

    Pf = (1 / n) sum([g(x_i) < 0] phi(x_i) / q(x_i)).

The mixture comes from ``_exploration.py``. It lies in a subspace, and all other directions keep their true
distribution.
"""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import binomial_interval
from slopedist.reliability._linearization import Subspace
from slopedist.reliability.sampling._design_points import first_failure_along
from slopedist.reliability.sampling._exploration import Exploration
from slopedist.reliability.sampling._mixture import MixtureSampler
from slopedist.reliability.sampling._sampler import Failures
from slopedist.reliability.sampling._weights import Weights

# The result is not trusted if the exploration met many failures that the mixture does not reach.
_UNREACHED_WEIGHT = 0.1  # A point is out of reach if one draw there would hold more than this share of Pf.
_MOST_UNREACHED = 0.1  # as a share of the exploration's failures
# Nor is it if the exploration's log Pf is higher by so many standard errors, and this allowance.
_HIGHER_BY_ERRORS = 3.5
_HIGHER_BY_LOG = 0.1


class ImportanceSampler(MixtureSampler):
    """A ``Sampler`` that draws from the exploration's mixture: ``size`` samples, and then a few more in each round."""

    least_freedom = 15
    has_likelihood_ratio = True

    def __init__(
        self, evaluations: Evaluations, space: Subspace, exploration: Exploration, *, seed: int, size: int, budget: int
    ) -> None:
        super().__init__(evaluations, exploration.mixture, seed=seed, budget=budget)
        self._space = space
        self._exploration = exploration
        self._design_xi = exploration.design_xi
        self._size = size

    @property
    def has_first_sample(self) -> bool:
        return self.spent >= self._size or not self.can_extend

    def extend(self, recorded: int = 0) -> Failures:
        """Draws are independent, so the ``recorded`` ones serve, whatever rounds they were drawn in."""
        first = self._evaluations.count
        wanted = recorded or self._round_size(self._size)
        count = max(self._affordable(wanted, self._space.inputs), 1)
        # A later round's stream is named by its first sample, so that it repeats no recorded round.
        stream = (1, first) if self.spent else (0,)
        rng = generator(self._seed, Purpose.IMPORTANCE, *stream)
        xi = self._space.lift(self._mixture.draw(count, rng), rng)
        outcomes = self._evaluations.evaluate(xi, Stage.SAMPLING, accept_recorded=recorded > 0)
        sample = first + np.arange(count)
        self._add_draws(sample, self.likelihood_ratio(outcomes["xi"]))
        failed = outcomes["margin"] < 0
        return Failures(sample[failed], outcomes["xi"][failed])

    def weights(self) -> Weights:
        return self._weights_from(self._ratio)

    @property
    def direct_samples(self) -> int:
        return int(self._mixture.shares[-1] * self.spent)

    @property
    def direct_interval(self) -> tuple[float, float]:
        return self._exploration.direct_interval

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        """A mixture of one component is the true distribution, so its interval is the binomial one."""
        if len(self._mixture.shares) > 1:
            return None
        failures = int(np.sum(self._evaluations.failed[self._sample]))
        lower, upper = binomial_interval(failures, unsolved=0, count=self.spent)
        if pf or self._exploration.pf:
            return lower, upper
        return 0.0, min(self._exploration.last_probability, upper)

    def likelihood_ratio(self, xi: Array) -> Array:
        return self._mixture.likelihood_ratio(self._space.project(xi))

    def warnings(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        """Check the result against the exploration, which is independent of it."""
        explored = self._exploration
        if not (pf and explored.pf):
            return []
        unreached = self._mixture.likelihood_ratio(explored.failures) > _UNREACHED_WEIGHT * pf * self.spent
        unreached &= ~covered(self._space.lift(explored.failures))
        allowance = _HIGHER_BY_ERRORS * np.hypot(cov, explored.cov) + _HIGHER_BY_LOG
        far_higher = np.log(explored.pf / pf) > allowance
        if unreached.mean() <= _MOST_UNREACHED and not far_higher:
            return []
        return [
            f"Importance sampling cannot be trusted here: the exploration (Pf about {explored.pf:.2g}) met "
            "failures that the design points do not account for. Use subset simulation."
        ]

    def note_missed_modes(self, centres: Array) -> None:
        """Give each a design point, for the store."""

        def margin(xi: Array) -> Array:
            return self._evaluations.evaluate(xi, Stage.DESIGN_POINT)["margin"]

        for centre in centres:
            point = first_failure_along(margin, centre, budget=self._budget - self._evaluations.count)
            if point is not None:
                self._design_xi = np.vstack([self._design_xi, point])

    def tables(self, family: Array) -> dict[str, Array]:
        if not len(self._design_xi):
            return {}
        beta = np.linalg.norm(self._design_xi, axis=1)
        order = np.argsort(beta, kind="stable")
        return {"design_xi": self._design_xi[order], "design_beta": beta[order]}
