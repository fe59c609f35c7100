"""Subset simulation, importance sampling and active learning, through the store."""

import json
import os
import signal

import numpy as np
import pytest
import xarray as xr
from helpers import CHO, built, case, invoke, invoke_json, limit_state, start, wait_for
from scipy import stats

import slopedist as sd

METHODS = ["subset", "importance", "active_learning"]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def run(study, folder):
    ds = sd.run(study, folder / "run")
    return ds, sd.summarize(ds)


def plain(function, **reliability):
    return sd.Study(model=sd.Function(callable=function, variables={"a": NORMAL, "b": NORMAL}), reliability=reliability)


def holds(result, truth):
    return result.converged and abs(np.log(result.pf / truth)) < 3.3 * result.cov


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["four_branch_k6", "gayton_hat"])
@pytest.mark.slow
def test_known_probabilities_and_the_weights_that_give_them(method, name, tmp_path):
    study, truth = limit_state(name, tmp_path, method=method, batch=4, samples=10_000 if method == METHODS[2] else None)
    ds, result = run(study.model_copy(update={"output": sd.Output(fields=False, block=256)}), tmp_path)
    assert holds(result, truth) and result.pf_interval[0] < result.pf < result.pf_interval[1]
    assert float((ds.weight * (ds.fs < 0)).sum()) == pytest.approx(result.pf, rel=1e-9)
    assert float(ds.weight.sum()) == pytest.approx(1, rel=0.3 if method == "importance" else 1e-9)
    assert sum(result.evaluations_by_stage.values()) == result.evaluations == ds.sizes["sample"]
    assert float(ds.history_pf[-1]) == result.pf
    if (method, name) == ("importance", "four_branch_k6"):
        np.testing.assert_allclose(ds.design_beta, [3] * 4, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_certain_failure_and_no_failure(method, tmp_path):
    settings = {"method": method, "samples": 400, "max_evaluations": 40 if method == METHODS[2] else 3000, "batch": 8}
    _, certain = run(plain(lambda a, b: a - 30 + b, **settings), tmp_path / "certain")
    _, never = run(plain(lambda a, b: 3 + np.sin(a) + np.cos(b), **settings), tmp_path / "never")
    assert certain.pf == pytest.approx(1) and 0.9 < certain.pf_interval[0] < 1
    assert (
        never.pf < 1e-6 and never.pf_interval[0] == 0 < never.pf_interval[1] and not never.converged and never.finished
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_unsolved_samples_count_as_failures(method, tmp_path):
    study = plain(lambda a, b: np.where(b > 2, np.nan, 2 - a), method=method, samples=2000, batch=8, target_cov=0.15)
    _, result = run(study, tmp_path)
    assert result.unsolved and result.pf == pytest.approx(1 - stats.norm.cdf(2) ** 2, rel=0.4)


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
    ds, result = run(study := case("cho_c_phi", reliability=reliability, stability__surfaces=400), tmp_path)
    assert holds(result, 0.0273) and result.risk / result.pf == pytest.approx(32.5, rel=0.2)
    assert sd.realization(tmp_path / "run", 45).cohesion.equals(ds.cohesion[45])
    if settings["method"] == "importance":
        ray = np.outer([0.95, 1.05], ds.design_xi[0])
        assert (np.sign(built(study).model.evaluate(ray)["fs"] - 1) == [1, -1]).all()
        assert float(ds.design_friction_angle[0].sel(x=15.25, y=7.25)) < 27
    if "initial" in settings:
        assert (
            float(ds.surface_share.sum()) == pytest.approx(1) and result.evaluations_by_stage["surface_finding"] == 100
        )


@pytest.mark.slow
def test_bishop_stands_in_for_a_costlier_method(tmp_path):
    stability = {"method": "janbu", "surfaces": 300}
    _, direct = run(case("cho_c_phi", stability=stability, output__fields=False), tmp_path / "direct")
    screened = {"method": "active_learning", "surrogate": "bishop"}
    _, result = run(case("cho_c_phi", stability=stability, reliability=screened), tmp_path)
    assert holds(result, direct.pf) and result.evaluations < 200 and result.pf_surrogate < direct.pf / 2


def test_without_verification_or_budget_it_says_so(tmp_path):
    study, _ = limit_state(
        "four_branch_k6", tmp_path, method="active_learning", verify=False, max_evaluations=20, batch=8
    )
    ds, result = run(study, tmp_path)
    assert not result.converged and result.evaluations == 20 and result.stopped_by == "budget"
    assert "leaves out the surrogate's error" in str(result.warnings) and ds.weight.isnull().all()


def logged_study(folder, method, pause):
    """Its function writes down every point that it has finished."""
    (folder / "g.py").write_text(
        f"import time\ndef g(a, b):\n    time.sleep({pause})\n    with open({str(folder / 'calls')!r}, 'a') as f:\n"
        "        f.writelines(f'{x} {y}\\n' for x, y in zip(a, b))\n    return 2.5 - a + 0.1 * b**2\n"
    )
    (folder / "study.toml").write_text(
        '[model]\nkind = "function"\ncallable = "g.py:g"\n'
        + "".join(f'variables.{name} = {{ distribution = "normal", mean = 0, std = 1 }}\n' for name in "ab")
        + f'[reliability]\nmethod = "{method}"\nsamples = 2000\n'
    )
    return ["run", folder / "study.toml", "-o"]


@pytest.mark.parametrize("method", ["subset", "active_learning"])
@pytest.mark.slow
def test_a_killed_run_replays_on_other_workers_and_repeats_nothing(method, tmp_path):
    command, store = logged_study(tmp_path, method, 0.01), tmp_path / "run"
    first = start(*command, store, "--workers=2")
    wait_for(lambda: len(list(store.glob("status/c.*"))) > (13 if method == "active_learning" else 70))
    os.killpg(first.pid, signal.SIGKILL)
    first.communicate()
    so_far, before = invoke_json("status", store), len((tmp_path / "calls").read_text().splitlines())
    assert not so_far["converged"]
    resumed = invoke_json(*command, store, "--workers=0")
    assert (
        len((tmp_path / "calls").read_text().splitlines()) - before
        == resumed["evaluations"] - so_far["evaluations"]
        > 0
    )
    whole = invoke_json(*command, tmp_path / "whole", "--workers=0", "--set=reliability.batch=2")
    assert whole["pf"] == resumed["pf"] and xr.open_zarr(store).xi.equals(xr.open_zarr(tmp_path / "whole").xi)


def test_a_tighter_target_goes_on_and_a_damaged_block_is_computed_again(tmp_path):
    command, tight = (
        [*logged_study(tmp_path, "importance", 0), tmp_path / "run", "--workers=0"],
        "--set=reliability.target_cov=0.02",
    )
    loose = invoke_json(*command)
    (tmp_path / "run/fs/c.3").write_bytes(b"")
    result = invoke_json(*command, tight)
    assert result["converged"] and result["cov"] < 0.02 < loose["cov"] and result["evaluations"] > loose["evaluations"]
    assert json.loads(xr.open_zarr(tmp_path / "run").attrs["summary"])["pf"] == result["pf"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [("surrogate=bishop", "another stability method"), ("initial=900", "cannot exceed"), ("learning=x", "not known")],
)
def test_a_method_that_does_not_suit(setting, cause):
    settings = ["method=active_learning", "max_evaluations=100", setting]
    result = invoke("check", CHO, *(f"--set=reliability.{text}" for text in settings))
    assert (
        result.exit_code == 2 and f"reliability.{setting.partition('=')[0]}" in result.stderr and cause in result.stderr
    )
