"""Subset simulation, importance sampling and active learning, through the store."""

import json
import os
import signal

import numpy as np
import pytest
import xarray as xr
from helpers import CHO, blocks_done, built, case, invoke, invoke_json, limit_state, start, wait_for
from scipy import stats

import slopedist as sd

METHODS = ["subset", "importance", "active_learning"]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def run(study, folder):
    ds = sd.run(study, folder / "run")
    return ds, sd.summarize(ds)


def study_of(function, **reliability):
    model = sd.Function(callable=function, variables={"a": NORMAL, "b": NORMAL})
    return sd.Study(model=model, reliability=reliability)


def agrees_with(result, truth):
    """Whether a run has converged, to within 3.3 of its own standard errors of the truth."""
    return result.converged and abs(np.log(result.pf / truth)) < 3.3 * result.cov


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["four_branch_k6", "gayton_hat"])
@pytest.mark.slow
def test_known_probabilities_and_the_weights_that_give_them(method, name, tmp_path):
    samples = 10_000 if method == "active_learning" else None
    study, truth = limit_state(name, tmp_path, method=method, batch=4, samples=samples)
    ds, result = run(study.model_copy(update={"output": sd.Output(fields=False, block=256)}), tmp_path)
    assert agrees_with(result, truth)
    assert result.pf_interval[0] < result.pf < result.pf_interval[1]
    assert float((ds.weight * (ds.fs < 0)).sum()) == pytest.approx(result.pf, rel=1e-9)
    assert float(ds.weight.sum()) == pytest.approx(1, rel=0.3 if method == "importance" else 1e-9)
    assert sum(result.evaluations_by_stage.values()) == result.evaluations == ds.sizes["sample"]
    assert float(ds.history_pf[-1]) == result.pf
    if (method, name) == ("importance", "four_branch_k6"):
        np.testing.assert_allclose(ds.design_beta, [3] * 4, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_certain_failure_and_no_failure(method, tmp_path):
    budget = 40 if method == "active_learning" else 3000
    settings = {"method": method, "samples": 400, "max_evaluations": budget, "batch": 8}
    _, certain = run(study_of(lambda a, b: a - 30 + b, **settings), tmp_path / "certain")
    _, never = run(study_of(lambda a, b: 3 + np.sin(a) + np.cos(b), **settings), tmp_path / "never")
    assert certain.pf == pytest.approx(1)
    assert 0.9 < certain.pf_interval[0] < 1
    assert never.pf < 1e-6
    assert never.pf_interval[0] == 0 < never.pf_interval[1]
    assert not never.converged
    assert never.finished


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_unsolved_samples_count_as_failures(method, tmp_path):
    study = study_of(lambda a, b: np.where(b > 2, np.nan, 2 - a), method=method, samples=2000, batch=8, target_cov=0.15)
    _, result = run(study, tmp_path)
    assert result.unsolved
    assert result.pf == pytest.approx(1 - stats.norm.cdf(2) ** 2, rel=0.4)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "subset", "samples": 1000},
        {"method": "importance", "samples": 1000},
        {"method": "active_learning", "surrogate": "mars"},
        {"method": "active_learning", "surrogate": "svr", "reduction": "sir"},
        {"method": "active_learning", "surrogate": "multiple_kriging", "surface_samples": 200, "initial": 100},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
@pytest.mark.slow
def test_chos_slope_and_its_risk(settings, tmp_path):
    reliability = {"samples": 8000, "target_cov": 0.12, "batch": 16} | settings
    study = case("cho_c_phi", reliability=reliability, stability__surfaces=400)
    ds, result = run(study, tmp_path)
    assert agrees_with(result, 0.0273)
    assert result.risk / result.pf == pytest.approx(32.5, rel=0.2)
    assert sd.realization(tmp_path / "run", 45).cohesion.equals(ds.cohesion[45])
    if settings["method"] == "importance":
        ray = np.outer([0.95, 1.05], ds.design_xi[0])
        assert (np.sign(built(study).model.evaluate(ray)["fs"] - 1) == [1, -1]).all()
        assert float(ds.design_friction_angle[0].sel(x=15.25, y=7.25)) < 27
    if "initial" in settings:
        assert float(ds.surface_share.sum()) == pytest.approx(1)
        assert result.evaluations_by_stage["surface_finding"] == 100


