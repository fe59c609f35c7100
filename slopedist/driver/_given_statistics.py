"""The spread of Pf over a finished run's uncertain statistics, from what its store holds."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._seams import Array, Status
from slopedist.driver._failure_curve import QUANTILES, Failures, pf_given_statistics
from slopedist.driver._stretches import stretches
from slopedist.driver._warnings import BOUND_WARNING, ROUGH_WARNING
from slopedist.study._uncertainty import Uncertain, marginal

if TYPE_CHECKING:
    import xarray

_MOST_FAILURES = 20_000  # that are fitted: precision against time
_FEWEST_FAILURES = 40  # effective ones, under which the result is called rough

# A Monte Carlo run with few failures shows how the statistics act by its lowest samples: so many, or this share.
_NEAREST_SAMPLES = 1000
_NEAREST_SHARE = 0.25


class GivenStatistics(NamedTuple):
    points: tuple[float, float] | None  # None if the samples have no weights
    warnings: tuple[str, ...] = ()


def nearest_count(samples: int) -> int:
    """How many of so many equally likely samples stand for the failures, where those are fewer."""
    return min(_NEAREST_SAMPLES, int(_NEAREST_SHARE * samples))


def given_statistics(run: "xarray.Dataset", is_direct: bool, pf: float, upper: float) -> GivenStatistics:
    """``pf`` is the run's estimate, and ``upper`` the end of its interval."""
    facts = json.loads(run.attrs["model"])
    if not pf > 0:  # By Markov's inequality.
        return GivenStatistics((0.0, min(upper / (1 - QUANTILES[1]), 1.0)), (BOUND_WARNING,))
    if pf >= 1:
        return GivenStatistics((1.0, 1.0))
    names = list(facts["statistics"])
    select = _lowest_samples if is_direct else _weighted_failures
    failures = select(run, names, facts["failure_below"])
    if not len(failures.weight):
        return GivenStatistics(None)

    marginals = [marginal(Uncertain(**entry["value"]), np.zeros(1)) for entry in facts["statistics"].values()]
    is_spread = np.array([entry["is_spread"] for entry in facts["statistics"].values()])
    with threadpool_limits(1):
        points = pf_given_statistics(failures, marginals, is_spread, pf)
    effective_count = pf * run.sizes["sample"] if is_direct else failures.effective_count
    return GivenStatistics(points, (ROUGH_WARNING,) if effective_count < _FEWEST_FAILURES else ())


def _lowest_samples(run: "xarray.Dataset", names: Sequence[str], threshold: float) -> Failures:
    """The first failures, or the lowest samples if the failures are few. An unsolved sample is the lowest of all."""
    nearest = nearest_count(run.sizes["sample"])
    kept = np.zeros((0, 1 + len(names)))  # FS, and then the statistics
    failed = 0
    count = 0
    for stretch in stretches(run, ["fs", "status", *names]):
        fs = np.where(np.isnan(stretch["fs"]), -np.inf, stretch["fs"])
        rows = np.column_stack([fs, *(stretch[name] for name in names)])[stretch["status"] != Status.PENDING]
        count += len(rows)
        failed += int((rows[:, 0] < threshold).sum())
        kept = np.vstack([kept, rows])
        if failed >= nearest:
            kept = kept[kept[:, 0] < threshold][:_MOST_FAILURES]
        else:
            kept = kept[np.argsort(kept[:, 0], kind="stable")[:nearest]]
    share = max(failed, len(kept)) / max(count, 1)
    return Failures(kept[:, 1:], np.full(len(kept), share / max(len(kept), 1)))


def _weighted_failures(run: "xarray.Dataset", names: Sequence[str], threshold: float) -> Failures:
    statistics: list[Array] = [np.zeros((0, len(names)))]
    weights: list[Array] = [np.zeros(0)]
    for stretch in stretches(run, ["fs", "status", "weight", *names]) if "weight" in run else ():
        is_kept = (stretch["status"] != Status.PENDING) & ~(stretch["fs"] >= threshold) & (stretch["weight"] > 0)
        statistics.append(np.column_stack([stretch[name][is_kept] for name in names]))
        weights.append(stretch["weight"][is_kept])
    weight = np.concatenate(weights)
    some = slice(None, None, len(weight) // _MOST_FAILURES + 1)
    return Failures(np.vstack(statistics)[some], weight[some] * weight.sum() / (weight[some].sum() or 1))
