"""The effective normal stress on each base of a surface that has been solved, in one lane or in all.

A support's force acts on one slice, however thin, and so is left out of that slice's stress.
"""

from typing import Any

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
    BASE_STRESS,
    BASE_TAN_PHI,
    PASSIVE_ALONG,
    PASSIVE_SQUARE,
    SOIL_HORIZONTAL,
    SOIL_NORMAL,
    SOIL_VERTICAL,
    TOUCHING_STRESS,
)
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays
from slopedist.stability.strength._tangent import Tangent, strength_on


@inline
def envelope_in(table: Any, row: int) -> Tangent:
    """The straight one that a base has just now."""
    return Tangent(read(table, row, BASE_COHESION), read(table, row, BASE_TAN_PHI), read(table, row, TOUCHING_STRESS))


@helper
def write_stresses(general: GeneralArrays, j: int, sample: Sample, fs: Any) -> None:
    """Those of a simplified method at this FS."""
    slices = general.slices
    table = sample.table
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        tan_alpha = slices.table[i, TAN_ALPHA]
        envelope = envelope_in(table, row)
        vertical_stress = read(table, row, SOIL_NORMAL) * (1 / slices.table[i, BASE_LENGTH])
        shear = strength_on(envelope, vertical_stress) / larger(fs + envelope.tan_phi * tan_alpha, fs * LEAST_M_ALPHA)
        write(table, row, BASE_STRESS, vertical_stress - shear * tan_alpha)


@helper
def write_rigorous_stresses(general: GeneralArrays, j: int, sample: Sample, fs: Any, shear_ratio: Any) -> None:
    """Those of a rigorous method. The symbols are those of ../_rigorous_equilibrium.py."""
    slices = general.slices
    table = sample.table
    thrust = fs * 0.0
    left_shear = shear_ratio * slices.table[slices.start[j + 1] - 1, INTERSLICE_FUNCTION]
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        length = slices.table[i, LENGTH_OVER_COS]
        tan_alpha = slices.table[i, TAN_ALPHA]
        cohesion, tan_phi, _ = envelope_in(table, row)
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
        write(table, row, BASE_STRESS, normal * (1 / length))
