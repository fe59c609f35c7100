"""One surface in one realization, as the solvers take it.

The solvers ask the functions of _realization.py for strengths and forces. Here those functions are given their
answers for a RealizedSurface. Its numbers are float64 for one lane, or the float32 lanes of a whole tile.

A passive support has a force only because the slip stretches it. Where it meets a base so steeply that its force would
lower FS, the slip does not, and it counts for nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist.geometry._slices import TAN_ALPHA, SliceArrays
from slopedist.kernels._any_lanes import read, smaller
from slopedist.kernels._arrays import Reals2D, TileStack
from slopedist.kernels._tiles import new_tile
from slopedist.stability.limit_equilibrium._realization import (
    Resistance,
    TrialBase,
    Unbalanced,
    base_strength,
    driving_force,
    loads_on_base,
    moment_of_mass,
    normal_force,
    passive_imbalance,
    resolve,
    with_passive_supports,
)

# The table has a row for each slice.
BASE_COHESION = 0
BASE_TAN_PHI = 1
TOUCHING_STRESS = 2  # where those are the tangent to a curved envelope

# For a simplified method: N, without the supports. Theirs is not held at zero or more, since a slice may be thin.
SOIL_NORMAL = 3
ACTIVE_NORMAL = 4
PASSIVE_NORMAL = 5
PASSIVE_DRIVING = 6

# For a rigorous method: the effective loads without the supports. Theirs are along the base and square to it, over
# cos alpha.
SOIL_VERTICAL = 7
SOIL_HORIZONTAL = 8
ACTIVE_ALONG = 9
ACTIVE_SQUARE = 10
PASSIVE_ALONG = 11
PASSIVE_SQUARE = 12

BASE_STRESS = 13  # the effective normal stress, once _base_stresses.py has written it
UNDRAINED_STRENGTH = 14  # in a drawdown

_COLUMNS = 15

_STEP = 1e20  # times any force that is not zero, this is over 1


class RealizedSurface(NamedTuple):
    """What is passive is to be divided by FS."""

    table: Any
    first: int  # the number of its first slice among all
    driving: Any
    moment: Any  # for a rigorous method
    passive_moment: Any
    has_passive: bool


def new_table(slices: int) -> Reals2D:
    """Room for a surface of so many slices, in one lane."""
    return np.zeros((slices, _COLUMNS))


def new_table_of_lanes(slices: int) -> TileStack:
    return new_tile(slices, _COLUMNS)


@base_strength.given(RealizedSurface)
def _base_strength(slices: SliceArrays, i: int, surface: RealizedSurface) -> tuple[Any, Any]:
    row = np.int64(i) - surface.first
    return read(surface.table, row, BASE_COHESION), read(surface.table, row, BASE_TAN_PHI)


@normal_force.given(RealizedSurface)
def _normal_force(slices: SliceArrays, i: int, surface: RealizedSurface) -> float:
    row = np.int64(i) - surface.first
    return read(surface.table, row, SOIL_NORMAL) + read(surface.table, row, ACTIVE_NORMAL)


@driving_force.given(RealizedSurface)
def _driving_force(slices: SliceArrays, j: int, surface: RealizedSurface) -> float:
    return surface.driving


@with_passive_supports.given(RealizedSurface)
def _with_passive_supports(i: int, surface: RealizedSurface, base: TrialBase, resistance: Resistance) -> Resistance:
    if not surface.has_passive:
        return resistance
    row = np.int64(i) - surface.first
    by_friction = read(surface.table, row, PASSIVE_NORMAL) * base.tan_phi * base.inverse
    gain = by_friction - read(surface.table, row, PASSIVE_DRIVING)
    if not gain > 0:
        return resistance
    fall = (gain / base.fs + by_friction * base.inverse) / base.fs
    return Resistance(resistance.value + gain / base.fs, resistance.fall + fall)


@loads_on_base.given(RealizedSurface)
def _loads_on_base(slices: SliceArrays, i: int, surface: RealizedSurface, moment: Any) -> tuple[Any, Any, Any]:
    table = surface.table
    row = np.int64(i) - surface.first
    vertical = read(table, row, SOIL_VERTICAL)
    driving, normal = resolve(vertical, read(table, row, SOIL_HORIZONTAL), slices.table[i, TAN_ALPHA])
    return driving + read(table, row, ACTIVE_ALONG), normal + read(table, row, ACTIVE_SQUARE), moment


@passive_imbalance.given(RealizedSurface)
def _passive_imbalance(i: int, surface: RealizedSurface, tan_phi: Any, fs: Any, own: Unbalanced) -> Unbalanced:
    if not surface.has_passive:
        return own
    row = np.int64(i) - surface.first
    by_friction = tan_phi * read(surface.table, row, PASSIVE_SQUARE) / fs
    unbalanced = smaller(read(surface.table, row, PASSIVE_ALONG) - by_friction, 0.0)
    counts = smaller(unbalanced * -_STEP, 1.0)
    return Unbalanced(own.value + unbalanced, own.by_fs + counts * by_friction / fs)


@moment_of_mass.given(RealizedSurface)
def _moment_of_mass(slices: SliceArrays, j: int, surface: RealizedSurface, fs: Any) -> tuple[Any, Any]:
    passive = surface.passive_moment / fs
    return surface.moment + passive, passive / fs * -1.0
