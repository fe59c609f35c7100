"""Means that change with depth, on cells that are far too coarse to follow them."""

import numpy as np
import pytest
import twin
from helpers import CHO, built, fault, invoke, moved, section, warned

import slopedist as sd

CIRCLE = {"circle": {"center": [28, 24], "radius": 21}}
COARSE = {"cell_size": [7, 4]}
GROUND = [[0, 15], [15, 15], [30, 5], [50, 5]]
TOP = [[0, 11], [50, 3]]
FILL = {"unit_weight": 20, "cohesion": 5, "friction_angle": 30}
TRENDS = {"cohesion": (4, 2.5), "friction_angle": (12, 0.8), "unit_weight": (15, 0.4)}


def datum_level(datum, x):
    if datum == "ground":
        return twin.level(GROUND, x)
    if datum == "top":
        return np.minimum(twin.level(GROUND, x), twin.level(TOP, x))
    return twin.level(datum, x)


@pytest.mark.parametrize("datum", ["ground", "top", 7.0, [[0, 14], [22, 6], [50, 8]]], ids=str)
@pytest.mark.parametrize("spread", [{}, {"distribution": "normal", "std": 1}], ids=["certain", "uncertain"])
def test_every_property_follows_its_datum_as_in_the_twin(datum, spread):
    clay = {name: {"mean": mean, "gradient": rate, "datum": datum} | spread for name, (mean, rate) in TRENDS.items()}
    study = section(CIRCLE, COARSE, layers=[FILL, clay | {"top": TOP}], kh=0.1)

    def soil(name, x, y):
        mean, rate = TRENDS[name]
        own = mean + rate * np.maximum(datum_level(datum, x) - y, 0)
        return np.where(y < twin.level(TOP, x), own, FILL[name])

    result = sd.check(study)
    assert result.fs == pytest.approx(twin.bishop(study.model, result.surface, soil), rel=1.5e-3)
    assert sd.check(moved(study, flip=-1, dx=3e5, dy=40)).fs == pytest.approx(result.fs, rel=5e-4)
    assert result.dimension == (3 if spread else 0)
    assert not result.warnings


@pytest.mark.parametrize("method", ["bishop", "janbu", "spencer"])
@pytest.mark.parametrize("spread", ["std", "cov"])
def test_only_the_random_part_comes_from_the_cell(method, spread):
    """A normal that is 1.5 down shifts a trend with a standard deviation, and scales one with a COV."""

    def study(cohesion):
        return section(CIRCLE | {"method": method}, COARSE, layers=[FILL | {"cohesion": cohesion, "friction_angle": 9}])

    size = {"std": 2, "cov": 0.2}[spread]
    drawn = built(study({"distribution": "normal", "mean": 5, "gradient": 3, spread: size}))
    same = {"std": {"mean": 2, "gradient": 3}, "cov": {"mean": 3.5, "gradient": 2.1}}[spread]
    assert drawn.model.evaluate(np.array([[-1.5]]))["fs"][0] == pytest.approx(sd.check(study(same)).fs, rel=1e-5)


@pytest.mark.parametrize(
    "weight", [19, {"distribution": "lognormal", "mean": 19, "cov": 0.1, "gradient": 0.1}], ids=str
)
def test_the_bounds_hold_for_shifted_and_scaled_slices(weight):
    soil = {
        "unit_weight": weight,
        "cohesion": {"distribution": "lognormal", "mean": 3, "std": 3, "gradient": 2},
        "friction_angle": {"distribution": "normal", "mean": 15, "std": 3, "gradient": 1},
        "autocorrelation": {"kind": "gaussian", "scale_of_fluctuation": [20, 6]},
    }
    model = built(section({"surfaces": 400}, {"cell_size": 2}, layers=[soil], water_table=6)).model
    xi = 1.5 * np.random.default_rng(5).standard_normal((32, model.dimension))
    ((_, tile, _),) = model.section.realize(xi, {})
    every = [model.method.solve(model.slices, tile, lane).min() for lane in range(32)]
    np.testing.assert_allclose(model.evaluate(xi)["fs"], every, rtol=1e-6)


def test_soft_clay_on_default_cells():
    """FS is proportional to the one lognormal."""
    model = built(fault("trend_default_cells", stability={"surfaces": 500})).model
    xi = np.array([[-3.0], [0.0], [2.0]])
    sigma = np.sqrt(np.log1p(0.2**2))
    np.testing.assert_allclose(model.evaluate(xi)["fs"], 1.80 * np.exp(sigma * xi[:, 0] - sigma**2 / 2), rtol=5e-3)


