"""The bounds of a general slope: those of a plain one (../_bounds.py), on patches in place of elements.

A change in a patch's stress adds to its cohesion. Where that could take the stress under zero, it gets no friction.
Supports are added one crossing at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import BASE_LENGTH, FRICTION_SCALE, TAN_ALPHA
from slopedist.geometry._slope import Slope
from slopedist.kernels._arrays import Booleans1D, Indices1D, Indices2D, Integers1D, Singles2D, Tile
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import broadcast, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import Conditions
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium._bounds import TYPICAL_TAN_ALPHA, ScreeningBounds, build_bounds
from slopedist.stability.limit_equilibrium._finder import MEAN_FS_RANGE
from slopedist.stability.limit_equilibrium._screening import MobilizedSoil, new_mobilized_soil
from slopedist.stability.limit_equilibrium._spans import least_product
from slopedist.stability.limit_equilibrium.general._driving import DrivingBounds, driving_bounds
from slopedist.stability.limit_equilibrium.general._factors import Factors
from slopedist.stability.limit_equilibrium.general._patch_strength import (
    Lines,
    fill_chords,
    fill_lines,
    find_usual_stresses,
    new_lines,
)
from slopedist.stability.limit_equilibrium.general._patches import (
    COHESION_PER_STRESS,
    HIGHEST,
    INCLINATION,
    LOWEST,
    STRESS,
    PatchedSlices,
    Patches,
    into_patches,
    slices_of_terms,
)
from slopedist.stability.limit_equilibrium.general._solve import solve_all
from slopedist.stability.limit_equilibrium.general._tables import (
    DRIVING,
    KIND,
    NORMAL,
    POSITION,
    SOURCE,
    SUPPORT,
    GeneralSlices,
    Setting,
)
from slopedist.stability.strength._kinds import ANISOTROPIC, CURVED, MOHR_COULOMB
from slopedist.stability.supports._forces import support_force

# The keys of a crossing.
_SUPPORT = 0
_PATCH = 1
_FRICTION = 2  # which of the patch's tan phi makes the support help least
_IS_PASSIVE = 3

_LOWEST_OF_LINE = 0
_HIGHEST_OF_LINE = 1
_FLATTEST_OF_CURVE = 2

# Its columns, for a force of 1.
_POSITION = 0
_NORMAL = 1
_DRIVING = 2
_TAN_ALPHA = 3

_FRICTION_REACH = 4.0  # times a high tan phi of the mean soil: the most that the bounds count
_HIGH_FRICTION = 0.9  # the quantile of tan phi, by the length of the bases, that is taken as high
_HEADROOM = 2.0  # of the coarse bounds, since uncertain loads may drive more than their means
_STEP = 1e20  # times any stress that is not zero, this is over 1


class Crossings(NamedTuple):
    start: Integers1D  # (surface + 1)
    keys: Indices2D
    coefficients: Singles2D
    only_help: Booleans1D  # (surface): whether its supports can do nothing but raise its FS


class GeneralBounds(NamedTuple):
    resistance: ScreeningBounds  # whose elements are the patches
    patches: Patches
    slice_patches: Indices1D  # (slice)
    driving: DrivingBounds
    crossings: Crossings


class Screen(NamedTuple):
    """A tile of realizations, as the bounds take it."""

    factors: Tile
    lines: Lines
    chord_fs: Tile  # (LOWEST or HIGHEST): the range of FS in which the chords of curved envelopes hold
    mobilized: MobilizedSoil


def general_bounds(
    slope: Slope, slices: GeneralSlices, mean: Conditions, likely: int, zone: Array, factors: Factors
) -> GeneralBounds:
    """Bounds that are tightest for the first ``likely`` surfaces at the means."""
    mean_fs = float(np.clip(np.fmin.reduce(solve_all(slices, mean, count=likely), initial=np.inf), *MEAN_FS_RANGE))
    patched = into_patches(slope, slices, mean, zone, factors)
    patches = patched.patches
    if slices.setting.has_curves:
        find_usual_stresses(patches, slices.setting, mean.soil, mean_fs, patches.usual_stress)
    factor_tile = factors.new_tile()
    factors.fill(mean, factor_tile)
    lines = new_lines(patches, slices.setting)
    _fill_at_means(patches, slices.setting, mean, factor_tile, np.full_like(new_tile(2), mean_fs), lines)

    soil = np.empty((2, len(patches.element)))
    soil[COHESION] = lines.cohesion[:, 0]
    soil[TAN_PHI] = lines.tan_phi[:, 0]
    reach = _reach(soil[TAN_PHI], np.bincount(patched.slices.element, slices.table[:, BASE_LENGTH])) / mean_fs
    soil[TAN_PHI] = np.minimum(soil[TAN_PHI], reach * mean_fs)
    return GeneralBounds(
        resistance=build_bounds(patched.slices, soil, mean_fs, likely, patched.zone, False, reach, _HEADROOM),
        patches=patches,
        slice_patches=patched.slices.element,
        driving=driving_bounds(slices, factors),
        crossings=_crossings(slices, patched),
    )


def new_screen(bounds: GeneralBounds, setting: Setting, factors: Factors) -> Screen:
    mobilized = new_mobilized_soil(bounds.resistance)
    return Screen(factors.new_tile(), new_lines(bounds.patches, setting), new_tile(2), mobilized)


def _reach(tan_phi: Array, length: Array) -> float:
    """A curve is nearly vertical at low stress, so the highest tan phi is no guide."""
    has_friction = tan_phi > 0
    if not has_friction.any():
        return 0.0
    high = np.quantile(tan_phi[has_friction], _HIGH_FRICTION, weights=length[has_friction], method="inverted_cdf")
    return _FRICTION_REACH * float(high)


@kernel
def _fill_at_means(
    patches: Patches, setting: Setting, mean: Conditions, factors: Tile, fs_range: Tile, lines: Lines
) -> None:
    fill_lines(patches, setting, mean, factors, lines)
    fill_chords(patches, setting, mean.soil, fs_range, lines)


def _crossings(slices: GeneralSlices, patched: PatchedSlices) -> Crossings:
    tables = slices.tables
    is_support = tables.term_keys[:, KIND] == SUPPORT
    terms = tables.terms[is_support]
    support = tables.term_keys[is_support, SOURCE]
    crossed = slices_of_terms(slices)[is_support]
    kind = slices.setting.kind[slices.element[crossed]]
    friction = np.where(np.isin(kind, CURVED), _FLATTEST_OF_CURVE, _LOWEST_OF_LINE)
    friction[(terms[:, NORMAL] < 0) & (kind != MOHR_COULOMB)] = _HIGHEST_OF_LINE
    is_passive = slices.setting.supports.is_passive[support]
    keys = [support, patched.slices.element[crossed], friction, is_passive]
    scale = patched.slices.table[crossed, FRICTION_SCALE]
    tan_alpha = slices.table[crossed, TAN_ALPHA]
    columns = [terms[:, POSITION], terms[:, NORMAL] * scale, terms[:, DRIVING], tan_alpha * scale]
    may_harm = ~is_passive & ((terms[:, NORMAL] < 0) | (terms[:, DRIVING] > 0))
    start = np.append(0, np.cumsum(is_support))[tables.term_start]
    return Crossings(
        start=start,
        keys=np.column_stack(keys).astype(np.uint32),
        coefficients=np.column_stack(columns).astype(np.float32),
        only_help=np.diff(np.append(0, np.cumsum(may_harm))[start]) == 0,
    )


@helper
def mobilize(bounds: GeneralBounds, setting: Setting, screen: Screen) -> None:
    """Fill in c' and s from the lines, for the F that the screen holds.

    A slice's friction resists less with a lower t. Its cohesion does so too if its base rises, but on one that falls it
    is reduced by what the highest t could take from it.
    """
    lines = screen.lines
    patches = bounds.patches
    fs = load(screen.mobilized.fs, 0)
    most_friction = fs * bounds.resistance.reach
    for patch in range(len(patches.element)):
        own = patches.soil[patch]
        highest = load(lines.tan_phi, patch)
        tan_phi = lesser(highest, most_friction)
        if setting.has_bedding and setting.kind[patches.element[patch]] == ANISOTROPIC:
            highest = load(lines.highest_tan_phi, patch)
        gain = broadcast(0.0)
        if len(lines.stress_change):
            per_stress = own[COHESION_PER_STRESS]
            gain = least_product(load(lines.stress_change, patch), per_stress)
            stress_left = lesser(gain, 0.0) + own[STRESS, LOWEST] * per_stress[LOWEST]
            tan_phi = tan_phi * lesser(greater(fma(stress_left, _STEP, 1.0), 0.0), 1.0)

        steepest = max(own[INCLINATION, HIGHEST], 0.0)
        cohesion = load(lines.cohesion, patch) * (fma(tan_phi, steepest, fs) / fma(highest, steepest, fs))
        inverse = 1.0 / fma(tan_phi, bounds.resistance.elements[patch, TYPICAL_TAN_ALPHA], fs)
        save(screen.mobilized.strength, 2 * patch, fma(gain, tan_phi, cohesion) * inverse)
        save(screen.mobilized.strength, 2 * patch + 1, tan_phi * inverse)


@inline
def support_resistance(crossings: Crossings, j: int, conditions: Conditions, screen: Screen) -> Any:
    """A lower bound on what the supports add to surface j's resistance, and take from its driving force."""
    start, keys, coefficients, _ = crossings
    lines = screen.lines
    fs = load(screen.mobilized.fs, 0)
    active = passive = broadcast(0.0)
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        force = support_force(conditions.supports, np.int64(keys[i, _SUPPORT]), coefficients[i, _POSITION], None)
        frictions = lines.tan_phi
        if keys[i, _FRICTION] != _LOWEST_OF_LINE:
            frictions = lines.highest_tan_phi if keys[i, _FRICTION] == _HIGHEST_OF_LINE else lines.flattest
        tan_phi = load(frictions, keys[i, _PATCH])
        denominator = greater(fma(tan_phi, coefficients[i, _TAN_ALPHA], fs), fs * LEAST_M_ALPHA)
        gain = force * (tan_phi * coefficients[i, _NORMAL] / denominator - coefficients[i, _DRIVING])
        if keys[i, _IS_PASSIVE]:
            passive = passive + gain
        else:
            active = active + gain
    return active + passive / fs if start[j] < start[j + 1] else active
