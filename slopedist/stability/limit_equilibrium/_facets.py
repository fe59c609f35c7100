"""Facets: the slices of all circles that lie in one element, and have a like inclination and stress.

The symbols are those of _bounds.py, and a bar marks the mean soil. A slice resists (c' l + s N) / u. Call that w in
the mean soil, and let sigma = N / l. In any other soil it resists w times a ratio,

    (c' + sigma s) / (c'bar + sigma sbar)   over   1 + beta (s - sbar),    where beta = (k - k0) / ubar.

The first part is least at a facet's lowest or highest sigma, and the second is greatest at its lowest or highest beta.
So one ratio in each realization bounds all the slices of a facet, and that is what the coarse bound adds up. Circles
that are far from critical have facets of their own, so that they do not widen those of the near ones.

An uncertain weight adds to sigma, and to what drives the slice. The latter is taken from the ratio, so that the sum
can be compared with the driving force of the mean soil.

F times a slice's resistance grows with F if its base falls. If that rises it shrinks, but not under what a flatter base
has at a lower F. With such bases flattened, F times the bound thus holds at any higher F within a SPAN.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slices import (
    BASE_LENGTH,
    COHESION_SCALE,
    COHESION_SHIFT,
    DRIVING_FROM_WEIGHT,
    FRICTION_SCALE,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    SEISMIC_MOMENT,
    TAN_ALPHA,
    TOTAL_DRIVING,
    SliceArrays,
    Slices,
)
from slopedist.kernels._arrays import (
    Booleans1D,
    Indices1D,
    Integers1D,
    Integers2D,
    Reals1D,
    Reals2D,
    Singles1D,
    Singles3D,
)
from slopedist.kernels._jit import inline, kernel
from slopedist.stability.limit_equilibrium._bishop import LEAST_M_ALPHA

# What a facet has a lowest and a highest value of. The last four are over the slice's strength or its w.
ON_C = 0  # 1 / (c'bar + sigma sbar), which is highest where sigma is lowest
ON_S = 1  # sigma times that
BETA = 2
FLOOR = 3  # LEAST_M_ALPHA / ubar, which the divisor of the ratio never needs to exceed on account of a steep toe
SHIFT = 4  # of the cohesion, by a depth trend
STRESS_FROM_WEIGHT = 5
DRIVING = 6  # from the weight
DRIVING_ON_RISE = 7
_QUANTITIES = 8

LOWEST = 0
HIGHEST = 1

SPAN = 0.975  # the lowest F of a span, over its highest

_FAR = 1.3  # a circle is far if its resistance in the mean soil is over so many times its driving force

_MOST_WIDTHS = 7  # either side of zero; all beyond are one facet
_NO_STRENGTH_CLASS = _MOST_WIDTHS + 1

_LEAST_U = 1.5 * LEAST_M_ALPHA  # a slice at a steeper toe is given no strength
_LEAST_STRENGTH = 0.02  # and so is one whose w is under this share of what its own weight drives

# The columns of Facets.keys.
ELEMENT = 0
IS_FAR = 1
BETA_CLASS = 2
FRICTION_CLASS = 3
DRIVING_CLASS = 4
_KEY_COLUMNS = 5


class _Widths(NamedTuple):
    beta: float  # of beta sbar
    friction: float  # of friction's share in the strength
    driving: float  # of DRIVING


# Narrow facets make a tight bound, but each must be filled in each realization. So an element's widths are the second
# of these over the number of its slices, and no less than the first.
_NARROWEST = _Widths(beta=0.1, friction=0.1, driving=0.5)
_WIDTHS_TIMES_SLICES = _Widths(beta=80, friction=1000, driving=300)


class MeanSoil(NamedTuple):
    """For each element, at the mean FS."""

    c: Reals1D  # c'
    s: Reals1D
    typical_tan_alpha: Reals1D  # k0


class Facets(NamedTuple):
    keys: Integers2D  # (facet, column)
    ranges: Singles3D  # (facet, quantity, LOWEST or HIGHEST)
    of_slice: Indices1D  # (slice)
    resistance: Singles1D  # (slice): w; zero for one that is left out
    is_far: Booleans1D  # (surface)


class _Sorting(NamedTuple):
    """A group is the slices of one element, of the near circles or of the far ones: 2 * element + is_far."""

    widths: Reals2D  # (group, as in _Widths)
    first: Integers1D  # (group): its facets so far are a linked list, which ends in -1
    following: Integers1D  # (facet)
    own: Singles1D  # the quantities of one slice


class _SliceTerms(NamedTuple):
    resistance: float  # w
    beta_class: int
    friction_class: int
    driving_class: int


def find_facets(slices: Slices, mean: MeanSoil, weighted: bool) -> Facets:
    """In the order of their elements."""
    resistance = np.zeros(len(slices))
    _add_resistances(slices.arrays, mean, resistance)
    is_far = resistance > _FAR * slices.masses[:, TOTAL_DRIVING]
    group = 2 * slices.element + np.repeat(is_far, np.diff(slices.start))
    slices_in_group = np.maximum(np.bincount(group, minlength=2 * len(mean.c)), 1)

    room = len(slices.table)  # Pages that are never written to take no memory.
    facets = Facets(
        keys=np.empty((room, _KEY_COLUMNS), np.int64),
        ranges=np.empty((room, _QUANTITIES, 2), np.float32),
        of_slice=np.zeros(room, np.uint32),
        resistance=np.zeros(room, np.float32),
        is_far=is_far,
    )
    sorting = _Sorting(
        widths=np.maximum(_WIDTHS_TIMES_SLICES / slices_in_group[:, None], _NARROWEST),
        first=np.full(len(slices_in_group), -1),
        following=np.empty(room, np.int64),
        own=np.empty(_QUANTITIES, np.float32),
    )
    count = _sort_into_facets(slices.arrays, mean, weighted, sorting, facets)
    for quantity in (DRIVING, DRIVING_ON_RISE):  # These do not shrink with the resistance as F rises through the span.
        own = facets.ranges[:count, quantity]
        own[:, LOWEST] = np.minimum(own[:, LOWEST], own[:, LOWEST] / SPAN)
        own[:, HIGHEST] = np.maximum(own[:, HIGHEST], own[:, HIGHEST] / SPAN)
    return _in_order(facets, np.argsort(facets.keys[:count, ELEMENT], kind="stable"))


def _in_order(facets: Facets, order: Array) -> Facets:
    of_slice = np.argsort(order).astype(np.uint32)[facets.of_slice] if len(order) else facets.of_slice
    return facets._replace(keys=facets.keys[order], ranges=facets.ranges[order], of_slice=of_slice)


@kernel
def _add_resistances(slices: SliceArrays, mean: MeanSoil, resistance: Reals1D) -> None:
    """Roughly, that of each surface in the mean soil."""
    for j in range(len(resistance)):
        for i in range(np.uint64(slices.start[j]), np.uint64(slices.start[j + 1])):
            row = slices.table[i]
            element = slices.element[i]
            cohesive = row[BASE_LENGTH] * row[COHESION_SCALE] * mean.c[element]
            frictional = max(row[NORMAL_FROM_WEIGHT] + row[NORMAL_FIXED], 0.0) * mean.s[element]
            u = 1 + (row[TAN_ALPHA] - mean.typical_tan_alpha[element]) * mean.s[element]
            resistance[j] += (cohesive + frictional) / max(u, _LEAST_U)


@kernel
def _sort_into_facets(slices: SliceArrays, mean: MeanSoil, weighted: bool, sorting: _Sorting, facets: Facets) -> int:
    """Returns the number of facets."""
    count = 0
    for j in range(len(slices.masses)):
        for i in range(np.uint64(slices.start[j]), np.uint64(slices.start[j + 1])):
            element = np.int64(slices.element[i])
            group = 2 * element + facets.is_far[j]
            terms = _slice_terms(slices.table[i], mean, element, weighted, sorting.widths[group], sorting.own)
            if not terms.resistance > 0:
                continue

            facet = sorting.first[group]
            while facet >= 0 and not _belongs(terms, facets.keys[facet]):
                facet = sorting.following[facet]
            if facet < 0:
                facet = count
                count += 1
                _begin_facet(facets, facet, group, terms)
                sorting.following[facet] = sorting.first[group]
                sorting.first[group] = facet

            facets.of_slice[i] = facet
            facets.resistance[i] = terms.resistance
            ranges = facets.ranges[facet]
            for quantity in range(_QUANTITIES):
                ranges[quantity, LOWEST] = min(ranges[quantity, LOWEST], sorting.own[quantity])
                ranges[quantity, HIGHEST] = max(ranges[quantity, HIGHEST], sorting.own[quantity])
    return count


@inline
def _slice_terms(
    row: Reals1D, mean: MeanSoil, element: int, weighted: bool, widths: Reals1D, own: Singles1D
) -> _SliceTerms:
    """Fill in a slice's quantities. One that is given no strength counts only for what its weight drives."""
    mean_s = mean.s[element]
    length = row[BASE_LENGTH] * row[COHESION_SCALE]
    normal_from_weight = row[NORMAL_FROM_WEIGHT] * row[FRICTION_SCALE]
    normal = normal_from_weight + row[NORMAL_FIXED] * row[FRICTION_SCALE]
    if normal <= 0:  # Water floats it, so it is given no friction.
        normal = normal_from_weight = 0.0
    strength = mean.c[element] * length + mean_s * normal
    tan_alpha = max(row[TAN_ALPHA], row[TAN_ALPHA] * SPAN)
    inclination = tan_alpha * row[FRICTION_SCALE] - mean.typical_tan_alpha[element]
    u = 1 + inclination * mean_s
    driving = row[DRIVING_FROM_WEIGHT] if weighted else 0.0
    driving_on_rise = row[SEISMIC_MOMENT] if weighted else 0.0
    all_driving = abs(driving) + abs(driving_on_rise)

    has_strength = u > _LEAST_U and strength > _LEAST_STRENGTH * all_driving * u
    per_strength = 1 / strength if has_strength else 0.0
    per_u = 1 / u if has_strength else 0.0
    resistance = strength * per_u if has_strength else all_driving
    own[ON_C] = length * per_strength
    own[ON_S] = normal * per_strength
    own[BETA] = inclination * per_u
    own[FLOOR] = LEAST_M_ALPHA * per_u
    own[SHIFT] = row[BASE_LENGTH] * row[COHESION_SHIFT] * per_strength
    own[STRESS_FROM_WEIGHT] = normal_from_weight * per_strength
    own[DRIVING] = driving / resistance
    own[DRIVING_ON_RISE] = driving_on_rise / resistance
    width = _Widths(widths[0], widths[1], widths[2])
    return _SliceTerms(
        resistance=resistance,
        beta_class=_class_of(own[BETA] * mean_s, width.beta) if has_strength else _NO_STRENGTH_CLASS,
        friction_class=_class_of(own[ON_S] * mean_s, width.friction),
        driving_class=_class_of(own[DRIVING], width.driving),
    )


@inline
def _class_of(value: float, width: float) -> int:
    """The nearest whole number of widths."""
    return int(np.floor(min(max(value / width, -_MOST_WIDTHS), _MOST_WIDTHS) + 0.5))


@inline
def _belongs(terms: _SliceTerms, key: Integers1D) -> bool:
    has_like_base = terms.beta_class == key[BETA_CLASS] and terms.friction_class == key[FRICTION_CLASS]
    return has_like_base and terms.driving_class == key[DRIVING_CLASS]


@inline
def _begin_facet(facets: Facets, facet: int, group: int, terms: _SliceTerms) -> None:
    facets.keys[facet, ELEMENT] = group // 2
    facets.keys[facet, IS_FAR] = group % 2
    facets.keys[facet, BETA_CLASS] = terms.beta_class
    facets.keys[facet, FRICTION_CLASS] = terms.friction_class
    facets.keys[facet, DRIVING_CLASS] = terms.driving_class
    for quantity in range(_QUANTITIES):
        facets.ranges[facet, quantity, LOWEST] = np.inf
        facets.ranges[facet, quantity, HIGHEST] = -np.inf
