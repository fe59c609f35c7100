"""Cutting sliding masses into slices, and filling their tables.

A slice ends at every ground corner, layer boundary, water line and cell side that its base meets (_slice_breaks.py),
so it has one soil and straight sides. Each slice gets its shape (_slice_shapes.py), then its loads (_slice_loads.py),
and then its row in the table (_slices.py).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._arcs import LEFT, RIGHT, no_lines
from slopedist.geometry._paths import SlipSurface, crack_position, lowest_level, surface_level
from slopedist.geometry._profile_arrays import StripArrays, interval_at, level_in_strip
from slopedist.geometry._slice_breaks import find_breaks, most_breaks
from slopedist.geometry._slice_loads import SliceSide, slice_loads, sum_loads, wall_load
from slopedist.geometry._slice_rows import MassTotals, add_to_totals, write_forces, write_mass, write_strength
from slopedist.geometry._slice_shapes import SlidingMass, SurfacePoint, slice_shape, sliding_mass, stretch_between
from slopedist.geometry._slices import (
    ALL_COLUMNS,
    HORIZONTAL_FIXED,
    MASS_COLUMNS,
    RIGOROUS_COLUMNS,
    SIMPLIFIED_COLUMNS,
    SliceArrays,
    Slices,
)
from slopedist.geometry._slope import Slope, SlopeArrays
from slopedist.geometry._water import SECTION_LINE
from slopedist.kernels._arrays import Indices1D, Integers1D, Reals1D, Reals2D, Reals3D
from slopedist.kernels._jit import helper, inline, kernel

_MOST_SLICES = {SIMPLIFIED_COLUMNS: 25_000_000, RIGOROUS_COLUMNS: 10_000_000}  # about 2 GB
_SLICES_AT_ONCE = 20_000  # more take fewer calls of the kernel, and a larger buffer


class SlicingBuffers(NamedTuple):
    breaks: Reals1D  # of one surface
    table: Reals2D  # (slice, column), with SIMPLIFIED_COLUMNS, ALL_COLUMNS or DETAILED_COLUMNS
    element: Indices1D  # (slice)


class _SurfacesToCut(NamedTuple):
    arcs: Reals2D  # which cutting shortens to their cracks
    lines: Reals3D
    crack_depths: Reals1D
    masses: Reals2D  # which cutting fills
    sizes: Integers1D  # which it fills too: how many slices each surface has


def cut_slices(
    slope: Slope,
    arcs: Array,
    least_slices: int,
    lines: Array | None = None,
    crack_depths: Array | None = None,
    *,
    write_equations: Callable[[SliceArrays, Array], None] | None = None,
    cut_columns: int = ALL_COLUMNS,
    columns: int = SIMPLIFIED_COLUMNS,
) -> Slices:
    """Cut each mass into slices that each take at most 1 / ``least_slices`` of its arc, or of its line's width.

    ``crack_depths`` gives each surface a tension crack of its own. Anything but Bishop's method on plain circles needs
    ``write_equations``, which is handed the slices part by part, with ``cut_columns``, and their arcs. The first
    ``columns`` are kept.
    """
    count = len(arcs)
    surfaces = _SurfacesToCut(
        arcs=np.array(arcs, order="C"),
        lines=no_lines(count) if lines is None else np.array(lines, order="C"),
        crack_depths=np.zeros(count) if crack_depths is None else crack_depths,
        masses=np.zeros((count, MASS_COLUMNS)),
        sizes=np.zeros(count, np.int64),
    )
    buffers = _buffers_for(slope, surfaces.lines, least_slices, cut_columns if write_equations else SIMPLIFIED_COLUMNS)
    tables = [np.zeros((0, columns))]
    elements = [np.zeros(0, np.uint32)]
    slope_arrays = slope.arrays
    first = 0
    while first < count:
        stop, rows = _cut_until_full(slope_arrays, surfaces, first, least_slices, buffers)
        if write_equations:
            part = slice(first, stop)
            slices = SliceArrays(surfaces.masses[part], _starts(surfaces.sizes[part]), buffers.table, buffers.element)
            write_equations(slices, surfaces.arcs[part])
        tables.append(buffers.table[:rows, :columns].copy())
        elements.append(buffers.element[:rows].copy())
        if surfaces.sizes.sum() > _MOST_SLICES[columns]:
            raise InputError(
                f"with those that cells and corners add, the surfaces have over {_MOST_SLICES[columns]:,} slices "
                "in all; use fewer surfaces, fewer slices, larger cells or lines with fewer corners"
            )
        first = stop
    return Slices(
        arcs=surfaces.arcs,
        lines=surfaces.lines,
        masses=surfaces.masses,
        start=_starts(surfaces.sizes),
        table=np.concatenate(tables),
        element=np.concatenate(elements),
    )


def _buffers_for(slope: Slope, lines: Array, least_slices: int, columns: int) -> SlicingBuffers:
    rises = np.sign(np.diff(lines[:, :, 1]))
    most_turns = (np.diff(rises) != 0).sum(axis=1).max(initial=0)
    breaks = most_breaks(slope, lines.shape[1], most_turns)
    rows = min(len(lines) * 2 * least_slices, _SLICES_AT_ONCE) + breaks + least_slices
    return SlicingBuffers(np.empty(breaks), np.empty((rows, columns)), np.empty(rows, np.uint32))


def _starts(sizes: Array) -> Array:
    return np.append(0, np.cumsum(sizes))


@kernel
def _cut_until_full(
    slope: SlopeArrays, surfaces: _SurfacesToCut, first: int, least_slices: int, buffers: SlicingBuffers
) -> tuple[int, int]:
    """Cut surfaces from ``first`` on, while the table has room. Returns the next surface and the rows used."""
    used = 0
    for j in range(first, len(surfaces.arcs)):
        if used + least_slices + len(buffers.breaks) > len(buffers.table):
            return j, used
        surface = SlipSurface(surfaces.arcs[j], surfaces.lines[j], slope.strips.base)
        unused = SlicingBuffers(buffers.breaks, buffers.table[used:], buffers.element[used:])
        surfaces.sizes[j] = cut(slope, surface, least_slices, surfaces.crack_depths[j], surfaces.masses[j], unused)
        used += surfaces.sizes[j]
    return len(surfaces.arcs), used


@helper
def cut(
    slope: SlopeArrays,
    surface: SlipSurface,
    least_slices: int,
    own_crack_depth: float,
    mass_row: Reals1D,
    buffers: SlicingBuffers,
) -> int:
    """Cut one surface, and return the number of its slices.

    Its arc then ends at its tension crack: the section's, or its own if that is deeper. A crack opens at the end that
    the mass leaves, and only the loads tell which that is. So the mass is first taken to slide to its lower end, and
    is cut again if it goes the other way or has a crack.
    """
    arc = surface.arc
    direction = 1.0 if surface_level(surface, arc[LEFT]) >= surface_level(surface, arc[RIGHT]) else -1.0
    mass = sliding_mass(surface, direction, least_slices)
    size, rightward = _cut_mass(slope, surface, mass, -np.inf, mass_row, buffers)

    goes_uphill = rightward * direction < 0
    if goes_uphill:
        direction = -direction
    crack_depth = max(slope.loads.crack_depth, own_crack_depth)
    crack_x = crack_position(slope.strips, surface, direction, crack_depth) if crack_depth else np.nan
    has_crack = not np.isnan(crack_x)
    if not (goes_uphill or has_crack):
        return size

    crack_water_level = -np.inf
    if has_crack:
        arc[LEFT if direction > 0 else RIGHT] = crack_x
        crack_water_level = surface_level(surface, crack_x) + slope.loads.crack_water
    mass = sliding_mass(surface, direction, least_slices)
    size, _ = _cut_mass(slope, surface, mass, crack_water_level, mass_row, buffers)
    return size


@helper
def _cut_mass(
    slope: SlopeArrays,
    surface: SlipSurface,
    mass: SlidingMass,
    crack_water_level: float,
    mass_row: Reals1D,
    buffers: SlicingBuffers,
) -> tuple[int, float]:
    """Cut a mass from left to right, for a given direction of sliding.

    Returns the number of slices, and what drives the mass to the right without kh: on a plain circle the moment,
    and otherwise the horizontal force.
    """
    strips = slope.strips
    point = SurfacePoint(mass.left, surface_level(surface, mass.left), mass.left_angle)
    strip = interval_at(strips.edges, mass.left - mass.round_off)
    left_water = _water_beside(strips, strip, mass.left, crack_water_level if mass.direction > 0 else -np.inf)
    side = SliceSide(is_end=True, top=point.y, water_level=left_water, pond_thrust=0.0)
    totals = MassTotals(0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    for i in range(1, find_breaks(strips, slope.cells, surface, buffers.breaks)):
        end_x = buffers.breaks[i]
        if end_x - point.x <= mass.round_off:
            continue
        while strip < len(strips.edges) - 2 and strips.edges[strip + 1] < (point.x + end_x) / 2:
            strip += 1
        stretch = stretch_between(surface, mass, point, end_x)
        for _ in range(stretch.slices):
            shape = slice_shape(strips, strip, mass, stretch, point)
            loads = slice_loads(slope, mass, shape, side, totals.area)
            sums = sum_loads(mass, shape, loads, totals.fixed_moment)
            row = totals.slices
            write_forces(buffers.table, row, mass, shape, loads, sums)
            buffers.element[row] = write_strength(buffers.table[row], slope, mass, shape, loads.soil.layer)
            totals = add_to_totals(totals, shape, loads, sums)
            point = shape.right
            side = loads.right_side

    # The outline closes with a wall down to the surface's right end.
    next_strip = interval_at(strips.edges, mass.right + mass.round_off)
    right_water = _water_beside(strips, next_strip, mass.right, crack_water_level if mass.direction < 0 else -np.inf)
    wall = wall_load(mass, side.top, point.y, right_water, slope.loads.water_unit_weight)
    if buffers.table.shape[1] >= ALL_COLUMNS:
        buffers.table[totals.slices - 1, HORIZONTAL_FIXED] += mass.direction * wall.force
    fixed_moment = totals.fixed_moment + wall.moment

    write_mass(mass_row, mass, totals, fixed_moment, lowest_level(surface))
    if mass.is_circle:
        return totals.slices, totals.weight_moment + fixed_moment
    return totals.slices, totals.rightward_force + wall.force


@inline
def _water_beside(strips: StripArrays, strip: int, x: float, crack_water_level: float) -> float:
    """The level of the water that stands against an end of the mass."""
    return max(level_in_strip(strips.water.levels[strip, SECTION_LINE], strips.edges, strip, x), crack_water_level)
