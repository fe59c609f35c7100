"""Grouping the slices of all surfaces into patches, each of which one straight envelope can bound closely.

The slices of a patch share an element, and have much the same stress, inclination and water. A patch keeps the lowest
and the highest of each quantity that its strength depends on. Here "stress" is the vertical effective stress that the
strength follows: N / l, or in SHANSEP that from soil and water alone.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import (
    BASE_LENGTH,
    COHESION_SCALE,
    COHESION_SHIFT,
    FRICTION_SCALE,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SIMPLIFIED_COLUMNS,
    TAN_ALPHA,
    Slices,
)
from slopedist.geometry._slope import Slope
from slopedist.kernels._arrays import Integers1D, Singles1D, Singles2D, Singles3D
from slopedist.stability._conditions import FIRST_PARAMETER, Conditions
from slopedist.stability._soil_tile import COHESION
from slopedist.stability.limit_equilibrium._bounds import SparseRows
from slopedist.stability.limit_equilibrium.general._factors import Factors, Family
from slopedist.stability.limit_equilibrium.general._tables import (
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
    RESPONSE,
    RESPONSE_SLOPE,
    SLICE,
    SOIL_WEIGHT,
    SOURCE,
    VERTICAL,
    WIDTH,
    GeneralSlices,
)
from slopedist.stability.strength._kinds import ANISOTROPIC, CURVED, MOHR_COULOMB, SHANSEP
from slopedist.stability.strength._shansep import strengths_at

LOWEST = 0
HIGHEST = 1

# The quantities of Patches.soil. A slice's cohesion is counted in units of its mean, or of 1 if it has no such mean.
STRESS = 0  # at the means; at least zero
INCLINATION = 1  # tan alpha, times the scale that a trend gives tan phi
OF_MEAN_COHESION = 2  # its mean in those units: 1 or 0
ON_COHESION = 3  # what it gains for each unit by which the element's is over its mean
ON_COHESION_ACROSS = 4  # likewise, for that across the bedding
COHESION_PER_STRESS = 5  # the cohesion that a unit of stress is worth, where the element's tan phi is 1
ON_TAN_PHI = 6  # in bedded soil, a slice's tan phi is the element's times this, plus that across times the next
ON_TAN_PHI_ACROSS = 7
MEAN_STRENGTH = 8  # in SHANSEP: a line that no slice's mean strength is over, at the lowest and the highest stress

# The columns of Patches.means, which are those of its element.
ALONG = 0  # the cohesion
ACROSS = 1  # that across the bedding
MEAN_RU = 2

# Those of Patches.water. All but the depths, the responses and the slopes are parts of the stress.
BY_RU = 0  # what an ru of 1 takes off, at the mean weight
RU_IN_USE = 1  # what the mean ru takes off where it governs
RU_IN_RESERVE = 2  # and where it does not
WATER_IN_USE = 3  # the same for the mean water level
WATER_IN_RESERVE = 4
BY_HEAD = 5  # what a unit of head takes off, without the phreatic correction
PORE_HEAD = 6
PORE_RESPONSE = 7
PORE_SLOPE = 8  # these two are the same throughout a patch
PORE_RESPONSE_SLOPE = 9
BY_POND = 10  # what a unit of a pond's depth adds
DEPTH_OF_POND = 11
RESPONSE_OF_POND = 12

# Finer patches give closer bounds, and cost time for each tile. These are the widths of their classes.
_STRESS_RATIO_IN_CELL = 2.0  # a cell keeps the stress within a narrow range, except near the ground
_STRESS_RATIO_IN_LAYER = 1.35  # without cells
_ANGLE_OF_CURVED = np.radians(22.5)
_SHARE_ACROSS = 0.025
_HEADS_IN_RELIEF = 64
_RESPONSES = 16  # from 0 to 1, in a layer without cells

_NO_STRESS = 1e-6  # of the highest: a slice with less is taken to have none
_NO_STRENGTH = 1e-20  # the unit of cohesion in SHANSEP where there is no stress
_NO_POND = -1e9  # the depth that stands for a pond that never reaches a slice


class Patches(NamedTuple):
    element: Integers1D  # (patch)
    soil: Singles3D  # (patch, quantity, LOWEST or HIGHEST)
    water: Singles3D  # likewise; with no patches if the pore pressure is certain
    stress_changes: SparseRows  # for each patch, the lowest and highest change in stress for a factor of 1
    means: Singles2D  # (patch, column)
    usual_stress: Singles1D  # (patch): for the first tangent to a curved envelope


class PatchedSlices(NamedTuple):
    patches: Patches
    zone: Array  # (patch): groups within which a realization varies little
    slices: Slices  # plain ones whose elements are the patches, and whose cohesion is a share of each slice's mean


class _Ranges:
    """Finds the lowest and the highest of a quantity in each patch."""

    def __init__(self, patch: Array) -> None:
        self._order = np.argsort(patch, kind="stable")
        self._starts = np.flatnonzero(np.diff(patch[self._order], prepend=-1))
        self.first_slice = self._order[self._starts]

    def of(self, values: Array) -> Array:
        """``values`` has one for each slice, or a lowest and a highest. Returns ``(patch, LOWEST or HIGHEST)``."""
        in_order = values[..., self._order]
        lowest, highest = in_order if values.ndim > 1 else (in_order, in_order)
        return np.column_stack([np.minimum.reduceat(lowest, self._starts), np.maximum.reduceat(highest, self._starts)])

    def of_all(self, quantities: dict[int, Array]) -> Array:
        return np.stack([self.of(quantities[number]) for number in range(len(quantities))], axis=1)


def into_patches(slope: Slope, slices: GeneralSlices, mean: Conditions, zone: Array, factors: Factors) -> PatchedSlices:
    """``zone`` is that of each element."""
    element = slices.element.astype(np.int64)
    kind = slices.setting.kind[element]
    stress, by_factor = _stresses(slices, kind, factors)
    water = _water_quantities(slope, slices, kind) if slices.setting.variation.pore_pressure else {}
    patch = _patch_numbers(slope, slices, stress, [change for _, change in by_factor], water)
    ranges = _Ranges(patch)
    first = ranges.first_slice

    means = np.vstack([mean.soil[[COHESION, FIRST_PARAMETER], :, 0], mean.ru[slices.setting.layer, 0, 0]])
    friction_scale = np.where(kind == MOHR_COULOMB, slices.table[:, FRICTION_SCALE], 1)
    unit, quantities = _soil_quantities(slices, means[:, element].astype(float), _mean_shansep(slices, mean, stress))
    quantities[STRESS] = stress
    quantities[INCLINATION] = slices.table[:, TAN_ALPHA] * friction_scale
    quantities[COHESION_PER_STRESS] = friction_scale / unit
    soil = ranges.of_all(quantities)
    soil = np.hstack([soil, _line_over(unit, stress, patch, soil[:, STRESS], ranges)[:, None]])
    patches = Patches(
        element=element[first],
        soil=soil.astype(np.float32),
        water=ranges.of_all(water).astype(np.float32) if water else np.zeros((0, 0, 2), np.float32),
        stress_changes=_stress_changes(by_factor, ranges),
        means=np.ascontiguousarray(means[:, element[first]].T),
        usual_stress=np.zeros(len(first), np.float32),
    )
    table = slices.table[:, :SIMPLIFIED_COLUMNS].copy()
    table[:, NORMAL_FROM_WEIGHT] = 0
    table[:, NORMAL_FIXED] = stress * table[:, BASE_LENGTH]
    table[:, COHESION_SCALE] = unit
    table[:, COHESION_SHIFT] = 0
    table[:, FRICTION_SCALE] = friction_scale
    plain = Slices(slices.arcs, slices.lines, slices.masses, slices.start, table, patch.astype(np.uint32))
    return PatchedSlices(patches, _zones(slope, patches, zone), plain)


def _patch_numbers(
    slope: Slope, slices: GeneralSlices, stress: Array, changes: list[Array], water: dict[int, Array]
) -> Array:
    """The patch of each slice."""
    setting = slices.setting
    kind = setting.kind[slices.element]
    is_curved = np.isin(kind, CURVED)
    is_gridded = slope.elements.gridded[setting.layer[slices.element]]
    is_bent = is_curved | (kind == SHANSEP)
    follows_stress = is_bent | np.any([change != 0 for change in changes], axis=0) | bool(water)
    # The bounds hold only if these are kept apart.
    classes = [slices.element, (stress > 0) & follows_stress, (slices.table[:, TAN_ALPHA] < 0) & is_curved]
    classes += _line_classes(water)

    # These only make them closer.
    ratio = np.where(is_gridded, _STRESS_RATIO_IN_CELL, _STRESS_RATIO_IN_LAYER)
    classes.append(_stress_class(stress, ratio) * (is_bent | (follows_stress & ~is_gridded)))
    classes += [*_angle_classes(slices, kind), *(np.sign(change) for change in changes)]
    return _numbered(classes + _water_classes(slope, water, is_gridded))


def _zones(slope: Slope, patches: Patches, zone: Array) -> Array:
    """Those of the elements, except that each patch is a zone of its own in a layer without cells."""
    is_gridded = slope.elements.gridded[slope.elements.layer[patches.element]]
    return _numbered([zone[patches.element], np.arange(len(patches.element)) * ~is_gridded])


def _line_over(strength: Array, stress: Array, patch: Array, stress_range: Array, ranges: _Ranges) -> Array:
    """For each patch, a line against the stress that no slice's strength is over, at both ends of its range."""
    strength_range = ranges.of(strength)
    slope = np.diff(strength_range)[:, 0] / np.maximum(np.diff(stress_range)[:, 0], _NO_STRESS * stress.max() or 1)
    highest_intercept = ranges.of(strength - slope[patch] * stress)[:, HIGHEST]
    return np.asarray(highest_intercept[:, None] + slope[:, None] * stress_range)


