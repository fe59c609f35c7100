"""The error of each surrogate's own Pf, without verification, over ten seeds. Takes about ten minutes."""

from functools import partial
from typing import NamedTuple

from common import machine, row, table
from memory import PROBLEMS, direct, errors, over_seeds, spent, timed

# isort: split
import numpy as np

SEEDS = 10
RUNS_PER_CORE = 5  # of those seeds, on the two cores that the published times come from
UNVERIFIED = {"method": "active_learning", "verify": False}
ZHU_PF = 3.6215e-3  # of Zhu's Eq. 11, by quadrature

LIU_METHODS = {
    "IMK": {},
    "MK-RSS-SIR": {"learning": "none", "initial": 435, "max_evaluations": 435},
    "MK-RSS": {"learning": "none", "reduction": "none", "initial": 290},
}
"""The variants of multiple Kriging that Liu and Huang compare, by their names."""


class Reference(NamedTuple):
    pf: float
    risk: float


def reference(name, count=1_000_000, **settings):
    """From a direct run."""
    fs, area = direct(name, count, **settings)
    failed = fs < 1
    return Reference(pf=np.mean(failed), risk=np.mean(area * failed))


def show(label, runs, truth):
    converged = sum(run["converged"] for run in runs)
    row(label, *errors(runs, truth), spent(runs), f"{converged} of {len(runs)}")


def single_surrogates():
    table("Study", "Median error", "Worst", "Evaluations: median (most)", "Converged")
    show("Zhu's Eq. 11, Kriging", over_seeds("zhu_eq11_kriging", SEEDS), ZHU_PF)
    mars_on_chos_slope()
    submarine_pf = reference("submarine_section", 400_000).pf
    show("submarine_section, Kriging", over_seeds("zhu_submarine_kriging", SEEDS), submarine_pf)
    rock_pf = reference("rock_planar").pf
    show("rock_planar, adaptive SVR", over_seeds("pandey_svr", SEEDS), rock_pf)
    show("rock_planar, static SVR", over_seeds("pandey_svr", SEEDS, initial=51), rock_pf)
    for name, problem in PROBLEMS.items():
        if problem["pf"] > 1e-4 and len(problem["variables"]) <= 10:
            show(f"{name}, Kriging at default settings", over_seeds(name, SEEDS, **UNVERIFIED), problem["pf"])


def mars_on_chos_slope():
    pf = reference("cho_c_phi").pf
    at_sixty = UNVERIFIED | {"surrogate": "mars", "batch": 1, "max_evaluations": 60, "stop": "budget"}
    show("cho_c_phi, MARS at 60, 74 terms", over_seeds("cho_c_phi", SEEDS, **at_sixty), pf)

    few_terms = {"fields__terms": 12}
    unreduced = over_seeds("cho_c_phi", SEEDS, few_terms, reduction="none", **at_sixty)
    show('The same, 24 terms and `reduction = "none"`', unreduced, reference("cho_c_phi", **few_terms).pf)

    to_own_stop = over_seeds("cho_c_phi", SEEDS, surrogate="mars", **UNVERIFIED)
    show("cho_c_phi, MARS to its own stop, 74 terms", to_own_stop, pf)


def multiple_kriging():
    truth = reference("three_layer_clay", 400_000)
    table(
        f"three_layer_clay: direct Pf {truth.pf:.2%}, risk {truth.risk:.2f}",
        "Pf: median, worst error",
        "Risk",
        "Training",
        "Other surface-finding",
        "Seconds",
    )
    for label, settings in LIU_METHODS.items():
        seconds, runs = timed(partial(over_seeds, "liu_multiple_kriging", SEEDS, **settings))
        surface_finding = runs[0]["evaluations_by_stage"]["surface_finding"]
        training = spent([{"evaluations": run["evaluations"] - surface_finding} for run in runs])
        row(
            label,
            ", ".join(errors(runs, truth.pf)),
            ", ".join(errors(runs, truth.risk, "risk")),
            training,
            surface_finding,
            f"{seconds / RUNS_PER_CORE:.0f}",
        )


if __name__ == "__main__":
    machine()
    single_surrogates()
    multiple_kriging()
