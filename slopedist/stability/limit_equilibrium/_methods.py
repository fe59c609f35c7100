"""Limit equilibrium by any method: cutting surfaces for it, and solving them."""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import cut_by_base
from slopedist.geometry._limits import Limits
from slopedist.geometry._slices import PLAIN, WIDE, Slices, Slope, cut_slices
from slopedist.stability.limit_equilibrium._bishop import solve_all, unpack
from slopedist.stability.limit_equilibrium._equations import BISHOP, SPENCER, write_equations_of_all
from slopedist.stability.limit_equilibrium._rigorous import balance_all


@dataclass(frozen=True)
class Method:
    slope: Slope
    number: int  # in METHODS
    slices: int
    mean: Array  # a tile with the mean soil in its first lane

    @property
    def rigorous(self) -> bool:
        return self.number >= SPENCER

    def cut(self, arcs: Array, lines: Array | None = None, cracks: Array | None = None) -> Slices:
        """``cracks`` gives each surface a tension crack of its own depth."""
        if self.number == BISHOP and not cut_by_base(arcs).any():
            return cut_slices(self.slope, arcs, self.slices, cracks=cracks)

        def rewrite(slices: Slices) -> None:
            write_equations_of_all(unpack(slices), self.number, lines is not None, self.mean)

        width = WIDE if self.rigorous else PLAIN
        return cut_slices(self.slope, arcs, self.slices, lines, cracks, rewrite=rewrite, width=width)

    def solve(self, slices: Slices, soil: Array, lane: int = 0) -> Array:
        """FS on every surface: infinite where nothing drives it, and NaN where it has no admissible solution."""
        if not self.rigorous:
            return solve_all(slices, soil, lane)
        found = np.empty((len(slices), 3))
        balance_all(unpack(slices), soil, lane, found)
        return np.where(slices.driven, found[:, 0], np.inf)

    def rate(self, limits: Limits, arcs: Array, lines: Array | None = None) -> Array:
        """FS in the mean soil, as ``solve`` gives it; also infinite where a surface breaks the limits."""
        slices = self.cut(arcs, lines)
        return np.where(limits.admit(slices, self.slope.loads.crack_depth), self.solve(slices, self.mean), np.inf)
