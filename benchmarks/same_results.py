"""Whether two versions of slopedist give the same results, bit for bit. For changes that should change nothing.

    python benchmarks/same_results.py against REVISION [WORD...]
    python benchmarks/same_results.py record FOLDER [WORD...]
    python benchmarks/same_results.py compare FOLDER [WORD...]

``against`` records the cases with the code of a git revision, and compares the present code with that. The other
two are its halves, so that one record can serve many comparisons. With words, only the cases whose names hold one
of them are run. All cases take about a quarter of an hour for each version.

A case's result is every stored array, the summary with its warnings, and the settings kept in the store.
"""

import argparse
import dataclasses
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import CONFIGS, tree_at

# isort: split
import numpy as np
import zarr
from same_results_cases import cases

import slopedist as sd

TIMES = {"seconds", "core_hours", "busy_share", "jobs_replaced"}


def digest(array):
    array = np.asarray(array)
    content = repr(array.tolist()).encode() if array.dtype.kind in "OTU" else array.tobytes()
    return f"{array.dtype} {array.shape} {hashlib.sha256(content).hexdigest()[:16]}"


def figures(result):
    """The fields of a Check or a Summary, as text that keeps every bit of a number."""
    fields = dataclasses.asdict(result)
    return {key: json.dumps(value, default=digest) for key, value in fields.items() if key not in TIMES}


def stored(store):
    """A digest of each array of a store, however it is chunked, and the attributes that say what was run."""
    group = zarr.open_group(store, mode="r")
    members = group.members(max_depth=None)
    arrays = {f"store/{name}": digest(member[...]) for name, member in members if isinstance(member, zarr.Array)}
    return arrays | {f"attribute/{key}": group.attrs[key] for key in ("study", "model")}


def result_of(case):
    try:
        study = case.study()
        if not case.runs:
            return figures(sd.check(study))
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "run.zarr")
            sd.run(study, store)
            return figures(sd.summarize(store)) | stored(store)
    except (sd.InputError, sd.RunError) as error:
        return {"error": str(error)}


def without_paths(result):
    """The same result wherever the clone lies."""
    return {key: value.replace(str(CONFIGS.parent), "") for key, value in result.items()}


def record(folder, chosen):
    folder.mkdir(parents=True, exist_ok=True)
    for case in chosen:
        began = time.perf_counter()
        result = without_paths(result_of(case))
        (folder / f"{case.name}.json").write_text(json.dumps(result))
        print(f"{time.perf_counter() - began:6.1f} s  {case.name}  {result.get('error', '')}", flush=True)


def compare(folder, chosen):
    chosen = [case for case in chosen if (folder / f"{case.name}.json").exists()]  # A later case has no record.
    different = 0
    for case in chosen:
        before = json.loads((folder / f"{case.name}.json").read_text())
        now = without_paths(result_of(case))
        keys = sorted(key for key in before.keys() | now.keys() if before.get(key) != now.get(key))
        different += bool(keys)
        for key in keys:
            print(f"{case.name}: {key} was {before.get(key)!s:.300} and is {now.get(key)!s:.300}", flush=True)
    print(f"{len(chosen) - different} of {len(chosen)} cases are the same, by {Path(sd.__file__).parent}")
    return different


def against(revision, words):
    with tree_at(revision) as old, tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "record", folder, *words]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": old}, check=True)
        return compare(Path(folder), named(words))


def named(words):
    return [case for case in cases() if not words or any(word in case.name for word in words)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["against", "record", "compare"])
    parser.add_argument("target")
    parser.add_argument("words", nargs="*")
    arguments = parser.parse_args()
    if arguments.action == "against":
        sys.exit(bool(against(arguments.target, arguments.words)))
    action = record if arguments.action == "record" else compare
    sys.exit(bool(action(Path(arguments.target), named(arguments.words))))
