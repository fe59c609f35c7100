"""Lanes of whole numbers from 0 to 65,535, for lower bounds that need few digits.

A row is one line of the processor's cache, and half as many instructions as a row of float32. Every operation rounds
down, and a sum stops at the largest number, so a result is never over the true one.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import greater, lesser
from slopedist.kernels._vectors import (
    FLOATS,
    INTEGERS,
    SHORTS,
    float_lanes,
    in_every_lane,
    is_contiguous,
    llvm_function,
    on_vectors,
    row_address,
    short_lanes,
    whole_number,
)

_BITS = 16
SHORT_RANGE = 1 << _BITS
LARGEST_SHORT = SHORT_RANGE - 1


@intrinsic
def load_shorts(typing: Any, table: Any, row: Any) -> Any:
    """Read one row of a contiguous uint16 array whose last axis is the lanes."""
    if not is_contiguous(table, types.uint16):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(row_address(context, builder, signature, arguments, SHORTS), align=2, typ=SHORTS)

    return short_lanes(table, row), generate


@intrinsic
def save_shorts(typing: Any, table: Any, row: Any, shorts: Any) -> Any:
    """Write one row of such an array."""
    if not is_contiguous(table, types.uint16):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], row_address(context, builder, signature, arguments, SHORTS), align=2)

    return types.void(table, row, short_lanes), generate


@inline
def to_shorts(lanes: Any) -> Any:
    """Float32 lanes, rounded down and clipped to the range. NaN becomes zero."""
    return _truncated(lesser(greater(0.0, lanes), LARGEST_SHORT))


@intrinsic
def _truncated(typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        # Nothing is clipped here, but this is how LLVM knows to use the processor's packing instruction.
        whole = llvm_function("smax", INTEGERS)(builder, builder.fptosi(lanes, INTEGERS), whole_number(0))
        return builder.trunc(llvm_function("smin", INTEGERS)(builder, whole, whole_number(LARGEST_SHORT)), SHORTS)

    return short_lanes(lanes), on_vectors(emit)


@intrinsic
def to_floats(typing: Any, shorts: Any) -> Any:
    return float_lanes(short_lanes), on_vectors(lambda builder, shorts: builder.uitofp(shorts, FLOATS))


@intrinsic
def least_shorts(typing: Any, a: Any, b: Any) -> Any:
    """The minimum in each lane."""
    return short_lanes(short_lanes, short_lanes), on_vectors(llvm_function("umin", SHORTS))


@intrinsic
def add_share(typing: Any, total: Any, shorts: Any, share: Any) -> Any:
    """total + shorts * share / SHORT_RANGE, where the share is one uint16."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, shorts, share = arguments
        product = builder.mul(builder.zext(shorts, INTEGERS), builder.zext(in_every_lane(builder, share), INTEGERS))
        upper_half = builder.trunc(builder.lshr(product, whole_number(_BITS)), SHORTS)
        return llvm_function("uadd.sat", SHORTS)(builder, total, upper_half)

    return short_lanes(short_lanes, short_lanes, types.uint16), generate
