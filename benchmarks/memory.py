"""Running an estimator many times over without a store. The estimators are the product's own."""

import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from common import CONFIGS  # first, since it sets the threads

# isort: split
import numpy as np

import slopedist as sd
from slopedist._seams import Tally
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build, resolve
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import estimate as direct_estimate

PROBLEMS = {p["name"]: p for p in map(json.loads, (CONFIGS / "limit_states.jsonl").read_text().splitlines())}


class MemoryRunner:
    size, block = 0, 4096

    def __init__(self, models):
        self.models, self.model, self.count, self.tally, self.figures = models, models.true, 0, Tally(), {}

    def sample(self, design, size):
        for start in range(self.count, size, self.block):
            outcomes = self.model.evaluate(design.draw(start, min(start + self.block, size)))
            self.tally += Tally.of(outcomes, self.model.failure_below)
        self.count, self.figures = size, direct_estimate(self.tally, True) | {"converged": True}
        return self.tally

    def evaluate(self, xi, accept_recorded=False):
        self.count += len(xi)
        return self.model.evaluate(xi := xi.astype(np.float32)) | {"xi": xi}

    def ahead(self):
        return iter(())

    def map(self, function, items, spread):
        return [function(self.models, item) for item in items]

    def report(self, figures, **tables):
        self.figures = figures


def study_of(name, **settings):
    """A study of configs/, or one of its explicit limit states. In settings, __ stands for a dot."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    if name not in PROBLEMS:
        return resolve(sd.load_study(CONFIGS / f"{name}.toml", settings))
    code = compile(PROBLEMS[name]["g"], name, "eval")
    model = sd.Function(callable=lambda **x: eval(code, {"np": np}, x), variables=PROBLEMS[name]["variables"])
    return resolve(sd.Study(model=model, reliability={key.partition(".")[2]: value for key, value in settings.items()}))


@cache
def prepared(name, settings):
    study = study_of(name, **json.loads(settings))
    return study, build(study, {})


def once(name, settings, seed):
    study, built = prepared(name, settings)
    runner = MemoryRunner(built.models)
    build_estimator(study.model_copy(update={"seed": seed}), built).run(runner, lambda: study.reliability.batch or 2)
    return runner.figures | {"evaluations": runner.count, "dimension": built.model.dimension}


@cache
def _processes():
    return ProcessPoolExecutor(os.cpu_count())


def over_seeds(name, seeds, settings=None, **reliability):
    """The figures of a run for each of the seeds 1 to ``seeds``."""
    text = json.dumps((settings or {}) | {f"reliability__{key}": value for key, value in reliability.items()})
    return list(_processes().map(once, [name] * seeds, [text] * seeds, range(1, seeds + 1)))


def errors(runs, truth, figure="pf"):
    """The median and the worst relative error."""
    error = np.abs([run[figure] / truth - 1 for run in runs])
    return f"{np.median(error):.1%}", f"{error.max():.1%}"


def covered(runs, truth):
    return f"{np.mean([run['pf_interval'][0] <= truth <= run['pf_interval'][1] for run in runs]):.0%}"


def spent(runs):
    counts = [run["evaluations"] for run in runs]
    return f"{np.median(counts):,.0f} ({max(counts):,})"


def normals(model, count):
    return np.random.default_rng(1).standard_normal((count, model.dimension))


def model_of(name, **settings):
    return prepared(name, json.dumps(settings))[1].model


def timed(function, *arguments):
    """The seconds that a call takes, and its result."""
    began = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - began, result


def rate(model, count):
    """Realizations a second on one core, fields included, once the kernels are compiled."""
    model.evaluate(normals(model, 1))
    return count / timed(lambda: model.evaluate(normals(model, count)))[0]


def _direct(name, settings, first, count):
    model = prepared(name, settings)[1].model
    design, columns = Streams("random", 12345, model.dimension), {"fs": [], "area": []}
    for start in range(first, first + count, 4096):
        outcomes = model.evaluate(design.draw(start, min(start + 4096, first + count)))
        for key, column in columns.items():
            column.append(outcomes.get(key, outcomes["fs"] * np.nan).astype(np.float32))
    return [np.concatenate(column) for column in columns.values()]


def direct(name, count, **settings):
    """FS and sliding area of so many realizations: the same ones for any stability method."""
    parts, text = os.cpu_count(), json.dumps(settings)
    size = -(-count // parts)
    found = _processes().map(_direct, [name] * parts, [text] * parts, range(0, size * parts, size), [size] * parts)
    return [np.concatenate(column)[:count] for column in zip(*found, strict=True)]


def share(failed):
    """A probability and its standard error, as text."""
    pf = np.mean(failed)
    error = np.sqrt(pf * (1 - pf) / len(failed))
    return f"{pf:.2%} ± {100 * error:.2f}" if pf > 1e-3 else f"{pf:.2e} ± {error / pf:.0%}"
