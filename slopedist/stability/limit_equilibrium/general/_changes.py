"""What one realization changes in a slice: its weight, its shaking, its pore water and the size of its terms.

All here serves one lane in float64, or with ``lane`` None all the lanes of a tile in float32.
"""

from typing import Any, NamedTuple

from slopedist.geometry._slices import (
    DRIVING_FROM_WEIGHT,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SEISMIC_MOMENT,
)
from slopedist.kernels._any_lanes import in_row, larger, value
from slopedist.kernels._jit import inline
from slopedist.stability._conditions import KH_CHANGE, KV_CHANGE, WATER_RISE, Conditions
from slopedist.stability._soil_tile import MOMENT_EXCESS, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._realization import Realization, base_strength
from slopedist.stability.limit_equilibrium.general._tables import (
    BY_RISE,
    DRIVING,
    DRIVING_BY_GRAVITY,
    DRIVING_BY_SHAKING,
    DRIVING_BY_UPLIFT,
    HEAD,
    KIND,
    LINE_SLOPE,
    LOAD,
    MEAN_POND,
    MEAN_UPLIFT_BY_RU,
    MEAN_UPLIFT_BY_WATER,
    NORMAL,
    NORMAL_BY_GRAVITY,
    NORMAL_BY_SHAKING,
    NORMAL_BY_UPLIFT,
    POND,
    POND_DEPTH,
    POND_RESPONSE,
    POSITION,
    RESPONSE,
    RESPONSE_SLOPE,
    SLICE,
    SOIL_WEIGHT,
    SOURCE,
    SUPPORT,
    VERTICAL,
    WIDTH,
    GeneralArrays,
    Tables,
)
from slopedist.stability.strength._anisotropic import strength_at_angle
from slopedist.stability.strength._kinds import ANISOTROPIC, SHANSEP, parameters_in
from slopedist.stability.strength._shansep import undrained_strength
from slopedist.stability.supports._forces import support_force


class Sample(NamedTuple):
    """One realization or a whole tile of them, and the room in which a surface is worked out for it."""

    conditions: Conditions
    lane: int | None
    table: Any  # as in _surface.py


class Weight(NamedTuple):
    """Of the soil over a base, as in ../../_soil_tile.py."""

    ratio: Any
    moment_excess: Any


class Shaking(NamedTuple):
    """The factors on the columns of the table of shaking."""

    gravity: Any
    shaking: Any
    rise: Any


class SliceForces(NamedTuple):
    """One slice's part in a simplified method's equation. The first four are as in _surface.py."""

    soil_normal: Any
    active_normal: Any
    passive_normal: Any
    passive_driving: Any
    driving: Any
    consolidation: Any  # the effective vertical force from soil and water alone; only with a table of water
    has_passive: bool
    next_term: int  # the first that belongs to a later slice


@inline
def zero_of(sample: Sample) -> Any:
    """A number or lanes, as the sample has."""
    return value(sample.conditions.changes, WATER_RISE, 0, sample.lane) * 0.0


@inline
def weight_over(general: GeneralArrays, i: int, sample: Sample) -> Weight:
    if not general.setting.weighted:
        return Weight(zero_of(sample) + 1.0, zero_of(sample))
    soil = sample.conditions.soil
    element = general.slices.element[i]
    return Weight(value(soil, WEIGHT_RATIO, element, sample.lane), value(soil, MOMENT_EXCESS, element, sample.lane))


@inline
def shaking_of(weight: Weight, sample: Sample) -> Shaking:
    kh_change = value(sample.conditions.changes, KH_CHANGE, 0, sample.lane)
    kv_change = value(sample.conditions.changes, KV_CHANGE, 0, sample.lane)
    return Shaking(weight.ratio * kv_change * -1.0, weight.ratio * kh_change, weight.moment_excess * kh_change)


@inline
def plain_uplift(general: GeneralArrays, i: int, weight: Weight) -> Any:
    """That which the plain table has, at this weight."""
    return weight.ratio * general.tables.water[i, MEAN_UPLIFT_BY_RU] + general.tables.water[i, MEAN_UPLIFT_BY_WATER]


@inline
def uplift_change(general: GeneralArrays, i: int, weight: Weight, sample: Sample) -> Any:
    """From the plain uplift, where the pore pressure is uncertain."""
    slices, tables, setting = general
    conditions, lane, _ = sample
    own = tables.water[i]
    layer = setting.layer[slices.element[i]]
    if setting.takes_flow[layer]:
        by_water = _head_of_flow(tables, i, sample) * (setting.water_unit_weight * own[WIDTH])
    else:
        rise = value(conditions.changes, WATER_RISE, 0, lane)
        by_water = (rise * own[RESPONSE] + own[HEAD]) * (setting.water_unit_weight * own[WIDTH])
        if own[LINE_SLOPE] or own[RESPONSE_SLOPE]:
            line_slope = rise * own[RESPONSE_SLOPE] + own[LINE_SLOPE]
            by_water = by_water / (1.0 + line_slope * line_slope)
    if setting.keeps_suction[layer]:
        return by_water - plain_uplift(general, i, weight)
    by_ru = value(conditions.ru, layer, 0, lane) * weight.ratio * own[SOIL_WEIGHT]
    return larger(by_ru, by_water) - plain_uplift(general, i, weight)


