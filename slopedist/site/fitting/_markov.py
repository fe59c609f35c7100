"""Weighing averages whose correlation is exponential, exactly, by a Kalman filter that runs up the levels.

The state is the field at every sounding. With H its correlation between them and L its vertical correlation length,
two averages a distance d apart have the covariance H c exp(-d / L), and two at one level have H g. Over the pairs of
points i, j of an average, c is the mean of exp((i - j) / L) and g that of exp(-|i - j| / L). So averages are a Markov
chain of variance c, seen through a noise of variance H (g - c). That is negative, which the filter's algebra allows.

The cost grows with the number of levels, and with the cube of the number of soundings.
"""

from itertools import pairwise

import numpy as np

from slopedist.fields._autocorrelation import KINDS
from slopedist.site.fitting._averages import Averages, Trial, Weighed

_SCALE_OVER_LENGTH = KINDS["exponential"].scale(0)


def weigh_by_filter(averages: Averages, trial: Trial) -> Weighed:
    """All the trials go through the filter together. Each vertical has at most one average at a level."""
    vertical_length = trial.vertical_scale[:, None, None] / _SCALE_OVER_LENGTH
    across = np.exp(-averages.distance * _SCALE_OVER_LENGTH / trial.horizontal_scale[:, None, None])
    lags = (averages.points[:, None] - averages.points) / vertical_length
    stationary = across * np.exp(lags).mean(axis=(1, 2), keepdims=True)
    noise = across * np.exp(-np.abs(lags)).mean(axis=(1, 2), keepdims=True) - stationary

    trials, verticals, _ = across.shape
    column_count = averages.columns.shape[1]
    covariance = stationary.copy()
    mean = np.zeros((trials, verticals, column_count))
    log_determinant = np.zeros(trials)
    products = np.zeros((trials, column_count, column_count))
    levels, starts = np.unique(averages.level, return_index=True)
    for rise, (start, stop) in zip(np.diff(levels, prepend=levels[0]), pairwise([*starts, None]), strict=True):
        memory = np.exp(-rise / vertical_length)
        covariance = stationary + memory**2 * (covariance - stationary)
        mean *= memory

        present = averages.vertical[start:stop]
        seen = slice(None) if len(present) == verticals else present  # A slice copies nothing.
        with_seen = covariance[:, :, seen]
        among_seen = (with_seen + noise[:, :, seen])[:, seen]
        diagonal = np.arange(len(present))
        among_seen[:, diagonal, diagonal] += trial.nugget[:, None] / averages.readings[start:stop]
        misfit = averages.columns[start:stop] - mean[:, seen]

        factor = np.linalg.cholesky(among_seen)
        whitening = np.linalg.inv(factor)
        white_misfit = whitening @ misfit
        gain = with_seen @ whitening.mT
        log_determinant += 2 * np.log(factor[:, diagonal, diagonal]).sum(axis=1)
        products += white_misfit.mT @ white_misfit
        mean += gain @ white_misfit
        covariance -= gain @ gain.mT
    return Weighed(log_determinant, products)
