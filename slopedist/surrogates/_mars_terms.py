"""The terms of a MARS model. Each is an earlier term, its parent, times a hinge function of one input."""

from typing import NamedTuple

import numpy as np

from slopedist.kernels._arrays import Integers1D, Reals1D
from slopedist.kernels._jit import inline

CONSTANT = 0
"""The number of the first term, which is 1 everywhere, and from which all others descend."""

# The signs of a hinge.
ABOVE_KNOT = 1  # max(0, x - knot)
BELOW_KNOT = -1  # max(0, knot - x)
LINEAR = 0  # x itself, with no knot


class MarsTerms(NamedTuple):
    """Each array has an entry for each term. A term comes after its parent."""

    parent: Integers1D
    input: Integers1D  # the number of its hinge's input
    sign: Integers1D
    knot: Reals1D

    @classmethod
    def with_room_for(cls, terms: int) -> "MarsTerms":
        return cls(
            parent=np.zeros(terms, np.int64),
            input=np.zeros(terms, np.int64),
            sign=np.zeros(terms, np.int64),
            knot=np.zeros(terms),
        )

    def first(self, terms: int) -> "MarsTerms":
        return MarsTerms(*(array[:terms] for array in self))


@inline
def hinge(x: float, knot: float, sign: int) -> float:
    if sign == LINEAR:
        return x
    return max(sign * (x - knot), 0.0)


@inline
def degree_of(terms: MarsTerms, term: int) -> int:
    """The number of hinges that a term is the product of."""
    degree = 0
    while term != CONSTANT:
        degree += 1
        term = terms.parent[term]
    return degree


@inline
def depends_on(terms: MarsTerms, term: int, input_number: int) -> bool:
    while term != CONSTANT:
        if terms.input[term] == input_number:
            return True
        term = terms.parent[term]
    return False
