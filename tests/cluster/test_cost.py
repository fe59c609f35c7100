"""What a run is said to cost, before and after, against a function whose time is known."""

import pytest
from helpers import invoke, invoke_json
from real_slurm import cluster_file

from slopedist.driver import _cost

SAMPLE_SECONDS = 0.01

STUDY = """
[model]
kind = "function"
callable = "slow.py:g"
variables = { a = { distribution = "normal", mean = 2, std = 1 } }

[reliability]
samples = 100
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "slow.py").write_text(
        f"import time\ndef g(a):\n    time.sleep({SAMPLE_SECONDS} * len(a))\n    return a"
    )
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_the_cost_adds_up_over_the_runs_into_a_store(study, tmp_path):
    run = ["run", study, "-o", tmp_path / "run.zarr", "--workers=0"]
    first = invoke_json(*run)
    second = invoke_json(*run, "--set=reliability.samples=150")
    for result in (first, second):
        core_seconds = 3600 * result["core_hours"]
        assert result["evaluations"] * SAMPLE_SECONDS <= core_seconds * result["busy_share"] <= core_seconds
        assert core_seconds <= result["seconds"]
        assert result["jobs_replaced"] == 0
    assert invoke_json("status", tmp_path / "run.zarr")["core_hours"] == second["core_hours"]
    assert invoke_json(*run, "--set=reliability.samples=150")["core_hours"] == second["core_hours"]
    assert "core-hours; workers " in invoke("status", tmp_path / "run.zarr").stdout


def test_a_dry_run_estimates_what_is_left_to_do(study, tmp_path):
    store = tmp_path / "run.zarr"
    invoke_json("run", study, "-o", store, "--workers=0", "--set=reliability.samples=10")
    dry_run = ["submit", study, "-o", store, "--cluster", cluster_file(tmp_path, jobs=5, cores=2), "--dry-run"]
    estimate = invoke_json(*dry_run, "--set=reliability.samples=360010")["estimate"]
    assert estimate["samples"] == 360_000
    assert estimate["exact"]
    assert estimate["seconds_per_sample"] >= SAMPLE_SECONDS
    assert estimate["core_hours"] == pytest.approx(100 * estimate["seconds_per_sample"])
    assert estimate["hours"] == pytest.approx(estimate["core_hours"] / 10)
    bytes_per_sample = 8 + 1 + 1 + 8  # fs, status, flags and the variable
    assert estimate["bytes"] == pytest.approx(360_000 * bytes_per_sample, rel=0.1)
    assert "at most 90" in invoke(*dry_run, "--set=reliability.target_cov=0.1").stdout


@pytest.mark.parametrize(
    ("body", "cause"),
    [("__import__('time').sleep(60)", "stopped after 1 s"), ("raise OSError('no licence')", "licence")],
)
def test_a_trial_that_fails_still_gives_the_scripts_and_the_disk(body, cause, study, tmp_path, monkeypatch):
    monkeypatch.setattr(_cost, "_LONGEST_TRIAL", 1 if "sleep" in body else 60)
    (tmp_path / "slow.py").write_text(f"def g(a):\n    if len(a):\n        {body}\n    return a")
    result = invoke("submit", study, "-o", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path), "--dry-run")
    assert result.exit_code == 0
    assert "#SBATCH" in result.stdout
    assert cause in result.stdout
    assert "files" in result.stdout