def test_a_high_slope_on_default_cells():
    clay = {"unit_weight": 18, "cohesion": {"distribution": "lognormal", "mean": 2, "cov": 0.2, "gradient": 6}}
    study = section(ground=[[0, 120], [100, 120], [400, 20], [500, 20]], layers=[clay])
    assert sd.check(study).fs == pytest.approx(1.16, rel=0.01)


@pytest.mark.slow
def test_gauss_points_do_not_see_the_cells():
    clay = {"unit_weight": 18, "cohesion": {"distribution": "normal", "mean": 10, "std": 2, "gradient": 4}}
    method = {"method": "strength_reduction", "elements": 800}
    coarse = sd.check(section(method, {"cell_size": 5}, layers=[clay])).fs
    fine = sd.check(section(method, {"cell_size": 0.25}, layers=[clay])).fs
    assert coarse == pytest.approx(fine, rel=2e-3)
    assert coarse == pytest.approx(sd.check(section(layers=[clay])).fs, rel=0.04)


def test_a_trend_under_fill_is_warned_of_until_it_has_a_datum():
    assert warned(sd.check(fault("trend_under_fill")), "overstates the strength under new fill")
    result = sd.check(fault("trend_under_fill", model__layers__1__cohesion__datum="top"))
    assert result.fs == pytest.approx(0.87, rel=0.01)
    assert not warned(result, "gradient")


def test_a_forgotten_distribution_is_warned_of():
    result = sd.check(section(CIRCLE, layers=[FILL | {"cohesion": {"mean": 5}}]))
    assert result.fs == sd.check(section(CIRCLE, layers=[FILL])).fs
    assert warned(result, "cohesion has no distribution")


def test_stored_fields_hold_the_value_at_each_cells_centre():
    clay = FILL | {"cohesion": {"distribution": "normal", "mean": 5, "std": 1, "gradient": 3}}
    model = built(section(CIRCLE, COARSE, layers=[clay]))
    stored = model.soil.fields_of(np.array([[2.0]]))["cohesion"][0]
    depth = twin.level(GROUND, model.axes["x"]) - model.axes["y"][:, None]
    np.testing.assert_allclose(stored[np.isfinite(stored)], (7 + 3 * depth)[np.isfinite(stored)], rtol=1e-5)


def test_a_reading_is_compared_with_the_mean_at_its_own_depth(tmp_path):
    """The reading is on the trend, so the cell's random part is zero."""
    (tmp_path / "site.csv").write_text("x,depth,su\n3,3.5,15.5\n")
    clay = {"unit_weight": 18, "cohesion": {"distribution": "normal", "mean": 5, "std": 2, "gradient": 3}}
    clay["autocorrelation"] = {"kind": "gaussian", "scale_of_fluctuation": [40, 10]}
    soil = built(section(CIRCLE, COARSE | {"measurements": tmp_path / "site.csv"}, layers=[clay])).soil
    stored = soil.fields_of(np.random.default_rng(1).standard_normal((3, soil.dimension)))["cohesion"]
    np.testing.assert_allclose(stored[:, 2, 0], 5 + 3 * (15 - 10), rtol=1e-4)


@pytest.mark.parametrize(("datum", "strength"), [(None, 30), ("top", 22), (2, 26)])
def test_an_infinite_slope(datum, strength):
    clay = {"top": 4, "unit_weight": 20, "cohesion": {"mean": 10, "gradient": 2, "datum": datum}}
    study = sd.Study(model={"kind": "infinite", "angle": 15, "depth": 10, "layers": [FILL, clay]})
    assert sd.check(study).fs == pytest.approx(strength / (200 * np.sin(np.pi / 6) / 2), rel=1e-5)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("{mean = 10, cov = 0.3}", "cohesion.distribution: this key is required"),
        ("{gradient = 2}", "cohesion.mean: this key is required"),
        ("{mean = 10, gradient = -2}", "cohesion.gradient: takes the mean out of its physical range"),
        ("{mean = 10, gradient = 2, datum = 'tpo'}", "cohesion.datum: 'tpo' is not known; did you mean \"top\""),
    ],
)
def test_a_bad_trend(value, message):
    result = invoke("check", CHO, f"--set=model.layers.0={{unit_weight = 20, cohesion = {value}}}")
    assert result.exit_code == 2
    assert message in result.stderr
