"""Probabilities and risk from a stored run."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slopedist._errors import InputError
from slopedist._seams import Array, Status
from slopedist.analysis._samples import HAS_FAILED, Samples
from slopedist.reliability._intervals import binomial_interval, estimate_from_parts

_CONVERGENCE_POINTS = 150  # The most points on Monte Carlo's curve, which are spread evenly in the logarithm.


class _Estimate(NamedTuple):
    pf: float
    lower: float
    upper: float


_LONG_NAMES = {"pf": "probability of failure", "lower": "lower end of its 95% interval", "upper": "upper end of it"}


def weights(run: xr.Dataset) -> xr.DataArray:
    """The probability that each sample stands for. The mean of any quantity is ``(weights * quantity).sum()``.

    Only Monte Carlo's samples are equally likely. The other methods crowd theirs near failure, so a plain mean of
    them is wrong by orders of magnitude. Their weights are precise near failure, and rough in the bulk.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.

    Returns
    -------
    xarray.DataArray
        Along ``sample``. It is 0 for a sample that is not computed yet, or that only served a method's search.

    Raises
    ------
    InputError
        If the run has no samples yet, or is one of active learning that is not finished and verified.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> run = xr.open_zarr("slope.zarr")
    >>> failed = ~(run.fs >= 1)  # which counts the unsolved too
    >>> pf = float((sd.analysis.weights(run) * failed).sum())
    >>> abs(pf - sd.summarize(run).pf) < 1e-12
    True
    """
    samples = Samples(run)
    samples.require_weights()
    is_computed = run.status != Status.PENDING
    weight = is_computed * (1 / samples.count if samples.is_direct else run.weight.fillna(0))
    attrs = {"units": "1", "long_name": "probability that the sample stands for"}
    return weight.drop_attrs().rename("weight").assign_attrs(attrs)


def failure_probability(run: xr.Dataset, threshold: ArrayLike | None = None) -> xr.Dataset:
    """The probability that the factor of safety (FS) is under a threshold, or under each of many.

    An unsolved sample counts as a failure at any threshold.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    threshold : float or array_like, optional
        By default the model's own: 1 for a slope, and ``failure_below`` for a function.

    Returns
    -------
    xarray.Dataset
        The probability ``pf``, and the ends ``lower`` and ``upper`` of its 95% interval. They lie along ``threshold``
        if that is an array, and are otherwise scalars.

    Raises
    ------
    InputError
        If a threshold is not finite, or needs `weights` that the run's samples lack.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> run = xr.open_zarr("slope.zarr")
    >>> float(sd.analysis.failure_probability(run).pf) == sd.summarize(run).pf
    True
    >>> sd.analysis.failure_probability(run, [0.5, 3.0]).pf.values
    array([0., 1.])
    """
    samples = Samples(run)
    thresholds = np.ravel(np.asarray(samples.threshold if threshold is None else threshold, float))
    if not np.isfinite(thresholds).all():
        raise InputError("must be finite", "threshold")
    if samples.is_direct:
        estimates = _counted_estimates(samples, thresholds)
    else:
        estimates = [_weighted_estimate(samples, value) for value in thresholds]
    result = _as_dataset(estimates, "threshold", thresholds)
    return result if np.ndim(threshold) else result.isel(threshold=0)  # type: ignore[arg-type]


def _counted_estimates(samples: Samples, thresholds: Array) -> list[_Estimate]:
    """From equally likely samples, at all thresholds in one pass."""
    under = np.zeros(len(thresholds), int)
    unsolved = 0
    for stretch in samples.weighted():
        is_solved = (stretch["status"] == Status.SOLVED) & ~np.isnan(stretch["fs"])
        solved_fs = stretch["fs"][is_solved]
        under += np.searchsorted(np.sort(solved_fs), thresholds)
        unsolved += int(np.count_nonzero(stretch["status"])) - len(solved_fs)
    return [_binomial_estimate(failed, unsolved, samples.count) for failed in under]


def _binomial_estimate(failed: int, unsolved: int, count: int) -> _Estimate:
    lower, upper = binomial_interval(failed, unsolved, count)
    return _Estimate(pf=(failed + unsolved) / count, lower=lower, upper=upper)


def _weighted_estimate(samples: Samples, threshold: float) -> _Estimate:
    """From an adaptive method's samples.

    At the model's own threshold the method's estimate stands. Since Pf rises with the threshold, the method's
    interval also bounds the interval at any other threshold on one side.
    """
    summary = samples.summary
    run_lower, run_upper = summary.pf_interval
    if threshold == samples.threshold:
        return _Estimate(pf=summary.pf, lower=run_lower, upper=run_upper)
    terms = _independent_terms(samples, threshold)
    estimate = estimate_from_parts(terms, len(terms))
    pf = estimate.value
    lower, upper = estimate.interval
    if threshold < samples.threshold:
        upper = max(min(upper, run_upper), pf)
    else:
        lower = min(max(lower, run_lower), pf)
    return _Estimate(pf=pf, lower=lower, upper=upper)


def _independent_terms(samples: Samples, threshold: float) -> Array:
    """Independent terms that add up to Pf: one for each sample with weight, or for each family of them.

    In subset simulation the descendants of one first-level sample are correlated, and so make one term.
    """
    shares = []
    families = []
    for stretch in samples.weighted(["family"]):
        has_weight = stretch["weight"] > 0
        failed = ~(stretch["fs"] >= threshold)
        shares.append((stretch["weight"] * failed)[has_weight])
        if "family" in stretch:
            families.append(stretch["family"][has_weight])
    if families:
        return np.bincount(np.concatenate(families), weights=np.concatenate(shares))
    return np.concatenate(shares)


def convergence(run: xr.Dataset) -> xr.Dataset:
    """The estimate of the probability of failure against the evaluations spent.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.

    Returns
    -------
    xarray.Dataset
        Along ``evaluations``: the estimate ``pf``, and the ends ``lower`` and ``upper`` of its 95% interval. While a
        surrogate learns, the two are its band instead. Monte Carlo has up to 150 points. Any other method has one
        for each of its reports, and none before the first.

    Raises
    ------
    InputError
        If a Monte Carlo run has no samples yet.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> history = sd.analysis.convergence(xr.open_zarr("slope.zarr"))
    >>> width = history.upper - history.lower
    >>> float(width.sel(evaluations=10)) > 3 * float(width[-1])
    True
    """
    samples = Samples(run)
    if samples.is_direct:
        return _counted_convergence(samples)
    if "history_pf" not in run:
        return _as_dataset([], "evaluations", [])
    history = np.transpose([run[f"history_{name}"].values for name in _Estimate._fields])
    return _as_dataset(history, "evaluations", run.history_evaluations.values.astype(int))


def _counted_convergence(samples: Samples) -> xr.Dataset:
    evaluations = np.unique(np.geomspace(1, max(samples.count, 1), _CONVERGENCE_POINTS).round().astype(int))
    estimates = []
    count = 0
    failed = 0
    unsolved = 0
    for stretch in samples.weighted():
        is_computed = stretch["status"] != Status.PENDING
        is_unsolved = np.isnan(stretch["fs"][is_computed])
        is_failure = stretch[HAS_FAILED][is_computed] & ~is_unsolved
        failed_so_far = failed + np.cumsum(is_failure)
        unsolved_so_far = unsolved + np.cumsum(is_unsolved)
        is_in_stretch = (evaluations > count) & (evaluations <= count + len(is_failure))
        for spent in evaluations[is_in_stretch]:
            row = spent - count - 1
            estimates.append(_binomial_estimate(failed_so_far[row], unsolved_so_far[row], spent))
        count += len(is_failure)
        failed += int(is_failure.sum())
        unsolved += int(is_unsolved.sum())
    return _as_dataset(estimates, "evaluations", evaluations)


def _as_dataset(estimates: ArrayLike, dimension: str, coordinate: ArrayLike) -> xr.Dataset:
    """``estimates`` has a row like an ``_Estimate`` for each value of the coordinate."""
    columns = np.reshape(estimates, (-1, len(_Estimate._fields))).T
    variables = {
        name: (dimension, column, {"units": "1", "long_name": _LONG_NAMES[name]})
        for name, column in zip(_Estimate._fields, columns, strict=True)
    }
    return xr.Dataset(variables, coords={dimension: coordinate})


def risk(run: xr.Dataset) -> xr.Dataset:
    """The mean sliding area, with none for a slope that stands: the probability of a slide times its mean area.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.

    Returns
    -------
    xarray.Dataset
        The scalar ``risk``, and the ends ``lower`` and ``upper`` of its 95% interval, or NaN if there is none. All
        are in m2 or ft2.

    Raises
    ------
    InputError
        If the run has no sliding areas.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> found = sd.analysis.risk(xr.open_zarr("slope.zarr"))
    >>> found.risk.units
    'm2'
    >>> float(found.lower) < float(found.risk) < float(found.upper)
    True
    """
    summary = Samples(run).summary
    if summary.risk is None:
        raise InputError("this run has no sliding areas, and so no risk")
    lower, upper = summary.risk_interval or (np.nan, np.nan)
    figures = {"risk": summary.risk, "lower": lower, "upper": upper}
    return xr.Dataset({name: ((), value, {"units": run.area.units}) for name, value in figures.items()})
