"""The probability of failure through a storm, or while a water level changes."""

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes, Status
from slopedist.analysis._samples import Samples
from slopedist.reliability._intervals import binomial_interval, estimate_from_parts

_ROWS = 1 << 15  # samples in a stretch, each with an FS for every time

_LONG_NAMES = {
    "pf": "probability of failure by this time",
    "lower": "lower end of its 95% interval",
    "upper": "upper end of it",
    "pf_at_time": "probability that FS is under 1 at this time",
}


def pf_in_time(run: xr.Dataset) -> xr.Dataset:
    """The probability of failure against time, in a run with rain or a water level that changes.

    An unsolved sample counts as a failure from the start. An adaptive method aims its samples at the Pf of the whole
    time, so its smaller probabilities early on are rougher.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.

    Returns
    -------
    xarray.Dataset
        Along ``time``, in hours: the probability ``pf`` that the slope has failed by then, and the ends ``lower`` and
        ``upper`` of its 95% interval. The last of these are the run's own. ``pf_at_time`` is the probability that FS
        is under 1 just then, which falls again as the slope drains.

    Raises
    ------
    InputError
        If the run has no flow in time, or its samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> run = sd.run(sd.load_study("storm.toml"), "storm.zarr")
    >>> curve = sd.analysis.pf_in_time(run)
    >>> float(curve.pf[0]) < float(curve.pf.sel(time=36)) <= float(curve.pf[-1]) == sd.summarize(run).pf
    True
    """
    samples = Samples(run)
    if "fs_in_time" not in run:
        raise InputError("this run has no flow in time")
    times = run.sizes["time"]
    at_time = np.zeros(times)
    parts = []
    for stretch in samples.weighted(["fs_in_time", "family"], _ROWS):
        fails = _fails(stretch, samples.threshold)
        at_time += stretch["weight"] @ fails
        is_kept = stretch["weight"] > 0
        first_failure = np.where(fails.any(axis=1), fails.argmax(axis=1), times)
        own = stretch | {"first_failure": first_failure}
        if samples.is_direct:
            is_kept &= first_failure < times
        parts.append({name: values[is_kept] for name, values in own.items() if name != "fs_in_time"})
    kept = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    estimates = _counted(samples, kept, times) if samples.is_direct else _weighted(samples, kept, times)
    columns = zip(_LONG_NAMES.items(), [*estimates.T, np.minimum(at_time, estimates[:, 0])], strict=True)
    variables = {name: ("time", values, {"units": "1", "long_name": words}) for (name, words), values in columns}
    return xr.Dataset(variables, coords={"time": run.time})


def _fails(stretch: Outcomes, threshold: float) -> Array:
    """``(sample, time)``. At its lowest a sample fails as its FS says, which has more digits."""
    fs = stretch["fs_in_time"]
    is_lowest = fs == fs.min(axis=1, keepdims=True)
    fails = np.where(is_lowest, stretch["fs"][:, None], fs) < threshold
    return np.asarray(fails | (stretch["status"] == Status.UNSOLVED)[:, None])


def _counted(samples: Samples, failures: Outcomes, times: int) -> Array:
    """``(time, pf or lower or upper)``, from equally likely samples."""
    is_unsolved = failures["status"] == Status.UNSOLVED
    unsolved = int(is_unsolved.sum())
    failed = np.cumsum(np.bincount(failures["first_failure"][~is_unsolved], minlength=times))
    count = samples.count
    return np.array([((own + unsolved) / count, *binomial_interval(own, unsolved, count)) for own in failed])


def _weighted(samples: Samples, weighted: Outcomes, times: int) -> Array:
    """The same from an adaptive method's samples, whose own estimate stands once all its failures have come."""
    summary = samples.summary
    group = np.unique(weighted.get("family", np.arange(len(weighted["weight"]))), return_inverse=True)[1]
    first_failure = weighted["first_failure"]
    last = first_failure[first_failure < times].max(initial=0)
    estimates = np.tile([summary.pf, *summary.pf_interval], (times, 1))
    for time in range(last):
        terms = np.bincount(group, weighted["weight"] * (first_failure <= time))
        estimate = estimate_from_parts(terms, len(terms))
        upper = estimate.interval[1] if estimate.value else np.inf  # With no failure yet, only the whole Pf bounds it.
        estimates[time] = np.minimum([estimate.value, estimate.interval[0], upper], estimates[time])
    return estimates
