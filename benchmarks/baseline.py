"""Speed beside an earlier commit, in turns on one core. Run it in a clone. Takes about twelve minutes.

python benchmarks/baseline.py [REVISION [WORD...]]

The revision is by default the first release. With words, only the runs whose labels hold one of them are timed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common import COMMAND, CONFIGS, machine, row, table, tree_at

FIRST_RELEASE = "aacdafc"
TURNS = 3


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


def seconds(tree, study, settings):
    """Of a whole run in one process, by the code in this tree."""
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    command = [*COMMAND, "run", study, "--workers=0", *overrides]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - began


def main(revision=FIRST_RELEASE, *words):
    machine()
    table("Run", revision, "Now", "Ratio of times")
    with tree_at(revision) as old:
        for run in RUNS:
            if words and not any(word in run.label for word in words):
                continue
            # Both take the old commit's file, and each settles the defaults in its own way.
            study = Path(old, "configs", f"{run.study}.toml")
            then = []
            now = []
            for _ in range(TURNS):
                then.append(seconds(old, study, run.settings))
                now.append(seconds(CONFIGS.parent, study, run.settings))
            # The least of the turns leaves out the one that compiles the kernels.
            row(run.label, f"{min(then):.1f} s", f"{min(now):.1f} s", f"{min(now) / min(then):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
