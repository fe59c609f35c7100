"""A model whose pore pressures are worked out, around one that is given them. FS is the lowest over time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import MESSAGE, Array, Outcomes, Status
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import in_lanes, lane_bits
from slopedist.models._flow import SECONDS_IN_HOUR, Flow, TileFlows
from slopedist.models._outcomes import RealizedTile, flags_where_clipped, one_realization
from slopedist.models._soil import Soil, Tiles

PORE_PRESSURE = "pore_pressure"
FS_IN_TIME = "fs_in_time"

_TILES_AT_ONCE = 64
_TILES_AT_ONCE_WITH_PICTURES = 4  # which take much memory


class StoredPoints(NamedTuple):
    """Those of the stored fields."""

    from_heads: sparse.csr_array  # from the nodes' heads to their pore pressures
    least: Array  # in the fields' shape: 0 where there is no suction, NaN outside the soil, and otherwise -inf

    def pore_pressure(self, heads: Array) -> Array:
        """``(lane, *shape)``, from ``(node, lane)``."""
        return np.asarray(
            np.maximum((self.from_heads @ heads).T.reshape(-1, *self.least.shape), self.least), np.float32
        )


@dataclass(frozen=True)
class ModelWithFlow:
    """The inner model has ``solve_soils``, which takes tiles whose water stands beside their properties."""

    inner: Any
    soil: Soil
    flow: Flow
    points: StoredPoints
    origin_y: float = 0.0  # of the flow's levels

    @property
    def dimension(self) -> int:
        return self.soil.dimension

    @property
    def failure_below(self) -> float:
        return float(self.inner.failure_below)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        if not self.flow.varies:
            return self.inner.evaluate(xi, fields) | {
                name: np.full(len(xi), own[0]) for name, own in self._certain.items()
            }
        stored = self.soil.new_fields(len(xi)) if fields else {}
        parts = [self._solve_tile(tile, fields) for tile in self.soil.realize(xi, stored)]
        if not parts:
            return self._no_outcomes(fields) | stored
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | stored

    def at_means(self) -> Outcomes:
        """The inner model has the mean soil's water at about its worst time, where it may search further than here."""
        at_worst = self.inner.at_means()
        if not len(self.flow.times):
            return at_worst | self._certain
        outcomes = self._lowest_over_time(next(one_realization(self.soil.at_means())), self.flow.at_means, fields=False)
        if at_worst["fs"][0] < outcomes["fs"][0]:
            outcomes = outcomes | at_worst
        return outcomes | self._certain

    @cached_property
    def _certain(self) -> Outcomes:
        return self._flow_outcomes(self.flow.at_means, lanes=1)

    def _solve_tile(self, tile: RealizedTile[dict[str, Array]], fields: bool) -> Outcomes:
        lanes = tile.used_lanes
        found = self.flow.of_tile(tile.soil, lanes)
        outcomes = self._lowest_over_time(tile, found, fields) | self._flow_outcomes(found, lanes)
        outcomes["flags"] |= flags_where_clipped(lane_bits([tile.clipped], lanes))
        if fields:
            state = np.full(lanes, self.flow.moments[-1])
            if len(self.flow.times):
                state = np.searchsorted(self.flow.times, np.nan_to_num(outcomes["critical_time"]))
            heads = found.flows.pressures.head[state, :, np.arange(lanes)].T
            outcomes[PORE_PRESSURE] = self.points.pore_pressure(heads)
        return _without_unsolved(outcomes, found.problems[:lanes])

    def _lowest_over_time(self, tile: RealizedTile[dict[str, Array]], found: TileFlows, fields: bool) -> Outcomes:
        lanes = tile.used_lanes
        moments = self.flow.moments
        has_pictures = fields and getattr(self.inner, "with_pictures", False)
        at_once = (_TILES_AT_ONCE_WITH_PICTURES if has_pictures else _TILES_AT_ONCE) * LANES // lanes
        fs = []
        lowest = []
        for first in range(0, len(moments), at_once):
            own = moments[first : first + at_once]
            solved = self.inner.solve_soils(self._in_states(tile, found, own), len(own) * lanes, fields)
            fs.append(solved["fs"].reshape(len(own), lanes))
            lowest.append(_lowest(solved, lanes))
        outcomes = _lowest({name: np.concatenate([part[name] for part in lowest]) for name in lowest[0]}, lanes)
        return self._with_times(outcomes, np.vstack(fs))

    def _in_states(self, tile: RealizedTile[dict[str, Array]], found: TileFlows, states: range) -> Tiles:
        """The tile's realizations in one state after another, as if those were further realizations.

        Where they do not fill the lanes, several states share a tile.
        """
        count = len(states) * tile.used_lanes
        for first in range(0, count, LANES):
            rows = slice(first, min(first + LANES, count))
            if tile.used_lanes == LANES:
                values = tile.soil | self.flow.water(found, states[first // LANES])
            else:
                state, lane = np.divmod(in_lanes(np.arange(rows.start, rows.stop)), tile.used_lanes)
                values = {name: own.take(lane, axis=-1) for name, own in tile.soil.items()}
                values |= self.flow.water(found, states[0] + state, lane)
            yield RealizedTile(rows, values, clipped=0)

    def _with_times(self, outcomes: Outcomes, fs: Array) -> Outcomes:
        """``fs`` is ``(time, lane)``."""
        if not len(self.flow.times):
            return outcomes
        critical_time = np.where(np.isnan(outcomes["fs"]), np.nan, self.flow.times[_worst(fs)])
        return outcomes | {"critical_time": critical_time, FS_IN_TIME: fs.T.astype(np.float32)}

    def _flow_outcomes(self, found: TileFlows, lanes: int) -> Outcomes:
        """Each is the largest over the states."""
        exits = self.flow.exits
        if exits is None:
            return {}
        heads = found.flows.pressures.head[..., :lanes]
        outcomes = {"exit_gradient": np.max([exits.largest_gradient(own) for own in heads], axis=0)}
        if self.flow.to_pieces is not None:
            outcomes["discharge"] = found.flows.discharge[:, :lanes].max(axis=0) / SECONDS_IN_HOUR
        if not len(self.flow.times):
            outcomes["exit_level"] = exits.highest_exit(heads[0], found.levels[0, :, :lanes]) + self.origin_y
        return outcomes

    def _no_outcomes(self, fields: bool) -> Outcomes:
        """Of no realizations, which still have their names and shapes."""
        outcomes = self.inner.solve_soils(iter([]), 0, fields)
        outcomes = self._with_times(outcomes, np.zeros((len(self.flow.moments), 0)))
        if fields:
            outcomes[PORE_PRESSURE] = np.zeros((0, *self.points.least.shape), np.float32)
        return outcomes | {name: values[:0] for name, values in self._certain.items()}


class ModalModelWithFlow(ModelWithFlow):
    """Around a model that has failure modes, and ``on_modes_of`` for tiles."""

    @property
    def likely_modes(self) -> Array:
        return np.asarray(self.inner.likely_modes)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        """Each mode's lowest over time."""
        if not self.flow.varies:
            return np.asarray(self.inner.on_modes(xi, modes))
        moments = self.flow.moments
        sizes = []

        def tiles() -> Tiles:
            for tile in self.soil.realize(xi, {}):
                sizes.append(tile.used_lanes * len(moments))
                yield from self._in_states(tile, self.flow.of_tile(tile.soil, tile.used_lanes), moments)

        fs = self.inner.on_modes_of(tiles(), modes)
        by_tile = np.split(fs, np.cumsum(sizes)[:-1])
        return np.vstack([np.fmin.reduce(own.reshape(len(moments), -1, len(modes))) for own in by_tile])


def _worst(fs: Array) -> Array:
    """The state ``(lane)`` with the lowest FS, or else the first that has none."""
    return np.asarray(fs.argmin(axis=0))


def _lowest(outcomes: Outcomes, lanes: int) -> Outcomes:
    """Of each lane's worst state. The rows of these outcomes are the lanes of one state after another."""
    rows = _worst(outcomes["fs"].reshape(-1, lanes)) * lanes + np.arange(lanes)
    return {name: values[rows] for name, values in outcomes.items()}


def _without_unsolved(outcomes: Outcomes, problems: Array) -> Outcomes:
    """A realization whose flow has no solution has no results."""
    is_unsolved = problems != ""
    outcomes[MESSAGE] = np.where(is_unsolved, problems, outcomes.get(MESSAGE, ""))
    if is_unsolved.any():
        for name, values in outcomes.items():
            if values.dtype.kind == "f":
                values[is_unsolved] = np.nan
            elif name != MESSAGE:
                values[is_unsolved] = -1 if name == "mode" else 0
        outcomes["status"][is_unsolved] = Status.UNSOLVED
    return outcomes
