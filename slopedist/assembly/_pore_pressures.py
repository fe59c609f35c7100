"""From a section's table of pore pressures to a grid of them, with warnings where given pressures are doubtful.

Between the table's points, pressure is linear in the triangles that they make. Beyond them it is that of still water,
whose head is as at the nearest point of the table's outline.
"""

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.assembly._built import Setup, remember
from slopedist.geometry._profile import Profile
from slopedist.geometry._water import NO_PORE_GRID, SECTION_LINE, PoreGrid
from slopedist.study._flow_rules import has_flow
from slopedist.study._layer import is_undrained
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study

PORE_POINTS = "pore_points"
"""The name in the setup of the table's own points, in the study's coordinates."""

_KEY = "model.pore_pressures"

_COLUMNS = 801
_ROWS = 201
_INSET = 1e-9  # of the way to the table's middle: a point of its outline is moved inside by so much
_UNDER_GROUND = 1e-6  # of the section's height: where the layer at the ground is looked for

# What is worth a warning.
_WET = 1e-3  # of the pressure of water as deep as the section is high
_MOST_BEYOND = 0.05  # of the wet soil, that lies beyond the table
_MOST_WITHOUT_POND = 0.05  # of the relief: the head at the ground
_LIFTING = 2.0  # times the pressure of water up to the highest ground or pond: more than soil can hold down


def build_pore_grid(study: Study, section: Section, profile: Profile, setup: Setup) -> tuple[PoreGrid, list[str]]:
    """The grid is kept in the setup, so that workers need neither the file nor the same triangles."""
    if section.pore_pressures is None:
        return NO_PORE_GRID, []
    assert section.water_unit_weight
    water_unit_weight = section.water_unit_weight
    x, y = np.meshgrid(np.linspace(0, profile.width, _COLUMNS), np.linspace(0, profile.height, _ROWS))
    nodes = np.column_stack([x.ravel(), y.ravel()])

    def interpolate() -> dict[str, Array]:
        from slopedist.site._pore_pressures import pore_pressure_points

        points = pore_pressure_points(study)
        with located(_KEY):
            pressure, is_beyond = _interpolated(points - [*profile.origin, 0], nodes, water_unit_weight)
        on_grid = pressure.reshape(x.shape).astype(np.float32)
        return {"points": points, "grid": on_grid, "is_beyond": is_beyond.reshape(x.shape)}

    kept = remember(setup, "pore", interpolate)
    grid = PoreGrid(kept["grid"].astype(float), profile.width / (_COLUMNS - 1), profile.height / (_ROWS - 1))
    layer = profile.layer_at(*nodes.T).reshape(x.shape)
    is_used = (layer >= 0) & (profile.water_lines.of_layer[layer] == SECTION_LINE)
    if not (is_used & ~kept["is_beyond"]).any():
        raise InputError("its points cover none of the soil that has no water_table of its own", _KEY)
    head = grid.pressure / water_unit_weight
    notes = _notes(profile, head[is_used], y[is_used], kept["is_beyond"][is_used], study.units)
    return grid, notes + _pond_notes(profile, grid, water_unit_weight)


def _interpolated(points: Array, nodes: Array, water_unit_weight: float) -> tuple[Array, Array]:
    """The pressure at each node, and whether it lies beyond the table."""
    import shapely
    from scipy.interpolate import LinearNDInterpolator

    _require_one_value_at_each(points)
    outline = shapely.MultiPoint(points[:, :2]).convex_hull
    if outline.area <= _INSET * outline.length**2:
        raise InputError("its points lie on one line; for a piezometric line, give water_table")
    between = LinearNDInterpolator(points[:, :2], points[:, 2])
    pressure = between(nodes)
    is_beyond = np.isnan(pressure)
    beyond = nodes[is_beyond]
    nearest = shapely.get_coordinates(shapely.shortest_line(outline, shapely.points(beyond)))[::2]
    at_outline = between(nearest + _INSET * (shapely.get_coordinates(outline.centroid) - nearest))
    pressure[is_beyond] = at_outline + water_unit_weight * (nearest[:, 1] - beyond[:, 1])
    return pressure, is_beyond


