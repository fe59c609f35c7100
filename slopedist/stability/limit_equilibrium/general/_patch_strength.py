"""For each patch, a Mohr-Coulomb soil with which no slice in it resists more than it truly does.

A unit length of a slice resists (c + sigma t) / (F + t k), with sigma its stress, t its tan phi and k its tan alpha. A
patch gets a lowest c, as a multiple of each slice's mean, a range of t, and a lowest change in sigma. SHANSEP and the
curved envelopes are concave, so a chord lies under them. That of a curve spans all the normal stresses that the patch
can have at the FS in question.
"""

from typing import Any, NamedTuple

from slopedist.kernels._any_lanes import value
from slopedist.kernels._arrays import Singles1D, Singles2D, Tile, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import broadcast, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import FIRST_PARAMETER, Conditions
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium._spans import least_product
from slopedist.stability.limit_equilibrium.general._patch_stress import least_stress_change
from slopedist.stability.limit_equilibrium.general._patches import (
    ACROSS,
    ALONG,
    HIGHEST,
    INCLINATION,
    LOWEST,
    MEAN_STRENGTH,
    OF_MEAN_COHESION,
    ON_COHESION,
    ON_COHESION_ACROSS,
    ON_TAN_PHI,
    ON_TAN_PHI_ACROSS,
    STRESS,
    Patches,
)
from slopedist.stability.limit_equilibrium.general._tables import Setting
from slopedist.stability.strength._kinds import (
    MOHR_COULOMB,
    SHANSEP,
    first_tangent,
    is_curved,
    next_tangent,
    parameters_in,
    tensile_strength,
)
from slopedist.stability.strength._shansep import undrained_strength
from slopedist.stability.strength._tangent import Tangent, strength_on

_LEAST_SPAN = 0.01  # of a chord, as a share of its stress: the slope of a shorter one is lost in rounding
_TINY_STRESS = 1e-6
_OVERSHOOT = 0.03  # a tangent may miss the stress that it is asked for, so the ends of a chord are aimed further out
_STEEPEST_TANGENT = 1e6
_CALIBRATION_ROUNDS = 8


class Lines(NamedTuple):
    """Each has a row for each patch."""

    cohesion: Tile  # the lowest, over each slice's mean
    tan_phi: Tile  # the lowest
    highest_tan_phi: Tile  # only where the envelope is not plain
    stress_change: Tile  # the lowest; only if any stress can change
    tangents: TileStack  # (the fields of Tangent): at the usual normal stress; only with curved envelopes
    flattest: Tile  # the lowest tan phi that a support's force meets; likewise


def new_lines(patches: Patches, setting: Setting) -> Lines:
    count = len(patches.element)
    if_curved = count if setting.has_curves else 0
    return Lines(
        cohesion=new_tile(count),
        tan_phi=new_tile(count),
        highest_tan_phi=new_tile(count),
        stress_change=new_tile(count if len(patches.water) or len(patches.stress_changes.indices) else 0),
        tangents=new_tile(len(Tangent._fields), if_curved),
        flattest=new_tile(if_curved),
    )


@helper
def fill_lines(patches: Patches, setting: Setting, conditions: Conditions, factors: Tile, lines: Lines) -> None:
    """All that does not depend on FS. A curved envelope gets a tangent, which is no bound until ``fill_chords``."""
    soil = conditions.soil
    for patch in range(len(patches.element)):
        element = patches.element[patch]
        kind = setting.kind[element]
        change = broadcast(0.0)
        if len(lines.stress_change):
            change = least_stress_change(patches, patch, setting, conditions, factors)
            save(lines.stress_change, patch, change)
        if kind == MOHR_COULOMB:
            save(lines.cohesion, patch, greater(_cohesion_along(patches, patch, soil), 0.0))
            save(lines.tan_phi, patch, value(soil, TAN_PHI, element, None))
        elif kind == SHANSEP:
            save(lines.cohesion, patch, _shansep_ratio(patches, patch, soil, change))
        elif is_curved(kind):
            stress = greater(change + patches.usual_stress[patch], 0.0)
            _save_tangent(lines, patch, first_tangent(kind, parameters_in(soil, element, None), stress))
        else:
            _fill_bedded(patches, patch, soil, lines)


@inline
def _cohesion_along(patches: Patches, patch: int, soil: TileStack) -> Any:
    own = patches.soil[patch]
    excess = value(soil, COHESION, patches.element[patch], None) - patches.means[patch, ALONG]
    return least_product(excess, own[ON_COHESION]) + own[OF_MEAN_COHESION, LOWEST]


@inline
def _fill_bedded(patches: Patches, patch: int, soil: TileStack, lines: Lines) -> None:
    own = patches.soil[patch]
    element = patches.element[patch]
    excess_across = value(soil, FIRST_PARAMETER, element, None) - patches.means[patch, ACROSS]
    cohesion = _cohesion_along(patches, patch, soil) + least_product(excess_across, own[ON_COHESION_ACROSS])
    along = value(soil, TAN_PHI, element, None)
    across = value(soil, FIRST_PARAMETER + 1, element, None)
    save(lines.cohesion, patch, greater(cohesion, 0.0))
    save(lines.tan_phi, patch, fma(along, own[ON_TAN_PHI, LOWEST], across * own[ON_TAN_PHI_ACROSS, LOWEST]))
    save(lines.highest_tan_phi, patch, fma(along, own[ON_TAN_PHI, HIGHEST], across * own[ON_TAN_PHI_ACROSS, HIGHEST]))


