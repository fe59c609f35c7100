"""The error of each surrogate's own Pf, without verification, over ten seeds. Takes about ten minutes."""

from common import machine, row, table
from memory import PROBLEMS, direct, errors, over_seeds, spent, timed

# isort: split
import numpy as np

OWN = {"method": "active_learning", "verify": False}


def show(label, runs, truth):
    row(label, *errors(runs, truth), spent(runs), f"{sum(run['converged'] for run in runs)} of {len(runs)}")


def reference(name, count=1_000_000, **settings):
    fs, area = direct(name, count, **settings)
    return np.mean(fs < 1), np.mean(area * (fs < 1))


machine()
table("Study", "Median error", "Worst", "Evaluations: median (most)", "Converged")
show("Zhu's Eq. 11, Kriging", over_seeds("zhu_eq11_kriging", 10), 3.6215e-3)
cho, few = reference("cho_c_phi")[0], {"fields__terms": 12}
sixty = OWN | {"surrogate": "mars", "batch": 1, "max_evaluations": 60, "stop": "budget"}
show("cho_c_phi, MARS at 60, 74 terms", over_seeds("cho_c_phi", 10, **sixty), cho)
show(
    'The same, 24 terms and `reduction = "none"`',
    over_seeds("cho_c_phi", 10, few, reduction="none", **sixty),
    reference("cho_c_phi", **few)[0],
)
show("cho_c_phi, MARS to its own stop, 74 terms", over_seeds("cho_c_phi", 10, surrogate="mars", **OWN), cho)
show("submarine_section, Kriging", over_seeds("zhu_submarine_kriging", 10), reference("submarine_section", 400_000)[0])
rock = reference("rock_planar")[0]
show("rock_planar, adaptive SVR", over_seeds("pandey_svr", 10), rock)
show("rock_planar, static SVR", over_seeds("pandey_svr", 10, initial=51), rock)
for name, problem in PROBLEMS.items():
    if problem["pf"] > 1e-4 and len(problem["variables"]) <= 10:
        show(f"{name}, Kriging at default settings", over_seeds(name, 10, **OWN), problem["pf"])

pf, risk = reference("three_layer_clay", 400_000)
table(
    f"three_layer_clay: direct Pf {pf:.2%}, risk {risk:.2f}",
    "Pf: median, worst error",
    "Risk",
    "Training",
    "Other surface-finding",
    "Seconds",
)
for label, settings in (
    ("IMK", {}),
    ("MK-RSS-SIR", {"learning": "none", "initial": 435, "max_evaluations": 435}),
    ("MK-RSS", {"learning": "none", "reduction": "none", "initial": 290}),
):
    seconds, runs = timed(lambda settings=settings: over_seeds("liu_multiple_kriging", 10, **settings))
    finding = runs[0]["evaluations_by_stage"]["surface_finding"]
    training = spent([{"evaluations": run["evaluations"] - finding} for run in runs])
    row(
        label,
        ", ".join(errors(runs, pf)),
        ", ".join(errors(runs, risk, "risk")),
        training,
        finding,
        f"{seconds / 5:.0f}",
    )
