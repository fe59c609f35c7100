"""Subset simulation and importance sampling where the margin does not lead to every way to fail.

Each problem has a closed form. ``python hidden_modes.py [SEEDS [WORD]]`` runs those whose name holds the word.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

from common import machine, row, table
from memory import performance, run_in_memory

# isort: split
import numpy as np
from scipy import stats

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build

STEP = np.inf  # as the scale of a margin: it shows nothing but its sign
BUDGETS = {"subset": 400_000, "importance": 200_000}  # a fifth of the default, and the default
WRONG_BY_ERRORS = 4  # A converged run is wrong if it is so many of its own standard errors from the truth.
tail = stats.norm.sf


class Problem(NamedTuple):
    dimension: int
    margin: Callable  # of (sample, input)
    pf: float


def scaled(margin, scale):
    return np.where(margin < 0, -1.0, 1e3) if scale == STEP else scale * margin


def either(*chances):
    """The probability of at least one of some independent events."""
    return -np.expm1(np.log1p(-np.array(chances)).sum())


def planes(dimension, betas, scales):
    """Independent modes, in directions that involve every input."""
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((dimension, len(betas))))[0].T

    def margin(x):
        modes = zip(betas, axes, scales, strict=True)
        return np.min([scaled(beta - x @ axis, scale) for beta, axis, scale in modes], axis=0)

    return Problem(dimension, margin, either(*tail(betas)))


def beside(dimension, beta, hidden, chance):
    """A plane across the first input, and a step on the others, whose margin is ``hidden`` and Pf ``chance``."""

    def margin(x):
        return np.minimum(beta - x[:, 0], scaled(hidden(x[:, 1:]), STEP))

    return Problem(dimension, margin, either(tail(beta), chance))


def corner(x):
    return 2.5 - x[:, :2].min(axis=1)


def band(x):
    return abs(x[:, 0] - 4.2) - 0.2


def island(x):
    return np.hypot(x[:, 0] - 4.2, x[:, 1]) - 0.7


def oblique(dimension, beta, rho):
    """Two planes whose margins have this correlation."""
    along = np.linspace(beta, beta + 6, 60_001)
    both = np.trapezoid(stats.norm.pdf(along) * tail((beta - rho * along) / np.sqrt(1 - rho**2)), along)

    def margin(x):
        return np.minimum(beta - x[:, 0], 1000 * (beta - rho * x[:, 0] - np.sqrt(1 - rho**2) * x[:, 1]))

    return Problem(dimension, margin, 2 * tail(beta) - both)


def bowl(dimension, beta, curvature, hidden_beta):
    """A mode that curves towards the origin, so that most points far out fail by it, and a step."""
    squares = stats.chi2(dimension - 2)
    visible = squares.expect(lambda square: tail(beta - curvature * square))

    def margin(x):
        curved = beta - x[:, 0] - curvature * (x[:, 2:] ** 2).sum(axis=1)
        return np.minimum(curved, scaled(hidden_beta - x[:, 1], STEP))

    return Problem(dimension, margin, either(visible, tail(hidden_beta)))


PROBLEMS = {
    "2 inputs, scale 40": planes(2, [3.5, 3.2], [1, 40]),
    "2 inputs, scale 1000": planes(2, [4.5, 4.2], [1, 1000]),
    "2 inputs, step": planes(2, [5.4, 5.2], [1, STEP]),
    "5 inputs, scale 3": planes(5, [5, 4.9], [1, 3]),
    "5 inputs, a step with a seventh of Pf": planes(5, [4, 4.4], [1, STEP]),
    "5 inputs, nothing but a step": planes(5, [4.5], [STEP]),
    "10 inputs, three modes: 1, 40, step": planes(10, [4.5, 4.3, 4.2], [1, 40, STEP]),
    "20 inputs, scale 40": planes(20, [3.5, 3.2], [1, 40]),
    "20 inputs, three modes: 1, 1000, step": planes(20, [5.4, 5.3, 5.3], [1, 1000, STEP]),
    "100 inputs, step": planes(100, [4.5, 4.2], [1, STEP]),
    "10 inputs, scale 1000 at 45 degrees": oblique(10, 4.5, 0.7),
    "10 inputs, a corner": beside(10, 4.2, corner, tail(2.5) ** 2),
    "10 inputs, a band": beside(10, 4.2, band, tail(4) - tail(4.4)),
    "3 inputs, an island": beside(3, 4.2, island, stats.ncx2.cdf(0.7**2, 2, 4.2**2)),
    "20 inputs, a step behind a bowl": bowl(20, 5.2, 0.05, 4.1),
    "100 inputs, a step behind a bowl": bowl(100, 9.3, 0.05, 4.1),
    "20 inputs, 20 modes of one scale": Problem(20, lambda x: 4.5 - x.max(axis=1), either(*[tail(4.5)] * 20)),
    "5 inputs, a sphere": Problem(5, lambda x: 30 - (x**2).sum(axis=1), stats.chi2.sf(30, 5)),
}


def runs_of(problem, method, seeds):
    normal = sd.Uncertain(distribution="normal", mean=0, std=1)
    model = sd.Function(
        callable=lambda **inputs: problem.margin(np.column_stack(list(inputs.values()))),
        variables={f"x{number}": normal for number in range(problem.dimension)},
    )
    study = resolve(sd.Study(model=model, reliability={"method": method, "max_evaluations": BUDGETS[method]}))
    built = build(study, {})
    return [run_in_memory(study, built, seed) for seed in range(1, seeds + 1)]


def is_wrong(run, truth):
    return run["converged"] and abs(np.log(run["pf"] / truth)) > WRONG_BY_ERRORS * run["cov"]


def cell(runs, truth):
    not_converged = sum(not run["converged"] for run in runs)
    wrong = sum(is_wrong(run, truth) for run in runs)
    return f"{performance(runs, truth)}; {not_converged}; {wrong}"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    word = sys.argv[2] if len(sys.argv) > 2 else ""
    machine()
    print("\nEach cell: coverage; median error; evaluations, median (most); runs not converged;")
    print("runs that converged over four of their own standard errors from the truth.")
    table("Problem", "Pf", f"Subset, {seeds} seeds", f"Importance, {seeds} seeds")
    for name, problem in PROBLEMS.items():
        if word in name:
            cells = [cell(runs_of(problem, method, seeds), problem.pf) for method in ("subset", "importance")]
            row(name, f"{problem.pf:.1e}", *cells)
