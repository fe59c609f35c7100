"""A whole problem of flow: its state at the start, and what then happens to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._double_lanes import DOUBLE_LANES, new_double_tile
from slopedist.kernels._tiles import Spares, new_tile
from slopedist.seepage._equations import Boundary, State, new_state
from slopedist.seepage._network import Conductances, Network
from slopedist.seepage._pressures import Pressures, PressureTables, write_pressures
from slopedist.seepage._steady import solve_steady
from slopedist.seepage._transient import History, Schedule, new_history, solve_in_time


class FlowInputs(NamedTuple):
    """Of up to DOUBLE_LANES realizations. The last axis of each is theirs."""

    conductivity: Array  # (piece, lane)
    level_changes: Array  # (level, lane): from their means
    rain_factor: Array  # (lane)


class Flows(NamedTuple):
    """Of some realizations, in each state: a time, or before and after a drawdown. The last axis of each is theirs."""

    pressures: Pressures
    discharge: Array  # (state, lane)
    inflow: Array  # (state, lane): the net water that has come in since the start
    is_solved: Array  # (lane)


@dataclass(frozen=True)
class FlowProblem:
    """The start is steady, unless ``initial_heads`` is given. Arrays of nodes are in the mesh's order."""

    network: Network  # for steady flow
    levels: Array  # (steady state, level): at the start, and after any drawdown
    steady_rain: float = 0.0
    level_that_falls: int | None = None  # in a drawdown, after which it is certain
    initial_heads: Array | None = None
    least_initial_head: float = -np.inf
    schedule: Schedule | None = None
    with_saturation: bool = False

    @property
    def states(self) -> int:
        return int(self.schedule.record.max()) + 1 if self.schedule else len(self.levels)

    def new_flows(self, lanes: int) -> Flows:
        """For a multiple of DOUBLE_LANES."""
        nodes = len(self.network.elevation)
        saturation = new_tile(self.states * self.with_saturation, nodes, lanes=lanes)
        pressures = Pressures(new_tile(self.states, nodes, lanes=lanes), saturation)
        discharge, inflow = np.zeros((2, self.states, lanes))
        return Flows(pressures, discharge, inflow, is_solved=np.zeros(lanes, bool))

    def solve(self, inputs: FlowInputs, flows: Flows, first_lane: int, near: Array | None = None) -> None:
        """Into the lanes from the first on. Newton's method starts from any heads ``near``, ``(state, node)``."""
        own = slice(first_lane, first_lane + DOUBLE_LANES)
        conductances = self.network.conductances(inputs.conductivity)
        with self._spares.borrowed() as (state, history):
            flows.is_solved[own] = True
            if self.initial_heads is None:
                self._solve_steady_states(inputs, conductances, state, flows, first_lane, near)
            else:
                flows.pressures.head[0, :, own] = self.initial_heads[:, None]
            if self.schedule and history:
                self._solve_in_time(inputs, conductances, state, history, flows, first_lane)

    def _solve_steady_states(
        self, inputs: FlowInputs, conductances: Conductances, state: State, flows: Flows, first: int, near: Array | None
    ) -> None:
        own = slice(first, first + DOUBLE_LANES)
        network = self.network
        for number, levels in enumerate(self.levels):
            boundary = Boundary(levels[:, None] + inputs.level_changes, np.full((1, DOUBLE_LANES), self.steady_rain))
            if number:
                boundary.levels[self.level_that_falls] = levels[self.level_that_falls]
            state.wetness[:] = 1 if near is None else network.wetness_at(near[number, network.order, None])
            found = solve_steady(network, conductances, boundary, state)
            flows.is_solved[own] &= found.is_solved
            flows.discharge[number, own] = found.discharge
            pressures = Pressures._make(values[number : number + 1] for values in flows.pressures)
            write_pressures(
                self._steady_tables, state.wetness[None], self._lowest_outlet(boundary.levels), pressures, first
            )

    def _solve_in_time(
        self, inputs: FlowInputs, conductances: Conductances, state: State, history: History, flows: Flows, first: int
    ) -> None:
        assert self.schedule
        own = slice(first, first + DOUBLE_LANES)
        network = self._network_in_time
        initial = np.nan_to_num(flows.pressures.head[0, network.order, own].astype(float))
        initial = np.maximum(initial, self.least_initial_head)
        state.wetness[:] = network.wetness_at(initial)
        departure = Boundary(new_double_tile(len(inputs.level_changes)), new_double_tile(1))
        departure.levels[:] = inputs.level_changes
        departure.rain[:] = inputs.rain_factor
        flows.is_solved[own] &= solve_in_time(network.arrays, conductances, self.schedule, departure, state, history)
        flows.discharge[1:, own] = history.discharge[1:]
        flows.inflow[:, own] = history.inflow

        lowest_outlet = self._lowest_outlet(self.schedule.levels.min(axis=0)[:, None] + inputs.level_changes)
        lowest_head = np.minimum(lowest_outlet, (initial + network.arrays.elevation[:, None]).min(axis=0))
        write_pressures(self._tables_in_time, history.wetness, lowest_head, flows.pressures, first)

    def _lowest_outlet(self, levels: Array) -> Array:
        """The lowest total head ``(lane)`` at which water can leave."""
        return np.asarray(levels.min(axis=0, initial=self._lowest_fixed_outlet))

    @cached_property
    def _lowest_fixed_outlet(self) -> float:
        openings = self.network.openings
        if openings.free_drainage.any():
            return -np.inf
        heads = self.network.elevation + np.where(openings.can_seep, 0, openings.held_head)
        return float(np.fmin.reduce(heads, initial=np.inf))

    @cached_property
    def _network_in_time(self) -> Network:
        return replace(self.network, in_time=True)

    @cached_property
    def _steady_tables(self) -> PressureTables:
        return PressureTables.of(self.network)

    @cached_property
    def _tables_in_time(self) -> PressureTables:
        return PressureTables.of(self._network_in_time)

    @cached_property
    def _spares(self) -> Spares[tuple[State, History | None]]:
        def new_room() -> tuple[State, History | None]:
            state = new_state(self.network.arrays)
            return state, self.schedule and new_history(self.schedule, len(state.wetness))

        return Spares(new_room)
