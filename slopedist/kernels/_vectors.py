"""How numba and LLVM hold lanes. The intrinsics of the other modules here are made with these.

A numba ``@intrinsic`` is called with the types of its arguments, after a typing context that callers do not pass.
It returns its signature and a function that generates its LLVM instructions, or None to refuse those types.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 32
DOUBLE_LANES = 8

FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
SHORTS = ir.VectorType(ir.IntType(16), LANES)
DOUBLES = ir.VectorType(ir.DoubleType(), DOUBLE_LANES)


class _VectorType(types.Type):
    """A type of lanes, as numba knows it."""

    @property
    def vector(self) -> Any:
        """The same as LLVM knows it."""
        return _VECTORS[self]


float_lanes = _VectorType("Lanes")
short_lanes = _VectorType("ShortLanes")
double_lanes = _VectorType("DoubleLanes")

_VECTORS = {float_lanes: FLOATS, short_lanes: SHORTS, double_lanes: DOUBLES}


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Lanes are held as one LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def lanes_among(*numba_types: Any) -> Any:
    """The type of the result of arithmetic on these: double lanes if any of them is, and otherwise the usual ones."""
    return double_lanes if double_lanes in numba_types else float_lanes


def lanes_in(table: Any) -> Any:
    """The type of a row of an array of this type. None unless it is contiguous, and of float32 or float64."""
    if is_contiguous(table, types.float64):
        return double_lanes
    return float_lanes if is_contiguous(table, types.float32) else None


def is_contiguous(numba_type: Any, dtype: Any) -> bool:
    """Whether this is the type of a contiguous array of such numbers."""
    return isinstance(numba_type, types.Array) and numba_type.dtype == dtype and numba_type.layout == "C"


def row_address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """A pointer to a row's lanes, for an intrinsic whose first arguments are the array and the row."""
    table, row = arguments[:2]
    table_type, row_type = signature.args[:2]
    data = context.make_array(table_type)(context, builder, table).data
    index = context.cast(builder, row, row_type, types.intp)
    offset = builder.mul(index, context.get_constant(types.intp, vector.count))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic's generator that calls ``emit(builder, *vectors)``, with each argument as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = lanes_among(signature.return_type, *signature.args)
        vectors = [
            as_vector(context, builder, argument, numba_type, lanes)
            for argument, numba_type in zip(arguments, signature.args, strict=True)
        ]
        return emit(builder, *vectors)

    return generate


def as_vector(context: Any, builder: Any, operand: Any, numba_type: Any, lanes: Any) -> Any:
    """Lanes as they are, or a number rounded and copied into every one of these ``lanes``."""
    if isinstance(numba_type, _VectorType):
        return operand
    scalar = types.float64 if lanes == double_lanes else types.float32
    return in_every_lane(builder, context.cast(builder, operand, numba_type, scalar), lanes.vector.count)


def in_every_lane(builder: Any, scalar: Any, count: int = LANES) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, count), None)
    from_first_lane = ir.Constant(ir.VectorType(ir.IntType(32), count), None)
    in_first_lane = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, from_first_lane)


def whole_number(number: int) -> Any:
    """A constant of 32 bits in every lane."""
    return ir.Constant(INTEGERS, [number] * LANES)


def llvm_function(name: str, vector: Any = FLOATS) -> Callable[..., Any]:
    """An ``emit`` that calls one of LLVM's own functions of vectors."""
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"

    def emit(builder: Any, *vectors: Any) -> Any:
        function_type = ir.FunctionType(vector, [vector] * len(vectors))
        return builder.call(cgutils.get_or_insert_function(builder.module, function_type, full_name), vectors)

    return emit
