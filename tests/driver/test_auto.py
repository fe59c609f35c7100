"""`method = "auto"`: what it chooses, and that its store keeps the choice."""

import json

import pytest
import xarray as xr
from helpers import built, case, invoke, limit_state, section
from scipy import stats

import slopedist as sd
from slopedist._tally import Tally
from slopedist.assembly._choice import likely_pf, ranked_options
from slopedist.assembly._defaults import resolve
from slopedist.driver import _auto
from slopedist.study._load import changed

AUTO = {"method": "auto"}

SLOW_AT_FIRST = """
import pathlib, time

def g(x):
    called = pathlib.Path(__file__).with_name("called")
    if not called.exists():
        called.touch()
        time.sleep(60)
    return 3 - x
"""


@pytest.fixture(scope="module")
def cho():
    return built(case("cho_c_phi", stability__surfaces=50))


@pytest.mark.parametrize(
    ("method", "seconds", "pf", "chosen"),
    [
        ("bishop", 4e-5, 0.03, {"method": "monte_carlo"}),
        ("bishop", 4e-5, 1e-6, {"method": "importance"}),
        ("strength_reduction", 0.02, 0.03, {"method": "active_learning", "surrogate": "bishop"}),
        ("strength_reduction", 0.02, 0.6, {"method": "monte_carlo"}),
    ],
)
def test_the_choice_follows_the_cost_and_pf(cho, method, seconds, pf, chosen):
    study = resolve(case("cho_c_phi", reliability=AUTO, stability={"method": method}, output__fields=False))
    assert ranked_options(study, cho, seconds, pf)[0].settings.items() >= chosen.items()


def test_without_a_failure_pf_comes_from_the_moments():
    tally = Tally(count=101, finite=101, fs_mean=4.0, fs_scatter=100.0)
    assert likely_pf(tally, failure_below=0, is_slope=False) == pytest.approx(stats.norm.sf(4))
    assert likely_pf(Tally(count=100, failed=20), failure_below=1, is_slope=True) == 0.2


@pytest.mark.slow
def test_a_rare_failure_is_not_sampled_directly_and_a_resumed_run_makes_no_new_trial(tmp_path, monkeypatch):
    study, pf = limit_state("rp107", tmp_path, **AUTO)
    first = sd.summarize(sd.run(study, tmp_path / "run.zarr"))
    assert first.method == "importance"
    assert first.converged and first.cov <= 0.05
    assert first.pf == pytest.approx(pf, rel=0.2)
    assert "Importance sampling. In a trial" in invoke("status", tmp_path / "run.zarr").stdout

    monkeypatch.setattr(_auto, "run_trial", None)
    assert sd.summarize(sd.run(study, tmp_path / "run.zarr")).pf == first.pf
    closer = sd.summarize(sd.run(changed(study, {"reliability.target_cov": 0.025}), tmp_path / "run.zarr"))
    assert closer.cov <= 0.025
    assert closer.choice == first.choice


def test_its_samples_are_those_of_the_estimator_that_it_chose(tmp_path):
    study, _ = limit_state("oscillator", tmp_path, **AUTO)
    chosen = sd.run(study, tmp_path / "auto.zarr")
    named = sd.run(changed(study, {"reliability": {"target_cov": 0.05}}), tmp_path / "named.zarr")
    xr.testing.assert_equal(chosen.fs, named.fs)
    assert json.loads(chosen.attrs["study"]) == json.loads(named.attrs["study"])


def test_a_number_of_samples_alone_asks_for_monte_carlo(tmp_path):
    study, _ = limit_state("rp107", tmp_path, samples=300, **AUTO)
    summary = sd.summarize(sd.run(study, tmp_path / "run.zarr"))
    assert (summary.method, summary.evaluations, summary.converged) == ("monte_carlo", 300, True)


@pytest.mark.parametrize("limit", [{"max_evaluations": 300}, {"samples": 300, "target_cov": 0.05}])
def test_a_limit_holds_for_any_estimator(limit, tmp_path):
    study, _ = limit_state("exp2d", tmp_path, **AUTO, **limit)
    summary = sd.summarize(sd.run(study, tmp_path / "run.zarr"))
    assert summary.method == "active_learning"
    assert summary.evaluations <= 300


def test_a_certain_slope_is_evaluated_once(tmp_path):
    study = changed(section({"surfaces": 20}), {"reliability": AUTO})
    for _ in range(2):
        assert sd.run(study, tmp_path / "run.zarr").sizes["sample"] == 1


def test_a_slow_function_is_learned(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text(SLOW_AT_FIRST)
    monkeypatch.setattr(_auto, "_LONGEST_FOR_USERS_CODE", 1)
    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
    study = sd.Study(model=sd.Function(callable=f"{tmp_path}/slow.py:g", variables=variables), reliability=AUTO)
    summary = sd.summarize(sd.run(study, tmp_path / "run.zarr"))
    assert summary.method == "active_learning"
    assert summary.pf == pytest.approx(stats.norm.sf(3), rel=0.1)
