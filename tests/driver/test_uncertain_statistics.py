"""Means, spreads and factors that are drawn once for each realization."""

import numpy as np
import pytest
import xarray as xr
from helpers import built, case, invoke, invoke_json, section, warned
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.special import ndtr, ndtri
from site_files import lognormal, uncertain

import slopedist as sd
from slopedist._seams import Flag

NEEDED = 18 * 4 * np.sin(np.radians(15)) * np.cos(np.radians(15))  # the strength at which the clay slope fails
FIELD = {"kind": "gaussian", "scale_of_fluctuation": 2}


def clay_slope(cohesion, autocorrelation=None, strips=2, **tables):
    layer = {"unit_weight": 18, "cohesion": cohesion, "autocorrelation": autocorrelation}
    return sd.Study(model=sd.Infinite(angle=15, depth=4, strips=strips, layers=[layer]), **tables)


def log_std(cov):
    return np.sqrt(np.log1p(cov**2))


def normals(model, count=40):
    return np.random.default_rng(0).standard_normal((count, model.dimension))


@pytest.mark.parametrize(
    ("reliability", "tolerance"),
    [({"samples": 60_000}, 0.12), ({"method": "subset"}, 0.25), ({"method": "importance"}, 0.25)],
    ids=["monte carlo", "subset", "importance"],
)
def test_an_uncertain_mean_has_its_closed_form(reliability, tolerance, tmp_path):
    """The logarithm of the strength is a sum of two normals. The tolerance is on the reliability index."""
    summary = sd.summarize(sd.run(clay_slope(uncertain(uncertain(30, 0.12), 0.25), reliability=reliability), tmp_path))
    margin = np.log(30 / NEEDED) - (log_std(0.12) ** 2 + log_std(0.25) ** 2) / 2
    assert summary.pf == pytest.approx(ndtr(-margin / np.hypot(log_std(0.12), log_std(0.25))), rel=3.5 * summary.cov)
    betas = (margin + ndtri([0.95, 0.05]) * log_std(0.12)) / log_std(0.25)
    np.testing.assert_allclose(-ndtri(summary.pf_given_statistics), betas, atol=tolerance)


@pytest.mark.slow
def test_pf_given_statistics_follows_two_ways_to_fail(tmp_path):
    layers = [
        {"unit_weight": 18, "cohesion": uncertain(uncertain(15, 0.2), 0.15)},
        {"unit_weight": 18, "cohesion": uncertain(uncertain(30, 0.2), uncertain(0.15, 0.2)), "top": 2},
    ]
    model = sd.Infinite(angle=15, depth=4, strips=2, layers=layers)
    run = sd.run(sd.Study(model=model, reliability={"samples": 60_000}), tmp_path)
    cov = run.layer1_cohesion_cov.values
    upper_stands = ndtr(np.log(2 * run.layer0_cohesion_mean.values / NEEDED) / log_std(0.15) - log_std(0.15) / 2)
    lower_stands = ndtr(np.log(run.layer1_cohesion_mean.values / NEEDED) / log_std(cov) - log_std(cov) / 2)
    expected = np.quantile(1 - upper_stands * lower_stands, [0.05, 0.95])
    np.testing.assert_allclose(ndtri(sd.summarize(run).pf_given_statistics), ndtri(expected), rtol=0.1)


def test_without_a_failure_pf_given_statistics_is_a_bound(tmp_path):
    summary = sd.summarize(
        sd.run(clay_slope(uncertain(uncertain(90, 0.1), 0.1), reliability={"samples": 500}), tmp_path)
    )
    assert summary.pf_given_statistics == pytest.approx((0, 20 * summary.pf_interval[1]))
    assert warned(summary, "only a bound")


