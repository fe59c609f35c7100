"""The shape of the package: what imports what, and that its description is true."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
from helpers import CONFIGS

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


def test_the_architecture_page_names_files_and_definitions_that_exist():
    root = CONFIGS.parent
    page = (root / "docs" / "architecture.md").read_text()
    paths = re.findall(r"`([\w/]+\.py)`", page)
    assert paths
    assert [path for path in paths if not any((top / path).exists() for top in (root / "slopedist", root))] == []
    for name, path in re.findall(r"`(\w+)`\s+\(`([\w/]+\.py)`\)", page):
        source = (root / "slopedist" / path).read_text()
        assert re.search(rf"(def|class) {name}\b|^{name}\b", source, re.MULTILINE), (name, path)
