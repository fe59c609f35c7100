"""Cutting sliding masses into slices, and the loads on each.

A slice ends at every ground corner, layer boundary, water line and cell side that its base meets, so
it has one soil and straight sides. Its weight and moment are exact, the sliver between chord and arc
included. Moments are about the circle's centre, anticlockwise; a mass with a positive one slides to
the right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import asin, ceil, cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._cells import Elements
from slopedist.geometry._paths import (
    across,
    arc_height,
    crack_position,
    cuts_base,
    find_breaks,
    height,
    lowest_level,
    strip_at,
)
from slopedist.geometry._profile import Profile
from slopedist.geometry._trends import OF_UNIT_WEIGHT, TRENDS, Trends, mean_at_point, strength_at_point
from slopedist.kernels._jit import helper, kernel

LENGTH, TAN, SOIL, WATER, DRIVE, SWAY = range(6)
"""A slice's base length; the tangent of its inclination, positive where it falls in the direction of
sliding; the effective vertical force on it over the cosine of that inclination, in the part that
scales with the soil's weight and the rest; the driving moment of its soil over the radius; and the part
of that which grows with the height of its centre of gravity over the base."""

COHESION_SCALE, COHESION_SHIFT, FRICTION_SCALE = range(6, 9)
"""What a depth trend makes of its element's cohesion and tan phi at the middle of its base."""

X, Y, SECANT, PLACE, SHAKE, SIDE_SOIL, SIDE_WATER = range(9, 16)
"""In a wide table also: the middle of its base from the centre, in the direction of sliding and over the
radius; 1 / cos of its inclination; how far along the surface its right side is; kh times its weight; and
all the horizontal load on it, the pore water's included, in the part that scales with its weight and the rest."""

PLAIN, WIDE = 9, 18

_MOST_SLICES = {PLAIN: 25_000_000, WIDE: 10_000_000}  # about 2 GB

AREA, PUSH, TOTAL_DRIVE, DIRECTION, CIRCULAR, GREATEST_DEPTH, LOWEST = range(7)
"""A mass's area; the driving moment of water and surcharges over the radius; the same with the soil's;
+1 if it slides to the right, -1 to the left; whether its surface is a plain circle; that surface's greatest
depth under the ground; and its lowest level."""

MASS = 9  # columns, with room for the methods' own

SLOPE = (
    "Tuple((f8[::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], f8[::1])), Tuple((i4[:, :, ::1], f8, f8, f8, b1)),"
    f"Tuple(({TRENDS}, f8[::1], UniTuple(f8, 5)))"
)


class Loads(NamedTuple):
    water_unit_weight: float
    kh: float
    kv: float
    crack_depth: float
    crack_water: float


@dataclass(frozen=True)
class Slope:
    """A section with its soil at the mean unit weights."""

    profile: Profile
    elements: Elements
    trends: Trends
    ru: Array  # (layer)
    loads: Loads

    @property
    def packed(self) -> tuple[tuple, tuple, tuple]:
        """The kernels' three ``SLOPE`` arguments."""
        profile, elements = self.profile, self.elements
        return (
            (profile.edges, profile.bounds, profile.layers, profile.water, profile.pressure),
            (elements.lookup, elements.grid.dx, elements.grid.dy, elements.grid.overhang, bool(elements.gridded.any())),
            (tuple(self.trends), self.ru, tuple(map(float, self.loads))),
        )

    def mirrored(self) -> "Slope":
        elements = self.elements.mirrored(self.profile.width)
        return replace(self, profile=self.profile.mirrored(), elements=elements, trends=self.trends.mirrored())

    def most_breaks(self, vertices: int, turns: int) -> int:
        """In a surface with so many vertices, which turns between falling and rising so often."""
        pieces, grid = len(self.profile.edges) + vertices, self.elements.grid
        return int(pieces * (2 * self.profile.bounds.shape[1] + 3) + grid.nx + (2 + turns) * grid.ny + 6)


@dataclass(frozen=True)
class Slices:
    arcs: Array  # (surface, 5), ending at the tension crack
    lines: Array  # (surface, vertex, xy); no vertices for circles
    masses: Array
    start: Array  # (surface + 1): each surface's rows in the two arrays below
    table: Array
    element: Array  # (slice)

    def __len__(self) -> int:
        return len(self.arcs)

    @property
    def driven(self) -> Array:
        """Whether anything drives each mass; one that is in balance has no factor of safety."""
        scale = np.add.reduceat(np.abs(self.table[:, DRIVE]), self.start[:-1]) if len(self) else 0.0
        return np.asarray(self.masses[:, TOTAL_DRIVE] > 1e-6 * scale)


