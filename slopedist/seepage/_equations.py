"""The balance of water at each node, and one step of Newton's method towards it.

Two kinds of node have no balance to meet, since their boundary takes or gives whatever is left. One is under open
water, which holds its head. The other seeps: it can, it is saturated, and it has water to spare. That one rule finds
the exit point of a seepage face, lets a drain only take water, and sheds the rain that the ground cannot absorb.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist.kernels._arrays import DoubleStack, DoubleTile, Integers1D
from slopedist.kernels._double_lanes import ALL_DOUBLE_LANES, doubles, look_up, magnitude, new_double_tile
from slopedist.kernels._jit import helper, inline
from slopedist.kernels._lanes import below, fma, greater, lesser, load, save, where
from slopedist.seepage._curves import (
    CONDUCTIVITY,
    CONDUCTIVITY_SLOPE,
    LAGGING,
    LAGGING_SLOPE,
    POTENTIAL,
    POTENTIAL_SLOPE,
    SATURATION,
    SATURATION_SLOPE,
)
from slopedist.seepage._elimination import System, new_system
from slopedist.seepage._network import NO_LEVEL, Conductances, NetworkArrays

BRIM = 1 - 1e-12
"""The wetness of a node that seeps. It is just under 1, so that the node can drain again."""

_FIRST_DRAINING = 0.9  # the least wetness that a saturated node takes in one step: beyond it, its slopes say nothing
_RIGID = 1e100  # on the diagonal, it makes a node's change its own right side over this

# What a part has at its node's wetness.
_OWN_POTENTIAL = 0
_OWN_POTENTIAL_SLOPE = 1
_AS_UPPER = 2  # its share in the relative conductivity of a link that falls from it
_AS_UPPER_SLOPE = 3
_AS_LOWER = 4  # and of one that falls to it
_AS_LOWER_SLOPE = 5
_PART_ROWS = 6


class Boundary(NamedTuple):
    """In each lane, just now."""

    levels: DoubleTile  # (level)
    rain: DoubleTile  # (1): its intensity


class State(NamedTuple):
    """``evaluate`` works out the rest from the first two."""

    wetness: DoubleTile  # (node)
    fringe: DoubleTile  # (1): the height of a further capillary fringe, which a search for steady flow passes through
    parts: DoubleStack  # (part, row)
    water: DoubleTile  # (node): that it holds
    water_slope: DoubleTile
    outflow: DoubleTile  # (node): through its links
    outflow_slope: DoubleTile
    is_fixed: Integers1D  # (node): the lanes in which it is held or seeps, as of the last step
    system: System


class Balance(NamedTuple):
    """In each lane. Water is counted in unit time."""

    worst: Any  # the largest change in wetness that a node needs, to meet its own balance
    net_surplus: Any  # of the nodes that have a balance to meet
    gross_surplus: Any  # the same, with no regard to sign
    inflow: Any  # through the openings
    discharge: Any  # out through them. Rain that runs off never came in.


class _LinkFlow(NamedTuple):
    flow: Any  # from its upper end to its lower
    by_upper: Any  # its slope by that end's wetness
    by_lower: Any


def new_state(network: NetworkArrays) -> State:
    nodes = len(network.elevation)
    return State(
        wetness=new_double_tile(nodes),
        fringe=new_double_tile(1),
        parts=new_double_tile(len(network.curve), _PART_ROWS),
        water=new_double_tile(nodes),
        water_slope=new_double_tile(nodes),
        outflow=new_double_tile(nodes),
        outflow_slope=new_double_tile(nodes),
        is_fixed=np.zeros(nodes, np.int64),
        system=new_system(network.pattern),
    )


@helper
def evaluate(network: NetworkArrays, conductances: Conductances, state: State) -> None:
    """The water and the outflow of each node, and their slopes. Those by other nodes' wetness go into the system."""
    for node in range(len(network.elevation)):
        _evaluate_node(network, state, node)
    for link in range(len(network.link_parts)):
        flow, by_upper, by_lower = _link_flow(network, conductances, state, link)
        upper = network.link_nodes[link, 0]
        lower = network.link_nodes[link, 1]
        save(state.outflow, upper, load(state.outflow, upper) + flow)
        save(state.outflow, lower, load(state.outflow, lower) - flow)
        save(state.outflow_slope, upper, load(state.outflow_slope, upper) + by_upper)
        save(state.outflow_slope, lower, load(state.outflow_slope, lower) - by_lower)
        save(state.system.entries, network.link_entries[link, 0], by_lower)
        save(state.system.entries, network.link_entries[link, 1], by_upper * -1.0)


@inline
def _link_flow(network: NetworkArrays, conductances: Conductances, state: State, link: int) -> _LinkFlow:
    parts = state.parts
    above = network.link_parts[link, 0] * _PART_ROWS
    beneath = network.link_parts[link, 1] * _PART_ROWS
    conductance = load(conductances.of_link, link)
    fall = network.link_fall[link]
    driving = fma(
        load(parts, above + _AS_UPPER) + load(parts, beneath + _AS_LOWER), fall, load(parts, above + _OWN_POTENTIAL)
    )
    by_upper = fma(load(parts, above + _AS_UPPER_SLOPE), fall, load(parts, above + _OWN_POTENTIAL_SLOPE))
    by_lower = load(parts, beneath + _AS_LOWER_SLOPE) * fall - load(parts, beneath + _OWN_POTENTIAL_SLOPE)
    flow = conductance * (driving - load(parts, beneath + _OWN_POTENTIAL))
    return _LinkFlow(flow, conductance * by_upper, conductance * by_lower)


