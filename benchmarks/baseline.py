"""Speed beside the first release, in turns on one core. Run it in a clone. Takes about seven minutes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import CONFIGS, machine, row, table

FIRST_RELEASE = "aacdafc"
TURNS = 3

SPENCER = {"stability.method": "spencer"}
RUNS = [  # what it is, its samples, and its settings
    ("Bishop, as shipped", 20_000, {}),
    ("Bishop, fields not stored", 400_000, {"output.fields": False}),
    ("Spencer, circles", 10_000, SPENCER),
    ("Spencer, non-circular", 128, SPENCER | {"stability.search": "noncircular"}),
]


def seconds(tree, study, samples, settings):
    """Of a whole run in one process, by the code in this tree."""
    overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "slopedist",
            "run",
            study,
            "--workers=0",
            f"--set=reliability.samples={samples}",
        ]
        began = time.perf_counter()
        subprocess.run(
            [*command, *overrides],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - began


machine()
with tempfile.TemporaryDirectory() as old:
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=CONFIGS.parent, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
    # The first release's own file, so today's code searches its default circles, with those along the base.
    study = Path(old, "configs", "cho_c_phi.toml")
    trees = (old, CONFIGS.parent)
    table("Cho's slope", "Samples", FIRST_RELEASE, "Now", "Ratio of times")
    for label, samples, settings in RUNS:
        # The least of the turns leaves out the one that compiles the kernels.
        turns = [[seconds(tree, study, samples, settings) for tree in trees] for _ in range(TURNS)]
        then, now = map(min, zip(*turns, strict=True))
        row(label, f"{samples:,}", f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}")
