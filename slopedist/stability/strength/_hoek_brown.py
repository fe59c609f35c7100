"""The generalized Hoek-Brown criterion (Hoek, Carranza-Torres and Corkum, 2002). In principal effective stresses,

    sigma_1 = sigma_3 + sigma_ci (mb sigma_3 / sigma_ci + s)**a,

with sigma_ci the intact strength, and mb, s and a from GSI, mi and the disturbance D. The envelope of those circles
has no closed form in the normal stress, but its point for a given sigma_3 has (Balmer, 1952). With K the slope of
sigma_1 against sigma_3,

    sigma = sigma_3 + (sigma_1 - sigma_3) / (K + 1),   strength = (sigma_1 - sigma_3) sqrt(K) / (K + 1).

Its parameters in the solvers are sigma_ci, mb, the tensile strength s sigma_ci / mb, and a.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._any_lanes import larger, raised, root
from slopedist.kernels._jit import inline
from slopedist.stability.strength._tangent import LEAST_STEP, Tangent, strength_on

_LEAST_STRESS = 1e-10  # of the intact strength: sigma_3 over the tensile end
_USUAL_MINOR_STRESS = 0.5  # over the normal stress


def parameters(values: Mapping[str, Array]) -> list[Array]:
    intact = values["intact_strength"]
    gsi = values["gsi"]
    disturbance = values["disturbance"]
    mb = values["mi"] * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s = np.exp((gsi - 100) / (9 - 3 * disturbance))
    a = 1 / 2 + (np.exp(-gsi / 15) - float(np.exp(-20 / 3))) / 6
    return [intact, mb, s * intact / mb, a]


@inline
def tensile_strength(rock: Any) -> Any:
    _, _, tension, _ = rock
    return tension


@inline
def first_tangent(rock: Any, stress: Any) -> Tangent:
    return _tangent(rock, stress * _USUAL_MINOR_STRESS + tensile_strength(rock))


@inline
def next_tangent(rock: Any, last: Tangent, stress: Any) -> Tangent:
    """It is at the sigma_3 of the circle that touches the last tangent at this stress: a step of Newton's kind."""
    tension = tensile_strength(rock)
    per_strength = 1.0 / (root(1.0 + last.tan_phi * last.tan_phi) + last.tan_phi)  # tan(45 degrees - phi / 2)
    minor = stress - strength_on(last, stress) * per_strength
    last_minor = last.stress - strength_on(last, last.stress) * per_strength
    return _tangent(rock, larger(minor + tension, (last_minor + tension) * LEAST_STEP))


@inline
def _tangent(rock: Any, minor_over_tensile_end: Any) -> Tangent:
    intact, mb, tension, a = rock
    shifted = larger(minor_over_tensile_end, intact * _LEAST_STRESS)
    difference = intact * raised(mb * shifted / intact, a)
    slope = 1.0 + a * difference / shifted
    slope_root = root(slope)
    share = difference / (slope + 1.0)
    stress = shifted - tension + share
    tan_phi = (slope - 1.0) / (2.0 * slope_root)
    return Tangent(cohesion=share * slope_root - stress * tan_phi, tan_phi=tan_phi, stress=stress)