def _mean_shansep(slices: GeneralSlices, mean: Conditions, stress: Array) -> Array:
    """The strength of each slice at the means, if it is in SHANSEP; otherwise 0."""
    own = slices.setting.kind[slices.element] == SHANSEP
    strength = np.zeros(len(stress))
    strength[own] = strengths_at(mean.soil[FIRST_PARAMETER:, slices.element[own], 0].astype(float), stress[own])
    return strength


def _stresses(slices: GeneralSlices, kind: Array, factors: Factors) -> tuple[Array, list[tuple[Array, Array]]]:
    """Each slice's mean stress; and for each family or load, its factor's row and what a factor of 1 adds."""
    table = slices.table
    tables = slices.tables
    is_shansep = kind == SHANSEP
    from_weight = table[:, NORMAL_FROM_WEIGHT] / table[:, BASE_LENGTH]
    stress = from_weight + table[:, NORMAL_FIXED] / table[:, BASE_LENGTH]
    if is_shansep.any():
        water = tables.water[is_shansep]
        from_weight[is_shansep] = (water[:, SOIL_WEIGHT] - water[:, MEAN_UPLIFT_BY_RU]) / water[:, WIDTH]
        from_water = (water[:, MEAN_POND] - water[:, MEAN_UPLIFT_BY_WATER]) / water[:, WIDTH]
        stress[is_shansep] = from_weight[is_shansep] + from_water

    per_normal = ~is_shansep / table[:, BASE_LENGTH]  # Loads and shaking do not consolidate.
    by_family = {Family.WEIGHT: from_weight} if slices.setting.weighted else {}
    if len(tables.shaking):
        by_family[Family.SHAKING] = tables.shaking[:, NORMAL_BY_SHAKING] * per_normal
        by_family[Family.GRAVITY] = tables.shaking[:, NORMAL_BY_GRAVITY] * per_normal
    by_factor = [(factors.rows_of(family, slices.element), change) for family, change in by_family.items()]
    for load in range(len(slices.setting.variation.unit_loads)):
        is_own = (tables.term_keys[:, KIND] == LOAD) & (tables.term_keys[:, SOURCE] == load)
        normal = np.bincount(slices_of_terms(slices)[is_own], tables.terms[is_own, NORMAL], len(table))
        by_factor.append((np.full(len(table), factors.first_load + load), normal * per_normal))
    return np.where(stress > _NO_STRESS * stress.max(), stress, 0), by_factor


