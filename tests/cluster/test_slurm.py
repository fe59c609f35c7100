"""Runs on a real SLURM. Each one that finishes has the bits of a local run, and leaves the queue empty."""

import json
import os
import shutil
import signal
import stat

import numpy as np
import pytest
from helpers import CONFIGS, ENDLESS, QUICK, blocks_done, fs_of, invoke, invoke_json, listening, start, wait_for
from real_slurm import SCRIPTS, ask, cluster_file, queue

from slopedist.driver._cluster_file import load_cluster_settings

pytestmark = pytest.mark.usefixtures("slurm")


def worker_pids():
    """The first process of each worker job that has one."""
    pids = []
    for job in queue("worker"):
        rows = ask("scontrol", "listpids", job).splitlines()[1:]  # without the heading
        if rows:
            pids.append(int(rows[0].split()[0]))
    return pids


def test_a_plain_run_is_encrypted_and_on_loopback(expected, tmp_path):
    store = tmp_path / "run.zarr"
    run = start("run", *QUICK, "-o", store, "--cluster", cluster_file(tmp_path, cores=2), "--json")
    wait_for(lambda: blocks_done(store))
    assert {address.ip for address in listening(run.pid, *worker_pids())} == {"127.0.0.1"}
    (keys,) = tmp_path.glob("run.zarr.slurm/keys-*")
    assert stat.S_IMODE(keys.stat().st_mode) == 0o700
    out, err = run.communicate(timeout=120)
    assert run.returncode == 0
    assert json.loads(out)["converged"]
    assert "Traceback" not in err
    assert np.array_equal(fs_of(store), expected)
    assert not queue()
    assert not keys.exists()
    (log,) = tmp_path.glob("run.zarr.slurm/worker-*.log")
    assert "tls://127.0.0.1" in log.read_text()
    assert "tcp://" not in log.read_text()


@pytest.mark.slow
def test_submit_keeps_titles_and_paths_as_text(expected, tmp_path, monkeypatch):
    folder = tmp_path / "a b 'c' \"d\" $(touch pwned) %j \\e\n#SBATCH -p none"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    title = "`touch pwned`; $(touch pwned)\n#SBATCH -p none\n'"
    command = ["submit", *QUICK, f"--set=title={title}", "-o", folder / "run.zarr", "--cluster", cluster_file(folder)]
    assert "sbatch" not in invoke(*command, "--dry-run").stderr
    assert not queue()
    assert len(os.listdir(folder)) == 1
    log = invoke_json(*command)["log"]
    assert "another driver" in invoke(*command).stderr
    wait_for(lambda: not queue())
    with open(log) as file:
        assert "Probability of failure" in file.read()
    os.rename(folder / "run.zarr", tmp_path / "run.zarr")  # Zarr reads a backslash as a separator
    assert np.array_equal(fs_of(tmp_path / "run.zarr"), expected)
    assert not list(tmp_path.rglob("pwned"))
    assert json.loads((tmp_path / "run.zarr/zarr.json").read_text())["attributes"]["title"] == title


@pytest.mark.slow
def test_an_audit_of_a_storm_on_the_cluster_is_that_of_this_process(tmp_path):
    settings = ["--set=reliability.samples=2000", "--set=fields.terms=4", "--set=model.strips=20"]
    invoke_json("run", CONFIGS / "infinite_storm.toml", *settings, "-o", tmp_path / "run.zarr", "--workers=0")
    shutil.copytree(tmp_path / "run.zarr", tmp_path / "copy.zarr")
    process = start("audit", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path), "--json")
    printed, log = process.communicate(timeout=300)
    assert process.returncode == 0, log
    assert json.loads(printed) == invoke_json("audit", tmp_path / "copy.zarr", "--workers=0")
    wait_for(lambda: not queue())


