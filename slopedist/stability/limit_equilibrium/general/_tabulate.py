"""Filling the tables of _tables.py, from slices that have just been cut with DETAILED_COLUMNS."""

from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._ground_loads import GroundPiece, ground_load
from slopedist.geometry._pore_mesh import locate
from slopedist.geometry._profile_arrays import level_in_strip
from slopedist.geometry._slice_shapes import ROUND_OFF
from slopedist.geometry._slices import (
    BASE_X,
    BASE_Y,
    COHESION_SCALE,
    DIRECTION,
    LAYER,
    MEAN_HEAD,
    MOMENT_OF_GRAVITY,
    MOMENT_OF_SHAKING,
    POND_WEIGHT,
    RISE_OF_SHAKING,
    STRIP,
    TAN_ALPHA,
    UPLIFT_BY_RU,
    UPLIFT_BY_WATER,
    WEIGHT,
    SliceArrays,
)
from slopedist.geometry._slope import SlopeArrays
from slopedist.geometry._water import SECTION_LINE
from slopedist.kernels._arrays import Reals1D, Reals2D, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability.limit_equilibrium._equations import (
    JANBU_CORRECTED,
    Equation,
    SliceLoad,
    balances_forces,
    effect_of_load,
    janbu_correction,
    write_equations,
)
from slopedist.stability.limit_equilibrium.general._crossings import add_crossings
from slopedist.stability.limit_equilibrium.general._ponds import add_ponds
from slopedist.stability.limit_equilibrium.general._tables import (
    BY_RISE,
    DRIVING_BY_GRAVITY,
    DRIVING_BY_SHAKING,
    DRIVING_BY_UPLIFT,
    HEAD,
    LINE_SLOPE,
    LOAD,
    MEAN_POND,
    MEAN_UPLIFT_BY_RU,
    MEAN_UPLIFT_BY_WATER,
    MOMENT_BY_GRAVITY,
    MOMENT_BY_SHAKING,
    NORMAL_BY_GRAVITY,
    NORMAL_BY_SHAKING,
    NORMAL_BY_UPLIFT,
    RESPONSE,
    RESPONSE_SLOPE,
    SHAKEN_WEIGHT,
    SOIL_WEIGHT,
    WIDTH,
    GeneralArrays,
    Setting,
    Tables,
)
from slopedist.stability.limit_equilibrium.general._terms import (
    CutSurface,
    Term,
    add_term,
    ground_over,
    left_end,
    right_end,
    sort_terms,
)
from slopedist.stability.strength._anisotropic import share_across
from slopedist.stability.strength._kinds import parameters_in
from slopedist.stability.strength._shansep import undrained_strength

_TERMS_PER_SLICE = 2  # a first guess at the room that is needed


def tabulate(
    slope: SlopeArrays, setting: Setting, slices: SliceArrays, arcs: Array, on_lines: bool, mean: Array
) -> Tables:
    """The tables of these surfaces, whose own are then rewritten for the method. ``mean`` is as for a plain slope."""
    rows = int(slices.start[-1])
    room = _TERMS_PER_SLICE * rows
    while True:
        tables = setting.new_tables(len(arcs), rows, room)
        needed = _tabulate_all(slope, GeneralArrays(slices, tables, setting), arcs, on_lines, mean)
        if needed <= room:
            return tables._replace(term_keys=tables.term_keys[:needed].copy(), terms=tables.terms[:needed].copy())
        room = needed


@kernel
def _tabulate_all(slope: SlopeArrays, general: GeneralArrays, arcs: Reals2D, on_lines: bool, mean: TileStack) -> int:
    """Returns the number of terms. The method's equations are written only if there was room for them all."""
    slices, tables, setting = general
    for j in range(len(arcs)):
        tabulate_surface(slope, general, j, arcs[j], _equation(general, j, on_lines, mean), mean)
    needed = tables.term_start[len(arcs)]
    if needed <= len(tables.terms):
        for j in range(len(arcs)):
            write_equations(slices, j, setting.method, on_lines, _equation(general, j, on_lines, mean).correction)
    return needed


@inline
def _equation(general: GeneralArrays, j: int, on_lines: bool, mean: TileStack) -> Equation:
    method = general.setting.method
    correction = janbu_correction(general.slices, j, mean, np.int64(0)) if method == JANBU_CORRECTED else 1.0
    return Equation(method, on_lines, correction)


@helper
def tabulate_surface(
    slope: SlopeArrays, general: GeneralArrays, j: int, arc: Reals1D, equation: Equation, soil: TileStack
) -> None:
    """Fill surface j's rows, and add its terms after those of the surface before it.

    Of the soil, only what is certain is read.
    """
    slices, tables, setting = general
    first = slices.start[j]
    rows = slices.table[first : slices.start[j + 1]]
    surface = CutSurface(rows, arc, slices.masses[j, DIRECTION], ROUND_OFF * (arc[RIGHT] - arc[LEFT]), equation)
    for i in range(len(rows)):
        if len(tables.shaking):
            _write_shaking(rows[i], setting, equation, tables.shaking[first + i])
        if len(tables.water):
            _write_water(slope, surface, i, tables.water[first + i])
        if len(tables.corners):
            _write_corners(slope, surface, i, tables, first + i)
        if setting.strengths.kind[int(rows[i, LAYER])] != setting.kind[slices.element[first + i]]:
            _write_shansep_as_plain(surface, i, parameters_in(soil, slices.element[first + i], 0))
        if len(tables.across):
            bedding = setting.strengths.bedding[int(rows[i, LAYER])]
            tables.across[first + i] = share_across(-surface.direction * rows[i, TAN_ALPHA], bedding)

    count = _add_loads(slope, setting, surface, tables, tables.term_start[j])
    if len(setting.variation.water_rises):
        count = add_ponds(slope, setting, surface, tables, count)
    tables.term_start[j + 1] = add_crossings(slope, setting.supports, surface, tables, count)
    if tables.term_start[j + 1] <= len(tables.terms):
        sort_terms(tables, tables.term_start[j], tables.term_start[j + 1])


