"""Short runs in the driver's own threads, and preparing a run on several cores."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext

import numpy as np
import psutil
import pytest
from helpers import QUICK, blocks_done, built, case, fs_of, invoke_json, start, wait_for

from slopedist._cores import preparing_cores, side_by_side
from slopedist.cluster._threads import ThreadDispatcher
from slopedist.driver import _compile_ahead
from slopedist.driver._workers import suits_threads
from slopedist.kernels._jit import Kernel

RUN_AND_LIST_MODULES = """
import sys
from slopedist.cli._app import app
app(sys.argv[1:], standalone_mode=False)
print(*sys.modules)
"""


def test_a_short_run_starts_no_cluster_and_gives_the_same_bits(expected, tmp_path):
    command = [sys.executable, "-c", RUN_AND_LIST_MODULES, "run", *QUICK, "--set=reliability.samples=30000"]
    modules = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()
    assert not {"distributed", "scipy.spatial", "slopedist.site.formats"} & set(modules)
    assert np.array_equal(fs_of(tmp_path / "cho_c_phi.zarr"), expected[:30000])


@pytest.mark.parametrize(
    ("settings", "is_suited"),
    [
        ({}, True),
        ({"stability__method": "spencer"}, True),
        ({"reliability__samples": 1_000_000}, False),
        ({"reliability": {"target_cov": 0.05}}, False),
        ({"reliability": {"method": "subset"}}, False),
        ({"stability": {"method": "strength_reduction"}}, False),
        ({"stability": {"method": "spencer", "search": "noncircular"}}, False),
        ({"stability": {"method": "external", "command": ["solve"]}}, False),
    ],
)
def test_threads_take_only_short_runs_of_quick_kernels(settings, is_suited):
    assert suits_threads(case("cho_c_phi", **settings)) == is_suited


@pytest.mark.slow
def test_ctrl_c_in_threads_keeps_what_was_finished(expected, tmp_path):
    store = tmp_path / "run.zarr"
    arguments = ["run", *QUICK, "--set=reliability.samples=100000", "--set=output.block=64", "-o", store]
    run = start(*arguments)
    wait_for(lambda: blocks_done(store), interval=0.005)
    os.killpg(run.pid, signal.SIGINT)
    _, err = run.communicate(timeout=30)
    assert run.returncode == 130
    assert "run the same command again" in err
    assert invoke_json(*arguments)["finished"]
    assert np.array_equal(fs_of(store), expected[:100000])


@pytest.mark.parametrize("threads", [1, 5])
def test_each_item_is_done_once(threads):
    results = list(ThreadDispatcher(threads).map(list, range(1000)))
    assert all(list(places) == items for places, items in results)
    assert sorted(item for _, items in results for item in items) == list(range(1000))


def test_an_error_stops_the_other_threads():
    begun = []

    def work(items):
        for item in items:
            begun.append(item)
            time.sleep(0.01)
            if item == 20:
                raise ValueError(item)

    before = threading.active_count()
    with pytest.raises(ValueError, match="20"):
        list(ThreadDispatcher(3).map(work, range(10_000)))
    assert len(begun) < 1000
    assert threading.active_count() <= before


def test_results_side_by_side_come_in_order():
    assert list(side_by_side(lambda item: time.sleep(item % 3 / 1000) or item, range(50))) == list(range(50))


def test_the_circles_do_not_depend_on_the_cores(monkeypatch):
    def circles_on(cores):
        monkeypatch.setattr("slopedist._cores._allowed_cores", lambda: cores)
        monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
        assert preparing_cores() == cores
        return built(case("cho_c_phi", stability__surfaces=2000)).model

    alone, shared = circles_on(1), circles_on(3)
    assert np.array_equal(alone.circles.arcs, shared.circles.arcs)
    assert np.array_equal(alone.slices.table, shared.slices.table)


def test_a_worker_prepares_on_its_own_core(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert preparing_cores() == 1


@pytest.mark.parametrize("is_new_install", [True, False])
def test_a_second_process_compiles_only_on_a_new_install_and_ends_with_the_driver(is_new_install, monkeypatch):
    def compilers():
        running = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in running if _compile_ahead.__name__ in child.cmdline()]

    def interrupted(modules):
        wait_for(compilers, interval=0.005)
        raise KeyboardInterrupt

    monkeypatch.setattr(_compile_ahead, "preparing_cores", lambda: 2)
    monkeypatch.setattr(_compile_ahead, "_compile", interrupted)
    monkeypatch.setattr(Kernel, "awaits_cache", lambda kernel: is_new_install)
    with pytest.raises(KeyboardInterrupt) if is_new_install else nullcontext():
        _compile_ahead.compile_ahead(case("cho_c_phi"))
    assert not compilers()


def test_each_module_that_is_compiled_ahead_has_kernels():
    for module in _compile_ahead._FOR_DRIVER + _compile_ahead._FOR_SECOND_PROCESS:
        assert _compile_ahead._kernels_of([module])