def test_every_way_to_ask_gives_the_same_spread_and_it_follows_more_samples(tmp_path):
    study = clay_slope(uncertain(uncertain(26, 0.12), 0.25), reliability={"samples": 1000})
    first = sd.summarize(sd.run(study, tmp_path))
    assert sd.summarize(tmp_path) == first
    assert tuple(invoke_json("status", tmp_path)["pf_given_statistics"]) == first.pf_given_statistics
    assert "Pf given statistics" in invoke("status", tmp_path).stdout
    more = sd.run(study.model_copy(update={"reliability": sd.Reliability(samples=3000)}), tmp_path)
    assert sd.summarize(more).pf_given_statistics != first.pf_given_statistics
    assert sd.summarize(sd.run(clay_slope(uncertain(26, 0.25)), tmp_path.parent / "plain")).pf_given_statistics is None


@given(
    st.sampled_from(["normal", "lognormal", "uniform", "gumbel", "weibull", "exponential", "beta"]),
    st.sampled_from([("cov", 0.15), ("std", 4.0)]),
    st.sampled_from([{}, {"gradient": 2.0}, {"gradient": 2.0, "gradient_follows_mean": True}, {"upper": 70.0}]),
)
def test_a_realization_is_that_of_the_study_with_its_statistics_typed_in(distribution, spread, others):
    key, size = spread
    value = {"distribution": distribution, **others, **({"upper": 90.0} if distribution == "beta" else {})}
    drawn_study = clay_slope(value | {"mean": uncertain(30, 0.1), key: uncertain(size, 0.2)}, FIELD, strips=8)
    model = built(drawn_study).model
    xi = normals(model)
    outcomes = model.evaluate(xi, fields=True)
    for row in (0, 37):
        mean = lognormal(30, 0.1, xi[row, -2])
        typed = value | {"mean": mean, key: lognormal(size, 0.2, xi[row, -1])}
        if typed.pop("gradient_follows_mean", False):
            typed["gradient"] *= mean / 30
        expected = built(clay_slope(typed, FIELD, strips=8)).model.evaluate(xi[[row], :-2], fields=True)
        assert outcomes["layer0_cohesion_mean"][row] == pytest.approx(mean)
        np.testing.assert_allclose(outcomes["cohesion"][row], expected["cohesion"][0], rtol=1e-4)
        assert model.evaluate(xi[[row]])["fs"][0] == outcomes["fs"][row]


@pytest.mark.parametrize("distribution", ["lognormal", "normal", "gumbel"])
@pytest.mark.parametrize("fields", [{}, {"generator": "spectral"}, {"conditioning": "patching"}], ids=str)
def test_a_conditioned_realization_is_that_of_the_study_with_its_statistics_typed_in(distribution, fields, tmp_path):
    (tmp_path / "site.csv").write_text("x,y,cohesion,phi\n8.5,9.5,14,\n20.5,3.5,8,27\n")

    def model_with(mean, cov):
        layer = {
            "unit_weight": 20,
            "cohesion": uncertain(mean, cov, distribution),
            "friction_angle": uncertain(30, 0.1),
        }
        layer["autocorrelation"] = {"kind": "gaussian", "scale_of_fluctuation": [20, 4]}
        settings = {"cell_size": 1, "measurements": tmp_path / "site.csv"} | fields
        return built(section({"circle": {"center": [27, 22], "radius": 19}}, settings, layers=[layer])).model

    model = model_with(uncertain(10, 0.2), uncertain(0.2, 0.2))
    xi = normals(model)
    outcomes = model.evaluate(xi, fields=True)
    np.testing.assert_allclose(outcomes["cohesion"][:, 9, 8], 14, rtol=1e-4)
    typed = model_with(outcomes["layer0_cohesion_mean"][3], outcomes["layer0_cohesion_cov"][3])
    expected = typed.evaluate(xi[[3], :-2], fields=True)
    for name in ("cohesion", "friction_angle", "fs"):
        np.testing.assert_allclose(outcomes[name][3], expected[name][0], rtol=1e-3)


