"""Uncertain water, loads and supports, from the study to the store: Pf, sensitivity, fragility and yield."""

import json
import sys

import numpy as np
import pytest
from features import CLAY, FIELD, SOIL, WATER, feature, modelled, normal, spread
from helpers import built, case, invoke, invoke_json, section, warned
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from wedge import DIP, LENGTH, closed_form, wedge

import slopedist as sd
from slopedist.analysis._hazard import Fragility, Hazard, yearly_pf
from slopedist.study._load import changed

TAN_25 = np.tan(np.radians(25))
BAR = {"head": [23, 4], "tip": [13, 4]}
ADAPTIVE = [pytest.param(name, marks=pytest.mark.slow) for name in ("subset", "importance", "active_learning")]


@pytest.mark.parametrize("method", ["monte_carlo", *ADAPTIVE])
def test_pf_of_an_uncertain_load_against_an_uncertain_capacity(method, tmp_path):
    """At FS 1 the wedge's margin is straight in both, so it is normal."""
    study = wedge(line_loads=[{"x": 15, "force": normal(300, 60)}], reinforcement=[BAR | {"capacity": normal(100, 15)}])
    per_weight = np.cos(DIP) * TAN_25 - np.sin(DIP)
    per_force = np.sin(DIP) * TAN_25 + np.cos(DIP)
    margin = 8 * LENGTH + 1300 * per_weight + 100 * per_force
    pf = stats.norm.sf(margin / np.hypot(60 * per_weight, 15 * per_force))
    run = sd.run(changed(study, {"reliability": {"method": method, "target_cov": 0.1}}), tmp_path / "run")
    assert sd.summarize(run).pf == pytest.approx(pf, rel=0.35)
    load, capacity = run.line_load0_force.values[0], run.reinforcement0_capacity.values[0]
    assert run.fs.values[0] == pytest.approx(closed_form(active=(0, -load), passive=(-capacity, 0)), rel=1e-5)
    assert run.line_load0_force.units == "kN/m"
    assert sd.realization(tmp_path / "run", 0).line_load0_force == pytest.approx(load)
    failing = sd.analysis.mean_given_failure(run)
    assert failing.line_load0_force > 300 and failing.reinforcement0_capacity < 100


def test_the_sensitivity_ranks_actions_with_the_soil(tmp_path):
    bars = [BAR | {"capacity": normal(50, 8), "group": "sheets"}] * 2
    soil = {"unit_weight": 20, "cohesion": normal(8, 0.5), "friction_angle": 25}
    study = wedge(layers=[soil], reinforcement=bars, kh=normal(0.05, 0.003))
    run = sd.run(changed(study, {"reliability.samples": 2000}), tmp_path / "run")
    assert np.array_equal(run.reinforcement0_capacity, run.reinforcement1_capacity)

    def fs(cohesion=8, force=100, kh=0.05):
        return closed_form(active=(1000 * kh, 0), passive=(-force, 0), cohesion=cohesion)

    ranking = sd.analysis.sensitivity(run)
    assert ranking.input.values.tolist() == [
        "capacity of sheets",
        "cohesion of layer 0",
        "horizontal seismic coefficient",
    ]
    np.testing.assert_allclose(
        ranking.effect, np.array([fs(force=116), fs(cohesion=8.5), fs(kh=0.053)]) - fs(), rtol=0.06
    )


def test_duncans_lash_slope_with_an_uncertain_gradient():
    settings = {
        "model__layers__0__unit_weight": normal(100, 3.3),
        "model__layers__0__cohesion__gradient": normal(9.8, 1.2),
    }
    model = built(case("published/duncan_lash", **settings)).model
    outcomes = model.evaluate(np.random.default_rng(0).standard_normal((20_000, model.dimension)), fields=False)
    assert 0.1396 < np.mean(outcomes["fs"] < 1) < 0.20  # Slide2 has 13.96% at an FS of 1.157, and Duncan 18%.

    xi = np.zeros((1, model.dimension))
    xi[0, -1] = -2
    certain = case("published/duncan_lash", model__layers__0__cohesion__gradient=9.8 - 2 * 1.2)
    assert model.evaluate(xi)["fs"][0] == pytest.approx(sd.check(certain).fs, rel=1e-3)


