"""Running an estimator many times over without a store. The estimators are the product's own.

A function that takes settings as keywords reads __ in their names as a dot. One that is cached, or runs in another
process, takes them as JSON text.
"""

import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from math import ceil
from typing import Any, NamedTuple

from common import CONFIGS  # first, since it sets the threads

# isort: split
import numpy as np

import slopedist as sd
from slopedist._seams import Array
from slopedist._tally import Tally
from slopedist.assembly._built import Built
from slopedist.assembly._defaults import resolve
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import estimate as direct_estimate

BLOCK = 4096  # samples that are evaluated together
DEFAULT_BATCH = 2  # of active learning, as on two workers
REFERENCE_SEED = 12345  # of direct runs: apart from the seeds of the runs that are compared with them

_LIMIT_STATES = map(json.loads, (CONFIGS / "limit_states.jsonl").read_text().splitlines())
PROBLEMS = {problem["name"]: problem for problem in _LIMIT_STATES}


class Prepared(NamedTuple):
    study: sd.Study
    built: Built


class Realizations(NamedTuple):
    fs: Array
    area: Array  # sliding; NaN for a model that has none


class RelativeErrors(NamedTuple):
    """As text."""

    median: str
    worst: str


class Timed(NamedTuple):
    seconds: float
    result: Any


class MemoryRunner:
    """A runner that works in this process, and keeps only the count of evaluations and the last figures."""

    size = 0
    block = BLOCK

    def __init__(self, models):
        self.models = models
        self.model = models.true
        self.count = 0
        self.tally = Tally()
        self.figures = {}

    def sample(self, design, size):
        for outcomes in _in_blocks(self.model, design, self.count, size):
            self.tally += Tally.of(outcomes, self.model.failure_below)
        self.count = size
        self.figures = direct_estimate(self.tally, with_risk=True) | {"converged": True}
        return self.tally

    def evaluate(self, xi, accept_recorded=False):
        self.count += len(xi)
        rounded = xi.astype(np.float32)  # as a store would hold them
        return self.model.evaluate(rounded) | {"xi": rounded}

    def ahead(self):
        return iter(())

    def map(self, function, items, spread):
        return [function(self.models, item) for item in items]

    def report(self, figures, **tables):
        self.figures = figures


def _in_blocks(model, design, start, stop):
    """The outcomes of a stretch of a design, block by block."""
    for first in range(start, stop, BLOCK):
        yield model.evaluate(design.draw(first, min(first + BLOCK, stop)))


def study_of(name, **settings):
    """A study of configs/, or one of its explicit limit states."""
    overrides = {key.replace("__", "."): value for key, value in settings.items()}
    if name not in PROBLEMS:
        return resolve(sd.load_study(CONFIGS / f"{name}.toml", overrides))
    problem = PROBLEMS[name]
    code = compile(problem["g"], name, "eval")
    model = sd.Function(callable=lambda **inputs: eval(code, {"np": np}, inputs), variables=problem["variables"])
    reliability = {key.partition(".")[2]: value for key, value in overrides.items()}
    return resolve(sd.Study(model=model, reliability=reliability))


@cache
def prepared(name, settings):
    study = study_of(name, **json.loads(settings))
    return Prepared(study, build(study, {}))


def model_of(name, **settings):
    return prepared(name, json.dumps(settings)).built.model


def run_in_memory(study, built, seed):
    """The figures of one run of a resolved study, with this seed in place of its own."""
    runner = MemoryRunner(built.models)
    estimator = build_estimator(study.model_copy(update={"seed": seed}), built)
    estimator.run(runner, batch=lambda: study.reliability.batch or DEFAULT_BATCH)
    return runner.figures | {"evaluations": runner.count, "dimension": built.model.dimension}


def once(name, settings, seed):
    """The figures of one run of a named study."""
    return run_in_memory(*prepared(name, settings), seed)


@cache
def _processes():
    return ProcessPoolExecutor(os.cpu_count())


def over_seeds(name, seeds, settings=None, **reliability):
    """The figures of a run for each of the seeds 1 to ``seeds``."""
    all_settings = (settings or {}) | {f"reliability__{key}": value for key, value in reliability.items()}
    return list(_processes().map(partial(once, name, json.dumps(all_settings)), range(1, seeds + 1)))


def direct(name, count, **settings):
    """So many realizations: the same ones for any stability method."""
    processes = os.cpu_count()
    size = ceil(count / processes)
    evaluate = partial(_direct_stretch, name, json.dumps(settings), size)
    stretches = list(_processes().map(evaluate, range(0, size * processes, size)))
    return Realizations(
        fs=np.concatenate([stretch.fs for stretch in stretches])[:count],
        area=np.concatenate([stretch.area for stretch in stretches])[:count],
    )


def _direct_stretch(name, settings, count, first):
    model = prepared(name, settings).built.model
    design = Streams("random", REFERENCE_SEED, model.dimension)
    fs = []
    area = []
    for outcomes in _in_blocks(model, design, first, first + count):
        fs.append(outcomes["fs"].astype(np.float32))
        area.append(outcomes.get("area", outcomes["fs"] * np.nan).astype(np.float32))
    return Realizations(np.concatenate(fs), np.concatenate(area))


def errors(runs, truth, figure="pf"):
    """The median and the worst relative error."""
    error = np.abs([run[figure] / truth - 1 for run in runs])
    return RelativeErrors(median=f"{np.median(error):.1%}", worst=f"{error.max():.1%}")


def covered(runs, truth):
    """The share of the runs whose interval holds the true Pf, as text."""
    intervals = [run["pf_interval"] for run in runs]
    return f"{np.mean([lower <= truth <= upper for lower, upper in intervals]):.0%}"


def spent(runs):
    """The median and the most evaluations, as text."""
    counts = [run["evaluations"] for run in runs]
    return f"{np.median(counts):,.0f} ({max(counts):,})"


def performance(runs, truth):
    """Coverage, median error and evaluations, as the text of one cell."""
    return f"{covered(runs, truth)}; {errors(runs, truth).median}; {spent(runs)}"


def share(failed):
    """A probability and its standard error, as text."""
    pf = np.mean(failed)
    error = np.sqrt(pf * (1 - pf) / len(failed))
    if pf > 1e-3:
        return f"{pf:.2%} ± {100 * error:.2f}"
    return f"{pf:.2e} ± {error / pf:.0%}"


def normals(model, count):
    return np.random.default_rng(1).standard_normal((count, model.dimension))


def timed(function, *arguments):
    """The seconds that a call takes, and its result."""
    began = time.perf_counter()
    result = function(*arguments)
    return Timed(time.perf_counter() - began, result)


def rate(model, count):
    """Realizations a second on one core, fields included, once the kernels are compiled."""
    model.evaluate(normals(model, 1))
    return count / timed(lambda: model.evaluate(normals(model, count))).seconds
