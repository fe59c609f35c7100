"""The spectral representation of a rough field on many cells, summed by fast Fourier transforms.

    z(row, column) = the real part of the sum over k of A_k (xi_k + i xi'_k) exp(i (X_k + Y_k)),

with the phases of _spectral.py, and horizontal wave numbers up to half the period. That period is the layer's extent
plus the reach of the correlation, so that the field's next repetition is unrelated to any cell of the layer.
"""

from typing import NamedTuple

import numpy as np
import scipy

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._fourier import Transform, quick_length, transform
from slopedist.fields._karhunen_loeve import truncation
from slopedist.kernels._arrays import Indices2D, Integers1D, Integers2D, Reals1D, Singles2D, Tile
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import load, save

_NO_CORRELATION = 1e-5  # under which a correlation is beyond its reach
_MOST_WAVES = 2_000_000  # limits the memory of the tiles to work in
_RANKING_DECIMALS = 15  # of a wave's share, so that rounding errors do not decide the order of equal waves


class WaveBasis(NamedTuple):
    """A store keeps the arrays under these names. Waves are ``(horizontal, vertical)`` wave numbers."""

    amplitude: Singles2D  # of each wave; zero for one that is left out
    pair: Indices2D  # of each wave: the number of its two normals; the most important come first
    cell: Integers2D  # (row, column of the period); -1 outside the layer
    variance: Reals1D  # (1): the share of the field's that the waves hold
    down_radices: Integers1D
    down_turns: Singles2D
    across_radices: Integers1D
    across_turns: Singles2D

    @property
    def terms(self) -> int:
        return 2 * int(np.count_nonzero(self.amplitude))

    @property
    def cell_count(self) -> int:
        return int(self.cell.max()) + 1

    @property
    def kept(self) -> float:
        return float(self.variance[0])

    @property
    def working_rows(self) -> int:
        """For two sequences to transform, and for each horizontal wave in each row. All are complex."""
        longest = max(len(self.down_turns), len(self.across_turns))
        return 2 * (2 * longest + len(self.cell) * len(self.amplitude))

    @property
    def multiplications(self) -> int:
        down = Transform(self.down_radices, self.down_turns).multiplications
        across = Transform(self.across_radices, self.across_turns).multiplications
        return len(self.amplitude) * down + len(self.cell) * across // 2

    def synthesize(self, xi: Tile, room: Tile, z: Tile) -> None:
        _sum_waves(self, xi, room, z)


def waves(correlation: Correlation, cells: Cells, variance: float) -> WaveBasis | None:
    """The fewest waves that keep this share of the variance. None if the correlation reaches too far."""
    cells = cells.from_corner()
    reach = _reach(correlation, cells)
    if reach is None:
        return None
    rows = int(cells.row.max()) + 1
    down = quick_length(rows + reach[0])
    across = quick_length(int(cells.column.max()) + 1 + reach[1])

    shares = _shares_of_waves(correlation, cells, down, across)
    ranked = np.argsort(-shares.round(_RANKING_DECIMALS), axis=None, kind="stable")
    count, kept = truncation(shares.flat[ranked[: np.count_nonzero(shares)]], variance, None)
    amplitude = np.zeros(shares.shape, np.float32)
    amplitude.flat[ranked[:count]] = np.sqrt(shares.flat[ranked[:count]])
    pair = np.zeros(shares.shape, np.uint32)
    pair.flat[ranked[:count]] = np.arange(count)

    cell = np.full((rows, across), -1, np.int64)
    cell[cells.row, cells.column] = np.arange(len(cells.row))
    held = np.array([min(kept, 1.0)])
    return WaveBasis(amplitude, pair, cell, held, *Transform.of_length(down), *Transform.of_length(across))


