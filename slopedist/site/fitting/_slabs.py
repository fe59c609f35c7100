"""Weighing averages, or scattered readings, with any kind of correlation.

They are cut by level into slabs, and each slab is conditioned on the one under it alone, after Vecchia (1988). That is
exact for up to two slabs, and so for any few readings.
"""

import numpy as np
from scipy import linalg

from slopedist._seams import Array
from slopedist.fields._autocorrelation import KINDS
from slopedist.site.fitting._averages import Averages, Trial, Weighed

EXACT_READINGS = 300
"""Up to so many are weighed exactly."""

_LEVELS_IN_SLAB = 8  # of the averages of every sounding: accuracy against time
_SMALLEST_SLAB = 50
_LAG_DECIMALS = 9


def slab_size(averages: int, verticals: int) -> int:
    if averages <= EXACT_READINGS:
        return averages
    return int(np.clip(_LEVELS_IN_SLAB * verticals, _SMALLEST_SLAB, EXACT_READINGS // 2))


def correlation_of_averages(kind: str, smoothness: float, across: Array, down: Array, points: Array) -> Array:
    """The lags ``across`` and ``down``, and the ``points`` of an average, are in scales of fluctuation."""
    family = KINDS[kind]
    to_lengths = family.scale(smoothness)
    shifts, counts = np.unique(np.round(points[:, None] - points, _LAG_DECIMALS), return_counts=True)
    at_shifts = family.function(across[:, None] * to_lengths, (down[:, None] + shifts) * to_lengths, smoothness)
    return np.asarray(at_shifts @ counts / counts.sum())


class Slabs:
    """A window is a slab together with the one under it."""

    def __init__(self, averages: Averages, kind: str, smoothness: float) -> None:
        self._averages = averages
        self._kind = kind
        self._smoothness = smoothness
        count = len(averages.level)
        size = slab_size(count, len(averages.distance))
        self._windows = [
            (slice(max(start - size, 0), min(start + size, count)), min(start, size)) for start in range(0, count, size)
        ]
        # Averages have far fewer lags than pairs, so correlations are looked up in a table of lags.
        lags = [self._lags(window) for window, _ in self._windows]
        self._distinct_lags, number = np.unique(np.concatenate([lag.ravel() for lag in lags]), return_inverse=True)
        pieces = np.split(number, np.cumsum([lag.size for lag in lags])[:-1])
        self._lag_numbers = [piece.reshape(lag.shape) for piece, lag in zip(pieces, lags, strict=True)]

    def weigh(self, trial: Trial) -> Weighed:
        results = [self._weigh_one(*parameters) for parameters in zip(*trial, strict=True)]
        return Weighed(*(np.array(part) for part in zip(*results, strict=True)))

    def _lags(self, window: slice) -> Array:
        """Of each pair, as a complex number: the distance in plan, and that in level."""
        vertical = self._averages.vertical[window]
        level = self._averages.level[window]
        lags = self._averages.distance[np.ix_(vertical, vertical)] + 1j * np.abs(level[:, None] - level)
        return np.asarray(np.round(lags, _LAG_DECIMALS))

    def _weigh_one(self, vertical_scale: float, horizontal_scale: float, nugget: float) -> tuple[float, Array]:
        averages = self._averages
        table = correlation_of_averages(
            self._kind,
            self._smoothness,
            across=self._distinct_lags.real / horizontal_scale,
            down=self._distinct_lags.imag / vertical_scale,
            points=averages.points / vertical_scale,
        )
        log_determinant = 0.0
        products = np.zeros((averages.columns.shape[1],) * 2)
        for (window, given), lag_number in zip(self._windows, self._lag_numbers, strict=True):
            correlation = table[lag_number]
            correlation[np.diag_indices_from(correlation)] += nugget / averages.readings[window]
            factor = linalg.cholesky(correlation, lower=True, overwrite_a=True, check_finite=False)
            white = linalg.solve_triangular(factor, averages.columns[window], lower=True, check_finite=False)[given:]
            log_determinant += 2 * np.log(np.diag(factor)[given:]).sum()
            products += white.T @ white
        return log_determinant, products
