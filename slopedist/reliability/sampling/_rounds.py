"""Running subset simulation or importance sampling until its target is met.

After the sampler's first round comes a search for the modes that it may have missed. If there are any, a
supplement samples them, and each further round goes to whichever of the two lowers the error more cheaply.
No choice of points depends on the target, so a run with a tighter one replays its store and then goes on.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array, Flag, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import Estimate
from slopedist.reliability.sampling._mode_search import SOUGHT_SHARE, KnownFailures, ModeSearch, SearchResult
from slopedist.reliability.sampling._sampler import Failures, Sampler
from slopedist.reliability.sampling._supplement import Supplement
from slopedist.reliability.sampling._weights import Weights, stratified_estimate, weights_and_families

_RULE_OF_THREE = 3.0  # What n direct samples have not met has a probability under 3 / n, with 95% confidence.
_LARGEST_RATIO = 100  # times Pf: failures of more weight are drawn too seldom to count on. A design point has about 10.
_TOLERATED_SHARE = 0.25  # A run has not converged if a mode with this share of Pf could be unseen.
_MATTERS_FACTOR = 1.5  # on Pf, by which a missed mode shows that a slope's own modes did not say where it fails
_SEARCH_SHARE = 0.75  # of the evaluations that are left; the rest is kept for sampling what the search finds
_MOST_SLOPE_SEARCH = 30_000  # evaluations. A slope's surfaces form a continuum, so a search of them need never end.


class Goal(NamedTuple):
    """What a run is asked for."""

    dimension: int
    seed: int
    target_cov: float
    budget: int  # the most evaluations
    is_slope: bool  # so that every mode's margin is a factor of safety, and none is a step


class Rounds:
    """One run of a sampler, with its search and its supplement."""

    def __init__(self, evaluations: Evaluations, sampler: Sampler, goal: Goal) -> None:
        self._evaluations = evaluations
        self._sampler = sampler
        self._goal = goal
        self._found = SearchResult(np.zeros((0, goal.dimension)), unseen=0.0, unlocated=0.0)  # if no search is needed
        self._flagged_in_search: dict[str, int] = {}
        self._supplement: Supplement | None = None
        self._active_supplement: Supplement | None = None  # the same, once it takes part in the estimate
        self._expected_modes = 0  # the supplement's first modes, which the model named and the search did not find
        self._missed_unexpected_mode = False

    def run(self, expected: Array | None = None) -> None:
        """``expected`` is ``(mode, input)``: the mean failures of the modes that the model knows of."""
        failures = self._first_rounds()
        self._look_for_missed_modes(failures, np.zeros((0, self._goal.dimension)) if expected is None else expected)
        while True:
            self._activate_supplement_if_needed()
            source = self._next_source()
            stopped_by = self._reason_to_stop(source)
            self._report(stopped_by)
            if stopped_by:
                return
            self._extend(source)

    def _first_rounds(self) -> list[Failures]:
        """The rounds before the search.

        A sample at the origin marks where they end. A store without that mark holds nothing but the sampler's
        rounds, so they are all replayed first, and the search overwrites none of them.
        """
        failures = [self._sampler.extend()]
        while self._sampler.can_extend:
            recorded = self._evaluations.recorded_before_origin()
            if self._sampler.has_first_sample and not recorded:
                break
            failures.append(self._sampler.extend(recorded))
        self._report()
        if self._evaluations.count < self._goal.budget:
            self._evaluations.evaluate(np.zeros((1, self._goal.dimension)), Stage.EXPLORATION)
        return failures

    def _look_for_missed_modes(self, failures: Sequence[Failures], expected: Array) -> None:
        """Search, unless direct samples would have met the sought modes, and start a supplement on what is found."""
        # One lucky sample of great weight must not set the scale of the search.
        parts = self._sampler.weights().parts(self._evaluations.failed)
        pf = float(parts.sum() - parts.max())
        direct_hits = SOUGHT_SHARE * pf * self._sampler.direct_samples
        if direct_hits >= _RULE_OF_THREE or pf >= SOUGHT_SHARE:
            return

        self._search(pf, expected)
        if not len(self._found.centres) or self._evaluations.count >= self._goal.budget:
            return
        self._supplement = Supplement(
            self._evaluations,
            self._found.centres,
            is_complete=self._found.unseen <= _TOLERATED_SHARE * pf and not self._goal.is_slope,
            main_ratio=self._sampler.likelihood_ratio,
            seed=self._goal.seed,
            budget=self._goal.budget,
        )
        self._supplement.extend()
        for of_a_round in failures:
            self._supplement.note(of_a_round)

    def _search(self, pf: float, expected: Array) -> None:
        def reached(xi: Array) -> Array:
            return self._sampler.likelihood_ratio(xi) < min(_LARGEST_RATIO * pf, 1)

        goal = self._goal
        first = self._evaluations.count
        allowance = int(_SEARCH_SHARE * (goal.budget - first))
        if goal.is_slope:
            allowance = min(allowance, _MOST_SLOPE_SEARCH)
        known = KnownFailures(pf, reached, expected, is_continuum=goal.is_slope)
        rng = generator(goal.seed, Purpose.MODE_SEARCH)
        self._found = ModeSearch(self._evaluations, known, rng, budget=first + allowance).run()
        self._expected_modes = len(expected)
        # The search's samples are extreme on purpose and have no weight, so their flags deserve no warning.
        flags = self._evaluations["flags"][first:]
        self._flagged_in_search = {str(int(flag)): int(np.count_nonzero(flags & int(flag))) for flag in Flag}

    def _activate_supplement_if_needed(self) -> None:
        """Let the supplement take part once the sampler is seen to miss one of its modes.

        It then answers for all of them. To replace only those that came out low would make Pf too high.
        """
        supplement = self._supplement
        if not supplement or self._active_supplement:
            return
        if self._sampler.has_likelihood_ratio:
            # The search has passed over whatever such a sampler reaches.
            missed = np.ones(len(supplement.centres), bool)
        else:
            missed = supplement.missed_by(self._sampler.weights(), self._expected_modes)
        if missed.any():
            self._active_supplement = supplement
            self._missed_unexpected_mode = bool(missed[self._expected_modes :].any())
            self._sampler.note_missed_modes(supplement.centres[missed])

    def _next_source(self) -> Sampler | Supplement:
        """Whichever takes more off the variance with an evaluation: about its variance over its evaluations so far."""
        supplement = self._active_supplement
        if not supplement:
            return self._sampler
        main_variance, supplement_variance = map(self._variance, self._strata())
        if self._sampler.can_extend:
            supplement_is_next = supplement_variance / supplement.spent >= main_variance / self._sampler.spent
        else:
            supplement_is_next = supplement_variance >= main_variance
        return supplement if supplement_is_next else self._sampler

    def _reason_to_stop(self, source: Sampler | Supplement) -> str | None:
        """The summary's ``stopped_by``, or None if the source is to draw another round."""
        pf = stratified_estimate(self._strata(), self._evaluations.failed)
        if pf.cov <= self._goal.target_cov and pf.freedom >= self._sampler.least_freedom:
            return "target"
        if not pf.value:
            return "no failure" if self._sampler.can_extend else "budget"
        return None if source.can_extend else "budget"

    def _extend(self, source: Sampler | Supplement) -> None:
        if isinstance(source, Supplement):
            source.extend()
            return
        failures = source.extend()
        if self._supplement:
            self._supplement.note(failures)

    def _strata(self) -> list[Weights]:
        """The independent samples whose estimates add up to the result."""
        main = self._sampler.weights()
        supplement = self._active_supplement
        if not supplement:
            return [main]
        return [main.without(supplement.failures_inside()), supplement.weights()]

    def _variance(self, stratum: Weights) -> float:
        """That of a stratum's part in Pf."""
        parts = stratum.parts(self._evaluations.failed)
        return float(len(parts) * parts.var())

    def _report(self, stopped_by: str | None = None) -> None:
        strata = self._strata()
        pf = stratified_estimate(strata, self._evaluations.failed)
        own_interval = None if self._active_supplement else self._sampler.own_interval(pf.value)
        figures: dict[str, Any] = {"pf": pf.value, "cov": pf.cov, "pf_interval": own_interval or pf.interval}
        if self._evaluations.has_area:
            losses = self._evaluations.losses(np.arange(self._evaluations.count))
            risk = stratified_estimate(strata, losses, most=np.inf)
            figures["risk"] = risk.value
            figures["risk_interval"] = risk.interval if risk.value else None
        figures["flagged_in_search"] = self._flagged_in_search
        if stopped_by:
            figures |= self._conclusion(pf._replace(interval=figures["pf_interval"]), stopped_by)
        self._evaluations.report(figures, band=figures["pf_interval"], measure=pf.cov, **self._tables(strata))

    def _tables(self, strata: Sequence[Weights]) -> dict[str, Array]:
        weight, family = weights_and_families(strata, self._evaluations.count)
        safe = ~self._evaluations.failed
        if self._active_supplement and weight[safe].any():
            # The probability that the supplement adds to the failures is taken from the rest.
            weight[safe] *= max(1 - weight[~safe].sum(), 0) / weight[safe].sum()
        return {"weight": weight} | self._sampler.tables(family)

    def _conclusion(self, pf: Estimate, stopped_by: str) -> dict[str, Any]:
        """The last report's warnings, and its interval, which allows for a mode that could be unseen."""
        lower, upper = pf.interval
        direct_upper = self._sampler.direct_interval[1]
        unseen = min(self._found.unseen, direct_upper, _RULE_OF_THREE / max(self._sampler.direct_samples, 1))
        may_miss_a_mode = unseen > _TOLERATED_SHARE * pf.value and self._may_hide_modes(pf.value)
        if may_miss_a_mode:
            upper = max(upper, min(upper + unseen, direct_upper))

        warnings = []
        if not pf.value:
            warnings.append(f"No failure was found: this shows only that Pf is under about {upper:.2g}.")
        elif stopped_by != "target":
            warnings.append(
                f"max_evaluations came before a trustworthy COV of {self._goal.target_cov:g}; raise it and run the "
                "study again."
            )
        if pf.value and may_miss_a_mode:
            warnings.append(
                "This run could not have seen a way to fail that the margin does not lead to, such as a step or a "
                f"margin on a larger scale than the others, with a probability of up to {unseen:.2g}. The interval "
                "allows for one. Raise max_evaluations if the run came near it; otherwise use Monte Carlo, or run "
                "each way to fail as a study of its own."
            )
        warnings += self._sampler.warnings(pf.value, pf.cov, self._covered)
        return {
            "pf_interval": (lower, upper),
            "finished": True,
            "converged": not warnings,
            "stopped_by": stopped_by,
            "warnings": warnings,
        }

    def _may_hide_modes(self, pf: float) -> bool:
        """A slope's search is often cut short. That counts against it only if it met a mode that matters."""
        if not self._goal.is_slope or self._found.unlocated > pf:
            return True
        unaided_pf = self._sampler.weights().parts(self._evaluations.failed).sum()
        return bool(self._missed_unexpected_mode and pf > _MATTERS_FACTOR * unaided_pf)

    def _covered(self, xi: Array) -> Array:
        """For each point, whether the supplement answers for it."""
        if self._active_supplement:
            return self._active_supplement.covers(xi)
        return np.zeros(len(xi), bool)
