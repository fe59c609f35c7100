"""From a study and its site files to a fitted study, its page, its run and its report."""

import tomllib

import numpy as np
import pytest
from helpers import invoke, invoke_json, warned
from site_files import exponential_field, gef, lognormal, uncertain

import slopedist as sd

STUDY = """# The bank at the pumping station.
title = "Bank <b>1</b>"

[model]
ground = [[0, 0], [40, 0], [48, -3], [60, -3]]  # surveyed
base = -8

[[model.layers]]
name = "clay"
unit_weight = 16
cohesion = 20  # a guess

# Where the readings are.
[fields]
measurements = ["*.gef"]
section_line = [[1000, 2000], [1000, 2060]]
cell_size = [2, 0.5]

[stability]
surfaces = 200

[reliability]
samples = 1000
"""
DEPTH = 0.04 * np.arange(1, 200)
SAMPLES = "x,depth,su\n5,1,22\n5,3,31\n5,5,25\n20,1,19\n20,3,24\n20,5,28\n35,2,35\n35,4,27"


def write_cones(folder, su, x):
    for place, strength in zip(x, su, strict=True):
        qc = (15 * strength + 16 * DEPTH) / 1000
        text = gef(DEPTH, qc, fs=0.1 * qc, u2=None, name=f"at {place}", at=(1000, 2000 + place), ground=0)
        (folder / f"{place}.gef").write_text(text)


def fit_of(folder, table=SAMPLES, text=STUDY, **overrides):
    (folder / "lab.csv").write_text(table)
    (folder / "bank.toml").write_text(text.replace('["*.gef"]', '"lab.csv"'))
    study = sd.load_study(folder / "bank.toml", {key.replace("__", "."): value for key, value in overrides.items()})
    return sd.fit(study)


@pytest.mark.slow
def test_three_commands_lead_from_cones_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.array([4, 14, 24, 34])
    write_cones(tmp_path, lognormal(14, 0.25, exponential_field(np.random.default_rng(0), x, DEPTH, (20, 0.8))), x)
    (tmp_path / "bank.toml").write_text(STUDY)
    (tmp_path / "out").mkdir()

    (statistics,) = invoke_json("fit", "bank.toml", "-o", "out/fitted.toml")["statistics"]
    found = [statistics[name] for name in ("mean", "cov", "vertical_scale", "horizontal_scale")]
    np.testing.assert_allclose(found, [14, 0.25, 0.8, 20], rtol=0.4)
    assert set(statistics["offsets"]) == {f"at {place}" for place in x}
    text = (tmp_path / "out/fitted.toml").read_text()
    for comment in ("# The bank at the pumping station.\n", "# surveyed\n", "# a guess\n", "are.\n[fields]"):
        assert comment in text
    cohesion = tomllib.loads(text)["model"]["layers"][0]["cohesion"]
    assert cohesion["follows_cone_factor"]
    assert cohesion["mean"]["mean"] == pytest.approx(statistics["mean"], rel=0.02)
    assert np.log(np.divide(*statistics["mean_interval"][::-1])) == pytest.approx(4 * cohesion["mean"]["cov"], rel=0.1)
    page = (tmp_path / "out/fitted_fit.html").read_text()
    assert page.count("<img") == 2
    assert "Bank &lt;b&gt;1" in page

    summary = invoke_json("run", "out/fitted.toml", "--workers=0")
    lower, upper = summary["pf_given_statistics"]
    assert lower < summary["pf_interval"][0] < summary["pf_interval"][1] < upper
    assert invoke("report", "fitted.zarr").exit_code == 0
    report = (tmp_path / "fitted.html").read_text()
    assert "Pf given statistics" in report
    assert "Where to test next" in report


