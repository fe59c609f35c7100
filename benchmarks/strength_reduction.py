"""Strength reduction: speed beside xslope, memory, convergence, and Pf from few evaluations. Takes 15 minutes.

Name some of beside_xslope, convergence and few_evaluations to run only those.
"""

from common import machine, row, run, run_parts, table
from memory import covered, direct, errors, model_of, over_seeds, rate, share, spent, timed
from peers import xslope_strength_reduction

# isort: split
import numpy as np

DIRECT_SAMPLES = 20_000


def mesh(elements):
    return {"stability": {"method": "strength_reduction", "elements": elements}}


def beside_xslope():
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


def convergence():
    counts = (300, 600, 1200, 2400, 4800)
    table("Elements asked for", *counts)
    row(
        "FS of cho_c_phi at the means", *(f"{model_of('cho_c_phi', **mesh(n)).at_means()['fs'][0]:.3f}" for n in counts)
    )


def few_evaluations():
    failed = ~(direct("cho_c_phi", DIRECT_SAMPLES, **mesh(1200)).fs >= 1)
    truth = failed.mean()
    table("cho_c_phi on 1,200 elements", "Pf", "Median and worst error", "True COV", "Covered", "Evaluations")
    row(f"Direct, {DIRECT_SAMPLES:,} realizations", share(failed), "", "", "", f"{DIRECT_SAMPLES:,}")
    for label, runs in (
        ("Deng et al.'s MARS, 10 seeds", over_seeds("deng_mars", 10)),
        ("Bishop with verification, 20 seeds", over_seeds("cho_finite_elements", 20, mesh(1200))),
    ):
        pf = np.array([run["pf"] for run in runs])
        spread = (", ".join(errors(runs, truth)), f"{pf.std(ddof=1) / pf.mean():.1%}")
        row(label, f"{pf.mean():.2%} on average", *spread, covered(runs, truth), spent(runs))


if __name__ == "__main__":
    machine()
    run_parts(beside_xslope, convergence, few_evaluations)
