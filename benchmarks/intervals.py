"""How often the 95% interval holds the true Pf, and what each method spends. Takes about 20 minutes."""

from common import machine, row, table
from memory import PROBLEMS, direct, errors, model_of, over_seeds, performance, share, timed

# isort: split
import numpy as np

from slopedist.reliability._linearization import LinearizedModes

DIRECT_SAMPLES = 1_000_000
LEARNING_SEEDS = 100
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


def learning_on_a_slope():
    name = "cho_c_phi_exponential"
    failed = direct(name, DIRECT_SAMPLES).fs < 1
    runs = over_seeds(name, LEARNING_SEEDS, method="active_learning", batch=4, samples=40_000)
    pf = np.array([run["pf"] for run in runs])
    table(
        "Slope",
        "Direct",
        f"Verified Kriging, {LEARNING_SEEDS} seeds",
        "True COV",
        "Coverage; median error; evaluations",
    )
    figures = (f"{pf.mean():.2%}", f"{pf.std(ddof=1) / pf.mean():.1%}", cell(runs, failed.mean()))
    row(name, f"{share(failed)} ({DIRECT_SAMPLES:,})", *figures)

    model = model_of(name)
    counted = CountedModes(model)
    seconds, _ = timed(LinearizedModes.of, counted, model.dimension, np.random.default_rng(1))
    print(f"\nThe set-up, which is not counted: {counted.soils:,} soils on 200 circles, in {seconds:.1f} s.")


class CountedModes:
    def __init__(self, model):
        self.likely_modes = model.likely_modes
        self.soils = 0
        self._model = model

    def on_modes(self, xi, modes):
        self.soils += len(xi)
        return self._model.on_modes(xi, modes)


if __name__ == "__main__":
    machine()
    print("\nEach cell: coverage; median error; evaluations, median (most).")
    sampling_on_functions()
    kriging_on_functions()
    learning_on_a_slope()