@pytest.mark.parametrize(
    "cohesion",
    [
        'cohesion = { distribution = "lognormal", mean = 20, std = 4 }  # kept',
        'cohesion.distribution = "lognormal"  # kept\ncohesion.mean = 20\ncohesion.std = 4',
        '[model.layers.cohesion]\ndistribution = "lognormal"\nmean = 20\nstd = 4  # kept',
        '[model.layers.cohesion]\ndistribution = "normal"\nmean = 20  # kept\nstd = 4\nlower = 1',
    ],
    ids=["inline", "dotted", "replaced key", "table"],
)
def test_a_file_keeps_its_comments_however_it_is_written_and_can_be_fitted_again(cohesion, tmp_path, monkeypatch):
    monkeypatch.setattr("slopedist.report._fit_page.fit_page", lambda result, site: "")
    expected = fit_of(tmp_path, text=STUDY.replace("cohesion = 20  # a guess", cohesion), seed=5).study
    sd.fit(sd.load_study(tmp_path / "bank.toml", {"seed": 5}), tmp_path / "once.toml")
    assert sd.load_study(tmp_path / "once.toml") == expected
    sd.fit(sd.load_study(tmp_path / "once.toml"), tmp_path / "twice.toml")
    text = (tmp_path / "twice.toml").read_text()
    assert "# kept" in text
    assert "# surveyed" in text
    assert text.count("From slopedist fit") == 1
    assert sd.load_study(tmp_path / "twice.toml").model.layers[0].cohesion == expected.model.layers[0].cohesion


def test_layers_in_an_inline_array_keep_their_comments(tmp_path, monkeypatch):
    monkeypatch.setattr("slopedist.report._fit_page.fit_page", lambda result, site: "")
    layers = 'layers = [\n  { name = "#1", unit_weight = 16, cohesion = 20 },  # kept\n]\n'
    fit_of(tmp_path, text=STUDY[: STUDY.index("[[model")] + layers + STUDY[STUDY.index("# Where") :])
    sd.fit(sd.load_study(tmp_path / "bank.toml"), tmp_path / "once.toml")
    assert "},  # kept\n]" in (tmp_path / "once.toml").read_text()


def test_cones_are_converted_with_the_fitted_weight(tmp_path):
    """The study says 12, and the soil weighs 16."""
    x = np.array([5, 15, 25])
    write_cones(tmp_path, lognormal(12, 0.02, exponential_field(np.random.default_rng(0), x, DEPTH, (3, 0.2))), x)
    weights = "x,depth,gamma\n5,1,16.1\n5,6,15.9\n25,3,16.0"
    result = fit_of(tmp_path, weights, model__layers__0__unit_weight=12, fields__measurements=["*.gef", "lab.csv"])
    assert result.statistics[0]["mean"] == pytest.approx(12, rel=0.01)
    assert abs(result.statistics[0]["gradient"]) < 0.02


def test_one_cone_reading_does_not_tie_a_layer_to_the_cone_factor(tmp_path):
    (tmp_path / "cone.csv").write_text("x,depth,qc (MPa)\n30,2,0.4")
    result = fit_of(tmp_path, fields__measurements=["cone.csv", "lab.csv"])
    assert not result.study.model.layers[0].cohesion.follows_cone_factor
    assert warned(result, "1 cone readings and 8 other tests")


def test_weights_alone_leave_the_scales_of_the_strength(tmp_path):
    field = {"kind": "gaussian", "scale_of_fluctuation": (200, 8)}
    layer = {"unit_weight": 16, "cohesion": uncertain(20, 0.3), "autocorrelation": field}
    result = fit_of(tmp_path, "x,depth,gamma\n5,1,16.1\n5,6,15.2\n25,3,17", model__layers=[layer])
    assert result.study.model.layers[0].autocorrelation == sd.Autocorrelation(**field)


def test_an_infinite_slope_is_not_conditioned_on_the_average_of_several_soundings(tmp_path):
    (tmp_path / "lab.csv").write_text(SAMPLES)
    layer = {
        "unit_weight": 16,
        "cohesion": uncertain(20, 0.3),
        "autocorrelation": {"kind": "exponential", "scale_of_fluctuation": 2},
    }
    study = sd.Study(
        model=sd.Infinite(angle=15, depth=6, layers=[layer]),
        fields={"measurements": tmp_path / "lab.csv", "measurement_error": 0.1},
    )
    assert warned(sd.check(study), "the average of the 3 soundings")
    assert sd.fit(study).study.fields.measurements is None


