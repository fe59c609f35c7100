"""init, check --plot, report, export and sweep."""

import csv
import json
import re
import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import CONFIGS, case, invoke, invoke_json, snapshot

import slopedist as sd

HOSTILE = "<script>alert(1)</script> $x^$ & \"'"


@pytest.mark.parametrize(("kind", "figures"), [("section", 10), ("infinite", 9), ("planar", 3), ("function", 2)])
@pytest.mark.slow
def test_from_init_to_a_report(kind, figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init", "my study", "--kind", kind).exit_code == 0
    assert invoke("init", "my study").exit_code == 2
    drawn = invoke("check", "my study.toml", "--plot", "section.svg")
    has_section = kind != "function"
    assert drawn.exit_code == (0 if has_section else 2)
    assert (tmp_path / "section.svg").exists() == has_section

    settings = ["reliability.samples=3000", f"title={HOSTILE}"]
    if kind in ("section", "infinite"):
        settings.append(f"model.layers.0.name={HOSTILE}")
    if kind == "section":
        settings += ["stability.surfaces=300", "fields.cell_size=1"]
    result = invoke_json("run", "my study.toml", "--workers=0", *(f"--set={setting}" for setting in settings))
    assert invoke("report", "my study.zarr").exit_code == 0
    page = (tmp_path / "my study.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert f"{100 * result['pf']:#.3g}%" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * figures


@pytest.mark.slow
def test_a_report_of_active_learning_with_mechanisms_and_of_a_run_without_samples(tmp_path):
    settings = {
        "stability__elements": 200,
        "stability__surfaces": 200,
        "reliability__target_cov": 0.25,
        "fields__cell_size": 1,
    }
    sd.run(case("cho_finite_elements", **settings), tmp_path / "run")
    page = sd.write_report(tmp_path / "run", tmp_path / "report.html").read_text()
    assert all(text in page for text in ("Before verification", "made before each evaluation", "The collapse of"))
    sd.run(case("rock_planar", reliability__samples=10), tmp_path / "empty")
    (tmp_path / "empty/status/c.0").unlink()
    assert "has not finished" in sd.write_report(tmp_path / "empty", tmp_path / "report.html").read_text()


def test_export(tmp_path):
    run = sd.run(case("cho_c_phi", reliability__samples=50, stability__surfaces=200), tmp_path / "run")
    for name in ("run.csv", "run.nc"):
        assert invoke("export", tmp_path / "run", "-o", tmp_path / name).exit_code == 0
    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert np.array_equal(table["fs"], run.fs)
    assert np.array_equal(table["sample"], np.arange(50))
    with xr.open_dataset(tmp_path / "run.nc") as copy:
        assert copy.equals(run)
        assert sd.summarize(copy).pf == sd.summarize(run).pf
    assert invoke("export", tmp_path / "run", "-o", tmp_path / "run.toml").exit_code == 2
    assert invoke("export", tmp_path / "run", "-o", tmp_path / "no/run.csv").exit_code == 2


def test_zhus_sweep_resumes_and_grows(tmp_path):
    store = tmp_path / "sweep.zarr"
    key = "model.layers.0.autocorrelation.correlation_length"
    command = ["sweep", CONFIGS / "infinite_type_1.toml", "-o", store, "--workers=0", "--set=reliability.samples=2000"]
    command += ["--set=output.fields=false", "--over=reliability.sampling=random,sobol"]
    invoke_json(*command, f"--over={key}=0.3,1")
    inodes = {path: path.stat().st_ino for path in store.glob("runs/*/fs/c.*")}
    printed = invoke_json(*command, f"--over={key}=[0.3, 1.0, 3]")["runs"]
    assert all(path.stat().st_ino == inode for path, inode in inodes.items())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = xr.open_zarr(store).load()
    assert found.pf.dims == ("sampling", "correlation_length")
    assert (found.pf.diff("correlation_length") < 0).all()
    assert found.pf.values.ravel().tolist() == [entry["pf"] for entry in printed]
    point = found.sel(sampling="sobol", correlation_length=1)
    run = xr.open_zarr(store / point.run.item())
    assert float((run.fs < 1).mean()) == point.pf
    assert json.loads(run.attrs["study"])["reliability"]["sampling"] == "sobol"

    before = snapshot(store)
    for wrong in ([f"--over={key}=1,-1"], ["--over=seed=1,2"], [f"--over={key}=7", "--set=model.angle=6"]):
        assert invoke(*command, *wrong).exit_code == 2
        assert snapshot(store) == before


def test_a_sweeps_text_is_safe_in_a_spreadsheet(tmp_path):
    found = sd.sweep(
        case("rock_planar", reliability__samples=100),
        {"title": ["=1+1", "plain"], "model.kh": np.array([0.0, 0.3])},
        tmp_path / "s",
    )
    assert (found.pf.sel(kh=0.3) > found.pf.sel(kh=0)).all()
    with open(sd.export(tmp_path / "s", tmp_path / "s.csv")) as file:
        assert {row["title"] for row in csv.DictReader(file)} == {"'=1+1", "plain"}
    with xr.open_dataset(sd.export(found, tmp_path / "s.nc")) as copy:
        assert np.array_equal(copy.pf, found.pf)
