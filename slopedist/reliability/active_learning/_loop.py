"""Active learning: fit a surrogate, evaluate where it is most uncertain, and verify its Pf.

The loop is that of Echard et al. (2011), with a batch of points in each iteration.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array, Outcomes, Stage, Status
from slopedist.reliability._designs import Purpose, generator, latin_hypercube
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._linearization import LinearizedModes, Subspace
from slopedist.reliability.active_learning._allocation import most_uncertain, points_needed
from slopedist.reliability.active_learning._learners import CheapModelSurrogate, Learner, SingleLearner, Training
from slopedist.reliability.active_learning._learning import select
from slopedist.reliability.active_learning._multiple_kriging import MultipleKrigingLearner, Surfaces
from slopedist.reliability.active_learning._pool import Pool, PoolSampler
from slopedist.reliability.active_learning._prediction import MarginScale, Surrogate
from slopedist.reliability.active_learning._result import report_progress, report_result
from slopedist.reliability.active_learning._stopping import Iteration, band_width, rules_for
from slopedist.reliability.active_learning._verification import FEWEST_POINTS, Verification, VerificationGoal, Verifier

# The default number of points in the first sample.
_INITIAL_MULTIPLE_KRIGING = 320  # as in Liu and Huang's example
_INITIAL_KRIGING_ON_MODES = 20
_INITIAL_KRIGING_ON_CURVED_MODES = 12
_INITIAL_KRIGING = (12, 60)  # the fewest and the most; between them, two for each input and four more
_INITIAL_REGRESSION = 30  # for MARS and SVR
_INITIAL_PERCENT = 60  # of the budget, at most
_INITIAL_PERCENT_MULTIPLE_KRIGING = 80
_FEWEST_INITIAL = 3

# Kriging's band is only as good as its sight of the tails, so its first points are spread wide.
_INITIAL_RADIUS = 5  # their typical distance from the origin, in standard deviations
_MOST_WIDENING = 2.2

_MOST_EXACT_INPUTS = 10  # that a surrogate can learn fully
_RECENT_PREDICTIONS = 20  # whose errors give that of a surrogate with no variance of its own
_FEWEST_PREDICTIONS = 5  # for that

_POOL_COV_SHARE = 0.2  # of the target COV, for the pool's own sampling error
_DEAR_POOL_COV_SHARE = 0.8  # the same, where the pool costs more than the verification
_GROWN_TOLERANCE = 1.2  # times the target, within which a rule must still hold once the pool has grown
_CURVED_TOLERANCE = 3  # times the target

# Learning leaves evaluations for the verification, but no more than half the budget.
_RESERVE_FACTOR = 1.5  # on the points that it is expected to need
_RESERVE_EXTRA = 6  # beyond those and its first round


class Plan(NamedTuple):
    """The settings of a run, as in the study's reliability table."""

    seed: int
    surrogate: str
    learning: str  # the learning function, or "none"
    with_sir: bool  # whether sliced inverse regression reduces the inputs
    samples: int  # predictions in the pool of an iteration
    initial: int  # points in the first sample
    surface_samples: int  # points in which multiple Kriging finds its surfaces
    budget: int  # the most evaluations, apart from those that only find surfaces
    target_cov: float
    until_budget: bool  # whether learning goes on although a stopping rule is met
    verify: bool
    has_dear_pool: bool  # whether each prediction solves a flow
    batch: Callable[[], int]  # the points of an iteration; it is asked only when there is a batch to choose


