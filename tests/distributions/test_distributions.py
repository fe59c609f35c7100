"""Marginal distributions have the stated moments, and Nataf's model the stated correlation."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy import stats

import slopedist as sd
from slopedist.distributions._nataf import mixing
from slopedist.study._uncertainty import marginal

NODES, WEIGHTS = hermegauss(150)
WEIGHTS = WEIGHTS / WEIGHTS.sum()

# Each is a study's table, its mean, and its standard deviation where that is known.
VALUES = [
    ({"distribution": "normal", "mean": -3, "cov": 0.5}, -3, 1.5),
    ({"distribution": "lognormal", "mean": 10, "cov": 0.9}, 10, 9),
    ({"distribution": "uniform", "mean": 3.63, "std": 1.09}, 3.63, 1.09),
    ({"distribution": "uniform", "lower": 2, "upper": 8}, 5, 3**0.5),
    ({"distribution": "gumbel", "mean": 50, "std": 12}, 50, 12),
    ({"distribution": "exponential", "mean": 4}, 4, 4),
    ({"distribution": "exponential", "mean": 4, "std": 1}, 4, 1),
    ({"distribution": "weibull", "mean": 20, "cov": 0.35}, 20, 7),
    ({"distribution": "beta", "mean": 30, "std": 3, "lower": 20, "upper": 45}, 30, 3),
    ({"distribution": "truncated_exponential", "mean": 6.86, "upper": 15}, 6.86, None),
    ({"distribution": "truncated_exponential", "mean": 7.5, "upper": 15}, 7.5, 15 / 12**0.5),
    ({"distribution": "truncated_exponential", "mean": 13, "lower": 5, "upper": 15}, 13, None),
    ({"distribution": "truncated_exponential", "mean": 0.01, "upper": 15}, 0.01, 0.01),
]


def distribution_of(table):
    return marginal(sd.Uncertain(**table), np.zeros(1))


@pytest.mark.parametrize(("table", "mean", "std"), VALUES)
def test_moments_and_inverse(table, mean, std):
    distribution = distribution_of(table)
    values = distribution.from_normal(NODES)
    assert WEIGHTS @ values == pytest.approx(mean, rel=1e-6)
    if std is not None:
        assert np.sqrt(WEIGHTS @ (values - mean) ** 2) == pytest.approx(std, rel=1e-5)
    z = np.linspace(-5, 5, 21)
    np.testing.assert_allclose(distribution.to_normal(distribution.from_normal(z)), z, atol=1e-6)


def test_moments_describe_the_value_before_truncation():
    truncated = distribution_of({"distribution": "normal", "mean": 5, "std": 4, "lower": 0, "upper": 20})
    z = np.linspace(-4, 4, 17)
    expected = stats.truncnorm(-1.25, 3.75, loc=5, scale=4).ppf(stats.norm.cdf(z))
    np.testing.assert_allclose(truncated.from_normal(z), expected)


def test_gumbel_is_of_the_largest_and_exact_in_its_tail():
    scale = 6**0.5 / np.pi
    value = distribution_of({"distribution": "gumbel", "mean": 0, "std": 1}).from_normal(9.0)
    assert value == pytest.approx(-scale * (np.euler_gamma + stats.norm.logsf(9)))


def test_nataf_matches_the_closed_forms():
    a = distribution_of({"distribution": "lognormal", "mean": 10, "cov": 0.3})
    b = distribution_of({"distribution": "lognormal", "mean": 10, "cov": 0.8})
    exact = np.log1p(-0.5 * 0.3 * 0.8) / np.sqrt(np.log1p(0.09) * np.log1p(0.64))
    assert mixing({"a": a, "b": b}, [("a", "b", -0.5)])[0, 1, 0] == pytest.approx(exact)

    uniform = distribution_of({"distribution": "uniform", "lower": 0, "upper": 1})
    assert mixing({"a": uniform, "b": uniform}, [("b", "a", 0.6)])[0, 1, 0] == pytest.approx(2 * np.sin(np.pi / 10))
