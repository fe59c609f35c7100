"""The audit: its estimates against direct runs, the faults that it must catch, and its place in the store."""

import shutil

import numpy as np
import pytest
import xarray as xr
from helpers import CONFIGS, built, case, fault, invoke, invoke_json, snapshot

import slopedist as sd
from slopedist.driver.audit import _audit, _samples
from slopedist.driver.audit._advice import Comparison, Finding
from slopedist.driver.audit._checks import Variant
from slopedist.models._coupling import Coupling
from slopedist.reliability._audit import Audited
from slopedist.study._load import changed

CLAY = {
    "unit_weight": 18,
    "cohesion": {"distribution": "lognormal", "mean": 32, "cov": 0.3},
    "autocorrelation": {"kind": "gaussian", "scale_of_fluctuation": 1},
}
UNCERTAIN = {"distribution": "lognormal", "cov": 0.3}


def long_slope(**tables):
    """With too few terms."""
    model = {"kind": "infinite", "angle": 15, "depth": 4, "strips": 40, "layers": [CLAY]}
    return sd.Study(**{"model": model, "fields": {"terms": 4}, "output": {"fields": False}} | tables)


def keep_checks(monkeypatch, *names):
    """The others are slow, and are left out."""
    variants_of = _audit.variants_of
    monkeypatch.setattr(_audit, "variants_of", lambda *given: [v for v in variants_of(*given) if v.name in names])


def audited(study, path):
    """The result, and its checks by name."""
    sd.run(study, path)
    result = sd.audit(path)
    return result, {check["name"]: check for check in result.checks}


@pytest.fixture(scope="module")
def true_pf(tmp_path_factory):
    study = long_slope(fields={"variance": 1}, reliability={"samples": 400_000}, seed=7)
    return sd.summarize(sd.run(study, tmp_path_factory.mktemp("direct") / "run.zarr")).pf


@pytest.mark.parametrize("method", ["monte_carlo", "subset", "importance"])
def test_a_check_finds_the_pf_of_a_direct_run(method, true_pf, tmp_path):
    result, checks = audited(long_slope(reliability={"method": method}), tmp_path / "run.zarr")
    lower, upper = checks["all_terms"]["pf_interval"]
    assert result.pf_interval[1] < lower < true_pf < upper < 3 * lower
    assert "set fields.variance = 0.99999" in result.advice


def test_of_a_large_run_the_lowest_samples_and_some_others_serve(tmp_path, monkeypatch):
    monkeypatch.setattr(_samples, "_KEPT", 300)
    run = sd.run(long_slope(), tmp_path / "run.zarr")
    samples = _samples.audited_samples(run, sd.summarize(run))
    np.testing.assert_array_equal(samples.fs, run.fs[samples.number])
    np.testing.assert_array_equal(samples.fs[:300], np.sort(run.fs)[:300])
    assert samples.weight.sum() == pytest.approx(1)
    assert samples.weight @ samples.fs == pytest.approx(float(run.fs.mean()), rel=0.02)


@pytest.mark.parametrize(
    ("name", "settings", "finer"),
    [
        ("cho_c_phi", {}, {"fields.cell_size": 0.25, "fields.variance": 0.99999}),
        ("cho_c_phi_exponential", {"fields__generator": "markov", "fields__cell_size": 1}, {"fields.cell_size": 0.5}),
        ("cho_c_phi", {"fields__generator": "spectral"}, {"fields.generator": "karhunen_loeve"}),
    ],
)
def test_coupled_normals_are_standard_and_give_the_same_soil(name, settings, finer):
    study = case(name, stability={"circle": {"center": [20, 20], "radius": 15}}, **settings)
    old, new = built(study), built(changed(study, finer))
    rng = np.random.default_rng(0)
    xi = rng.standard_normal((600, old.model.dimension))
    coupled = Coupling(old.soil, new.soil, old.model.dimension, new.model.dimension)(xi, rng)
    assert np.abs(coupled.std(axis=0) - 1).max() < 0.15
    assert np.abs(np.corrcoef(coupled[:, :40].T) - np.eye(40)).max() < 0.2
    assert np.corrcoef(old.model.evaluate(xi)["fs"], new.model.evaluate(coupled)["fs"])[0, 1] > 0.97


