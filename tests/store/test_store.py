"""A run's store: what it holds, and how it is extended, repaired and locked."""

import json
import shutil
import socket
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from helpers import PROBLEMS, case, fs_of, invoke, invoke_json, limit_state, snapshot

import slopedist as sd
from slopedist.store import _lock


def study(samples=9000, **overrides):
    return case("cho_c_phi", reliability__samples=samples, stability__surfaces=200, fields__cell_size=1, **overrides)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "run.zarr"
    sd.run(study(), path)
    return path


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy.zarr")


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_opens_it_without_a_warning(finished, consolidated):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds = xr.open_zarr(finished, consolidated=consolidated).load()
    assert ds.cohesion.dims == ("sample", "y", "x")
    assert ds.sizes == {"sample": 9000, "y": 15, "x": 30}
    assert all({"units", "long_name"} <= set(ds[name].attrs) for name in ds.variables)
    assert ds.attrs["format_version"] == 1
    assert "numpy" in json.loads(ds.attrs["versions"])
    assert json.loads(ds.attrs["summary"])["pf"] == float((ds.fs < 1).mean()) == sd.summarize(ds).pf
    assert sd.Study(**json.loads(ds.attrs["study"])).fields.variance == 0.999
    assert zarr.open_group(finished, mode="r")["setup/circles_arcs"][:].shape == (200, 5)


def test_a_larger_sample_extends_a_run_to_what_a_fresh_one_gives(finished, tmp_path):
    sd.run(study(5000), tmp_path / "run")
    first_inode = (tmp_path / "run/fs/c.0").stat().st_ino
    extended = sd.run(study(), tmp_path / "run")
    fresh = xr.open_zarr(finished)
    assert extended.equals(fresh)
    assert (tmp_path / "run/fs/c.0").stat().st_ino == first_inode


def test_an_unfinished_store_reads_as_not_computed(copy, finished):
    for name in ("fs", "status"):
        (copy / name / "c.1").unlink()
    ds = xr.open_zarr(copy)
    assert np.isnan(ds.fs[4096:8192]).all()
    assert (ds.status[4096:8192] == 0).all()
    assert sd.summarize(ds).evaluations == invoke_json("status", copy)["evaluations"] == 9000 - 4096
    assert not sd.summarize(ds).converged
    assert "once held 9,000 samples" in sd.summarize(copy).warnings[0]
    assert np.array_equal(sd.run(study(), copy).fs, fs_of(finished))


@pytest.mark.parametrize("sampling", ["random", "latin_hypercube"])
def test_any_realization_can_be_rebuilt(sampling, tmp_path):
    stored = sd.run(study(4200, reliability__sampling=sampling), tmp_path / "with")
    bare = sd.run(study(4200, reliability__sampling=sampling, output__fields=False), tmp_path / "without")
    assert "cohesion" not in bare
    assert np.array_equal(bare.fs, stored.fs)
    for index in (0, 4150):
        rebuilt = sd.realization(tmp_path / "without", index)
        assert rebuilt.equals(stored[["cohesion", "friction_angle"]].isel(sample=index))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"seed": 2}, "seed"),
        ({"model__layers__0__cohesion__cov": 0.31}, "model.layers.0.cohesion.cov"),
        ({"output__fields": False}, "output.fields"),
        ({"samples": 100}, "reliability.samples"),
    ],
)
def test_a_different_study_is_refused(copy, change, key):
    before = snapshot(copy)
    with pytest.raises(sd.InputError, match=key):
        sd.run(study(**change), copy)
    assert snapshot(copy) == before


def test_a_model_that_has_changed_is_not_mixed_in(copy):
    zarr.open_array(copy / "fs", mode="r+")[:10] = 1.5
    with pytest.raises(sd.InputError, match="do not come out the same"):
        sd.run(study(20_000), copy)


@pytest.mark.parametrize("kind", ["folder", "zarr", "file"])
def test_what_is_not_our_store_is_left_alone(kind, tmp_path):
    path = tmp_path / "theirs"
    if kind == "zarr":
        xr.Dataset({"fs": ("sample", [1.0])}).to_zarr(path, consolidated=False)
    elif kind == "folder":
        path.mkdir()
        (path / "thesis.txt").write_text("years of work")
    else:
        path.write_text("years of work")
    before = snapshot(tmp_path)
    with pytest.raises(sd.InputError, match="not a slopedist store"):
        sd.run(study(), path)
    assert snapshot(tmp_path) == before
    assert invoke("status", path).exit_code == 2


@pytest.mark.slow
def test_a_run_too_large_for_the_disk_is_refused(tmp_path):
    huge = case("cho_c_phi", reliability__samples=10**9, stability__surfaces=50, fields__cell_size=0.1)
    with pytest.raises(sd.InputError, match=r"need .*TB of disk"):
        sd.run(huge, tmp_path / "run")
    assert not list(tmp_path.iterdir())


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:100])


