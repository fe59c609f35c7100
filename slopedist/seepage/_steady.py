"""Steady flow, by Newton's method.

That usually converges in ten steps. Where coarse soil meets fine, it can overshoot again and again. Such a realization
starts afresh, saturated and with a thick capillary fringe, which makes the equations nearly linear. The fringe then
shrinks to nothing, step by step.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import DoubleTile
from slopedist.kernels._double_lanes import ALL_DOUBLE_LANES, DOUBLE_LANES, doubles, new_double_tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import below, fma, load, save, where
from slopedist.seepage._elimination import solve
from slopedist.seepage._equations import Boundary, State, evaluate, open_boundaries, take_step
from slopedist.seepage._network import Conductances, Network, NetworkArrays

_WETNESS_TOLERANCE = 1e-6
_BALANCE_TOLERANCE = 1e-5  # of the flow through the soil
_ROUND_OFF = 1e-14  # of a flow by a node's whole wetness, and its conductivity
_THINNEST_FRINGE = 1e-3  # of the soil's height, after which there is none


class _Attempt(NamedTuple):
    shrinking: float  # the share of the fringe that each step keeps
    least_share: float  # of its wetness, that a node keeps in a step
    last_steps: int  # without a fringe


_AT_ONCE = _Attempt(shrinking=0.0, least_share=0.1, last_steps=25)
_GRADUALLY = (
    _Attempt(shrinking=0.7, least_share=0.3, last_steps=40),
    _Attempt(shrinking=0.88, least_share=0.6, last_steps=100),
    _Attempt(shrinking=0.95, least_share=0.85, last_steps=300),
)


class SteadyFlow(NamedTuple):
    is_solved: Array  # (lane)
    discharge: Array  # (lane)


def solve_steady(network: Network, conductances: Conductances, boundary: Boundary, state: State) -> SteadyFlow:
    """From the state's wetness, which it leaves with the solution."""
    discharge = new_double_tile(1)

    def steps(lanes: int, count: int, least_share: float) -> int:
        return int(_steps(network.arrays, conductances, boundary, state, lanes, count, least_share, discharge))

    # Without curves the equations are straight on either side of saturation, so no step is too long.
    is_straight = all(soil.is_sharp for soil in network.soils)
    unsolved = steps(ALL_DOUBLE_LANES, _AT_ONCE.last_steps, 0.0 if is_straight else _AT_ONCE.least_share)
    height = np.ptp(network.elevation)
    for attempt in _GRADUALLY:
        if not unsolved:
            break
        state.wetness[:, _is_in(unsolved)] = 1
        state.fringe[:] = height
        while state.fringe[0, 0] > _THINNEST_FRINGE * height:
            steps(unsolved, 1, attempt.least_share)
            state.fringe[:] *= attempt.shrinking
        state.fringe[:] = 0
        unsolved = steps(unsolved, attempt.last_steps, attempt.least_share)
    return SteadyFlow(~_is_in(unsolved), discharge[0])


def _is_in(lanes: int) -> Array:
    return np.asarray(lanes >> np.arange(DOUBLE_LANES) & 1, bool)


@kernel
def _steps(
    network: NetworkArrays,
    conductances: Conductances,
    boundary: Boundary,
    state: State,
    lanes: int,
    count: int,
    least_share: float,
    discharge: DoubleTile,
) -> int:
    """Up to so many in these lanes. Returns those that have yet to converge, and gives the discharge of the rest."""
    system = state.system
    for _ in range(count):
        evaluate(network, conductances, state)
        round_off = doubles(0.0)
        for node in range(len(network.elevation)):
            least_slope = load(conductances.at_node, node) * _ROUND_OFF
            save(system.right_side, node, load(state.outflow, node) * -1.0)
            save(system.diagonal, node, load(state.outflow_slope, node) + least_slope)
            round_off = fma(load(state.outflow_slope, node) * _ROUND_OFF, load(state.wetness, node), round_off)
        balance = open_boundaries(network, conductances, boundary, state)

        save(discharge, 0, where(lanes, balance.discharge, load(discharge, 0)))
        allowed_surplus = fma(balance.inflow + balance.discharge, _BALANCE_TOLERANCE, round_off)
        lanes &= below(_WETNESS_TOLERANCE, balance.worst) | below(allowed_surplus, balance.gross_surplus)
        if not lanes:
            break
        solve(network.pattern, system)
        take_step(network, state, lanes, least_share)
    return lanes
