"""Standard normals drawn in the lanes, each lane from a generator of its own.

The generator is xoshiro128++ (Blackman and Vigna, 2021), whose state is four words of 32 bits. The transform of Box
and Muller (1958) makes two normals from two words. One word gives their radius, so none is beyond 6.66.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from slopedist.kernels._arrays import TileStack, WordStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import fma, greater, log, save, sqrt
from slopedist.kernels._vectors import FLOATS, INTEGERS, float_lanes, is_contiguous, row_address, whole_number

STATE_WORDS = 4

_WORD_BITS = 32
_WORD_RANGE = 2.0**_WORD_BITS
_HALF_PI = 1.5707963267948966

# The constants of xoshiro128++, in bits.
_OUTPUT_ROTATION = 7
_STATE_SHIFT = 9
_STATE_ROTATION = 11


@kernel
def fill_normals(states: WordStack, normals: TileStack) -> None:
    """Fill ``(normal, tile, lane)`` from the states ``(tile, word, lane)``. The number of normals is even."""
    tiles = len(states)
    for pair in range(len(normals) // 2):
        for tile in range(tiles):
            uniform = (_next_word(states, STATE_WORDS * tile) + 0.5) * (1 / _WORD_RANGE)
            radius = sqrt(greater(log(uniform) * -2.0, 0.0))
            cosine, sine = _point_on_circle(_next_word(states, STATE_WORDS * tile) * (1 / _WORD_RANGE))
            save(normals, 2 * pair * tiles + tile, radius * cosine)
            save(normals, (2 * pair + 1) * tiles + tile, radius * sine)


@inline
def _point_on_circle(turn: Any) -> tuple[Any, Any]:
    """The cosine and the sine of 2 pi (turn - 1/2), from Taylor's series for a quarter of that angle."""
    x = (turn - 0.5) * _HALF_PI
    square = x * x
    cosine = fma(fma(fma(fma(square, 1 / 40320, -1 / 720), square, 1 / 24), square, -1 / 2), square, 1.0)
    sine = x * fma(fma(fma(fma(square, 1 / 362880, -1 / 5040), square, 1 / 120), square, -1 / 6), square, 1.0)
    for _ in range(2):
        cosine, sine = (cosine - sine) * (cosine + sine), (sine + sine) * cosine
    return cosine, sine


@intrinsic
def _next_word(typing: Any, states: Any, first_row: Any) -> Any:
    """Advance the generators whose state starts at this row. Returns their words, rounded to float32."""
    if not is_contiguous(states, types.uint32):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = row_address(context, builder, signature, arguments, INTEGERS)
        rows = [context.get_constant(types.intp, word) for word in range(STATE_WORDS)]
        addresses = [builder.gep(first, [row], source_etype=INTEGERS) for row in rows]
        a, b, c, d = (builder.load(address, align=4, typ=INTEGERS) for address in addresses)
        word = builder.add(_rotated(builder, builder.add(a, d), _OUTPUT_ROTATION), a)

        shifted = builder.shl(b, whole_number(_STATE_SHIFT))
        c = builder.xor(c, a)
        d = builder.xor(d, b)
        b = builder.xor(b, c)
        a = builder.xor(a, d)
        c = builder.xor(c, shifted)
        d = _rotated(builder, d, _STATE_ROTATION)
        for address, new in zip(addresses, (a, b, c, d), strict=True):
            builder.store(new, address, align=4)
        return builder.uitofp(word, FLOATS)

    return float_lanes(states, first_row), generate


def _rotated(builder: Any, words: Any, bits: int) -> Any:
    """To the left."""
    return builder.or_(builder.shl(words, whole_number(bits)), builder.lshr(words, whole_number(_WORD_BITS - bits)))
