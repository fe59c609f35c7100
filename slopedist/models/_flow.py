"""From a tile's conductivity, water levels and rain to its pore pressures, in each state of the flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.kernels._double_lanes import DOUBLE_LANES
from slopedist.kernels._lanes import LANES
from slopedist.models._water import EARLIER_HEADS, EARLIER_POND_RISE, HEADS, POND_RISE, Water
from slopedist.seepage._exits import Exits
from slopedist.seepage._pressures import Pressures
from slopedist.seepage._problem import FlowInputs, FlowProblem, Flows

SECONDS_IN_HOUR = 3600

_NOT_CONVERGED = "the flow did not converge; another mesh may help"


class Change(NamedTuple):
    """An uncertain action that raises a level."""

    name: str
    mean: float


class Level(NamedTuple):
    key: str  # in the study, for a message
    changes: Sequence[Change]
    brim: float


class Pond(NamedTuple):
    """That which moves."""

    level: int
    at_rest: float  # where the geometry has it


class TileFlows(NamedTuple):
    """The last axis of each array is the lanes."""

    flows: Flows
    levels: Array  # (state, level, lane)
    problems: Array  # (lane): why its flow has no solution; an empty text if it has


@dataclass(frozen=True)
class Flow:
    """``mean`` is the solution in the mean soil, in one lane. Newton's method starts from it."""

    problem: FlowProblem
    to_pieces: sparse.csr_array | None  # averages the elements' values over each piece; None without a conductivity
    levels: Sequence[Level]
    mean_levels: Array  # (state, level)
    rain_factor: Change | None
    is_random: bool
    pond: Pond | None = None
    exits: Exits | None = None
    mean: Flows | None = None
    to_slope: sparse.csr_array | None = None  # from its nodes to those of the slope's mesh, if that is another

    @property
    def varies(self) -> bool:
        """Whether there is more than one state of the water, over all realizations."""
        return self.is_random or self.problem.states > 1

    @property
    def is_drawdown(self) -> bool:
        return self.problem.level_that_falls is not None

    @property
    def times(self) -> Array:
        """Those of its states, in hours. There are none unless it changes in time."""
        schedule = self.problem.schedule
        return schedule.knots[schedule.record >= 0] if schedule else np.zeros(0)

    @property
    def moments(self) -> range:
        """The states in which FS is found. A drawdown has one, after it."""
        return range(self.is_drawdown, self.problem.states)

    def of_tile(self, values: Mapping[str, Array], lanes: int) -> TileFlows:
        """For the first so many lanes. A lane without a solution, or beyond those, has the mean soil's."""
        if not self.is_random:
            return self.at_means
        found = self.solve(values, lanes)
        is_spare = ~found.flows.is_solved | (found.problems != "")
        if is_spare.any():
            mean = self.at_means
            for own, at_means in zip(
                (*found.flows.pressures, found.levels), (*mean.flows.pressures, mean.levels), strict=True
            ):
                own[..., is_spare] = at_means[..., :1]
        return found

    def solve(self, values: Mapping[str, Array], lanes: int) -> TileFlows:
        """For the first so many lanes, whether or not anything is random."""
        flows = self.problem.new_flows(LANES)
        changes = np.zeros((len(self.levels), LANES))
        for change_of_level, level in zip(changes, self.levels, strict=True):
            for name, mean in level.changes:
                change_of_level += values[name] - mean
        factor = values[self.rain_factor.name] if self.rain_factor else np.ones(LANES)
        near = self.mean.pressures.head[..., 0] if self.mean else None
        for first in range(0, lanes, DOUBLE_LANES):
            own = slice(first, first + DOUBLE_LANES)
            inputs = FlowInputs(self._conductivity(values, own), changes[:, own], factor[own])
            self.problem.solve(inputs, flows, first, near)

        levels = self.mean_levels[..., None] + changes
        if self.is_drawdown:
            levels[-1, self.problem.level_that_falls] = self.mean_levels[-1, self.problem.level_that_falls]
        problems = np.where(flows.is_solved, "", _NOT_CONVERGED).astype(object)
        for level, highest in zip(self.levels, levels.max(axis=0), strict=True):
            problems[highest > level.brim] = f"{level.key} rose over the ground that holds its water back"
        return TileFlows(flows, levels, problems)

    @cached_property
    def at_means(self) -> TileFlows:
        """With the mean soil's in every lane."""
        assert self.mean

        def in_all_lanes(values: Array) -> Array:
            return np.broadcast_to(values, (*values.shape[:-1], LANES))

        flows = Flows(Pressures._make(map(in_all_lanes, self.mean.pressures)), *map(in_all_lanes, self.mean[1:]))
        return TileFlows(flows, in_all_lanes(self.mean_levels[..., None]), np.full(LANES, "", object))

    def water(self, found: TileFlows, state: int | Array, lane: slice | Array = slice(None)) -> Water:
        """In one state, or else in pairs of a state and a lane, which then make the lanes."""
        water = {HEADS: self._acting_heads(found, state, lane), POND_RISE: self._pond_rise(found, state, lane)}
        if self.is_drawdown:
            water[EARLIER_HEADS] = self._acting_heads(found, state - 1, lane)
            water[EARLIER_POND_RISE] = self._pond_rise(found, state - 1, lane)
        return water

    def _acting_heads(self, found: TileFlows, state: int | Array, lane: slice | Array) -> Array:
        """Suction acts by the share of the pores that hold water."""
        pressures = found.flows.pressures
        heads = pressures.head.swapaxes(0, 1)[:, state, lane]
        if self.problem.with_saturation:
            heads = heads * pressures.saturation.swapaxes(0, 1)[:, state, lane]
        return np.ascontiguousarray(heads if self.to_slope is None else self.to_slope @ heads)

    def _pond_rise(self, found: TileFlows, state: int | Array, lane: slice | Array) -> Array:
        if self.pond is None:
            return np.zeros(LANES)
        return np.asarray(found.levels[state, self.pond.level, lane] - self.pond.at_rest)

    def _conductivity(self, values: Mapping[str, Array], lanes: slice) -> Array:
        """``(piece, lane)``, in an hour. A piece that spans several cells has their geometric mean."""
        if self.to_pieces is None:
            return np.ones((len(self.problem.network.pieces.soil), DOUBLE_LANES))
        logarithm = np.log(values["conductivity"][:, lanes].astype(float))
        return np.asarray(SECONDS_IN_HOUR * np.exp(self.to_pieces @ logarithm))
