"""The two bounds and the audit: gaps, speeds, coverage, and Pf of five slopes by each method. Takes 15 minutes.

Name some of gaps, crossing, speed, coverage and five_slopes to run only those.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from common import CONFIGS, command, machine, row, run_parts, table, tree_at
from memory import direct, share, timed

sys.path.append(str(CONFIGS.with_name("tests")))

# isort: split
import numpy as np
import published

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.study._load import changed

BEFORE_ADAPTING = "75ac42b"
BOUNDS = ("strength_reduction", "lower_bound")
TURNS = 3
COVERAGE_SEEDS = 100

FIVE_SLOPES = {
    "Cho's c-φ slope": CONFIGS / "cho_c_phi.toml",
    "Uniform clay": CONFIGS / "uniform_clay.toml",
    "Three layers of clay": CONFIGS / "three_layer_clay.toml",
    "The cutting of `init`": CONFIGS.parent / "slopedist/study/examples/section.toml",
    "A weak seam": CONFIGS / "weak_seam.toml",
}

# It runs in another tree too, and so keeps to what that has.
TIME_CHO = """
import json, sys, time
import numpy as np
import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
study = resolve(sd.load_study("configs/cho_c_phi.toml", {"stability": {"method": sys.argv[1]}}))
began = time.perf_counter()
model = build(study, {}).model
set_up = time.perf_counter() - began
xi = np.random.default_rng(1).standard_normal((64, model.dimension))
began = time.perf_counter()
model.evaluate(xi)
print(json.dumps([(time.perf_counter() - began) / len(xi), set_up, len(model.continuum.mesh.layer)]))
"""


def both_bounds(case):
    """FS from above and from below on the default mesh, its facts, and the seconds that it took."""
    study = published.study_of(case)
    setup = {}
    seconds, upper = timed(build, resolve(study), setup)
    lower = build(resolve(changed(study, {"stability.method": "lower_bound"})), setup)
    return upper.model.at_means()["fs"][0], lower.model.at_means()["fs"][0], upper.facts, seconds


def gaps():
    cases = [case for case in published.ROWS if case["method"] == "strength_reduction"]
    table("Study", "Published", "From above", "From below", "Gap", "Stated error", "Elements", "Set-up")
    found = []
    with ProcessPoolExecutor() as processes:
        for case, (upper, lower, facts, seconds) in zip(cases, processes.map(both_bounds, cases), strict=True):
            found.append((1 - lower / upper, seconds))
            figures = (f"{upper:.3f}", f"{lower:.3f}", f"{found[-1][0]:.1%}", f"{facts['mesh_error']:.1%}")
            row(case["case"], case["fs"], *figures, facts["elements"], f"{seconds:.1f} s")
    gap, seconds = np.transpose(found)
    table(f"{len(cases)} published slopes", "Least", "Median", "Most")
    row("Gap", *(f"{value:.1%}" for value in np.quantile(gap, [0, 0.5, 1])))
    row("Making the mesh, on one core", *(f"{value:.1f} s" for value in np.quantile(seconds, [0, 0.5, 1])))


def crossing():
    table("Gap in 1,000 realizations", "Least", "Median", "Most", "Unsolved")
    for name in ("cho_c_phi", "cho_c_phi_exponential"):
        upper, lower = (direct(name, 1000, stability={"method": method}).fs for method in BOUNDS)
        gap = 1 - lower / upper
        row(name, *(f"{value:.2%}" for value in np.nanquantile(gap, [0, 0.5, 1])), np.isnan(gap).sum())


def speed():
    def once(tree, method):
        environment = os.environ | {"PYTHONPATH": str(tree)}
        return json.loads(subprocess.check_output([sys.executable, "-c", TIME_CHO, method], cwd=tree, env=environment))

    with tree_at(BEFORE_ADAPTING) as old_tree:
        contenders = {
            f"Strength reduction at {BEFORE_ADAPTING}": (old_tree, "strength_reduction"),
            "Strength reduction": (CONFIGS.parent, "strength_reduction"),
            "The lower bound": (CONFIGS.parent, "lower_bound"),
        }
        turns = np.median([[once(*contender) for contender in contenders.values()] for _ in range(TURNS)], axis=0)
    table("Cho's slope, on one core", "Elements", "A realization in a batch", "Over the first", "Set-up")
    for label, (each, set_up, elements) in zip(contenders, turns, strict=True):
        row(label, f"{elements:,.0f}", f"{each:.3f} s", f"{each / turns[0, 0]:.2f}", f"{set_up:.1f} s")


def with_few_terms(seed):
    """The check of all the terms, for a run that lacks most of them."""
    settings = {"seed": seed, "fields.terms": 30, "reliability.samples": 20_000, "output.fields": False}
    with tempfile.TemporaryDirectory() as folder:
        sd.run(sd.load_study(CONFIGS / "infinite_type_3.toml", settings | {"model.strips": 100}), folder)
        result = sd.audit(folder)
    return result.pf, next(check for check in result.checks if check["name"] == "all_terms")


def coverage():
    failed = direct("infinite_type_3", 2_000_000, model__strips=100, fields__variance=1).fs < 1
    with ProcessPoolExecutor() as processes:
        own, checks = zip(*processes.map(with_few_terms, range(COVERAGE_SEEDS)), strict=True)
    covers = [check["pf_interval"][0] <= failed.mean() <= check["pf_interval"][1] for check in checks]
    pf = np.array([check["pf"] for check in checks])
    table("The runs' own Pf", "Direct, with all the terms", "By the audit", "True COV", "Coverage", "Samples")
    samples = f"{np.median([check['evaluations'] for check in checks]):.0f}"
    figures = (f"{pf.mean():.2%}", f"{pf.std(ddof=1) / pf.mean():.1%}", f"{np.mean(covers):.0%}", samples)
    row(f"{np.mean(own):.2%}", share(failed), *figures)


def five_slopes():
    def cell(figures):
        lower, upper = figures["pf_interval"]
        return f"{100 * figures['pf']:.2g}% ({100 * lower:.2g} to {100 * upper:.2g})"

    table("Slope", "Bishop", "Spencer, non-circular", "Strength reduction", "Lower bound", "Audit")
    for label, file in FIVE_SLOPES.items():
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "run.zarr")
            command("run", file, "-o", store, "--set=reliability.samples=20000", "--set=output.fields=false")
            result = command("audit", store)
        checks = {check["name"]: check for check in result["checks"]}
        by_method = [result, *(checks[name] for name in ("spencer_noncircular", *BOUNDS))]
        row(label, *map(cell, by_method), f"{result['wall']:.0f} s. {result['advice']}")


if __name__ == "__main__":
    machine()
    run_parts(gaps, crossing, speed, coverage, five_slopes)
