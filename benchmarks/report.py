"""Time and memory of the report and the maps on large stores. Needs 6 GB of disk, and about three minutes."""

import subprocess
import sys
import tempfile

from common import COMMAND, CONFIGS, command, machine, row, table

MAPS = """
import sys, xarray, slopedist as sd
run = xarray.open_zarr(sys.argv[1])
sd.analysis.sliding_probability(run), sd.analysis.mean_given_failure(run)
"""
MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(f"{time.perf_counter() - began:.1f} s, {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000:.0f} MB")
"""


def measured(*arguments):
    return subprocess.run(
        [sys.executable, "-c", MEASURE, *arguments], capture_output=True, text=True, check=True
    ).stdout.strip()


machine()
table("Measure", "Result")
with tempfile.TemporaryDirectory() as folder:
    for name, samples, fields in (("many", 1_000_000, "false"), ("large", 350_000, "true")):
        settings = f"--set=reliability.samples={samples}", f"--set=output.fields={fields}"
        command("run", CONFIGS / "cho_c_phi.toml", "-o", f"{folder}/{name}", *settings)
    row("Report of 1,000,000 samples", measured(*COMMAND, "report", f"{folder}/many", "-o", f"{folder}/report.html"))
    row(
        "Sliding map and mean fields given failure, from 5 GB of fields",
        measured(sys.executable, "-c", MAPS, f"{folder}/large"),
    )
