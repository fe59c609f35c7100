"""Pf of cho_rare by direct sampling, to hold importance sampling and subset simulation against. Takes 15 minutes.

A plain run that is long enough would take hours. So a longer one is screened: of its samples, only those are evaluated
whose lowest linearized surface is among the lowest hundredth. The plain run shows whether any failure lies outside it.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache

from common import machine, row, table
from memory import BLOCK, REFERENCE_SEED, model_of, over_seeds, performance

# isort: split
import numpy as np

from slopedist.reliability._designs import Streams
from slopedist.reliability._linearization import LinearizedModes

NAME = "cho_rare"
PLAIN_SAMPLES = 20_000_000
SCREENED_SAMPLES = 400_000_000
SCREENED_SHARE = 0.01
PART = 250_000  # samples in a task
SEEDS = 20


@cache
def screen():
    """The linearized surfaces, and the scores of a sample of all the soils, in order."""
    model = model_of(NAME)
    modes = LinearizedModes.of(model, model.dimension)
    points = np.random.default_rng(0).standard_normal((1_000_000, modes.space.dimension))
    return modes, np.sort(modes.features(points)[:, 0])


def ranks_of(points):
    """The share of all soils that the linearized surfaces put lower than each of these."""
    modes, scores = screen()
    return np.searchsorted(scores, modes.features(points)[:, 0]) / len(scores)


def plain_part(number):
    """The ranks of its failures."""
    model = model_of(NAME)
    design = Streams("random", REFERENCE_SEED, model.dimension)
    failures = []
    for start in range(number * PART, (number + 1) * PART, BLOCK):
        xi = design.draw(start, min(start + BLOCK, (number + 1) * PART))
        failures.append(xi[~(model.evaluate(xi)["fs"] >= 1)])
    return ranks_of(screen()[0].space.project(np.vstack(failures)))


def screened_part(number):
    """The same. The directions that the screen does not see are drawn only for the samples that pass it."""
    modes, scores = screen()
    rng = np.random.default_rng([REFERENCE_SEED, number])
    points = rng.standard_normal((PART, modes.space.dimension))
    passed = points[modes.features(points)[:, 0] < scores[int(SCREENED_SHARE * len(scores))]]
    fails = ~(model_of(NAME).evaluate(modes.space.lift(passed, rng))["fs"] >= 1)
    return ranks_of(passed[fails])


def direct_row(label, part, samples):
    with ProcessPoolExecutor() as processes:
        ranks = np.concatenate(list(processes.map(part, range(samples // PART))))
    pf = len(ranks) / samples
    row(
        f"{label}, {samples:,} samples", f"{pf:.2e} ± {len(ranks) ** -0.5:.1%}", f"{len(ranks):,}", f"{ranks.max():.2%}"
    )
    return pf


if __name__ == "__main__":
    machine()
    table("Run", "Pf, with its standard error", "Failures", "Highest rank of a failure on the screen")
    truth = direct_row("Screened", screened_part, SCREENED_SAMPLES)
    direct_row("Plain", plain_part, PLAIN_SAMPLES)
    table(
        f"Method, {SEEDS} seeds", "Mean Pf, with its standard error", "True COV", "Coverage; median error; evaluations"
    )
    for method in ("importance", "subset"):
        runs = over_seeds(NAME, SEEDS, method=method)
        pf = np.array([run["pf"] for run in runs])
        cov = pf.std(ddof=1) / pf.mean()
        row(method, f"{pf.mean():.2e} ± {cov / SEEDS**0.5:.1%}", f"{cov:.1%}", performance(runs, truth))
