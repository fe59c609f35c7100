"""The numerics of a fit, against dense matrices and plain grids."""

import numpy as np
import pytest
from scipy import special
from site_files import exponential_field, lognormal

from slopedist.fields._autocorrelation import KINDS
from slopedist.site.fitting._averages import Trial, as_they_are, averaged
from slopedist.site.fitting._markov import weigh_by_filter
from slopedist.site.fitting._posterior import WITH_TREND, Conditional
from slopedist.site.fitting._priors import priors_for
from slopedist.site.fitting._property import Estimate, PropertyReadings, Settings, fit_property
from slopedist.site.fitting._slabs import Slabs

PRIORS = priors_for("cohesion", is_undrained=True, metre=1.0)
TRIAL = Trial(np.array([0.3, 1.0, 8.0]), np.array([40.0, 5.0, 20.0]), np.array([1e-4, 0.5, 0.02]))


def ragged_averages(per_average, steps=60):
    """Four soundings with gaps, as averages of whole sets of readings; and the levels of each one's readings."""
    rng = np.random.default_rng(0)
    vertical, step = np.nonzero(rng.random((4, steps)) < 0.8)
    levels = (step[:, None] * per_average + np.arange(per_average)) * 0.02
    x = np.array([0.0, 3.0, 11.0, 30.0])
    columns = rng.standard_normal((levels.size, 3))
    readings = as_they_are(np.repeat(vertical, per_average), levels.ravel(), columns, np.abs(x[:, None] - x))
    averages = averaged(readings, 0.02, per_average)
    return averages, averages.level[:, None] + 0.02 * np.arange(per_average)


def assert_as_dense(weighed, averages, levels, kind, rtol):
    family = KINDS[kind]
    across = averages.distance[np.ix_(averages.vertical, averages.vertical)][:, None, :, None]
    down = levels[:, :, None, None] - levels
    for i, (vertical, horizontal, nugget) in enumerate(zip(*TRIAL, strict=True)):
        points = family.function(across * family.scale(1.5) / horizontal, down * family.scale(1.5) / vertical, 1.5)
        matrix = points.mean(axis=(1, 3)) + np.eye(len(levels)) * nugget / levels.shape[1]
        assert weighed.log_determinant[i] == pytest.approx(np.linalg.slogdet(matrix)[1], rel=rtol)
        products = averages.columns.T @ np.linalg.solve(matrix, averages.columns)
        np.testing.assert_allclose(weighed.products[i], products, atol=rtol * products.max())


@pytest.mark.parametrize("per_average", [1, 5])
def test_the_filter_is_exact(per_average):
    averages, levels = ragged_averages(per_average)
    assert_as_dense(weigh_by_filter(averages, TRIAL), averages, levels, "exponential", rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_one_slab_is_exact(kind):
    averages, levels = ragged_averages(3, steps=20)
    assert_as_dense(Slabs(averages, kind, 1.5).weigh(TRIAL), averages, levels, kind, rtol=1e-4)


def test_many_slabs_come_close():
    averages, levels = ragged_averages(2, steps=130)
    assert_as_dense(Slabs(averages, "exponential", 1.5).weigh(TRIAL), averages, levels, "exponential", rtol=0.01)


def test_offsets_and_the_variance_are_integrated_out():
    averages, levels = ragged_averages(1, steps=15)
    count = len(levels)
    indicators = averages.vertical[:, None] == np.arange(4)
    y = 0.2 * averages.columns[:, 0] + 0.3 * indicators[:, 1]
    regressors = np.column_stack([np.ones(count), averages.level])
    weighed = weigh_by_filter(averages._replace(columns=np.column_stack([y, y, regressors, indicators])), TRIAL)
    found = Conditional(weighed, count, WITH_TREND, PRIORS, typical=1.0).log_likelihood

    log_std = np.linspace(-5, 4, 900)
    expected = []
    for vertical, horizontal, nugget in zip(*TRIAL, strict=True):
        across = averages.distance[np.ix_(averages.vertical, averages.vertical)]
        field = np.exp(-2 * across / horizontal - 2 * np.abs(levels - levels.T) / vertical) + nugget * np.eye(count)
        terms = []
        for offset in np.geomspace(PRIORS.offset.lowest, PRIORS.offset.highest, 120):
            inverse = np.linalg.inv(field + offset * (indicators @ indicators.T))
            information = regressors.T @ inverse @ regressors
            misfit = y - regressors @ np.linalg.solve(information, regressors.T @ inverse @ y)
            determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
            likelihood = -determinants / 2 - (count - 2) * log_std - misfit @ inverse @ misfit / np.exp(2 * log_std) / 2
            terms.append(likelihood + PRIORS.cov.log_density(log_std) + PRIORS.offset.log_density(np.log(offset)))
        expected.append(special.logsumexp(terms))
    np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=0.05)


