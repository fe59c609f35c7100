"""Time and memory at ten times the cells, the circles and the samples. Takes about five minutes.

Each is a whole run of the embankment in one process, on one core, without stored fields.
"""

from common import machine, row, run, table

SAMPLES = 10_000
CIRCLES = 10_000
CELL = (1.0, 0.2)  # m: about 7,000 cells, where the default has 14,000
FINER = 10**-0.5
USUAL = {"reliability__samples": SAMPLES, "stability__surfaces": CIRCLES, "fields__cell_size": CELL}
LARGER = {
    "Ten times the cells": {"fields__cell_size": [side * FINER for side in CELL]},
    "Ten times the circles": {"stability__surfaces": 10 * CIRCLES},
    "Ten times the samples": {"reliability__samples": 10 * SAMPLES},
}


def measured(**settings):
    result = run("embankment_short_scales", "--workers=0", **USUAL | settings)
    return result["wall"], result["peak_mb"]


machine()
measured(reliability__samples=32)  # fills the cache of compiled kernels
usual_seconds, usual_mb = measured()
table("Run", "Time", "Times the first", "Peak memory", "Times the first")
row(f"{CIRCLES:,} circles, {SAMPLES:,} samples", f"{usual_seconds:.1f} s", "", f"{usual_mb:,.0f} MB", "")
for label, settings in LARGER.items():
    seconds, mb = measured(**settings)
    row(label, f"{seconds:.1f} s", f"{seconds / usual_seconds:.1f}", f"{mb:,.0f} MB", f"{mb / usual_mb:.1f}")