@inline
def _write_shansep_as_plain(surface: CutSurface, i: int, clay: Any) -> None:
    """The soil's cohesion is then its ratio, and the slice's scale on that is the rest of the strength."""
    row = surface.rows[i]
    _, exponent, ocr, pop = clay
    consolidation = row[WEIGHT] + row[POND_WEIGHT] - row[UPLIFT_BY_RU] - row[UPLIFT_BY_WATER]
    stress = consolidation / (right_end(surface, i).x - left_end(surface, i).x)
    row[COHESION_SCALE] = undrained_strength((1.0, exponent, ocr, pop), stress)


@inline
def _write_shaking(row: Reals1D, setting: Setting, equation: Equation, out: Reals1D) -> None:
    weight = row[WEIGHT]
    gravity = effect_of_load(row, equation, SliceLoad(weight, 0.0, row[MOMENT_OF_GRAVITY], 0.0))
    shaking = effect_of_load(row, equation, SliceLoad(0.0, weight, row[MOMENT_OF_SHAKING], weight))
    out[SHAKEN_WEIGHT] = weight
    out[NORMAL_BY_GRAVITY] = gravity.normal
    out[NORMAL_BY_SHAKING] = shaking.normal
    out[DRIVING_BY_GRAVITY] = gravity.driving
    out[DRIVING_BY_SHAKING] = shaking.driving
    out[MOMENT_BY_GRAVITY] = gravity.moment
    out[MOMENT_BY_SHAKING] = shaking.moment
    has_no_moments = balances_forces(equation.method, equation.is_line) and not setting.is_rigorous
    out[BY_RISE] = 0.0 if has_no_moments else row[RISE_OF_SHAKING]


@inline
def _write_water(slope: SlopeArrays, surface: CutSurface, i: int, out: Reals1D) -> None:
    row = surface.rows[i]
    left = left_end(surface, i).x
    right = right_end(surface, i).x
    # The pore water presses square on the base.
    arm = row[BASE_X] - row[BASE_Y] * row[TAN_ALPHA]
    uplift = effect_of_load(row, surface.equation, SliceLoad(-1.0, row[TAN_ALPHA], arm, 0.0))
    out[SOIL_WEIGHT] = row[WEIGHT]
    out[WIDTH] = right - left
    out[MEAN_POND] = row[POND_WEIGHT]
    out[MEAN_UPLIFT_BY_RU] = row[UPLIFT_BY_RU]
    out[MEAN_UPLIFT_BY_WATER] = row[UPLIFT_BY_WATER]
    out[HEAD] = row[MEAN_HEAD]
    out[NORMAL_BY_UPLIFT] = uplift.normal
    out[DRIVING_BY_UPLIFT] = uplift.driving

    edges = slope.strips.edges
    water = slope.strips.water
    strip = int(row[STRIP])
    line = water.of_layer[int(row[LAYER])]
    levels = water.levels[strip, line]
    response = water.response[strip, line]
    is_by_line = line != SECTION_LINE or len(slope.pore_grid.pressure) + len(slope.pore_mesh.lines) == 0
    per_width = 1 / (edges[strip + 1] - edges[strip]) if water.phreatic and is_by_line else 0.0
    out[RESPONSE] = level_in_strip(response, edges, strip, (left + right) / 2)
    out[LINE_SLOPE] = (levels[1] - levels[0]) * per_width
    out[RESPONSE_SLOPE] = (response[1] - response[0]) * per_width


@inline
def _write_corners(slope: SlopeArrays, surface: CutSurface, i: int, tables: Tables, number: int) -> None:
    """Of slice i, which has this number among all."""
    row = surface.rows[i]
    arc = surface.arc
    x = arc[CENTER_X] + surface.direction * row[BASE_X] * arc[RADIUS]
    nodes, weights = locate(slope.pore_mesh, x, arc[CENTER_Y] + row[BASE_Y] * arc[RADIUS])
    for corner in range(3):
        tables.corners[number, corner] = nodes[corner]
        tables.corner_weights[number, corner] = weights[corner]


@inline
def _add_loads(slope: SlopeArrays, setting: Setting, surface: CutSurface, tables: Tables, count: int) -> int:
    """The terms of uncertain surcharges and line loads."""
    unit_loads = setting.variation.unit_loads
    edges = slope.strips.edges
    arc = surface.arc
    for i in range(len(surface.rows) if len(unit_loads) else 0):
        strip = int(surface.rows[i, STRIP])
        left = ground_over(slope, surface, i, left_end(surface, i).x)
        right = ground_over(slope, surface, i, right_end(surface, i).x)
        piece = GroundPiece(
            from_edge=left.x - edges[strip],
            to_edge=edges[strip + 1] - right.x,
            width=right.x - left.x,
            left_x=left.x - arc[CENTER_X],
            left_y=left.y - arc[CENTER_Y],
            right_y=right.y - arc[CENTER_Y],
        )
        for number in range(len(unit_loads)):
            load = ground_load(unit_loads[number, strip], piece, surface.round_off)
            if load.down or load.right:
                count = add_term(tables, count, surface, Term(i, LOAD, number, 0.0, 0.0), load)
    return count