def at_side(profile: Profile, arcs: Array) -> Array:
    """Whether each arc ends at a side of the model, unless the ground meets the base or a face there."""
    near, (left, right) = 0.02 * (arcs[:, RIGHT] - arcs[:, LEFT]), profile.held_sides
    return np.asarray(left & (arcs[:, LEFT] < near) | right & (arcs[:, RIGHT] > profile.width - near))


def cut_slices(
    slope: Slope, arcs: Array, count: int, lines: Array | None = None, cracks: Array | None = None, *,
    rewrite: Callable[[Slices], None] | None = None, width: int = PLAIN,
) -> Slices:  # fmt: skip
    """Cut each mass into slices that each take at most 1/count of its arc, or of its line's width.

    ``cracks`` gives each surface a tension crack of its own depth. A surface that is not a plain circle needs
    ``rewrite``, which is handed the slices part by part in a WIDE table. Of that, ``width`` columns are kept.
    """
    arcs = np.array(arcs, order="C")
    lines = np.zeros((len(arcs), 0, 2)) if lines is None else np.array(lines, order="C")
    cracks = np.zeros(len(arcs)) if cracks is None else cracks
    masses = np.zeros((len(arcs), MASS))
    sizes = np.zeros(len(arcs), np.int64)
    turns = (np.diff(np.sign(np.diff(lines[:, :, 1]))) != 0).sum(axis=1).max(initial=0)
    breaks = np.empty(slope.most_breaks(lines.shape[1], turns))
    table = np.empty((min(len(arcs) * 2 * count, 20_000) + len(breaks) + count, WIDE if rewrite else PLAIN))
    element = np.empty(len(table), np.uint32)
    tables, owners = [np.zeros((0, width))], [np.zeros(0, np.uint32)]
    done = 0
    while done < len(arcs):
        first = done
        done, used = _cut_all(*slope.packed, count, first, breaks, arcs, lines, cracks, masses, sizes, table, element)
        if rewrite:
            part = slice(first, done)
            rewrite(Slices(arcs[part], lines[part], masses[part], _starts(sizes[part]), table, element))
        tables.append(table[:used, :width].copy())
        owners.append(element[:used].copy())
        if sizes.sum() > _MOST_SLICES[width]:
            raise InputError(
                f"with those that cells and corners add, the surfaces have over {_MOST_SLICES[width]:,} slices "
                "in all; use fewer surfaces, fewer slices, larger cells or lines with fewer corners"
            )
    return Slices(arcs, lines, masses, _starts(sizes), np.concatenate(tables), np.concatenate(owners))


def _starts(sizes: Array) -> Array:
    return np.append(0, np.cumsum(sizes))


@helper
def _wall(start: float, end: float, level: float, pivot: float) -> tuple[float, float]:
    """The force to the right and the moment of unit-weight water, up to ``level``, on a vertical part of the
    mass's upper outline that runs from height ``start`` to ``end`` when followed from the left."""
    a, b = max(level - start, 0.0), max(level - end, 0.0)
    return (a * a - b * b) / 2, (level - pivot) * (b * b - a * a) / 2 - (b**3 - a**3) / 3


