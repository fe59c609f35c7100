"""Each key is described on its field, and `help()` and the manual follow from that."""

import importlib
import inspect
import pydoc
import subprocess
import sys

import pytest
from helpers import CONFIGS

import slopedist as sd
from slopedist.driver._cluster_file import ClusterFile
from slopedist.study._keys import keys_of
from slopedist.study._table import Table

REPOSITORY = CONFIGS.parent
PUBLIC = [getattr(sd, name) for name in sd.__all__]
STUDY_TABLES = [member for member in PUBLIC if inspect.isclass(member) and issubclass(member, Table)]


@pytest.mark.parametrize("table", [*STUDY_TABLES, ClusterFile])
def test_each_key_has_a_description(table):
    assert not [key for key, field in table.model_fields.items() if not field.description]


@pytest.mark.parametrize("table", STUDY_TABLES)
def test_help_gives_each_key_and_then_an_example(table):
    text = pydoc.plain(pydoc.render_doc(table))
    teaching, _, example = text.partition(">>> import slopedist as sd")
    assert not [key for key in table.model_fields if f"  {key} : " not in teaching]
    assert example


def test_help_has_units_and_defaults_and_little_of_pydantic():
    sd.Layer(unit_weight=20, cohesion=10)  # Building the validator makes pydantic set a signature of its own.
    text = pydoc.plain(pydoc.render_doc(sd.Layer))
    assert "Layer(*, name='', top=None, polygon=None, unit_weight," in " ".join(text.replace("|", "").split())
    assert "friction_angle : float or Uncertain, in degrees, default 0.0" in text
    assert "__pydantic" not in text
    assert len(text.splitlines()) < 120


def test_composing_the_docstrings_builds_no_validator():
    code = "import slopedist as sd; assert not sd.Study.__pydantic_complete__ and not sd.Layer.__pydantic_complete__"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_described_defaults_of_active_learning_are_the_real_ones():
    described = {key.name: key.default for key in keys_of(sd.Reliability)}
    defaults = sd.Reliability(method="active_learning")._defaults()
    for name in ("surrogate", "verify", "stop"):
        assert described[name] == defaults[name]
    multiple_kriging = sd.Reliability(method="active_learning", surrogate="multiple_kriging")
    assert described["surface_samples"] == multiple_kriging._defaults()["surface_samples"]


def test_the_generated_files_are_up_to_date(monkeypatch):
    monkeypatch.syspath_prepend(REPOSITORY)
    files = importlib.import_module("docs.generate").generated_files()
    outdated = [path.name for path, text in files.items() if path.read_text(encoding="utf-8") != text]
    assert not outdated, "run `make docs`"
