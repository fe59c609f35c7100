"""A cheap lower bound on a circle's resistance, which dismisses most circles before their fine bound.

It adds up w times the ratio of _facets.py, in the short lanes of ``kernels/_short_lanes.py``. A circle that is near to
critical has an entry for each facet that it crosses. A far one has an entry for each zone of neighbouring facets, and
takes the weakest of them.

A ratio is held as a number of steps. With an uncertain weight it can be negative, so 1 is added to it first.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import TOTAL_DRIVING, Slices
from slopedist.kernels._arrays import (
    Booleans1D,
    Indices1D,
    Integers1D,
    Reals1D,
    Shorts1D,
    ShortTile,
    Singles2D,
    Singles3D,
    Tile,
    TileStack,
)
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import below, broadcast, fma, greater, lesser, load
from slopedist.kernels._short_lanes import (
    LARGEST_SHORT,
    SHORT_RANGE,
    add_share,
    least_shorts,
    load_shorts,
    save_shorts,
    to_floats,
    to_shorts,
)
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import MOMENT_EXCESS, WEIGHT_RATIO
from slopedist.stability.limit_equilibrium._facets import (
    BETA,
    BETA_CLASS,
    DRIVING,
    DRIVING_CLASS,
    DRIVING_ON_RISE,
    ELEMENT,
    FLOOR,
    FRICTION_CLASS,
    HIGHEST,
    IS_FAR,
    LOWEST,
    ON_C,
    ON_S,
    SHIFT,
    STRESS_FROM_WEIGHT,
    Facets,
    MeanSoil,
    find_facets,
)
from slopedist.stability.limit_equilibrium._spans import greatest_product, least_product

_HIGHEST_RATIO = 4  # a higher one is taken as this
_STEPS = SHORT_RANGE / _HIGHEST_RATIO  # in a ratio of 1

_ENTRIES_AT_ONCE = 4  # a circle's entries are padded to a multiple of this
_LEAST_FULL_SCALE = 0.25  # of a circle's resistance, which limits its entries if little drives it
_TINY = 1e-30  # keeps a divisor from zero


class _Entries(NamedTuple):
    start: Integers1D  # (surface + 1)
    row: Indices1D  # (entry): of the ratios
    share: Shorts1D  # (entry): its w


class CoarseBounds(NamedTuple):
    entries: _Entries
    scaling: Singles2D  # (surface, 2): the resistance is a sum times the first, plus the second
    is_near: Booleans1D  # (surface)
    element_start: Integers1D  # (element + 1): where its facets start
    mean: Singles2D  # (element, 2): sbar and k0
    ranges: Singles3D  # of each facet
    row: Indices1D  # (facet): of the ratios. Those of the zones come first.
    zones: int
    weighted: bool
    shifted: bool
    shaken: bool


class _Tally(NamedTuple):
    """Of each row of the ratios, along the circle that is being added."""

    resistance: Reals1D
    crossed: Indices1D  # the rows that it has met, in order


def coarse_bounds(slices: Slices, mean: MeanSoil, zone: Array, weighted: bool, headroom: float) -> CoarseBounds:
    """``zone`` is that of each element. A bound is never much over ``headroom`` times the mean driving force."""
    facets = find_facets(slices, mean, weighted)
    row, zones = _rows_of(facets, zone)
    resistance = np.add.reduceat(facets.resistance, slices.start[:-1], dtype=float)
    offset = resistance if weighted else np.zeros(len(slices))
    full_scale = np.maximum(headroom * slices.masses[:, TOTAL_DRIVING], _LEAST_FULL_SCALE * resistance) + offset + _TINY
    return CoarseBounds(
        entries=_entries(slices, facets, row, full_scale),
        scaling=np.column_stack([full_scale / SHORT_RANGE, -offset]).astype(np.float32),
        is_near=~facets.is_far,
        element_start=np.searchsorted(facets.keys[:, ELEMENT], np.arange(len(zone) + 1)),
        mean=np.column_stack([mean.s, mean.typical_tan_alpha]).astype(np.float32),
        ranges=facets.ranges,
        row=row,
        zones=zones,
        weighted=weighted,
        shifted=bool(facets.ranges[:, SHIFT].any()),
        shaken=bool(facets.ranges[:, DRIVING_ON_RISE].any()),
    )


def no_coarse_bounds(surfaces: int) -> CoarseBounds:
    """Bounds that dismiss nothing, and cost nothing."""
    return CoarseBounds(
        entries=_Entries(np.zeros(surfaces + 1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.uint16)),
        scaling=np.tile(np.array([0, -np.inf], np.float32), (surfaces, 1)),
        is_near=np.zeros(surfaces, bool),
        element_start=np.zeros(1, np.int64),
        mean=np.zeros((0, 2), np.float32),
        ranges=np.zeros((0, 0, 2), np.float32),
        row=np.zeros(0, np.uint32),
        zones=0,
        weighted=False,
        shifted=False,
        shaken=False,
    )


def new_ratios(bounds: CoarseBounds) -> Array:
    """Room for the ratios of a tile."""
    return new_tile(_row_count(bounds.row), dtype=np.uint16)


def _row_count(row_of_facet: Array) -> int:
    return int(row_of_facet.max(initial=0)) + 1


def _rows_of(facets: Facets, zone: Array) -> tuple[Array, int]:
    """Each facet's row of the ratios, and the number of zones. A zone's facets are alike in inclination too."""
    is_far = facets.keys[:, IS_FAR] > 0
    far = facets.keys[is_far]
    keys = [zone[far[:, ELEMENT]], far[:, BETA_CLASS], far[:, FRICTION_CLASS], far[:, DRIVING_CLASS]]
    keys = [key - key.min(initial=0) for key in keys]
    sizes = [key.max(initial=0) + 1 for key in keys]
    zones, of_far = np.unique(np.ravel_multi_index(keys, sizes), return_inverse=True)
    row = len(zones) + np.cumsum(~is_far) - 1
    row[is_far] = of_far
    return row.astype(np.uint32), len(zones)


def _entries(slices: Slices, facets: Facets, row_of_facet: Array, full_scale: Array) -> _Entries:
    most_added = _ENTRIES_AT_ONCE + int(_HIGHEST_RATIO / _LEAST_FULL_SCALE)  # by padding, and by splitting shares
    room = len(slices.table) + most_added * len(slices)
    found = _Entries(np.zeros(len(slices) + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.uint16))
    rows = _row_count(row_of_facet)
    _add_entries(
        slices.start, facets, row_of_facet, full_scale, _Tally(np.zeros(rows), np.empty(rows, np.uint32)), found
    )
    used = found.start[-1]
    return _Entries(found.start, found.row[:used], found.share[:used])


@kernel
def _add_entries(
    slice_start: Integers1D,
    facets: Facets,
    row_of_facet: Indices1D,
    full_scale: Reals1D,
    tally: _Tally,
    found: _Entries,
) -> None:
    """``full_scale`` is the resistance that fills a circle's sum. A share too large for one entry takes several."""
    entry = 0
    for j in range(len(full_scale)):
        crossed = _tally_slices(slice_start[j], slice_start[j + 1], facets, row_of_facet, tally)
        for row in tally.crossed[:crossed]:
            share = int(tally.resistance[row] / full_scale[j] * SHORT_RANGE * _HIGHEST_RATIO)
            tally.resistance[row] = 0
            while share > 0:
                found.row[entry] = row
                found.share[entry] = min(share, LARGEST_SHORT)
                share -= LARGEST_SHORT
                entry += 1
        while entry % _ENTRIES_AT_ONCE:
            found.row[entry] = 0
            found.share[entry] = 0
            entry += 1
        found.start[j + 1] = entry


