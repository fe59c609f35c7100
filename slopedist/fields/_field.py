"""The uncertain properties of one layer: correlated normal fields, each mapped to its distribution."""

from collections.abc import Mapping, Sequence

import numpy as np

from slopedist._jit import kernel
from slopedist._lanes import below, exp, fma, greater, lesser, load, save
from slopedist._seams import Array
from slopedist._tiles import new_tile
from slopedist.distributions._marginals import Marginal
from slopedist.distributions._nataf import Pair, mixing
from slopedist.fields._basis import Basis


class LayerField:
    def __init__(self, basis: Basis, marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> None:
        self.basis, self.marginals = basis, marginals
        self._mixing = np.ascontiguousarray(mixing(marginals, pairs).transpose(1, 0, 2), np.float32)
        cells = len(basis.row)
        self._affine = [
            np.column_stack(marginal.affine or (np.zeros(cells), np.ones(cells))).astype(np.float32)
            for marginal in marginals.values()
        ]

    @property
    def dimension(self) -> int:
        return self.basis.terms * len(self.marginals)

    def workspace(self) -> tuple[Array, Array]:
        return new_tile(self.basis.room), new_tile(len(self.marginals), len(self.basis.row))

    def fill(
        self, xi: Array, workspace: tuple[Array, Array], values: Mapping[str, Array],
        limits: Mapping[str, tuple[float, float]],
    ) -> int:  # fmt: skip
        """Fill a tile ``(cell, lane)`` for each property. Returns the lanes that met their limits."""
        work, z = workspace
        terms, clipped = self.basis.terms, 0
        for i, (name, marginal) in enumerate(self.marginals.items()):
            self.basis.synthesize(xi[i * terms : (i + 1) * terms], work, z[i])
            tile, is_log = values[name], marginal.affine is not None and marginal.kind == "lognormal"
            _mix(z[: i + 1], self._mixing[i], self._affine[i], is_log, tile)
            if marginal.affine is None:
                tile[:] = marginal.from_normal(tile.T).T
            clipped |= _clip(tile, *limits[name])
        return clipped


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
