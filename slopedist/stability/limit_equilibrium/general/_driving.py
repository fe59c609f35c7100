"""An upper bound on what drives each surface: a constant, plus a sum of coefficients times the factors of _factors.py.

The fine bound is exact, but for ponds. Their force is tabulated at some levels of the water, with an allowance for its
departure from a straight line between them. The coarse bound takes the least favourable weight in each zone.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._slices import DRIVING_FIXED, DRIVING_FROM_WEIGHT, SEISMIC_MOMENT, TOTAL_DRIVING
from slopedist.kernels._arrays import Singles1D, Tile
from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import broadcast, fma, load
from slopedist.stability.limit_equilibrium._bounds import SparseRows
from slopedist.stability.limit_equilibrium.general._factors import Factors, Family
from slopedist.stability.limit_equilibrium.general._tables import (
    BY_RISE,
    DRIVING,
    DRIVING_BY_GRAVITY,
    DRIVING_BY_SHAKING,
    DRIVING_BY_UPLIFT,
    KIND,
    LOAD,
    POND,
    POND_DEPTH,
    POND_RESPONSE,
    SOURCE,
    GeneralSlices,
)

_ROUNDING = 2e-6  # of the terms that a driving force is the sum of, which may nearly cancel: covers float32
_NO_MOMENT = 1e-9  # of a unit of pore force
_UNBOUNDED = 1e17  # a driving force that no resistance reaches, and that float32 can still multiply by a margin


class DrivingBounds(NamedTuple):
    constant: Singles1D  # (surface)
    fine: SparseRows  # indexed by the row of a factor
    coarse: SparseRows


class _Entries(NamedTuple):
    """Those for the same surface and factor are to be added up."""

    surface: Array
    factor: Array
    coefficient: Array


def driving_bounds(slices: GeneralSlices, factors: Factors) -> DrivingBounds:
    tables = slices.tables
    surface = np.repeat(np.arange(len(slices)), np.diff(slices.start))
    entries = [
        _Entries(surface, factors.rows_of(family, slices.element), _by_family(slices, family))
        for family in factors.families
    ]
    surface_of_term = np.repeat(np.arange(len(slices)), np.diff(tables.term_start))
    is_load = tables.term_keys[:, KIND] == LOAD
    load_rows = factors.first_load + tables.term_keys[is_load, SOURCE]
    entries.append(_Entries(surface_of_term[is_load], load_rows, tables.terms[is_load, DRIVING]))
    is_pond = tables.term_keys[:, KIND] == POND
    entries += _pond_entries(slices, surface_of_term[is_pond], tables.terms[is_pond], factors.first_level)

    shape = (len(slices), factors.count)
    fine = _summed(_Entries._make(map(np.concatenate, zip(*entries, strict=True))), shape)
    listed = fine.tocoo()
    coarse = _summed(_Entries(listed.row, factors.extremes_of(listed.col, listed.data < 0), listed.data), shape)
    return DrivingBounds(_constant(slices, surface).astype(np.float32), _as_rows(fine), _as_rows(coarse))


def _by_family(slices: GeneralSlices, family: Family) -> Array:
    """What a factor of 1 adds to each slice's driving term."""
    table, column = {
        Family.WEIGHT: (slices.table, DRIVING_FROM_WEIGHT),
        Family.RISE: (slices.table, SEISMIC_MOMENT),
        Family.SHAKING: (slices.tables.shaking, DRIVING_BY_SHAKING),
        Family.GRAVITY: (slices.tables.shaking, DRIVING_BY_GRAVITY),
        Family.SHAKEN_RISE: (slices.tables.shaking, BY_RISE),
    }[family]
    return np.asarray(table[:, column])


def _pond_entries(slices: GeneralSlices, surface: Array, terms: Array, first_level: int) -> list[_Entries]:
    """A term's force has a kink at the level where the water reaches it.

    Between two levels it is under their chord if it drives. If it resists, it is over that by no more than at the kink.
    """
    rises = slices.setting.variation.water_rises
    count = len(slices)
    depth = terms[:, POND_DEPTH]
    response = terms[:, POND_RESPONSE]
    driving = terms[:, DRIVING]
    kink = -depth / response
    interval = np.clip(np.searchsorted(rises, kink), 1, len(rises) - 1)  # the number of the level after it
    before = np.maximum(kink - rises[interval - 1], 0)
    after = np.maximum(rises[interval] - kink, 0)
    over_chord = np.maximum(-driving, 0) * response * before * after / (before + after)

    entries = []
    for level, rise in enumerate(rises):
        change = np.bincount(surface, driving * (np.maximum(depth + response * rise, 0) - np.maximum(depth, 0)), count)
        beside = [np.bincount(surface, over_chord * (interval == number), count) for number in (level, level + 1)]
        bound = change + np.maximum(*beside) + _ROUNDING * np.abs(change)
        entries.append(_Entries(np.arange(count), np.full(count, first_level + level), bound))
    return entries


def _constant(slices: GeneralSlices, surface: Array) -> Array:
    masses = slices.masses
    size = np.bincount(surface, np.abs(slices.table[:, DRIVING_FROM_WEIGHT])) + np.abs(masses[:, DRIVING_FIXED])
    constant = masses[:, TOTAL_DRIVING] + _ROUNDING * size
    if slices.setting.variation.pore_pressure:
        # Pore water drives only in the ordinary method, and on a sloping base. Such a surface is always solved.
        constant[surface[np.abs(slices.tables.water[:, DRIVING_BY_UPLIFT]) > _NO_MOMENT]] = _UNBOUNDED
    return np.asarray(constant)


def _summed(entries: _Entries, shape: tuple[int, int]) -> sparse.csr_array:
    matrix = sparse.coo_array((entries.coefficient, (entries.surface, entries.factor)), shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _as_rows(matrix: sparse.csr_array) -> SparseRows:
    coefficients = matrix.data.astype(np.float32).reshape(-1, 1)
    return SparseRows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), coefficients)


@inline
def driving_bound(constant: float, rows: SparseRows, j: int, factors: Tile) -> Any:
    start, index, coefficients = rows
    driving = broadcast(constant)
    for i in range(np.uint64(start[j]), np.uint64(start[j + 1])):
        driving = fma(load(factors, index[i]), coefficients[i, 0], driving)
    return driving
