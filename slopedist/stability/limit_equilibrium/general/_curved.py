"""Moving the tangents of curved envelopes to the normal stress on each base.

With its tangents in place of the curves, a surface is one of Mohr-Coulomb soil. Solving that gives the stress on each
base, and so better tangents. This is Newton's method on all the slices at once: the error is squared in each round.

A support's force acts on one slice, however thin, and so is left out of the stress that picks that slice's tangent.
"""

from typing import Any, NamedTuple

from slopedist.geometry._slices import BASE_LENGTH, INTERSLICE_FUNCTION, LENGTH_OVER_COS, TAN_ALPHA
from slopedist.kernels._any_lanes import larger, read, smaller, write
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium._realization import resolve
from slopedist.stability.limit_equilibrium.general._changes import Sample
from slopedist.stability.limit_equilibrium.general._surface import (
    ACTIVE_ALONG,
    ACTIVE_SQUARE,
    BASE_COHESION,
    BASE_TAN_PHI,
    PASSIVE_ALONG,
    PASSIVE_SQUARE,
    SOIL_HORIZONTAL,
    SOIL_NORMAL,
    SOIL_VERTICAL,
    TOUCHING_STRESS,
)
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays
from slopedist.stability.strength._kinds import is_curved, next_tangent, parameters_in
from slopedist.stability.strength._tangent import Tangent, strength_on

_TINY = 1e-30


class _Change(NamedTuple):
    """Forces along the bases so far."""

    by_new_tangents: Any  # how much they take off the strength
    strength: Any


@helper
def move_tangents(general: GeneralArrays, j: int, sample: Sample, fs: Any) -> Any:
    """To the stresses of a simplified method at this FS. Returns the share by which the strength changes."""
    slices = general.slices
    table = sample.table
    change = _Change(fs * 0.0, fs * 0.0 + _TINY)
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        length = slices.table[i, BASE_LENGTH]
        tan_alpha = slices.table[i, TAN_ALPHA]
        tangent = _tangent_in(table, row)
        vertical_stress = read(table, row, SOIL_NORMAL) * (1 / length)
        shear = strength_on(tangent, vertical_stress) / larger(fs + tangent.tan_phi * tan_alpha, fs * LEAST_M_ALPHA)
        change = _move(general, i, sample, row, vertical_stress - shear * tan_alpha, length, change)
    return change.by_new_tangents / change.strength


@helper
def move_tangents_rigorously(general: GeneralArrays, j: int, sample: Sample, fs: Any, shear_ratio: Any) -> Any:
    """As ``move_tangents``, for a rigorous method. The symbols are those of _rigorous_equilibrium.py."""
    slices = general.slices
    table = sample.table
    thrust = fs * 0.0
    change = _Change(thrust, thrust + _TINY)
    left_shear = shear_ratio * slices.table[slices.start[j + 1] - 1, INTERSLICE_FUNCTION]
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        length = slices.table[i, LENGTH_OVER_COS]
        tan_alpha = slices.table[i, TAN_ALPHA]
        cohesion, tan_phi, _ = _tangent_in(table, row)
        right_shear = shear_ratio * slices.table[i, INTERSLICE_FUNCTION]
        driving, normal = resolve(read(table, row, SOIL_VERTICAL), read(table, row, SOIL_HORIZONTAL), tan_alpha)
        a = fs + tan_phi * tan_alpha
        b = fs * tan_alpha - tan_phi
        inverse = 1.0 / (a + b * right_shear)
        unbalanced = fs * driving - tan_phi * normal - cohesion * length
        right_thrust = (thrust * (a + b * left_shear) + unbalanced) * inverse
        normal = normal + thrust * left_shear - right_thrust * right_shear - (thrust - right_thrust) * tan_alpha

        by_active = fs * read(table, row, ACTIVE_ALONG) - tan_phi * read(table, row, ACTIVE_SQUARE)
        by_passive = read(table, row, PASSIVE_ALONG) - tan_phi * read(table, row, PASSIVE_SQUARE) / fs
        thrust = right_thrust + (by_active + smaller(by_passive, 0.0)) * inverse
        left_shear = right_shear
        change = _move(general, i, sample, row, normal * (1 / length), slices.table[i, BASE_LENGTH], change)
    return change.by_new_tangents / change.strength


@inline
def _tangent_in(table: Any, row: int) -> Tangent:
    return Tangent(read(table, row, BASE_COHESION), read(table, row, BASE_TAN_PHI), read(table, row, TOUCHING_STRESS))


@inline
def _move(
    general: GeneralArrays, i: int, sample: Sample, row: int, stress: Any, length: float, change: _Change
) -> _Change:
    """Move slice i's tangent, if it has one, and add its part to the change."""
    conditions, lane, table = sample
    element = general.slices.element[i]
    kind = general.setting.kind[element]
    last = _tangent_in(table, row)
    before = strength_on(last, stress)
    strength = change.strength + larger(before, 0.0) * length
    if not is_curved(kind):
        return _Change(change.by_new_tangents, strength)
    tangent = next_tangent(kind, parameters_in(conditions.soil, element, lane), last, stress)
    write(table, row, BASE_COHESION, tangent.cohesion)
    write(table, row, BASE_TAN_PHI, tangent.tan_phi)
    write(table, row, TOUCHING_STRESS, tangent.stress)
    fall = before - strength_on(tangent, stress)
    return _Change(change.by_new_tangents + larger(fall, fall * -1.0) * length, strength)
