"""Active learning: fit a surrogate, evaluate where it is most in doubt, and verify its Pf."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array, Outcomes, Stage, Status
from slopedist.reliability._designs import Purpose, generator, latin_hypercube
from slopedist.reliability._evaluations import Evaluations, lognormal_interval
from slopedist.reliability._linearization import LinearizedModes, Subspace
from slopedist.reliability.active_learning._learners import Learner, MultipleLearner, Scale, Screen, SingleLearner
from slopedist.reliability.active_learning._learning import select
from slopedist.reliability.active_learning._pool import Pool, Surrogate
from slopedist.reliability.active_learning._stopping import Step, rules_for
from slopedist.reliability.active_learning._verification import FEWEST, Verdict, most_doubtful, points_needed, verify

_POOL_SHARE = 0.2  # of the target COV, for the pool's own sampling error


class Plan(NamedTuple):
    """As in the study's table; ``batch`` is asked only when there is a batch to choose."""

    seed: int
    surrogate: str
    learning: str
    with_sir: bool
    samples: int
    initial: int
    surface_samples: int
    budget: int
    target_cov: float
    until_budget: bool
    verify: bool
    batch: Callable[[], int]


def default_initial(surrogate: str, dimension: int, guided: bool, budget: int) -> int:
    usual = {"multiple_kriging": 320, "kriging": 20 if guided else int(np.clip(2 * dimension + 4, 12, 60))}
    return max(min(usual.get(surrogate, 30), budget * (8 if surrogate == "multiple_kriging" else 6) // 10), 3)


@dataclass
class ActiveLearning:
    ledger: Evaluations
    space: Subspace
    guide: LinearizedModes | None
    scale: Scale
    plan: Plan

    def __post_init__(self) -> None:
        self._training: list[Outcomes] = []
        self._steps: list[Step] = []
        self._misses: list[float] = []
        self._depth, self._budget = 1, self.plan.budget

    def run(self) -> None:
        plan, ledger = self.plan, self.ledger
        learner = None if plan.surrogate == "bishop" else self._start()
        for attempt in range(plan.budget):
            pool, cause = self._learn(learner) if learner else (self._grown(self._pool(Screen(self.scale))), "")
            if not plan.verify or ledger.count >= self._budget:
                return self._finish(pool, learner, cause, None)
            rng = generator(plan.seed, Purpose.VERIFICATION, attempt)
            exact = bool(learner) and not self._steps[-1].noisy
            may_learn = bool(learner) and plan.learning != "none" and cause != "budget"
            verdict = verify(ledger, pool, self.space, self.scale, rng, plan.target_cov, self._budget, exact, may_learn)
            if not verdict.again:
                return self._finish(pool, learner, cause, verdict)
            self._training += verdict.outcomes
            self._steps.clear()

    def _start(self) -> Learner:
        plan, ledger, rng = self.plan, self.ledger, generator(self.plan.seed, Purpose.INITIAL)
        if plan.surrogate != "multiple_kriging":
            # Kriging's band is only as good as its sight of the tails, so its first points are spread wide.
            wide = (
                np.clip(5 / np.sqrt(self.space.dimension), 1, 2.2)
                if plan.surrogate == "kriging" and self.space.axes is None
                else 1
            )
            points = wide * latin_hypercube(rng, plan.initial, self.space.dimension)
            self._training.append(ledger.evaluate(self.space.lift(points, rng), Stage.INITIAL, accept_recorded=True))
            return SingleLearner(plan.surrogate, None if plan.with_sir else self.guide, plan.with_sir)
        xi = latin_hypercube(rng, max(plan.surface_samples, plan.initial), self.space.inputs)
        made = [ledger.evaluate(xi[: plan.initial], Stage.INITIAL, accept_recorded=True)]
        if len(xi) > plan.initial:
            made.append(ledger.evaluate(xi[plan.initial :], Stage.SURFACE_FINDING, accept_recorded=True))
        self._training, self._budget = made[:1], plan.budget + len(xi) - plan.initial
        return MultipleLearner.after(ledger.runner, self.scale, plan.with_sir, _joined(made))

    def _learn(self, learner: Learner) -> tuple[Pool, str]:
        """Learn until a rule or the budget ends it. Returns the last surrogate's grown pool, and the cause."""
        plan, ledger, rules = self.plan, self.ledger, rules_for(self.plan.learning)
        while True:
            outcomes = _joined(self._training)
            known = self.space.project(outcomes["xi"])
            miss = float(np.sqrt(np.mean(np.square(self._misses[-20:])))) if len(self._misses) >= 5 else None
            pool = self._pool(learner.fit(known, self._margins(outcomes), outcomes, miss))
            self._steps.append(step := Step.of(len(known), pool, self.space.axes is not None or known.shape[1] > 10))
            measures = {name: rule(self._steps, plan.target_cov) for name, rule in rules.items()}
            cause = min(measures, key=lambda name: measures[name])
            ledger.report(self._figures(pool) | {"pf_interval": (0.0, 1.0)}, pool.band, measures[cause])
            needed = points_needed(pool, plan.target_cov) if plan.verify else 0
            reserve = int(min(1.5 * needed + FEWEST + 6, plan.budget // 2)) if plan.verify else 0
            room = self._budget - reserve - ledger.count
            count = min(plan.batch(), room) if room > 0 and plan.learning != "none" else 0
            chosen = np.zeros(0, int)
            if measures[cause] <= 1 and (ledger["margin"] < 0).any() and not plan.until_budget:
                if needed > (plan.budget / 2 if step.noisy else 1):  # or verifying would blur the estimate
                    chosen = most_doubtful(pool, count)
                if not len(chosen):
                    pool = self._grown(pool)
                    self._steps[-1] = step._replace(band=Step.of(len(known), pool).band)
                    if rules[cause](self._steps, plan.target_cov * 1.2) <= 1:
                        return pool, cause
            points, found = pool.candidates
            if count and not len(chosen):
                chosen = select(plan.learning, points, found, known, count)
            if not len(chosen):
                return self._grown(pool), "budget"
            xi = self.space.lift(points[chosen], generator(plan.seed, Purpose.LEARNING, ledger.count))
            self._training.append(
                made := ledger.evaluate(
                    xi, Stage.LEARNING, accept_recorded=True, predicted=self.scale.fs(found.mean[chosen])
                )
            )
            errors = self.scale.margin(made["fs"]) - found.mean[chosen]
            self._misses += errors[np.isfinite(errors)].tolist()

    def _margins(self, outcomes: Outcomes) -> Array:
        """An unsolved point is learned as a failure, so that its surroundings are not taken for safe."""
        margin = self.scale.margin(outcomes["fs"])
        finite = margin[np.isfinite(margin)]
        if not len(finite):
            raise RunError(f"none of the first {len(margin)} points gave a finite result; `slopedist status` says why")
        typical = np.median(np.abs(finite))
        margin = np.clip(margin, min(finite.min(), -typical), max(finite.max(), typical))
        return np.where(outcomes["status"] == Status.SOLVED, margin, -typical / 2)

    def _pool(self, surrogate: Surrogate) -> Pool:
        pool = Pool.first(
            self.ledger.runner, surrogate, self.space.dimension, self.plan.seed, self.plan.samples, self._depth
        )
        self._depth = pool.depth
        return pool

    def _grown(self, pool: Pool) -> Pool:
        return pool.grown(self.ledger.runner, self.space.dimension, self.plan.seed, _POOL_SHARE * self.plan.target_cov)

    def _figures(self, pool: Pool) -> dict[str, Any]:
        band = lognormal_interval(pool.pf, pool.cov * pool.pf) if pool.pf else (0.0, 1.0)
        return {"pf": pool.pf, "cov": pool.cov, "pf_interval": band, "pf_surrogate": pool.pf}

    def _finish(self, pool: Pool, learner: Learner | None, cause: str, verdict: Verdict | None) -> None:
        ledger, figures, tables, warnings = self.ledger, self._figures(pool), {}, []
        found, weight, _ = pool.sample
        if isinstance(learner, MultipleLearner):
            shares = np.bincount(found.mode, weight * found.chance, len(learner.modes))
            tables = {"surface_mode": learner.modes, "surface_share": shares / (shares.sum() or 1)}
            if learner.areas is not None:
                figures["risk"] = pool.pf * float(tables["surface_share"] @ learner.areas)
        elif ledger.has_area and (failed := np.flatnonzero(ledger["margin"] < 0)).size:
            figures["risk"] = pool.pf * float(ledger.losses(failed).mean())
        settled = cause != "budget"
        if verdict:
            figures, tables["weight"] = verdict.figures, verdict.weight
            settled = verdict.met and not verdict.surprised  # wherever the learning stopped
            cause = f"{cause}, then " * bool(cause) + (
                "target" if verdict.met else "surprise" if verdict.surprised else "budget"
            )
            if verdict.surprised:
                warnings.append("The surrogate was far wrong at a point that it was sure of, so Pf cannot be trusted.")
        else:
            warnings.append(
                "Pf is the surrogate's own, and was not verified: its interval leaves out the surrogate's error."
            )
        if not (ledger["margin"] < 0).any() or not figures["pf"]:
            settled, figures["pf_interval"] = False, (0.0, 1.0)
            warnings.append(
                "No failure was found, so Pf is not settled. Raise max_evaluations, or use subset simulation."
            )
        elif not settled:
            warnings.append("The run ended before Pf had settled; raise max_evaluations and run the study again.")
        figures |= {"finished": True, "converged": settled, "stopped_by": cause, "warnings": warnings}
        ledger.report(figures, figures["pf_interval"] if verdict else pool.band, figures["cov"], **tables)


def _joined(parts: list[Outcomes]) -> Outcomes:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
