"""The weak priors of a fit. Each is lognormal, and keeps a fit sensible where the readings say little."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array


class Prior(NamedTuple):
    median: float
    log_std: float
    lowest: float  # the bounds of the fit
    highest: float

    def log_density(self, logarithm: Array) -> Array:
        """But for a constant, and within the bounds."""
        return np.asarray(-(((logarithm - np.log(self.median)) / self.log_std) ** 2) / 2)

    @property
    def interval(self) -> tuple[float, float]:
        """It holds 95%, but for the bounds."""
        factor = float(np.exp(1.96 * self.log_std))
        return self.median / factor, self.median * factor

    def scaled(self, factor: float) -> "Prior":
        return Prior(self.median * factor, self.log_std, self.lowest * factor, self.highest * factor)


class Priors(NamedTuple):
    cov: Prior
    vertical_scale: Prior
    horizontal_scale: Prior
    nugget: Prior  # its variance over the field's
    offset: Prior  # likewise


class _Published(NamedTuple):
    least: float
    mean: float
    most: float


# Scales of fluctuation in m, from Cami et al. (2020). A prior's median is their mean, and their range is four of its
# standard deviations wide.
_VERTICAL_SCALES = {"clay": _Published(0.06, 2.5, 12.7), "sand": _Published(0.1, 1.1, 4.0)}
_HORIZONTAL_SCALES = {"clay": _Published(0.14, 24.0, 92.0), "sand": _Published(1.7, 11.0, 75.0)}
_VERTICAL_BOUNDS = (0.03, 30.0)
_HORIZONTAL_BOUNDS = (0.1, 500.0)

# From the JCSS Probabilistic Model Code. That of friction is for its tangent. A prior's median is their middle.
_COV_RANGES = {"su": (0.1, 0.4), "cohesion": (0.1, 0.5), "friction_angle": (0.1, 0.2), "unit_weight": (0.05, 0.1)}
_COV_RANGES["conductivity"] = (0.7, 2.4)  # from Duncan (2000), for saturated and partly saturated clay
_OTHER_COV_RANGE = (0.1, 0.4)
_COV_LOG_STD = 0.7  # A COV is within a factor of 4 of the median 95% of the time.

# Nothing is published for these. They are small unless the readings say otherwise, so that scatter counts as soil.
_NUGGET = Prior(median=0.01, log_std=2.5, lowest=1e-6, highest=30.0)
_OFFSET = Prior(median=0.02, log_std=2.5, lowest=1e-5, highest=30.0)


def priors_for(name: str, is_undrained: bool, metre: float) -> Priors:
    """For a property of a layer, which is taken for a clay if it is undrained. ``metre`` is in the study's unit."""
    soil = "clay" if is_undrained else "sand"
    least, most = _COV_RANGES.get("su" if is_undrained and name == "cohesion" else name, _OTHER_COV_RANGE)
    return Priors(
        cov=Prior(float(np.sqrt(least * most)), _COV_LOG_STD, lowest=0.0, highest=np.inf),
        vertical_scale=_from_published(_VERTICAL_SCALES[soil], _VERTICAL_BOUNDS).scaled(metre),
        horizontal_scale=_from_published(_HORIZONTAL_SCALES[soil], _HORIZONTAL_BOUNDS).scaled(metre),
        nugget=_NUGGET,
        offset=_OFFSET,
    )


def _from_published(published: _Published, bounds: tuple[float, float]) -> Prior:
    return Prior(published.mean, float(np.log(published.most / published.least) / 4), *bounds)
