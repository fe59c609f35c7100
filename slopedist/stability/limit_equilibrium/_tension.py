"""What a rigorous method does where the critical surface has no admissible solution.

The usual cause is tension at the head of a cohesive slope, and the usual cure is a crack there (Duncan and
Wright, 2005, chapter 14). So a crack opens, no deeper than a solution needs. A crack that changed FS by much would
make it another slope than the one that the study gives. Then a simplified method stands in, with no such crack.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array, Flag
from slopedist.geometry._slices import GREATEST_DEPTH, Slices
from slopedist.stability._conditions import SolverSoil
from slopedist.stability.limit_equilibrium._equations import BISHOP, JANBU_CORRECTED
from slopedist.stability.limit_equilibrium._methods import Method

_MOST_CHANGE = 0.05  # share of the stand-in's FS by which the solution with a crack may differ from it
_MOST_FALL_ON_LINE = 0.02  # Janbu's corrected method is on the low side already
_TRIAL_DEPTHS = np.geomspace(0.03, 0.9, 14)  # of cracks, as shares of the slip's own depth
_FINER_TRIALS = 5  # between the last crack that had no solution and the first that had one


@dataclass(frozen=True)
class SurfaceInSoil:
    """One surface in one realization."""

    arcs: Array  # with one row
    lines: Array | None  # with one line; None for a circle
    soil: SolverSoil
    lane: int

    @property
    def is_line(self) -> bool:
        return self.lines is not None

    def cut_with_cracks(self, method: Method, depths: Array) -> Slices:
        """A copy of the surface for each depth of crack."""
        copies = np.zeros(len(depths), int)
        lines = None if self.lines is None else self.lines[copies]
        return method.cut(self.arcs[copies], lines, depths)

    def solve_with_cracks(self, method: Method, depths: Array) -> Array:
        return method.solve(self.cut_with_cracks(method, depths), self.soil, self.lane)


class Fallback(NamedTuple):
    fs: float  # NaN for a line that is too steep at its toe for any method
    flags: Flag  # which say how it was found
    slices: Slices  # of the one surface, with its crack


def stand_in(method: Method, on_line: bool) -> Method:
    """The simplified method that is kept beside a rigorous one."""
    return replace(method, number=JANBU_CORRECTED if on_line else BISHOP)


def solve_by_fallback(method: Method, surface: SurfaceInSoil) -> Fallback:
    """FS on a surface that has no admissible solution as it stands: with a crack, or else by the stand-in."""
    simplified = stand_in(method, surface.is_line)
    uncracked = simplified.cut(surface.arcs, surface.lines)
    simplified_fs = float(simplified.solve(uncracked, surface.soil, surface.lane)[0])

    # The simplified method shows cheaply which cracks would change FS by far too much.
    depths = uncracked.masses[0, GREATEST_DEPTH] * _TRIAL_DEPTHS
    depths = depths[surface.solve_with_cracks(simplified, depths) > (1 - 2 * _MOST_CHANGE) * simplified_fs]
    index, _ = _first_solved(method, surface, depths, simplified_fs)
    if index >= 0:
        too_shallow = depths[index - 1] if index else 0
        finer_depths = np.linspace(too_shallow, depths[index], _FINER_TRIALS + 2)[1:]
        finer_index, fs = _first_solved(method, surface, finer_depths, simplified_fs)
        return Fallback(fs, Flag.CRACKED, surface.cut_with_cracks(method, finer_depths[[finer_index]]))

    has_steep_toe = simplified.has_steep_toe(uncracked, surface.soil, surface.lane, simplified_fs)
    if surface.is_line:
        return Fallback(np.nan if has_steep_toe else simplified_fs, Flag.JANBU_STANDS_IN, uncracked)
    flags = Flag.BISHOP_STANDS_IN
    if has_steep_toe:
        flags |= Flag.SMALL_M_ALPHA
    return Fallback(simplified_fs, flags, uncracked)


def _first_solved(method: Method, surface: SurfaceInSoil, depths: Array, simplified_fs: float) -> tuple[int, float]:
    """The first of these cracks that has a solution near the simplified FS, and its FS; -1 and NaN if none has."""
    most_fall = _MOST_FALL_ON_LINE if surface.is_line else _MOST_CHANGE
    fs = surface.solve_with_cracks(method, depths)
    solved = np.flatnonzero((fs >= (1 - most_fall) * simplified_fs) & (fs <= (1 + _MOST_CHANGE) * simplified_fs))
    if not len(solved):
        return -1, np.nan
    return int(solved[0]), float(fs[solved[0]])