def test_a_parameter_of_strength_is_a_field_that_honours_its_measurements(tmp_path):
    rock = {"kind": "hoek_brown", "intact_strength": spread(2000, 0.3), "gsi": spread(20, 0.2), "mi": 7}
    layer = modelled(rock, **FIELD, cross_correlation=[{"between": ["intact_strength", "gsi"], "rho": 0.5}])
    (tmp_path / "cores.csv").write_text("x,y,UCS,GSI,OCR\nm,m,MPa,-,-\n10.5,10.25,1.2,27,3\n20.5,6.25,2.9,15,4\n")
    fields = {"cell_size": [1, 0.5], "measurements": tmp_path / "cores.csv"}
    study = changed(section({"surfaces": 100}, fields, layers=[layer]), {"reliability.samples": 40})
    run = sd.run(study, tmp_path / "run")
    np.testing.assert_allclose(run.intact_strength.sel(x=10.5, y=10.25), 1200, rtol=0.01)
    np.testing.assert_allclose(run.gsi.sel(x=20.5, y=6.25), 15, rtol=0.01)
    assert run.gsi.sel(x=45.5, y=1.25).std() > 2
    assert run.intact_strength.units == "kPa"
    assert set(sd.analysis.sensitivity(run)["property"].values) == {"intact_strength", "gsi"}


def test_an_external_solver_is_given_each_realizations_values(tmp_path):
    keep = f"import shutil; [shutil.copy(name, {str(tmp_path)!r}) for name in ('cells.csv', 'section.json')]"
    solver = {
        "method": "external",
        "command": [sys.executable, "-c", keep + "; open('result.json', 'w').write('{\"fs\": 1}')"],
    }
    study = section(
        solver,
        {"cell_size": 2},
        layers=[SOIL | {"ru": spread(0.2, 0.2)}, modelled(CLAY, top=6, saturated_unit_weight=21)],
        water_table=WATER,
        water_table_shift=normal(0, 1),
        surcharges=[{"x": [2, 9], "pressure": [5, spread(20, 0.3)]}],
        reinforcement=[{"head": [24, 9], "tip": [10, 9], "capacity": spread(50, 0.2)}],
    )
    model = built(study).model
    drawn = model.evaluate(np.ones((1, model.dimension)))
    given = json.loads((tmp_path / "section.json").read_text())
    assert given["water_table_shift"] == drawn["water_table_shift"][0] == pytest.approx(1)
    assert given["surcharges"][0]["pressure"] == [5, drawn["surcharge0_last_pressure"][0]]
    assert given["layers"][0]["ru"] == drawn["layer0_ru"][0]
    assert given["reinforcement"][0]["capacity"] == drawn["reinforcement0_capacity"][0]
    cells = np.genfromtxt(tmp_path / "cells.csv", delimiter=",", names=True)
    clay = cells[cells["layer"] == 1]
    assert np.isnan(clay["cohesion"]).all() and (clay["shansep_ratio"] > 0.3).all()
    assert set(clay["pop"]) == {40} and set(clay["saturated_unit_weight"]) == {21}
    assert sd.check(study).yield_acceleration is None


def test_the_yield_acceleration_of_a_wedge_and_of_an_infinite_slope():
    bars = [BAR | {"capacity": 200}]
    expected = brentq(lambda kh: closed_form(active=(1000 * kh, 0), passive=(-200, 0)) - 1, 0, 1)
    for kh in (0, 0.3, spread(0.1, 0.5)):
        assert sd.check(wedge(reinforcement=bars, kh=kh)).yield_acceleration == pytest.approx(expected, rel=1e-3)
    assert sd.check(wedge(water_table=[[0, 10], [20, 10], [25, 0], [40, 0]])).yield_acceleration == 0
    assert sd.check(wedge(layers=[{"unit_weight": 20, "cohesion": 500}])).yield_acceleration is None

    sand = sd.Infinite(angle=25, depth=3, layers=[{"unit_weight": 20, "cohesion": 0, "friction_angle": 35}])
    assert sd.check(sd.Study(model=sand)).yield_acceleration == pytest.approx(np.tan(np.radians(10)), rel=1e-3)


@pytest.mark.slow
def test_the_published_yield_acceleration():
    study = case("published/slide2_104", stability__method="spencer", stability__search="noncircular")
    assert sd.check(study).yield_acceleration == pytest.approx(0.14, rel=0.04)


