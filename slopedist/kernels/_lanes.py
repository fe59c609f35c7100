"""A vector of 32 float32 values for kernels: one realization in each lane.

Left to itself, the compiler keeps running sums over realizations in memory. As one LLVM vector they
stay in registers, on any instruction set. Lanes never mix, so a realization's result does not depend
on its neighbours. A scalar operand stands for the same value in every lane.

A kernel gets lanes from ``load`` or ``broadcast``, combines them with ``+ - * /`` and the functions here, and writes
them back with ``save``. A mask is an integer with one bit for each lane. None of these can be called from Python.

The same arithmetic and masks serve the 8 float64 lanes of ``_double_lanes.py``, which come of an array of float64.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from slopedist.kernels import _vectors
from slopedist.kernels._jit import inline
from slopedist.kernels._vectors import (
    FLOATS,
    INTEGERS,
    as_vector,
    double_lanes,
    float_lanes,
    lanes_among,
    lanes_in,
    llvm_function,
    on_vectors,
    row_address,
    whole_number,
)

LANES = _vectors.LANES
ALL_LANES = (1 << LANES) - 1  # the mask with every lane set

# The layout of a float32.
_EXPONENT_BIAS = 127
_MANTISSA_BITS = 23

_LARGEST_EXPONENT = 80.0  # of e, either way: the result stays within the normal range of float32
_LOG2_E = 1.4426950408889634
# ln 2 is the first less the second. The first has so few bits that its product with a whole exponent is exact.
_LN2_ROUNDED = 0.693359375
_LN2_EXCESS = 2.1219444005469058e-4
_LN2 = 0.6931471805599453
_ROOT_TWO = 1.4142135623730951
_RADIANS_PER_DEGREE = 0.017453292519943295


def are_lanes(*numba_types: Any) -> bool:
    """Whether any of these types is that of lanes."""
    return float_lanes in numba_types


# Reading and writing tiles


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """Read one row of a contiguous array whose last axis is the lanes. Rows count through all other axes."""
    lanes = lanes_in(table)
    if lanes is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = row_address(context, builder, signature, arguments, lanes.vector)
        return builder.load(address, align=4, typ=lanes.vector)

    return lanes(table, row), generate


@intrinsic
def save(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write one row of such an array."""
    lanes = lanes_in(table)
    if lanes is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = as_vector(context, builder, arguments[2], signature.args[2], lanes)
        builder.store(vector, row_address(context, builder, signature, arguments, lanes.vector), align=4)

    return types.void(table, row, value), generate


# Arithmetic, lane by lane


@intrinsic
def broadcast(typing: Any, a: Any) -> Any:
    """One number in every lane."""
    return float_lanes(a), on_vectors(lambda builder, a: a)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, as a fused multiply-add where the processor has one."""
    lanes = lanes_among(a, b, c)
    return lanes(a, b, c), on_vectors(llvm_function("fmuladd", lanes.vector))


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return float_lanes(a), on_vectors(llvm_function("sqrt"))


@intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """The minimum in each lane, or a where either is NaN."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), b, a)

    return lanes_among(a, b)(a, b), on_vectors(emit)


@intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    """The maximum in each lane, or a where either is NaN."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), b, a)

    return lanes_among(a, b)(a, b), on_vectors(emit)


@intrinsic
def _floor(typing: Any, a: Any) -> Any:
    return float_lanes(a), on_vectors(llvm_function("floor"))


@intrinsic
def _power_of_two(typing: Any, exponent: Any) -> Any:
    """2**exponent for a whole exponent, which is written straight into the bits of a float32."""

    def emit(builder: Any, exponent: Any) -> Any:
        bias = whole_number(_EXPONENT_BIAS)
        shift = whole_number(_MANTISSA_BITS)
        biased = builder.add(builder.fptosi(exponent, INTEGERS), bias)
        return builder.bitcast(builder.shl(biased, shift), FLOATS)

    return float_lanes(exponent), on_vectors(emit)


@intrinsic
def _exponent_of(typing: Any, a: Any) -> Any:
    """The whole part of log2(a), which is read straight from the bits of a positive float32."""

    def emit(builder: Any, a: Any) -> Any:
        bias = whole_number(_EXPONENT_BIAS)
        shift = whole_number(_MANTISSA_BITS)
        biased = builder.lshr(builder.bitcast(a, INTEGERS), shift)
        return builder.sitofp(builder.sub(biased, bias), FLOATS)

    return float_lanes(a), on_vectors(emit)


def _define_operator(operation: Any, instruction: str) -> None:
    """Make a Python operator an LLVM instruction wherever either operand is lanes."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return lanes_among(a, b)(a, b), on_vectors(lambda builder, a, b: getattr(builder, instruction)(a, b))

    def on_lanes(a: Any, b: Any) -> Any:
        return apply(a, b)

    @overload(operation, jit_options={"forceinline": True})
    def choose(a: Any, b: Any) -> Any:
        return on_lanes if {float_lanes, double_lanes} & {a, b} else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


