"""Every public class and function teaches at help(): its docstring names its arguments, and has an example that runs.

An example starts with no names, so it begins with its imports. It runs in a folder of its own, which holds
`slope.toml` as `slopedist init slope` writes it, and `slope.zarr`, a small finished run of that study. `storm.toml` is
`configs/infinite_storm.toml` with fewer samples.
"""

import doctest
import inspect
import re
import shutil

import matplotlib.pyplot as plt
import pytest
from helpers import CONFIGS, invoke

import slopedist as sd

SAMPLES = 400  # of slope.zarr: enough for some to fail
SLOW_EXAMPLES = {"slopedist.sweep", "slopedist.fragility"}


def public_objects():
    for module in (sd, sd.analysis, sd.plot):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member) or inspect.isfunction(member):
                yield f"{module.__name__}.{name}", member


PUBLIC = dict(public_objects())
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]
EXAMPLES = [pytest.param(name, marks=pytest.mark.slow if name in SLOW_EXAMPLES else ()) for name in PUBLIC]


def docstring_of(name):
    """Its own docstring, and not one that it inherits."""
    return inspect.cleandoc(PUBLIC[name].__doc__ or "")


def doctest_of(name):
    return doctest.DocTestParser().get_doctest(docstring_of(name), globs={}, name=name, filename=None, lineno=0)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    assert invoke("init", folder / "slope").exit_code == 0
    sd.run(sd.load_study(folder / "slope.toml", {"reliability.samples": SAMPLES}), folder / "slope.zarr")
    storm = (CONFIGS / "infinite_storm.toml").read_text()
    (folder / "storm.toml").write_text(re.sub(r"samples = \d+", f"samples = {SAMPLES}", storm))
    return folder


@pytest.fixture
def example_folder(template, tmp_path, monkeypatch):
    """Each example gets a copy, so that none depends on what another wrote."""
    monkeypatch.chdir(shutil.copytree(template, tmp_path / "example"))
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_an_example(name):
    assert doctest_of(name).examples


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_describes_each_argument(name):
    """Each has an entry under Parameters, in the order of the signature."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring_of(name), re.M | re.S)
    assert section, "there is no section Parameters"
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", section[1], re.M)
    described = [argument.lstrip("*") for entry in entries for argument in entry.split(", ")]
    assert described == list(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.usefixtures("example_folder")
def test_its_example_runs(name):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    results = runner.run(doctest_of(name), out=report.append)
    assert not results.failed, "".join(report)
