"""Limit equilibrium by any method: cutting surfaces for it, and solving them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import cut_by_base
from slopedist.geometry._limits import Limits
from slopedist.geometry._slices import RIGOROUS_COLUMNS, SIMPLIFIED_COLUMNS, SliceArrays, Slices
from slopedist.geometry._slicing import cut_slices
from slopedist.geometry._slope import Slope
from slopedist.stability._conditions import SolverSoil
from slopedist.stability.limit_equilibrium._bishop import first_has_small_m_alpha, solve_all
from slopedist.stability.limit_equilibrium._equations import BISHOP, FIRST_RIGOROUS, write_all_equations
from slopedist.stability.limit_equilibrium._finder import CriticalSurfaceFinder, Finder
from slopedist.stability.limit_equilibrium._rigorous import solve_all_rigorously
from slopedist.stability.limit_equilibrium._rigorous_finder import FinderOfRoots, RigorousFinder

LIKELY_IF_BRIEF = 600  # so many of a brief finder's first surfaces count as likely
_MANY_CELL_SIDES = 4  # rows and columns, over the least number of slices


@dataclass(frozen=True)
class Method:
    """A method of slices, on a plain slope. general/_method.py has that for any other."""

    slope: Slope
    number: int  # in METHODS
    slices: int  # the least number that a surface is cut into
    mean: SolverSoil  # a tile with the mean soil in its first lane
    weighted: bool  # whether the soil's weight is uncertain

    @property
    def rigorous(self) -> bool:
        """Whether it balances both forces and moments."""
        return self.number >= FIRST_RIGOROUS

    def cut(self, arcs: Array, lines: Array | None = None, crack_depths: Array | None = None) -> Slices:
        """Slices with this method's equations. ``crack_depths`` gives each surface a tension crack of its own."""
        if self.number == BISHOP and not cut_by_base(arcs, self.slope.profile.base).any():
            return cut_slices(self.slope, arcs, self.slices, crack_depths=crack_depths)

        def write_equations(slices: SliceArrays, _: Array) -> None:
            write_all_equations(slices, self.number, lines is not None, self.mean)

        columns = RIGOROUS_COLUMNS if self.rigorous else SIMPLIFIED_COLUMNS
        return cut_slices(
            self.slope, arcs, self.slices, lines, crack_depths, write_equations=write_equations, columns=columns
        )

    def solve(self, slices: Slices, soil: SolverSoil, lane: int = 0) -> Array:
        """FS on every surface: infinite where nothing drives it, and NaN where it has no admissible solution."""
        if not self.rigorous:
            return solve_all(slices, soil, lane)
        return np.where(slices.driven, solve_all_rigorously(slices, soil, lane).fs, np.inf)

    def has_steep_toe(self, slices: Slices, soil: SolverSoil, lane: int, fs: float) -> bool:
        """Whether the first surface has a small m_alpha at this FS."""
        return bool(first_has_small_m_alpha(slices.arrays, soil, lane, fs))

    def driving_supports(self, arcs: Array) -> Array:
        """Those that the lowest of these circles crosses in the mean soil, if each is active and drives it."""
        return np.zeros(0, np.int64)

    def simplified_finder(self, slices: Slices, likely: int, zone: Array) -> Finder:
        """What finds the lowest FS on these surfaces, of which the first ``likely`` are most often critical."""
        return CriticalSurfaceFinder(slices, self.mean, likely, zone, self.weighted)

    def brief_finder(self, slices: Slices, zone: Array) -> Finder:
        """The same for a few realizations, which would not repay the building of every bound."""
        return CriticalSurfaceFinder(slices, self.mean, LIKELY_IF_BRIEF, None, self.weighted)

    def rigorous_finder(self, slices: Slices, likely: int, zone: Array) -> FinderOfRoots:
        return RigorousFinder(slices, self.mean, likely, zone, self.weighted)

    def fs_at_means(self, limits: Limits, arcs: Array, lines: Array | None = None) -> Array:
        """FS in the mean soil, as ``solve`` gives it; also infinite where a surface breaks the limits."""
        slices = self._for_mean_soil.cut(arcs, lines)
        admitted = limits.admit(slices, self.slope.loads.crack_depth)
        return np.where(admitted, self.solve(slices, self.mean), np.inf)

    @cached_property
    def _for_mean_soil(self) -> "Method":
        """The mean soil does not change from cell to cell, so where cells would make most of the slices they need not.

        A rigorous method keeps them, since its roots are admissible or not by the very slices.
        """
        grid = self.slope.elements.grid
        if self.rigorous or grid.nx + grid.ny <= _MANY_CELL_SIDES * self.slices:
            return self
        return replace(self, slope=replace(self.slope, is_cut_at_cells=False))
