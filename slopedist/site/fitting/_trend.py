"""A mean that is straight in depth, as a study gives it, for readings whose logarithm may be what is fitted.

About the readings' middle depth the mean is M (1 + slope (depth - middle)). Its logarithm is not straight in the slope,
so ordinary least squares finds a first slope, and the fit a correction to that.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

_LEAST_SHARE = 0.05  # of M: the mean stays over this throughout the layer
_FIRST_SLOPES = 201  # that are tried
_MOST_READINGS = 4000  # that they are tried on


class Trend(NamedTuple):
    middle: float
    least_slope: float
    most_slope: float
    first_slope: float  # zero unless logarithms are fitted
    is_logarithmic: bool

    @classmethod
    def of(cls, depth: Array, response: Array, greatest_depth: float, is_logarithmic: bool) -> "Trend":
        """``greatest_depth`` is the layer's. Readings at one depth have no trend, and both bounds are then zero."""
        middle = float(depth.mean())
        if np.ptp(depth) <= 1e-6 * middle:
            return cls(middle, 0.0, 0.0, 0.0, is_logarithmic)
        least = -(1 - _LEAST_SHARE) / (max(greatest_depth, depth.max()) - middle)
        most = (1 - _LEAST_SHARE) / middle
        if not is_logarithmic:
            return cls(middle, least, most, 0.0, is_logarithmic)
        some = slice(None, None, len(depth) // _MOST_READINGS + 1)
        slopes = np.linspace(least, most, _FIRST_SLOPES)
        misfit = (response[some] - np.log1p(slopes[:, None] * (depth[some] - middle))).var(axis=1)
        return cls(middle, least, most, float(slopes[misfit.argmin()]), is_logarithmic)

    @property
    def is_possible(self) -> bool:
        return self.most_slope > 0

    def columns(self, depth: Array, response: Array) -> Array:
        """The readings, the readings less the first trend, ones, and the regressor of the correction."""
        from_middle = depth - self.middle
        share = 1 + self.first_slope * from_middle
        return np.column_stack([response, response - np.log(share), np.ones(len(depth)), from_middle / share])

    def slope(self, correction: Array, mean: Array) -> Array:
        """From the regressor's coefficient, and M."""
        return np.asarray(self.first_slope + correction if self.is_logarithmic else correction / mean)
