"""Choosing a model of strength by its number. A curved envelope is concave, and known by its tangents."""

from typing import Any

from slopedist._properties import STRENGTH_NUMBERS
from slopedist.kernels._any_lanes import value
from slopedist.kernels._arrays import TileStack
from slopedist.kernels._jit import inline
from slopedist.stability._conditions import FIRST_PARAMETER
from slopedist.stability.strength._anisotropic import parameters as anisotropic_parameters
from slopedist.stability.strength._hoek_brown import first_tangent as first_on_rock
from slopedist.stability.strength._hoek_brown import next_tangent as next_on_rock
from slopedist.stability.strength._hoek_brown import parameters as rock_parameters
from slopedist.stability.strength._hoek_brown import tensile_strength as tension_of_rock
from slopedist.stability.strength._power import first_tangent as first_on_curve
from slopedist.stability.strength._power import next_tangent as next_on_curve
from slopedist.stability.strength._power import parameters as curve_parameters
from slopedist.stability.strength._power import tensile_strength as tension_of_curve
from slopedist.stability.strength._shansep import parameters as shansep_parameters
from slopedist.stability.strength._tangent import Tangent

MOHR_COULOMB = STRENGTH_NUMBERS["mohr_coulomb"]
POWER = STRENGTH_NUMBERS["power"]
HOEK_BROWN = STRENGTH_NUMBERS["hoek_brown"]
SHANSEP = STRENGTH_NUMBERS["shansep"]
ANISOTROPIC = STRENGTH_NUMBERS["anisotropic"]

CURVED = (POWER, HOEK_BROWN)

PARAMETERS_OF = {
    POWER: curve_parameters,
    HOEK_BROWN: rock_parameters,
    SHANSEP: shansep_parameters,
    ANISOTROPIC: anisotropic_parameters,
}
"""From the properties that a layer has, by their names, to its parameters in the solvers."""


@inline
def is_curved(kind: int) -> bool:
    return kind in CURVED


@inline
def parameters_in(soil: TileStack, element: int, lane: int | None) -> tuple[Any, Any, Any, Any]:
    return (
        value(soil, FIRST_PARAMETER, element, lane),
        value(soil, FIRST_PARAMETER + 1, element, lane),
        value(soil, FIRST_PARAMETER + 2, element, lane),
        value(soil, FIRST_PARAMETER + 3, element, lane),
    )


@inline
def first_tangent(kind: int, parameters: Any, stress: Any) -> Tangent:
    """A tangent near this normal stress."""
    if kind == POWER:
        return first_on_curve(parameters, stress)
    return first_on_rock(parameters, stress)


@inline
def next_tangent(kind: int, parameters: Any, last: Tangent, stress: Any) -> Tangent:
    """A tangent at this normal stress, or at least much nearer to it than the last was."""
    if kind == POWER:
        return next_on_curve(parameters, last, stress)
    return next_on_rock(parameters, last, stress)


@inline
def tensile_strength(kind: int, parameters: Any) -> Any:
    """The tension at which a curved envelope starts."""
    if kind == POWER:
        return tension_of_curve(parameters)
    return tension_of_rock(parameters)
