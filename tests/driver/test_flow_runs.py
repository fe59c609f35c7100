"""Whole runs with seepage and rain."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import case, invoke, warned

import slopedist as sd

DAM = Path(sd.__file__).parent / "study" / "examples" / "dam.toml"
SMALL_DAM = {
    "model.seepage.nodes": 300,
    "stability.circle": {"center": [76, 30], "radius": 32},
    "reliability.method": "monte_carlo",
}


def storm(**settings):
    return case("infinite_storm", **{"model__strips": 20, "model__times": 12} | settings)


def dam(samples, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return sd.load_study(DAM, SMALL_DAM | {"reliability.samples": samples} | settings)


@pytest.fixture(scope="module")
def storm_run(tmp_path_factory):
    return sd.run(storm(reliability__samples=8000), tmp_path_factory.mktemp("storm") / "run.zarr")


def test_fs_is_the_lowest_over_time(storm_run):
    run = storm_run.load()
    assert run.fs.values == pytest.approx(run.fs_in_time.min("time").values, rel=1e-6)
    assert run.fs.values == pytest.approx(run.fs_in_time.sel(time=run.critical_time).values, rel=1e-6)
    assert float(run.rain[-1]) == 308


def test_pf_in_time_counts_the_samples_that_have_failed(storm_run):
    curve = sd.analysis.pf_in_time(storm_run)
    lowest_so_far = np.minimum.accumulate(storm_run.fs_in_time.values, axis=1)
    assert curve.pf.values == pytest.approx((lowest_so_far < 1).mean(axis=0))
    assert (float(curve.lower[-1]), float(curve.upper[-1])) == pytest.approx(sd.summarize(storm_run).pf_interval)


@pytest.mark.parametrize("method", ["subset", "importance"])
@pytest.mark.slow
def test_every_estimator_agrees_with_monte_carlo(method, storm_run, tmp_path):
    run = sd.run(storm(reliability={"method": method, "target_cov": 0.1}), tmp_path / "run.zarr")
    curve, direct = (sd.analysis.pf_in_time(own).sel(time=[36, 48]) for own in (run, storm_run))
    assert (curve.lower < direct.upper).all() and (curve.upper > direct.lower).all()


@pytest.mark.slow
def test_a_coarse_flow_guides_active_learning_in_a_storm(tmp_path):
    def run(**reliability):
        settings = {"model.seepage.nodes": 200, "model.times": 4, "model.layers.0.cohesion.mean": 2.5}
        settings |= {"stability.circle": {"center": [30, 32], "radius": 28.2}, "reliability": reliability}
        study = sd.load_study(DAM.with_name("hillside.toml"), settings | {"output.fields": False})
        return sd.summarize(sd.run(study, tmp_path / reliability["method"]))

    direct, learned = run(method="monte_carlo", samples=640), run(method="active_learning", target_cov=0.2)
    assert direct.pf > 0.01 and learned.evaluations < 100
    assert learned.pf_interval[0] < direct.pf_interval[1] and learned.pf_interval[1] > direct.pf_interval[0]


@pytest.mark.slow
def test_a_dam_is_stored_resumed_and_reported(tmp_path):
    sd.run(dam(20, output__block=32), tmp_path / "parts.zarr")
    resumed = sd.run(dam(70, output__block=32), tmp_path / "parts.zarr")
    whole = sd.run(dam(70), tmp_path / "whole.zarr")
    for name in ("fs", "discharge", "exit_gradient", "conductivity", "pore_pressure", "left_level"):
        assert np.array_equal(resumed[name], whole[name], equal_nan=True)

    under_reservoir = whole.pore_pressure.sel(x=-15, y=-0.2, method="nearest")
    assert under_reservoir.values == pytest.approx(9.81 * (whole.left_level - under_reservoir.y).values, rel=0.01)
    assert np.corrcoef(np.log(whole.discharge), np.log(whole.conductivity).mean(["x", "y"]))[0, 1] > 0.5
    assert invoke("report", tmp_path / "whole.zarr", "-o", tmp_path / "whole.html").exit_code == 0
    assert "free surface" in (tmp_path / "whole.html").read_text()


def test_a_certain_flow_is_stored_once(tmp_path):
    certain = {"model__seepage__left": 12, "model__layers__0__cross_correlation": []}
    certain |= {f"model__layers__{number}__conductivity": 1e-6 for number in (0, 1)}
    study = dam(8, **certain)
    run = sd.run(study, tmp_path / "run.zarr")
    assert run.pore_pressure.dims == ("y", "x")
    assert run.discharge.values == pytest.approx(sd.check(study).discharge)


def test_conductivity_honours_its_tests(tmp_path):
    (tmp_path / "tests.csv").write_text("x,y,Permeability (cm/s)\n49,7.25,4e-4\n")
    run = sd.run(dam(16, fields__measurements=str(tmp_path / "tests.csv")), tmp_path / "run.zarr")
    assert run.conductivity.sel(x=49, y=7.25, method="nearest").values == pytest.approx(4e-6, rel=0.15)


def test_an_external_solver_gets_the_pore_pressures(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import json\n"
        "section = json.load(open('section.json'))\n"
        "highest = max(pressure for x, y, pressure in section['pore_pressures'])\n"
        "pond = max(y for x, y in section['water_table'])\n"
        "json.dump({'fs': highest / 100, 'area': pond}, open('result.json', 'w'))\n"
    )
    stability = {"method": "external", "command": ["{python}", "-S", str(tmp_path / "solver.py")]}
    run = sd.run(dam(3, stability=stability), tmp_path / "run.zarr")
    assert run.area.values == pytest.approx(run.left_level.values)
    assert 100 * run.fs.values == pytest.approx(9.81 * (run.left_level.values + 6), rel=0.01)


@pytest.mark.slow
def test_an_audit_finds_that_a_coarse_column_moves_pf(tmp_path):
    uniform = {"model__layers__0__autocorrelation": None, "reliability__samples": 2000}
    sd.run(storm(model__strips=3, **uniform), tmp_path / "run.zarr")
    checks = json.loads(invoke("audit", tmp_path / "run.zarr", "--json", "--workers=0").stdout)["checks"]
    fine = sd.summarize(sd.run(storm(model__strips=12, **uniform), tmp_path / "fine.zarr"))
    assert [check["name"] for check in checks] == ["finer_flow"]
    assert checks[0]["pf"] == pytest.approx(fine.pf, rel=0.15)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model__layers__0__conductivity": 0.86}, "looks like m/day"),
        ({"model__layers__0__retention__alpha": 0.02}, "looks like 1/cm"),
    ],
)
def test_a_slip_of_units_is_a_warning(settings, words):
    assert warned(sd.check(storm(**settings)), words)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model__water_table": 3}, "model.water_table: seepage and rain work out"),
        ({"model__seepage__left": 16}, "model.seepage.left: is over the highest ground"),
        ({"model__seepage": {"drains": [[79, 0], [87, 0]]}}, "model.seepage: needs a water level"),
        ({"model__seepage__seepage_face": [[51, 15], [107, 0]]}, "seepage_face: leaves the outline"),
        ({"model__seepage__drains": [[79, 30], [87, 30]]}, "model.seepage.drains"),
        ({"model__layers__1__conductivity": None}, "layers.1.conductivity: this key is required"),
        ({"model__rain": [5, 10]}, "layers.0.retention: this key is required for flow in time"),
        ({"model__duration": 10}, "model.duration: needs rain"),
    ],
)
def test_bad_water_is_refused_by_its_key(settings, message):
    with pytest.raises(sd.InputError, match=f"dam.toml: .*{message}"):
        sd.check(dam(1, **settings))
