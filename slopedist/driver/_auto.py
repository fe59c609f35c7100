"""``method = "auto"``: choosing a study's estimator by a short trial, and knowing the choice again in its store."""

import logging
from typing import Any, NamedTuple

from slopedist.assembly._built import Built, Setup
from slopedist.assembly._choice import ENOUGH_FAILURES, Option, budget_of, likely_pf, ranked_options
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.driver._trial import OutOfTime, run_trial
from slopedist.driver._wording import rough_number
from slopedist.store._store import Store
from slopedist.study._estimators import AUTO, auto_target_cov
from slopedist.study._load import changed
from slopedist.study._study import Study

_log = logging.getLogger("slopedist")

_LARGEST_BATCH = 512  # of the trial
_LONGEST_FOR_USERS_CODE = 10  # seconds, after which the trial is stopped, and the model taken to be slow
_PF_IF_UNKNOWN = 0.01
_MONTE_CARLO = {"method": "monte_carlo"}


class Chosen(NamedTuple):
    study: Study  # resolved, with the estimator that was chosen
    setup: Setup
    built: Built


def choose_estimator(study: Study) -> Chosen:
    """The study's model is built for the trial, and its facts say why the choice was made."""
    as_given = resolve(study)
    setup: Setup = {}
    built = build(as_given, setup)
    if not built.model.dimension:
        settings, reason = _MONTE_CARLO, "Monte Carlo, since nothing is uncertain."
    elif not as_given.reliability.target_cov:
        settings, reason = _MONTE_CARLO, "Monte Carlo, since the study began with a number of samples and no target."
    else:
        settings, reason = _by_trial(as_given, built)
    _log.info("The estimator: %s", reason)

    chosen = resolve(_with_estimator(study, settings, built.model.dimension))
    if settings != _MONTE_CARLO:  # It may need other fields, or a cheap model.
        setup = setup if chosen.fields == as_given.fields else {}
        built = build(chosen, setup)
    built.facts["choice"] = reason
    return Chosen(chosen, setup, built)


def with_stored_choice(study: Study, store: Store) -> Study:
    """The study with the estimator that its store has, if it leaves that open."""
    if study.reliability.method != AUTO:
        return study
    stored = store.document("study")["reliability"]
    settings = {key: stored[key] for key in ("method", "surrogate") if key in stored}
    has_target = auto_target_cov(study.reliability)
    return _with_estimator(study, settings if has_target else _MONTE_CARLO, store.document("model")["dimension"])


def _with_estimator(study: Study, settings: dict[str, Any], dimension: int) -> Study:
    """``samples`` and ``max_evaluations`` both limit any estimator, and its other keys stay as the study gives them."""
    given = study.reliability
    limit = min(filter(None, [given.samples, given.max_evaluations]), default=None)
    target_cov = auto_target_cov(given)
    table = settings | given.model_dump(exclude_none=True, exclude={"method", "samples", "max_evaluations"})
    if not dimension:
        table |= {"samples": limit or 1, "target_cov": None}
    elif settings == _MONTE_CARLO:
        table |= {"samples": limit, "target_cov": target_cov}
    else:
        assert target_cov
        table |= {"max_evaluations": budget_of(settings["method"], target_cov, limit), "target_cov": target_cov}
    return changed(study, {"reliability": table})


def _by_trial(study: Study, built: Built) -> tuple[dict[str, Any], str]:
    """The settings of the best estimator, and the reason."""
    time_limit = 0 if built.seconds else _LONGEST_FOR_USERS_CODE
    try:
        trial = run_trial(study, built, _LARGEST_BATCH, time_limit, ENOUGH_FAILURES)
    except OutOfTime:
        best = ranked_options(study, built, time_limit / built.together, _PF_IF_UNKNOWN)[0]
        return best.settings, f"{_capital(best.name)}, since a first trial of the model took over {time_limit} s."
    pf = likely_pf(trial.tally, built.model.failure_below, is_slope=study.model.kind != "function")
    best, *others = ranked_options(study, built, trial.seconds_per_sample, pf)
    cost = f"{trial.tally.count:,} samples took {rough_number(trial.seconds)} s"
    reason = f"{_capital(best.name)}. In a trial {cost}, and Pf was about {pf:.1g}."
    if others:
        reason += f" On one core it would take {_time(best)}, and {others[0].name} {_time(others[0])}."
    return best.settings, reason


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _time(option: Option) -> str:
    return "under a second" if option.seconds < 1 else f"about {rough_number(option.seconds)} s"
