"""The ways to estimate Pf, each declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from slopedist._errors import InputError

if TYPE_CHECKING:
    from slopedist.study._reliability import Reliability

AUTO = "auto"

_AUTO_TARGET_COV = 0.05
_MONTE_CARLO_CAP = 10_000_000  # samples, with a target COV
_FEWEST_SAMPLES = 100  # With fewer, a level or a round says too little of its own error.
_LARGEST_LEVEL = 1_000_000  # The driver holds a whole level of a subset simulation.
_LARGEST_ROUND = 100_000_000
MOST_LEARNED = 20_000  # Beyond this many evaluations, fitting a surrogate costs more than it saves.

_DEFAULT_LEARNING = {"kriging": "u", "mars": "distance", "svr": "farthest", "multiple_kriging": "h", "bishop": "none"}
"""The learning function of each surrogate."""


@dataclass(frozen=True)
class EstimatorEntry:
    """What a study may ask of an estimator, and where it is built.

    The builder is named and not imported, so that reading a study loads no numerics. It is a subclass of
    ``Estimator`` in ``assembly/_estimator.py``. The defaults must give ``samples``, and for an adaptive method also
    ``target_cov`` and ``max_evaluations``.
    """

    builder: str
    defaults: Callable[["Reliability"], dict[str, Any]]
    check: Callable[["Reliability"], None] = lambda settings: None  # It raises InputError for unsuitable settings.
    is_direct: bool = False  # Its samples are equally likely, and the workers draw them from the seed.
    # Whether it can use Bishop's method where the study's own is dearer.
    uses_cheap_model: Callable[["Reliability"], bool] = lambda settings: False


def _monte_carlo_defaults(settings: "Reliability") -> dict[str, Any]:
    return {"samples": _MONTE_CARLO_CAP if settings.target_cov else 10_000}


def auto_target_cov(settings: "Reliability") -> float | None:
    """A study that gives ``samples`` alone asks for just so many."""
    return settings.target_cov or (None if settings.samples else _AUTO_TARGET_COV)


def _auto_defaults(settings: "Reliability") -> dict[str, Any]:
    return {"samples": _MONTE_CARLO_CAP, "target_cov": auto_target_cov(settings)}


def _subset_defaults(settings: "Reliability") -> dict[str, Any]:
    return {
        "samples": 4000,
        "target_cov": 0.1,
        "max_evaluations": max(2_000_000, 20 * (settings.samples or 0)),
    }


def _check_subset(settings: "Reliability") -> None:
    _require_samples(settings, _LARGEST_LEVEL, "a level of subset simulation")
    _require_evaluations(settings)


def _importance_defaults(settings: "Reliability") -> dict[str, Any]:
    return {
        "samples": 1000,
        "target_cov": 0.05,
        "max_evaluations": max(200_000, 10 * (settings.samples or 0)),
    }


def _check_importance(settings: "Reliability") -> None:
    _require_samples(settings, _LARGEST_ROUND, "this method")
    _require_evaluations(settings)


def _learning_defaults(settings: "Reliability") -> dict[str, Any]:
    surrogate = settings.surrogate or "kriging"
    is_multiple = surrogate == "multiple_kriging"
    return {
        "samples": 40_000,
        "target_cov": 0.05,
        "max_evaluations": max(600 if is_multiple else 300, 2 * (settings.initial or 0)),
        "surrogate": surrogate,
        "verify": True,
        "learning": _DEFAULT_LEARNING[surrogate],
        "stop": "settled",
        "surface_samples": 1000 if is_multiple else None,
    }


def _learns_from_cheap_model(settings: "Reliability") -> bool:
    return settings.reduction != "none" or settings.surrogate in ("bishop", "multiple_kriging")


def _check_learning(settings: "Reliability") -> None:
    _require_samples(settings, _LARGEST_ROUND, "this method")
    budget = settings.max_evaluations
    if budget and budget > MOST_LEARNED:
        raise InputError(f"active learning takes at most {MOST_LEARNED:,}", "max_evaluations")
    if budget and settings.initial and settings.initial > budget:
        raise InputError(f"cannot exceed max_evaluations, {budget}", "initial")
    if settings.surrogate == "bishop" and settings.verify is False:
        raise InputError("without it, this would be Bishop's Pf; ask for that by its name", "verify")


def _require_samples(settings: "Reliability", most: int, taker: str) -> None:
    if settings.samples and not _FEWEST_SAMPLES <= settings.samples <= most:
        raise InputError(f"{taker} takes {_FEWEST_SAMPLES} to {most:,} samples", "samples")


def _require_evaluations(settings: "Reliability") -> None:
    if settings.max_evaluations and settings.max_evaluations < _FEWEST_SAMPLES:
        raise InputError(f"this method needs at least {_FEWEST_SAMPLES}", "max_evaluations")


ESTIMATORS = {
    "monte_carlo": EstimatorEntry(
        builder="slopedist.assembly._estimator:MonteCarlo",
        defaults=_monte_carlo_defaults,
        is_direct=True,
    ),
    "subset": EstimatorEntry(
        builder="slopedist.assembly._adaptive:SubsetSimulation",
        defaults=_subset_defaults,
        check=_check_subset,
    ),
    "importance": EstimatorEntry(
        builder="slopedist.assembly._adaptive:ImportanceSampling",
        defaults=_importance_defaults,
        check=_check_importance,
        uses_cheap_model=lambda settings: True,
    ),
    "active_learning": EstimatorEntry(
        builder="slopedist.assembly._adaptive:SurrogateLearning",
        defaults=_learning_defaults,
        check=_check_learning,
        uses_cheap_model=_learns_from_cheap_model,
    ),
    # A run puts its choice in this one's place. Until then, as in a check, it stands for Monte Carlo.
    AUTO: EstimatorEntry(
        builder="slopedist.assembly._estimator:MonteCarlo",
        defaults=_auto_defaults,
        is_direct=True,
    ),
}
"""By the value of ``reliability.method``."""
