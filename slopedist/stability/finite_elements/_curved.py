"""Curved envelopes in finite elements. Their strength is divided by F at every normal stress.

Each point has a tangent to its envelope, and is Mohr-Coulomb soil with that. After each step the tangent moves to
where it touches Mohr's circle at yield. In a steady collapse it stays, and the circle touches the envelope itself.
"""

from typing import Any, NamedTuple

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, greater, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._mohr_coulomb import reduced_strength
from slopedist.stability.finite_elements._plastic_flow import STRESS_COMPONENTS, PlasticFlowState
from slopedist.stability.strength._kinds import first_tangent, next_tangent, parameters_in

# What is remembered of each point.
_PRESSURE = 0  # minus the centre of its Mohr's circle, smoothed over the last steps
_ADDED_COHESION = 1  # that which holds back a shallow slip
_ROWS = 2

_DAMPING = 0.2  # the share of the way to a step's own pressure that the smoothed one moves
_TINY = 1e-6  # a stress that keeps a pressure from zero
_ROUNDS = 2  # that bring a tangent to the circle

_USUAL_NORMAL_STRESS = 0.8  # over the pressure

# Shares of the vertical stress.
_USUAL_PRESSURE = 0.7
_LEAST_PRESSURE = 0.05  # at which a tangent is taken, since one that is much steeper makes the steps unsteady


class Curves(NamedTuple):
    """The points that have a curved envelope."""

    point: Integers1D
    kind: Integers1D
    element: Integers1D  # of the soil, which has its parameters
    soil: TileStack  # of the Conditions
    vertical_stress: TileStack  # (1, point, lane): near which the first tangents are taken


def first_tangents(curves: Curves, strength: TileStack) -> Array:
    """Put them into ``strength``, which is ``(cohesion or tan phi, point, lane)``, on top of its cohesion.

    Returns the memory that ``move_tangents`` needs.
    """
    memory = new_tile(len(curves.point), _ROWS)
    memory[:, _ADDED_COHESION] = strength[COHESION, curves.point]
    _start(curves, memory, strength)
    return memory


@kernel
def _start(curves: Curves, memory: TileStack, strength: TileStack) -> None:
    for i in range(len(curves.point)):
        save(memory, _ROWS * i + _PRESSURE, load(curves.vertical_stress, i) * _USUAL_PRESSURE + _TINY)
        _write_tangent(curves, i, memory, broadcast(1.0), strength)


@kernel
def move_tangents(curves: Curves, memory: TileStack, state: PlasticFlowState, strength: TileStack) -> None:
    for i in range(len(curves.point)):
        last = load(memory, _ROWS * i + _PRESSURE)
        least = load(curves.vertical_stress, i) * _LEAST_PRESSURE + _TINY
        pressure = greater(load(state.stress, STRESS_COMPONENTS * curves.point[i]) * -1.0, least)
        # The more that a point dilates, the more does a turn of its tangent change its pressure in the next step.
        dilation = greater(load(state.relief, STRESS_COMPONENTS * curves.point[i]), 0.0)
        share = _DAMPING * last / (last + dilation)
        save(memory, _ROWS * i + _PRESSURE, fma(pressure - last, share, last))
        _write_tangent(curves, i, memory, load(state.factor, 0), strength)


@inline
def _write_tangent(curves: Curves, i: int, memory: TileStack, factor: Any, strength: TileStack) -> None:
    """It is found afresh, since one that has come near the envelope's tensile end would be slow to leave it."""
    kind = curves.kind[i]
    parameters = parameters_in(curves.soil, curves.element[i], None)
    pressure = load(memory, _ROWS * i + _PRESSURE)
    tangent = first_tangent(kind, parameters, pressure * _USUAL_NORMAL_STRESS)
    for _ in range(_ROUNDS):
        reduced = reduced_strength(tangent.cohesion, tangent.tan_phi, factor)
        radius = fma(pressure, reduced.sin, reduced.intercept)
        tangent = next_tangent(kind, parameters, tangent, pressure - radius * reduced.sin)
    points = strength.shape[1]
    added_cohesion = load(memory, _ROWS * i + _ADDED_COHESION)
    save(strength, COHESION * points + curves.point[i], tangent.cohesion + added_cohesion)
    save(strength, TAN_PHI * points + curves.point[i], tangent.tan_phi)
