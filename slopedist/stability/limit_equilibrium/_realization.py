"""The strength of a slice's base and the forces on it, in one realization of the soil.

The table of slices is the same for all realizations. Here it meets the soil, and every solver asks here. A result is
a float64 number, or the float32 lanes of a whole tile if the realization's ``lane`` is None.

The screening bounds (_bounds.py) have the same strength and forces built into their coefficients. For a slope that is
not plain, general/_surface.py gives these functions other bodies.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from slopedist.geometry._slices import (
    COHESION_SCALE,
    COHESION_SHIFT,
    DRIVING_FIXED,
    DRIVING_FROM_WEIGHT,
    FRICTION_SCALE,
    HORIZONTAL_FIXED,
    HORIZONTAL_FROM_WEIGHT,
    MOMENT_FIXED,
    MOMENT_FROM_WEIGHT,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SEISMIC_MOMENT,
    TAN_ALPHA,
    TOTAL_DRIVING,
    TOTAL_MOMENT,
    VERTICAL_FIXED,
    VERTICAL_FROM_WEIGHT,
    SliceArrays,
)
from slopedist.kernels._any_lanes import smaller, value
from slopedist.kernels._arrays import TileStack
from slopedist.kernels._jit import by_class, inline
from slopedist.kernels._lanes import broadcast
from slopedist.stability._soil_tile import COHESION, MOMENT_EXCESS, TAN_PHI, WEIGHT_RATIO


class Realization(NamedTuple):
    soil: TileStack  # as in _soil_tile.py
    lane: int | None  # None for all lanes at once
    weighted: bool  # whether the soil's weight may differ from its mean


class Resistance(NamedTuple):
    """In a simplified method, at a trial FS."""

    value: float
    fall: float  # how fast it falls as FS grows


class TrialBase(NamedTuple):
    fs: float
    tan_phi: float
    inverse: float  # of F + tan phi tan alpha


class Unbalanced(NamedTuple):
    """In a rigorous method: F times the loads along a base, less its strength under those square to it."""

    value: Any
    by_fs: Any  # its derivative by F


@by_class
def base_strength(slices: SliceArrays, i: int, realization: Realization) -> tuple[Any, Any]:
    """The cohesion and tan phi on slice i's base, by Mohr and Coulomb."""
    soil, lane, _ = realization
    table = slices.table
    element = slices.element[i]
    cohesion = value(soil, COHESION, element, lane) * table[i, COHESION_SCALE] + table[i, COHESION_SHIFT]
    tan_phi = value(soil, TAN_PHI, element, lane) * table[i, FRICTION_SCALE]
    # A trend's shift may take the cohesion under zero.
    return cohesion - smaller(cohesion, 0.0), tan_phi


@by_class
def normal_force(slices: SliceArrays, i: int, realization: Realization) -> float:
    """For a simplified method, in one lane: the effective force N on slice i's base, at least zero."""
    soil, lane, weighted = realization
    weight = value(soil, WEIGHT_RATIO, slices.element[i], lane) if weighted else 1.0
    return max(slices.table[i, NORMAL_FROM_WEIGHT] * weight + slices.table[i, NORMAL_FIXED], 0.0)


@by_class
def driving_force(slices: SliceArrays, j: int, realization: Realization) -> float:
    """For a simplified method, in one lane: what drives the mass on surface j."""
    soil, lane, weighted = realization
    if not weighted:
        return slices.masses[j, TOTAL_DRIVING]
    driving = slices.masses[j, DRIVING_FIXED]
    for i in range(slices.start[j], slices.start[j + 1]):
        weight = value(soil, WEIGHT_RATIO, slices.element[i], lane)
        rise = value(soil, MOMENT_EXCESS, slices.element[i], lane)
        driving += slices.table[i, DRIVING_FROM_WEIGHT] * weight + slices.table[i, SEISMIC_MOMENT] * rise
    return driving


@by_class
def with_passive_supports(i: int, realization: Realization, base: TrialBase, resistance: Resistance) -> Resistance:
    """For a simplified method, in one lane: a resistance with that of any passive supports on slice i added."""
    return resistance


@by_class
def moment_of_mass(slices: SliceArrays, j: int, realization: Realization, fs: Any) -> tuple[Any, Any]:
    """For a rigorous method: the moment on surface j that ``loads_on_base`` does not add, and its derivative by FS."""
    zero = fs * 0.0  # a number or lanes, as fs is
    return zero + slices.masses[j, MOMENT_FIXED if realization.weighted else TOTAL_MOMENT], zero


@by_class
def loads_on_base(slices: SliceArrays, i: int, realization: Realization, moment: Any) -> tuple[Any, Any, Any]:
    """For a rigorous method: slice i's effective loads along its base and square to it, both over cos alpha.

    Last comes ``moment`` with this slice's own added. That is only if the soil is weighted, since otherwise the mass's
    TOTAL_MOMENT holds it already.
    """
    soil, lane, weighted = realization
    row = slices.table[i]
    if weighted:
        weight = value(soil, WEIGHT_RATIO, slices.element[i], lane)
        rise = value(soil, MOMENT_EXCESS, slices.element[i], lane)
        vertical = weight * row[VERTICAL_FROM_WEIGHT] + row[VERTICAL_FIXED]
        horizontal = weight * row[HORIZONTAL_FROM_WEIGHT] + row[HORIZONTAL_FIXED]
        driving, normal = resolve(vertical, horizontal, row[TAN_ALPHA])
        return driving, normal, moment + weight * row[MOMENT_FROM_WEIGHT] + rise * row[SEISMIC_MOMENT]

    # These are the same in every lane, so they are worked out once.
    mean_vertical = row[VERTICAL_FROM_WEIGHT] + row[VERTICAL_FIXED]
    mean_horizontal = row[HORIZONTAL_FROM_WEIGHT] + row[HORIZONTAL_FIXED]
    mean_driving, mean_normal = resolve(mean_vertical, mean_horizontal, row[TAN_ALPHA])
    return _in_lanes(mean_driving, lane), _in_lanes(mean_normal, lane), moment


@by_class
def passive_imbalance(i: int, realization: Realization, tan_phi: Any, fs: Any, own: Unbalanced) -> Unbalanced:
    """For a rigorous method: slice i's unbalanced force, with that of any passive supports added."""
    return own


@inline
def resolve(vertical: Any, horizontal: Any, tan_alpha: float) -> tuple[Any, Any]:
    """Along the base and square to it. Friction takes the vertical load as at least zero, as in Bishop's method."""
    driving = horizontal + vertical * tan_alpha
    normal = vertical - horizontal * tan_alpha - smaller(vertical, 0.0) * (1 + tan_alpha * tan_alpha)
    return driving, normal


def _in_lanes(number: float, lane: int | None) -> Any:
    """The number itself, or the same in all lanes if ``lane`` is None."""


@overload(_in_lanes, {"forceinline": True, "_nrt": False})
def _compile_in_lanes(number, lane):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if lane == types.none:
        return lambda number, lane: broadcast(number)
    return lambda number, lane: number