# Masks


@intrinsic
def below(typing: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes in which a < b, or either is NaN."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered("<", a, b), ir.IntType(a.type.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), on_vectors(emit)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """a in the lanes of the mask, and b in the others."""
    lanes = lanes_among(a, b)
    count = lanes.vector.count

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_set = builder.bitcast(builder.trunc(arguments[0], ir.IntType(count)), ir.VectorType(ir.IntType(1), count))
        a, b = (as_vector(context, builder, arguments[i], signature.args[i], lanes) for i in (1, 2))
        return builder.select(is_set, a, b)

    return lanes(types.int64, a, b), generate


@intrinsic
def first_lane(typing: Any, mask: Any) -> Any:
    """The position of a mask's lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(0)
        return builder.cttz(arguments[0], zero_is_undefined)

    return types.int64(types.int64), generate


# Elementary functions of lanes


@inline
def exp(x: Any) -> Any:
    """e**x to float32 rounding.

    With n the whole number nearest to x / ln 2 and r = x - n ln 2, it is 2**n e**r, and e**r is its Taylor series
    up to r**6, summed by Horner's rule.
    """
    x = lesser(greater(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    n = _floor(fma(x, _LOG2_E, 0.5))
    r = fma(n, _LN2_EXCESS, fma(n, -_LN2_ROUNDED, x))

    series = fma(r, 1 / 720, 1 / 120)
    series = fma(series, r, 1 / 24)
    series = fma(series, r, 1 / 6)
    series = fma(series, r, 1 / 2)
    series = fma(series, r, 1.0)
    series = fma(series, r, 1.0)
    return series * _power_of_two(n)


@inline
def log(x: Any) -> Any:
    """The natural logarithm of a positive x, to float32 rounding.

    With x = 2**n m and m near 1, it is n ln 2 + 2 artanh(z) for z = (m - 1) / (m + 1), whose series is summed to z**7.
    """
    n = _exponent_of(x * _ROOT_TWO)
    m = x * _power_of_two(n * -1.0)
    z = (m - 1.0) / (m + 1.0)
    square = z * z

    series = fma(square, 2 / 7, 2 / 5)
    series = fma(series, square, 2 / 3)
    series = fma(series, square, 2.0)
    return fma(n, _LN2, z * series)


@inline
def tan_degrees(angle: Any) -> Any:
    """The tangent of 0 to 89 degrees.

    With x in radians, Lambert's continued fraction is tan x = x / (1 - x**2 / (3 - x**2 / (5 - ...))). Cut after
    nine terms, it is x times a ratio of two polynomials in x**2.
    """
    x = angle * _RADIANS_PER_DEGREE
    square = x * x

    numerator = fma(square, 1 / 34459425, -2 / 69615)
    numerator = fma(numerator, square, 1 / 255)
    numerator = fma(numerator, square, -7 / 51)
    numerator = fma(numerator, square, 1.0)

    denominator = fma(square, 1 / 765765, -4 / 9945)
    denominator = fma(denominator, square, 7 / 255)
    denominator = fma(denominator, square, -8 / 17)
    denominator = fma(denominator, square, 1.0)
    return x * numerator / denominator
