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
from slopedist.reliability._evaluations import Evaluations, from_parts
from slopedist.reliability.sampling._mode_search import SOUGHT, ModeSearch
from slopedist.reliability.sampling._sampler import Failures, Sampler, Weights
from slopedist.reliability.sampling._supplement import Supplement

_RULE_OF_THREE = 3.0  # what n direct samples have not met has a probability under 3 / n, with 95% confidence
_REACH = 100  # times Pf: failures of more weight are drawn too seldom to count on. A design point's is about 10
_TOLERATED = 0.25  # a run has not converged if a mode with this share of Pf could be unseen
_MATTERS = 1.5  # the factor on Pf by which a missed mode shows that a slope's own modes were no guide
_SEARCH_SHARE = 0.75  # of the evaluations that are left; the rest is kept for sampling what the search finds
_SLOPE_SEARCH = 30_000  # evaluations. A slope's surfaces form a continuum, so a search of them need never end


class Goal(NamedTuple):
    dimension: int
    seed: int
    target_cov: float
    budget: int
    is_slope: bool  # so that every mode's margin is a factor of safety, and none is a step


class _Estimate(NamedTuple):
    value: float
    cov: float
    interval: tuple[float, float]
    parts: float  # how many independent parts the error really rests on


class Rounds:
    def __init__(self, ledger: Evaluations, sampler: Sampler, goal: Goal) -> None:
        self._ledger = ledger
        self._sampler = sampler
        self._goal = goal
        self._supplement: Supplement | None = None
        self._supplemented = False  # whether the supplement takes part in the estimate
        self._unseen = 1.0  # the probability of the likeliest mode that the search could have missed
        self._unlocated = 0.0  # roughly, that of a mode that it met and could not locate
        self._flagged_in_search: dict[str, int] = {}
        self._expected = 0  # the supplement's first modes, which the model named and the search did not find
        self._surprised = False  # whether a mode was missed that the model did not name

    def run(self, expected: Array | None = None) -> None:
        """``expected`` holds the mean failures of the modes that the model knows of."""
        failures = self._begin()
        self._search(failures, np.zeros((0, self._goal.dimension)) if expected is None else expected)
        while True:
            self._weigh_supplement()
            estimate = self._estimate(self._failed())
            by_supplement = self._supplement_is_next()
            if estimate.cov <= self._goal.target_cov and estimate.parts >= self._sampler.fewest_parts:
                return self._report("target")
            if not estimate.value:
                return self._report("no failure" if self._sampler.can_extend else "budget")
            if not (self._supplement.can_extend if self._supplement and by_supplement else self._sampler.can_extend):
                return self._report("budget")
            self._report()
            if self._supplement and by_supplement:
                self._supplement.extend()
            elif self._supplement:
                self._supplement.note(self._sampler.extend())
            else:
                self._sampler.extend()

    def _begin(self) -> list[Failures]:
        """The rounds before the search.

        A sample at the origin marks where they end. A store without that mark holds nothing but the sampler's
        rounds, so they are all taken first, and the search loses it none.
        """
        failures = [self._sampler.extend()]
        while self._sampler.can_extend:
            held = self._ledger.recorded_before_origin()
            if self._sampler.has_begun and not held:
                break
            failures.append(self._sampler.extend(held))
        self._report()
        if self._ledger.count < self._goal.budget:
            self._ledger.evaluate(np.zeros((1, self._goal.dimension)), Stage.EXPLORATION)
        return failures

    def _search(self, failures: Sequence[Failures], expected: Array) -> None:
        ledger = self._ledger
        goal = self._goal
        # One lucky sample of great weight must not set the scale of the search.
        parts = self._sampler.weights().parts(self._failed())
        pf = float(parts.sum() - parts.max())
        if SOUGHT * pf * self._sampler.direct_samples >= _RULE_OF_THREE or pf >= SOUGHT:
            self._unseen = 0.0
            return

        def reached(points: Array) -> Array:
            return self._sampler.ratio(points) < min(_REACH * pf, 1)

        allowance = int(_SEARCH_SHARE * (goal.budget - ledger.count))
        if goal.is_slope:
            allowance = min(allowance, _SLOPE_SEARCH)
        rng = generator(goal.seed, Purpose.MODE_SEARCH)
        first = ledger.count
        findings = ModeSearch(ledger, rng, pf, reached, expected, first + allowance, goal.is_slope).run()
        # The search's samples are extreme on purpose and have no weight, so their flags deserve no warning.
        flags = ledger["flags"][first:]
        self._flagged_in_search = {str(int(flag)): int(np.count_nonzero(flags & int(flag))) for flag in Flag}
        self._unseen = findings.unseen
        self._unlocated = findings.unlocated
        self._expected = len(expected)
        if len(findings.centres) and ledger.count < goal.budget:
            complete = findings.unseen <= _TOLERATED * pf and not goal.is_slope
            self._supplement = Supplement(
                ledger, findings.centres, complete, self._sampler.ratio, goal.seed, goal.budget
            )
            self._supplement.extend()
            for part in failures:
                self._supplement.note(part)

    def _weigh_supplement(self) -> None:
        """Let the supplement take part once the sampler is seen to miss one of its modes.

        It then answers for all of them. To replace only those that came out low would make Pf too high.
        """
        if not self._supplement or self._supplemented:
            return
        if self._sampler.knows_its_reach:
            missed = np.ones(len(self._supplement.centres), bool)
        else:
            missed = self._supplement.missed_by(self._sampler.weights(), self._expected)
        if missed.any():
            self._supplemented = True
            self._surprised = bool(missed[self._expected :].any())
            self._sampler.note_modes(self._supplement.centres[missed])

    def _failed(self) -> Array:
        return self._ledger["margin"] < 0

    def _strata(self) -> list[Weights]:
        """The independent samples whose estimates add up to the result."""
        main = self._sampler.weights()
        if not (self._supplement and self._supplemented):
            return [main]
        return [main.without(self._supplement.claimed()), self._supplement.weights()]

    def _estimate(self, values: Array, most: float = 1.0) -> _Estimate:
        """The mean of a quantity that is given for every sample."""
        parts = [stratum.parts(values) for stratum in self._strata()]
        total = sum(own.sum() for own in parts)
        # The variances of the strata add up. This is the size of one sample with the same variance.
        count = 1 / sum((own.sum() / total) ** 2 / len(own) for own in parts) if total else 1
        return _Estimate(*from_parts(np.concatenate(parts), count, most))

    def _supplement_is_next(self) -> bool:
        """Whether an evaluation there takes more off the variance than one of the sampler's."""
        if not (self._supplement and self._supplemented):
            return False
        main, supplement = (len(parts) * parts.var() for parts in (s.parts(self._failed()) for s in self._strata()))
        if not self._sampler.can_extend:
            return bool(supplement >= main)
        return bool(supplement / self._supplement.spent >= main / self._sampler.spent)

    def _report(self, stopped_by: str = "") -> None:
        estimate = self._estimate(self._failed())
        own = None if self._supplemented else self._sampler.own_interval(estimate.value)
        figures: dict[str, Any] = {"pf": estimate.value, "cov": estimate.cov, "pf_interval": own or estimate.interval}
        if self._ledger.has_area:
            risk = self._estimate(self._ledger.losses(np.arange(self._ledger.count)), np.inf)
            figures["risk"] = risk.value
            figures["risk_interval"] = risk.interval if risk.value else None
        figures["flagged_in_search"] = self._flagged_in_search
        if stopped_by:
            figures |= self._conclusion(estimate, figures["pf_interval"], stopped_by)
        weight, family = self._columns()
        self._ledger.report(
            figures, figures["pf_interval"], estimate.cov, weight=weight, **self._sampler.tables(family)
        )

    def _conclusion(self, estimate: _Estimate, interval: tuple[float, float], stopped_by: str) -> dict[str, Any]:
        lower, upper = interval
        pf = estimate.value
        ceiling = self._sampler.direct_interval[1]
        unseen = min(self._unseen, ceiling, _RULE_OF_THREE / max(self._sampler.direct_samples, 1))
        blind = unseen > _TOLERATED * pf and self._may_hide_modes(pf)
        if blind:
            upper = max(upper, min(upper + unseen, ceiling))

        warnings = []
        if not pf:
            warnings.append(f"No failure was found: this shows only that Pf is under about {upper:.2g}.")
        elif stopped_by != "target":
            warnings.append(
                f"max_evaluations came before a trustworthy COV of {self._goal.target_cov:g}; raise it and run the "
                "study again."
            )
        if pf and blind:
            warnings.append(
                "This run could not have seen a way to fail that the margin does not lead to, such as a step or a "
                f"margin on a larger scale than the others, with a probability of up to {unseen:.2g}. The interval "
                "allows for one. Raise max_evaluations if the run came near it; otherwise use Monte Carlo, or run "
                "each way to fail as a study of its own."
            )
        warnings += self._sampler.doubts(pf, estimate.cov, self._covered)
        return {
            "pf_interval": (lower, upper),
            "finished": True,
            "converged": not warnings,
            "stopped_by": stopped_by,
            "warnings": warnings,
        }

    def _may_hide_modes(self, pf: float) -> bool:
        """A slope's search is often cut short. That counts against it only if it met a mode that matters."""
        if not self._goal.is_slope or self._unlocated > pf:
            return True
        unaided = self._sampler.weights().parts(self._failed()).sum()
        return bool(self._surprised and pf > _MATTERS * unaided)

    def _covered(self, points: Array) -> Array:
        if self._supplement and self._supplemented:
            return self._supplement.covers(points)
        return np.zeros(len(points), bool)

    def _columns(self) -> tuple[Array, Array]:
        """The weight and the family of each sample of the ledger."""
        weight = np.zeros(self._ledger.count)
        family = np.zeros(self._ledger.count, int)
        earlier_families = 0
        for stratum in self._strata():
            weight += np.bincount(stratum.sample, stratum.weight, len(weight))
            family[stratum.sample] = earlier_families + stratum.family
            earlier_families += stratum.families
        safe = ~self._failed()
        if self._supplemented and weight[safe].any():
            # The probability that the supplement adds to the failures is taken from the rest.
            weight[safe] *= max(1 - weight[~safe].sum(), 0) / weight[safe].sum()
        return weight, family