@helper
def _cut_one(
    section: tuple, cells: tuple, soil: tuple, count: int, breaks: Array, arc: Array, line: Array, direction: float,
    crack_level: float, mass: Array, table: Array, element: Array,
) -> tuple[int, float]:  # fmt: skip
    """Slice a mass that slides in a direction. Returns the number of slices, and what drives it to the right
    without shaking: for a circle the moment, and otherwise the horizontal force."""
    edges, bounds, layers, water, pressure = section
    lookup, dx, dy, overhang, _ = cells
    trends, ru, (water_weight, kh, kv, _, _) = soil
    xc, yc, radius, left, right = arc[CENTER_X], arc[CENTER_Y], arc[RADIUS], arc[LEFT], arc[RIGHT]
    tiny, circular, wide = 1e-9 * (right - left), not len(line) and not cuts_base(arc), table.shape[1] > PLAIN
    angle = widest = span = sliver = chord = sine = cosine = 0.0
    if not len(line):
        angle = asin(max((left - xc) / radius, -1.0))
        widest = (asin(min((right - xc) / radius, 1.0)) - angle) / count
    n, area, push, turning, drive, shove, held = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    depth = 0.0
    xa, ya = left, height(arc, line, left)
    outline, strip = ya, strip_at(edges, left - tiny)
    level = max(across(water[strip], edges, strip, left), crack_level if direction > 0 else -np.inf)
    for i in range(1, find_breaks(section, cells, arc, line, breaks)):
        if breaks[i] - xa <= tiny:
            continue
        while strip < len(pressure) - 1 and edges[strip + 1] < (xa + breaks[i]) / 2:
            strip += 1
        if not len(line):
            span = asin(min((breaks[i] - xc) / radius, 1.0)) - angle
        straight = len(line) > 0 or (not circular and arc_height(arc, (xa + breaks[i]) / 2) < 0)
        parts = max(ceil(((breaks[i] - xa) * count / (right - left) if len(line) else span / widest) - 1e-6), 1)
        step = span / parts
        if straight:
            run, rise = breaks[i] - xa, height(arc, line, breaks[i]) - ya
            length = sqrt(run * run + rise * rise)
            sine, cosine, chord, sliver, bulge = rise / length, run / length, length / parts, 0.0, 0.0
        else:
            sliver, chord = radius**2 * (step - sin(step)) / 2, 2 * radius * sin(step / 2)
            bulge = chord**3 / 12
        for _ in range(parts):
            if straight:
                xm, ym = xa + chord * cosine / 2, ya + chord * sine / 2
            else:
                sine, cosine = sin(angle + step / 2), cos(angle + step / 2)
                xm, ym = xc + radius * sine, yc - radius * cosine
            xb, yb = xa + chord * cosine, ya + chord * sine
            width, layer, weight, about_x, about_y = xb - xa, layers[strip, 0], 0.0, 0.0, 0.0
            ground_a, ground_b = across(bounds[strip, 0], edges, strip, xa), across(bounds[strip, 0], edges, strip, xb)
            top_a, top_b = max(ground_a, ya) - yc, max(ground_b, yb) - yc
            depth = max(depth, ground_a - ya, ground_b - yb, across(bounds[strip, 0], edges, strip, xm) - ym)
            for band in range(layers.shape[1]):  # a base that runs along a boundary is in the soil above it
                layer, floor = layers[strip, band], bounds[strip, band + 1]
                last = band == layers.shape[1] - 1 or across(floor, edges, strip, xm) < ym + 10 * tiny
                low_a = (ya if last else max(across(floor, edges, strip, xa), ya)) - yc
                low_b = (yb if last else max(across(floor, edges, strip, xb), yb)) - yc
                a, b = top_a - low_a, top_b - low_b
                middle = yc + (top_a + top_b + low_a + low_b) / 4
                gamma = mean_at_point(trends, OF_UNIT_WEIGHT, layer, edges, strip, xm, middle)
                area += width * (a + b) / 2
                weight += gamma * width * (a + b) / 2
                about_x += gamma * width * ((xa - xc) * (a + b) / 2 + width * (a + 2 * b) / 6)
                about_y += gamma * width * (top_a * (top_a + top_b) + top_b**2 - low_a * (low_a + low_b) - low_b**2) / 6
                # Soil that grows heavier with depth has its weight lower down.
                about_y -= trends[1][OF_UNIT_WEIGHT, layer] * width * ((a + b) / 2) ** 3 / 12
                top_a, top_b = low_a, low_b
                if last:
                    break
            area += sliver
            gamma = mean_at_point(trends, OF_UNIT_WEIGHT, layer, edges, strip, xm, ym)
            weight += gamma * sliver
            about_x += gamma * bulge * sine
            about_y -= gamma * bulge * cosine

            head_a, head_b = across(water[strip], edges, strip, xa), across(water[strip], edges, strip, xb)
            wall, moment = _wall(outline, ground_a, level if outline < ground_a else head_a, yc)
            push += water_weight * moment
            steps_down, outline, level = outline > ground_a + tiny, ground_b, head_b
            pond_a, pond_b = water_weight * max(head_a - ground_a, 0.0), water_weight * max(head_b - ground_b, 0.0)
            pond, lever = (pond_a + pond_b) / 2, (pond_a + 2 * pond_b) / 6
            push -= width * (pond * (xa - xc) + lever * width + pressure[strip] * ((xa + xb) / 2 - xc))
            push -= (ground_b - ground_a) * (pond * (ground_a - yc) + lever * (ground_b - ground_a))
            uplift = 0.0
            if across(water[strip], edges, strip, xm) > ym:
                uplift = water_weight * (width * (head_a + head_b - ya - yb) / 2 + sliver)
            by_ratio, row, tan = ru[layer] * weight > uplift, table[n], -direction * sine / cosine
            soil_uplift, uplift = (ru[layer] * weight, 0.0) if by_ratio else (0.0, uplift)

            row[LENGTH], row[TAN] = chord if straight else radius * step, tan
            row[SOIL] = (weight * (1 - kv) - soil_uplift) / cosine
            row[WATER] = (width * (pond + pressure[strip]) - uplift) / cosine
            row[DRIVE] = (kh * -about_y - direction * (1 - kv) * about_x) / radius
            row[SWAY] = -kh * (about_y + weight * yc) / radius
            turning -= (1 - kv) * about_x
            sideways = pond * (ground_b - ground_a) + water_weight * wall
            shove += sideways - (weight * (1 - kv) + width * (pond + pressure[strip])) * sine / cosine
            if wide:
                x, y = direction * (xm - xc), ym - yc
                if straight:  # on an arc the pore water's force passes through the centre
                    row[DRIVE] += soil_uplift * (x - y * tan) / radius
                    push += direction * uplift * (x - y * tan)
                row[X], row[Y], row[SECANT], row[PLACE] = (
                    x / radius,
                    y / radius,
                    1 / cosine,
                    (xb - left) / (right - left),
                )
                row[SHAKE], row[SIDE_SOIL] = kh * weight, kh * weight + soil_uplift * tan
                # The pond's pressure passes between slices without shear, so it goes among their loads.
                side = pond_a * (ground_a - ya) if steps_down and n else held
                row[SIDE_WATER] = direction * (sideways + side - (water_weight * wall if steps_down and n else 0.0))
                row[SIDE_WATER] += uplift * tan
                if n:
                    table[n - 1, SIDE_WATER] += direction * ((water_weight * wall if steps_down else 0.0) - side)
                held = pond_b * (ground_b - yb)
            drive += row[DRIVE]
            cell_row = min(max(int((ym + 10 * tiny) / dy), 0), lookup.shape[1] - 1)
            element[n] = lookup[layer, cell_row, min(int((xm + overhang) / dx), lookup.shape[2] - 1)]
            row[COHESION_SCALE], row[COHESION_SHIFT], row[FRICTION_SCALE] = strength_at_point(
                trends, layer, np.int64(element[n]), edges, strip, xm, ym
            )
            n += 1
            angle, xa, ya = angle + step, xb, yb
    strip = strip_at(edges, right + tiny)
    level = max(across(water[strip], edges, strip, right), crack_level if direction < 0 else -np.inf)
    wall, moment = _wall(outline, ya, level, yc)
    push += water_weight * moment
    if wide:
        table[n - 1, SIDE_WATER] += direction * water_weight * wall

    mass[AREA], mass[DIRECTION], mass[PUSH] = area, direction, direction * push / radius
    mass[TOTAL_DRIVE], mass[CIRCULAR] = mass[PUSH] + drive, circular
    mass[GREATEST_DEPTH], mass[LOWEST] = depth, lowest_level(arc, line)
    return n, turning + push if circular else shove + water_weight * wall


