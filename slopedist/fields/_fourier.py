"""The fast Fourier transform of a tile, whose rows 2 k and 2 k + 1 are the real and imaginary parts of number k.

It is Stockham's form, which needs no reordering. A stage joins the transforms of ``radix`` interleaved sequences into
one that is so many times as long.
"""

from typing import NamedTuple

import numpy as np

from slopedist.kernels._arrays import Integers1D, Singles2D, Tile
from slopedist.kernels._jit import helper
from slopedist.kernels._lanes import fma, load, save

_RADICES = (4, 2, 3, 5)


class Transform(NamedTuple):
    radices: Integers1D  # (stage): their product is the length
    turns: Singles2D  # (k, 2): the cosine and the sine of 2 pi k over the length

    @classmethod
    def of_length(cls, length: int) -> "Transform":
        radices, rest = _factors(length)
        assert rest == 1
        angle = 2 * np.pi / length * np.arange(length)
        return cls(np.array(radices, np.int64), np.column_stack([np.cos(angle), np.sin(angle)]).astype(np.float32))

    @property
    def multiplications(self) -> int:
        """Of real numbers, in one transform."""
        return 4 * len(self.turns) * int((self.radices - 1).sum())


def quick_length(least: int) -> int:
    """The shortest length from this one up that has no large prime factor."""
    while _factors(least)[1] > 1:
        least += 1
    return least


def _factors(length: int) -> tuple[list[int], int]:
    """The radices that divide a length, and what is left of it."""
    radices = []
    for radix in _RADICES:
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices, length


@helper
def transform(plan: Transform, numbers: Tile, spare: Tile) -> bool:
    """For each j, the sum over k of number k times exp(2 pi i j k / length).

    The stages go to and fro between the two tiles. Returns whether the result is in the spare one.
    """
    length = len(plan.turns)
    joined = 1  # the length of the transforms so far
    for radix in plan.radices:
        sequences = length // (joined * radix)
        for j in range(joined * radix):
            first = j % joined * radix * sequences
            for sequence in range(sequences):
                real = load(numbers, 2 * (first + sequence))
                imaginary = load(numbers, 2 * (first + sequence) + 1)
                turn = 0
                for part in range(1, radix):
                    turn += j * sequences
                    turn -= length if turn >= length else 0
                    cosine, sine = plan.turns[np.uint64(turn), 0], plan.turns[np.uint64(turn), 1]
                    row = 2 * (first + part * sequences + sequence)
                    real = fma(load(numbers, row + 1), -sine, fma(load(numbers, row), cosine, real))
                    imaginary = fma(load(numbers, row + 1), cosine, fma(load(numbers, row), sine, imaginary))
                save(spare, 2 * (j * sequences + sequence), real)
                save(spare, 2 * (j * sequences + sequence) + 1, imaginary)
        numbers, spare = spare, numbers
        joined *= radix
    return len(plan.radices) % 2 == 1
