"""The spectral representation (Ouyang et al.): plane waves with normal amplitudes on their sines and cosines.

    z(row, column) = sqrt(S_0) xi_0 + sum over k of sqrt(2 S_k) (xi_k cos(X_k + Y_k) + xi'_k sin(X_k + Y_k)),

where S_k is the spectrum at wave k, and X_k and Y_k are its phases at the column and at the row. The paper has random
phases. Normal amplitudes xi give the same spectrum, and keep the model a function of standard normals.

The spectrum is the discrete Fourier transform of the correlation on a period that is at least twice
the layer's extent. Every lag within the layer then has its own correlation, and nothing repeats across
the model. The period grows until the spectrum is nowhere negative.
"""

from typing import NamedTuple

import numpy as np
import scipy

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._basis import Basis, Products
from slopedist.fields._karhunen_loeve import truncation

_HALF_PERIODS = (0, *(1.4 ** np.arange(14)))  # tried in turn, in scales of fluctuation; never under the layer's extent
_MOST_WAVES = 8_000_000  # limits the memory and the time of the transform
_NEGLIGIBLE_NEGATIVE = 1e-7  # the sum of a spectrum's negative part, under which no longer period is tried
_MOST_NEGATIVE = 2e-3  # and over which the spectrum is refused
_RANKING_DECIMALS = 15  # of a term's share, so that rounding errors do not decide the order of equal terms


class _Terms(NamedTuple):
    """One for each normal, the most important first."""

    horizontal: Array  # (term): its horizontal wave number, never negative
    vertical: Array  # (term): its vertical wave number, of either sign
    is_sine: Array  # (term): 1 for the wave's sine, and 0 for its cosine
    amplitude: Array  # (term)


def spectral(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Basis:
    """The given number of terms, or else the fewest that keep the given share of the variance."""
    cells = cells.from_corner()
    spectrum = _spectrum(correlation, cells)
    strongest, kept = _strongest_terms(spectrum, variance, terms)

    vertical_period, horizontal_period = spectrum.shape
    across = _cosines_and_sines(
        points=cells.column.max() + 1, waves=strongest.horizontal.max() + 1, period=horizontal_period
    )
    down = _cosines_and_sines(
        points=cells.row.max() + 1, waves=np.abs(strongest.vertical).max() + 1, period=vertical_period
    )
    return Basis.of(cells, across=across, down=down, products=_as_products(strongest), kept=kept)


def _spectrum(correlation: Correlation, cells: Cells) -> Array:
    """The variance of each wave, as ``(vertical, horizontal)`` wave numbers in the order of the FFT."""
    # These two are in cells, down and then across.
    extent = np.array([cells.row.max(), cells.column.max()])
    scale = np.array([correlation.scales.vertical / cells.dy, correlation.scales.horizontal / cells.dx])

    best = np.zeros(0)
    least_negative = np.inf
    for multiple in _HALF_PERIODS:
        half_period = np.where(extent > 0, np.maximum(extent, np.ceil(multiple * scale)), 0)
        period = 2 * half_period + 1
        if np.prod(period) > _MOST_WAVES:
            break
        vertical_lags = _fft_order(int(period[0]))[:, None] * cells.dy
        horizontal_lags = _fft_order(int(period[1])) * cells.dx
        spectrum = scipy.fft.fft2(correlation(horizontal_lags, vertical_lags), norm="forward").real
        negative = -spectrum[spectrum < 0].sum()
        if negative < least_negative:
            best = np.maximum(spectrum, 0)
            least_negative = negative
        if least_negative < _NEGLIGIBLE_NEGATIVE:
            break

    if least_negative > _MOST_NEGATIVE:
        raise InputError(
            'these lengths need too long a period on cells so small; set fields.generator = "karhunen_loeve", '
            "or use larger cells",
            "autocorrelation",
        )
    return np.asarray(best / best.sum())


def _strongest_terms(spectrum: Array, variance: float, terms: int | None) -> tuple[_Terms, float]:
    """The terms to keep, and the share of the variance that they hold."""
    vertical, horizontal = np.meshgrid(_fft_order(spectrum.shape[0]), _fft_order(spectrum.shape[1]), indexing="ij")

    # A wave and its opposite are one, with a cosine and a sine. The constant, which is wave 0, has no sine.
    half_plane = np.flatnonzero((horizontal > 0) | ((horizontal == 0) & (vertical > 0)))
    wave = np.append(0, np.repeat(half_plane, 2))
    is_sine = np.append(0, np.tile([0, 1], len(half_plane)))

    ranked = np.argsort(-spectrum.flat[wave].round(_RANKING_DECIMALS), kind="stable")
    count, kept = truncation(spectrum.flat[wave[ranked]], variance, terms)
    kept_wave = wave[ranked[:count]]
    strongest = _Terms(
        horizontal=horizontal.flat[kept_wave],
        vertical=vertical.flat[kept_wave],
        is_sine=is_sine[ranked[:count]],
        amplitude=np.sqrt(spectrum.flat[kept_wave] * np.where(kept_wave == 0, 1, 2)),
    )
    return strongest, kept


def _as_products(terms: _Terms) -> Products:
    """Each term as two products, one with cos Y and one with sin Y:

    cos(X + Y) = cos X cos Y - sin X sin Y,    sin(X + Y) = sin X cos Y + cos X sin Y.

    The functions are numbered as in ``_cosines_and_sines``. The sign of a vertical wave number goes into the weight.
    """
    cos_x = 2 * terms.horizontal
    sin_x = cos_x + 1
    cos_y = 2 * np.abs(terms.vertical)
    sin_y = cos_y + 1
    beside_cos_y = np.where(terms.is_sine, sin_x, cos_x)
    beside_sin_y = np.where(terms.is_sine, cos_x, sin_x)
    weight_of_sin_y = terms.amplitude * np.sign(terms.vertical) * np.where(terms.is_sine, 1, -1)
    return Products(
        horizontal=np.append(beside_cos_y, beside_sin_y),
        vertical=np.append(cos_y, sin_y),
        weight=np.append(terms.amplitude, weight_of_sin_y),
        variable=np.tile(np.arange(len(terms.amplitude)), 2),
    )


def _cosines_and_sines(points: int, waves: int, period: int) -> Array:
    """``(point, function)``: function 2 n is the cosine of wave number n, and function 2 n + 1 is its sine."""
    phase = 2 * np.pi / period * np.outer(np.arange(points), np.arange(waves))
    return np.stack([np.cos(phase), np.sin(phase)], axis=2).reshape(points, -1)


def _fft_order(period: int) -> Array:
    """The lags or wave numbers of a period, as the FFT orders them: 0, 1, 2, ..., -2, -1."""
    return (np.arange(period) + period // 2) % period - period // 2