@helper
def cut(
    section: tuple, cells: tuple, soil: tuple, count: int, breaks: Array, arc: Array, line: Array, own_crack: float,
    mass: Array, table: Array, element: Array,
) -> int:  # fmt: skip
    """Slice one surface, whose arc then ends at its tension crack: the section's, or its own if that is deeper.
    Returns the number of slices."""
    _, _, (_, _, _, crack_depth, crack_water) = soil
    crack_depth = max(crack_depth, own_crack)
    direction = 1.0 if height(arc, line, arc[LEFT]) >= height(arc, line, arc[RIGHT]) else -1.0
    crack_level, size = -np.inf, 0
    for turn in range(2):  # again if the mass goes uphill, or has a crack, which opens at the end it leaves
        size, drive = _cut_one(
            section, cells, soil, count, breaks, arc, line, direction, crack_level, mass, table, element
        )
        if turn:
            break
        uphill = drive * direction < 0
        direction = -direction if uphill else direction
        x = crack_position(section, arc, line, direction, crack_depth) if crack_depth else np.nan
        if not np.isnan(x):
            arc[LEFT if direction > 0 else RIGHT] = x
            crack_level = height(arc, line, x) + crack_water
        elif not uphill:
            break
    return size


@kernel(
    f"UniTuple(i8, 2)({SLOPE}, i8, i8, f8[::1], f8[:, ::1], f8[:, :, ::1], f8[::1], f8[:, ::1], i8[::1], f8[:, ::1],"
    "u4[::1])"
)
def _cut_all(
    section: tuple, cells: tuple, soil: tuple, count: int, first: int, breaks: Array, arcs: Array, lines: Array,
    cracks: Array, masses: Array, sizes: Array, table: Array, element: Array,
) -> tuple[int, int]:  # fmt: skip
    """Slice surfaces from ``first`` until the table is full. Returns the next surface and the rows used."""
    used = 0
    for j in range(first, len(arcs)):
        if used + count + len(breaks) > len(table):
            return j, used
        sizes[j] = cut(
            section, cells, soil, count, breaks, arcs[j], lines[j], cracks[j], masses[j], table[used:], element[used:]
        )
        used += sizes[j]
    return len(arcs), used
