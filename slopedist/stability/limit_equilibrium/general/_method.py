"""A method of slices on a general slope."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import DETAILED_COLUMNS, RIGOROUS_COLUMNS, SIMPLIFIED_COLUMNS, SliceArrays, Slices
from slopedist.geometry._slicing import cut_slices
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._finder import Finder
from slopedist.stability.limit_equilibrium._methods import LIKELY_IF_BRIEF, Method
from slopedist.stability.limit_equilibrium._rigorous_finder import FinderOfRoots
from slopedist.stability.limit_equilibrium.general._finder import GeneralFinder
from slopedist.stability.limit_equilibrium.general._rigorous_finder import GeneralRigorousFinder
from slopedist.stability.limit_equilibrium.general._scan import RigorousScanFinder, ScanFinder
from slopedist.stability.limit_equilibrium.general._solve import (
    Chosen,
    solve_all,
    solve_all_rigorously,
    solve_chosen,
)
from slopedist.stability.limit_equilibrium.general._tables import (
    DRIVING,
    KIND,
    SOURCE,
    SUPPORT,
    GeneralSlices,
    Setting,
    joined_tables,
)
from slopedist.stability.limit_equilibrium.general._tabulate import tabulate


@dataclass(frozen=True)
class GeneralMethod(Method):
    """Its soil is always Conditions, and the slices that it takes are those that it has cut."""

    @cached_property
    def setting(self) -> Setting:
        return Setting.of(self.slope, self.number, self.weighted)

    def cut(self, arcs: Array, lines: Array | None = None, crack_depths: Array | None = None) -> GeneralSlices:
        parts = [self.setting.new_tables(0, 0, 0)]

        def write_equations(slices: SliceArrays, own_arcs: Array) -> None:
            parts.append(tabulate(self.slope.arrays, self.setting, slices, own_arcs, lines is not None, self.mean.soil))

        plain = cut_slices(
            self.slope,
            arcs,
            self.slices,
            lines,
            crack_depths,
            write_equations=write_equations,
            cut_columns=DETAILED_COLUMNS,
            columns=RIGOROUS_COLUMNS if self.rigorous else SIMPLIFIED_COLUMNS,
        )
        return GeneralSlices(**vars(plain), tables=joined_tables(parts), setting=self.setting)

    def solve(self, slices: Slices, soil: Conditions, lane: int = 0) -> Array:
        if not self.rigorous:
            return solve_all(_general(slices), soil, lane)
        return np.where(slices.driven, solve_all_rigorously(_general(slices), soil, lane).fs, np.inf)

    def has_steep_toe(self, slices: Slices, soil: Conditions, lane: int, fs: float) -> bool:
        return bool(solve_chosen(_general(slices), soil, Chosen.first(1, lane), with_steep_toes=True).has_steep_toe[0])

    def driving_supports(self, arcs: Array) -> Array:
        slices = self.cut(arcs)
        lowest = np.argmin(np.nan_to_num(self.solve(slices, self.mean), nan=np.inf))
        own = slice(*slices.tables.term_start[lowest : lowest + 2])
        keys = slices.tables.term_keys[own]
        is_support = keys[:, KIND] == SUPPORT
        supports = keys[is_support, SOURCE]
        drives = (slices.tables.terms[own][is_support, DRIVING] > 0) & ~self.slope.supports.is_passive[supports]
        return supports if drives.all() else supports[:0]

    def simplified_finder(self, slices: Slices, likely: int, zone: Array) -> Finder:
        if self._is_scanned:
            return ScanFinder(_general(slices))
        return GeneralFinder(self.slope, _general(slices), self.mean, likely, zone)

    def brief_finder(self, slices: Slices, zone: Array) -> Finder:
        return self.simplified_finder(slices, LIKELY_IF_BRIEF, zone)

    def rigorous_finder(self, slices: Slices, likely: int, zone: Array) -> FinderOfRoots:
        if self._is_scanned:
            return RigorousScanFinder(_general(slices), self.mean)
        return GeneralRigorousFinder(self.slope, _general(slices), self.mean, likely, zone)

    @property
    def _is_scanned(self) -> bool:
        return self.slope.variation.flow or self.slope.variation.drawdown


def _general(slices: Slices) -> GeneralSlices:
    assert isinstance(slices, GeneralSlices)
    return slices
