"""The ways that real sites misbehave. A run that finishes has the bits of a local one, and leaves no job."""

import json
import os
import signal
import sys
import time

import numpy as np
import pytest
import xarray as xr
from helpers import CHO, ENDLESS, QUICK, blocks_done, fs_of, invoke_json, wait_for
from real_slurm import SCRIPTS, skip_because
from three_nodes import three_nodes, why_unavailable

RUN = [*QUICK, "-o", "run.zarr"]
MESSAGE_TIMEOUT = 4  # seconds after which SLURM's commands give up on the controller
LOOK_INTERVAL = 0.5  # seconds between calls of squeue


@pytest.fixture
def nodes():
    skip_because(why_unavailable())
    with three_nodes(EXTRA=f"MessageTimeout={MESSAGE_TIMEOUT}", SLURMD_TIMEOUT="15") as started:
        yield started


def finish(process, status=0):
    """What a command printed on its two streams."""
    out, err = process.communicate(timeout=240)
    assert process.returncode == status, err
    assert "Traceback" not in err
    return out, err


def wait_for_empty_queue(nodes):
    wait_for(lambda: not nodes.queue(), seconds=240, interval=LOOK_INTERVAL)


def assert_done(nodes, expected):
    assert np.array_equal(fs_of(nodes.disk / "run.zarr"), expected)
    assert not nodes.queue()


@pytest.mark.slow
def test_a_node_without_the_shared_folder_is_left_out(nodes, expected):
    nodes.do("unmount", "n1")
    nodes.ask("scontrol", "update", "nodename=n[2-3]", "weight=100")  # SLURM now takes n1 whenever it may
    out, err = finish(nodes.start("run", *RUN, "--cluster", nodes.cluster_file(), "--json"))
    assert "on n1 ended (FAILED) before its workers connected. It wrote no log" in err
    assert json.loads(out)["jobs_replaced"] == 1
    assert_done(nodes, expected)


@pytest.mark.slow
def test_a_node_whose_workers_connect_and_cannot_work_is_left_out(nodes, expected):
    (nodes.disk / "broken").mkdir()
    (nodes.disk / "broken/sitecustomize.py").write_text("import sys; sys.modules['slopedist'] = None")
    setup = f'[ "$(hostname)" != n1 ] || export PYTHONPATH={nodes.shared}/broken'
    nodes.ask("scontrol", "update", "nodename=n[2-3]", "weight=100")
    _, err = finish(nodes.start("run", *RUN, "--cluster", nodes.cluster_file(setup=setup)))
    assert "a worker on n1 cannot import slopedist" in err
    assert_done(nodes, expected)


@pytest.mark.slow
def test_a_script_that_fails_on_every_node_ends_the_run(nodes):
    cluster = nodes.cluster_file(jobs=2, setup=["echo module python/9 not found", "exit 3"])
    _, err = finish(nodes.start("run", *RUN, "--cluster", cluster), status=1)
    assert all(f"on {node} ended" in err for node in ("n1", "n2", "n3"))
    assert "module python/9 not found" in err.partition("error: ")[2]
    assert not nodes.queue()


@pytest.mark.slow
def test_work_goes_on_and_jobs_are_cancelled_while_the_controller_is_slow(nodes):
    store = nodes.disk / "run.zarr"
    run = nodes.start("run", *RUN, ENDLESS, "--cluster", nodes.cluster_file())
    wait_for(lambda: blocks_done(store))
    with nodes.controller_paused():
        time.sleep(MESSAGE_TIMEOUT)  # by now a command is waiting for it
        before = blocks_done(store)
        wait_for(lambda: blocks_done(store) > before + 50, interval=LOOK_INTERVAL)
        os.killpg(run.pid, signal.SIGINT)
        time.sleep(2 * MESSAGE_TIMEOUT)
    finish(run, status=130)
    assert not nodes.queue()


