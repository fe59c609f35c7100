"""The power curve (de Mello, 1977; Charles and Soares, 1984). At the effective normal stress sigma,

    strength = a (sigma + d)**b,   0 < b <= 1.

Its parameters in the solvers are a, b and d.
"""

from collections.abc import Mapping
from typing import Any

from slopedist._seams import Array
from slopedist.kernels._any_lanes import larger, raised
from slopedist.kernels._jit import inline
from slopedist.stability.strength._tangent import LEAST_STEP, Tangent

_LEAST_STRESS = 1e-6  # over the tensile end, in the study's unit


def parameters(values: Mapping[str, Array]) -> list[Array]:
    return [values["power_a"], values["power_b"], values["power_d"]]


@inline
def tensile_strength(curve: Any) -> Any:
    _, _, d, _ = curve
    return d


@inline
def first_tangent(curve: Any, stress: Any) -> Tangent:
    return _tangent(curve, stress + tensile_strength(curve))


@inline
def next_tangent(curve: Any, last: Tangent, stress: Any) -> Tangent:
    d = tensile_strength(curve)
    return _tangent(curve, larger(stress + d, (last.stress + d) * LEAST_STEP))


@inline
def _tangent(curve: Any, over_tensile_end: Any) -> Tangent:
    a, b, d, _ = curve
    shifted = larger(over_tensile_end, _LEAST_STRESS)
    strength = a * raised(shifted, b)
    tan_phi = b * strength / shifted
    return Tangent(cohesion=strength * (1.0 - b) + tan_phi * d, tan_phi=tan_phi, stress=shifted - d)
