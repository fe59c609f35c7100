"""The spectral representation: plane waves with normal amplitudes on their sines and cosines.

The spectrum is the discrete Fourier transform of the correlation on a period that is at least twice
the layer's extent. Every lag within the layer then has its own correlation, and nothing repeats across
the model. The period grows until the spectrum is nowhere negative.
"""

import numpy as np
from scipy import fft

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._basis import Basis
from slopedist.fields._karhunen_loeve import truncation

_MOST_WAVES = 8_000_000


def spectral(correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> Basis:
    cells = cells.from_corner()
    spectrum = _spectrum(correlation, cells)
    j, i = np.meshgrid(*map(_signed, spectrum.shape), indexing="ij")
    # A wave and its opposite are one, with a cosine and a sine. The constant has no sine.
    half = np.flatnonzero((i > 0) | ((i == 0) & (j > 0)))
    wave, is_sine = np.append(0, np.repeat(half, 2)), np.append(0, np.tile([0, 1], len(half)))
    ranked = np.argsort(-spectrum.flat[wave].round(15), kind="stable")
    count, kept = truncation(spectrum.flat[wave[ranked]], variance, terms)
    wave, is_sine = wave[ranked[:count]], is_sine[ranked[:count]]
    i, j, amplitude = i.flat[wave], j.flat[wave], np.sqrt(spectrum.flat[wave] * np.where(wave, 2, 1))
    # cos(X + Y) = cos X cos Y - sin X sin Y, and sin(X + Y) = sin X cos Y + cos X sin Y
    horizontal = np.append(2 * i + is_sine, 2 * i + 1 - is_sine)
    vertical = np.append(2 * np.abs(j), 2 * np.abs(j) + 1)
    weight = np.append(amplitude, amplitude * np.sign(j) * (2 * is_sine - 1))
    products = (horizontal, vertical, weight, np.tile(np.arange(count), 2))
    across = _waves(cells.column.max() + 1, i.max() + 1, spectrum.shape[1])
    down = _waves(cells.row.max() + 1, np.abs(j).max() + 1, spectrum.shape[0])
    return Basis.of(cells, across, down, products, kept)


def _signed(period: int) -> Array:
    return (np.arange(period) + period // 2) % period - period // 2


def _waves(points: int, count: int, period: int) -> Array:
    """The cosine and then the sine of each of the first wave numbers, at each point."""
    phase = 2 * np.pi / period * np.outer(np.arange(points), np.arange(count))
    return np.stack([np.cos(phase), np.sin(phase)], axis=2).reshape(points, -1)


def _spectrum(correlation: Correlation, cells: Cells) -> Array:
    """The variance of each wave, as ``(vertical, horizontal)`` wave numbers in the order of the FFT."""
    extent = np.array([cells.row.max(), cells.column.max()])
    scale = np.array(correlation.scales)[::-1] / [cells.dy, cells.dx]
    best, least = np.zeros(0), np.inf
    for reach in (0, *1.4 ** np.arange(14)):
        half = np.where(extent, np.maximum(extent, np.ceil(reach * scale)), 0)
        if np.prod(2 * half + 1) > _MOST_WAVES:
            break
        rows, columns = (_signed(2 * int(size) + 1) for size in half)
        spectrum = fft.fft2(correlation(columns * cells.dx, rows[:, None] * cells.dy), norm="forward").real
        if (negative := -spectrum[spectrum < 0].sum()) < least:
            best, least = np.maximum(spectrum, 0), negative
        if least < 1e-7:
            break
    if least > 2e-3:
        raise InputError(
            'these lengths need too long a period on cells so small; set fields.generator = "karhunen_loeve", '
            "or use larger cells",
            "autocorrelation",
        )
    return np.asarray(best / best.sum())
