"""From an infinite slope's rain to the flow down its column of soil."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.assembly._actions import RAIN_FACTOR
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._flow import (
    built_with_flow,
    change_of,
    duration_notes,
    model_with_flow,
    retention_of,
    weather_of,
    with_mean_solution,
)
from slopedist.assembly._schedule import Storm, schedule_of, storm_of
from slopedist.models._flow import Flow
from slopedist.models._infinite import InfiniteModel, RainOnPlanes
from slopedist.models._soil import Soil
from slopedist.models._water import HEADS
from slopedist.models._with_flow import FS_IN_TIME, StoredPoints
from slopedist.seepage._network import NO_LEVEL, Network, Openings
from slopedist.seepage._pieces import column_pieces
from slopedist.seepage._problem import FlowProblem
from slopedist.study._flow_rules import flows_in_time
from slopedist.study._other_models import Infinite
from slopedist.study._study import Study


def with_rain(study: Study, built: Built, layer: Array, setup: Setup) -> Built:
    """``built`` has the model without its rain, and ``layer`` is that of each plane."""
    slope = study.model
    dry = built.model
    assert isinstance(slope, Infinite) and isinstance(dry, InfiniteModel) and slope.water_unit_weight
    storm = storm_of(study, setup)
    flow = _flow(study, dry.soil, dry.depth, layer, storm, setup)
    mean_heads = flow.water(flow.at_means, flow.moments[-1])[HEADS]
    rain = RainOnPlanes(_nodes_of_planes(dry.depth), slope.water_unit_weight, bool(slope.suction), mean_heads)
    model = model_with_flow(replace(dry, rain=rain), dry.soil, flow, _points(slope, dry.soil, dry.depth, layer))
    if len(flow.times):
        built.notes.extend(duration_notes(flow.times, model.at_means()[FS_IN_TIME][0]))
    return built_with_flow(study, built, model, storm)


def _nodes_of_planes(depth: Array) -> Array:
    """The first node is at the ground, and the two planes at a boundary between layers share one."""
    return np.cumsum(np.diff(depth, prepend=0) > 0)


def _flow(study: Study, soil: Soil, depth: Array, layer: Array, storm: Storm, setup: Setup) -> Flow:
    """``depth`` and ``layer`` are those of each plane. The soil over a node is that of its first plane."""
    slope = study.model
    assert isinstance(slope, Infinite)
    _, plane = np.unique(depth, return_index=True)
    node_depth = np.append(0, depth[plane])
    angle = np.radians(slope.angle)
    curves, curve_of_layer = retention_of(slope.layers, slope.depth)
    pieces, elevation = column_pieces(node_depth, curve_of_layer[layer[plane]], angle)

    steady_rain, least_head = weather_of(study)
    still = np.full(len(node_depth), least_head)
    if slope.water_table is not None:
        still = (node_depth - slope.water_table) * np.cos(angle) ** 2
    is_ground = node_depth == 0
    is_base = node_depth == node_depth[-1]
    openings = Openings(
        level=np.full(len(node_depth), NO_LEVEL),
        held_head=np.where(is_base & (slope.drainage == "water_table"), still, np.nan),
        can_seep=is_ground,
        catchment=1.0 * is_ground,
        free_drainage=1.0 * is_base * (slope.drainage == "free"),
    )
    problem = FlowProblem(
        Network(elevation, pieces, curves, openings, in_time=False),
        levels=np.zeros((1, 0)),
        steady_rain=steady_rain,
        initial_heads=None if steady_rain else still,
        least_initial_head=least_head,
        schedule=schedule_of(study, storm, levels=[], width=1.0) if flows_in_time(slope) else None,
        with_saturation=bool(slope.suction),
    )
    rain_factor = change_of(soil, RAIN_FACTOR)
    flow = Flow(
        problem,
        to_pieces=sparse.eye_array(len(depth), format="csr")[plane],
        levels=[],
        mean_levels=np.zeros((problem.states, 0)),
        rain_factor=rain_factor,
        is_random="conductivity" in soil.uncertain or rain_factor is not None,
    )
    return with_mean_solution(flow, soil, setup, "flow_mean")


def _points(slope: Infinite, soil: Soil, depth: Array, layer: Array) -> StoredPoints:
    assert slope.water_unit_weight
    node = _nodes_of_planes(depth)
    from_heads = slope.water_unit_weight * sparse.eye_array(node[-1] + 1, format="csr")[node[soil.shown]]
    has_curve = np.array([own.retention is not None for own in slope.layers])
    return StoredPoints(from_heads, least=np.where(has_curve[layer[soil.shown]], -np.inf, 0))