def test_statistics_that_no_distribution_can_have_are_clipped_and_flagged():
    model = built(clay_slope(uncertain(uncertain(30, 0.9, "normal"), uncertain(0.2, 0.9, "normal")))).model
    outcomes = model.evaluate(normals(model, 200))
    is_impossible = (outcomes["layer0_cohesion_mean"] < 0.03) | (outcomes["layer0_cohesion_cov"] < 0)
    assert is_impossible.any()
    np.testing.assert_array_equal(outcomes["flags"] & Flag.CLIPPED > 0, is_impossible)
    assert np.all(outcomes["fs"][outcomes["layer0_cohesion_mean"] < 0] < 0.01)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("cho_c_phi", {"stability__surfaces": 100}),
        ("cho_c_phi", {"stability__surfaces": 100, "stability__method": "spencer"}),
        ("cho_finite_elements", {"stability__elements": 100}),
        ("infinite_type_1", {}),
        ("rock_planar", {}),
    ],
)
def test_the_model_factor_multiplies_every_fs(name, overrides):
    plain = built(case(name, **overrides)).model
    model = built(case(name, **overrides, stability__model_factor=uncertain(0.9, 0.1))).model
    xi = normals(model, 4)
    outcomes = model.evaluate(xi)
    np.testing.assert_allclose(outcomes["model_factor"], lognormal(0.9, 0.1, xi[:, -1]))
    np.testing.assert_allclose(outcomes["fs"], plain.evaluate(xi[:, :-1])["fs"] * outcomes["model_factor"])
    assert model.at_means()["fs"] == pytest.approx(0.9 * plain.at_means()["fs"])


def test_a_certain_model_factor_takes_no_normal():
    result = sd.check(clay_slope(30, stability={"model_factor": 0.8}))
    assert (result.dimension, result.fs) == (0, pytest.approx(0.8 * 30 / NEEDED))


@pytest.mark.slow
@pytest.mark.parametrize("surrogate", ["kriging", "multiple_kriging", "bishop"])
def test_active_learning_agrees_with_sampling_on_a_section(surrogate, tmp_path):
    overrides = {
        "model__layers__0__cohesion__mean": uncertain(10, 0.15),
        "stability__model_factor": uncertain(1, 0.06),
        "stability__surfaces": 300,
        "stability__method": "spencer" if surrogate == "bishop" else "bishop",
        "output__fields": False,
    }
    sampled = sd.summarize(sd.run(case("cho_c_phi", **overrides), tmp_path / "sampled"))
    learning = {"method": "active_learning", "surrogate": surrogate}
    learned = sd.summarize(sd.run(case("cho_c_phi", **overrides, reliability=learning), tmp_path / "learned"))
    assert learned.pf == pytest.approx(sampled.pf, rel=3.5 * np.hypot(learned.cov, sampled.cov))
    assert learned.pf_given_statistics[0] < learned.pf < learned.pf_given_statistics[1]


def test_a_functions_variable_may_have_an_uncertain_mean(tmp_path):
    variables = {"r": {"distribution": "normal", "mean": uncertain(5, 0.2, "normal"), "std": 2}, "r_mean": 0.0}
    model = sd.Function(callable=lambda r, r_mean: r, variables=variables)
    sd.run(sd.Study(model=model, reliability={"samples": 4000}), tmp_path)
    run = xr.open_zarr(tmp_path)
    assert float(run.r.var()) == pytest.approx(1 + 4, rel=0.08)
    assert float((run.r - run.r_mean_).var()) == pytest.approx(4, rel=0.08)


@pytest.mark.parametrize(
    ("cohesion", "message"),
    [
        ({"mean": uncertain(30, 0.1)}, "required for a value whose mean is uncertain"),
        (uncertain({"mean": 30}, 0.1), "mean.distribution: this key is required"),
        (uncertain(uncertain(uncertain(30, 0.1), 0.1), 0.1), "mean.mean: must be a number here"),
        (uncertain(uncertain(30, 0.1, gradient=1), 0.1), "mean.gradient: does not apply"),
        (uncertain(30, uncertain(-0.1, 0.1, "normal")), "cov.mean: must be greater than 0"),
        (uncertain(uncertain(-30, 0.1, "normal"), 0.1), "needs a positive mean"),
    ],
)
def test_a_statistic_that_makes_no_sense_is_refused(cohesion, message):
    with pytest.raises(ValidationError, match=message):
        clay_slope(cohesion)