@inline
def _shansep_ratio(patches: Patches, patch: int, soil: TileStack, change: Any) -> Any:
    """The strength is over its chord, and the mean strength under a line. Their ratio is least at one end."""
    clay = parameters_in(soil, patches.element[patch], None)
    own = patches.soil[patch]
    at_low = undrained_strength(clay, change + own[STRESS, LOWEST]) * (1 / own[MEAN_STRENGTH, LOWEST])
    at_high = undrained_strength(clay, change + own[STRESS, HIGHEST]) * (1 / own[MEAN_STRENGTH, HIGHEST])
    return lesser(at_low, at_high)


@inline
def _save_tangent(lines: Lines, patch: int, tangent: Tangent) -> None:
    for field in range(len(tangent)):
        save(lines.tangents, field * len(lines.cohesion) + patch, tangent[field])
    save(lines.cohesion, patch, tangent.cohesion)
    save(lines.tan_phi, patch, tangent.tan_phi)
    save(lines.highest_tan_phi, patch, _STEEPEST_TANGENT)
    save(lines.flattest, patch, 0.0)


@helper
def fill_chords(patches: Patches, setting: Setting, soil: TileStack, fs_range: Tile, lines: Lines) -> None:
    """Put a chord in the place of each curve's tangent. It holds for any FS from the LOWEST to the HIGHEST."""
    tangents = lines.tangents
    for patch in range(len(patches.element)):
        element = patches.element[patch]
        kind = setting.kind[element]
        if not is_curved(kind):
            continue
        usual = Tangent(
            value(tangents, 0, patch, None), value(tangents, 1, patch, None), value(tangents, 2, patch, None)
        )
        change = load(lines.stress_change, patch) if len(lines.stress_change) else broadcast(0.0)
        chord = _chord(patches.soil[patch], kind, parameters_in(soil, element, None), usual, change, fs_range)
        save(lines.cohesion, patch, chord.cohesion)
        save(lines.tan_phi, patch, chord.tan_phi)
        if not len(lines.stress_change):  # Otherwise the true stress may be far higher, and its tangent flatter.
            save(lines.flattest, patch, chord.flattest)


class _Chord(NamedTuple):
    cohesion: Any
    tan_phi: Any
    flattest: Any  # the tan phi of the envelope at its upper end


@inline
def _chord(own: Singles2D, kind: int, parameters: Any, usual: Tangent, change: Any, fs_range: Tile) -> _Chord:
    """The normal stress on a base is its vertical stress, less its strength times k / F.

    A tangent overstates that strength, and the strength at the chord's lower end understates it. No patch has bases
    that fall beside bases that rise. On those that rise, the chord starts at the vertical stress, which m_alpha needs.
    """
    lowest_fs = load(fs_range, LOWEST)
    least_vertical = greater(change + own[STRESS, LOWEST], 0.0)
    most_vertical = greater(change + own[STRESS, HIGHEST], 0.0)
    tension = tensile_strength(kind, parameters)
    rises = own[INCLINATION, LOWEST] < 0

    low = least_vertical if rises else normal_stress(usual, least_vertical, own[INCLINATION, HIGHEST], lowest_fs)
    low = greater(low, tension * -1.0)
    at_low = next_tangent(kind, parameters, usual, low - (low + tension) * _OVERSHOOT)
    low = lesser(low, at_low.stress)
    # The envelope is concave from its tensile end, so it is at least this at a stress under the tangent's.
    share = lesser((low + tension) / greater(at_low.stress + tension, _TINY_STRESS), 1.0)
    low_strength = greater(strength_on(at_low, at_low.stress), 0.0) * share

    if rises:
        high = normal_stress(usual, most_vertical, own[INCLINATION, LOWEST], lowest_fs)
    else:
        high = most_vertical - low_strength * own[INCLINATION, LOWEST] / load(fs_range, HIGHEST)
    high = greater(high, low + fma(low + tension, _LEAST_SPAN, _TINY_STRESS))
    at_high = next_tangent(kind, parameters, usual, high + (high + tension) * _OVERSHOOT)
    reaches = lesser((at_high.stress + tension) / (high + tension), 1.0)
    high = greater(high, at_high.stress)

    tan_phi = greater((strength_on(at_high, at_high.stress) - low_strength) / (high - low), 0.0)
    return _Chord(low_strength - tan_phi * low, tan_phi, at_high.tan_phi * reaches)


@inline
def normal_stress(tangent: Tangent, vertical_stress: Any, tan_alpha: float, fs: Any) -> Any:
    """On a base with this straight envelope, by a simplified method."""
    denominator = greater(fma(tangent.tan_phi, tan_alpha, fs), fs * LEAST_M_ALPHA)
    return vertical_stress - strength_on(tangent, vertical_stress) * tan_alpha / denominator


@kernel
def find_usual_stresses(patches: Patches, setting: Setting, mean_soil: TileStack, fs: float, usual: Singles1D) -> None:
    """For each curved patch, the stress whose first tangent touches at the middle of its mean normal stresses."""
    for patch in range(len(patches.element)):
        element = patches.element[patch]
        kind = setting.kind[element]
        if not is_curved(kind):
            continue
        own = patches.soil[patch]
        parameters = parameters_in(mean_soil, element, 0)
        tension = tensile_strength(kind, parameters)
        vertical = (own[STRESS, LOWEST] + own[STRESS, HIGHEST]) / 2
        tan_alpha = (own[INCLINATION, LOWEST] + own[INCLINATION, HIGHEST]) / 2
        stress = vertical * 1.0
        for _ in range(_CALIBRATION_ROUNDS):
            tangent = first_tangent(kind, parameters, stress)
            shear = strength_on(tangent, vertical) / max(fs + tangent.tan_phi * tan_alpha, fs * LEAST_M_ALPHA)
            stress *= max((vertical - shear * tan_alpha + tension) / (tangent.stress + tension), _LEAST_SPAN)
        usual[patch] = stress
