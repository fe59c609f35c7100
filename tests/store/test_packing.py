"""How samples get into a store: as drafts, then pieces, then chunks. No crash and no late writer may change them."""

import itertools
import json
import math
import os
import shutil
import zipfile
from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from helpers import RELEASED_STORES, case, invoke_json, snapshot

import slopedist as sd
from slopedist.cluster._dispatch import in_process, run_task
from slopedist.driver._record import preview_run
from slopedist.driver._run import drive, no_progress
from slopedist.store import _lock
from slopedist.store._locked import locked
from slopedist.store._packer import Packer
from slopedist.store._room import footprint

UNIFORM = {"distribution": "uniform", "lower": 0, "upper": 4}


def margin(a, b):
    """Some samples do not solve, so that there are messages to keep too."""
    return np.where(b < 0.05, np.nan, a - 1)


def function_study(samples, block=4):
    model = sd.Function(callable=margin, variables={"a": UNIFORM, "b": UNIFORM})
    return sd.Study(model=model, reliability={"samples": samples}, output={"block": block})


def field_study(block=8, **reliability):
    settings = {f"reliability__{key}": value for key, value in reliability.items()}
    return case("infinite_type_1", output__block=block, **settings)


def files_in(store):
    return sorted(str(path.relative_to(store)) for path in store.rglob("*") if path.is_file())


@pytest.mark.parametrize("block", [None, 1])
def test_100_million_samples_make_under_20_000_files(block, tmp_path):
    settings = {"output__block": block} if block else {}
    study = case("cho_c_phi", output__fields=False, stability__surfaces=50, **settings)
    assert footprint(preview_run(study, tmp_path / "run").store, 100_000_000).files < 20_000


@pytest.mark.parametrize("samples", [100, 256, 257])
def test_the_footprint_counts_the_files_that_are_made(samples, tmp_path):
    study = field_study(block=4, samples=samples)
    planned = footprint(preview_run(study, tmp_path / "run").store, samples)
    run = sd.run(study, tmp_path / "run")
    along_sample = [name for name in run if "sample" in run[name].dims]
    assert planned.files == sum(len(list((tmp_path / "run" / name).glob("c.*"))) for name in along_sample)
    assert run.attrs["format_version"] == (1 if samples <= 256 else 2)


def test_a_store_that_grows_is_packed_again_with_the_same_samples(tmp_path):
    for samples in (10, 255, 1001, 1002, 5000):
        grown = sd.run(function_study(samples), tmp_path / "grown").load()
    plain = sd.run(function_study(5000, block=4096), tmp_path / "plain")
    assert grown.equals(plain)
    assert xr.open_zarr(tmp_path / "grown", consolidated=False).equals(plain)
    assert len(files_in(tmp_path / "grown")) < 100
    assert sd.summarize(tmp_path / "grown").warnings == sd.summarize(tmp_path / "plain").warnings


def test_a_released_store_of_format_1_is_extended_into_format_2(tmp_path):
    with zipfile.ZipFile(RELEASED_STORES / "format_1.zip") as archive:
        archive.extractall(tmp_path)
    store = tmp_path / "monte_carlo.zarr"
    before = xr.open_zarr(store).load()
    content = json.loads(before.attrs["study"])
    content["reliability"]["samples"] = 65 * before.fs.encoding["chunks"][0]
    after = sd.run(sd.Study(**content), store)
    assert after.attrs["format_version"] == 2
    assert after.isel(sample=slice(before.sizes["sample"])).equals(before)
    assert invoke_json("status", store, "--verify")["finished"]


