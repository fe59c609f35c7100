"""Analysis of a stored run, opened with ``xarray.open_zarr``.

Each function reads the store a stretch at a time, uses the samples' weights, and leaves out what has not
been computed yet.
"""

from slopedist.analysis._mechanisms import failure_modes, mean_given_failure, sensitivity, sliding_probability
from slopedist.analysis._probabilities import convergence, failure_probability, fs_distribution, risk, weights

__all__ = [
    "convergence",
    "failure_modes",
    "failure_probability",
    "fs_distribution",
    "mean_given_failure",
    "risk",
    "sensitivity",
    "sliding_probability",
    "weights",
]