def slices_of_terms(slices: GeneralSlices) -> Array:
    """The number, among all, of each term's slice."""
    tables = slices.tables
    return np.asarray(np.repeat(slices.start[:-1], np.diff(tables.term_start)) + tables.term_keys[:, SLICE])


def _water_quantities(slope: Slope, slices: GeneralSlices, kind: Array) -> dict[int, Array]:
    water = slices.tables.water
    length = slices.table[:, BASE_LENGTH]
    per_force = np.where(kind == SHANSEP, 1 / water[:, WIDTH], -water[:, NORMAL_BY_UPLIFT] / length)
    by_ru = water[:, SOIL_WEIGHT] * per_force
    by_head = slices.setting.water_unit_weight * water[:, WIDTH] * per_force
    ru_in_use = water[:, MEAN_UPLIFT_BY_RU] * per_force
    water_in_use = water[:, MEAN_UPLIFT_BY_WATER] * per_force
    by_water = by_head * np.maximum(water[:, HEAD], 0) / (1 + water[:, LINE_SLOPE] ** 2)

    terms = slices.tables.terms
    is_pond = (slices.tables.term_keys[:, KIND] == POND) & (terms[:, VERTICAL] > 0)
    ponded = slices_of_terms(slices)[is_pond]
    pond_weight = np.bincount(ponded, terms[is_pond, VERTICAL], len(water))
    return {
        BY_RU: by_ru,
        RU_IN_USE: ru_in_use,
        RU_IN_RESERVE: slope.ru[slices.setting.layer[slices.element]] * by_ru - ru_in_use,
        WATER_IN_USE: water_in_use,
        WATER_IN_RESERVE: by_water - water_in_use,
        BY_HEAD: by_head,
        PORE_HEAD: water[:, HEAD],
        PORE_RESPONSE: water[:, RESPONSE],
        PORE_SLOPE: water[:, LINE_SLOPE],
        PORE_RESPONSE_SLOPE: water[:, RESPONSE_SLOPE],
        BY_POND: pond_weight * per_force,
        DEPTH_OF_POND: _range_in_slices(ponded, terms[is_pond, POND_DEPTH], len(water), _NO_POND),
        RESPONSE_OF_POND: _range_in_slices(ponded, terms[is_pond, POND_RESPONSE], len(water), 0.0),
    }


