"""The samples of a finished run, as an audit takes them."""

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.driver._stretches import stretches
from slopedist.driver._summary import Summary
from slopedist.reliability._audit import AuditedSamples
from slopedist.study._estimators import ESTIMATORS

_KEPT = 100_000  # Of a larger Monte Carlo run, so many of the lowest samples are kept, and so many of the others.


def audited_samples(run: xr.Dataset, summary: Summary) -> AuditedSamples:
    is_direct = ESTIMATORS[summary.method].is_direct
    number, fs, weight = _equally_likely(run) if is_direct else _weighted(run)
    order = np.argsort(fs, kind="stable")
    return AuditedSamples(
        number=number[order],
        fs=fs[order],
        weight=weight[order],
        direct_count=summary.evaluations if is_direct else 0,
        cov=min(summary.cov, 1.0),
    )


def _equally_likely(run: xr.Dataset) -> tuple[Array, Array, Array]:
    """The numbers, FS and weights of the lowest samples, and of the first of the others, which stand for the rest."""
    count = run.sizes["sample"]
    first = _or_zero(run.fs[: 2 * _KEPT].values)
    number = np.zeros(0, int)
    lowest = np.zeros(0)
    start = 0
    for stretch in stretches(run, ["fs"]):
        number = np.append(number, start + np.arange(len(stretch["fs"])))
        lowest = np.append(lowest, _or_zero(stretch["fs"]))
        start += len(stretch["fs"])
        kept = np.argsort(lowest, kind="stable")[:_KEPT]
        number = number[kept]
        lowest = lowest[kept]
    others = np.setdiff1d(np.arange(len(first)), number)
    each_other = (count - len(number)) / max(len(others), 1)
    weight = np.repeat([1, each_other], [len(number), len(others)]) / count
    return np.append(number, others), np.append(lowest, first[others]), weight


def _weighted(run: xr.Dataset) -> tuple[Array, Array, Array]:
    weight = run.weight.values
    number = np.flatnonzero(weight > 0)
    if not len(number):
        raise InputError("this run's samples have no weights, which an audit needs; run it with reliability.verify on")
    return number, _or_zero(run.fs.values[number]), weight[number]


def _or_zero(fs: Array) -> Array:
    """An unsolved sample is the lowest of all."""
    return np.where(np.isnan(fs), 0, fs)
