"""From a section's tables to its model."""

from collections.abc import Sequence

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.geometry._arcs import given_arcs
from slopedist.geometry._cells import Elements, Grid, build_elements
from slopedist.geometry._profile import Profile, build_profile
from slopedist.geometry._slices import Loads, Slope, cut_slices
from slopedist.models._section import SectionModel, SoilSection
from slopedist.reliability._designs import stream_length
from slopedist.stability._search import CircleSet
from slopedist.study._build import Built, Setup, block_for, build_soil, is_gridded, remember
from slopedist.study._section import Layer, Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation, mean_at


def section_profile(section: Section) -> Profile:
    def line(given: float | Sequence[tuple[float, float]]) -> Array:
        return np.array([(section.ground[0][0], given)] if isinstance(given, float) else given)

    regions = [
        (np.array(layer.polygon), True) if layer.top is None else (line(layer.top), False)
        for layer in section.layers[1:]
    ]
    water = None if section.water_table is None else line(section.water_table)
    loads = [(min(load.x), max(load.x), load.pressure) for load in section.surcharges]
    with located("model"):
        return build_profile(np.array(section.ground), section.base, regions, water, loads)


def default_cell_size(section: Section) -> tuple[float, float]:
    """A twentieth of the relief, or an eighth of the scale of fluctuation if less; about 20,000 cells
    at the most."""
    x, y = np.transpose(section.ground)
    scales = [correlation(layer.autocorrelation).scales for layer in section.layers if layer.autocorrelation]
    size = np.minimum(np.ptp(y) / 20, np.min(scales, axis=0) / 8 if scales else np.full(2, np.inf))
    extent = np.array([np.ptp(x), y.max() - section.base])
    size = np.maximum(size * max(np.sqrt(np.prod(extent / size) / 20_000), 1), extent / 1000)
    return float(f"{size[0]:.2g}"), float(f"{size[1]:.2g}")


def build_section(study: Study, setup: Setup, means_only: bool) -> Built:
    section, stability = study.model, study.stability
    assert study.fields.cell_size and section.water_unit_weight
    profile = section_profile(section)
    with located("fields.cell_size"):
        grid = Grid.covering(profile, *study.fields.cell_size)
    # The soil above a slice is weighed column by column, through every layer.
    weighed = any(not isinstance(layer.unit_weight, float) for layer in section.layers)
    with located("model"):
        elements = build_elements(profile, grid, [weighed or is_gridded(layer) for layer in section.layers])
    cells = (elements.layer, elements.row, elements.column, elements.depth)
    soil = build_soil(study, cells, elements.shown.reshape(grid.ny, grid.nx), setup)

    crack = section.tension_crack
    parts = [elements.of_layer(number) for number in range(len(section.layers))]
    weights = [
        np.average(mean_at(layer.unit_weight, elements.depth[own]), weights=elements.area[own])
        for layer, own in zip(section.layers, parts, strict=True)
    ]
    loads = Loads(
        section.water_unit_weight, section.kh, section.kv, *((crack.depth, crack.water_depth) if crack else (0, 0))
    )
    slope = Slope(profile, elements, np.array(weights), np.array([layer.ru for layer in section.layers]), loads)
    body = SoilSection(slope, soil, _pools(section.layers, elements), stability.slices)

    def circles() -> dict[str, Array]:
        if stability.circle:
            chosen = CircleSet(
                _given(slope, stability.circle.center, stability.circle.radius, stability.slices), 1, 0.0
            )
        elif means_only:
            chosen = CircleSet(body.critical_arcs(stability.surfaces), 1, 0.0)
        else:
            chosen = body.choose_circles(stability.surfaces)
        return {name: np.asarray(value) for name, value in vars(chosen).items()}

    with located("stability"):
        kept = remember(setup, "circles", circles)
    model = SectionModel(
        body, CircleSet(kept["arcs"], int(kept["likely"]), float(kept["excess"])), not stability.circle
    )
    notes = _line_notes(section, profile)
    if model.circles.excess > 0.01:
        notes.append(
            f"FS on the {len(model.circles.arcs):,} circles is about {model.circles.excess:.1%} above that of a "
            "free search, which makes Pf too low. Raise stability.surfaces."
        )
    axes = {"y": grid.y + profile.origin[1], "x": grid.x + profile.origin[0]}
    work = len(model.circles.arcs) * (stability.slices + (grid.nx + grid.ny) / 2) + 100 * len(elements)
    block = min(stream_length(soil.dimension), block_for(work * 1e-10))
    return Built(model, soil, axes, block, {"surfaces": len(model.circles.arcs)}, notes)


def _given(slope: Slope, center: tuple[float, float], radius: float, slices: int) -> Array:
    with located("circle"):
        arcs = given_arcs(
            slope.profile, center[0] - slope.profile.origin[0], center[1] - slope.profile.origin[1], radius
        )
        driven = cut_slices(slope, arcs, slices).driven
        if not driven.any():
            raise InputError("the circle misses the slope: nothing drives the soil inside it")
    return arcs[driven]


def _pools(layers: Sequence[Layer], elements: Elements) -> Array:
    """Blocks of cells over which a layer's field changes little."""
    grid, block = elements.grid, np.full((len(layers), 2), 8)
    for number, layer in enumerate(layers):
        if layer.autocorrelation:
            scales = np.array(correlation(layer.autocorrelation).scales) * [0.08, 0.25]
            block[number] = np.clip(np.ceil(scales / [grid.dx, grid.dy] - 0.1), 1, [max(grid.nx // 12, 1), 8])
    keys = np.column_stack([elements.layer, np.column_stack([elements.column, elements.row]) // block[elements.layer]])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


def _line_notes(section: Section, profile: Profile) -> list[str]:
    """Lines that stop short are continued level. Say so where that decides soil or water."""
    notes, ground = [], np.array(section.ground)
    lines = {f"model.layers.{i}.top": layer.top for i, layer in enumerate(section.layers)}
    for key, line in (lines | {"model.water_table": section.water_table}).items():
        if not isinstance(line, tuple):
            continue
        for (x, y), beyond in ((line[0], ground[:, 0] < line[0][0]), (line[-1], ground[:, 0] > line[-1][0])):
            in_soil = np.any(ground[beyond, 1] > y + 1e-6 * profile.height)
            if beyond.any() and y > section.base and (in_soil or key == "model.water_table"):
                notes.append(f"{key} ends at x = {x:.10g}, inside the model, and is continued level at {y:.10g}.")
    return notes
