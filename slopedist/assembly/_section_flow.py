"""From a section's seepage and rain to its flow, and to the water that the search and the mesh of its stability see."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.assembly._actions import RAIN_FACTOR, level_name
from slopedist.assembly._built import Setup, remember
from slopedist.assembly._flow import (
    change_of,
    model_with_flow,
    retention_of,
    weather_of,
    with_mean_solution,
)
from slopedist.assembly._flow_mesh import FlowGeometry
from slopedist.assembly._open_water import OpenWater, moving_pond, pond_level
from slopedist.assembly._schedule import schedule_of, storm_of, with_fewer_records
from slopedist.geometry._cells import Elements
from slopedist.geometry._column_mesh import ColumnMesh
from slopedist.geometry._pore_mesh import PoreMesh
from slopedist.kernels._double_lanes import DOUBLE_LANES
from slopedist.kernels._lanes import LANES
from slopedist.models._flow import Flow, Level, Pond
from slopedist.models._section import PILOT_SEED
from slopedist.models._soil import Soil
from slopedist.models._water import HEADS, Water
from slopedist.models._with_flow import ModelWithFlow, StoredPoints
from slopedist.seepage._exits import Exits
from slopedist.seepage._network import NO_LEVEL, Network
from slopedist.seepage._pieces import triangle_pieces
from slopedist.seepage._problem import FlowProblem
from slopedist.study._flow_rules import flows_in_time
from slopedist.study._section import Section
from slopedist.study._seepage import Seepage
from slopedist.study._study import Study

_TRIAL_NODES = 0.4  # of the mesh's, in a first one that shows where the free surface comes out
_MOST_HEADS = 1_500_000  # nodes times states, of which a worker holds 32 realizations

# The flow of a cheap model.
_COARSE_NODES = 500
_COARSE_TIMES = 6
_COARSE_TOLERANCE = 3.0  # times the usual

_PILOT_SPREAD = 1.3  # times the true standard deviation
_PRESSED_GROUND = 0.02  # of the height: a head under closed ground that is worth a warning

# The points of a triangle at which its conductivity is sampled, as shares of its corners.
_SAMPLES = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4], [2, 2, 2]]) / 6


class SectionFlow:
    """All that could come out otherwise on another machine is kept in the setup."""

    def __init__(self, study: Study, section: Section, elements: Elements, soil: Soil, setup: Setup) -> None:
        self._study = study
        self._section = section
        self._elements = elements
        self._soil = soil
        self._setup = setup
        self._geometry = FlowGeometry(section, study.units)
        self.storm = storm_of(study, setup)
        self.mesh = ColumnMesh(**remember(setup, "flow_mesh", lambda: self._adapted_mesh()._asdict()))
        flow = self._flow_on(self.mesh)
        if len(self.mesh.points) * flow.problem.states > _MOST_HEADS:
            cause = f"times the {flow.problem.states} times is over the limit of {_MOST_HEADS:,}; lower one of them"
            raise InputError(cause, "model.seepage.nodes")
        self.flow = with_mean_solution(flow, soil, setup, "flow_mean")

    @cached_property
    def pore_mesh(self) -> PoreMesh:
        heads = self.mean_water(self.flow.moments[0])[HEADS][:, 0]
        return _pore_mesh(self.mesh, heads.astype(float), has_suction=bool(self._section.suction))

    @property
    def pond_rises(self) -> Array:
        """As ``Variation.water_rises``."""
        moving = moving_pond(self._geometry.outline, self._geometry.waters)
        if moving is None:
            return np.zeros(0)
        return np.array([0.0, min(moving.level.highest, moving.brim) - pond_level(self._section, moving)])

    def mean_water(self, state: int) -> Water:
        return self.flow.water(self.flow.at_means, state)

    def pilot_water(self, worst_state: int) -> Water:
        """A tile of likely states of the water, for the pilot realizations that choose the circles.

        Flow in time is dear, so a few realizations serve: each at the mean soil's worst time, and at others.
        """
        flow = self.flow
        count = DOUBLE_LANES if len(flow.times) else LANES
        xi = _PILOT_SPREAD * np.random.default_rng(PILOT_SEED).standard_normal((count, self._soil.dimension))
        (found,) = [flow.of_tile(tile.soil, count) for tile in self._soil.realize(xi, {})]
        states = np.full(LANES, worst_state)
        states[LANES // 2 :] = np.linspace(flow.moments[0], flow.moments[-1], LANES // 2).round()
        return flow.water(found, states, np.arange(LANES) % count)

    def model(self, inner: object, flow: Flow | None = None) -> ModelWithFlow:
        return model_with_flow(inner, self._soil, flow or self.flow, self._points, self._geometry.origin[1])

    def cheap_flow(self, worst_state: int) -> Flow:
        """The same on a coarse mesh, and at a few times around the mean soil's worst."""
        nodes = min(_COARSE_NODES, len(self.mesh.points))
        mesh = ColumnMesh(**remember(self._setup, "flow_coarse_mesh", lambda: self._geometry.mesh(nodes)._asdict()))
        flow = self._flow_on(mesh)
        if schedule := flow.problem.schedule:
            spread = np.linspace(0, flow.moments[-1], _COARSE_TIMES).round().astype(int)
            kept = np.union1d(spread, [worst_state])
            fewer = with_fewer_records(schedule, kept)._replace(tolerance=_COARSE_TOLERANCE * schedule.tolerance)
            flow = replace(flow, problem=replace(flow.problem, schedule=fewer), mean_levels=flow.mean_levels[kept])
        to_slope = _pore_mesh(mesh, np.zeros(len(mesh.points))).interpolation(*self.mesh.points.T)
        return with_mean_solution(replace(flow, to_slope=to_slope), self._soil, self._setup, "flow_coarse_mean")

    def notes(self) -> list[str]:
        """Warn of water that presses up under ground which the study leaves closed."""
        openings, is_ground = self._geometry.openings(self.mesh)
        is_closed = is_ground & ~openings.can_seep & (openings.level == NO_LEVEL)
        heads = np.where(is_closed, self.flow.at_means.flows.pressures.head[..., 0].max(axis=0), 0)
        if heads.max() < _PRESSED_GROUND * self._geometry.profile.height:
            return []
        x = self.mesh.points[heads.argmax(), 0] + self._geometry.origin[0]
        return [
            f"Water presses up under the ground near x = {x:.1f}, with a head of {heads.max():.2g}, and cannot come "
            "out. Unless the ground is sealed there, add it to model.seepage.seepage_face."
        ]

    def _adapted_mesh(self) -> ColumnMesh:
        nodes = (self._section.seepage or Seepage()).nodes
        if flows_in_time(self._section):
            return self._geometry.mesh(nodes)
        trial = self._geometry.mesh(round(_TRIAL_NODES * nodes))
        flow = self._flow_on(trial)
        found = flow.solve(self._soil.at_means(), lanes=1)
        assert flow.exits
        is_seeping = flow.exits.is_seeping(found.flows.pressures.head[0], found.levels[0])[..., 0]
        exits = trial.points[flow.exits.sides[is_seeping]]
        return self._geometry.mesh(nodes, exits[exits[:, 1].argmax()] if len(exits) else None)

    def _flow_on(self, mesh: ColumnMesh) -> Flow:
        section = self._section
        geometry = self._geometry
        waters = geometry.waters
        openings, is_ground = geometry.openings(mesh)
        ratio = np.array([layer.conductivity_ratio or 1.0 for layer in section.layers])
        curves, curve_of_layer = retention_of(section.layers, geometry.profile.height)
        pieces = triangle_pieces(mesh, curve_of_layer, ratio)
        problem = self._problem(Network(mesh.points[:, 1].copy(), pieces, curves, openings, in_time=False))

        levels = [self._level(water) for water in waters]
        rain_factor = change_of(self._soil, RAIN_FACTOR)
        has_uncertain_level = any(level.changes for level in levels)
        moving = moving_pond(geometry.outline, waters)
        schedule = problem.schedule
        return Flow(
            problem,
            to_pieces=self._to_triangles(mesh) if "conductivity" in self._soil.means else None,
            levels=levels,
            mean_levels=schedule.levels[schedule.record >= 0] if schedule else problem.levels,
            rain_factor=rain_factor,
            is_random="conductivity" in self._soil.uncertain or has_uncertain_level or rain_factor is not None,
            pond=moving and Pond(waters.index(moving), pond_level(section, moving) - geometry.origin[1]),
            exits=Exits.of(mesh, is_ground & openings.can_seep, openings.level, ratio),
        )

    def _problem(self, network: Network) -> FlowProblem:
        section = self._section
        waters = self._geometry.waters
        datum = self._geometry.origin[1]
        levels = [[water.level.initial - datum for water in waters]]
        level_that_falls = None
        if section.drawdown_to is not None:
            levels.append([pond_level(section, water) - datum for water in waters])
            level_that_falls = [water.level.is_upstream for water in waters].index(True)
        schedule = None
        if flows_in_time(section):
            in_time = [_in_time(water) - [0, datum] for water in waters]
            schedule = schedule_of(self._study, self.storm, in_time, self._geometry.profile.width)
        steady_rain, least_head = weather_of(self._study)
        return FlowProblem(
            network,
            levels=np.array(levels),
            steady_rain=steady_rain,
            level_that_falls=level_that_falls,
            initial_heads=None if waters or steady_rain else np.full(len(network.elevation), least_head),
            least_initial_head=least_head,
            schedule=schedule,
            with_saturation=bool(section.suction),
        )

    def _level(self, water: OpenWater) -> Level:
        names = [level_name(water.level.key), *["water_table_shift"] * water.level.is_upstream]
        changes = [change for name in names if (change := change_of(self._soil, name))]
        return Level(f"model.seepage.{water.level.key}", changes, brim=water.brim - self._geometry.origin[1])

    def _to_triangles(self, mesh: ColumnMesh) -> sparse.csr_array:
        x, y = (_SAMPLES @ mesh.points[mesh.triangles]).transpose(2, 0, 1)
        element = self._elements.at(mesh.layer[:, None], x, y)
        triangle = np.repeat(np.arange(len(element)), len(_SAMPLES))
        shares = np.full(element.size, 1 / len(_SAMPLES))
        return sparse.csr_array((shares, (triangle, element.ravel())), (len(element), len(self._elements)))

    @cached_property
    def _points(self) -> StoredPoints:
        grid = self._elements.grid
        x, y = np.meshgrid(grid.x, grid.y)
        shown = self._soil.shown
        has_curve = np.array([layer.retention is not None for layer in self._section.layers])
        least = np.where(shown < 0, np.nan, np.where(has_curve[self._elements.layer[shown]], -np.inf, 0))
        return StoredPoints(self._section.water_unit_weight * self.pore_mesh.interpolation(x.ravel(), y.ravel()), least)


def _in_time(water: OpenWater) -> Array:
    """The points ``(point, hours or level)`` of its mean level."""
    level = water.level
    if isinstance(level.value, tuple):
        return np.array(level.value) + np.array([0, level.shift])
    return np.array([[0.0, level.initial]])


def _pore_mesh(mesh: ColumnMesh, heads: Array, has_suction: bool = False) -> PoreMesh:
    return PoreMesh(mesh.lines, mesh.first_rung, mesh.rungs, mesh.points[:, 1].copy(), heads, has_suction)
