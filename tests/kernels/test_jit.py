"""A kernel's signature, as it is read from its annotations, and its cache."""

import os
import subprocess
import sys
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


DOUBLING = """
from slopedist.kernels._jit import kernel

@kernel
def double(x: float) -> float:
    return 2 * x

assert double(2.0) == 4.0
"""


@pytest.mark.slow
def test_two_kinds_of_processor_share_no_file_of_a_cache(tmp_path):
    (tmp_path / "doubling.py").write_text(DOUBLING)

    def cached_after_a_run(**variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        subprocess.run([sys.executable, "-c", "import doubling"], cwd=tmp_path, env=environment, check=True)
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*.nb?")}

    of_one = cached_after_a_run()
    of_both = cached_after_a_run(NUMBA_CPU_NAME="generic")
    assert of_one.items() < of_both.items()
    assert len(of_both) == 2 * len(of_one)
    assert cached_after_a_run() == of_both