def _require_one_value_at_each(points: Array) -> None:
    distinct = np.unique(points, axis=0)
    repeats = np.flatnonzero((np.diff(distinct[:, :2], axis=0) == 0).all(axis=1))
    if len(repeats):
        first, second = distinct[repeats[0] : repeats[0] + 2, 2]
        raise InputError(f"gives both {first:g} and {second:g} at one point")


def _pond_notes(profile: Profile, grid: PoreGrid, water_unit_weight: float) -> list[str]:
    """A pond weighs on the ground, and only a water table makes one."""
    x = np.linspace(0, profile.width, _COLUMNS)
    ground = profile.ground_level(x)
    without_pond = grid.at(x, ground) / water_unit_weight - np.maximum(profile.water_level(x) - ground, 0)
    if without_pond.max() < _MOST_WITHOUT_POND * profile.relief:
        return []
    place = _place(profile, x[without_pond.argmax()])
    return [f"{_KEY} has pressure at the ground near x = {place}. If water stands there, give it as water_table."]


def _place(profile: Profile, x: float) -> str:
    return f"{profile.origin[0] + x:.1f}"


def own_line_notes(section: Section, profile: Profile) -> list[str]:
    """Say where a layer comes to the ground under its own piezometric line, with no pond to hold it down."""
    if all(layer.water_table is None for layer in section.layers):
        return []
    x = np.linspace(0, profile.width, _COLUMNS)
    ground = profile.ground_level(x)
    layer = profile.layer_at(x, ground - _UNDER_GROUND * profile.height)
    lines = profile.water_lines
    own_level = profile.level_of(lines.levels.swapaxes(0, 1), lines.of_layer[layer], x)
    without_pond = np.where(layer < 0, 0, own_level - np.maximum(profile.water_level(x), ground))
    worst = without_pond.argmax()
    if without_pond[worst] <= _MOST_WITHOUT_POND * profile.relief:
        return []
    key = f"model.layers.{layer[worst]}.water_table"
    place = _place(profile, x[worst])
    return [f"{key} is over the ground near x = {place}. If water stands there, give it as model.water_table too."]


def never_saturated_notes(section: Section) -> list[str]:
    return [
        f"model.layers.{number}.saturated_unit_weight has no effect, since the layer has no water table."
        for number, layer in enumerate(section.layers)
        if layer.saturated_unit_weight is not None and layer.water_table is None and section.water_table is None
        if not has_flow(section)
    ]


def unused_water_notes(model: Section | Infinite) -> list[str]:
    """Warn of keys of the layers that only seepage, rain or a drawdown would use, and of a drawdown that uses none."""
    is_drawn_down = isinstance(model, Section) and model.drawdown_to is not None
    needs = (
        {} if has_flow(model) else dict.fromkeys(("conductivity", "conductivity_ratio", "retention"), "seepage or rain")
    )
    needs |= {} if is_drawn_down else {"undrained": "drawdown_to"}
    notes = [
        f"model.layers.{number}.{key} has no effect, since the model has no {needed}."
        for number, layer in enumerate(model.layers)
        for key, needed in needs.items()
        if getattr(layer, key) is not None
    ]
    if is_drawn_down and not any(layer.undrained or is_undrained(layer) for layer in model.layers):
        notes.append(
            "No layer has an undrained envelope, so all drain as fast as the water falls. A slow soil needs one."
        )
    return notes


def _notes(profile: Profile, head: Array, level: Array, is_beyond: Array, units: str) -> list[str]:
    """The arrays are for the nodes at which the table is used."""
    notes = []
    is_wet = head > _WET * profile.height
    if not is_wet.any():
        return [f"{_KEY} gives next to no pressure in the soil. It is read in {UNITS[units]['stress']}."]
    share_beyond = is_beyond[is_wet].mean()
    if share_beyond > _MOST_BEYOND:
        notes.append(f"{share_beyond:.0%} of the wet soil lies beyond {_KEY}. There the water is taken as still.")
    highest = max(profile.height, profile.water.max())
    if (head > _LIFTING * (highest - level) + profile.relief).any():
        notes.append(f"{_KEY} has pressures that would lift the soil. It is read in {UNITS[units]['stress']}.")
    return notes
