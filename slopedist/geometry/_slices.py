"""Cutting sliding masses into slices, and the loads on each.

A slice ends at every ground corner, layer boundary, water line and cell side that its base meets, so
it has one soil and straight sides. Its weight and moment are exact, the sliver between chord and arc
included. Moments are about the circle's centre, anticlockwise; a mass with a positive one slides to
the right.
"""

from dataclasses import dataclass
from math import asin, ceil, cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._jit import helper, kernel
from slopedist._seams import Array
from slopedist.geometry._arcs import CENTER_X, CENTER_Y, LEFT, RADIUS, RIGHT
from slopedist.geometry._cells import Elements
from slopedist.geometry._profile import Profile

_MAX_CUT = 25_000_000

LENGTH, TAN, SOIL, WATER, DRIVE, SWAY = range(6)
"""A slice's base length; the tangent of its inclination, positive where it falls in the direction of
sliding; the effective vertical force on it over the cosine of that inclination, in the part that
scales with the soil's weight and the rest; the driving moment of its soil over the radius; and the part
of that which grows with the height of its centre of gravity over the base."""

AREA, PUSH, TOTAL_DRIVE, DIRECTION = range(4)
"""A mass's area; the driving moment of water and surcharges over the radius; the same with the soil's;
and +1 if it slides to the right, -1 to the left."""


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
    unit_weight: Array  # (layer)
    ru: Array  # (layer)
    loads: Loads


@dataclass(frozen=True)
class Slices:
    arcs: Array  # (surface, 5), ending at the tension crack
    masses: Array  # (surface, 4)
    start: Array  # (surface + 1): each surface's rows in the two arrays below
    table: Array  # (slice, 6)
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
    near, ground = 0.02 * (arcs[:, RIGHT] - arcs[:, LEFT]), profile.ground
    left, right = (
        end[1] > 1e-6 * profile.height and end[0] != beside[0] for end, beside in (ground[:2], ground[:-3:-1])
    )
    return np.asarray(left & (arcs[:, LEFT] < near) | right & (arcs[:, RIGHT] > profile.width - near))


def cut_slices(slope: Slope, arcs: Array, count: int) -> Slices:
    """Cut each arc's mass into slices that each take at most 1/count of the arc."""
    profile, elements, grid = slope.profile, slope.elements, slope.elements.grid
    arcs, masses, sizes = np.array(arcs, order="C"), np.zeros((len(arcs), 4)), np.zeros(len(arcs), np.int64)
    breaks = len(profile.edges) * (2 * profile.bounds.shape[1] + 3) + grid.nx + 2 * grid.ny + 4
    tables, owners, done = [np.zeros((0, 6))], [np.zeros(0, np.uint32)], 0
    table = np.empty((min(len(arcs) * 2 * count, 100_000) + breaks + count, 6))
    element = np.empty(len(table), np.uint32)
    while done < len(arcs):
        done, used = _cut(
            (profile.edges, profile.bounds, profile.layers, profile.water, profile.pressure),
            (elements.lookup, grid.dx, grid.dy, bool(elements.gridded.any())),
            (slope.unit_weight, slope.ru, tuple(map(float, slope.loads))),
            count, done, np.empty(breaks), arcs, masses, sizes, table, element,
        )  # fmt: skip
        tables.append(table[:used].copy())
        owners.append(element[:used].copy())
        if sizes.sum() > _MAX_CUT:
            raise InputError(
                f"with those that cells and corners add, the surfaces have over {_MAX_CUT:,} slices in all; use "
                "fewer surfaces, fewer slices, larger cells or lines with fewer corners"
            )
    return Slices(arcs, masses, np.append(0, np.cumsum(sizes)), np.concatenate(tables), np.concatenate(owners))


@helper
def _arc_height(arc: Array, x: float) -> float:
    return arc[CENTER_Y] - sqrt(max(arc[RADIUS] ** 2 - (x - arc[CENTER_X]) ** 2, 0.0))