@inline
def _head_of_flow(tables: Tables, i: int, sample: Sample) -> Any:
    head = zero_of(sample)
    for corner in range(3):
        at_corner = in_row(sample.conditions.heads, tables.corners[i, corner], sample.lane)
        head = head + at_corner * tables.corner_weights[i, corner]
    return head


@inline
def size_of_term(tables: Tables, number: int, sample: Sample) -> Any:
    conditions, lane, _ = sample
    kind = tables.term_keys[number, KIND]
    source = tables.term_keys[number, SOURCE]
    term = tables.terms[number]
    if kind == LOAD:
        return value(conditions.load_changes, source, 0, lane)
    if kind == SUPPORT:
        return support_force(conditions.supports, source, term[POSITION], lane)
    depth = value(conditions.changes, WATER_RISE, 0, lane) * term[POND_RESPONSE] + term[POND_DEPTH]
    return larger(depth, 0.0) - max(term[POND_DEPTH], 0.0)


@inline
def slice_forces(general: GeneralArrays, j: int, i: int, first_term: int, sample: Sample) -> SliceForces:
    """Of slice i of surface j. The terms before ``first_term`` belong to earlier slices."""
    slices, tables, setting = general
    plain = slices.table[i]
    weight = weight_over(general, i, sample)
    normal = weight.ratio * plain[NORMAL_FROM_WEIGHT] + plain[NORMAL_FIXED]
    driving = weight.ratio * plain[DRIVING_FROM_WEIGHT] + weight.moment_excess * plain[SEISMIC_MOMENT]
    consolidation = active_normal = passive_normal = passive_driving = zero_of(sample)
    if len(tables.shaking):
        own = tables.shaking[i]
        gravity, shaking, rise = shaking_of(weight, sample)
        normal = normal + gravity * own[NORMAL_BY_GRAVITY] + shaking * own[NORMAL_BY_SHAKING]
        driving = driving + gravity * own[DRIVING_BY_GRAVITY] + shaking * own[DRIVING_BY_SHAKING] + rise * own[BY_RISE]
    if len(tables.water):
        own = tables.water[i]
        consolidation = weight.ratio * own[SOIL_WEIGHT] + own[MEAN_POND] - plain_uplift(general, i, weight)
        if setting.variation.pore_pressure:
            change = uplift_change(general, i, weight, sample)
            normal = normal + change * own[NORMAL_BY_UPLIFT]
            driving = driving + change * own[DRIVING_BY_UPLIFT]
            consolidation = consolidation - change

    has_passive = False
    number = first_term
    while number < tables.term_start[j + 1] and tables.term_keys[number, SLICE] == i - slices.start[j]:
        kind = tables.term_keys[number, KIND]
        term = tables.terms[number]
        size = size_of_term(tables, number, sample)
        if kind != SUPPORT:
            normal = normal + size * term[NORMAL]
            driving = driving + size * term[DRIVING]
            if kind == POND:
                consolidation = consolidation + size * term[VERTICAL]
        elif setting.supports.is_passive[tables.term_keys[number, SOURCE]]:
            has_passive = True
            passive_normal = passive_normal + size * term[NORMAL]
            passive_driving = passive_driving + size * term[DRIVING]
        else:
            active_normal = active_normal + size * term[NORMAL]
            driving = driving + size * term[DRIVING]
        number += 1
    normal = larger(normal, 0.0)
    return SliceForces(
        normal, active_normal, passive_normal, passive_driving, driving, consolidation, has_passive, number
    )


@inline
def straight_strength(general: GeneralArrays, i: int, forces: SliceForces, sample: Sample) -> tuple[Any, Any]:
    """The cohesion and tan phi on slice i's base, unless its envelope is curved."""
    slices, tables, setting = general
    conditions, lane, _ = sample
    element = slices.element[i]
    if setting.kind[element] == SHANSEP:
        stress = forces.consolidation * (1 / tables.water[i, WIDTH])
        return undrained_strength(parameters_in(conditions.soil, element, lane), stress), zero_of(sample)
    cohesion, tan_phi = base_strength(slices, i, Realization(conditions.soil, lane, setting.weighted))
    if setting.kind[element] == ANISOTROPIC:
        return strength_at_angle(parameters_in(conditions.soil, element, lane), cohesion, tan_phi, tables.across[i])
    return cohesion, tan_phi
