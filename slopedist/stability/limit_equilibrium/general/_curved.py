"""Moving the tangents of curved envelopes to the normal stress on each base.

With its tangents in place of the curves, a surface is one of Mohr-Coulomb soil. Solving that gives the stress on each
base, and so better tangents. This is Newton's method on all the slices at once: the error is squared in each round.
"""

from typing import Any

from slopedist.geometry._slices import BASE_LENGTH
from slopedist.kernels._any_lanes import larger, read, write
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium.general._base_stresses import (
    envelope_in,
    write_rigorous_stresses,
    write_stresses,
)
from slopedist.stability.limit_equilibrium.general._changes import Sample, zero_of
from slopedist.stability.limit_equilibrium.general._surface import (
    BASE_COHESION,
    BASE_STRESS,
    BASE_TAN_PHI,
    TOUCHING_STRESS,
)
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays
from slopedist.stability.strength._kinds import is_curved, next_tangent, parameters_in
from slopedist.stability.strength._tangent import strength_on

_TINY = 1e-30


@inline
def move_tangents(general: GeneralArrays, j: int, sample: Sample, fs: Any) -> Any:
    """To the stresses of a simplified method at this FS. Returns the share by which the strength changes."""
    write_stresses(general, j, sample, fs)
    return _move_to_stresses(general, j, sample)


@inline
def move_tangents_rigorously(general: GeneralArrays, j: int, sample: Sample, fs: Any, shear_ratio: Any) -> Any:
    """As ``move_tangents``, for a rigorous method."""
    write_rigorous_stresses(general, j, sample, fs, shear_ratio)
    return _move_to_stresses(general, j, sample)


@helper
def _move_to_stresses(general: GeneralArrays, j: int, sample: Sample) -> Any:
    slices = general.slices
    conditions, lane, table = sample
    change = zero_of(sample)
    strength = change + _TINY
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        length = slices.table[i, BASE_LENGTH]
        element = slices.element[i]
        kind = general.setting.kind[element]
        stress = read(table, row, BASE_STRESS)
        last = envelope_in(table, row)
        before = strength_on(last, stress)
        strength = strength + larger(before, 0.0) * length
        if is_curved(kind):
            tangent = next_tangent(kind, parameters_in(conditions.soil, element, lane), last, stress)
            write(table, row, BASE_COHESION, tangent.cohesion)
            write(table, row, BASE_TAN_PHI, tangent.tan_phi)
            write(table, row, TOUCHING_STRESS, tangent.stress)
            fall = before - strength_on(tangent, stress)
            change = change + larger(fall, fall * -1.0) * length
    return change / strength