@helper
def _strip_at(edges: Array, x: float) -> int:
    return min(max(int(np.searchsorted(edges, x)) - 1, 0), len(edges) - 2)


@helper
def _meet(arc: Array, x0: float, y0: float, slope: float) -> tuple[float, float]:
    """The x at which a line through (x0, y0) meets the circle's lower half; NaN where it does not."""
    height = y0 + slope * (arc[CENTER_X] - x0) - arc[CENTER_Y]
    square = (1 + slope**2) * arc[RADIUS] ** 2 - height**2
    if square <= 0:
        return np.nan, np.nan
    a, b = (-slope * height - sqrt(square)) / (1 + slope**2), (-slope * height + sqrt(square)) / (1 + slope**2)
    return (
        arc[CENTER_X] + a if height + slope * a <= 0 else np.nan,
        arc[CENTER_X] + b if height + slope * b <= 0 else np.nan,
    )


@helper
def _find_breaks(section: tuple, cells: tuple, arc: Array, breaks: Array) -> int:
    edges, bounds, _, water, _ = section
    _, dx, dy, gridded = cells
    left, right, n = arc[LEFT], arc[RIGHT], 0
    for strip in range(_strip_at(edges, left), _strip_at(edges, right) + 1):
        x0, x1 = edges[strip], edges[strip + 1]
        breaks[n] = max(x0, left)
        n += 1
        for k in range(bounds.shape[1] - 1):
            y0, y1 = (bounds[strip, k, 0], bounds[strip, k, 1]) if k else (water[strip, 0], water[strip, 1])
            for x in _meet(arc, x0, y0, (y1 - y0) / (x1 - x0)):
                if max(x0, left) < x < min(x1, right):
                    breaks[n] = x
                    n += 1
    if gridded:
        for column in range(int(left / dx) + 1, int(right / dx) + 1):
            breaks[n] = min(column * dx, right)
            n += 1
        lowest = _arc_height(arc, min(max(arc[CENTER_X], left), right))
        for row in range(int(lowest / dy) + 1, int(max(_arc_height(arc, left), _arc_height(arc, right)) / dy) + 1):
            for x in _meet(arc, left, row * dy, 0.0):
                if left < x < right:
                    breaks[n] = x
                    n += 1
    breaks[n] = right
    for i in range(1, n):  # insertion: the breaks come in a few ordered runs
        x, j = breaks[i], i
        while j and breaks[j - 1] > x:
            breaks[j] = breaks[j - 1]
            j -= 1
        breaks[j] = x
    return n + 1


@helper
def _line(heights: Array, edges: Array, strip: int, x: float) -> float:
    return heights[0] + (heights[1] - heights[0]) * (x - edges[strip]) / (edges[strip + 1] - edges[strip])


@helper
def _wall_moment(start: float, end: float, level: float, pivot: float) -> float:
    """The moment of unit-weight water, up to ``level``, on a vertical part of the mass's upper outline
    that runs from height ``start`` to ``end`` when followed from the left."""
    a, b = max(level - start, 0.0), max(level - end, 0.0)
    return (level - pivot) * (b * b - a * a) / 2 - (b**3 - a**3) / 3


