"""Normals that are drawn in the lanes."""

import numpy as np
import pytest
from scipy import stats

from slopedist.kernels._lanes import LANES
from slopedist.kernels._normals import fill_normals
from slopedist.reliability._designs import LaneStreams


def words_of(state, count):
    """xoshiro128++ on Python's integers."""

    def rotated(word, bits):
        return (word << bits | word >> (32 - bits)) % 2**32

    a, b, c, d = map(int, state)
    for _ in range(count):
        yield (rotated((a + d) % 2**32, 7) + a) % 2**32
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9) % 2**32, rotated(d ^ b, 11)


def test_the_twin_gives_the_words_of_the_reference_generator():
    assert list(words_of([1, 2, 3, 4], 4)) == [641, 1573767, 3222811527, 3517856514]


def test_the_lanes_agree_with_the_twin():
    states = np.random.default_rng(1).integers(2**32, size=(2, 4, LANES), dtype=np.uint32)
    normals = np.empty((200, 2, LANES), np.float32)
    fill_normals(states.copy(), normals)
    for tile, lane in ((0, 0), (0, 31), (1, 7)):
        words = np.array(list(words_of(states[tile, :, lane], 200)), float)
        radius = np.sqrt(-2 * np.log((words[::2] + 0.5) / 2**32))
        angle = 2 * np.pi * (words[1::2] / 2**32 - 0.5)
        expected = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()
        np.testing.assert_allclose(normals[:, tile, lane], expected, atol=1e-5)


def test_they_are_independent_standard_normals():
    xi = LaneStreams(seed=4, dimension=2001).draw(0, 2000).astype(float)
    assert stats.kstest(xi[:200].ravel(), "norm").pvalue > 1e-3
    for limit in (1, 3, 4):
        expected = 2 * stats.norm.sf(limit) * xi.size
        assert np.count_nonzero(np.abs(xi) > limit) == pytest.approx(expected, abs=4 * np.sqrt(expected))
    for values in (xi, xi**2 - 1):
        for one, other in ((values[1:], values[:-1]), (values[:, 1:], values[:, :-1])):
            assert abs(np.mean(one * other) / values.var()) < 4 / np.sqrt(xi.size)


def test_a_point_depends_on_the_seed_and_its_number_alone():
    streams = LaneStreams(seed=4, dimension=5)
    whole = streams.draw(0, 100)
    np.testing.assert_array_equal(streams.draw(37, 70), whole[37:70])
    assert streams.draw(3, 3).shape == (0, 5)
    assert not np.isin(LaneStreams(seed=5, dimension=5).draw(0, 100), whole).any()
