"""A kernel's signature, as it is read from its annotations."""

from typing import NamedTuple

import numpy as np
import pytest

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers1D, Reals1D, Single
from slopedist.kernels._jit import kernel


class Ends(NamedTuple):
    low: float
    high: float


class Samples(NamedTuple):
    values: Reals1D
    counts: Integers1D
    ends: Ends


@kernel
def sum_between(samples: Samples, scale: Single) -> tuple[float, int]:
    total = 0.0
    count = 0
    for i in range(len(samples.values)):
        if samples.ends.low < samples.values[i] < samples.ends.high:
            total += scale * samples.values[i] * samples.counts[i]
            count += samples.counts[i]
    return total, count


def test_a_kernel_takes_nested_named_tuples():
    samples = Samples(np.array([1.0, 2.0, 3.0, 9.0]), np.array([1, 2, 3, 4]), Ends(1.5, 5.0))
    assert sum_between(samples, 0.5) == (6.5, 5)


def test_an_array_of_another_type_is_refused_and_not_misread():
    samples = Samples(np.ones(3, np.float32), np.ones(3, np.int64), Ends(0.0, 2.0))
    with pytest.raises(TypeError, match="No matching definition"):
        sum_between(samples, 1.0)


def test_an_array_must_declare_its_layout():
    def first(values: Array) -> float:
        return values[0]

    with pytest.raises(TypeError, match="a kernel cannot take"):
        kernel(first)(np.ones(1))