@inline
def _evaluate_node(network: NetworkArrays, state: State, node: int) -> None:
    wetness = load(state.wetness, node)
    fringe = load(state.fringe, 0)
    water = water_slope = doubles(0.0)
    for part in range(network.first_part[node], network.first_part[node + 1]):
        line = look_up(network.tables, network.curve[part], wetness)
        potential = fma(line[POTENTIAL_SLOPE], wetness, line[POTENTIAL])
        conductivity = fma(line[CONDUCTIVITY_SLOPE], wetness, line[CONDUCTIVITY])
        conductivity_slope = line[CONDUCTIVITY_SLOPE]
        lagging = fma(line[LAGGING_SLOPE], wetness, line[LAGGING])
        first = part * _PART_ROWS
        save(state.parts, first + _OWN_POTENTIAL, fma(fringe, conductivity, potential))
        save(state.parts, first + _OWN_POTENTIAL_SLOPE, fma(fringe, conductivity_slope, line[POTENTIAL_SLOPE]))
        save(state.parts, first + _AS_UPPER, conductivity - lagging)
        save(state.parts, first + _AS_UPPER_SLOPE, conductivity_slope - line[LAGGING_SLOPE])
        save(state.parts, first + _AS_LOWER, lagging)
        save(state.parts, first + _AS_LOWER_SLOPE, line[LAGGING_SLOPE])
        water = fma(fma(line[SATURATION_SLOPE], wetness, line[SATURATION]), network.capacity[part], water)
        water_slope = fma(line[SATURATION_SLOPE], network.capacity[part], water_slope)
    save(state.water, node, water)
    save(state.water_slope, node, water_slope)
    save(state.outflow, node, 0.0)
    save(state.outflow_slope, node, 0.0)


@inline
def _held_wetness(network: NetworkArrays, boundary: Boundary, node: int) -> tuple[Any, int]:
    """That which the node's boundary gives it, and the lanes in which that holds."""
    if network.held_wetness[node] > 0:
        return doubles(network.held_wetness[node]), ALL_DOUBLE_LANES
    level = network.openings.level[node]
    if level == NO_LEVEL:
        return doubles(0.0), 0
    wetness = load(boundary.levels, level) - network.elevation[node] + 1.0
    return wetness, below(BRIM, wetness)


@helper
def open_boundaries(network: NetworkArrays, conductances: Conductances, boundary: Boundary, state: State) -> Balance:
    """Complete a system whose right side is each node's surplus of water, and whose diagonal is how fast that falls."""
    diagonal = state.system.diagonal
    surplus = state.system.right_side
    inflow = discharge = doubles(0.0)
    for node in network.open_nodes:
        supply = load(boundary.rain, 0) * network.openings.catchment[node]
        if network.openings.free_drainage[node]:
            supply = supply - _drain_freely(network, conductances, state, node)
        own_surplus = load(surplus, node) + supply
        wetness = load(state.wetness, node)
        held, is_held = _held_wetness(network, boundary, node)
        is_fixed = is_held
        if network.openings.can_seep[node]:
            is_fixed |= ~below(wetness, BRIM) & ~below(own_surplus, 0.0)
        state.is_fixed[node] = is_fixed
        save(surplus, node, where(is_fixed, (where(is_held, held, BRIM) - wetness) * _RIGID, own_surplus))
        save(diagonal, node, where(is_fixed, _RIGID, load(diagonal, node)))

        taken = where(is_fixed, supply - own_surplus, supply)
        inflow = inflow + greater(taken, 0.0)
        discharge = discharge - lesser(taken, 0.0)

    worst = net = gross = doubles(0.0)
    for node in range(len(diagonal)):
        worst = greater(worst, magnitude(load(surplus, node) / load(diagonal, node)))
        own_surplus = where(state.is_fixed[node], 0.0, load(surplus, node))
        net = net + own_surplus
        gross = gross + magnitude(own_surplus)
    return Balance(worst, net, gross, inflow, discharge)


@inline
def _drain_freely(network: NetworkArrays, conductances: Conductances, state: State, node: int) -> Any:
    """The flow by gravity alone, whose slope is added to the diagonal."""
    first = network.first_part[node] * _PART_ROWS
    saturated = load(conductances.at_node, node) * network.openings.free_drainage[node]
    slope = load(state.parts, first + _AS_UPPER_SLOPE) + load(state.parts, first + _AS_LOWER_SLOPE)
    save(state.system.diagonal, node, fma(saturated, slope, load(state.system.diagonal, node)))
    return saturated * (load(state.parts, first + _AS_UPPER) + load(state.parts, first + _AS_LOWER))


@helper
def take_step(network: NetworkArrays, state: State, lanes: int, least_share: float) -> None:
    """Add the system's solution to the wetness in these lanes. A drying node keeps at least this share of its own."""
    for node in range(len(network.elevation)):
        wetness = load(state.wetness, node)
        least = where(below(wetness, 1.0), wetness * least_share, _FIRST_DRAINING)
        moved = greater(wetness + load(state.system.right_side, node), least)
        if network.openings.can_seep[node]:
            moved = where(state.is_fixed[node], moved, lesser(moved, BRIM))
        save(state.wetness, node, where(lanes, moved, wetness))
