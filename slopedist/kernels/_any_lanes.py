"""For code that serves both one realization in float64, and all the lanes of a tile in float32.

Numba takes each function's body from its overload, by the types of the arguments. None can be called from Python.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from slopedist.kernels._lanes import LANES, are_lanes, below, exp, fma, greater, lesser, load, log, save, sqrt, where

# A body need not repeat the annotations of the function that chooses it.
_body_of = partial(overload, jit_options={"forceinline": True, "_nrt": False}, strict=False)


def smaller(a: Any, b: Any) -> Any:
    """The minimum of two numbers, or of lanes."""


@_body_of(smaller)
def _choose_smaller(a: Any, b: Any) -> Any:
    return (lambda a, b: lesser(a, b)) if are_lanes(a, b) else (lambda a, b: min(a, b))


def larger(a: Any, b: Any) -> Any:
    """The maximum of two numbers, or of lanes."""


@_body_of(larger)
def _choose_larger(a: Any, b: Any) -> Any:
    return (lambda a, b: greater(a, b)) if are_lanes(a, b) else (lambda a, b: max(a, b))


def if_under(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` where a < b, and ``otherwise`` elsewhere."""


@_body_of(if_under)
def _choose_if_under(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    if are_lanes(a, b):
        return lambda a, b, then, otherwise: where(below(a, b), then, otherwise)
    return lambda a, b, then, otherwise: then if a < b else otherwise


def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""


@_body_of(multiply_add)
def _choose_multiply_add(a: Any, b: Any, c: Any) -> Any:
    return (lambda a, b, c: fma(a, b, c)) if are_lanes(a, b, c) else (lambda a, b, c: a * b + c)


def root(a: Any) -> Any:
    """The square root."""


@_body_of(root)
def _choose_root(a: Any) -> Any:
    return (lambda a: sqrt(a)) if are_lanes(a) else (lambda a: math.sqrt(a))


def raised(base: Any, exponent: Any) -> Any:
    """A positive base to a power."""


@_body_of(raised)
def _choose_raised(base: Any, exponent: Any) -> Any:
    if are_lanes(base):
        return lambda base, exponent: exp(exponent * log(base))
    return lambda base, exponent: base**exponent


def value(table: Any, i: Any, j: Any, lane: Any) -> Any:
    """``table[i, j, lane]`` in float64, or all the lanes if ``lane`` is None."""


@_body_of(value)
def _choose_value(table: Any, i: Any, j: Any, lane: Any) -> Any:
    if lane == types.none:
        return lambda table, i, j, lane: load(table, i * table.shape[1] + j)
    return lambda table, i, j, lane: np.float64(table[i, j, np.uint64(lane)])


def in_row(tile: Any, row: Any, lane: Any) -> Any:
    """``tile[row, lane]`` in float32, or all the lanes if ``lane`` is None."""


@_body_of(in_row)
def _choose_in_row(tile: Any, row: Any, lane: Any) -> Any:
    if lane == types.none:
        return lambda tile, row, lane: load(tile, row)
    return lambda tile, row, lane: tile.flat[np.uint64(row * LANES + lane)]


def read(table: Any, i: Any, j: Any) -> Any:
    """``table[i, j]``, which is lanes if the table has a third axis."""


@_body_of(read)
def _choose_read(table: Any, i: Any, j: Any) -> Any:
    if table.ndim == 3:
        return lambda table, i, j: load(table, i * table.shape[1] + j)
    return lambda table, i, j: table[np.uint64(i), np.uint64(j)]


def write(table: Any, i: Any, j: Any, new: Any) -> None:
    """Set what ``read`` reads."""


@_body_of(write)
def _choose_write(table: Any, i: Any, j: Any, new: Any) -> Any:
    def of_lanes(table: Any, i: Any, j: Any, new: Any) -> None:
        save(table, i * table.shape[1] + j, new)

    def of_number(table: Any, i: Any, j: Any, new: Any) -> None:
        table[np.uint64(i), np.uint64(j)] = new

    return of_lanes if table.ndim == 3 else of_number