@pytest.mark.slow
def test_it_resumes_is_kept_and_shows_in_the_report_until_the_run_goes_on(tmp_path):
    path = tmp_path / "run.zarr"
    study = long_slope(title="<b>", reliability={"samples": 2000})
    first, _ = audited(study, path)
    finished = snapshot(path / "audit" / "finer_cells.zarr" / "fs")
    shutil.rmtree(path / "audit" / "all_terms.zarr")
    again = invoke_json("audit", path, "--workers=0")
    assert [check["pf"] for check in again["checks"]] == [check["pf"] for check in first.checks]
    assert snapshot(path / "audit" / "finer_cells.zarr" / "fs") == finished
    assert first.advice in invoke("audit", path, "--workers=0").stdout
    assert sd.summarize(path / "audit" / "all_terms.zarr").pf == first.checks[1]["pf"]
    assert invoke_json("status", path, "--verify")["finished"]
    assert xr.open_zarr(path, consolidated=False).sizes["sample"] == 2000
    assert "all_terms" in sd.write_report(path, tmp_path / "run.html").read_text()

    sd.run(changed(study, {"reliability.samples": 4000}), path)
    assert "all_terms" not in sd.write_report(path, tmp_path / "run.html").read_text()
    assert sd.audit(path).pf == sd.summarize(path).pf


def test_what_cannot_be_audited_is_refused_and_left_as_it_is(tmp_path):
    sd.run(case("rock_planar", reliability__samples=50), tmp_path / "planar.zarr")
    sd.run(long_slope(reliability={"samples": 64}, output={"block": 32, "fields": False}), tmp_path / "part.zarr")
    (tmp_path / "part.zarr" / "status" / "c.1").unlink()
    before = snapshot(tmp_path)
    for name, cause in (("planar", "no numerical settings"), ("part", "has not finished"), ("none", "no such store")):
        result = invoke("audit", tmp_path / f"{name}.zarr", "--workers=0")
        assert result.exit_code == 2
        assert f"{name}.zarr" in result.stderr and cause in result.stderr
    assert snapshot(tmp_path) == before


def finding(name, pf, cov=0.03, **settings):
    interval = (pf * np.exp(-2 * cov), pf * np.exp(2 * cov))
    return name, Finding(Variant(name, settings), Audited(pf, interval, cov * pf, cov * pf, fs_ratio=1))


BRACKET = [finding("strength_reduction", 0.009), finding("lower_bound", 0.013)]
FREED = finding("no_search_limits", 0.3, **{"stability.exit": None})


@pytest.mark.parametrize(
    ("findings", "words", "has_bracket"),
    [
        (BRACKET, "No setting needs to change.", True),
        ([finding("all_terms", 0.27, cov=0.7, variance=1), finding("finer_cells", 0.007)], "set variance = 1", False),
        ([finding("all_terms", 0.02, cov=0.7), *BRACKET], "cannot tell whether all_terms", True),
        ([BRACKET[0], finding("lower_bound", 0.9)], "too wide", True),
        ([finding("strength_reduction", 0.2), finding("lower_bound", 0.02)], "too low", False),
        ([finding("more_circles", 0.013), finding("strength_reduction", 0.05)], "This method leaves Pf too low", False),
        ([finding("strength_reduction", 0.002), finding("lower_bound", 0.003)], "too high", True),
        ([FREED, finding("strength_reduction", 0.4), finding("lower_bound", 0.45)], "remove stability.exit", False),
        ([finding("spencer_noncircular", 0.02)], "With no bracket", False),
    ],
)
def test_the_advice_for_a_pf_of_one_in_a_hundred(findings, words, has_bracket):
    comparison = Comparison(0.01, "bishop", dict(findings), is_complete=True)
    assert words in comparison.advice
    assert bool(comparison.bracket) == has_bracket


