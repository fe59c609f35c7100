"""The shape of the package: what imports what, and that a thing declared once is known everywhere."""

import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pkgutil import resolve_name

import grimp
import pytest
from helpers import CONFIGS

import slopedist as sd
from slopedist._properties import PROPERTIES
from slopedist.assembly._estimator import Estimator
from slopedist.site.tables._headings import read_heading
from slopedist.stability.limit_equilibrium._equations import METHODS
from slopedist.store._schema import VARIABLES
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._stability_methods import STABILITY_METHODS

READ_EVERY_STUDY = """
import pathlib, sys
import slopedist as sd
for path in pathlib.Path(sys.argv[1]).rglob("*.toml"):
    sd.load_study(path)
print(*sys.modules)
"""


def test_reading_a_study_imports_nothing_heavy():
    result = subprocess.run([sys.executable, "-c", READ_EVERY_STUDY, CONFIGS], capture_output=True, check=True)
    imported = set(result.stdout.decode().split())
    assert "slopedist.study._study" in imported
    assert not imported & {"numba", "dask", "distributed", "zarr", "xarray", "matplotlib", "sklearn"}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. Those for type checkers alone do not."""
    graph = grimp.build_graph("slopedist", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # Its CycleError names any circle.
    assert order.index("slopedist.study._study") < order.index("slopedist.driver._run")


@pytest.mark.parametrize("name", PROPERTIES)
def test_a_property_is_a_key_a_heading_and_a_stored_variable(name):
    assert name in sd.Layer.model_fields
    assert read_heading(name).role == name
    assert VARIABLES[name].quantity == PROPERTIES[name].quantity
    assert sd.Fields(measurement_error={name: 0.1}).measurement_error == {name: 0.1}


@pytest.mark.parametrize("name", STABILITY_METHODS)
def test_a_stability_method_has_its_builder_and_its_keys(name):
    method = STABILITY_METHODS[name]
    arguments = list(inspect.signature(resolve_name(method.builder)).parameters)
    assert arguments == ["study", "section", "body", "setup", "means_only"]
    assert {*method.defaults, *method.required} <= set(sd.Stability.model_fields)
    assert method.has_slip_surface == (name in METHODS)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_has_its_builder_and_valid_defaults(name):
    entry = ESTIMATORS[name]
    builder = resolve_name(entry.builder)
    assert issubclass(builder, Estimator)
    assert not inspect.isabstract(builder)
    defaults = entry.defaults(sd.Reliability(method=name))
    assert sd.Reliability(method=name, **defaults).samples == defaults["samples"]


def test_the_architecture_page_names_files_and_definitions_that_exist():
    root = CONFIGS.parent
    page = (root / "docs" / "architecture.md").read_text()
    paths = re.findall(r"`([\w/]+\.py)`", page)
    assert paths
    assert [path for path in paths if not (root / "slopedist" / path).exists()] == []
    for name, path in re.findall(r"`(\w+)`\s+\(`([\w/]+\.py)`\)", page):
        source = (root / "slopedist" / path).read_text()
        assert re.search(rf"(def|class) {name}\b|^{name}\b", source, re.MULTILINE), (name, path)
