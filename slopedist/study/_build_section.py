"""From a section's tables to its model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._karhunen_loeve import DENSE_CELLS
from slopedist.geometry._cells import Elements, Grid, build_elements
from slopedist.geometry._profile import Profile, build_profile
from slopedist.geometry._slices import Loads, Slope
from slopedist.models._section import SoilSection
from slopedist.study._build import Built, Setup, build_soil, field_facts, is_gridded
from slopedist.study._build_conditioning import condition
from slopedist.study._build_stability import build_stability
from slopedist.study._measurements import Measurements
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


def default_generator(section: Section, cell_size: tuple[float, float]) -> str:
    """Karhunen-Loeve, unless that would take a large cell-by-cell matrix."""
    x, y = np.transpose(section.ground)
    cells = np.trapezoid(y - section.base, x) / np.prod(cell_size)
    products = all(correlation(layer.autocorrelation).is_product for layer in section.layers if layer.autocorrelation)
    return "karhunen_loeve" if products or cells < 0.85 * DENSE_CELLS else "spectral"


def build_section(study: Study, section: Section, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    assert study.fields.cell_size and section.water_unit_weight
    profile = section_profile(section)
    with located("fields.cell_size"):
        grid = Grid.covering(profile, *study.fields.cell_size)
    # The soil above a slice is weighed column by column, through every layer. A solver of the user's gets all cells.
    weighed = stability.method == "external" or any(
        not isinstance(layer.unit_weight, float) for layer in section.layers
    )
    with located("model"):
        elements = build_elements(profile, grid, [weighed or is_gridded(layer) for layer in section.layers])
    cells, shown = Cells(elements.row, elements.column, grid.dx, grid.dy), elements.shown.reshape(grid.ny, grid.nx)
    soil = build_soil(study, section.layers, cells, elements.layer, elements.depth, shown, setup)
    facts, notes = field_facts(section.layers, soil, study.fields.cell_size)
    notes += condition(study, section.layers, soil, cells, partial(_locate, profile, elements), setup)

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

    built = build_stability(study, section, body, setup, means_only)
    axes = {"y": grid.y + profile.origin[1], "x": grid.x + profile.origin[0]}
    return replace(
        built, axes=axes, facts=facts | built.facts, notes=notes + _line_notes(section, profile) + built.notes
    )


def _locate(profile: Profile, elements: Elements, table: Measurements) -> Array:
    x = table.x - profile.origin[0]
    y = np.where(np.isnan(table.y), profile.heights(x)[1][:, 0] - table.depth, table.y - profile.origin[1])
    layer = profile.layer_at(x, y)
    return np.where(layer < 0, -1, elements.at(layer, x, y))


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
