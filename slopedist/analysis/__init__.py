"""Analysis of a stored run, as ``slopedist.run`` returns it or ``xarray.open_zarr`` opens it.

Each function reads the store a stretch at a time, uses the samples' weights, and leaves out what has not
been computed yet.
"""

from slopedist.analysis._distribution import fs_distribution
from slopedist.analysis._in_time import pf_in_time
from slopedist.analysis._inputs import mean_given_failure, sensitivity
from slopedist.analysis._probabilities import convergence, failure_probability, risk, weights
from slopedist.analysis._sliding import failure_modes, sliding_probability
from slopedist.analysis._soundings import value_of_sounding

__all__ = [
    "convergence",
    "failure_modes",
    "failure_probability",
    "fs_distribution",
    "mean_given_failure",
    "pf_in_time",
    "risk",
    "sensitivity",
    "sliding_probability",
    "value_of_sounding",
    "weights",
]
