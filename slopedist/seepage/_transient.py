"""Flow in time: Richards' equation, in the form that conserves water (Celia and others, 1990).

Each step is by the backward difference of second order. With V the water at a node, Q its inflow at the end of the
step, and r the step's length dt over that of the last,

    V - V_before = r**2 / (1 + 2 r) (the last step's change in V) + (1 + r) / (1 + 2 r) dt Q.

Where the rain jumps, r is taken as 0, so the water that comes in is exactly the rain that fell, less run-off.

Every lane keeps its own clock, and chooses its own steps. They share only the rhythm of Newton's method, so a
realization's result does not depend on the others.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import DoubleStack, DoubleTile, Integers1D, Integers2D, Reals1D, Reals2D
from slopedist.kernels._double_lanes import DOUBLE_LANES, doubles, magnitude, new_double_tile
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import below, first_lane, fma, load, save, where
from slopedist.seepage._elimination import solve
from slopedist.seepage._equations import Balance, Boundary, State, evaluate, open_boundaries, take_step
from slopedist.seepage._network import Conductances, NetworkArrays

# Newton's method.
_WETNESS_TOLERANCE = 5e-3
_BALANCE_TOLERANCE = 3e-4  # of the water that passes through the openings
_ROUND_OFF = 1e-4  # of ``Schedule.tolerance``: what may be lost where nothing passes
_LEAST_SHARE = 0.3  # of its wetness, that a node keeps in one iteration
_MOST_ITERATIONS = 40
_MANY_ITERATIONS = 20  # after which the next step is no longer

# The length of a step. Its error is the water by which the nodes depart from their last rates.
_ERROR_SHARE = 0.08  # of the water that they gain or lose: what is aimed at, beside ``Schedule.tolerance``
_REFUSED_ERROR = 4.0  # times that
_MOST_GROWTH = 2.0
_MOST_RATIO = 2.4  # of two steps, beyond which the second-order difference is unstable
_SHRINKING = 0.3  # after a step that failed
_FIRST_STEP = 0.1  # of the first span between knots
_SHORTEST_STEP = 1e-11  # of the whole time
_MOST_FAILURES = 5000

# The rows of Clocks.values.
_TIME = 0
_STEP = 1
_LAST_STEP = 2
_WANTED_STEP = 3
_CARRIED = 4  # the factor on the last step's change
_PER_TIME = 5  # 1 over the factor on Q
_LAST_INFLOW = 6  # the water that came in during the last step
_ERROR = 7  # of this step, over what is aimed at
_VALUES = 8

# The rows of Clocks.counts.
_SPAN = 0  # the number of the knot at which the present span began
_ITERATIONS = 1
_FAILURES = 2
_COUNTS = 3


class Schedule(NamedTuple):
    """What happens in time. Between two knots the rain is steady, and the levels change evenly."""

    knots: Reals1D
    rain: Reals1D  # (knot - 1): its intensity
    levels: Reals2D  # (knot, level)
    record: Integers1D  # (knot): its place in the history, or -1
    tolerance: float  # water that a step may misplace, however little moves


class History(NamedTuple):
    """At each knot that is recorded."""

    wetness: DoubleStack  # (time, node)
    discharge: DoubleTile  # (time)
    inflow: DoubleTile  # (time): the net water that has come in since the start


class _Clocks(NamedTuple):
    values: DoubleTile
    counts: Integers2D  # (row, lane)
    total_inflow: DoubleTile  # (1)
    discharge: DoubleTile  # (1)
    inflow: DoubleTile  # (1): in this step


class _Memory(NamedTuple):
    """Of each node, at the end of the last step."""

    wetness: DoubleTile
    water: DoubleTile
    change: DoubleTile  # in its water during that step


class _March(NamedTuple):
    network: NetworkArrays
    conductances: Conductances
    schedule: Schedule
    departure: Boundary  # of each lane from the schedule: what is added to its levels, and the factor on its rain
    boundary: Boundary
    state: State
    clocks: _Clocks
    memory: _Memory
    history: History


def new_history(schedule: Schedule, nodes: int) -> History:
    times = int(schedule.record.max()) + 1
    return History(new_double_tile(times, nodes), new_double_tile(times), new_double_tile(times))


def solve_in_time(
    network: NetworkArrays,
    conductances: Conductances,
    schedule: Schedule,
    departure: Boundary,
    state: State,
    history: History,
) -> Array:
    """From the state's wetness. Returns whether each lane came to the end."""
    boundary = Boundary(new_double_tile(len(departure.levels)), new_double_tile(1))
    counts = np.zeros((_COUNTS, DOUBLE_LANES), np.int64)
    clocks = _Clocks(new_double_tile(_VALUES), counts, *new_double_tile(3, 1))
    clocks.values[_WANTED_STEP] = _FIRST_STEP * schedule.knots[1]
    memory = _Memory(*new_double_tile(3, len(state.wetness)))
    history.wetness[:] = state.wetness
    _march(_March(network, conductances, schedule, departure, boundary, state, clocks, memory, history))
    return np.asarray(counts[_SPAN] == len(schedule.rain))


