"""A vector of 8 float64 values, for equations that float32 cannot hold: conductivity spans ten powers of ten.

The arithmetic and the masks are those of ``_lanes.py``. Here is what only these lanes have.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from slopedist._seams import Array
from slopedist.kernels import _vectors
from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import greater
from slopedist.kernels._tiles import new_tile
from slopedist.kernels._vectors import DOUBLES, double_lanes, lanes_in, on_vectors

DOUBLE_LANES = _vectors.DOUBLE_LANES
ALL_DOUBLE_LANES = (1 << DOUBLE_LANES) - 1

# The layout of a float64.
_EXPONENT_BIAS = 1023
_MANTISSA_BITS = 52

# A table that ``look_up`` reads has a row for each of its knots.
_KNOT_BITS = 7  # of the mantissa: each power of two is divided evenly by two to this power
_OCTAVES = 48  # the powers of two under 1 that it spans
_FIRST_KNOT = (_EXPONENT_BIAS - _OCTAVES) << _KNOT_BITS

KNOTS = ((_FIRST_KNOT + np.arange((_OCTAVES << _KNOT_BITS) + 1)) << (_MANTISSA_BITS - _KNOT_BITS)).view(float)
"""From nearly 0 up to 1. They are the float64 numbers whose last bits are zero, so a number's row is in its bits."""


def new_double_tile(*shape: int) -> Array:
    return new_tile(*shape, dtype=np.float64, lanes=DOUBLE_LANES)


@intrinsic
def doubles(typing: Any, a: Any) -> Any:
    """One number in every lane."""
    return double_lanes(a), on_vectors(lambda builder, a: a)


@inline
def magnitude(a: Any) -> Any:
    return greater(a, a * -1.0)


@intrinsic
def look_up(typing: Any, tables: Any, table: Any, x: Any) -> Any:
    """The 8 columns of ``tables[table]``, each lane's from the row of the last of KNOTS that is not over its x.

    An x beyond the knots, or NaN, takes the row at an end.
    """
    if lanes_in(tables) != double_lanes:
        return None
    result = types.UniTuple(double_lanes, DOUBLE_LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(tables)(context, builder, arguments[0]).data
        number = context.cast(builder, arguments[1], table, types.intp)
        first_row = builder.mul(number, number.type(len(KNOTS)))
        rows_of_lanes = _rows_at(builder, arguments[2])
        rows = []
        for lane in range(DOUBLE_LANES):
            row = builder.add(first_row, builder.extract_element(rows_of_lanes, ir.IntType(32)(lane)))
            address = builder.gep(data, [builder.mul(row, row.type(DOUBLE_LANES))])
            rows.append(builder.load(builder.bitcast(address, DOUBLES.as_pointer()), align=8, typ=DOUBLES))
        return context.make_tuple(builder, result, _transposed(builder, rows))

    return result(tables, table, double_lanes), generate


def _rows_at(builder: Any, x: Any) -> Any:
    integers = ir.VectorType(ir.IntType(64), DOUBLE_LANES)
    lowest = ir.Constant(DOUBLES, [float(KNOTS[0])] * DOUBLE_LANES)
    highest = ir.Constant(DOUBLES, [float(KNOTS[-1])] * DOUBLE_LANES)
    x = builder.select(builder.fcmp_ordered(">", x, lowest), x, lowest)
    x = builder.select(builder.fcmp_ordered("<", x, highest), x, highest)
    shift = ir.Constant(integers, [_MANTISSA_BITS - _KNOT_BITS] * DOUBLE_LANES)
    leading_bits = builder.lshr(builder.bitcast(x, integers), shift)
    return builder.sub(leading_bits, ir.Constant(integers, [_FIRST_KNOT] * DOUBLE_LANES))


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Of a square of vectors. Each round swaps the off-diagonal blocks of one size, between pairs of rows."""
    rows = list(rows)
    count = len(rows)
    picks = ir.VectorType(ir.IntType(32), count)
    size = 1
    while size < count:
        for_upper = ir.Constant(picks, [count + i - size if i & size else i for i in range(count)])
        for_lower = ir.Constant(picks, [count + i if i & size else i + size for i in range(count)])
        for i in range(count):
            if not i & size:
                upper, lower = rows[i], rows[i + size]
                rows[i] = builder.shuffle_vector(upper, lower, for_upper)
                rows[i + size] = builder.shuffle_vector(upper, lower, for_lower)
        size *= 2
    return rows
