"""From a section's tables to its model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.assembly._built import Built, Setup, build_soil, field_facts, is_gridded
from slopedist.assembly._conditioning import condition
from slopedist.assembly._limit_equilibrium import build_screen
from slopedist.assembly._trends import (
    build_trends,
    centre_depths,
    datum_corners,
    element_depths,
    readings_at_centroids,
    to_cell_centres,
    trend_notes,
)
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._karhunen_loeve import DENSE_CELLS
from slopedist.geometry._cells import Elements, Grid, build_elements
from slopedist.geometry._films import Film, close_films
from slopedist.geometry._profile import Profile, build_profile
from slopedist.geometry._slices import Loads, Slope
from slopedist.models._section import SoilSection
from slopedist.site._ground import SectionGround
from slopedist.site._measurements import Measurements
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._section import Layer, Section
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation

StabilityBuilder = Callable[[Study, Section, SoilSection, Setup, bool], Built]
"""Makes the model of one stability method. The last argument is ``means_only``, as ``build`` takes it."""

_MIN_DEPTH = {"si": 0.5, "us": 1.64}  # under which a slip is ravelling, and thicker than a typical seam
_MIN_DEPTH_SHARE = 0.1  # of the slope's height: the default is no more than this, for small slopes and models
_ROUND_OFF = {"si": 0.0051, "us": 0.0167}  # by which a coordinate that is rounded to a centimetre can be off
_ROUND_OFF_SHARE = 2e-3  # of the slope's height, likewise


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
        return build_profile(np.array(section.ground), section.base, regions, water, loads, datum_corners(section))


def _without_films(profile: Profile, units: str) -> tuple[Profile, list[Film]]:
    return close_films(profile, min(_ROUND_OFF[units], _ROUND_OFF_SHARE * _size(profile)))


def has_closed_films(section: Section, units: str) -> bool:
    return any(film.closed for film in _without_films(section_profile(section), units)[1])


def _size(profile: Profile) -> float:
    """The height of the slope, or the depth to which its loads reach if that is more."""
    return max(profile.relief, profile.load_reach)


def default_min_depth(section: Section, units: str) -> float:
    return float(f"{min(_MIN_DEPTH[units], _MIN_DEPTH_SHARE * _size(section_profile(section))):.3g}")


def default_cell_size(section: Section) -> tuple[float, float]:
    """A twentieth of the relief, or an eighth of the scale of fluctuation if less; about 20,000 cells
    at the most."""
    x, y = np.transpose(section.ground)
    scales = [correlation(layer.autocorrelation).scales for layer in section.layers if layer.autocorrelation]
    extent = np.array([np.ptp(x), y.max() - section.base])
    relief = np.ptp(y) if np.ptp(y) > 1e-9 * extent[0] else extent[1]
    size = np.minimum(relief / 20, np.min(scales, axis=0) / 8 if scales else np.full(2, np.inf))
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
    # Elements follow the lines as they are drawn, so a layer that shows only in a gap still has its own.
    drawn = section_profile(section)
    profile, films = _without_films(drawn, study.units)
    with located("fields.cell_size"):
        grid = Grid.covering(profile, *study.fields.cell_size)
    # The soil above a slice is weighed column by column, through every layer. A solver of the user's gets all cells.
    weighed = STABILITY_METHODS[stability.method].needs_every_cell or any(
        not isinstance(layer.unit_weight, float) for layer in section.layers
    )
    with located("model"):
        elements = build_elements(drawn, grid, [weighed or is_gridded(layer) for layer in section.layers])
    cells, shown = Cells(elements.row, elements.column, grid.dx, grid.dy), elements.shown.reshape(grid.ny, grid.nx)
    depths = element_depths(section, profile, elements) if study._revision > 1 else centre_depths(profile, elements)
    soil = build_soil(study, section.layers, cells, elements.layer, depths, shown, setup)
    trends = build_trends(section, profile, elements, depths)
    to_centroids = None
    if study._revision > 1:
        soil = replace(soil, to_centres=to_cell_centres(section, profile, elements, trends))
        to_centroids = partial(readings_at_centroids, profile, elements, trends)
    facts, notes = field_facts(section.layers, soil, study.fields.cell_size)
    locate = partial(_locate, profile, elements)
    conditioned = condition(study, section.layers, soil, cells, SectionGround(profile), locate, setup, to_centroids)
    facts |= conditioned.facts
    notes += conditioned.notes

    crack = section.tension_crack
    loads = Loads(
        section.water_unit_weight, section.kh, section.kv, *((crack.depth, crack.water_depth) if crack else (0, 0))
    )
    slope = Slope(profile, elements, trends, np.array([layer.ru for layer in section.layers]), loads)
    body = SoilSection(slope, soil, _pools(section.layers, elements), stability.slices)

    built = _build_stability(study, section, body, setup, means_only)
    axes = {"y": grid.y + profile.origin[1], "x": grid.x + profile.origin[0]}
    notes += _line_notes(section, profile) + [_film_note(section, profile, film, study.units) for film in films]
    notes += trend_notes(section, profile) + built.notes
    return replace(built, axes=axes, facts=facts | built.facts, notes=notes)


def _build_stability(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    """The model of the study's stability method, with a screen if its estimator uses one."""
    builder: StabilityBuilder = resolve_name(STABILITY_METHODS[study.stability.method].builder)
    built = builder(study, section, body, setup, means_only)
    if not ESTIMATORS[study.reliability.method].uses_screen:
        return built
    return replace(built, screen=build_screen(study.stability, body, setup, means_only))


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


def _film_note(section: Section, profile: Profile, film: Film, units: str) -> str:
    name = section.layers[film.layer].name or f"layer {film.layer}"
    left, right = profile.study_x(np.array([film.left, film.right]))
    if film.closed:
        outcome = (
            "It is taken for a gap left by round-off between lines, and is closed with the soil next to it. Make the "
            "lines meet; or if it is a real seam, draw it thicker."
        )
    else:
        outcome = "That is all of this layer, so it is kept as a seam. If it is only round-off, remove the layer."
    thickness = f"{film.thickness:.2g} {UNITS[units]['length']}"
    return f"A film of {name}, at most {thickness} thick, lies between x = {left:.10g} and {right:.10g}. {outcome}"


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
