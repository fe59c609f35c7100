"""The distribution of the factor of safety in a stored run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.analysis._samples import Samples, finite_rows


class _Overview(NamedTuple):
    """What a first pass over the finite values of FS finds, and a histogram needs."""

    lowest: float
    highest: float
    mean: float
    total_weight: float


def fs_distribution(run: xr.Dataset, bins: int | ArrayLike = 60) -> xr.Dataset:
    """A weighted histogram of the factor of safety (FS), with its mean and standard deviation.

    Unsolved samples and infinite values are left out. For any method but Monte Carlo, the result is precise near
    failure and rough in the bulk of the distribution.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    bins : int or array_like, default 60
        The number of equal bins from the lowest FS to the highest, or the edges of the bins.

    Returns
    -------
    xarray.Dataset
        Along ``fs``, the middle of each bin: its ``probability``, its ``density``, its upper ``edge`` and the ``cdf``
        there. Also the scalars ``mean`` and ``std``, of all finite values.

    Raises
    ------
    InputError
        If no sample has a finite FS, or the run's samples have no `weights`.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> histogram = sd.analysis.fs_distribution(xr.open_zarr("slope.zarr"), bins=[0.5, 1.0, 1.5, 2.0])
    >>> histogram.fs.values
    array([0.75, 1.25, 1.75])
    >>> float(histogram.probability.idxmax())
    1.25
    >>> float(histogram["mean"])
    1.2...
    """
    samples = Samples(run)
    overview = _overview(samples)
    edges = np.histogram_bin_edges([overview.lowest, overview.highest], bins)  # type: ignore[arg-type]
    probability = np.zeros(len(edges) - 1)
    under_first_bin = 0.0
    squared_deviations = 0.0
    for fs, weight in _finite_fs(samples):
        probability += np.histogram(fs, edges, weights=weight)[0]
        under_first_bin += float(weight @ (fs < edges[0]))
        squared_deviations += float(weight @ (fs - overview.mean) ** 2)
    variables = {
        "probability": ("fs", probability),
        "density": ("fs", probability / np.diff(edges)),
        "cdf": ("fs", under_first_bin + np.cumsum(probability)),
        "edge": ("fs", edges[1:]),
        "mean": ((), overview.mean),
        "std": ((), np.sqrt(squared_deviations / overview.total_weight)),
    }
    return xr.Dataset(variables, coords={"fs": (edges[1:] + edges[:-1]) / 2})


def _overview(samples: Samples) -> _Overview:
    lowest = np.inf
    highest = -np.inf
    total_weight = 0.0
    weighted_sum = 0.0
    for fs, weight in _finite_fs(samples):
        lowest = fs.min(initial=lowest)
        highest = fs.max(initial=highest)
        total_weight += weight.sum()
        weighted_sum += float(weight @ fs)
    if not total_weight:
        raise InputError("no sample of this run has a finite FS")
    return _Overview(lowest=lowest, highest=highest, mean=weighted_sum / total_weight, total_weight=total_weight)


def _finite_fs(samples: Samples) -> Iterator[tuple[Array, Array]]:
    """The finite values of FS that carry weight, and their weights, a stretch at a time."""
    for stretch in samples.weighted():
        rows = finite_rows(stretch)
        yield stretch["fs"][rows], stretch["weight"][rows]
