"""What the learning loop costs: batches, a refit, and MARS beside R's earth (Debian's r-cran-earth)."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from common import command, machine, row, table
from memory import MemoryRunner, timed

# isort: split
import numpy as np

from slopedist._seams import Models
from slopedist.reliability.active_learning._learners import SingleLearner, Training
from slopedist.reliability.active_learning._learning import select
from slopedist.reliability.active_learning._pool import PoolSampler
from slopedist.surrogates._mars import Mars

STUDY = """[model]
kind = "function"
callable = "slow.py:g"
variables.a = { distribution = "normal", mean = 0, std = 1 }
variables.b = { distribution = "normal", mean = 0, std = 1 }
[reliability]
method = "active_learning"
initial = 8
max_evaluations = 72
stop = "budget"
verify = false
"""
SLOW_FUNCTION = """import time
def g(a, b):
    time.sleep(len(a))
    return 2.5 - (a + b) / 2**0.5 + 0.1 * (a - b) ** 2
"""
EARTH = """
suppressMessages(library(earth)); d <- as.matrix(read.table("{folder}/data")); n <- {count}; p <- ncol(d)
seconds <- system.time(for (i in 1:20) m <- earth(d[1:n, -p], d[1:n, p], degree = 2))[["elapsed"]] / 20
cat(seconds, sqrt(mean((predict(m, d[-(1:n), -p]) - d[-(1:n), p])^2)))
"""
TEST_POINTS = 2000  # without noise, on which a fit's error is measured
TIMED_FITS = 20  # as in EARTH
SAMPLES = 5

rng = np.random.default_rng(1)


class Comparison(NamedTuple):
    """The seconds for one fit, and its root mean square error."""

    mars_seconds: float
    mars_error: float
    earth_seconds: float
    earth_error: float


def friedman(x):
    """Friedman's test function. It depends on the first five inputs only."""
    return 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]


def beside_earth(folder, count, inputs):
    """Fit both programs to one noisy sample of ``count`` points."""
    x = rng.random((count + TEST_POINTS, inputs))
    y = friedman(x) + np.append(rng.standard_normal(count), np.zeros(TEST_POINTS))
    np.savetxt(f"{folder}/data", np.column_stack([x, y]))
    script = EARTH.format(folder=folder, count=count)
    answer = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    earth_seconds, earth_error = map(float, answer.stdout.split())

    Mars.fit(x[:50], y[:50])  # It compiles the kernels.
    seconds, fits = timed(lambda: [Mars.fit(x[:count], y[:count]) for _ in range(TIMED_FITS)])
    error = np.sqrt(np.mean((fits[0].predict(x[count:]) - y[count:]) ** 2))
    return Comparison(seconds / TIMED_FITS, error, earth_seconds, earth_error)


def mars_table(folder):
    table(f"Friedman's function, mean of {SAMPLES} samples", "MARS: ms, RMS error", "earth")
    for count, inputs in ((100, 10), (300, 40), (1000, 20)):
        mean = Comparison(*np.mean([beside_earth(folder, count, inputs) for _ in range(SAMPLES)], axis=0))
        row(
            f"{count:,} points, {inputs} inputs",
            f"{1000 * mean.mars_seconds:.1f}, {mean.mars_error:.2f}",
            f"{1000 * mean.earth_seconds:.1f}, {mean.earth_error:.2f}",
        )


def refit():
    """One iteration of the learning loop, without its evaluations."""
    x = rng.standard_normal((300, 40))
    margin = 1.5 + x @ (0.6 / np.arange(1, 41)) + 0.1 * x[:, 0] * x[:, 1] + 0.02 * rng.standard_normal(300)
    learner = SingleLearner("kriging", modes=None, with_sir=False)
    surrogate = learner.fit(Training(x, margin, outcomes={}, recent_error=None))
    pools = PoolSampler(MemoryRunner(Models(None, None)), dimension=40, seed=1)
    candidates = pools.draw(surrogate, samples=100_000, depth=1).candidates
    return select("u", candidates.points, candidates.prediction, known=x, count=8)


def seconds_in_batches_of(batch, folder):
    """The wall time of the slow study."""
    options = ["--workers=8", f"--set=reliability.batch={batch}"]
    return command("run", f"{folder}/slow.toml", "-o", f"{folder}/{batch}", *options)["wall"]


def loop_table(folder):
    table("Measure", "Result")
    row("Kriging refit and selection: 300 points, 40 inputs, pool of 100,000", f"{timed(refit).seconds:.1f} s")
    Path(folder, "slow.py").write_text(SLOW_FUNCTION)
    Path(folder, "slow.toml").write_text(STUDY)
    singly = seconds_in_batches_of(1, folder)
    in_eights = seconds_in_batches_of(8, folder)
    row(
        "72 one-second evaluations on 8 workers: singly, and in batches of 8",
        f"{singly:.0f} and {in_eights:.0f} s: {singly / in_eights:.1f} times",
    )


if __name__ == "__main__":
    machine()
    with tempfile.TemporaryDirectory() as scratch:
        mars_table(scratch)
        loop_table(scratch)
