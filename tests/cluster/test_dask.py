"""A cluster that the user owns, and what can go wrong on any cluster."""

import logging
import os
import resource
import time
from contextlib import nullcontext
from functools import partial

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import CHO, QUICK, case, fs_of, invoke, invoke_json, start
from real_slurm import SCRIPTS, cluster_file

import slopedist as sd
from slopedist.cluster import _task_size
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._dispatch import WorkersKilled, in_process
from slopedist.cluster._tasks import RunReference, apply_to_models

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    options = {"scheduler_kwargs": {"dashboard": False, "allowed_failures": 0}, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def small_study(**overrides):
    return case("cho_c_phi", reliability__samples=9000, stability__surfaces=400, output__fields=False, **overrides)


def test_a_client_and_an_address(client, expected, tmp_path):
    assert np.array_equal(sd.run(small_study(), tmp_path / "run.zarr", client=client).fs, expected[:9000])
    invoke_json("run", *QUICK, "-o", tmp_path / "run.zarr", "--scheduler", client.scheduler.address)
    assert np.array_equal(fs_of(tmp_path / "run.zarr"), expected)
    assert client.submit(abs, -1).result() == 1


def test_a_function_of_this_process_travels_to_the_workers(client, tmp_path):
    model = sd.Function(callable=lambda a: a - 1, variables={"a": {"distribution": "uniform", "lower": 0, "upper": 4}})
    study = sd.Study(model=model, reliability={"samples": 500}, output={"block": 256})
    run = sd.run(study, tmp_path / "r", client=client)
    assert np.array_equal(run.fs, run.a - 1)


def test_a_worker_with_another_version_is_refused(client, tmp_path):
    def pretend(version):
        import slopedist

        slopedist.__version__ = version

    client.run(pretend, "0.0.1")
    with pytest.raises(sd.RunError, match=r"another version of slopedist: 0\.0\.1"):
        sd.run(small_study(), tmp_path / "run.zarr", client=client)
    client.run(pretend, sd.__version__)


def test_a_worker_that_cannot_see_the_store_says_so(client, tmp_path):
    run = RunReference(store_path=tmp_path / "elsewhere.zarr", run_id="id", load_models=print)
    with pytest.raises(sd.RunError, match="cannot see the store"):
        list(DaskDispatcher(client).map(partial(apply_to_models, run, print), [0]))


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_task_whose_items_turn_out_slow_gives_the_rest_back(on_dask, client, monkeypatch):
    """The first items take no time, as when a solver finds no licence, so that many are put into one task."""
    monkeypatch.setattr(_task_size, "_SHORTEST_TASK", 0.01)
    durations = [0] * 4 + [0.03] * 20
    with nullcontext(DaskDispatcher(client)) if on_dask else in_process() as dispatcher:
        tasks = list(dispatcher.map(lambda items: [time.sleep(item) or item for item in items], durations))
    assert sorted(place for places, _ in tasks for place in places) == list(range(len(durations)))
    assert all(done == durations[places.start : places.stop] for places, done in tasks)
    assert max(sum(done) for _, done in tasks) < 0.1


def test_small_and_large_results_and_errors_all_come_back(client):
    sizes = [10, 10**6, 0, 10**5, 7] * 4
    results = {}
    for places, values in DaskDispatcher(client).map(lambda items: [bytes(size) for size in items], sizes):
        results.update(zip(places, values, strict=True))
    assert [len(results[place]) for place in range(len(sizes))] == sizes
    with pytest.raises(ZeroDivisionError):
        list(DaskDispatcher(client).map(lambda items: [1 / item for item in items], [1, 0]))


@pytest.mark.slow
def test_an_item_that_kills_its_worker_is_named_and_the_rest_is_done(client):
    done = []
    with pytest.raises(WorkersKilled) as error:
        for places, _ in DaskDispatcher(client).map(lambda items: [i == 7 and os._exit(1) for i in items], range(12)):
            done += places
    assert error.value.places == [7]
    assert sorted(done) == [i for i in range(12) if i != 7]


@pytest.mark.slow
def test_a_disk_that_takes_no_more_ends_the_run_plainly(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    run = start("run", CHO, "--set=stability.surfaces=400", "--workers=1", cwd=tmp_path, preexec_fn=limit_file_size)
    _, err = run.communicate(timeout=120)
    assert run.returncode == 1
    assert "cannot be written" in err
    assert "Traceback" not in err
    assert np.isnan(fs_of(tmp_path / "cho_c_phi.zarr")).all()
    assert not list(tmp_path.rglob("*.partial"))


def test_no_sbatch(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = invoke("run", CHO, "-o", tmp_path / "run.zarr", "--cluster", cluster_file(tmp_path))
    assert result.exit_code == 2
    assert "sbatch was not found" in result.stderr


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"partition": "a"}, 'partition: unknown key; did you mean "queue"'),
        ({"timeout": 60}, "timeout: unknown key; use one of kind, jobs"),
        ({"memory": 8}, "memory: must be an amount with its unit"),
        ({"walltime": "1h"}, "walltime: must be a time"),
        ({"account": "a; rm x"}, "account: must be one word"),
        ({"jobs": 0}, "jobs: must be greater"),
        ({"interface": "ib0"}, "not both"),
    ],
)
def test_a_bad_cluster_file(keys, cause, tmp_path):
    result = invoke("submit", CHO, "--dry-run", "--cluster", cluster_file(tmp_path, **keys))
    assert result.exit_code == 2
    assert "cluster.toml" in result.stderr
    assert cause in result.stderr


def test_the_scripts_follow_the_cluster_file_and_dasks_configuration(tmp_path):
    with dask.config.set({"jobqueue.slurm.account": "geo", "jobqueue.slurm.job-extra-directives": ["--qos=low"]}):
        scripts = invoke_json("submit", CHO, "--dry-run", "--cluster", SCRIPTS / "cluster.toml", "-o", tmp_path / "r")
    driver = scripts["driver_script"].splitlines()
    worker = scripts["worker_script"].splitlines()
    assert {"#SBATCH -t 12:00:00", "#SBATCH --cpus-per-task=1", "#SBATCH -A geo"} <= set(driver)
    assert {"#SBATCH -t 01:00:00", "#SBATCH --cpus-per-task=16", "#SBATCH --qos=low"} <= set(worker)
    assert "--nworkers 16" in worker[-1]
    assert "--protocol tls" in worker[-1]
    assert not list(tmp_path.iterdir())
