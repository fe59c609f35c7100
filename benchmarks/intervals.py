"""How often the 95% interval holds the true Pf, and what each method spends. Takes about 20 minutes."""

from common import machine, row, table
from memory import PROBLEMS, direct, errors, over_seeds, performance, share

# isort: split
import numpy as np

RAREST_DIRECT_PF = 1e-5  # Monte Carlo is not claimed to serve from this Pf down.


def cell(runs, truth):
    """Runs that say they have not converged count too."""
    text = performance(runs, truth)
    not_converged = sum(not run["converged"] for run in runs)
    return f"{text}; {not_converged} not converged" if not_converged else text


def sampling_on_functions():
    table("Problem", "Pf", "Monte Carlo, 200 seeds", "Subset, 200 seeds", "Importance, 200 seeds")
    for name, problem in PROBLEMS.items():
        pf = problem["pf"]
        monte_carlo = "not claimed"
        if pf > RAREST_DIRECT_PF:
            monte_carlo = cell(over_seeds(name, 200, samples=min(int(100 / pf), 200_000)), pf)
        subset = cell(over_seeds(name, 200, method="subset"), pf)
        importance = cell(over_seeds(name, 200, method="importance"), pf)
        row(name, f"{pf:.1e}", monte_carlo, subset, importance)


def kriging_on_functions():
    table("Problem", "Verified Kriging, 30 seeds, batches of 4", "Worst error")
    for name, problem in PROBLEMS.items():
        batch = 4 if len(problem["variables"]) <= 10 else 12
        runs = over_seeds(name, 30, method="active_learning", batch=batch)
        row(name, cell(runs, problem["pf"]), errors(runs, problem["pf"]).worst)


def slopes():
    table("Slope", "Direct", "Method", "Mean Pf", "True COV", "Coverage; median error; evaluations")
    slope_rows("cho_c_phi_exponential", direct_samples=1_000_000, seeds_by_method={"active_learning": 40})
    slope_rows("cho_rare", direct_samples=20_000_000, seeds_by_method={"subset": 10, "importance": 10})


def slope_rows(name, direct_samples, seeds_by_method):
    failed = direct(name, direct_samples).fs < 1
    for method, seeds in seeds_by_method.items():
        samples = 40_000 if method == "active_learning" else None
        runs = over_seeds(name, seeds, method=method, batch=4, samples=samples)
        pf = np.array([run["pf"] for run in runs])
        row(
            name,
            f"{share(failed)} ({direct_samples:,})",
            f"{method}, {seeds} seeds",
            f"{pf.mean():.3g}",
            f"{pf.std(ddof=1) / pf.mean():.1%}",
            cell(runs, failed.mean()),
        )


if __name__ == "__main__":
    machine()
    print("\nEach cell: coverage; median error; evaluations, median (most).")
    sampling_on_functions()
    kriging_on_functions()
    slopes()