def zero_fill(path):
    path.write_bytes(bytes(path.stat().st_size))


@pytest.mark.parametrize("chunk", ["fs/c.1", "status/c.0", "cohesion/c.1.0.0"])
@pytest.mark.parametrize("harm", [flip_a_bit, cut_short, zero_fill])
def test_a_damaged_chunk_is_reported_and_computed_again(copy, finished, chunk, harm, caplog):
    harm(copy / chunk)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(copy).load()
    is_field = chunk.startswith("cohesion")
    needs_checksums = is_field and harm is flip_a_bit
    result = invoke("status", copy, "--json", *["--verify"] * needs_checksums)
    assert result.exit_code == 1
    assert chunk in result.stderr
    assert json.loads(result.stdout)["evaluations"] == 9000 - 4096
    assert not json.loads(result.stdout)["finished"]
    if not is_field:
        for run in (copy, xr.open_zarr(copy)):
            with pytest.raises(sd.RunError, match="damaged"):
                sd.summarize(run)
    assert sd.run(study(), copy).equals(xr.open_zarr(finished))
    assert chunk in caplog.text


def test_a_lost_chunk_is_computed_again(copy, finished):
    (copy / "fs/c.0").unlink()
    assert sd.summarize(xr.open_zarr(copy)).unsolved == 4096
    assert np.array_equal(sd.run(study(), copy).fs, fs_of(finished))


@pytest.mark.parametrize("chunk", ["cohesion/c.0.0.0", "friction_angle/c.4.0.0", "x/c.0", "fs/zarr.json"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"")], ids=["missing", "empty"])
def test_a_store_that_a_power_cut_has_robbed_is_not_called_finished(copy, finished, chunk, harm):
    harm(copy / chunk)
    result = invoke("status", copy)
    assert result.exit_code == 1
    assert chunk in result.stderr
    assert "stopped; run the study again" in result.stdout
    assert sd.run(study(), copy).equals(xr.open_zarr(finished))
    assert invoke_json("status", copy, "--verify")["finished"]


@pytest.mark.parametrize("chunk", ["weight/c.0", "status/c.1", "xi/c.0.0"])
def test_nor_is_an_adaptive_run_that_has_lost_a_file(chunk, tmp_path):
    adaptive, _ = limit_state(next(iter(PROBLEMS)), tmp_path, method="subset", samples=500, target_cov=0.5)
    whole = sd.run(adaptive, tmp_path / "run").load()
    (tmp_path / "run" / chunk).unlink()
    assert not json.loads(invoke("status", tmp_path / "run", "--json").stdout)["finished"]
    assert sd.run(adaptive, tmp_path / "run").equals(whole)
    assert invoke_json("status", tmp_path / "run")["finished"]


def test_a_users_own_array_is_not_taken_for_damage(copy):
    with warnings.catch_warnings(action="ignore"):
        group = zarr.open_group(copy, mode="r+", use_consolidated=False)
        group.create_array("mine", data=np.arange(5.0), dimension_names=["case"])
        zarr.consolidate_metadata(copy)
    assert invoke_json("status", copy, "--verify")["finished"]


def test_a_second_driver_is_refused(copy):
    lock = _lock.DriverLock(copy)
    with pytest.raises(sd.InputError, match="another driver"):
        sd.run(study(10_000), copy)
    lock.release()
    assert sd.run(study(10_000), copy).sizes["sample"] == 10_000


@pytest.mark.parametrize(("alive", "clock_skew"), [(True, -3600), (True, 30), (False, 0), (False, 3600)])
def test_a_driver_on_another_node_counts_while_its_heart_beats(copy, alive, clock_skew, monkeypatch):
    """No file lock is held here, as on a file system that does not pass locks between nodes."""
    monkeypatch.setattr(_lock, "_HEARTBEAT_TIMEOUT", 1.0)
    monkeypatch.setattr(_lock, "_GLANCE_TIMEOUT", 1.0)
    test_ended = threading.Event()

    def beat():
        record = {"host": f"not-{socket.gethostname()}", "pid": 1, "time": time.time() + clock_skew}
        with open(copy / "status/driver.lock", "r+") as file:
            file.write(json.dumps(record).ljust(400))

    def keep_beating():
        while alive and not test_ended.wait(0.1):
            beat()

    beat()
    threading.Thread(target=keep_beating, daemon=True).start()
    try:
        assert _lock.is_driven(copy) == alive
        if alive:
            with pytest.raises(sd.InputError, match=r"another driver .* on not-"):
                sd.run(study(), copy)
        else:
            assert sd.summarize(sd.run(study(), copy)).converged
    finally:
        test_ended.set()