def settings(depth, **changes):
    return Settings(True, "exponential", 1.5, PRIORS, 1.0, depth, wants_trend=False)._replace(**changes)


def site(values, x, depth):
    sounding, reading = np.indices(values.shape).reshape(2, -1)
    plan = np.column_stack([x[sounding], np.zeros(values.size)])
    return PropertyReadings(values.ravel(), sounding, plan, -depth[reading], depth[reading])


def test_independent_samples_get_students_interval():
    values = np.random.default_rng(0).normal(30, 5, (12, 1))
    flat = PRIORS._replace(cov=PRIORS.cov._replace(log_std=100))
    fit = fit_property(site(values, 1e4 * np.arange(12), np.ones(1)), settings(5, is_logarithmic=False, priors=flat))
    half_width = special.stdtrit(11, 0.975) * values.std(ddof=1) / np.sqrt(12)
    np.testing.assert_allclose(Estimate.of(fit.mean), values.mean() + np.array([0, -1, 1]) * half_width, atol=0.2)


def test_a_large_site_gives_back_all_its_statistics():
    rng = np.random.default_rng(0)
    x = 6.0 * np.arange(12)
    depth = 0.05 * np.arange(1, 401)
    offsets = rng.normal(0, 0.2, 12)
    soil = lognormal(10 + 2 * depth, 0.25, exponential_field(rng, x, depth, (15, 0.6)))
    fit = fit_property(site(soil * np.exp(offsets[:, None] + rng.normal(0, 0.1, soil.shape)), x, depth), settings(20))

    np.testing.assert_allclose(fit.mean_at(np.array([0, 20])) / np.exp(offsets.mean()), [10, 50], rtol=0.15)
    found = [np.median(draws) for draws in (fit.cov, fit.horizontal_scale, fit.vertical_scale, fit.nugget)]
    np.testing.assert_allclose(found, [0.25, 15, 0.6, 0.1], rtol=0.2)
    _, lower, upper = Estimate.of(fit.offset)  # Twelve offsets say little of their spread.
    assert 0.05 < lower < offsets.std(ddof=1) < upper
    np.testing.assert_allclose(np.log1p(list(fit.offset_by_sounding.values())), offsets - offsets.mean(), atol=0.1)


def test_a_fit_does_not_depend_on_units_or_on_the_order_of_readings():
    rng = np.random.default_rng(1)
    x = 10.0 * np.arange(3)
    depth = 0.05 * np.arange(1, 121)
    readings = site(lognormal(30, 0.3, exponential_field(rng, x, depth, (20, 1))), x, depth)
    order = rng.permutation(len(readings.value))
    value, sounding, plan, level, below = (column[order] for column in readings)
    in_feet = PropertyReadings(20 * value, sounding, plan / 0.3048 + 1e6, level / 0.3048, below / 0.3048)
    feet = settings(6 / 0.3048, metre=1 / 0.3048, priors=priors_for("cohesion", True, 1 / 0.3048))
    first = fit_property(readings, settings(6))
    second = fit_property(in_feet, feet)
    for name, factor in (("mean", 20), ("cov", 1), ("vertical_scale", 1 / 0.3048), ("horizontal_scale", 1 / 0.3048)):
        assert np.median(getattr(second, name)) == pytest.approx(factor * np.median(getattr(first, name)), rel=1e-3)