@pytest.mark.slow
def test_submit_with_drained_nodes_a_slow_controller_sbatch_variables_and_a_slow_clock(nodes, expected):
    skip_because(why_unavailable("faketime"))
    library = nodes.ask("faketime", "now", "printenv", "LD_PRELOAD")
    slow_clock = f"export LD_PRELOAD='{library}' FAKETIME=-2h FAKETIME_DONT_FAKE_MONOTONIC=1"
    slow_workers = f"case $SLURM_JOB_NAME in *worker*) sleep 3; {slow_clock};; esac"
    submission = ["submit", *RUN, "--cluster", nodes.cluster_file(setup=slow_workers), "--json"]
    variables = {"SBATCH_JOB_NAME": "mine", "SBATCH_TIMELIMIT": 1, "SBATCH_ARRAY_INX": "1-3", "SBATCH_REQUEUE": 1}

    nodes.ask("scontrol", "update", "nodename=n[1-3]", "state=drain", "reason=maintenance")
    first_job = json.loads(finish(nodes.start(*submission, variables=variables))[0])["job"]
    assert nodes.queue() == [first_job]
    nodes.ask("scancel", first_job)

    with nodes.controller_paused():
        submit = nodes.start(*submission, variables=variables)
        assert "SLURM did not answer" in submit.stderr.readline()
        time.sleep(MESSAGE_TIMEOUT + 1)
    job = json.loads(finish(submit)[0])["job"]
    assert nodes.queue() == [job]

    nodes.ask("scontrol", "update", "nodename=n[1-3]", "state=resume")
    (worker,) = wait_for(lambda: nodes.queue("slopedist-worker"), interval=LOOK_INTERVAL)
    assert {"TimeLimit=00:10:00", "Requeue=0"} <= set(nodes.ask("scontrol", "show", "job", worker).split())
    wait_for_empty_queue(nodes)
    assert invoke_json("status", nodes.disk / "run.zarr")["jobs_replaced"] == 0
    assert_done(nodes, expected)


@pytest.mark.slow
def test_a_job_that_is_requeued_all_the_same_makes_no_more_jobs(nodes):
    run = nodes.start("run", *RUN, ENDLESS, "--cluster", nodes.cluster_file())
    wait_for(lambda: blocks_done(nodes.disk / "run.zarr"))
    (job,) = nodes.queue()
    nodes.ask("scontrol", "update", f"jobid={job}", "requeue=1")
    nodes.ask("scontrol", "requeue", job)
    before = blocks_done(nodes.disk / "run.zarr")
    time.sleep(5)
    wait_for(lambda: nodes.queue(columns="%T") in (["RUNNING"], ["PENDING"]), seconds=60, interval=LOOK_INTERVAL)
    assert blocks_done(nodes.disk / "run.zarr") >= before
    os.killpg(run.pid, signal.SIGINT)
    finish(run, status=130)
    assert not nodes.queue()


@pytest.mark.slow
def test_each_task_of_a_job_array_keeps_its_own_time(nodes, expected):
    """The last task has the array's id, so squeue lists the first under that id too."""
    run = " ".join(map(str, [sys.executable, "-m", "slopedist", "run", *RUN, "--workers=0"]))
    script = f"[ $SLURM_ARRAY_TASK_ID = 2 ] || sleep 100; cd {nodes.shared}; {run}; scancel $SLURM_ARRAY_JOB_ID"
    array = nodes.ask("sbatch", "--parsable", "--array=1-2", "--time=2", "--output=/dev/null", f"--wrap={script}")
    assert array in nodes.queue(columns="%A")
    wait_for_empty_queue(nodes)
    assert_done(nodes, expected)


