"""The strengths on a surface in the three stages of rapid drawdown, in one lane or in all.

1. The surface is solved before the drawdown, which gives the stresses that each base was consolidated under.
2. It is solved after it, with the undrained strength from those stresses on each base in a slow soil.
3. Any such base that would be weaker drained takes its drained strength, and the surface is solved again.

SHANSEP's strength stays that of the first stage.
"""

from typing import Any

from slopedist.kernels._any_lanes import if_under, larger, read, write
from slopedist.kernels._jit import helper, inline
from slopedist.stability._conditions import Conditions
from slopedist.stability.limit_equilibrium._realization import Realization, base_strength
from slopedist.stability.limit_equilibrium.general._changes import Sample, zero_of
from slopedist.stability.limit_equilibrium.general._surface import (
    BASE_COHESION,
    BASE_STRESS,
    BASE_TAN_PHI,
    UNDRAINED_STRENGTH,
)
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays
from slopedist.stability.strength._drawdown import strength_after_drawdown
from slopedist.stability.strength._kinds import SHANSEP, parameters_in

MOST_FS = 1e6
"""Stresses are found at no higher FS, as where nothing drives a surface before the drawdown."""


@inline
def before_drawdown(sample: Sample) -> Sample:
    soil, _, ru, load_changes, supports, _, changes, heads = sample.conditions
    return Sample(
        Conditions(soil, changes, ru, load_changes, supports, heads, changes, heads), sample.lane, sample.table
    )


@inline
def _is_slow(general: GeneralArrays, i: int) -> bool:
    """Whether slice i's soil has an undrained envelope."""
    return general.setting.strengths.has_undrained[general.setting.layer[general.slices.element[i]]]


@helper
def consolidate(general: GeneralArrays, j: int, sample: Sample, fs: Any) -> None:
    """Note the undrained strengths, once the table has the stresses of the first stage, whose FS this is."""
    slices = general.slices
    conditions, lane, table = sample
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        strength = read(table, row, BASE_COHESION)
        if _is_slow(general, i):
            parameters = parameters_in(conditions.soil, slices.element[i], lane)
            tan_phi = read(table, row, BASE_TAN_PHI)
            strength = strength_after_drawdown(parameters, strength, tan_phi, read(table, row, BASE_STRESS), fs)
        write(table, row, UNDRAINED_STRENGTH, strength)


@helper
def take_undrained(general: GeneralArrays, j: int, sample: Sample) -> None:
    """Once the surface has been realized after the drawdown."""
    slices = general.slices
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        if _is_slow(general, i) or general.setting.kind[slices.element[i]] == SHANSEP:
            write(sample.table, row, BASE_COHESION, read(sample.table, row, UNDRAINED_STRENGTH))
            write(sample.table, row, BASE_TAN_PHI, zero_of(sample))


@helper
def take_drained_where_weaker(general: GeneralArrays, j: int, sample: Sample) -> None:
    """Once the table has the stresses of the second stage."""
    slices = general.slices
    conditions, lane, table = sample
    for i in range(slices.start[j], slices.start[j + 1]):
        if _is_slow(general, i):
            row = i - slices.start[j]
            cohesion, tan_phi = base_strength(slices, i, Realization(conditions.soil, lane, general.setting.weighted))
            drained = cohesion + larger(read(table, row, BASE_STRESS), 0.0) * tan_phi
            undrained = read(table, row, UNDRAINED_STRENGTH)
            write(table, row, BASE_COHESION, if_under(drained, undrained, cohesion, undrained))
            write(table, row, BASE_TAN_PHI, if_under(drained, undrained, tan_phi, zero_of(sample)))
