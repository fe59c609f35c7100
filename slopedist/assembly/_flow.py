"""What the flow of a section shares with that of an infinite slope: its soils, its mean solution, and its model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array, Modal
from slopedist.assembly._built import Built, Setup, remember
from slopedist.assembly._schedule import RAIN_UNIT, Storm
from slopedist.kernels._double_lanes import DOUBLE_LANES
from slopedist.models._flow import Change, Flow
from slopedist.models._soil import Soil
from slopedist.models._with_flow import PORE_PRESSURE, ModalModelWithFlow, ModelWithFlow, StoredPoints
from slopedist.seepage._pressures import Pressures
from slopedist.seepage._problem import Flows
from slopedist.seepage._retention import Retention
from slopedist.store._schema import FLOW_VARIABLES
from slopedist.study._layer import Layer
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study

_STILL_FALLING = 1e-3  # of FS, over the last tenth of the time: what is worth a warning

# The rough cost of one realization, for each node.
_SECONDS_IF_STEADY = 1e-6
_SECONDS_PER_KNOT = 1e-6
_SHARE_IN_COLUMN = 0.1


def retention_of(layers: Sequence[Layer], height: float) -> tuple[list[Retention], Array]:
    """The different curves of some layers, and the number of each layer's."""
    curves = []
    for layer in layers:
        given = layer.retention
        if given is None:
            curves.append(Retention.sharp(height))
        else:
            porosity = max((given.saturated_water_content or 0.0) - given.residual_water_content, 0.0)
            curves.append(Retention(given.alpha, given.n, porosity, given.specific_storage))
    different = list(dict.fromkeys(curves))
    return different, np.array([different.index(curve) for curve in curves])


def weather_of(study: Study) -> tuple[float, float]:
    """The intensity of the steady rain, and the least pressure head at the start."""
    model = study.model
    assert isinstance(model, Section | Infinite) and model.water_unit_weight
    if model.rain is None:
        return 0.0, -np.inf
    suction = np.inf if model.rain.initial_suction is None else model.rain.initial_suction
    return model.rain.steady * RAIN_UNIT[study.units], -suction / model.water_unit_weight


def change_of(soil: Soil, name: str) -> Change | None:
    """None unless the soil has an uncertain action of this name."""
    action = soil.actions.by_name.get(name)
    return Change(name, action.mean) if action else None


def with_mean_solution(flow: Flow, soil: Soil, setup: Setup, name: str) -> Flow:
    """It is kept in the setup, so a flow in which nothing is random is solved just once."""

    def solve() -> dict[str, Array]:
        found = flow.solve(soil.at_means(), lanes=1)
        if found.problems[0]:
            raise RunError(f"the model has no solution at the mean values: {found.problems[0]}")
        flows = found.flows
        arrays = flows.pressures._asdict() | {"discharge": flows.discharge, "inflow": flows.inflow}
        return {key: values[..., 0].copy() for key, values in arrays.items() if values.size}

    kept = {key: values[..., None] for key, values in remember(setup, name, solve).items()}
    pressures = Pressures(kept["head"], kept.get("saturation", kept["head"][:0]))
    return replace(flow, mean=Flows(pressures, kept["discharge"], kept["inflow"], np.ones(1, bool)))


def model_with_flow(model: Any, soil: Soil, flow: Flow, points: StoredPoints, origin_y: float = 0.0) -> ModelWithFlow:
    kind = ModalModelWithFlow if isinstance(model, Modal) else ModelWithFlow
    return kind(model, soil, flow, points, origin_y)


def built_with_flow(study: Study, built: Built, model: ModelWithFlow, storm: Storm) -> Built:
    """What the driver must know of a model that has been given its flow."""
    flow = model.flow
    constants = {"time": flow.times} if len(flow.times) else {}
    schema = dict(FLOW_VARIABLES)
    pictures = list(built.pictures)
    if not flow.varies:
        constants[PORE_PRESSURE] = model.points.pore_pressure(flow.at_means.flows.pressures.head[0, :, :1])[0]
        schema[PORE_PRESSURE] = schema[PORE_PRESSURE]._replace(dimensions=())
    elif study.output.fields:
        pictures.append(PORE_PRESSURE)
    facts = {}
    if len(storm.times) > 1:
        constants["rain"] = np.interp(flow.times, storm.times, storm.total)
        facts["rain_depth"] = float(constants["rain"][-1])
    return replace(
        built,
        model=model,
        seconds=(built.seconds or 0) * len(flow.moments) + seconds_of(flow),
        flow_seconds=seconds_of(flow),
        constants=constants,
        schema={**built.schema, **schema},
        pictures=pictures,
        facts=built.facts | facts,
        notes=built.notes + storm.notes,
        together=min(built.together, DOUBLE_LANES) if len(flow.times) and flow.exits else built.together,
    )


def seconds_of(flow: Flow) -> float:
    """Roughly, for one realization."""
    if not flow.is_random:
        return 0.0
    problem = flow.problem
    knots = len(problem.schedule.knots) if problem.schedule else 0
    per_node = _SECONDS_IF_STEADY * len(problem.levels) + _SECONDS_PER_KNOT * knots
    return len(problem.network.elevation) * per_node * (1 if flow.exits else _SHARE_IN_COLUMN)


def duration_notes(times: Array, fs: Array) -> list[str]:
    """From FS in the mean soil at each time."""
    lately = np.interp(0.9 * times[-1], times, fs)
    if fs[-1] > fs.min() or not fs[-1] < (1 - _STILL_FALLING) * lately:
        return []
    return [
        f"At the mean values FS is still falling after {times[-1]:g} hours, at the end of the analysis. Pore pressure "
        "can go on rising after the rain: set a longer model.duration."
    ]
