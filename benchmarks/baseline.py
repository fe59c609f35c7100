"""Speed beside an earlier commit, in processor time. Run it in a clone. Takes about twelve minutes.

python benchmarks/baseline.py [REVISION [WORD...]]

The revision is by default the first release. With words, only the runs whose labels hold one of them are timed.

The speed of a shared machine drifts by a tenth or more within a minute. So the two commits run at once on one
core, where they meet the same drift.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from subprocess import DEVNULL
from typing import NamedTuple

from common import COMMAND, CONFIGS, machine, row, table, tree_at

FIRST_RELEASE = "aacdafc"


class Run(NamedTuple):
    label: str
    study: str
    settings: dict


def samples(count):
    return {"reliability.samples": count}


NO_FIELDS = {"output.fields": False}
SPENCER = {"stability.method": "spencer"}
FREE_SEARCH = SPENCER | {"stability.search": "noncircular"}
ONE_CIRCLE = {"stability.circle.center": [20, 20], "stability.circle.radius": 14.8}
RUNS = [
    Run("Bishop, 20,000 samples, as shipped", "cho_c_phi", {}),
    Run("Bishop, 400,000 samples, fields not stored", "cho_c_phi", samples(400_000) | NO_FIELDS),
    Run("Bishop on one circle, 1,000,000 samples", "cho_c_phi", samples(1_000_000) | NO_FIELDS | ONE_CIRCLE),
    Run("Spencer on circles, 10,000 samples", "cho_c_phi", samples(10_000) | SPENCER),
    Run("Spencer, non-circular, 128 samples", "cho_c_phi", samples(128) | FREE_SEARCH),
    Run("Strength reduction, 256 samples", "cho_c_phi", samples(256) | {"stability.method": "strength_reduction"}),
    Run("Infinite slope, 1,000,000 samples", "infinite_type_1", samples(1_000_000) | NO_FIELDS),
    Run("Importance sampling", "cho_rare", {}),
    Run("Active learning with MARS", "deng_mars", {}),
    Run("Active learning with multiple Kriging", "liu_multiple_kriging", {}),
]


def processor_seconds(trees, study, settings):
    """Of a whole run in one process by the code in each tree, all at once."""
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        processes = []
        for number, tree in enumerate(trees):
            command = [*COMMAND, "run", study, "--workers=0", f"--output={number}.zarr", *overrides]
            environment = os.environ | {"PYTHONPATH": str(tree)}
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=DEVNULL, stderr=DEVNULL))
        return [seconds_used(process) for process in processes]


def seconds_used(process):
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this run failed: {process.args}")
    return usage.ru_utime + usage.ru_stime


def main(revision=FIRST_RELEASE, *words):
    machine()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    table("Run", revision, "Now", "Ratio of times")
    with tree_at(revision) as old:
        for run in RUNS:
            if words and not any(word in run.label for word in words):
                continue
            # Both take the old commit's file, and each settles the defaults in its own way.
            study = Path(old, "configs", f"{run.study}.toml")
            trees = (old, CONFIGS.parent)
            processor_seconds(trees, study, run.settings)  # This one compiles the kernels.
            then, now = processor_seconds(trees, study, run.settings)
            row(run.label, f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
