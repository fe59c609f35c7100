"""What the learning loop costs: batches, a refit, and MARS beside R's earth (Debian's r-cran-earth)."""

import subprocess
import tempfile
from pathlib import Path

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
SLOW = "import time\ndef g(a, b):\n    time.sleep(len(a))\n    return 2.5 - (a + b) / 2**0.5 + 0.1 * (a - b) ** 2\n"
EARTH = """
suppressMessages(library(earth)); d <- as.matrix(read.table("{folder}/data")); n <- {count}; p <- ncol(d)
seconds <- system.time(for (i in 1:20) m <- earth(d[1:n, -p], d[1:n, p], degree = 2))[["elapsed"]] / 20
cat(seconds, sqrt(mean((predict(m, d[-(1:n), -p]) - d[-(1:n), p])^2)))
"""
rng = np.random.default_rng(1)


def refit():
    x = rng.standard_normal((300, 40))
    margin = 1.5 + x @ (0.6 / np.arange(1, 41)) + 0.1 * x[:, 0] * x[:, 1] + 0.02 * rng.standard_normal(300)
    surrogate = SingleLearner("kriging", modes=None, with_sir=False).fit(Training(x, margin, {}, None))
    pool = PoolSampler(MemoryRunner(Models(None, None)), 40, 1).draw(surrogate, 100_000, 1)
    return select("u", *pool.candidates, x, 8)


def friedman(x):
    return 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]


def beside_earth(folder, count, inputs):
    x = rng.random((count + 2000, inputs))
    y = friedman(x) + np.append(rng.standard_normal(count), np.zeros(2000))
    np.savetxt(f"{folder}/data", np.column_stack([x, y]))
    answer = subprocess.run(
        ["Rscript", "-e", EARTH.format(folder=folder, count=count)], capture_output=True, text=True, check=True
    )
    Mars.fit(x[:50], y[:50])
    seconds, fits = timed(lambda: [Mars.fit(x[:count], y[:count]) for _ in range(20)])
    return (
        seconds / 20,
        np.sqrt(np.mean((fits[0].predict(x[count:]) - y[count:]) ** 2)),
        *map(float, answer.stdout.split()),
    )


machine()
with tempfile.TemporaryDirectory() as folder:
    table("Friedman's function, mean of 5 samples", "MARS: ms, RMS error", "earth")
    for count, inputs in ((100, 10), (300, 40), (1000, 20)):
        ours, error, theirs, their_error = np.mean([beside_earth(folder, count, inputs) for _ in range(5)], axis=0)
        row(
            f"{count:,} points, {inputs} inputs",
            f"{1000 * ours:.1f}, {error:.2f}",
            f"{1000 * theirs:.1f}, {their_error:.2f}",
        )
    table("Measure", "Result")
    row("Kriging refit and selection: 300 points, 40 inputs, pool of 100,000", f"{timed(refit)[0]:.1f} s")
    Path(folder, "slow.py").write_text(SLOW)
    Path(folder, "slow.toml").write_text(STUDY)
    single, eights = (
        command(
            "run", f"{folder}/slow.toml", "-o", f"{folder}/{batch}", "--workers=8", f"--set=reliability.batch={batch}"
        )["wall"]
        for batch in (1, 8)
    )
    row(
        "72 one-second evaluations on 8 workers: singly, and in batches of 8",
        f"{single:.0f} and {eights:.0f} s: {single / eights:.1f} times",
    )
