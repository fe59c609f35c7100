"""Which estimator would reach the target soonest, given what a trial found.

The counts of evaluations are those of docs/benchmarks.md, rounded. They need be right only within a factor of two,
since the estimators differ by far more except near a tie.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from scipy.special import ndtr

from slopedist._tally import Tally
from slopedist.assembly._built import Built
from slopedist.reliability._intervals import binomial_interval
from slopedist.study._estimators import MOST_LEARNED
from slopedist.study._flow_rules import has_field_in_time
from slopedist.study._reliability import MOST_EVALUATIONS
from slopedist.study._section import Section
from slopedist.study._study import Study

ENOUGH_FAILURES = 30  # of a trial, to know Pf well enough
_FEWEST_FAILURES = 5  # With fewer, Pf is taken from the mean and the spread.
_LEAST_PF = 1e-12

# Monte Carlo keeps any number of workers busy, assumes nothing, and gives the whole distribution of FS.
_MONTE_CARLO_ALLOWANCE = 2.0  # the factor by which it may take longer, and still be chosen

# Evaluations, where COV is the target.
_IMPORTANCE_SEARCH = 3000  # to explore, and find the design points
_IMPORTANCE_SEARCH_PER_NORMAL = 30  # more, in a model that has no slip surfaces
_IMPORTANCE_SAMPLES = 10  # over COV**2
_SUBSET_SAMPLES = 27  # over COV**2, and times the square of the number of levels
_SUBSET_LEVEL = 4000
_LEARNING_POINTS = 50
_VERIFYING_POINTS = 0.25  # over COV**2
_POOL_POINTS = 300_000  # by Bishop's method, as a surrogate
_DEAR_POOL_FACTOR = 1.5  # on the evaluations of subset simulation, for a pool on a coarse flow
_LINEARIZING_PER_NORMAL = 12  # in evaluations by Bishop's method
_MOST_LEARNED_NORMALS = 15  # that Kriging learns reliably without slip surfaces

# The factors from those to a method's max_evaluations.
_BUDGET_MARGIN = 3
_IMPORTANCE_BUDGET_MARGIN = 30  # It may meet ways to fail that it did not expect.

# Seconds on one core.
_START = 5.0  # of any method but Monte Carlo, mostly for its many small batches
_DRIVER_PER_SAMPLE = 2e-5  # to send it, and read it back
_DRIVER_PER_NORMAL = 5e-8  # more
_BISHOP_PER_SAMPLE = 5e-5
_BISHOP_PER_NORMAL = 3e-8  # more
_COARSE_FLOW_SHARE = 0.15  # of the time that a section's flow takes, for that of its cheap model
_REFIT = 0.3  # of Kriging, with its pool
_TIME_TO_STORE_VALUE = 1e-8  # of a field


class Option(NamedTuple):
    name: str  # in a sentence
    settings: dict[str, Any]  # of the reliability table
    evaluations: float
    seconds: float


def likely_pf(tally: Tally, failure_below: float, is_slope: bool) -> float:
    """From the failures, or else as if FS were lognormal, or a function's value normal."""
    failed = tally.failed + tally.unsolved
    if failed >= _FEWEST_FAILURES:
        return failed / tally.count
    mean = tally.fs_mean
    std = math.sqrt(tally.fs_scatter / max(tally.finite - 1, 1))
    margin = mean - failure_below
    if is_slope and mean > 0:
        std = math.sqrt(math.log1p((std / mean) ** 2))
        margin = math.log(mean / failure_below) - std**2 / 2
    lower, upper = binomial_interval(failed, unsolved=0, count=tally.count)
    fitted = float(ndtr(-margin / std)) if std else 0.0
    return min(max(fitted, lower, _LEAST_PF), upper)