@kernel
def _march(march: _March) -> None:
    network, conductances, _, _, _, state, clocks, memory, _ = march
    evaluate(network, conductances, state)
    for node in range(len(state.wetness)):
        save(memory.wetness, node, load(state.wetness, node))
        save(memory.water, node, load(state.water, node))
    running = 0
    for lane in range(DOUBLE_LANES):
        _plan_step(march, lane, False)
        running |= 1 << lane

    while running:
        balance = _write_system(march)
        converged = running & _has_converged(march, balance)
        stuck = running & ~converged & _lanes_from(clocks.counts[_ITERATIONS], _MOST_ITERATIONS)
        refused = 0
        if converged | stuck:
            refused = stuck | (converged & _measure_step(march, balance))
            _remember(march, converged & ~refused, refused)
            running &= ~_advance_clocks(march, converged & ~refused, refused)
            _write_system(march)
        solve(network.pattern, state.system)
        # A lane that went back has yet to be evaluated there.
        take_step(network, state, running & ~refused, _LEAST_SHARE)
        for lane in range(DOUBLE_LANES):
            clocks.counts[_ITERATIONS, lane] += (~refused >> lane) & 1
        evaluate(network, conductances, state)


@inline
def _lanes_from(counts: Integers1D, least: int) -> int:
    """Those whose count is at least this."""
    lanes = 0
    for lane in range(DOUBLE_LANES):
        lanes |= (counts[lane] >= least) << lane
    return lanes


@helper
def _write_system(march: _March) -> Balance:
    state = march.state
    memory = march.memory
    carried = load(march.clocks.values, _CARRIED)
    per_time = load(march.clocks.values, _PER_TIME)
    for node in range(len(state.wetness)):
        released = fma(carried, load(memory.change, node), load(memory.water, node) - load(state.water, node))
        save(state.system.right_side, node, released * per_time - load(state.outflow, node))
        save(state.system.diagonal, node, fma(load(state.water_slope, node), per_time, load(state.outflow_slope, node)))
    return open_boundaries(march.network, march.conductances, march.boundary, state)


@inline
def _has_converged(march: _March, balance: Balance) -> int:
    """The lanes that have, after at least one iteration."""
    round_off = load(march.clocks.values, _PER_TIME) * (march.schedule.tolerance * _ROUND_OFF)
    allowed_surplus = fma(balance.inflow + balance.discharge, _BALANCE_TOLERANCE, round_off)
    unsettled = below(_WETNESS_TOLERANCE, balance.worst) | below(allowed_surplus, magnitude(balance.net_surplus))
    return _lanes_from(march.clocks.counts[_ITERATIONS], 1) & ~unsettled


@helper
def _measure_step(march: _March, balance: Balance) -> int:
    """Note its error and its flows. Returns the lanes in which it was far too long."""
    clocks = march.clocks
    values = clocks.values
    last_step = load(values, _LAST_STEP)
    has_last_step = below(0.0, last_step)
    ratio = where(has_last_step, load(values, _STEP) / last_step, 0.0)
    moved = departure = doubles(0.0)
    for node in range(len(march.state.water)):
        change = load(march.state.water, node) - load(march.memory.water, node)
        moved = moved + magnitude(change)
        departure = departure + magnitude(change - ratio * load(march.memory.change, node))
    error = departure / (fma(moved, _ERROR_SHARE, march.schedule.tolerance) * 2.0)
    save(values, _ERROR, error)

    by_flow = (balance.inflow - balance.discharge) / load(values, _PER_TIME)
    save(clocks.inflow, 0, fma(load(values, _CARRIED), load(values, _LAST_INFLOW), by_flow))
    save(clocks.discharge, 0, balance.discharge)
    return below(_REFUSED_ERROR, error)


