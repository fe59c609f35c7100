"""Spencer's method beside xslope, and the quality of its searches. Takes about ten minutes."""

from common import machine, row, table
from memory import direct, model_of, normals, rate
from peers import xslope_search

# isort: split
import numpy as np

CIRCLES = {"stability__method": "spencer"}
FREE = CIRCLES | {"stability__search": "noncircular"}

machine()
table("Spencer search on cho_c_phi_exponential", "Realizations a second", "xslope, one search", "Ratio")
for label, settings, count in (("6,000 circles", CIRCLES, 4096), ("non-circular", FREE, 128)):
    speed = rate(model_of("cho_c_phi_exponential", **settings), count)
    fs, seconds = xslope_search(circular=settings is CIRCLES)
    row(label, f"{speed:,.0f}", f"{seconds:.1f} s (FS {fs:.3f})", f"{speed * seconds:,.0f}")

model = model_of("cho_c_phi_exponential", **CIRCLES)
xi = normals(model, 256)
every = [
    np.nanmin(model.method.solve(model.slices, tile, lane))
    for _, tile, _ in model.section.realize(xi, {})
    for lane in range(32)
]
usual, thorough = (direct("cho_c_phi_exponential", 50, stability__effort=effort, **FREE)[0] for effort in (1, 100))
table("Check", "Result")
row(
    "Screened minimum against solving all circles, 256 realizations",
    f"differs by at most {np.abs(model.evaluate(xi)['fs'] - every).max():.0e}",
)
row(
    "Non-circular FS over that with 100 times the effort, 50 realizations",
    f"{np.nanmean(usual / thorough - 1):.2%} on average, {np.nanmax(usual / thorough - 1):.2%} at most",
)
row(
    "Of those, unsolved at the usual effort and at the higher",
    f"{np.isnan(usual).sum()} and {np.isnan(thorough).sum()}",
)
