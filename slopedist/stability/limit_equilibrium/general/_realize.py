"""Working out one surface in one realization, for the solvers: its plain table, plus the changes of _changes.py.

A curved envelope gets only a first tangent, which _curved.py improves.
"""

from typing import Any

from slopedist.geometry._slices import (
    BASE_LENGTH,
    DRIVING_FIXED,
    HORIZONTAL_FIXED,
    HORIZONTAL_FROM_WEIGHT,
    MOMENT_FIXED,
    MOMENT_FROM_WEIGHT,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SEISMIC_MOMENT,
    TAN_ALPHA,
    TOTAL_DRIVING,
    VERTICAL_FIXED,
    VERTICAL_FROM_WEIGHT,
)
from slopedist.kernels._any_lanes import read, write
from slopedist.kernels._jit import helper, inline
from slopedist.stability.limit_equilibrium.general._changes import (
    Sample,
    shaking_of,
    size_of_term,
    slice_forces,
    straight_strength,
    uplift_change,
    weight_over,
    zero_of,
)
from slopedist.stability.limit_equilibrium.general._surface import (
    ACTIVE_ALONG,
    ACTIVE_NORMAL,
    ACTIVE_SQUARE,
    BASE_COHESION,
    BASE_TAN_PHI,
    PASSIVE_ALONG,
    PASSIVE_DRIVING,
    PASSIVE_NORMAL,
    PASSIVE_SQUARE,
    SOIL_HORIZONTAL,
    SOIL_NORMAL,
    SOIL_VERTICAL,
    TOUCHING_STRESS,
    RealizedSurface,
)
from slopedist.stability.limit_equilibrium.general._tables import (
    BY_RISE,
    HORIZONTAL,
    KIND,
    MOMENT,
    MOMENT_BY_GRAVITY,
    MOMENT_BY_SHAKING,
    SHAKEN_WEIGHT,
    SLICE,
    SOURCE,
    SUPPORT,
    THRUST,
    VERTICAL,
    GeneralArrays,
)
from slopedist.stability.strength._kinds import first_tangent, is_curved, parameters_in

_LEAST_FIRST_M_ALPHA = 0.5
_TINY = 1e-30


@helper
def realize(general: GeneralArrays, j: int, sample: Sample) -> RealizedSurface:
    """For a simplified method. The result is held in the sample's table, and lasts until the next call."""
    slices, tables, setting = general
    conditions, lane, table = sample
    mobilized = _mobilized_friction(general, j) if setting.has_curves else 0.0
    driving = zero_of(sample) + slices.masses[j, DRIVING_FIXED]
    has_passive = False
    term = tables.term_start[j]
    for i in range(slices.start[j], slices.start[j + 1]):
        row = i - slices.start[j]
        forces = slice_forces(general, j, i, term, sample)
        term = forces.next_term
        driving = driving + forces.driving
        has_passive |= forces.has_passive
        write(table, row, SOIL_NORMAL, forces.soil_normal)
        write(table, row, ACTIVE_NORMAL, forces.active_normal)
        write(table, row, PASSIVE_NORMAL, forces.passive_normal)
        write(table, row, PASSIVE_DRIVING, forces.passive_driving)

        element = slices.element[i]
        if is_curved(setting.kind[element]):
            m_alpha = max(1 + mobilized * slices.table[i, TAN_ALPHA], _LEAST_FIRST_M_ALPHA)
            stress = forces.soil_normal * (1 / (slices.table[i, BASE_LENGTH] * m_alpha))
            parameters = parameters_in(conditions.soil, element, lane)
            cohesion, tan_phi, stress = first_tangent(setting.kind[element], parameters, stress)
            write(table, row, TOUCHING_STRESS, stress)
        else:
            cohesion, tan_phi = straight_strength(general, i, forces, sample)
        write(table, row, BASE_COHESION, cohesion)
        write(table, row, BASE_TAN_PHI, tan_phi)
    return RealizedSurface(table, slices.start[j], driving, zero_of(sample), zero_of(sample), has_passive)


