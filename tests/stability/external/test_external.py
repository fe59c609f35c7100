"""A solver of the user's, through real subprocesses."""

import json
import os
import signal

import numpy as np
import psutil
import pytest
import xarray as xr
from helpers import CHO, CONFIGS, invoke, invoke_json, start, wait_for

PRELUDE = """
import csv, json, os, subprocess, sys, time
home = os.path.dirname(__file__)
cells = list(csv.DictReader(open("cells.csv")))
c = float(cells[0]["cohesion"])
def note(text): print(text, file=open(home + "/calls", "a"))
def answer(**result): json.dump(result, open("result.json", "w"))
"""


def run_arguments(folder, body, samples=6, **stability):
    """Write a study, and a solver with this body. Returns the command line that runs them."""
    (folder / "solver.py").write_text(PRELUDE + body)
    (folder / "study.toml").write_text(CHO.read_text())
    stability = {
        "method": "external",
        "command": ["{python}", "-S", "{study}/solver.py", "$(touch pwned) x"],
    } | stability
    settings = [f"--set=stability.{key}={json.dumps(value)}" for key, value in stability.items()]
    return ["run", folder / "study.toml", "-o", folder / "run", f"--set=reliability.samples={samples}", *settings]


def calls(folder):
    """What the solver has noted, in all its runs."""
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


def is_gone(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"


def test_the_solver_gets_the_cells_in_a_folder_of_its_own(tmp_path):
    body = """
assert sys.argv[1] == "$(touch pwned) x" and json.load(open("section.json"))["base"] == 0
note(os.getcwd())
answer(fs=c / 10, area=sum(float(cell["area"]) for cell in cells))"""
    assert invoke_json(*run_arguments(tmp_path, body), "--workers=0")["evaluations"] == len(set(calls(tmp_path))) == 6
    run = xr.open_zarr(tmp_path / "run")
    np.testing.assert_allclose(run.fs, run.cohesion[:, 0, 0] / 10, rtol=1e-6)
    assert np.allclose(run.area, 300)
    assert not any(map(os.path.exists, calls(tmp_path)))
    invoke_json(*run_arguments(tmp_path, body, 7, timeout=9), "--workers=0")
    assert len(calls(tmp_path)) == 7
    assert "different study" in invoke(*run_arguments(tmp_path, body + "\npass"), "--workers=0").stderr


@pytest.mark.parametrize(
    ("body", "cause"),
    [("answer(fs=2); sys.exit(3)", "status 3"), ("", "no result.json"), ("answer(fs='2')", "not a factor of safety")],
)
def test_a_failed_run_is_retried_then_unsolved_with_its_log(body, cause, tmp_path):
    arguments = run_arguments(tmp_path, f"note(c); print('no licence left')\n{body}", samples=2, retries=2)
    result = invoke_json(*arguments, "--workers=0")
    assert result["unsolved"] == 2
    assert result["pf"] == 1
    assert len(calls(tmp_path)) == 6
    assert cause in str(result["warnings"])
    assert "no licence left" in json.loads((tmp_path / "run/status/unsolved-1.json").read_text())["1"]


HANG = 'note(subprocess.Popen(["sleep", "600"], start_new_session=True).pid); note(os.getpid()); time.sleep(600)'


def test_the_time_limit_ends_its_children_too(tmp_path):
    result = invoke_json(*run_arguments(tmp_path, HANG, 1, timeout=2, retries=0), "--workers=0")
    assert "time limit" in str(result["warnings"])
    assert [is_gone(int(pid)) for pid in calls(tmp_path)] == [True, True]


def test_a_killed_run_leaves_no_solver(tmp_path):
    run = start(*run_arguments(tmp_path, HANG), "--workers=0")
    wait_for(lambda: len(calls(tmp_path)) == 2)
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    wait_for(lambda: all(is_gone(int(pid)) for pid in calls(tmp_path)), 20)


@pytest.mark.slow
def test_seats_cap_the_runs_and_a_slow_one_holds_up_no_other(tmp_path):
    """The first run lasts until all the others have ended."""
    body = """
note("+")
try:
    os.mkdir(home + "/first")
    while open(home + "/calls").read().count("-") < 7: time.sleep(0.05)
except FileExistsError:
    time.sleep(0.1)
note("-"); answer(fs=2)"""
    run = start(*run_arguments(tmp_path, body, 8, seats=2, timeout=60, retries=0), "--workers=3", "--json")
    assert json.loads(run.communicate(timeout=120)[0])["unsolved"] == 0
    assert np.cumsum([1 if mark == "+" else -1 for mark in calls(tmp_path)]).max() == 2


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solver -q", "must be a list"),
        (["no-such-solver"], "no program"),
        (["{python}", "solver.py"], "{study}/solver.py"),
    ],
)
def test_a_command_that_cannot_run(command, cause, tmp_path):
    result = invoke(*run_arguments(tmp_path, "", command=command))
    assert result.exit_code == 2
    assert "stability.command" in result.stderr
    assert cause in result.stderr


@pytest.mark.slow
def test_the_pyslope_example():
    assert invoke_json("check", CONFIGS / "external_pyslope.toml")["fs"] == pytest.approx(1.204, rel=0.03)
