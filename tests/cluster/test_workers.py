"""The command line with real processes: any number of workers, kills and interrupts."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import ENDLESS, QUICK, blocks_done, fs_of, invoke_json, listening, start, wait_for

RUN = ["run", *QUICK]


@pytest.mark.parametrize("workers", [1, 2])
def test_any_number_of_workers_gives_the_same_bits_on_loopback_only(workers, expected, tmp_path):
    run = start(*RUN, "--workers", workers, "--json", cwd=tmp_path)
    wait_for(lambda: blocks_done(tmp_path / "cho_c_phi.zarr"))
    hosts = {address.ip for address in listening(run.pid)}
    out, err = run.communicate(timeout=120)
    assert run.returncode == 0
    assert hosts == {"127.0.0.1"}
    assert "of disk" in err
    assert "distributed" not in err
    result = json.loads(out)
    assert {"pf", "pf_interval", "beta", "evaluations", "converged", "unsolved", "seconds", "risk"} <= set(result)
    assert result["pf"] == np.mean(expected < 1)
    assert result["surfaces"] == 400
    assert np.array_equal(fs_of(tmp_path / "cho_c_phi.zarr"), expected)
    assert os.listdir(tmp_path) == ["cho_c_phi.zarr"]


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing(expected, tmp_path):
    store = tmp_path / "run.zarr"
    rng = np.random.default_rng(1)
    for workers, kill in ((0, os.killpg), (2, os.killpg), (2, os.kill), (0, os.kill)):
        done = blocks_done(store)
        run = start(*RUN, "-o", store, "--workers", workers)
        wait_for(lambda done=done, run=run: blocks_done(store) > done or run.poll() is not None)
        time.sleep(rng.uniform(0, 0.15))
        kill(run.pid, signal.SIGKILL)
        run.communicate(timeout=60)  # the workers hold the pipes, so they are gone too
        fs = fs_of(store)
        computed = ~np.isnan(fs)
        assert done or not computed.all()
        assert np.array_equal(fs[computed], expected[computed])
    assert invoke_json(*RUN, "-o", store, "--workers", 0)["converged"]
    assert np.array_equal(fs_of(store), expected)
    assert not list(store.rglob("*.partial"))


def test_ctrl_c_says_how_to_go_on_and_status_works_meanwhile(tmp_path):
    store = tmp_path / "run.zarr"
    run = start(*RUN, ENDLESS, "-o", store, "--json")
    wait_for(lambda: blocks_done(store))
    so_far = invoke_json("status", store)
    os.killpg(run.pid, signal.SIGINT)
    out, err = run.communicate(timeout=30)
    assert run.returncode == 130
    assert out == ""
    assert "run the same command again" in err
    assert "Traceback" not in err
    assert 0 < so_far["evaluations"] < 50_000_000
    assert not so_far["converged"]


def test_help_imports_nothing_heavy():
    code = "import sys, slopedist.cli._app; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "pydantic", "dask"} & set(modules)
