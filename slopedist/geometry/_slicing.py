"""Cutting sliding masses into slices, and filling their tables.

A slice ends at every ground corner, layer boundary, water line and cell side that its base meets (_slice_breaks.py),
so it has one soil and straight sides. Each slice gets its shape (_slice_shapes.py), then its loads (_slice_loads.py),
and then its row in the table (_slices.py).
"""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from slopedist._cores import side_by_side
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
_SURFACES_IN_RUN = 200  # that one thread cuts at a time
_SPARE_ROOM = 3  # a table has room for the surfaces to come, though they have so many times the slices of the last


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


class _Part(NamedTuple):
    """Some consecutive surfaces, as they were cut."""

    slices: SliceArrays
    arcs: Reals2D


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
    arrays = slope.arrays
    breaks = _most_breaks(slope, surfaces.lines)

    def cut_run(first: int) -> list[_Part]:
        run = _SurfacesToCut(*(array[first : first + _SURFACES_IN_RUN] for array in surfaces))
        return _cut_in_parts(arrays, run, least_slices, breaks, cut_columns if write_equations else SIMPLIFIED_COLUMNS)

    kept = _KeptSlices(count, columns)
    for part in chain.from_iterable(side_by_side(cut_run, range(0, count, _SURFACES_IN_RUN))):
        if write_equations:
            write_equations(part.slices, part.arcs)
        kept.add(part)
    return Slices(surfaces.arcs, surfaces.lines, surfaces.masses, _starts(surfaces.sizes), *kept.table_and_elements())


class _KeptSlices:
    """The table of so many surfaces, as it grows. Room that is never written to takes no memory."""

    def __init__(self, surfaces: int, columns: int) -> None:
        self._surfaces_left = surfaces
        self._table = np.empty((0, columns))
        self._elements = [np.zeros(0, np.uint32)]
        self._used = 0

    def add(self, part: _Part) -> None:
        columns = self._table.shape[1]
        most = _MOST_SLICES[columns]
        rows = int(part.slices.start[-1])
        stop = self._used + rows
        if stop > most:
            raise InputError(
                f"with those that cells and corners add, the surfaces have over {most:,} slices "
                "in all; use fewer surfaces, fewer slices, larger cells or lines with fewer corners"
            )
        self._surfaces_left -= len(part.arcs)
        if stop > len(self._table):
            expected = stop + _SPARE_ROOM * self._surfaces_left * rows // len(part.arcs)
            larger = np.empty((min(expected, most), columns))
            larger[: self._used] = self._table[: self._used]
            self._table = larger
        self._table[self._used : stop] = part.slices.table[:rows, :columns]
        self._elements.append(part.slices.element[:rows].copy())
        self._used = stop

    def table_and_elements(self) -> tuple[Array, Array]:
        return self._table[: self._used], np.concatenate(self._elements)


def _most_breaks(slope: Slope, lines: Array) -> int:
    rises = np.sign(np.diff(lines[:, :, 1]))
    most_turns = (np.diff(rises) != 0).sum(axis=1).max(initial=0)
    return most_breaks(slope, lines.shape[1], most_turns)


def _cut_in_parts(
    slope: SlopeArrays, surfaces: _SurfacesToCut, least_slices: int, breaks: int, columns: int
) -> list[_Part]:
    """Each part has as many surfaces as fit into one buffer."""
    count = len(surfaces.arcs)
    rows = min(count * (breaks + least_slices), _SLICES_AT_ONCE) + breaks + least_slices
    parts = []
    first = 0
    while first < count:
        buffers = SlicingBuffers(np.empty(breaks), np.empty((rows, columns)), np.empty(rows, np.uint32))
        own = slice(first, _cut_until_full(slope, surfaces, first, least_slices, buffers))
        slices = SliceArrays(surfaces.masses[own], _starts(surfaces.sizes[own]), buffers.table, buffers.element)
        parts.append(_Part(slices, surfaces.arcs[own]))
        first = own.stop
    return parts


def _starts(sizes: Array) -> Array:
    return np.append(0, np.cumsum(sizes))


@kernel
def _cut_until_full(
    slope: SlopeArrays, surfaces: _SurfacesToCut, first: int, least_slices: int, buffers: SlicingBuffers
) -> int:
    """Cut surfaces from ``first`` on, while the table has room. Returns the next surface."""
    used = 0
    for j in range(first, len(surfaces.arcs)):
        if used + least_slices + len(buffers.breaks) > len(buffers.table):
            return j
        surface = SlipSurface(surfaces.arcs[j], surfaces.lines[j], slope.strips.base)
        unused = SlicingBuffers(buffers.breaks, buffers.table[used:], buffers.element[used:])
        surfaces.sizes[j] = cut(slope, surface, least_slices, surfaces.crack_depths[j], surfaces.masses[j], unused)
        used += surfaces.sizes[j]
    return len(surfaces.arcs)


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
    point = SurfacePoint(mass.left, surface_level(surface, mass.left))
    angle = mass.left_angle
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
        stretch = stretch_between(surface, mass, point, angle, end_x)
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
        # The next stretch starts from the break itself, so the processor need not wait for these slices.
        point = stretch.end
        angle = stretch.end_angle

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