def _range_in_slices(owner: Array, values: Array, slices: int, if_none: float) -> Array:
    """The lowest and the highest ``(2, slice)`` of values whose owners are in order."""
    ranges = np.full((2, slices), if_none)
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    if len(starts):
        ranges[:, owner[starts]] = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return ranges


def _soil_quantities(slices: GeneralSlices, means: Array, by_shansep: Array) -> tuple[Array, dict[int, Array]]:
    """The unit of each slice's cohesion, and how its strength follows its element's. ``means`` is (column, slice)."""
    table = slices.table
    kind = slices.setting.kind[slices.element]
    is_bedded = kind == ANISOTROPIC
    across = slices.tables.across * is_bedded if is_bedded.any() else np.zeros(len(table))
    along = means[ALONG] * table[:, COHESION_SCALE] + table[:, COHESION_SHIFT]
    cohesion = np.where(is_bedded | (kind == MOHR_COULOMB), (1 - across) * along + across * means[ACROSS], by_shansep)
    has_mean = cohesion > 0
    unit = np.where(has_mean, cohesion, np.where(kind == SHANSEP, _NO_STRENGTH, 1))
    return unit, {
        OF_MEAN_COHESION: cohesion / unit,
        ON_COHESION: (1 - across) * table[:, COHESION_SCALE] / unit,
        ON_COHESION_ACROSS: across / unit,
        ON_TAN_PHI: (1 - across) * table[:, FRICTION_SCALE],
        ON_TAN_PHI_ACROSS: across,
    }