def test_few_samples_leave_the_scales_unidentified_and_all_their_scatter_in_the_soil(tmp_path):
    result = fit_of(tmp_path)
    assert warned(result, "The vertical scale of the cohesion of clay is not identified")
    assert result.study.fields.measurement_error is None
    assert result.study.model.layers[0].cohesion.cov.cov > 0.2


def su_table(su, x):
    rows = [
        f"{place},{depth:.2f},{value:.3f}"
        for place, row in zip(x, su, strict=True)
        for depth, value in zip(DEPTH, row, strict=True)
    ]
    return "\n".join(["x,depth,su", *rows])


def test_a_scale_that_changes_with_the_averaging_length_is_named(tmp_path):
    """The soil has a fine structure within a coarse one, and is read by a cone that smooths it."""
    rng = np.random.default_rng(0)
    x = np.arange(2, 40, 5)
    fine = np.apply_along_axis(np.convolve, 1, rng.standard_normal((len(x), len(DEPTH))), np.ones(6) / 6**0.5, "same")
    z = 0.7 * fine + 0.7 * exponential_field(rng, x, DEPTH, (3, 5))
    result = fit_of(tmp_path, su_table(lognormal(25, 0.3, z), x))
    assert warned(result, "The vertical scale of the cohesion of clay changes with the averaging length")


def test_a_scale_at_a_bound_is_named(tmp_path):
    x = np.array([5, 15, 25])
    z = exponential_field(np.random.default_rng(0), x, DEPTH, (1e5, 1))
    result = fit_of(tmp_path, su_table(lognormal(25, 0.3, z), x))
    assert warned(result, "The horizontal scale of the cohesion of clay is at a bound")


def test_a_trend_counts_from_the_top_of_its_layer_and_scales_with_the_mean(tmp_path):
    x = np.array([5, 15, 25])
    su = lognormal(
        5 + 6 * np.maximum(DEPTH - 2, 0), 0.1, exponential_field(np.random.default_rng(0), x, DEPTH, (5, 0.3))
    )
    layers = [{"unit_weight": 18, "cohesion": 0, "friction_angle": 35}, {"top": -2, "unit_weight": 16, "cohesion": 1}]
    fill, clay = fit_of(tmp_path, su_table(su, x), model__layers=layers).study.model.layers
    assert fill.cohesion == 0
    assert (clay.cohesion.datum, clay.cohesion.gradient_follows_mean) == ("top", True)
    assert (clay.cohesion.mean.mean, clay.cohesion.gradient) == pytest.approx((5, 6), rel=0.1)


@pytest.mark.parametrize(
    ("table", "warning"),
    [(SAMPLES + "\n35,4,30", ""), (SAMPLES + "\n35,6,0", "has readings of zero, so it is fitted as normal")],
    ids=["two at one spot", "zero"],
)
def test_awkward_samples_give_a_study_that_runs(table, warning, tmp_path):
    result = fit_of(tmp_path, table)
    assert warned(result, warning)
    assert sd.check(result.study).measurements["readings"] == 9


@pytest.mark.parametrize(
    ("table", "overrides", "message"),
    [
        ("x,depth,su\n5,1,22\n5,2,25", {}, "fewer than 3 readings"),
        ("x,depth,su\n5,1,22\n5,2,22\n5,3,22", {}, "all the same"),
        (SAMPLES, {"fields": {}}, "fields.measurements: this key is required"),
        (
            SAMPLES,
            {"model__layers__0__autocorrelation": {"kind": "gaussian", "scale_of_fluctuation": 5, "rotation": 20}},
            "model.layers.0.autocorrelation.rotation: a fit finds only",
        ),
    ],
    ids=range(4),
)
def test_what_cannot_be_fitted_is_refused(table, overrides, message, tmp_path):
    with pytest.raises(sd.InputError, match=message):
        fit_of(tmp_path, table, **overrides)


def test_a_fit_never_replaces_its_own_study(tmp_path):
    fit_of(tmp_path)
    before = (tmp_path / "bank.toml").read_text()
    result = invoke("fit", tmp_path / "bank.toml", "-o", tmp_path / "bank.toml")
    assert result.exit_code == 2
    assert (tmp_path / "bank.toml").read_text() == before
