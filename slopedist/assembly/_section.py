"""From a section's tables to its model: profile, elements, soil, and then the stability method."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import numpy as np

from slopedist._errors import located
from slopedist._properties import STRENGTH_NUMBERS
from slopedist._seams import Array
from slopedist.assembly._actions import SectionActions, mean_of
from slopedist.assembly._built import Built, Setup, further_variables
from slopedist.assembly._conditioning import ElementFinder, condition
from slopedist.assembly._drawdown import drawdown_of
from slopedist.assembly._ground import section_ground
from slopedist.assembly._limit_equilibrium import build_cheap_model
from slopedist.assembly._pore_pressures import (
    build_pore_grid,
    never_saturated_notes,
    own_line_notes,
    unused_water_notes,
)
from slopedist.assembly._profile import film_note, section_profile, short_line_notes, without_films
from slopedist.assembly._readings import gather_readings, statistics_with_cone_factor
from slopedist.assembly._soil import ElementLayout, build_soil, field_facts, field_notes, varies_in_space
from slopedist.assembly._supports import support_notes, support_sizes, supports_of
from slopedist.assembly._trends import (
    build_trends,
    centre_depths,
    element_depths,
    readings_at_centroids,
    to_cell_centres,
    trend_notes,
)
from slopedist.fields._autocorrelation import Cells
from slopedist.geometry._cells import Elements, Grid, build_elements
from slopedist.geometry._ground_loads import loads_on_strips
from slopedist.geometry._pore_mesh import NO_PORE_MESH
from slopedist.geometry._profile import Profile
from slopedist.geometry._slope import Loads, Slope, Strengths, Variation
from slopedist.models._conditions import ConditionsFiller
from slopedist.models._saturation import Saturation
from slopedist.models._section import SoilSection
from slopedist.models._soil import Soil
from slopedist.site._readings import Measurements
from slopedist.study._correlation import correlation
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._flow_rules import has_flow
from slopedist.study._layer import Layer, strength_kind
from slopedist.study._section import Section
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, is_uncertain

if TYPE_CHECKING:
    from slopedist.assembly._section_flow import SectionFlow

StabilityBuilder = Callable[[Study, Section, SoilSection, Setup, bool], Built]
"""Makes the model of one stability method. The last argument is ``means_only``, as ``build`` takes it."""

# A zone is a block of cells that the coarse bounds take as one. Larger zones make those bounds cheaper and looser.
_ZONE_SHARES = (0.08, 0.25)  # of the horizontal and the vertical scale of fluctuation
_ZONE_CELLS = 8  # the most that a zone is high, and the side of one in a layer without a field
_FEWEST_ZONES_ACROSS = 12
_ZONE_OVERHANG = 0.1  # of a cell: a zone that needs only this much of another cell does without it


def build_section(study: Study, section: Section, setup: Setup, means_only: bool) -> Built:
    assert study.fields.cell_size
    drawn = section_profile(section)
    profile, films = without_films(drawn, study.units)
    # Elements follow the lines as they are drawn, so a layer that shows only in a gap still has its own.
    elements = _elements(study, section, drawn, profile)
    layout = _layout(study, section, profile, elements)

    ground = section_ground(section, profile)
    readings = gather_readings(study, ground, setup)
    statistics, cone_notes = statistics_with_cone_factor(study, section.layers, readings)
    soil = build_soil(section.layers, layout, study.fields, setup, statistics)
    listed = SectionActions(section)
    soil = replace(soil, actions=listed.actions)
    pore_grid, pore_notes = build_pore_grid(study, section, profile, setup)
    trends = build_trends(section, profile, elements, layout.depths)
    to_centroids = None
    if study._revision > 1:
        soil = replace(soil, to_centres=to_cell_centres(section, profile, elements, trends))
        to_centroids = partial(readings_at_centroids, profile, elements, trends)
    facts = field_facts(soil, section.layers)
    notes = field_notes(soil, section.layers, study.fields.cell_size)
    locate = partial(_elements_at_readings, profile, elements)
    elements_of = ElementFinder(layout.cells, locate, to_centroids)
    conditioned = condition(study, section.layers, soil, readings, elements_of, statistics.cone_factor, setup)

    flow = _flow(study, section, elements, soil, setup)
    slope = Slope(
        profile=profile,
        elements=elements,
        trends=trends,
        ru=np.array([mean_of("ru", layer.ru) for layer in section.layers]),
        pore_grid=pore_grid,
        loads=_loads(section),
        strengths=_strengths(section, soil),
        supports=supports_of(section, profile),
        variation=_variation(section, listed, profile, flow),
        pore_mesh=flow.pore_mesh if flow else NO_PORE_MESH,
    )
    filler = ConditionsFiller(slope, soil, listed.sources, support_sizes(section), _fall(section))
    zones = _zones(section.layers, elements)
    body = SoilSection(slope, soil, zones, study.stability.slices, Saturation.of(slope), filler)
    build_stability = partial(_build_stability, study, section, setup=setup, means_only=means_only)
    if flow:
        from slopedist.assembly._stability_with_flow import build_with_flow

        built = statistics.complete(build_with_flow(study, flow, body, setup, build_stability), study)
    else:
        built = statistics.complete(build_stability(body), study)

    notes += conditioned.notes + cone_notes
    notes += short_line_notes(section, profile)
    notes += [film_note(section, profile, film, study.units) for film in films]
    notes += trend_notes(section, profile)
    notes += pore_notes + own_line_notes(section, profile) + never_saturated_notes(section)
    notes += unused_water_notes(section)
    notes += support_notes(section, slope.supports, profile)
    if listed.variables:
        facts["actions"] = listed.independent
    schema = further_variables(soil)
    origin_x, origin_y = profile.origin
    return replace(
        built,
        axes={"y": elements.grid.y + origin_y, "x": elements.grid.x + origin_x},
        facts=facts | conditioned.facts | built.facts,
        notes=notes + built.notes,
        schema={**schema, **listed.variables, **built.schema},
    )


def _flow(study: Study, section: Section, elements: Elements, soil: Soil, setup: Setup) -> "SectionFlow | None":
    if not has_flow(section):
        return None
    from slopedist.assembly._section_flow import SectionFlow  # Other sections are spared the time of this import.

    return SectionFlow(study, section, elements, soil, setup)


def _fall(section: Section) -> float:
    """Of a water table in a drawdown."""
    return drawdown_of(section).fall if section.drawdown_to is not None and not section.seepage else 0.0


def _elements(study: Study, section: Section, drawn: Profile, profile: Profile) -> Elements:
    assert study.fields.cell_size
    with located("fields.cell_size"):
        grid = Grid.covering(profile, *study.fields.cell_size)
    # Where a unit weight varies, the soil above a slice is weighed column by column, through every layer.
    weight_varies = any(_weight_varies(layer, section) for layer in section.layers)
    needs_every_cell = weight_varies or STABILITY_METHODS[study.stability.method].needs_every_cell
    is_gridded = [needs_every_cell or varies_in_space(layer) for layer in section.layers]
    with located("model"):
        return build_elements(drawn, grid, is_gridded)


def _weight_varies(layer: Layer, section: Section) -> bool:
    has_other_water = is_uncertain(section.water_table_shift) or has_flow(section) or section.drawdown_to is not None
    wets_and_dries = layer.saturated_unit_weight is not None and has_other_water
    return wets_and_dries or any(isinstance(own, Uncertain) for own in (layer.unit_weight, layer.saturated_unit_weight))


def _layout(study: Study, section: Section, profile: Profile, elements: Elements) -> ElementLayout:
    grid = elements.grid
    depths = element_depths(section, profile, elements) if study._revision > 1 else centre_depths(profile, elements)
    return ElementLayout(
        cells=Cells(elements.row, elements.column, grid.dx, grid.dy),
        layer=elements.layer,
        depths=depths,
        shown=elements.shown.reshape(grid.ny, grid.nx),
    )


def _elements_at_readings(profile: Profile, elements: Elements, readings: Measurements) -> Array:
    """The element that each reading lies in; -1 outside the soil."""
    origin_x, origin_y = profile.origin
    x = readings.x - origin_x
    ground = profile.ground_level(x)
    y = np.where(np.isnan(readings.y), ground - readings.depth, readings.y - origin_y)
    layer = profile.layer_at(x, y)
    return np.where(layer < 0, -1, elements.at(layer, x, y))


def _loads(section: Section) -> Loads:
    assert section.water_unit_weight
    crack = section.tension_crack
    return Loads(
        water_unit_weight=section.water_unit_weight,
        kh=mean_of("kh", section.kh),
        kv=mean_of("kv", section.kv),
        crack_depth=crack.depth if crack else 0.0,
        crack_water=crack.water_depth if crack else 0.0,
    )


def _strengths(section: Section, soil: Soil) -> Strengths:
    return Strengths(
        kind=np.array([STRENGTH_NUMBERS[strength_kind(layer)] for layer in section.layers]),
        has_uncertain_history=not {"shansep_exponent", "ocr", "pop"}.isdisjoint(soil.uncertain),
        has_undrained=np.array([layer.undrained is not None for layer in section.layers]),
        bedding=np.radians([getattr(layer.strength, "bedding_angle", 0.0) for layer in section.layers]),
    )


def _variation(section: Section, listed: SectionActions, profile: Profile, flow: "SectionFlow | None") -> Variation:
    sources = listed.sources
    edges = profile.edges + profile.origin[0]
    unit_loads = [loads_on_strips([load], edges, ground=profile.bounds[:, 0]) for load in listed.unit_loads]
    flow_varies = flow is not None and flow.flow.varies
    is_drawn_down = section.drawdown_to is not None
    has_uncertain_water = any(isinstance(source, str) for source in (sources.water_table_shift, *sources.ru))
    water_rises = listed.water_rises()
    if flow:
        water_rises = flow.pond_rises
    elif is_drawn_down:
        water_rises = np.array([0.0, _fall(section) + water_rises.max(initial=0)])
    return Variation(
        # Before a drawdown nothing shakes.
        shaking=any(isinstance(source, str) or (is_drawn_down and source != 0) for source in (sources.kh, sources.kv)),
        pore_pressure=has_uncertain_water or flow_varies or is_drawn_down,
        water_rises=water_rises,
        flow=flow_varies,
        drawdown=is_drawn_down,
        unit_loads=np.reshape(unit_loads, (-1, *profile.loads.shape)),
    )


def _zones(layers: Sequence[Layer], elements: Elements) -> Array:
    """The number of each element's zone: a block of cells over which its layer's fields change little."""
    sizes = np.array([_zone_size(layer, elements.grid) for layer in layers])
    cell = np.column_stack([elements.column, elements.row])
    keys = np.column_stack([elements.layer, cell // sizes[elements.layer]])
    _, zone = np.unique(keys, axis=0, return_inverse=True)
    return zone.ravel()


def _zone_size(layer: Layer, grid: Grid) -> Array:
    """In columns and rows of cells."""
    if not layer.autocorrelation:
        return np.full(2, _ZONE_CELLS)
    lengths = np.array(correlation(layer.autocorrelation).scales) * _ZONE_SHARES
    cells = np.ceil(lengths / [grid.dx, grid.dy] - _ZONE_OVERHANG)
    most_columns = max(grid.nx // _FEWEST_ZONES_ACROSS, 1)
    return np.asarray(np.clip(cells, 1, [most_columns, _ZONE_CELLS]), int)


def _build_stability(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    """The model of the study's stability method, with a cheap model if its estimator uses one."""
    builder: StabilityBuilder = resolve_name(STABILITY_METHODS[study.stability.method].builder)
    built = builder(study, section, body, setup, means_only)
    if not ESTIMATORS[study.reliability.method].uses_cheap_model(study.reliability):
        return built
    return replace(built, cheap_model=build_cheap_model(study.stability, body, setup, means_only))
