"""A real SLURM that refuses jobs, or ends them."""

import numpy as np
import pytest
from helpers import QUICK, blocks_done, fs_of, invoke, invoke_json, start, wait_for
from real_slurm import ask, cluster_file, queue

pytestmark = pytest.mark.usefixtures("slurm")


@pytest.mark.slow
def test_walltime_expires_for_a_worker_and_for_a_driver(expected, tmp_path):
    """SLURM's shortest limit is a minute, so both wait it out together."""
    store = tmp_path / "run.zarr"
    starved = tmp_path / "starved"
    starved.mkdir()
    no_workers = ["case $SLURM_JOB_NAME in *worker*) sleep 600;; esac"]
    submission = ["submit", *QUICK, "-o", starved / "run.zarr", "--cluster"]
    log = invoke_json(*submission, cluster_file(starved, driver_walltime="00:01:00", setup=no_workers))["log"]
    starved_jobs = wait_for(lambda: queue("worker"))
    run = start("run", *QUICK, "-o", store, "--cluster", cluster_file(tmp_path, walltime="00:01:00"))
    wait_for(lambda: blocks_done(store))
    (job,) = set(queue("worker")) - set(starved_jobs)
    ask("scancel", "--full", "--signal=STOP", job)  # so that it reaches its limit with work in hand
    _, err = run.communicate(timeout=200)
    assert run.returncode == 0
    assert f"Job {job} ended" in err
    assert "TIMEOUT" in ask("scontrol", "show", "job", job)
    assert np.array_equal(fs_of(store), expected)
    assert not queue()

    with open(log) as file:
        assert "near its walltime" in file.read()
    invoke_json(*submission, cluster_file(starved))
    wait_for(lambda: not queue())
    assert np.array_equal(fs_of(starved / "run.zarr"), expected)


@pytest.mark.parametrize("command", ["run", "submit"])
@pytest.mark.parametrize(
    ("keys", "cause"), [({"queue": "nowhere"}, "queue: sbatch: error: invalid partition"), ({"cores": 500}, "node")]
)
def test_what_sbatch_refuses_is_refused_before_any_work(command, keys, cause, tmp_path):
    result = invoke(command, *QUICK, "-o", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path, **keys))
    assert result.exit_code == 2
    assert "cluster.toml" in result.stderr
    assert cause in result.stderr
    assert not (tmp_path / "run.zarr").exists()
    assert not queue()


def test_jobs_that_die_before_connecting_show_their_log(tmp_path):
    cluster = cluster_file(tmp_path, jobs=3, setup=["echo module python/9 not found", "exit 3"])
    result = invoke("run", *QUICK, "-o", tmp_path / "run.zarr", "--cluster", cluster)
    assert result.exit_code == 1
    assert "module python/9 not found" in result.stderr
    assert not queue()


def test_jobs_that_can_never_start_are_not_waited_for(tmp_path):
    ask("scontrol", "create", "PartitionName=short", "Nodes=ALL", "MaxTime=5")
    result = invoke("run", *QUICK, "-o", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path, queue="short"))
    assert result.exit_code == 2
    assert "timelimit" in result.stderr.lower().replace(" ", "")
    assert not queue()
