"""What the benchmarks share: running the command line, and printing tables."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

CONFIGS = Path(__file__).parents[1] / "configs"
COMMAND = [sys.executable, "-m", "slopedist"]


def command(*arguments):
    """Run the command line. Returns its result, with the wall time and each process's peak memory."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        process = psutil.Popen([*COMMAND, *map(str, arguments), "--json"], stdout=out, stderr=err)
        peaks = {}
        while True:
            try:
                for member in (process, *process.children(recursive=True)):
                    peaks[member.pid] = max(peaks.get(member.pid, 0), member.memory_info().rss / 1e6)
                process.wait(0.25)
                break
            except psutil.TimeoutExpired:
                continue
            except psutil.NoSuchProcess:
                if process.poll() is not None:
                    break
        wall = time.perf_counter() - began
        out.seek(0)
        text = out.read()
        if not text:
            err.seek(0)
            raise SystemExit(err.read())
    return json.loads(text) | {"wall": wall, "driver_mb": peaks[process.pid], "peak_mb": max(peaks.values())}


def run(name, *arguments, **settings):
    """Run a study of configs/ into a store that is then thrown away. In settings, __ stands for a dot."""
    with tempfile.TemporaryDirectory() as folder:
        overrides = [f"--set={key.replace('__', '.')}={json.dumps(value)}" for key, value in settings.items()]
        return command("run", CONFIGS / f"{name}.toml", "-o", Path(folder, "run.zarr"), *overrides, *arguments)


@contextmanager
def tree_at(revision):
    """A temporary folder with the project's files as they were at a git revision."""
    archive = subprocess.run(["git", "archive", revision], cwd=CONFIGS.parent, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


def run_parts(*parts):
    """Those functions that the command line names, or else all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headings):
    print()
    row(*headings)
    row(*["---"] * len(headings))


def machine():
    names = subprocess.run(["grep", "-m1", "model name", "/proc/cpuinfo"], capture_output=True, text=True).stdout
    print(f"{names.partition(':')[2].strip() or platform.machine()}, {psutil.cpu_count()} cores")
