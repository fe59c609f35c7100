"""Strength reduction: speed beside xslope, memory, convergence, and Pf from few evaluations. Takes 15 minutes."""

from common import machine, row, run, table
from memory import covered, direct, errors, model_of, over_seeds, rate, share, spent, timed
from peers import xslope_strength_reduction

# isort: split
import numpy as np


def mesh(elements, **more):
    return {"stability": {"method": "strength_reduction", "elements": elements} | more}


machine()
model = model_of("cho_c_phi", **mesh(1200))
each = 1 / rate(model, 128)
fs, seconds, elements = xslope_strength_reduction()
large = run(
    "cho_c_phi",
    "--workers=1",
    stability__method="strength_reduction",
    stability__elements=10_000,
    reliability__samples=32,
)
table("Measure", "Result")
row(f"{len(model.continuum.mesh.layer):,} elements, one core: a realization in a batch", f"{each:.3f} s")
row("The same, one realization alone", f"{timed(model.at_means)[0]:.2f} s")
row(f"xslope, {elements:,} elements, FS {fs:.3f}", f"{seconds:.0f} s, or {seconds / each:,.0f} times as long")
row(f"Largest process at {large['elements']:,} elements", f"{large['peak_mb']:.0f} MB")

counts = (300, 600, 1200, 2400, 4800, 9600)
table("Elements asked for", *counts)
row("FS of cho_c_phi at the means", *(f"{model_of('cho_c_phi', **mesh(n)).at_means()['fs'][0]:.3f}" for n in counts))

fs = direct("cho_c_phi", 20_000, **mesh(1200))[0]
table("cho_c_phi on 1,200 elements", "Pf", "Median and worst error", "True COV", "Covered", "Evaluations")
row("Direct, 20,000 realizations", share(~(fs >= 1)), "", "", "", "20,000")
for label, runs in (
    ("Deng et al.'s MARS, 10 seeds", over_seeds("deng_mars", 10)),
    ("Bishop with verification, 20 seeds", over_seeds("cho_finite_elements", 20, mesh(1200))),
):
    pf = np.array([run["pf"] for run in runs])
    truth = np.mean(~(fs >= 1))
    row(
        label,
        f"{pf.mean():.2%} on average",
        ", ".join(errors(runs, truth)),
        f"{pf.std(ddof=1) / pf.mean():.1%}",
        covered(runs, truth),
        spent(runs),
    )