def _reach(correlation: Correlation, cells: Cells) -> tuple[int, int] | None:
    """The most rows and the most columns by which two correlated cells lie apart."""
    scales = correlation.scales
    rows = int(scales.vertical / cells.dy) + 2
    columns = int(scales.horizontal / cells.dx) + 2
    while 2 * rows * columns <= _MOST_WAVES:
        lags = correlation(np.arange(-columns, columns + 1) * cells.dx, np.arange(rows + 1)[:, None] * cells.dy)
        row, column = np.nonzero(np.abs(lags) > _NO_CORRELATION)
        reach = int(row.max()), int(np.abs(column - columns).max())
        if reach[0] < rows and reach[1] < columns:
            return reach
        rows = max(rows, 2 * reach[0])
        columns = max(columns, 2 * reach[1])
    return None


def _shares_of_waves(correlation: Correlation, cells: Cells, down: int, across: int) -> Array:
    """Of the variance, for periods of so many cells. A wave has its opposite's too, unless that is among the waves."""
    vertical_lags = np.arange(-down, down)[:, None] * cells.dy
    horizontal_lags = np.arange(-across, across) * cells.dx
    periodic = correlation(horizontal_lags, vertical_lags).reshape(2, down, 2, across).sum(axis=(0, 2))
    spectrum = np.maximum(scipy.fft.rfft2(periodic, norm="forward").real.T, 0)
    spectrum[1 : (across + 1) // 2] *= 2
    spectrum[spectrum.round(_RANKING_DECIMALS) == 0] = 0
    return np.ascontiguousarray(spectrum / spectrum.sum())


@kernel
def _sum_waves(basis: WaveBasis, xi: Tile, room: Tile, z: Tile) -> None:
    """First down, for each horizontal wave number, and then across, two rows at a time."""
    longest = 2 * max(len(basis.down_turns), len(basis.across_turns))
    numbers = room[:longest]
    spare = room[longest : 2 * longest]
    in_rows = room[2 * longest :]  # (row, horizontal wave number)
    down = Transform(basis.down_radices, basis.down_turns)
    across = Transform(basis.across_radices, basis.across_turns)
    rows = len(basis.cell)
    horizontal_waves = len(basis.amplitude)

    for wave in range(horizontal_waves):
        for k in range(len(basis.down_turns)):
            first_normal = 2 * basis.pair[wave, k]
            save(numbers, 2 * k, load(xi, first_normal) * basis.amplitude[wave, k])
            save(numbers, 2 * k + 1, load(xi, first_normal + 1) * basis.amplitude[wave, k])
        summed = spare if transform(down, numbers, spare) else numbers
        for row in range(rows):
            save(in_rows, 2 * (row * horizontal_waves + wave), load(summed, 2 * row))
            save(in_rows, 2 * (row * horizontal_waves + wave) + 1, load(summed, 2 * row + 1))

    for row in range(0, rows, 2):
        next_row = min(row + 1, rows - 1)
        of_row = in_rows[2 * row * horizontal_waves :]
        of_next_row = in_rows[2 * next_row * horizontal_waves :]
        _pack_two_rows(of_row, of_next_row, len(basis.across_turns), numbers)
        summed = spare if transform(across, numbers, spare) else numbers
        for column in range(len(basis.across_turns)):
            if basis.cell[next_row, column] >= 0:
                save(z, basis.cell[next_row, column], load(summed, 2 * column + 1))
            if basis.cell[row, column] >= 0:
                save(z, basis.cell[row, column], load(summed, 2 * column))


@inline
def _pack_two_rows(first: Tile, second: Tile, period: int, numbers: Tile) -> None:
    """The real parts of the two rows' transforms are the real and the imaginary part of this sequence's."""
    for k in range(period // 2 + 1):
        a, b = load(first, 2 * k), load(first, 2 * k + 1)
        c, d = load(second, 2 * k), load(second, 2 * k + 1)
        opposite = (period - k) % period
        if opposite == k:
            save(numbers, 2 * k, a)
            save(numbers, 2 * k + 1, c)
        else:
            save(numbers, 2 * k, (a - d) * 0.5)
            save(numbers, 2 * k + 1, (c + b) * 0.5)
            save(numbers, 2 * opposite, (a + d) * 0.5)
            save(numbers, 2 * opposite + 1, (c - b) * 0.5)
