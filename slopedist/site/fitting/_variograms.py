"""Semivariograms of the averages that were fitted, beside those that the fit implies. They only judge a fit."""

from typing import NamedTuple

import numpy as np
from scipy import spatial

from slopedist._seams import Array
from slopedist.site.fitting._property import PropertyFit
from slopedist.site.fitting._slabs import correlation_of_averages

_CLASSES = 16  # of distance
_CURVE_POINTS = 80
_SAME_LEVEL = 0.1  # of the vertical scale; readings that were not averaged are paired across if this near in level


class Variogram(NamedTuple):
    """Half the mean square of the difference between two residuals, against their distance."""

    distance: Array  # (class)
    observed: Array  # (class)
    pairs: Array  # (class)
    curve_distance: Array
    curve: Array


def vertical_variogram(fit: PropertyFit, residuals: Array) -> Variogram | None:
    """``residuals`` are those of the fit's averages. None if no sounding has two."""
    averages = fit.averages
    height = float(np.ptp(averages.level))
    reach = min(height / 2, 4 * np.median(fit.vertical_scale)) if averages.length else height
    reach = max(reach, 2.5 * averages.length)
    first, second = _pairs_within(averages.level + 3 * (height + 1) * averages.vertical, reach)
    return _variogram(fit, np.abs(averages.level[first] - averages.level[second]), residuals[first] - residuals[second])


def horizontal_variogram(fit: PropertyFit, residuals: Array) -> Variogram | None:
    """None if no two soundings have readings at one level."""
    averages = fit.averages
    first, second = _pairs_within(averages.level, averages.length / 2 or _SAME_LEVEL * np.median(fit.vertical_scale))
    distance = averages.distance[averages.vertical[first], averages.vertical[second]]
    is_across = averages.vertical[first] != averages.vertical[second]
    return _variogram(fit, distance[is_across], (residuals[first] - residuals[second])[is_across], is_across=True)


def _pairs_within(positions: Array, reach: float) -> Array:
    return np.asarray(spatial.KDTree(positions[:, None]).query_pairs(reach, output_type="ndarray").T)


def _variogram(fit: PropertyFit, distance: Array, difference: Array, is_across: bool = False) -> Variogram | None:
    if not distance.any():
        return None
    _, group, pairs = np.unique(np.ceil(distance / distance.max() * _CLASSES), return_inverse=True, return_counts=True)
    curve_distance = np.linspace(0 if is_across else fit.averages.length, distance.max(), _CURVE_POINTS)
    return Variogram(
        distance=np.bincount(group, distance) / pairs,
        observed=np.bincount(group, difference**2 / 2) / pairs,
        pairs=pairs,
        curve_distance=curve_distance,
        curve=_implied(fit, curve_distance, is_across),
    )


def _implied(fit: PropertyFit, distance: Array, is_across: bool) -> Array:
    """At the posterior's medians."""
    settings = fit.settings
    field, nugget, offset = (fit.variance_of(np.median(cov)) for cov in (fit.cov, fit.nugget, fit.offset))
    if fit.has_nugget_in_cov:
        field -= nugget
    vertical_scale = np.median(fit.vertical_scale)
    lags = np.append(0, distance) / (np.median(fit.horizontal_scale) if is_across else vertical_scale)
    across, down = (lags, 0 * lags) if is_across else (0 * lags, lags)
    points = fit.averages.points / vertical_scale
    correlation = correlation_of_averages(settings.kind, settings.smoothness, across, down, points)
    errors = nugget / np.median(fit.averages.readings) + (offset if is_across else 0)
    return np.asarray(field * (correlation[0] - correlation[1:]) + errors)
