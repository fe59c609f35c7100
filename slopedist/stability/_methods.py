"""Limit equilibrium by any method: cutting surfaces for it, and solving them."""

from dataclasses import dataclass, replace

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_Y, RADIUS
from slopedist.geometry._slices import PLAIN, WIDE, Slices, Slope, cut_slices
from slopedist.stability._bishop import solve_all, unpack
from slopedist.stability._recast import BISHOP, SPENCER, recast_all
from slopedist.stability._rigorous import balance_all


@dataclass(frozen=True)
class Method:
    slope: Slope
    number: int  # in METHODS
    slices: int
    mean: Array  # a tile with the mean soil in its first lane

    @property
    def rigorous(self) -> bool:
        return self.number >= SPENCER

    def cut(self, arcs: Array, lines: Array | None = None, given: bool = False) -> Slices:
        """Only a ``given`` circle may cut the base."""
        if self.number == BISHOP and not (given and (arcs[:, CENTER_Y] < arcs[:, RADIUS]).any()):
            return cut_slices(self.slope, arcs, self.slices)
        slices = cut_slices(self.slope, arcs, self.slices, lines, WIDE)
        recast_all(unpack(slices), self.number, lines is not None, self.mean)
        return slices if self.rigorous else replace(slices, table=np.ascontiguousarray(slices.table[:, :PLAIN]))

    def solve(self, slices: Slices, soil: Array, lane: int = 0) -> Array:
        """FS on every surface: infinite where nothing drives it, and NaN where it has no admissible solution."""
        if not self.rigorous:
            return solve_all(slices, soil, lane)
        found = np.empty((len(slices), 3))
        balance_all(unpack(slices), soil, lane, found)
        return np.where(slices.driven, found[:, 0], np.inf)