def _stress_class(stress: Array, ratio: Array | float) -> Array:
    """0 for no stress."""
    least = _NO_STRESS * stress.max() or 1.0
    return np.where(stress > 0, 1 + np.log(np.maximum(stress / least, 1)) // np.log(ratio), 0)


def _angle_classes(slices: GeneralSlices, kind: Array) -> list[Array]:
    tan_alpha = slices.table[:, TAN_ALPHA]
    classes = []
    if slices.setting.has_curves:
        classes.append(np.arctan(tan_alpha) // _ANGLE_OF_CURVED * np.isin(kind, CURVED))
    if slices.setting.has_bedding:
        classes.append(slices.tables.across // _SHARE_ACROSS * (kind == ANISOTROPIC))
    return classes


def _line_classes(water: dict[int, Array]) -> list[Array]:
    """The slope of a phreatic line, and that of its response."""
    slopes = [water[quantity] for quantity in (PORE_SLOPE, PORE_RESPONSE_SLOPE)] if water else []
    return [np.unique(own.astype(np.float32), return_inverse=True)[1] for own in slopes if own.any()]


def _water_classes(slope: Slope, water: dict[int, Array], is_gridded: Array) -> list[Array]:
    if not water:
        return []
    classes: list[Array] = [water[RU_IN_USE] > 0, water[BY_POND] > 0]
    rises = slope.variation.water_rises
    if len(rises):
        # Where the water is seldom so high or so low, a rise does the same at any depth.
        seldom_low, seldom_high = rises[[len(rises) // 8, -1 - len(rises) // 4]]
        step = slope.profile.relief / _HEADS_IN_RELIEF
        for depth in (water[PORE_HEAD], water[DEPTH_OF_POND][LOWEST]):
            classes.append(np.clip(depth, -seldom_high, -seldom_low) // step)
        classes.append(water[PORE_RESPONSE] * _RESPONSES // 1 * ~is_gridded)
    return classes


def _numbered(classes: list[Array]) -> Array:
    """A number from 0 for each distinct combination of these whole numbers."""
    code = np.zeros(len(classes[0]), np.int64)
    for values in classes:
        digits = values.astype(np.int64) - int(values.min())
        base = int(digits.max()) + 1
        if int(code.max()) * base > np.iinfo(np.int64).max // 2:
            code = np.unique(code, return_inverse=True)[1]
        code = code * base + digits
    return np.asarray(np.unique(code, return_inverse=True)[1])


def _stress_changes(by_factor: list[tuple[Array, Array]], ranges: _Ranges) -> SparseRows:
    patches = len(ranges.first_slice)
    rows = np.zeros((patches, len(by_factor)), np.uint32)
    changes = np.zeros((patches, len(by_factor), 2), np.float32)
    for number, (factor_rows, change) in enumerate(by_factor):
        rows[:, number] = factor_rows[ranges.first_slice]
        changes[:, number] = ranges.of(change)
    is_used = changes.any(axis=2)
    return SparseRows(np.append(0, np.cumsum(is_used.sum(axis=1))), rows[is_used], changes[is_used])