def test_a_fragility_curve_and_its_yearly_pf(tmp_path):
    """The wedge fails where its cohesion is under that which it needs, which is straight in kh."""
    soil = {"unit_weight": 20, "cohesion": normal(18, 3), "friction_angle": 25}
    study = changed(wedge(layers=[soil]), {"reliability.samples": 20_000, "output.fields": False})

    def pf_at(kh):
        needed = 1000 * (np.sin(DIP) + kh * np.cos(DIP) - (np.cos(DIP) - kh * np.sin(DIP)) * TAN_25) / LENGTH
        return stats.norm.cdf(needed, 18, 3)

    hazard = [(0.6, np.exp(-12)), (0, 1)]
    curve = sd.fragility(study, "kh", [0.3, 0, 0.1, 0.2], tmp_path / "curve", hazard=hazard)
    np.testing.assert_allclose(curve.pf, pf_at(curve.kh.values), rtol=0.35)
    yearly = quad(lambda kh: pf_at(kh) * 20 * np.exp(-20 * kh), 0, 1)[0]
    assert curve.annual_pf_lower < yearly < curve.annual_pf_upper < 1.4 * curve.annual_pf_lower
    assert curve.warnings == []
    assert warned(sd.fragility(study, "kh", [0, 0.1], tmp_path / "curve", hazard=hazard), "extend the curves")
    seldom = [(0.1, 1 / 475), (0.3, 1 / 2475)]
    assert warned(sd.fragility(study, "kh", [0, 0.1, 0.3], tmp_path / "curve", hazard=seldom), "stay under 0.1")
    assert warned(sd.fragility(study, "kh", [0, 0.3], tmp_path / "curve", hazard=hazard), "add levels")
    for bad in ([(1, 0.1), (2, 0.01)], [(0, 1)], [(0, 10), (1, 100)], [(0, 0.1), (1, 0.5)]):
        with pytest.raises(sd.InputError, match="hazard"):
            sd.fragility(study, "kh", [0, 0.1], tmp_path / "other", hazard=bad)


def test_the_yearly_pf_of_a_normal_capacity_under_an_exponential_hazard():
    levels = np.array([0.0, 3, 9])
    pf = stats.norm.cdf(levels, 4, 0.7)
    expected = np.exp(-2 * 4 + (2 * 0.7) ** 2 / 2)
    found = yearly_pf(Fragility(levels, pf, pf, pf), Hazard.of([(0, 1), (12, np.exp(-24))]))
    np.testing.assert_allclose([found.pf, found.lower, found.upper], expected, rtol=1e-3)
    from_return_periods = yearly_pf(Fragility(levels, pf, pf, pf), Hazard.of([(3, np.exp(-6)), (12, np.exp(-24))]))
    assert from_return_periods.pf == pytest.approx(expected, rel=1e-3)


def test_a_yearly_pf_lies_within_its_interval_whatever_the_curves():
    rng = np.random.default_rng(0)
    for _ in range(200):
        failures = np.sort(np.clip(rng.integers(-100, 300, 4), 0, 200))
        lower = np.nan_to_num(stats.beta.ppf(0.025, failures, 201 - failures))
        upper = np.nan_to_num(stats.beta.ppf(0.975, failures + 1, 200 - failures), nan=1)
        curve = Fragility(np.sort(rng.uniform(0, 1, 4)), failures / 200, lower, upper)
        hazard = Hazard(np.sort(rng.uniform(-0.2, 1.2, 3)), np.exp(-np.sort(rng.uniform(-2, 9, 3)).clip(0)))
        found = yearly_pf(curve, hazard)
        assert found.lower <= found.pf * (1 + 1e-9) <= found.upper * (1 + 2e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["nails", "dike"])
def test_an_example_checks_runs_and_reports(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init", kind).exit_code == 0
    checked = invoke_json("check", f"{kind}.toml", "--plot", "section.png")
    assert 1.2 < checked["fs"] < 1.5 and 0.05 < checked["yield_acceleration"] < 0.3
    assert checked["warnings"] == []
    summary = sd.summarize(sd.run(sd.load_study(f"{kind}.toml", {"reliability.samples": 2000}), "run.zarr"))
    assert 0.002 < summary.pf < 0.2 and summary.unsolved == 0
    sd.write_report("run.zarr", "report.html")
    assert {"nails": "bond of nails", "dike": "shift of the water table"}[kind] in (
        tmp_path / "report.html"
    ).read_text()


def test_a_sample_is_drawn_with_its_own_water(tmp_path):
    study = changed(
        feature("water", {"circle": {"center": [27, 21], "radius": 17}}, fields=True), {"reliability.samples": 4}
    )
    run = sd.run(study, tmp_path / "run")
    (water,) = [line for line in sd.plot.realization(run, 3).lines if line.get_label() == "water"]
    assert water.get_ydata()[0] == pytest.approx(12 + run.water_table_shift.values[3])


def test_the_figure_shows_the_supports_the_water_and_the_loads():
    def legend(study):
        return [text.get_text() for text in sd.plot.section(study).get_legend().get_texts()]

    assert {"water", "its 90% range", "water in layer 1"} < set(legend(feature("river")))
    assert "reinforcement" in legend(feature("anchors")) and "piles" in legend(feature("piles"))
    assert "pore pressure (kPa)" in legend(section(pore_pressures=[[0, 0, 90], [50, 0, 40], [0, 15, -50]]))
    assert {text.get_text() for text in sd.plot.section(feature("loads")).texts} > {"about 30 to about 10 kPa"}
