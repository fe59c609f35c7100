"""From a study's reliability table to its estimator."""

from collections.abc import Callable

from threadpoolctl import threadpool_limits

from slopedist._errors import InputError
from slopedist._seams import Modal, Runner
from slopedist.assembly._built import Built
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import monte_carlo
from slopedist.study._study import Study

_MOST_NUMBERS = 200_000_000  # in one level of a subset simulation
_MOST_INPUTS = 300  # of a surrogate that sees them all


def require_suitable(study: Study, built: Built) -> None:
    """Refuse a method that this model cannot serve."""
    settings, model, key, cause = study.reliability, built.model, "method", ""
    learns, has_screen = settings.method == "active_learning", built.screen is not None
    guided = has_screen or isinstance(model, Modal)
    sees_all = settings.reduction == "none" or not (guided or settings.reduction)
    if settings.method != "monte_carlo" and not model.dimension:
        cause = "nothing in this study is uncertain"
    elif settings.method == "subset" and (settings.samples or 0) * model.dimension > _MOST_NUMBERS:
        key, cause = (
            "samples",
            f"with {model.dimension:,} standard normals, a level holds at most {_MOST_NUMBERS // model.dimension:,}",
        )
    elif learns and settings.surrogate == "bishop" and not has_screen:
        key, cause = "surrogate", "Bishop's method can stand in only for another stability method of a section"
    elif learns and settings.surrogate == "multiple_kriging" and not isinstance(model, Modal):
        key, cause = "surrogate", "multiple Kriging needs limit equilibrium on a set of circles, or an infinite slope"
    elif learns and settings.reduction == "surfaces" and not guided:
        key, cause = "reduction", "this model has no slip surfaces"
    elif learns and settings.surrogate in ("kriging", "mars", "svr") and sees_all and model.dimension > _MOST_INPUTS:
        key, cause = (
            "reduction",
            f'{model.dimension:,} inputs are too many for a surrogate; use "sir" or fewer terms',
        )
    if cause:
        raise InputError(cause, f"reliability.{key}", study._file)


def estimate(study: Study, built: Built, runner: Runner, batch: Callable[[], int]) -> None:
    """Run a resolved study's estimator."""
    settings = study.reliability
    assert settings.samples
    if settings.method == "monte_carlo":
        monte_carlo(
            runner, Streams(settings.sampling, study.seed, built.model.dimension), settings.samples, settings.target_cov
        )
    else:
        _adapt(study, built, runner, batch)


def _adapt(study: Study, built: Built, runner: Runner, batch: Callable[[], int]) -> None:
    from slopedist.reliability._active_learning import ActiveLearning, Plan, default_initial
    from slopedist.reliability._evaluations import Evaluations
    from slopedist.reliability._importance import ImportanceSampler, explore
    from slopedist.reliability._learners import Scale
    from slopedist.reliability._linearization import LinearizedModes, Subspace
    from slopedist.reliability._rounds import Goal, Rounds
    from slopedist.reliability._subset import SubsetSampler

    s, model, ledger = study.reliability, built.model, Evaluations(runner, built.model.failure_below)
    assert s.samples and s.target_cov and s.max_evaluations
    multiple, source = s.surrogate == "multiple_kriging", built.screen or model
    unguided = s.method == "active_learning" and (s.surrogate == "bishop" or (s.reduction == "none" and not multiple))
    with threadpool_limits(1):  # a resumed run must make the same choices, whatever the number of cores
        guide = LinearizedModes.of(source, model.dimension) if isinstance(source, Modal) and not unguided else None
        space = guide.space if guide else Subspace(model.dimension)
        goal = Goal(model.dimension, study.seed, s.target_cov, s.max_evaluations, study.model.kind != "function")
        if s.method == "subset":
            sampler = SubsetSampler(ledger, model.dimension, study.seed, s.samples, s.max_evaluations)
            return Rounds(ledger, sampler, goal).run(guide.centres() if guide else None)
        if s.method == "importance":
            explored = explore(ledger, space, guide, study.seed, s.max_evaluations)
            mixture = ImportanceSampler(ledger, space, explored, study.seed, s.samples, s.max_evaluations)
            return Rounds(ledger, mixture, goal).run()
        assert s.surrogate and s.learning
        plan = Plan(
            seed=study.seed,
            surrogate=s.surrogate,
            learning=s.learning,
            with_sir=s.reduction == "sir" or (multiple and s.reduction != "none"),
            samples=s.samples,
            initial=s.initial or default_initial(s.surrogate, model.dimension, bool(guide), s.max_evaluations),
            surface_samples=s.surface_samples or 0,
            budget=s.max_evaluations,
            target_cov=s.target_cov,
            until_budget=s.stop == "budget",
            verify=bool(s.verify),
            batch=batch,
        )
        ActiveLearning(ledger, space, guide, Scale(model.failure_below, study.model.kind != "function"), plan).run()