@helper
def _cut_one(
    section: tuple, cells: tuple, soil: tuple, count: int, breaks: Array, arc: Array, direction: float,
    crack_level: float, mass: Array, table: Array, element: Array,
) -> tuple[int, float]:  # fmt: skip
    """Slice a mass that slides in a direction. Returns the number of slices, and its static moment."""
    edges, bounds, layers, water, pressure = section
    lookup, dx, dy, _ = cells
    unit_weight, ru, (water_weight, kh, kv, _, _) = soil
    xc, yc, radius, left, right = arc[CENTER_X], arc[CENTER_Y], arc[RADIUS], arc[LEFT], arc[RIGHT]
    tiny = 1e-9 * (right - left)
    angle = asin(max((left - xc) / radius, -1.0))
    widest = (asin(min((right - xc) / radius, 1.0)) - angle) / count
    n, area, push, turning, drive = 0, 0.0, 0.0, 0.0, 0.0
    xa, ya = left, _arc_height(arc, left)
    outline, strip = ya, _strip_at(edges, left - tiny)
    level = max(_line(water[strip], edges, strip, left), crack_level if direction > 0 else -np.inf)
    for i in range(1, _find_breaks(section, cells, arc, breaks)):
        if breaks[i] - xa <= tiny:
            continue
        while edges[strip + 1] < (xa + breaks[i]) / 2:
            strip += 1
        span = asin(min((breaks[i] - xc) / radius, 1.0)) - angle
        parts = max(ceil(span / widest - 1e-6), 1)
        step = span / parts
        sliver, chord = radius**2 * (step - sin(step)) / 2, 2 * radius * sin(step / 2)
        for _ in range(parts):
            sine, cosine = sin(angle + step / 2), cos(angle + step / 2)
            xm, ym, xb, yb = xc + radius * sine, yc - radius * cosine, xa + chord * cosine, ya + chord * sine
            width, layer, weight, about_x, about_y = xb - xa, layers[strip, 0], 0.0, 0.0, 0.0
            ground_a, ground_b = _line(bounds[strip, 0], edges, strip, xa), _line(bounds[strip, 0], edges, strip, xb)
            top_a, top_b = max(ground_a, ya) - yc, max(ground_b, yb) - yc
            for band in range(layers.shape[1]):
                layer, floor = layers[strip, band], bounds[strip, band + 1]
                last = _line(floor, edges, strip, xm) < ym or band == layers.shape[1] - 1
                low_a = (ya if last else max(_line(floor, edges, strip, xa), ya)) - yc
                low_b = (yb if last else max(_line(floor, edges, strip, xb), yb)) - yc
                a, b, gamma = top_a - low_a, top_b - low_b, unit_weight[layer]
                area += width * (a + b) / 2
                weight += gamma * width * (a + b) / 2
                about_x += gamma * width * ((xa - xc) * (a + b) / 2 + width * (a + 2 * b) / 6)
                about_y += gamma * width * (top_a * (top_a + top_b) + top_b**2 - low_a * (low_a + low_b) - low_b**2) / 6
                top_a, top_b = low_a, low_b
                if last:
                    break
            area += sliver
            weight += unit_weight[layer] * sliver
            about_x += unit_weight[layer] * chord**3 / 12 * sine
            about_y -= unit_weight[layer] * chord**3 / 12 * cosine

            head_a, head_b = _line(water[strip], edges, strip, xa), _line(water[strip], edges, strip, xb)
            push += water_weight * _wall_moment(outline, ground_a, level if outline < ground_a else head_a, yc)
            outline, level = ground_b, head_b
            pond_a, pond_b = water_weight * max(head_a - ground_a, 0.0), water_weight * max(head_b - ground_b, 0.0)
            pond, lever = (pond_a + pond_b) / 2, (pond_a + 2 * pond_b) / 6
            push -= width * (pond * (xa - xc) + lever * width + pressure[strip] * ((xa + xb) / 2 - xc))
            push -= (ground_b - ground_a) * (pond * (ground_a - yc) + lever * (ground_b - ground_a))
            uplift = 0.0
            if _line(water[strip], edges, strip, xm) > ym:
                uplift = water_weight * (width * (head_a + head_b - ya - yb) / 2 + sliver)
            by_ratio = ru[layer] * weight > uplift

            table[n, LENGTH], table[n, TAN] = radius * step, -direction * sine / cosine
            table[n, SOIL] = weight * (1 - kv - (ru[layer] if by_ratio else 0.0)) / cosine
            table[n, WATER] = (width * (pond + pressure[strip]) - (0.0 if by_ratio else uplift)) / cosine
            table[n, DRIVE] = (kh * -about_y - direction * (1 - kv) * about_x) / radius
            table[n, SWAY] = -kh * (about_y + weight * yc) / radius
            turning -= (1 - kv) * about_x
            row, column = min(max(int(ym / dy), 0), lookup.shape[1] - 1), min(int(xm / dx), lookup.shape[2] - 1)
            drive += table[n, DRIVE]
            element[n] = lookup[layer, row, column]
            n += 1
            angle, xa, ya = angle + step, xb, yb
    strip = _strip_at(edges, right + tiny)
    level = max(_line(water[strip], edges, strip, right), crack_level if direction < 0 else -np.inf)
    push += water_weight * _wall_moment(outline, ya, level, yc)

    mass[AREA], mass[DIRECTION], mass[PUSH] = area, direction, direction * push / radius
    mass[TOTAL_DRIVE] = mass[PUSH] + drive
    return n, turning + push