def ranked_options(study: Study, built: Built, seconds: float, pf: float) -> list[Option]:
    """The best first, for a resolved study whose samples take so many seconds each in a batch.

    Those that would pass the study's limit are left out. If all would, Monte Carlo's interval still holds.
    """
    settings = study.reliability
    assert settings.samples
    limit = min(settings.samples, settings.max_evaluations or math.inf)
    options = list(_options(study, built, seconds, pf))

    def weighted_seconds(option: Option) -> float:
        return option.seconds / (_MONTE_CARLO_ALLOWANCE if option is options[0] else 1)

    return sorted((option for option in options if option.evaluations <= limit), key=weighted_seconds) or options[:1]


def budget_of(method: str, target_cov: float, limit: int | None) -> int:
    """The ``max_evaluations`` of an adaptive method: the study's own limit, or else ample for the target."""
    most = MOST_LEARNED if method == "active_learning" else MOST_EVALUATIONS
    ample = {
        "importance": _IMPORTANCE_BUDGET_MARGIN * (_IMPORTANCE_SEARCH + _IMPORTANCE_SAMPLES / target_cov**2),
        "subset": _BUDGET_MARGIN * _SUBSET_SAMPLES * math.log10(_LEAST_PF) ** 2 / target_cov**2,
        "active_learning": _BUDGET_MARGIN * (_LEARNING_POINTS + _VERIFYING_POINTS / target_cov**2),
    }
    return min(limit or round(ample[method]), most)


def _options(study: Study, built: Built, seconds: float, pf: float) -> Iterator[Option]:
    """Monte Carlo comes first."""
    assert study.reliability.target_cov
    variance = study.reliability.target_cov**2
    dimension = built.model.dimension
    if study.output.fields:
        seconds += _TIME_TO_STORE_VALUE * len(built.soil.uncertain) * math.prod(map(len, built.axes.values()))
    evaluations = (1 - pf) / (pf * variance)
    yield Option("Monte Carlo", {"method": "monte_carlo"}, evaluations, evaluations * seconds)

    each = seconds + _DRIVER_PER_SAMPLE + _DRIVER_PER_NORMAL * dimension
    has_circles = isinstance(study.model, Section) and not study.stability.polyline
    for_flow = built.flow_seconds * (_COARSE_FLOW_SHARE if has_circles else 1)
    by_bishop = min(seconds, _BISHOP_PER_SAMPLE + _BISHOP_PER_NORMAL * dimension + for_flow)
    has_modes = has_circles or study.model.kind == "infinite"
    start = _START + has_modes * _LINEARIZING_PER_NORMAL * dimension * by_bishop

    search = _IMPORTANCE_SEARCH + (not has_modes) * _IMPORTANCE_SEARCH_PER_NORMAL * dimension
    evaluations = search + _IMPORTANCE_SAMPLES / variance
    yield Option("importance sampling", {"method": "importance"}, evaluations, start + evaluations * each)

    levels = max(math.ceil(-math.log10(pf)), 1)
    by_subset = _SUBSET_SAMPLES * levels**2 / variance
    evaluations = max(by_subset, _SUBSET_LEVEL * levels)
    yield Option("subset simulation", {"method": "subset"}, evaluations, start + evaluations * each)

    verifying = _VERIFYING_POINTS / variance
    if _LEARNING_POINTS + verifying > MOST_LEARNED:
        return
    alone = built.together * seconds if built.seconds else seconds  # A few samples take as long as a tile.
    is_in_time = has_field_in_time(study.model)
    if has_circles and (is_in_time or (study.stability.method != "bishop" and not built.flow_seconds)):
        pool = _DEAR_POOL_FACTOR * by_subset if is_in_time else _POOL_POINTS
        total = _START + pool * by_bishop + verifying * seconds + 2 * alone
        settings = {"method": "active_learning", "surrogate": "bishop"}
        yield Option("active learning with Bishop's method as the surrogate", settings, verifying, total)
    elif has_circles or dimension <= _MOST_LEARNED_NORMALS:
        total = start + _LEARNING_POINTS * (alone + _REFIT) + verifying * seconds
        yield Option("active learning", {"method": "active_learning"}, _LEARNING_POINTS + verifying, total)