@pytest.mark.slow
def test_bishop_stands_in_for_a_costlier_method(tmp_path):
    stability = {"method": "janbu", "surfaces": 300}
    _, direct = run(case("cho_c_phi", stability=stability, output__fields=False), tmp_path / "direct")
    screened = {"method": "active_learning", "surrogate": "bishop"}
    _, result = run(case("cho_c_phi", stability=stability, reliability=screened), tmp_path)
    assert agrees_with(result, direct.pf)
    assert result.evaluations < 200
    assert result.pf_surrogate < direct.pf / 2


@pytest.mark.slow
def test_without_verification_or_budget_it_says_so(tmp_path):
    settings = {"method": "active_learning", "verify": False, "max_evaluations": 20, "batch": 8}
    study, _ = limit_state("four_branch_k6", tmp_path, **settings)
    ds, result = run(study, tmp_path)
    assert not result.converged
    assert result.evaluations == 20
    assert result.stopped_by == "budget"
    assert "leaves out the surrogate's error" in str(result.warnings)
    assert ds.weight.isnull().all()


LOGGED_FUNCTION = """import time
def g(a, b):
    time.sleep({pause})
    with open({log!r}, "a") as log:
        log.writelines(f"{{x}} {{y}}\\n" for x, y in zip(a, b))
    return 2.5 - a + 0.1 * b**2
"""
LOGGED_STUDY = """[model]
kind = "function"
callable = "g.py:g"
variables.a = {{ distribution = "normal", mean = 0, std = 1 }}
variables.b = {{ distribution = "normal", mean = 0, std = 1 }}
[reliability]
method = "{method}"
samples = 2000
"""


def logged_study(folder, method, pause):
    """The command, up to its store, for a study whose function writes down every point that it has finished."""
    (folder / "g.py").write_text(LOGGED_FUNCTION.format(pause=pause, log=str(folder / "calls")))
    (folder / "study.toml").write_text(LOGGED_STUDY.format(method=method))
    return ["run", folder / "study.toml", "-o"]


def points_logged(folder):
    return len((folder / "calls").read_text().splitlines())


@pytest.mark.parametrize("method", ["subset", "active_learning"])
@pytest.mark.slow
def test_a_killed_run_replays_on_other_workers_and_repeats_nothing(method, tmp_path):
    command = logged_study(tmp_path, method, pause=0.01)
    store = tmp_path / "run"
    first = start(*command, store, "--workers=2")
    blocks_before_kill = 13 if method == "active_learning" else 70
    wait_for(lambda: blocks_done(store) > blocks_before_kill)
    os.killpg(first.pid, signal.SIGKILL)
    first.communicate()
    so_far = invoke_json("status", store)
    logged_before = points_logged(tmp_path)
    assert not so_far["converged"]
    resumed = invoke_json(*command, store, "--workers=0")
    assert points_logged(tmp_path) - logged_before == resumed["evaluations"] - so_far["evaluations"] > 0
    whole = invoke_json(*command, tmp_path / "whole", "--workers=0", "--set=reliability.batch=2")
    assert whole["pf"] == resumed["pf"]
    assert xr.open_zarr(store).xi.equals(xr.open_zarr(tmp_path / "whole").xi)


def test_a_tighter_target_goes_on_and_a_damaged_block_is_computed_again(tmp_path):
    command = [*logged_study(tmp_path, "importance", pause=0), tmp_path / "run", "--workers=0"]
    loose = invoke_json(*command)
    (tmp_path / "run/fs/c.3").write_bytes(b"")
    result = invoke_json(*command, "--set=reliability.target_cov=0.02")
    assert result["converged"]
    assert result["cov"] < 0.02 < loose["cov"]
    assert result["evaluations"] > loose["evaluations"]
    assert json.loads(xr.open_zarr(tmp_path / "run").attrs["summary"])["pf"] == result["pf"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("surrogate=bishop", "another stability method"), ("initial=900", "cannot exceed"), ("learning=x", "not known")],
)
def test_a_method_that_does_not_suit(setting, cause):
    settings = ["method=active_learning", "max_evaluations=100", setting]
    result = invoke("check", CHO, *(f"--set=reliability.{text}" for text in settings))
    key = setting.partition("=")[0]
    assert result.exit_code == 2
    assert f"reliability.{key}" in result.stderr
    assert cause in result.stderr