@helper
def _crack_position(section: tuple, arc: Array, direction: float, depth: float) -> float:
    """The x nearest the head at which the arc is ``depth`` under the ground; NaN if it never is."""
    edges, bounds = section[0], section[1]
    tiny = 1e-6 * (arc[RIGHT] - arc[LEFT])
    first, last = _strip_at(edges, arc[LEFT] + tiny), _strip_at(edges, arc[RIGHT] - tiny)
    for k in range(last - first + 1):
        strip = first + k if direction > 0 else last - k
        x0, x1, ground = max(edges[strip], arc[LEFT]), min(edges[strip + 1], arc[RIGHT]), bounds[strip, 0]
        x = x0 if direction > 0 else x1
        if _line(ground, edges, strip, x) - _arc_height(arc, x) < depth:
            slope = (ground[1] - ground[0]) / (edges[strip + 1] - edges[strip])
            meeting = _meet(arc, edges[strip], ground[0] - depth, slope)
            x = meeting[0] if direction > 0 else meeting[1]
        if x0 <= x <= x1:
            return x if arc[LEFT] + tiny < x < arc[RIGHT] - tiny else np.nan
    return np.nan


@kernel(
    "UniTuple(i8, 2)(Tuple((f8[::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], f8[::1])),"
    "Tuple((i4[:, :, ::1], f8, f8, b1)), Tuple((f8[::1], f8[::1], UniTuple(f8, 5))),"
    "i8, i8, f8[::1], f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], u4[::1])"
)
def _cut(
    section: tuple, cells: tuple, soil: tuple, count: int, first: int, breaks: Array, arcs: Array,
    masses: Array, sizes: Array, table: Array, element: Array,
) -> tuple[int, int]:  # fmt: skip
    """Slice arcs from ``first`` until the table is full. Returns the next arc and the rows used."""
    crack_depth, crack_water = soil[2][3], soil[2][4]
    used = 0
    for j in range(first, len(arcs)):
        if used + count + len(breaks) > len(table):
            return j, used
        arc, rows, owners = arcs[j], table[used:], element[used:]
        direction = 1.0 if _arc_height(arc, arc[LEFT]) >= _arc_height(arc, arc[RIGHT]) else -1.0
        crack_level = -np.inf
        for turn in range(2):  # again if the mass goes uphill, or has a crack, which opens at the end it leaves
            sizes[j], moment = _cut_one(
                section, cells, soil, count, breaks, arc, direction, crack_level, masses[j], rows, owners
            )
            if turn:
                break
            uphill = moment * direction < 0
            direction = -direction if uphill else direction
            x = _crack_position(section, arc, direction, crack_depth) if crack_depth else np.nan
            if not np.isnan(x):
                arc[LEFT if direction > 0 else RIGHT] = x
                crack_level = _arc_height(arc, x) + crack_water
            elif not uphill:
                break
        used += sizes[j]
    return len(arcs), used