@pytest.mark.slow
def test_a_driver_that_wakes_after_another_took_over_stops_and_harms_nothing(nodes, expected):
    store = nodes.disk / "run.zarr"
    command = ["run", *RUN, "--cluster", nodes.cluster_file()]
    first = nodes.start(*command, ENDLESS, host="n3")
    wait_for(lambda: blocks_done(store))
    assert "running" in finish(nodes.start("status", "run.zarr"))[0]
    first.send_signal(signal.SIGSTOP)
    (first_job,) = nodes.queue()
    done = blocks_done(store)
    second = nodes.start(*command, f"--set=reliability.samples={(done + 150) * 4096}", "--json")
    wait_for(lambda: blocks_done(store) > done)
    assert first_job not in nodes.queue()
    first.send_signal(signal.SIGCONT)
    assert "another driver" in finish(first, status=1)[1]
    assert json.loads(finish(second)[0])["finished"]
    assert np.array_equal(fs_of(store)[: len(expected)], expected)
    assert not nodes.queue()


@pytest.mark.slow
def test_fields_that_a_crash_lost_are_computed_again_through_lagging_views(nodes, tmp_path):
    study = [CHO, "--set=reliability.samples=9000", "--set=stability.surfaces=200", "--set=fields.cell_size=1"]
    invoke_json("run", *study, "-o", tmp_path / "local.zarr", "--workers=0")
    assert "no such store" in finish(nodes.start("status", "run.zarr"), status=2)[1]
    invoke_json("run", *study, "-o", nodes.disk / "run.zarr", "--workers=0")
    (nodes.disk / "run.zarr/cohesion/c.1.0.0").unlink()
    (nodes.disk / "run.zarr/fs/c.2").unlink()
    assert "cohesion/c.1.0.0 cannot be read" in finish(nodes.start("status", "run.zarr"), status=1)[1]
    finish(nodes.start("run", *study, "-o", "run.zarr", "--cluster", nodes.cluster_file(), host="n3"))
    assert json.loads(finish(nodes.start("status", "run.zarr", "--verify", "--json"))[0])["finished"]
    assert xr.open_zarr(nodes.disk / "run.zarr").equals(xr.open_zarr(tmp_path / "local.zarr"))


@pytest.mark.slow
def test_one_allocation_over_three_nodes(nodes, expected):
    (nodes.disk / "cluster.toml").write_text('kind = "allocation"\ninterface = "eth0"\n')
    path = f"PATH={os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    job = ["--nodes=3", "--ntasks=3", f"--chdir={nodes.shared}", "--output=log", SCRIPTS / "allocation.sbatch"]
    nodes.ask("env", path, "sbatch", *job, *RUN, "--cluster", "cluster.toml")
    wait_for_empty_queue(nodes)
    assert_done(nodes, expected)


@pytest.mark.slow
def test_another_cluster_whose_qos_allows_two_jobs(expected):
    skip_because(why_unavailable("slurmdbd", "mariadbd"))
    with three_nodes(ACCOUNTING="1") as nodes:
        nodes.ask("sacctmgr", "-i", "modify", "qos", "normal", "set", "MaxSubmitJobsPerUser=2")
        at_home = {"SLURM_CONF": nodes.folder / "home.conf"}
        directive = {"DASK_JOBQUEUE__SLURM__JOB_EXTRA_DIRECTIVES": "['-M multi']"}
        cluster = nodes.cluster_file(jobs=4)
        out, err = finish(nodes.start("run", *RUN, "--cluster", cluster, "--json", variables=at_home | directive))
        assert "SLURM has taken 2 of 4 jobs" in err
        assert json.loads(out)["jobs_replaced"] == 0
        assert_done(nodes, expected)

        variables = at_home | {"SBATCH_CLUSTERS": "multi"}
        submission = ["submit", *QUICK, "-o", "submitted.zarr", "--cluster", cluster]
        assert "scancel --clusters=multi " in finish(nodes.start(*submission, variables=variables))[0]
        wait_for_empty_queue(nodes)
        assert np.array_equal(fs_of(nodes.disk / "submitted.zarr"), expected)
