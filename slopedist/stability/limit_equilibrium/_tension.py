"""What a rigorous method does where the critical surface has no admissible solution.

The usual cause is tension at the head of a cohesive slope, and the usual cure is a crack there (Duncan and
Wright, 2005, chapter 14). So a crack opens, no deeper than a solution needs. A crack that changed FS by much would
make it another slope than the one that the study gives. Then a simplified method stands in, with no such crack.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array, Flag
from slopedist.geometry._slices import GREATEST_DEPTH, Slices
from slopedist.stability.limit_equilibrium._bishop import small_m_alpha
from slopedist.stability.limit_equilibrium._equations import BISHOP, JANBU_CORRECTED
from slopedist.stability.limit_equilibrium._methods import Method

_MOST_CHANGE = 0.05  # share of the stand-in's FS by which the solution with a crack may differ from it
_MOST_FALL_ON_LINE = 0.02  # Janbu's corrected method is on the low side already
_DEPTHS = np.geomspace(0.03, 0.9, 14)  # of trial cracks, as shares of the slip's own depth
_FINER = 5  # further trials, between the last crack that had no solution and the first that had one


class Remedy(NamedTuple):
    fs: float
    flags: Flag
    slices: Slices  # of the one surface, with its crack


def stand_in(method: Method, on_line: bool) -> Method:
    return replace(method, number=JANBU_CORRECTED if on_line else BISHOP)


def remedy(method: Method, arcs: Array, lines: Array | None, soil: Array, lane: int) -> Remedy:
    """FS on one surface that has no admissible solution as it stands. NaN for a line that is too steep at its toe
    for any method."""
    simple = stand_in(method, lines is not None)
    whole = simple.cut(arcs, lines)
    reference = float(simple.solve(whole, soil, lane)[0])
    lowest = reference * (1 - (_MOST_CHANGE if lines is None else _MOST_FALL_ON_LINE))

    def cracked(by: Method, depths: Array) -> Slices:
        copies = np.zeros(len(depths), int)
        return by.cut(arcs[copies], None if lines is None else lines[copies], depths)

    def first_solved(depths: Array) -> tuple[int, float]:
        fs = method.solve(cracked(method, depths), soil, lane)
        solved = np.flatnonzero((fs >= lowest) & (fs <= (1 + _MOST_CHANGE) * reference))
        return (int(solved[0]), float(fs[solved[0]])) if len(solved) else (-1, np.nan)

    depths = whole.masses[0, GREATEST_DEPTH] * _DEPTHS
    # The simplified method shows cheaply which cracks would change FS by far too much.
    depths = depths[simple.solve(cracked(simple, depths), soil, lane) > (1 - 2 * _MOST_CHANGE) * reference]
    index, fs = first_solved(depths)
    if index >= 0:
        depths = np.linspace(depths[index - 1] if index else 0, depths[index], _FINER + 2)[1:]
        index, fs = first_solved(depths)
        return Remedy(fs, Flag.CRACKED, cracked(method, depths[[index]]))

    steep_toe = small_m_alpha(whole, soil, lane, reference)
    if lines is not None:
        return Remedy(np.nan if steep_toe else reference, Flag.JANBU_STANDS_IN, whole)
    return Remedy(reference, Flag.BISHOP_STANDS_IN | Flag(Flag.SMALL_M_ALPHA * steep_toe), whole)