@helper
def _remember(march: _March, accepted: int, refused: int) -> None:
    """The accepted lanes go on from where they are, and the refused ones from where they were."""
    state = march.state
    memory = march.memory
    for node in range(len(state.wetness)):
        water = load(state.water, node)
        save(memory.change, node, where(accepted, water - load(memory.water, node), load(memory.change, node)))
        save(memory.water, node, where(accepted, water, load(memory.water, node)))
        wetness = where(refused, load(memory.wetness, node), load(state.wetness, node))
        save(memory.wetness, node, where(accepted, wetness, load(memory.wetness, node)))
        save(state.wetness, node, wetness)


@helper
def _advance_clocks(march: _March, accepted: int, refused: int) -> int:
    """Returns the lanes that have come to the end, or have given up."""
    values, counts = march.clocks[:2]
    ended = 0
    lanes = accepted | refused
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        if (accepted >> lane) & 1:
            is_smooth = _end_step(march, lane)
        else:
            is_smooth = False
            counts[_FAILURES, lane] += 1
            values[_WANTED_STEP, lane] = _SHRINKING * values[_STEP, lane]
        is_too_short = values[_WANTED_STEP, lane] < _SHORTEST_STEP * march.schedule.knots[-1]
        if is_too_short or counts[_FAILURES, lane] > _MOST_FAILURES or counts[_SPAN, lane] == len(march.schedule.rain):
            ended |= 1 << lane
        else:
            _plan_step(march, lane, is_smooth)
    return ended


@inline
def _end_step(march: _March, lane: int) -> bool:
    """Returns whether the rain goes on as it was."""
    schedule = march.schedule
    clocks = march.clocks
    values, counts = clocks[:2]
    step = values[_STEP, lane]
    growth = min(max(0.9 / np.sqrt(values[_ERROR, lane]), _SHRINKING), _MOST_GROWTH)
    values[_WANTED_STEP, lane] = step * (min(growth, 1.0) if counts[_ITERATIONS, lane] > _MANY_ITERATIONS else growth)
    values[_LAST_STEP, lane] = step
    values[_LAST_INFLOW, lane] = clocks.inflow[0, lane]
    clocks.total_inflow[0, lane] += clocks.inflow[0, lane]

    knot = counts[_SPAN, lane] + 1
    if step < schedule.knots[knot] - values[_TIME, lane]:
        values[_TIME, lane] += step
        return True
    values[_TIME, lane] = schedule.knots[knot]
    counts[_SPAN, lane] = knot
    record = schedule.record[knot]
    if record >= 0:
        march.history.discharge[record, lane] = clocks.discharge[0, lane]
        march.history.inflow[record, lane] = clocks.total_inflow[0, lane]
        for node in range(len(march.state.wetness)):
            march.history.wetness[record, node, lane] = march.state.wetness[node, lane]
    return knot < len(schedule.rain) and schedule.rain[knot] == schedule.rain[knot - 1]


@helper
def _plan_step(march: _March, lane: int, is_smooth: bool) -> None:
    """The next one, and the boundary at its end. What is left of the span is divided evenly."""
    schedule = march.schedule
    values, counts = march.clocks[:2]
    span = counts[_SPAN, lane]
    left = schedule.knots[span + 1] - values[_TIME, lane]
    step = left / max(ceil(left / values[_WANTED_STEP, lane] - 0.1), 1)
    ratio = 0.0
    if is_smooth and step < _MOST_RATIO * values[_LAST_STEP, lane]:
        ratio = step / values[_LAST_STEP, lane]
    values[_STEP, lane] = step
    values[_CARRIED, lane] = ratio**2 / (1 + 2 * ratio)
    values[_PER_TIME, lane] = (1 + 2 * ratio) / ((1 + ratio) * step)
    counts[_ITERATIONS, lane] = 0

    to_come = (left - step) / (schedule.knots[span + 1] - schedule.knots[span])
    march.boundary.rain[0, lane] = schedule.rain[span] * march.departure.rain[0, lane]
    for level in range(schedule.levels.shape[1]):
        scheduled = schedule.levels[span + 1, level] * (1 - to_come) + schedule.levels[span, level] * to_come
        march.boundary.levels[level, lane] = scheduled + march.departure.levels[level, lane]