@inline
def _mobilized_friction(general: GeneralArrays, j: int) -> float:
    """Roughly, the shear over the normal stress along surface j, from which each base's normal stress is guessed."""
    slices = general.slices
    total = along_bases = _TINY
    for i in range(slices.start[j], slices.start[j + 1]):
        normal = max(slices.table[i, NORMAL_FROM_WEIGHT] + slices.table[i, NORMAL_FIXED], 0.0)
        total += normal
        along_bases += normal * slices.table[i, TAN_ALPHA]
    driving = max(slices.masses[j, TOTAL_DRIVING], 0.0)
    return driving / max(total - along_bases * driving / total, total / 2)


@helper
def realize_rigorously(general: GeneralArrays, j: int, sample: Sample) -> RealizedSurface:
    """As ``realize``, with what a rigorous method needs too."""
    slices, tables, setting = general
    table = sample.table
    surface = realize(general, j, sample)
    moment = zero_of(sample) + slices.masses[j, MOMENT_FIXED]
    for i in range(slices.start[j], slices.start[j + 1]):
        moment = moment + _write_loads(general, i, i - slices.start[j], sample)

    passive_moment = zero_of(sample)
    for number in range(tables.term_start[j], tables.term_start[j + 1]):
        row = tables.term_keys[number, SLICE]
        kind = tables.term_keys[number, KIND]
        term = tables.terms[number]
        size = size_of_term(tables, number, sample)
        is_passive = kind == SUPPORT and setting.supports.is_passive[tables.term_keys[number, SOURCE]]
        if is_passive:
            passive_moment = passive_moment + size * term[MOMENT]
        else:
            moment = moment + size * term[MOMENT]

        if kind == THRUST:
            _add(table, row, SOIL_HORIZONTAL, size * -term[HORIZONTAL])
            _add(table, row + 1, SOIL_HORIZONTAL, size * term[HORIZONTAL])
        elif kind == SUPPORT:
            tan_alpha = slices.table[slices.start[j] + row, TAN_ALPHA]
            along = term[HORIZONTAL] + term[VERTICAL] * tan_alpha
            square = term[VERTICAL] - term[HORIZONTAL] * tan_alpha
            _add(table, row, PASSIVE_ALONG if is_passive else ACTIVE_ALONG, size * along)
            _add(table, row, PASSIVE_SQUARE if is_passive else ACTIVE_SQUARE, size * square)
        else:
            _add(table, row, SOIL_VERTICAL, size * term[VERTICAL])
            _add(table, row, SOIL_HORIZONTAL, size * term[HORIZONTAL])
    return RealizedSurface(table, surface.first, surface.driving, moment, passive_moment, surface.has_passive)


@inline
def _write_loads(general: GeneralArrays, i: int, row: int, sample: Sample) -> Any:
    """Those of slice i, without its terms. Returns their moment."""
    slices, tables, setting = general
    plain = slices.table[i]
    weight = weight_over(general, i, sample)
    vertical = weight.ratio * plain[VERTICAL_FROM_WEIGHT] + plain[VERTICAL_FIXED]
    horizontal = weight.ratio * plain[HORIZONTAL_FROM_WEIGHT] + plain[HORIZONTAL_FIXED]
    moment = weight.ratio * plain[MOMENT_FROM_WEIGHT] + weight.moment_excess * plain[SEISMIC_MOMENT]
    if len(tables.shaking):
        own = tables.shaking[i]
        gravity, shaking, rise = shaking_of(weight, sample)
        vertical = vertical + gravity * own[SHAKEN_WEIGHT]
        horizontal = horizontal + shaking * own[SHAKEN_WEIGHT]
        moment = moment + gravity * own[MOMENT_BY_GRAVITY] + shaking * own[MOMENT_BY_SHAKING] + rise * own[BY_RISE]
    if setting.variation.pore_pressure:
        change = uplift_change(general, i, weight, sample)
        vertical = vertical - change
        horizontal = horizontal + change * plain[TAN_ALPHA]

    write(sample.table, row, SOIL_VERTICAL, vertical)
    write(sample.table, row, SOIL_HORIZONTAL, horizontal)
    for column in (ACTIVE_ALONG, ACTIVE_SQUARE, PASSIVE_ALONG, PASSIVE_SQUARE):
        write(sample.table, row, column, zero_of(sample))
    return moment


@inline
def _add(table: Any, row: int, column: int, amount: Any) -> None:
    write(table, row, column, read(table, row, column) + amount)