@inline
def _tally_slices(first: int, stop: int, facets: Facets, row_of_facet: Indices1D, tally: _Tally) -> int:
    """Returns how many rows these slices have."""
    crossed = 0
    for i in range(first, stop):
        if facets.resistance[i] > 0:
            row = row_of_facet[facets.of_slice[i]]
            if tally.resistance[row] == 0:
                tally.crossed[crossed] = row
                crossed += 1
            tally.resistance[row] += facets.resistance[i]
    return crossed


@helper
def fill_ratios(bounds: CoarseBounds, soil: TileStack, fs: Tile, strength: Tile, ratios: ShortTile) -> int:
    """From the c' and s of _screening.py, and their F. Returns the lanes in which the bounds do not hold."""
    for zone in range(bounds.zones):
        save_shorts(ratios, zone, to_shorts(broadcast(LARGEST_SHORT)))

    elements = len(bounds.mean)
    per_fs = 1.0 / load(fs, 0)
    lowest_ratio = broadcast(0.0)
    for element in range(elements):
        mean_s, typical_tan_alpha = bounds.mean[element, 0], bounds.mean[element, 1]
        for facet in range(np.uint64(bounds.element_start[element]), np.uint64(bounds.element_start[element + 1])):
            own = bounds.ranges[facet]
            c = load(strength, 2 * element)
            s = load(strength, 2 * element + 1)
            at_low_stress = fma(c, own[ON_C, HIGHEST], s * own[ON_S, LOWEST])
            at_high_stress = fma(c, own[ON_C, LOWEST], s * own[ON_S, HIGHEST])
            ratio = lesser(at_low_stress, at_high_stress)
            if bounds.shifted:
                ratio = fma(fma(s, -typical_tan_alpha, 1.0) * per_fs, own[SHIFT, LOWEST], ratio)
            if bounds.weighted:
                gain = load(soil, WEIGHT_RATIO * elements + element) - 1.0
                ratio = fma(s, least_product(gain, own[STRESS_FROM_WEIGHT]), ratio)

            divisor = greater(greatest_product(s - mean_s, own[BETA]) + 1.0, own[FLOOR, HIGHEST])
            ratio = greater(ratio, 0.0) / divisor
            if bounds.weighted:
                ratio = ratio + 1.0 - greatest_product(gain, own[DRIVING])
                if bounds.shaken:
                    rise = load(soil, MOMENT_EXCESS * elements + element)
                    ratio = ratio - greatest_product(rise, own[DRIVING_ON_RISE])
                lowest_ratio = lesser(lowest_ratio, ratio)

            steps = to_shorts(ratio * _STEPS)
            row = bounds.row[facet]
            save_shorts(ratios, row, least_shorts(load_shorts(ratios, row), steps) if row < bounds.zones else steps)
    return below(lowest_ratio, 0.0)


@inline
def coarse_bound(bounds: CoarseBounds, j: int, ratios: ShortTile) -> Any:
    """A lower bound on surface j's resistance, less what an uncertain weight adds to its driving force."""
    start, row, share = bounds.entries
    total = to_shorts(broadcast(0.0))
    for first in range(np.uint64(start[j]), np.uint64(start[j + 1]), np.uint64(_ENTRIES_AT_ONCE)):
        for i in range(_ENTRIES_AT_ONCE):
            entry = first + np.uint64(i)
            total = add_share(total, load_shorts(ratios, row[entry]), share[entry])
    return fma(to_floats(total), bounds.scaling[j, 0], bounds.scaling[j, 1])