@pytest.mark.slow
def test_one_allocation(expected, tmp_path):
    (tmp_path / "cluster.toml").write_text((SCRIPTS / "allocation.toml").read_text() + 'host = "127.0.0.1"\n')
    job = ["--ntasks=3", f"--chdir={tmp_path}", "--output=log", SCRIPTS / "allocation.sbatch"]
    ask("sbatch", *job, *QUICK, "--cluster", "cluster.toml", "-o", "run.zarr")
    wait_for(lambda: not queue())
    log = (tmp_path / "log").read_text()
    assert np.array_equal(fs_of(tmp_path / "run.zarr"), expected)
    assert log.count("Probability of failure") == 1
    assert "Traceback" not in log
    assert not list(tmp_path.rglob("*.pem"))


@pytest.mark.slow
def test_a_cancelled_worker_is_replaced(expected, tmp_path):
    store = tmp_path / "run.zarr"
    run = start("run", *QUICK, "-o", store, "--cluster", cluster_file(tmp_path))
    wait_for(lambda: blocks_done(store))
    ask("scancel", *queue("worker"))
    _, err = run.communicate(timeout=120)
    assert run.returncode == 0
    assert "being replaced" in err
    assert np.array_equal(fs_of(store), expected)
    assert not queue()


@pytest.mark.slow
def test_a_killed_driver_resumes_and_clears_its_jobs(expected, tmp_path):
    store = tmp_path / "run.zarr"
    ask("sbatch", "--cpus-per-task=7", "--output=/dev/null", "--job-name=other", "--wrap=sleep 600")
    command = ["run", *QUICK, "-o", store, "--cluster", cluster_file(tmp_path, jobs=2)]
    run = start(*command)
    wait_for(lambda: blocks_done(store))
    run.kill()
    assert "jobs are waiting; SLURM's reason: " in run.communicate()[1]
    assert np.isnan(fs_of(store)).any()
    assert start(*command).wait(timeout=120) == 0
    assert np.array_equal(fs_of(store), expected)
    assert not queue("slopedist")
    ask("scancel", *queue("other"))
    wait_for(lambda: not queue())


def test_a_run_with_nothing_left_to_do_still_clears_old_jobs(tmp_path):
    store = tmp_path / "run.zarr"
    command = ["run", *QUICK, "--set=reliability.samples=100", "-o", store]
    invoke_json(*command, "--workers=0")
    cluster = cluster_file(tmp_path)
    name = load_cluster_settings(cluster, store).job_name("worker")
    ask("sbatch", "--hold", "--output=/dev/null", f"--job-name={name}-0123abcd", "--wrap=true")
    invoke_json(*command, "--cluster", cluster)
    assert not queue()


@pytest.mark.slow
def test_ctrl_c_leaves_no_job(tmp_path):
    run = start("run", *QUICK, ENDLESS, "-o", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path))
    wait_for(queue)
    os.killpg(run.pid, signal.SIGINT)
    _, err = run.communicate(timeout=60)
    assert run.returncode == 130
    assert "Traceback" not in err
    assert not queue()


@pytest.mark.slow
def test_active_learning_of_a_users_function_through_submit_with_a_cancelled_worker(tmp_path):
    source = (CONFIGS / "zhu_eq11.py").read_text()
    slowed = source.replace("    return", "    __import__('time').sleep(0.1)\n    return")
    (tmp_path / "zhu_eq11.py").write_text(slowed)
    study = shutil.copy(CONFIGS / "zhu_eq11.toml", tmp_path)
    store = tmp_path / "run.zarr"
    settings = ["--set=reliability={method = 'active_learning', samples = 10000}"]
    invoke_json("submit", study, *settings, "-o", store, "--cluster", cluster_file(tmp_path, jobs=2))
    wait_for(lambda: blocks_done(store) > 3)
    ask("scancel", queue("worker")[0])
    wait_for(lambda: not queue())
    local = invoke_json("run", study, *settings, "--set=reliability.batch=2", "-o", tmp_path / "local", "--workers=0")
    result = invoke_json("status", store)
    assert result["converged"]
    assert result["pf"] == local["pf"] == pytest.approx(3.6215e-3, rel=0.05)
    assert np.array_equal(fs_of(store), fs_of(tmp_path / "local"))
