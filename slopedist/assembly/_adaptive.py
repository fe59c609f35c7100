"""The estimators that choose their next points from the outcomes so far."""

from abc import abstractmethod
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from slopedist._seams import Modal, Runner
from slopedist.assembly._estimator import Estimator
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._linearization import LinearizedModes, Subspace
from slopedist.reliability.active_learning._loop import ActiveLearning, Plan, default_initial
from slopedist.reliability.active_learning._prediction import MarginScale
from slopedist.reliability.sampling._exploration import explore
from slopedist.reliability.sampling._importance import ImportanceSampler
from slopedist.reliability.sampling._rounds import Goal, Rounds
from slopedist.reliability.sampling._subset_sampler import SubsetSampler
from slopedist.study._study import CURVED_MODES

_MOST_NUMBERS = 200_000_000  # in one level of a subset simulation, all of which the driver holds
_MOST_INPUTS = 300  # of a surrogate that sees them all

# Each step of the chains evaluates a tenth of a level, which then makes four blocks.
_BLOCKS_IN_A_LEVEL = 40
_BLOCKS_IN_A_ROUND = 10


class AdaptiveEstimator(Estimator):
    def run(self, runner: Runner, batch: Callable[[], int]) -> None:
        # A resumed run must make the same choices, whatever the number of cores.
        with threadpool_limits(1):
            self._run(Evaluations(runner, self.model.failure_below), batch)

    @abstractmethod
    def _run(self, evaluations: Evaluations, batch: Callable[[], int]) -> None: ...

    def require_suitable(self) -> None:
        if not self.model.dimension:
            raise self.refusal("method", "nothing in this study is uncertain")

    @property
    def most_evaluations(self) -> int:
        return self._budget

    @property
    def _budget(self) -> int:
        assert self.settings.max_evaluations
        return self.settings.max_evaluations

    @property
    def _target_cov(self) -> float:
        assert self.settings.target_cov
        return self.settings.target_cov

    @property
    def _is_slope(self) -> bool:
        """Whether the outcome is a factor of safety, and not a function of the user's with any scale."""
        return self.study.model.kind != "function"

    @property
    def _goal(self) -> Goal:
        return Goal(
            dimension=self.model.dimension,
            seed=self.study.seed,
            target_cov=self._target_cov,
            budget=self._budget,
            is_slope=self._is_slope,
        )

    def _linearized_modes(self, with_curve: bool = False) -> LinearizedModes | None:
        """Those of the cheap model, or else of the model, if it has failure modes."""
        rng = generator(self.study.seed, Purpose.CURVE) if with_curve else None
        source = self.built.cheap_model or self.model
        return LinearizedModes.of(source, self.model.dimension, rng) if isinstance(source, Modal) else None

    def _subspace(self, modes: LinearizedModes | None) -> Subspace:
        return modes.space if modes else Subspace(self.model.dimension)


class SubsetSimulation(AdaptiveEstimator):
    def _run(self, evaluations: Evaluations, batch: Callable[[], int]) -> None:
        modes = self._linearized_modes()
        sampler = SubsetSampler(
            evaluations, dimension=self.model.dimension, seed=self.study.seed, size=self.samples, budget=self._budget
        )
        Rounds(evaluations, sampler, self._goal).run(modes.centres() if modes else None)

    def require_suitable(self) -> None:
        super().require_suitable()
        dimension = self.model.dimension
        if self.samples * dimension > _MOST_NUMBERS:
            cause = f"with {dimension:,} standard normals, a level holds at most {_MOST_NUMBERS // dimension:,}"
            raise self.refusal("samples", cause)

    @property
    def largest_block(self) -> int:
        return self.samples // _BLOCKS_IN_A_LEVEL


class ImportanceSampling(AdaptiveEstimator):
    def _run(self, evaluations: Evaluations, batch: Callable[[], int]) -> None:
        modes = self._linearized_modes()
        space = self._subspace(modes)
        explored = explore(evaluations, space, modes, seed=self.study.seed, budget=self._budget)
        sampler = ImportanceSampler(
            evaluations, space, explored, seed=self.study.seed, size=self.samples, budget=self._budget
        )
        Rounds(evaluations, sampler, self._goal).run()

    @property
    def largest_block(self) -> int:
        return self.samples // _BLOCKS_IN_A_ROUND


class SurrogateLearning(AdaptiveEstimator):
    def _run(self, evaluations: Evaluations, batch: Callable[[], int]) -> None:
        settings = self.settings
        assert settings.surrogate and settings.learning
        is_multiple = settings.surrogate == "multiple_kriging"
        ignores_modes = settings.surrogate == "bishop" or (settings.reduction == "none" and not is_multiple)
        sees_features = not (is_multiple or settings.reduction == "sir")
        with_curve = sees_features and self.study._revision >= CURVED_MODES
        modes = None if ignores_modes else self._linearized_modes(with_curve)
        initial = default_initial(settings.surrogate, dimension=self.model.dimension, modes=modes, budget=self._budget)
        plan = Plan(
            seed=self.study.seed,
            surrogate=settings.surrogate,
            learning=settings.learning,
            with_sir=settings.reduction == "sir" or (is_multiple and settings.reduction != "none"),
            samples=self.samples,
            initial=settings.initial or initial,
            surface_samples=settings.surface_samples or 0,
            budget=self._budget,
            target_cov=self._target_cov,
            until_budget=settings.stop == "budget",
            verify=bool(settings.verify),
            has_dear_pool=settings.surrogate == "bishop" and self.built.flow_seconds > 0,
            batch=batch,
        )
        scale = MarginScale(self.model.failure_below, logarithmic=self._is_slope)
        ActiveLearning(evaluations, self._subspace(modes), modes, scale, plan).run()

    def require_suitable(self) -> None:
        super().require_suitable()
        surrogate = self.settings.surrogate
        reduction = self.settings.reduction
        has_cheap_model = self.built.cheap_model is not None
        has_modes = has_cheap_model or isinstance(self.model, Modal)
        sees_all_inputs = reduction == "none" or not (has_modes or reduction)
        if surrogate == "bishop" and not has_cheap_model:
            cause = "Bishop's method can stand in only for another stability method of a section"
            raise self.refusal("surrogate", cause)
        if surrogate == "multiple_kriging" and not isinstance(self.model, Modal):
            cause = "multiple Kriging needs limit equilibrium on a set of circles, or an infinite slope"
            raise self.refusal("surrogate", cause)
        if reduction == "surfaces" and not has_modes:
            raise self.refusal("reduction", "this model has no slip surfaces")
        if surrogate in ("kriging", "mars", "svr") and sees_all_inputs and self.model.dimension > _MOST_INPUTS:
            cause = f'{self.model.dimension:,} inputs are too many for a surrogate; use "sir" or fewer terms'
            raise self.refusal("reduction", cause)

    @property
    def most_evaluations(self) -> int:
        return self._budget + (self.settings.surface_samples or 0)

    @property
    def largest_block(self) -> int:
        return self.built.together
