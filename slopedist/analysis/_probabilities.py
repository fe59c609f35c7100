"""Probabilities and risk from a stored run."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slopedist._errors import InputError
from slopedist._seams import Status
from slopedist.analysis._samples import Samples
from slopedist.driver._stretches import stretches
from slopedist.reliability._evaluations import from_parts
from slopedist.reliability._monte_carlo import binomial_interval

_NAMES = {"pf": "probability of failure", "lower": "lower end of its 95% interval", "upper": "upper end of it"}


def _estimates(rows: ArrayLike, dimension: str, coordinate: ArrayLike) -> xr.Dataset:
    columns = zip(_NAMES.items(), np.reshape(rows, (-1, 3)).T, strict=True)
    variables = {name: (dimension, column, {"units": "1", "long_name": label}) for (name, label), column in columns}
    return xr.Dataset(variables, {dimension: coordinate})


def weights(run: xr.Dataset) -> xr.DataArray:
    """The probability that each sample stands for. The mean of any quantity is ``(weights * quantity).sum()``."""
    samples = Samples(run)
    samples.require_weights()
    weight = (run.status != Status.PENDING) * (1 / samples.count if samples.is_direct else run.weight.fillna(0))
    return (
        weight.drop_attrs().rename("weight").assign_attrs(units="1", long_name="probability that the sample stands for")
    )


def failure_probability(run: xr.Dataset, threshold: ArrayLike | None = None) -> xr.Dataset:
    """``pf``, ``lower`` and ``upper``: the probability that FS is under each threshold, and its 95% interval.

    An unsolved sample counts as a failure at any threshold.
    """
    samples = Samples(run)
    limits = np.ravel(np.asarray(samples.threshold if threshold is None else threshold, float))
    if not np.isfinite(limits).all():
        raise InputError("must be finite", "threshold")
    if samples.is_direct:
        under, unsolved = np.zeros(len(limits), int), 0
        for part in samples.parts():
            solved = part["fs"][(part["status"] == Status.SOLVED) & ~np.isnan(part["fs"])]
            under += np.searchsorted(np.sort(solved), limits)
            unsolved += int(np.count_nonzero(part["status"])) - len(solved)
        rows = [((k + unsolved) / samples.count, *binomial_interval(k, unsolved, samples.count)) for k in under]
    else:
        rows = [_weighted(samples, limit) for limit in limits]
    result = _estimates(rows, "threshold", limits)
    return result if np.ndim(threshold) else result.isel(threshold=0)  # type: ignore[arg-type]


def _weighted(samples: Samples, limit: float) -> tuple[float, float, float]:
    own = samples.summary
    if limit == samples.threshold:
        return own.pf, *own.pf_interval
    shares, families = [], []
    for part in samples.parts(["family"]):
        shares.append((part["weight"] * ~(part["fs"] >= limit))[part["weight"] > 0])
        families += [part["family"][part["weight"] > 0]] if "family" in part else []
    parts = np.bincount(np.concatenate(families), np.concatenate(shares)) if families else np.concatenate(shares)
    pf, _, (lower, upper), _ = from_parts(parts, len(parts))
    if limit < samples.threshold:
        return pf, lower, max(min(upper, own.pf_interval[1]), pf)
    return pf, min(max(lower, own.pf_interval[0]), pf), upper


def convergence(run: xr.Dataset) -> xr.Dataset:
    """``pf``, ``lower`` and ``upper`` against ``evaluations``. While a surrogate learns, the two are its band."""
    samples = Samples(run)
    if not samples.is_direct:
        if "history_pf" not in run:
            return _estimates([], "evaluations", [])
        history = [run[f"history_{name}"].values for name in _NAMES]
        return _estimates(np.transpose(history), "evaluations", run.history_evaluations.values.astype(int))
    marks, rows, before = (
        np.unique(np.geomspace(1, max(samples.count, 1), 150).round().astype(int)),
        [],
        np.zeros(3, int),
    )
    for part in samples.parts():
        done = part["status"] != Status.PENDING
        unsolved = np.isnan(part["fs"][done])
        sums = before + np.cumsum([part["failed"][done] & ~unsolved, unsolved, np.ones_like(unsolved)], axis=1).T
        rows += [((k + u) / n, *binomial_interval(k, u, n)) for k, u, n in sums[np.isin(sums[:, 2], marks)]]
        before = sums[-1] if len(sums) else before
    return _estimates(rows, "evaluations", marks)


def fs_distribution(run: xr.Dataset, bins: int | ArrayLike = 60) -> xr.Dataset:
    """Along ``fs``, the middle of each bin: its ``probability``, ``density``, and the ``cdf``
    at its upper ``edge``. Also the ``mean`` and ``std`` of the finite values."""
    samples, low, high, sums = Samples(run), np.inf, -np.inf, np.zeros(2)

    def finite(part: dict) -> tuple[np.ndarray, np.ndarray]:
        kept = np.isfinite(part["fs"]) & (part["weight"] > 0)
        return part["fs"][kept], part["weight"][kept]

    for fs, weight in map(finite, samples.parts()):
        low, high, sums = fs.min(initial=low), fs.max(initial=high), sums + np.array([weight.sum(), weight @ fs])
    if not sums[0]:
        raise InputError("no sample of this run has a finite FS")
    edges = np.histogram_bin_edges([low, high], bins)  # type: ignore[arg-type]
    mean, probability, scatter, under = sums[1] / sums[0], np.zeros(len(edges) - 1), 0.0, 0.0
    for fs, weight in map(finite, samples.parts()):
        probability += np.histogram(fs, edges, weights=weight)[0]
        scatter, under = scatter + weight @ (fs - mean) ** 2, under + weight @ (fs < edges[0])
    columns = {
        "probability": probability,
        "density": probability / np.diff(edges),
        "cdf": under + np.cumsum(probability),
    }
    variables = {name: ("fs", column) for name, column in (columns | {"edge": edges[1:]}).items()}
    return xr.Dataset(
        variables | {"mean": ((), mean), "std": ((), np.sqrt(scatter / sums[0]))}, {"fs": (edges[1:] + edges[:-1]) / 2}
    )


def risk(run: xr.Dataset) -> xr.Dataset:
    """``risk``, the mean sliding area with none for a slope that stands, and its 95% interval if there is one."""
    summary = Samples(run).summary
    if summary.risk is None:
        raise InputError("this run has no sliding areas, and so no risk")
    values = zip(("risk", "lower", "upper"), (summary.risk, *(summary.risk_interval or (np.nan, np.nan))), strict=True)
    return xr.Dataset({name: ((), value, {"units": run.area.units}) for name, value in values})


def first_done(run: xr.Dataset, names: list[str], most: int) -> dict:
    """These variables for the first solved samples, whatever their weight."""
    parts, count = [], 0
    for part in stretches(run, ["fs", *names], 1 << 15):
        parts.append({name: values[~np.isnan(part["fs"])][: most - count] for name, values in part.items()})
        if (count := count + len(parts[-1]["fs"])) >= most:
            break
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
