"""Stores that earlier releases began: they keep their circles, and are never mixed with corrected samples."""

import json
import zipfile

import numpy as np
import pytest
import xarray as xr
from helpers import RELEASED_STORES, fault, snapshot, warned

import slopedist as sd

SMALL = {"reliability__samples": 64, "stability__surfaces": 40, "output__block": 32}
TREND = {
    "fields__cell_size": [40, 4],
    "output__fields": True,
    "model__layers__0__cohesion__std": 1,
    "model__layers__0__cohesion__mean": 2,
}


@pytest.fixture
def stores(tmp_path):
    for name in ("format_1", "revision_1", "revision_2", "revision_3"):
        with zipfile.ZipFile(RELEASED_STORES / f"{name}.zip") as archive:
            archive.extractall(tmp_path)
    return tmp_path


@pytest.mark.parametrize("composite", [None, False])
def test_a_store_extends_with_the_circles_that_it_began_with(stores, composite):
    path = stores / "monte_carlo.zarr"
    before = xr.open_zarr(path).load()
    content = json.loads(before.attrs["study"])
    content["reliability"]["samples"] *= 2
    content["stability"]["composite"] = composite
    after = sd.run(sd.Study(**content), path).load()
    assert after.sizes["sample"] == 2 * before.sizes["sample"]
    assert not after.fs.isnull().any()
    np.testing.assert_array_equal(after.fs[: before.sizes["sample"]], before.fs)
    stored_radii = xr.open_zarr(path, group="setup").circles_arcs.values[:, 2]
    np.testing.assert_array_equal(after.radius, stored_radii[after["mode"]])
    assert "min_depth" not in json.loads(after.attrs["study"])["stability"]


def test_a_store_extends_with_the_fields_and_the_stream_that_it_began_with(stores):
    path = stores / "rough.zarr"
    before = xr.open_zarr(path).load()
    content = json.loads(before.attrs["study"])
    content["reliability"]["samples"] = 64
    del content["fields"]["generator"], content["fields"]["variance"]
    after = sd.run(sd.Study(**content), path)
    np.testing.assert_array_equal(after.fs[:32], before.fs)
    assert after.fs.values[63] == pytest.approx(1.2659126, rel=1e-5)  # by the release that began it
    assert not warned(sd.summarize(path), "earlier slopedist")

    new = sd.run(sd.Study(**content), stores / "new.zarr")
    assert json.loads(new.attrs["study"])["fields"]["generator"] == "markov"


def test_a_store_extends_on_the_mesh_that_it_began_with(stores):
    path = stores / "meshed.zarr"
    content = json.loads(xr.open_zarr(path).attrs["study"])
    content["reliability"]["samples"] = 16
    del content["stability"]["elements"]
    by_that_release = [1.458427, 1.389453, 1.010457, 1.411868, 1.124473, 1.744174, 1.218419, 1.191122]
    np.testing.assert_allclose(sd.run(sd.Study(**content), path).fs[8:], by_that_release, rtol=1e-5)
    assert sd.summarize(path).mesh_error is None


def test_active_learning_replays_as_it_began(stores):
    path = stores / "learned.zarr"
    before = xr.open_zarr(path).load()
    after = sd.run(sd.Study(**json.loads(before.attrs["study"])), path)
    xr.testing.assert_equal(after.fs[:20], before.fs[:20])
    assert np.count_nonzero(after.stage == 5) == np.count_nonzero(before.stage == 5)
    assert sd.summarize(path).pf == pytest.approx(sd.summarize(before).pf, rel=0.3)


def test_old_circles_that_miss_the_slide_get_a_warning(stores):
    result = sd.summarize(sd.run(fault("track_cut_missed", **SMALL), stores / "track_cut_missed.zarr"))
    assert result.evaluations == 64
    assert result.failures == 0
    assert warned(result, "A new store would have 0.825")


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("trend_default_cells", TREND, "a correction since then changes its samples: a depth trend"),
        ("sliver_at_load_edge", {"stability__method": "spencer", "output__fields": False}, "correction .* tension"),
        ("track_cut_missed", {"stability__composite": True}, "stability.composite: this store holds a different study"),
        ("track_cut_missed", {"stability__min_depth": 1}, "stability.min_depth: this store holds a different study"),
    ],
)
def test_a_refusal_says_why_and_loses_nothing(stores, name, settings, cause):
    path = stores / f"{name}.zarr"
    before = snapshot(path)
    with pytest.raises(sd.InputError, match=cause):
        sd.run(fault(name, **SMALL, **settings), path)
    assert snapshot(path) == before
    assert sd.summarize(path).evaluations == 32


def test_the_summary_of_a_corrected_study_says_so(stores):
    assert warned(sd.summarize(stores / "trend_default_cells.zarr"), "its results may be wrong: a depth trend")
    assert not warned(sd.summarize(stores / "monte_carlo.zarr"), "earlier slopedist")


def test_fields_with_a_trend_are_rebuilt_as_they_were(stores):
    path = stores / "trend_default_cells.zarr"
    np.testing.assert_allclose(sd.realization(path, 7).cohesion, xr.open_zarr(path).cohesion[7], rtol=1e-6)