def test_a_run_without_a_failure_gets_no_all_clear(tmp_path):
    result, _ = audited(changed(long_slope(reliability={"samples": 10}), {"model.angle": 5}), tmp_path / "run.zarr")
    assert "cannot tell" in result.advice


SMALL = {"reliability__samples": 1000, "output__fields": False}
FAULTS = {
    "more_circles": (
        lambda: case("three_layer_clay", stability__surfaces=2, output__fields=False, reliability__samples=4000),
        "stability.surfaces = 24000",
    ),
    "no_search_limits": (
        lambda: fault(
            "search_above_given_circle",
            stability__composite=False,
            model__layers__0__cohesion=UNCERTAIN | {"mean": 400},
            **SMALL,
        ),
        "stability.composite = true",
    ),
    "trend_from_layer_top": (
        lambda: fault("trend_under_fill", model__layers__1__cohesion__datum="ground", **SMALL),
        'model.layers.1.cohesion.datum = "top"',
    ),
    "finer_mesh": (
        lambda: fault(
            "mantle_finite_elements",
            stability__elements=100,
            model__layers__0__friction_angle={"distribution": "normal", "mean": 18, "std": 3},
            reliability__samples=256,
        ),
        "stability.elements = 2400",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_it_catches_a_fault_that_a_setting_brings_back(name, tmp_path, monkeypatch):
    study, setting = FAULTS[name]
    keep_checks(monkeypatch, name)
    result, checks = audited(study(), tmp_path / "run.zarr")
    assert checks[name]["pf"] > result.pf_interval[1]
    assert setting in result.advice


@pytest.mark.slow
def test_a_run_without_a_failure_whose_search_missed_the_slide(tmp_path, monkeypatch):
    """The cut fails at a cohesion of 4.35 kPa, which gives a Pf of 0.92."""
    study = fault("track_cut_missed", stability__min_depth=10, **SMALL)
    keep_checks(monkeypatch, "no_search_limits")
    result, checks = audited(study, tmp_path / "run.zarr")
    assert result.pf == 0
    assert checks["no_search_limits"]["pf"] == pytest.approx(0.92, abs=0.04)
    assert "stability.min_depth = 0.5" in result.advice


@pytest.mark.slow
@pytest.mark.long
def test_the_demo_needs_no_change_and_lies_within_its_bracket(tmp_path):
    sd.run(case("cho_c_phi", output__fields=False), tmp_path / "run.zarr")
    result = invoke_json("audit", tmp_path / "run.zarr", "--workers=2")
    low, high = result["bracket"]
    assert low < result["pf"] < high < 2 * low
    assert len(result["checks"]) == 7
    assert result["advice"] == "No setting needs to change."


@pytest.mark.slow
def test_the_files_of_the_study_are_not_needed_and_a_refused_method_is_named(tmp_path, monkeypatch):
    for name in ("ouyang_conditional.toml", "ouyang_samples.csv"):
        shutil.copy(CONFIGS / name, tmp_path)
    pile = {"top": [15, 10], "tip": [15, 2], "force": 1}
    settings = {"reliability.samples": 200, "stability.surfaces": 100, "model.piles": [pile], "fields.cell_size": 1}
    study = sd.load_study(tmp_path / "ouyang_conditional.toml", settings)
    sd.run(study, tmp_path / "run.zarr")
    (tmp_path / "ouyang_samples.csv").unlink()
    keep_checks(monkeypatch, "all_terms", "lower_bound")
    result = sd.audit(tmp_path / "run.zarr")
    assert result.checks[0]["fs_ratio"] == pytest.approx(1, abs=0.01)
    assert "lower_bound was not checked: model.piles" in result.warnings[0]
    assert result.bracket is None
