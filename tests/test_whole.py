"""The product as a new user meets it. These need a network, Chromium and minutes: `make test-slow` runs them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from helpers import CONFIGS, case

import slopedist as sd

pytestmark = pytest.mark.slow

ROOT = CONFIGS.parent


def call(*command, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, request):
    if "slurm" in path.stem:
        request.getfixturevalue("slurm")
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "configs").symlink_to(CONFIGS)
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:  # the test's SLURM has one node, and keeps to loopback
        cell.source = cell.source.replace('# host = "127.0.0.1"', 'host = "127.0.0.1"')
    nbclient.NotebookClient(notebook, timeout=400, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    assert notebook.cells[-1].outputs


def test_the_report_in_a_browser(tmp_path):
    assert shutil.which("chromium"), "this test needs Chromium"
    title = '</title><img src=x onerror="document.body.remove()">'
    run = sd.run(case("cho_c_phi", title=title, reliability__samples=2000), tmp_path / "run")
    page = sd.write_report(run, tmp_path / "report.html").as_uri()
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    browser = ["chromium", "--headless", "--no-first-run", f"--user-data-dir={tmp_path}/profile"]
    browser += [*(f"--disable-{name}" for name in quiet), *["--no-sandbox"] * (os.geteuid() == 0)]
    document = call(*browser, "--dump-dom", page)
    assert "Probability of failure" in document and "&lt;img src=x" in document
    assert re.findall(r"<img [^>]*?src=.(.{5})", document) == ["data:"] * 10
    call(*browser, f"--print-to-pdf={tmp_path}/report.pdf", page)
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Subtype /Image") >= 10


def test_from_a_wheel_and_from_git_outside_the_checkout(tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "env")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", tmp_path, ROOT)
    clone = shutil.copytree(ROOT, tmp_path / "clone", ignore=shutil.ignore_patterns(".*", "*.zarr", "__pycache__"))
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "All"],
    ):
        call("git", *command, cwd=clone)
    programs = Path(tmp_path, "env/bin")
    for name, source in (("wheel", next(tmp_path.glob("*.whl"))), ("git", f"git+{clone.as_uri()}")):
        call(programs / "pip", "uninstall", "-y", "slopedist")
        call(programs / "pip", "install", source)
        for command in (["init", name], ["run", f"{name}.toml"], ["report", f"{name}.zarr"]):
            call(programs / "slopedist", *command, cwd=tmp_path)
        assert "Probability of failure" in (tmp_path / f"{name}.html").read_text()
