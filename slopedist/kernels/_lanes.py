"""A vector of 32 float32 values for kernels: one realization in each lane.

Left to itself, the compiler keeps running sums over realizations in memory. As one LLVM vector they
stay in registers, on any instruction set. Lanes never mix, so a realization's result does not depend
on its neighbours. A scalar operand stands for the same value in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from slopedist.kernels._jit import inline

LANES = 32
ALL_LANES = (1 << LANES) - 1

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, context.get_constant(types.intp, LANES))])
    return builder.bitcast(start, _FLOATS.as_pointer())


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.dtype == types.float32 and kind.layout == "C"


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """Read one row of a contiguous float32 array whose last axis is the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4, typ=_FLOATS)

    return (_lanes(table, row), generate) if _is_table(table) else None


@intrinsic
def save(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write one row of such an array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _vector(context, builder, arguments[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature, arguments), align=4)

    return (types.void(table, row, value), generate) if _is_table(table) else None


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return generate


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a: (_lanes(a), _lowering(emit)))


def _binary(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(lambda typing, a, b: (result(a, b), _lowering(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v32f32"), vectors)

    return emit


def _not_at_least(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_unordered("<", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    biased = builder.add(builder.fptosi(exponent, _INTEGERS), ir.Constant(_INTEGERS, [127] * LANES))
    return builder.bitcast(builder.shl(biased, ir.Constant(_INTEGERS, [23] * LANES)), _FLOATS)


spread = _unary(lambda builder, a: a)
sqrt = _unary(_llvm("sqrt"))
_floor = _unary(_llvm("floor"))
_exp2 = _unary(_power_of_two)
lesser = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
greater = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
below = _binary(_not_at_least, types.int64)
"""A bit for each lane in which a < b, or either is NaN."""
fma = intrinsic(lambda typing, a, b, c: (_lanes(a, b, c), _lowering(_llvm("fmuladd"))))
"""a * b + c."""


@intrinsic
def first_lane(typing: Any, mask: Any) -> Any:
    """The position of a mask's lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


def _define(operation: Any, instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(operation, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def smaller(a: Any, b: Any) -> Any:
    """Of two numbers or lanes, in code that serves both."""


def value(table: Any, i: Any, j: Any, lane: Any) -> Any:
    """``table[i, j, lane]`` in float64, or all the lanes if ``lane`` is None."""


_INLINED = {"forceinline": True, "_nrt": False}
overload(smaller, _INLINED)(lambda a, b: (lambda a, b: lesser(a, b)) if _lanes in (a, b) else lambda a, b: min(a, b))


@overload(value, _INLINED)
def _value(table, i, j, lane):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if lane == types.none:
        return lambda table, i, j, lane: load(table, i * table.shape[1] + j)
    return lambda table, i, j, lane: np.float64(table[i, j, np.uint64(lane)])


@inline
def exp(x: Any) -> Any:
    """e**x to float32 rounding: a power of two times a Taylor series in the remainder."""
    x = lesser(greater(x, -80.0), 80.0)
    n = _floor(fma(x, 1.4426950408889634, 0.5))
    r = fma(n, 2.1219444005469058e-4, fma(n, -0.693359375, x))
    series = fma(fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6), r, 0.5)
    return fma(fma(series, r, 1.0), r, 1.0) * _exp2(n)


@inline
def tan_degrees(angle: Any) -> Any:
    """The tangent of 0 to 89 degrees: Lambert's continued fraction, cut after nine terms."""
    x = angle * 0.017453292519943295
    s = x * x
    top = fma(fma(fma(fma(s, 1 / 34459425, -2 / 69615), s, 1 / 255), s, -7 / 51), s, 1.0)
    bottom = fma(fma(fma(fma(s, 1 / 765765, -4 / 9945), s, 7 / 255), s, -8 / 17), s, 1.0)
    return x * top / bottom
