"""The uncertain properties of one layer: correlated normal fields, each mapped to its distribution."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.distributions._nataf import Pair, mixing
from slopedist.fields._basis import Basis
from slopedist.fields._conditioning import Kriging, Patching
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import below, exp, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile

_REACH, _STEPS = 9, 16  # of the tables: standard deviations either way, and entries in each


class LayerField:
    def __init__(self, basis: Basis, marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> None:
        self.basis, self.marginals, self._terms = basis, marginals, basis.terms
        self.mixing = np.ascontiguousarray(mixing(marginals, pairs).transpose(1, 0, 2), np.float32)
        self.condition: Kriging | Patching | None = None
        unit = np.zeros(len(basis.row)), np.ones(len(basis.row))
        self._unit, self._ones = np.column_stack(unit).astype(np.float32), np.ones((len(basis.row), 1), np.float32)
        self._affine = [np.column_stack(marginal.affine or unit).astype(np.float32) for marginal in marginals.values()]

    @property
    def dimension(self) -> int:
        return self._terms * len(self.marginals) + (self.condition.dimension if self.condition else 0)

    def workspace(self) -> tuple[Array, Array]:
        return new_tile(self.basis.row_sum_count), new_tile(len(self.marginals), len(self.basis.row))

    def fill(
        self, xi: Array, workspace: tuple[Array, Array], values: Mapping[str, Array],
        limits: Mapping[str, tuple[float, float]],
    ) -> int:  # fmt: skip
        """Fill a tile ``(cell, lane)`` for each property. Returns the lanes that met their limits."""
        (work, z), terms, clipped = workspace, self._terms, 0
        for i in range(len(z)):
            self.basis.synthesize(xi[i * terms : (i + 1) * terms], work, z[i])
        if self.condition:
            for i in range(len(z) - 1, 0, -1):
                _mix(z[: i + 1], self.mixing[i], self._unit, False, z[i])
            self.condition.apply(xi[len(z) * terms :], z.reshape(-1, z.shape[2]))
        for i, (name, marginal) in enumerate(self.marginals.items()):
            tile, is_log = values[name], marginal.affine is not None and marginal.kind == "lognormal"
            normals, weights = (z[i : i + 1], self._ones) if self.condition else (z[: i + 1], self.mixing[i])
            _mix(normals, weights, self._affine[i], is_log, tile)
            if marginal.affine is None:
                _look_up(*self._tables[name], tile)
            clipped |= _clip(tile, *limits[name])
        return clipped

    @cached_property
    def _tables(self) -> dict[str, tuple[Array, Array]]:
        """For distributions that are slow to invert: each distinct one's values on a grid of z, and each cell's."""
        tables = {}
        for name, marginal in self.marginals.items():
            if marginal.affine is None:
                _, first, which = np.unique(marginal.mean, return_index=True, return_inverse=True)
                z = np.arange(-_REACH * _STEPS - 1, _REACH * _STEPS + 3)[:, None] / _STEPS
                tables[name] = np.ascontiguousarray(marginal.take(first).from_normal(z).T), which
        return tables


@kernel("void(f8[:, ::1], i8[::1], f4[:, ::1])")
def _look_up(tables: Array, which: Array, values: Array) -> None:
    """Cubic interpolation, held between the two nearest entries so that it keeps to the bounds."""
    for cell in range(len(values)):
        table = tables[which[cell]]
        for lane in range(values.shape[1]):
            place = min(max(np.float64(values[cell, lane]) + _REACH, 0.0), 2.0 * _REACH) * _STEPS
            i = int(place)
            a, b, c, d, t = table[i], table[i + 1], table[i + 2], table[i + 3], place - i
            value = b + t * (c - b) + t * (t - 1) * ((a - 2 * b + c) * (2 - t) + (b - 2 * c + d) * (1 + t)) / 6
            values[cell, lane] = min(max(value, b), c)


@kernel("void(f4[:, :, ::1], f4[:, ::1], f4[:, ::1], b1, f4[:, ::1])")
def _mix(z: Array, weights: Array, affine: Array, is_log: bool, values: Array) -> None:
    cells = len(values)
    for cell in range(cells):
        total = load(z, cell) * weights[cell, 0]
        for i in range(1, len(z)):
            total = fma(load(z, i * cells + cell), weights[cell, i], total)
        total = fma(total, affine[cell, 1], affine[cell, 0])
        save(values, cell, exp(total) if is_log else total)


@kernel("i8(f4[:, ::1], f4, f4)")
def _clip(values: Array, lower: float, upper: float) -> int:
    least = most = load(values, 0)
    for cell in range(len(values)):
        least, most = lesser(least, load(values, cell)), greater(most, load(values, cell))
    clipped = below(least, lower) | below(upper, most)
    for cell in range(len(values) if clipped else 0):
        save(values, cell, lesser(greater(load(values, cell), lower), upper))
    return clipped