class Crash(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("interrupted", [False, True], ids=["killed", "interrupted"])
def test_a_driver_that_ends_at_any_step_loses_nothing_and_leaves_nothing_wrong(interrupted, tmp_path, monkeypatch):
    """Every change to a store is a rename. This extension, which repacks it, is ended before one after another."""
    sd.run(field_study(block=2, samples=5), tmp_path / "start")
    study = field_study(block=2, samples=130)
    expected = sd.run(study, shutil.copytree(tmp_path / "start", tmp_path / "whole")).load()
    rename = os.replace

    for last_step in itertools.chain(range(1, 50, 3), itertools.count(50, 37)):
        store = shutil.copytree(tmp_path / "start", tmp_path / f"step-{last_step}")
        steps = itertools.count()

        def rename_or_crash(source, target, steps=steps, last_step=last_step):
            step = next(steps)
            is_dead = step > last_step and not interrupted and "drafts-" not in os.path.basename(source)
            if step == last_step or is_dead:
                raise Crash
            rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", rename_or_crash)
            try:
                drive(study, store, in_process, no_progress)
                break
            except Crash:
                pass
        assert sd.summarize(store).evaluations >= 5
        seen = xr.open_zarr(store, chunks=None).load()
        computed = np.flatnonzero(seen.status)
        assert len(computed) >= 5 or not interrupted
        assert seen.isel(sample=computed).equals(expected.isel(sample=computed))
        drive(study, store, in_process, no_progress)
        assert xr.open_zarr(store, chunks=None).equals(expected)
        assert files_in(store) == files_in(tmp_path / "whole")
    assert last_step > 100


@pytest.mark.parametrize("is_empty", [False, True], ids=["missing", "empty"])
def test_a_piece_that_is_lost_from_within_a_block_is_computed_again(is_empty, tmp_path, monkeypatch):
    store = tmp_path / "run"
    with monkeypatch.context() as patch:
        patch.setattr(Packer, "_pack", lambda *_: None)  # as if each driver were killed before it had packed
        for samples in (10, 20, 30):
            drive(field_study(block=64, samples=samples), store, in_process, no_progress)
    assert sd.summarize(store).evaluations == 30
    assert not sd.summarize(store).finished
    (store / "status/piece-10-20").unlink()
    if is_empty:
        (store / "status/piece-10-20").touch()
    with pytest.raises(sd.RunError, match="run the study again"):
        sd.summarize(store)
    study = field_study(block=64, samples=30)
    assert sd.run(study, store).equals(sd.run(study, tmp_path / "undisturbed"))


class LateWorkers:
    """Works in this process. After each batch of tasks it runs some earlier ones again, as a lost worker might."""

    planned_threads = 1

    def __init__(self):
        with in_process() as self._dispatcher:
            self.meter = self._dispatcher.meter
        self.tasks = []

    def map(self, work, items, seats=0):
        yield from self._dispatcher.map(work, items, seats)
        for task in self.tasks[-2:]:
            run_task(*task)
        self.tasks.append((work, items, math.inf))


@pytest.mark.slow
def test_a_worker_that_writes_late_changes_nothing(tmp_path):
    settings = {"method": "subset", "samples": 200, "target_cov": 0.4}
    study = case("cho_c_phi", reliability=settings, stability__surfaces=100, output__block=64)
    late = LateWorkers()
    drive(study, tmp_path / "run", lambda: nullcontext(late), no_progress)
    assert len(late.tasks) > 5
    assert xr.open_zarr(tmp_path / "run").equals(sd.run(study, tmp_path / "undisturbed"))
    assert files_in(tmp_path / "run") == files_in(tmp_path / "undisturbed")

    before = snapshot(tmp_path / "run")
    with pytest.raises(sd.RunError, match="taken over by another driver, or is no longer there"):
        run_task(*late.tasks[0])
    assert snapshot(tmp_path / "run") == before


def test_a_driver_that_was_thought_dead_can_change_nothing(tmp_path, monkeypatch):
    store = tmp_path / "run"
    sd.run(function_study(10), store)
    monkeypatch.setattr(_lock.fcntl, "flock", lambda *_: None)  # as if each driver were on a node of its own
    with locked(store) as first, locked(store) as second:
        second.annotate(title="second")
        with pytest.raises(sd.RunError, match="taken over"):
            first.annotate(title="first")
        with pytest.raises(sd.RunError, match="taken over"):
            first.drafts.remove(store / "fs/c.0")
    assert xr.open_zarr(store).title == "second"
    assert sd.summarize(store).finished


def test_samples_are_on_the_disk_before_they_have_their_names(tmp_path, monkeypatch):
    synced = set()
    named_unsynced = []
    sync = os.fsync
    rename = os.replace

    def note_sync(descriptor):
        synced.add(os.readlink(f"/proc/self/fd/{descriptor}"))
        sync(descriptor)

    def note_rename(source, target):
        if target.name.startswith(("c.", "piece-")) and str(source) not in synced:
            named_unsynced.append(target)
        rename(source, target)

    monkeypatch.setattr(os, "fsync", note_sync)
    monkeypatch.setattr(os, "replace", note_rename)
    sd.run(field_study(samples=20), tmp_path / "run")
    assert synced
    assert not named_unsynced