def default_initial(surrogate: str, *, dimension: int, modes: LinearizedModes | None, budget: int) -> int:
    """The number of points in the first sample, if the study gives none."""
    percent = _INITIAL_PERCENT
    if surrogate == "multiple_kriging":
        usual = _INITIAL_MULTIPLE_KRIGING
        percent = _INITIAL_PERCENT_MULTIPLE_KRIGING
    elif surrogate != "kriging":
        usual = _INITIAL_REGRESSION
    elif modes:
        usual = _INITIAL_KRIGING_ON_MODES if modes.curve is None else _INITIAL_KRIGING_ON_CURVED_MODES
    else:
        usual = int(np.clip(2 * dimension + 4, *_INITIAL_KRIGING))
    return max(min(usual, budget * percent // 100), _FEWEST_INITIAL)


class ActiveLearning:
    """One run. Surrogates and pools work in ``space``, which is that of the linearized ``modes`` if there are any."""

    def __init__(
        self, evaluations: Evaluations, space: Subspace, modes: LinearizedModes | None, scale: MarginScale, plan: Plan
    ) -> None:
        self._evaluations = evaluations
        self._space = space
        self._modes = modes
        self._is_curved = modes is not None and modes.curve is not None
        self._scale = scale
        self._plan = plan
        self._rules = rules_for(plan.learning)
        self._pools = PoolSampler(
            evaluations.runner, dimension=space.dimension, seed=plan.seed, is_dear=plan.has_dear_pool
        )
        self._pool_depth = 1  # the levels of the last pool's blocks
        self._budget = plan.budget  # with the evaluations that only find surfaces
        self._surfaces: Surfaces | None = None  # of multiple Kriging
        self._training: list[Outcomes] = []
        self._iterations: list[Iteration] = []  # since the last verification
        self._prediction_errors: list[float] = []  # of the margin, at each point that learning chose

    @property
    def _tolerance(self) -> float:
        """On the surrogate's own Pf. Curved modes leave little to learn but a bias, which verification takes off."""
        return self._plan.target_cov * (_CURVED_TOLERANCE if self._is_curved and self._plan.verify else 1)

    def run(self) -> None:
        """Learn and verify in turn, until a verification asks for no more learning."""
        learner = self._start()
        for attempt in range(self._plan.budget):
            if learner:
                pool, stopped_by = self._learn(learner)
            else:
                pool = self._pool_of_cheap_model()
                stopped_by = None
            verification = self._verify(pool, stopped_by, attempt)
            if not verification or not verification.learn_more:
                report_result(self._evaluations, pool, stopped_by, verification, self._surfaces)
                return
            self._training += verification.outcomes
            self._iterations.clear()

    def _start(self) -> Learner | None:
        """Evaluate the first sample, and return the learner. Bishop's method as the surrogate needs neither."""
        if self._plan.surrogate == "bishop":
            return None
        rng = generator(self._plan.seed, Purpose.INITIAL)
        if self._plan.surrogate == "multiple_kriging":
            return self._start_multiple_kriging(rng)
        return self._start_single(rng)

    def _start_single(self, rng: np.random.Generator) -> Learner:
        plan = self._plan
        space = self._space
        points = latin_hypercube(rng, plan.initial, space.dimension)
        if plan.surrogate == "kriging" and not space.is_reduced:
            points = np.clip(_INITIAL_RADIUS / np.sqrt(space.dimension), 1, _MOST_WIDENING) * points
        self._training.append(self._evaluations.evaluate(space.lift(points, rng), Stage.INITIAL, accept_recorded=True))
        return SingleLearner(plan.surrogate, modes=self._modes, with_sir=plan.with_sir)

    def _start_multiple_kriging(self, rng: np.random.Generator) -> Learner:
        """One hypercube finds the surfaces. Only its first points are learned from, and count against the budget."""
        plan = self._plan
        xi = latin_hypercube(rng, max(plan.surface_samples, plan.initial), self._space.inputs)
        outcomes = [self._evaluations.evaluate(xi[: plan.initial], Stage.INITIAL, accept_recorded=True)]
        self._training.append(outcomes[0])
        further = xi[plan.initial :]
        if len(further):
            outcomes.append(self._evaluations.evaluate(further, Stage.SURFACE_FINDING, accept_recorded=True))
        self._budget += len(further)
        self._surfaces = Surfaces.critical_in(_joined(outcomes))
        return MultipleKrigingLearner(self._evaluations.runner, self._scale, self._surfaces, plan.with_sir)

    def _learn(self, learner: Learner) -> tuple[Pool, str]:
        """Learn until a rule or the budget ends it. Returns the last surrogate's grown pool, and which ended it."""
        plan = self._plan
        while True:
            training = self._training_set()
            pool = self._draw_pool(learner.fit(training))
            rule, measure = self._apply_rules(pool, len(training.points))
            report_progress(self._evaluations, pool, measure)
            needed = points_needed(pool, plan.target_cov) if plan.verify else 0
            count = self._batch_size(needed)

            rows = np.zeros(0, int)
            if measure <= 1 and self._evaluations.failed.any() and not plan.until_budget:
                rows = self._rows_before_verifying(pool, needed, count)
                if not len(rows):
                    pool = self._grow(pool)
                    if self._still_holds(rule, pool):
                        return pool, rule
            if count and not len(rows):
                candidates = pool.candidates
                rows = select(plan.learning, candidates.points, candidates.prediction, training.points, count)
            if not len(rows):
                return self._grow(pool), "budget"
            self._evaluate(pool, rows)

    def _training_set(self) -> Training:
        outcomes = _joined(self._training)
        recent_error = None
        if len(self._prediction_errors) >= _FEWEST_PREDICTIONS:
            recent_error = float(np.sqrt(np.mean(np.square(self._prediction_errors[-_RECENT_PREDICTIONS:]))))
        margin = _finite_margins(outcomes, self._scale)
        return Training(self._space.project(outcomes["xi"]), margin, outcomes, recent_error)

    def _apply_rules(self, pool: Pool, training_size: int) -> tuple[str, float]:
        """Add an iteration. Returns the name and the measure of the rule that is nearest to being met."""
        is_inexact = self._space.is_reduced or self._space.dimension > _MOST_EXACT_INPUTS
        self._iterations.append(Iteration.of(training_size, pool, is_inexact))
        measures = {name: rule(self._iterations, self._tolerance) for name, rule in self._rules.items()}
        nearest = min(measures, key=lambda name: measures[name])
        return nearest, measures[nearest]

    def _still_holds(self, rule: str, grown: Pool) -> bool:
        """Whether a rule that was met still is, with the band of the grown pool in place of the last one."""
        self._iterations[-1] = self._iterations[-1]._replace(band_width=band_width(grown))
        return self._rules[rule](self._iterations, self._tolerance * _GROWN_TOLERANCE) <= 1

    def _batch_size(self, needed_to_verify: float) -> int:
        """The points that the next iteration may evaluate."""
        plan = self._plan
        reserve = 0
        if plan.verify:
            reserve = int(min(_RESERVE_FACTOR * needed_to_verify + FEWEST_POINTS + _RESERVE_EXTRA, plan.budget // 2))
        room = self._budget - reserve - self._evaluations.count
        if room <= 0 or plan.learning == "none":
            return 0
        return min(plan.batch(), room)

    def _rows_before_verifying(self, pool: Pool, needed_to_verify: float, count: int) -> Array:
        """Candidates to learn from although a rule is met, where verifying now would blur the estimate.

        A noisy surrogate may leave half the budget to the verification, and an exact one next to nothing.
        """
        acceptable = self._plan.budget / 2 if self._iterations[-1].is_noisy else 1
        if needed_to_verify > acceptable:
            return most_uncertain(pool, count)
        return np.zeros(0, int)

    def _evaluate(self, pool: Pool, rows: Array) -> None:
        """Add these candidates to the training set, and note how well they were predicted."""
        predicted_margin = pool.candidates.prediction.mean[rows]
        rng = generator(self._plan.seed, Purpose.LEARNING, self._evaluations.count)
        xi = self._space.lift(pool.candidates.points[rows], rng)
        predicted_fs = self._scale.fs(predicted_margin)
        outcomes = self._evaluations.evaluate(xi, Stage.LEARNING, accept_recorded=True, predicted=predicted_fs)
        self._training.append(outcomes)
        errors = self._scale.margin(outcomes["fs"]) - predicted_margin
        self._prediction_errors += errors[np.isfinite(errors)].tolist()

    def _verify(self, pool: Pool, learning_stopped_by: str | None, attempt: int) -> Verification | None:
        """None if the study asks for no verification, or has no evaluations left for one."""
        plan = self._plan
        if not plan.verify or self._evaluations.count >= self._budget:
            return None
        has_learned = learning_stopped_by is not None
        goal = VerificationGoal(
            target_cov=plan.target_cov,
            budget=self._budget,
            is_exact=has_learned and not self._iterations[-1].is_noisy,
            may_learn=has_learned and plan.learning != "none" and learning_stopped_by != "budget",
            in_small_rounds=self._is_curved,
        )
        verifier = Verifier(self._evaluations, pool, self._space, self._scale, goal)
        return verifier.run(generator(plan.seed, Purpose.VERIFICATION, attempt))

    def _draw_pool(self, surrogate: Surrogate) -> Pool:
        pool = self._pools.draw(surrogate, samples=self._plan.samples, depth=self._pool_depth)
        self._pool_depth = pool.depth
        return pool

    def _pool_of_cheap_model(self) -> Pool:
        surrogate = CheapModelSurrogate(self._scale)
        if self._plan.has_dear_pool:
            return self._pools.grow(Pool(surrogate, [], size=0), _DEAR_POOL_COV_SHARE * self._plan.target_cov)
        return self._grow(self._draw_pool(surrogate))

    def _grow(self, pool: Pool) -> Pool:
        return self._pools.grow(pool, _POOL_COV_SHARE * self._plan.target_cov)


def _finite_margins(outcomes: Outcomes, scale: MarginScale) -> Array:
    """An unsolved point is learned as a failure, so that its surroundings are not taken for safe."""
    margin = scale.margin(outcomes["fs"])
    finite = margin[np.isfinite(margin)]
    if not len(finite):
        raise RunError(f"none of the first {len(margin)} points gave a finite result; `slopedist status` says why")
    typical = np.median(np.abs(finite))
    bounded = np.clip(margin, min(finite.min(), -typical), max(finite.max(), typical))
    return np.where(outcomes["status"] == Status.SOLVED, bounded, -typical / 2)


def _joined(parts: list[Outcomes]) -> Outcomes:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
