"""How often the 95% interval holds the true Pf, and what each method spends. Takes about 20 minutes."""

from common import machine, row, table
from memory import PROBLEMS, covered, direct, errors, over_seeds, share, spent

# isort: split
import numpy as np


def cells(runs, truth):
    """Runs that say they have not converged count too."""
    warned = sum(not run["converged"] for run in runs)
    return f"{covered(runs, truth)}; {errors(runs, truth)[0]}; {spent(runs)}" + f"; {warned} not converged" * bool(
        warned
    )


machine()
print("\nEach cell: coverage; median error; evaluations, median (most).")
table("Problem", "Pf", "Monte Carlo, 200 seeds", "Subset, 200 seeds", "Importance, 200 seeds")
for name, problem in PROBLEMS.items():
    pf = problem["pf"]
    plain = cells(over_seeds(name, 200, samples=min(int(100 / pf), 200_000)), pf) if pf > 1e-5 else "not claimed"
    row(
        name,
        f"{pf:.1e}",
        plain,
        *(cells(over_seeds(name, 200, method=method), pf) for method in ("subset", "importance")),
    )

table("Problem", "Verified Kriging, 30 seeds, batches of 4", "Worst error")
for name, problem in PROBLEMS.items():
    runs = over_seeds(name, 30, method="active_learning", batch=4 if len(problem["variables"]) <= 10 else 12)
    row(name, cells(runs, problem["pf"]), errors(runs, problem["pf"])[1])

table("Slope", "Direct", "Method", "Mean Pf", "True COV", "Coverage; median error; evaluations")
for name, count, methods in (
    ("cho_c_phi_exponential", 1_000_000, {"active_learning": 40}),
    ("cho_rare", 20_000_000, {"subset": 10, "importance": 10}),
):
    failed = direct(name, count)[0] < 1
    for method, seeds in methods.items():
        runs = over_seeds(name, seeds, method=method, batch=4, samples=40_000 if method == "active_learning" else None)
        pf = np.array([run["pf"] for run in runs])
        row(
            name,
            f"{share(failed)} ({count:,})",
            f"{method}, {seeds} seeds",
            f"{pf.mean():.3g}",
            f"{pf.std(ddof=1) / pf.mean():.1%}",
            cells(runs, failed.mean()),
        )
