"""A close lower bound on one surface's FS by a simplified method, from its own slices and in all lanes at once.

The resistance is convex in F, so it lies over its tangent at a trial F. The root of that tangent is then under the
true root, by about the square of its distance from the trial. The symbols are those of ../_bishop.py.
"""

from typing import Any

from slopedist.geometry._slices import BASE_LENGTH, DRIVING_FIXED, TAN_ALPHA
from slopedist.kernels._arrays import Indices1D
from slopedist.kernels._jit import helper, inline
from slopedist.kernels._lanes import broadcast, fma, greater, lesser, load
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA
from slopedist.stability.limit_equilibrium.general._changes import Sample, slice_forces, straight_strength
from slopedist.stability.limit_equilibrium.general._patch_strength import Lines, normal_stress
from slopedist.stability.limit_equilibrium.general._tables import GeneralArrays
from slopedist.stability.strength._kinds import HOEK_BROWN, is_curved, next_tangent, parameters_in, tensile_strength
from slopedist.stability.strength._tangent import Tangent, strength_on

_ROUNDING = 1e-5  # of the resistance and the driving force, in float32

# A slice stops being convex where m_alpha is held. One that is nearer to that is taken to be held already.
_NEARLY_HELD = 2 * LEAST_M_ALPHA
_LONGEST_STEP = 0.15  # as a share of F: no other slice is held within this
_TANGENT_DOUBT = 0.2  # of the friction on a support's force, which follows the very slope of a tangent
_STEP = 1e20  # times any difference that is not zero, this is over 1
_TINY = 1e-12


@helper
def least_fs(general: GeneralArrays, j: int, all_lanes: Sample, lines: Lines, patches: Indices1D, fs: Any) -> Any:
    """Where the root is over the trial FS, just some number that is so too.

    ``patches`` holds that of each slice, whose chord in ``lines`` gives a close guess at its normal stress.
    """
    slices, tables, setting = general
    inverse_fs = 1.0 / fs
    resistance = fall = broadcast(0.0)
    driving = broadcast(slices.masses[j, DRIVING_FIXED])
    term = tables.term_start[j]
    for i in range(slices.start[j], slices.start[j + 1]):
        tan_alpha = slices.table[i, TAN_ALPHA]
        forces = slice_forces(general, j, i, term, all_lanes)
        has_terms = forces.next_term > term
        term = forces.next_term
        driving = driving + forces.driving
        if is_curved(setting.kind[slices.element[i]]):
            chord = Tangent(load(lines.cohesion, patches[i]), load(lines.tan_phi, patches[i]), fs)
            cohesion, tan_phi = _under_curve(general, i, all_lanes, chord, forces.soil_normal, fs)
        else:
            cohesion, tan_phi = straight_strength(general, i, forces, all_lanes)

        denominator = fma(tan_phi, tan_alpha, fs)
        inverse = 1.0 / greater(denominator, fs * LEAST_M_ALPHA)
        own = (
            fma(cohesion, slices.table[i, BASE_LENGTH], (forces.soil_normal + forces.active_normal) * tan_phi) * inverse
        )
        resistance = resistance + own
        if has_terms and is_curved(setting.kind[slices.element[i]]):
            on_supports = _size(forces.active_normal) + _size(forces.passive_normal) * inverse_fs
            resistance = resistance - on_supports * tan_phi * inverse * _TANGENT_DOUBT
        if forces.has_passive:
            gain = greater(forces.passive_normal * tan_phi * inverse - forces.passive_driving, 0.0) * inverse_fs
            resistance = resistance + gain
            fall = fma(gain, inverse_fs, fall)
        if tan_alpha < 0:
            inverse = lesser(inverse, fma(greater(denominator - fs * _NEARLY_HELD, 0.0), _STEP, inverse_fs))
        fall = fma(own, inverse, fall)

    step = (resistance * (1 - _ROUNDING) - driving * (1 + _ROUNDING)) / greater(fall, _TINY)
    is_trusted = lesser(greater(fma(fs, _LONGEST_STEP, step), 0.0) * _STEP, 1.0)
    return lesser(fs + step, fs * 2.0) * is_trusted


@inline
def _size(lanes: Any) -> Any:
    return greater(lanes, lanes * -1.0)


@inline
def _under_curve(
    general: GeneralArrays, i: int, all_lanes: Sample, chord: Tangent, normal: Any, fs: Any
) -> tuple[Any, Any]:
    """A tangent near slice i's normal stress, lowered by more than it is over the curve there.

    About its tangent a curve is a power, x**b, of the stress over its tensile end. That is over the harmonic mean
    x / (b + (1 - b) x), which departs from the tangent twice as fast.
    """
    element = general.slices.element[i]
    kind = general.setting.kind[element]
    tan_alpha = general.slices.table[i, TAN_ALPHA]
    parameters = parameters_in(all_lanes.conditions.soil, element, None)
    tension = tensile_strength(kind, parameters)
    vertical_stress = normal * (1 / general.slices.table[i, BASE_LENGTH])
    guess = greater(normal_stress(chord, vertical_stress, tan_alpha, fs), (vertical_stress + tension) * _TINY - tension)
    tangent = next_tangent(kind, parameters, Tangent(chord.cohesion, chord.tan_phi, guess), guess)
    if kind == HOEK_BROWN:  # Its tangent misses the stress by as much as the chord's slope is off.
        tangent = next_tangent(kind, parameters, tangent, guess)

    stress = normal_stress(tangent, vertical_stress, tan_alpha, fs)
    at_touch = greater(strength_on(tangent, tangent.stress), _TINY)
    by_slope = tangent.tan_phi * greater(stress + tension, 0.0)  # b x, in units of the strength at the touch
    rest = greater(at_touch - tangent.tan_phi * (tangent.stress + tension), 0.0)  # and 1 - b
    over_touch = (tangent.stress + tension) * tangent.tan_phi  # and b
    harmonic = at_touch * at_touch * by_slope / (over_touch * over_touch + rest * by_slope + _TINY)
    return tangent.cohesion - greater(strength_on(tangent, stress) - harmonic, 0.0), tangent.tan_phi
