"""What users may rely on: the public names, the keys and flags, and stores of every released format.

`public.txt` may gain lines, and its signatures may gain arguments with defaults. Nothing else may change.
"""

import dataclasses
import inspect
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import typer
import xarray as xr
from helpers import CONFIGS, RELEASED_STORES

import slopedist as sd
from slopedist.cli._app import app
from slopedist.driver._cluster_file import ClusterFile
from slopedist.store._schema import SWEPT, TABLES, VARIABLES
from slopedist.study._table import Table

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"


def public_surface():
    for module in (sd, sd.analysis, sd.plot):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(thing):
                bare = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]
                yield f"{label}{inspect.Signature(bare)}"
            elif inspect.isclass(thing) and issubclass(thing, Table):
                yield from (f"{label}.{key}" for key in thing.model_fields)
            elif dataclasses.is_dataclass(thing):
                yield from (f"{label}.{field.name}" for field in dataclasses.fields(thing))
            else:
                yield label
    yield from (f"cluster file: {key}" for key in ClusterFile.model_fields)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"slopedist {name} {flag}" for option in command.params for flag in option.opts)


def test_the_public_surface_is_as_pinned():
    assert sorted(public_surface()) == (HERE / "public.txt").read_text().splitlines()


def test_the_reference_has_each_key_of_each_class_and_its_choices():
    sections = dict(
        re.findall(r"^#+ [^\n]*\(`(\w+)`\)\n(.*?)(?=^#)", (DOCS / "study-file.md").read_text() + "#", re.M | re.S)
    )
    tables = {
        name: thing for name in sd.__all__ if inspect.isclass(thing := getattr(sd, name)) and issubclass(thing, Table)
    }
    assert set(sections) == set(tables)
    for name, table in tables.items():
        keys = {
            key for cell in re.findall(r"^\| (`.*?) \|", sections[name], re.M) for key in re.findall(r"`(\w+)`", cell)
        }
        assert keys == set(table.model_fields), name
        for key, field in table.model_fields.items():
            choices = re.findall(r"'(\w+)'", "".join(re.findall(r"Literal\[(.*?)\]", str(field.annotation))))
            assert all(choice in sections[name] for choice in choices) or key == "model", (name, key)


def test_the_other_pages_name_each_cluster_key_and_stored_variable():
    for page, names in (("clusters", ClusterFile.model_fields), ("store", [*VARIABLES, *TABLES, *SWEPT])):
        assert not [name for name in names if f"`{name}`" not in (DOCS / f"{page}.md").read_text()]


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_each_shipped_study_loads(path):
    assert sd.load_study(path).title


@pytest.mark.parametrize("name", ["monte_carlo", "importance"])
def test_a_store_of_format_1_opens_whole(name, tmp_path):
    with zipfile.ZipFile(RELEASED_STORES / "format_1.zip") as archive:
        archive.extractall(tmp_path)
    run = xr.open_zarr(tmp_path / f"{name}.zarr").load()
    assert run.attrs["format_version"] == 1 and not run.fs.isnull().any()
    assert sd.summarize(tmp_path / f"{name}.zarr").pf == pytest.approx(
        float((sd.analysis.weights(run) * (run.fs < 1)).sum())
    )
    np.testing.assert_allclose(sd.realization(tmp_path / f"{name}.zarr", 7).cohesion, run.cohesion[7], rtol=1e-5)
    assert float(sd.analysis.sliding_probability(run).max()) > 0
