"""Speed and memory of whole Monte Carlo runs, beside pyslope. Takes about six minutes."""

import os
import subprocess
import time

os.environ["TQDM_DISABLE"] = "1"

from common import COMMAND, machine, row, run, table
from pyslope import Material, Slope


def pyslope_rate():
    slope = Slope(height=10, angle=None, length=10)
    slope.set_materials(Material(unit_weight=20, friction_angle=30, cohesion=10, depth_to_bottom=15))
    slope.update_analysis_options(slices=50, iterations=6000)
    began = time.perf_counter()
    slope.analyse_slope()
    return len(slope._search) / (time.perf_counter() - began)


def cho(samples, workers, fields=False):
    return run("cho_c_phi", f"--workers={workers}", reliability__samples=samples, output__fields=fields)


machine()
cho(100, 0)  # fills the cache of compiled kernels
peer = max(pyslope_rate() for _ in range(3))
small = cho(100_000, workers=1)
one = cho(1_000_000, workers=1)
long_one = cho(3_000_000, workers=1)
long_two = cho(3_000_000, workers=2)
bare = cho(300_000, workers=1)
stored = cho(300_000, workers=1, fields=True)
began = time.perf_counter()
subprocess.run([*COMMAND, "--help"], capture_output=True, check=True)
help_seconds = time.perf_counter() - began

rate = one["evaluations"] / one["wall"]
table("Measure", "Result")
row("pyslope, circles a second", f"{peer:,.0f}")
row("One worker, 1,000,000 samples: realizations a second", f"{rate:,.0f}")
row("The same, circles a second over pyslope's", f"{rate * one['surfaces'] / peer:,.0f} times")
row("Two workers over one, 3,000,000 samples", f"{long_one['wall'] / long_two['wall']:.2f} times")
row("Time with fields stored over without, 300,000 samples", f"{stored['wall'] / bare['wall']:.2f} times")
row("three_layer_clay as it stands", f"{run('three_layer_clay')['wall']:.1f} s")
row("Largest process at 100,000 and 1,000,000 samples", f"{small['peak_mb']:.0f} and {one['peak_mb']:.0f} MB")
row("`--help`", f"{help_seconds:.2f} s")
