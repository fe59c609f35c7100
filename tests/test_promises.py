"""What users may rely on: the public names, the keys and flags, and stores of every released format.

`public.txt` may gain lines, and its signatures may gain arguments with defaults. Nothing else may change.
"""

import dataclasses
import inspect
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import typer
import xarray as xr
from helpers import CONFIGS, RELEASED_STORES, invoke_json

import slopedist as sd
from slopedist.cli._app import app
from slopedist.driver._cluster_file import ClusterFile
from slopedist.store._schema import SWEEP_VARIABLES, TABLES, VARIABLES
from slopedist.study._table import Table

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"


def is_table(member):
    return inspect.isclass(member) and issubclass(member, Table)


def surface_of(member, label):
    """The lines of `public.txt` for one public name."""
    if inspect.isfunction(member):
        parameters = inspect.signature(member).parameters.values()
        bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        return [f"{label}{inspect.Signature(bare)}"]
    if is_table(member):
        return [f"{label}.{key}" for key in member.model_fields]
    if dataclasses.is_dataclass(member):
        return [f"{label}.{field.name}" for field in dataclasses.fields(member)]
    return [label]


def public_surface():
    for module in (sd, sd.analysis, sd.plot):
        for name in module.__all__:
            yield from surface_of(getattr(module, name), f"{module.__name__}.{name}")
    yield from (f"cluster file: {key}" for key in ClusterFile.model_fields)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"slopedist {name} {flag}" for option in command.params for flag in option.opts)


def test_the_public_surface_is_as_pinned():
    assert sorted(public_surface()) == (HERE / "public.txt").read_text().splitlines()


def test_the_reference_has_a_table_of_keys_under_the_heading_of_each_class():
    """`make docs` fills in these tables, and study/test_descriptions.py sees that they are up to date."""
    page = (DOCS / "study-file.md").read_text()
    headed = re.findall(r"^#+ .*\(`(\w+)`\)$", page, re.MULTILINE)
    generated = re.findall(r"<!-- generated keys: (\w+) -->", page)
    assert generated == headed
    assert sorted(generated) == [name for name in sd.__all__ if is_table(getattr(sd, name))]


def test_the_other_pages_name_each_cluster_key_and_stored_variable():
    for page, names in (("clusters", ClusterFile.model_fields), ("store", [*VARIABLES, *TABLES, *SWEEP_VARIABLES])):
        assert not [name for name in names if f"`{name}`" not in (DOCS / f"{page}.md").read_text()]


@pytest.mark.parametrize("path", sorted(CONFIGS.rglob("*.toml")), ids=lambda path: path.stem)
def test_each_shipped_study_loads(path):
    assert sd.load_study(path).title


def unzip_stores(version, folder):
    with zipfile.ZipFile(RELEASED_STORES / f"format_{version}.zip") as archive:
        archive.extractall(folder)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["monte_carlo", "importance"])
def test_a_store_of_each_format_opens_whole(name, version, tmp_path):
    unzip_stores(version, tmp_path)
    store = tmp_path / f"{name}.zarr"
    run = xr.open_zarr(store).load()
    assert run.attrs["format_version"] == version
    assert not run.fs.isnull().any()
    assert invoke_json("status", store, "--verify")["finished"]
    weight_of_failures = float((sd.analysis.weights(run) * (run.fs < 1)).sum())
    assert sd.summarize(store).pf == pytest.approx(weight_of_failures)
    np.testing.assert_allclose(sd.realization(store, 7).cohesion, run.cohesion[7], rtol=1e-5)
    assert float(sd.analysis.sliding_probability(run).max()) > 0


def test_a_store_of_format_2_whose_driver_was_killed_keeps_its_pieces_and_resumes(tmp_path):
    unzip_stores(2, tmp_path)
    store = tmp_path / "killed.zarr"
    assert int(xr.open_zarr(store).fs.count()) == 130
    assert sd.summarize(store).evaluations == 140
    study = sd.Study(**json.loads(xr.open_zarr(store).attrs["study"]))
    run = sd.run(study, store)
    assert sd.summarize(store).finished
    np.testing.assert_allclose(run.fs, xr.open_zarr(tmp_path / "monte_carlo.zarr").fs, rtol=1e-5)
