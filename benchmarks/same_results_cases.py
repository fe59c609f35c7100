"""The cases of same_results.py: every study in configs/, and variants that reach each method and estimator.

They use the public interface alone, so that any release can run them.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from common import CONFIGS

sys.path.append(str(CONFIGS.with_name("tests")))

# isort: split
import published

import slopedist as sd

FAULTS = CONFIGS.parent / "tests" / "faults"
LIMIT_EQUILIBRIUM = ("bishop", "ordinary", "janbu", "janbu_corrected", "spencer", "morgenstern_price")

FEW_SURFACES = {"stability.surfaces": 600, "reliability.samples": 256}
UNCERTAIN_WEIGHT = {"model.layers.0.unit_weight": {"distribution": "lognormal", "mean": 20, "cov": 0.1}}
TRENDS = {"model.layers.0.cohesion.gradient": 0.5, "model.layers.0.unit_weight": {"mean": 19, "gradient": 0.1}}
LOADS = {
    "model.water_table": 8.0,
    "model.kh": 0.1,
    "model.kv": 0.05,
    "model.surcharges": [{"x": [2, 8], "pressure": 15}],
    "model.tension_crack": {"depth": 1.0, "water_depth": 0.5},
}
SOILS = {"plain": {}, "weight": UNCERTAIN_WEIGHT, "trends": TRENDS, "loads": LOADS | UNCERTAIN_WEIGHT}
FREE_SEARCH = {"stability.search": "noncircular", "reliability.samples": 32}
COARSE_MESH = {"stability.method": "strength_reduction", "stability.elements": 400, "reliability.samples": 32}
LEARNING = {"reliability.method": "active_learning", "reliability.samples": 4000, "reliability.max_evaluations": 80}
ESTIMATORS = {
    "latin_hypercube": {"reliability.samples": 2048, "reliability.sampling": "latin_hypercube"},
    "sobol": {"reliability.samples": 2048, "reliability.sampling": "sobol"},
    "target_cov": {"reliability.samples": 50_000, "reliability.target_cov": 0.2},
    "subset": {"reliability.method": "subset", "reliability.samples": 500, "reliability.target_cov": 0.2},
    "importance": {"reliability.method": "importance", "reliability.samples": 500},
    "kriging": LEARNING,
    "mars": LEARNING | {"reliability.surrogate": "mars"},
    "svr": LEARNING | {"reliability.surrogate": "svr"},
    "feasibility": LEARNING | {"reliability.learning": "expected_feasibility", "reliability.reduction": "sir"},
}


class Case(NamedTuple):
    name: str
    study: Callable[[], sd.Study]
    runs: bool  # or is only checked at its mean values


def variant(name, file, settings):
    return Case(f"run.{name}", partial(sd.load_study, CONFIGS / f"{file}.toml", settings), runs=True)


def as_shipped():
    for path in sorted([*CONFIGS.rglob("*.toml"), *FAULTS.glob("*.toml")]):
        group = "fault" if path.parent == FAULTS else "config"
        study = partial(sd.load_study, path)
        yield Case(f"check.{group}.{path.stem}", study, runs=False)
        if group == "config" and "distribution" in path.read_text():
            yield Case(f"run.config.{path.stem}", study, runs=True)


def published_rows():
    for row in published.ROWS:
        if row["method"] == "planar":
            continue
        _, _, slope = row["case"].rpartition("/")
        name = ".".join(["check.row", slope, row["method"], row["search"] or "own", row["composite"] or "default"])
        yield Case(name, partial(published.study_of, row), runs=False)


def stability_methods():
    for soil, changes in SOILS.items():
        for method in LIMIT_EQUILIBRIUM:
            settings = FEW_SURFACES | changes | {"stability.method": method}
            yield variant(f"circles.{method}.{soil}", "cho_c_phi", settings)
            if method in ("janbu_corrected", "spencer"):
                yield variant(f"free.{method}.{soil}", "cho_c_phi", settings | FREE_SEARCH)
        without_crack = {key: value for key, value in changes.items() if key != "model.tension_crack"}
        yield variant(f"elements.{soil}", "cho_c_phi", without_crack | COARSE_MESH | {"output.mechanism": True})
    yield variant("circles.spencer.clay", "three_layer_clay", FEW_SURFACES | {"stability.method": "spencer"})
    yield variant("fields.patching", "ouyang_conditional", FEW_SURFACES | {"fields.conditioning": "patching"})
    yield variant("fields.error", "ouyang_conditional", FEW_SURFACES | {"fields.measurement_error": 0.1})


def estimators():
    for name, settings in ESTIMATORS.items():
        yield variant(f"estimator.{name}.function", "zhu_eq11", settings)
        yield variant(f"estimator.{name}.section", "cho_c_phi", {"stability.surfaces": 400} | settings)
    for name in ("subset", "importance", "kriging"):
        yield variant(f"estimator.{name}.infinite", "infinite_type_1", ESTIMATORS[name])
        yield variant(f"estimator.{name}.planar", "rock_planar", ESTIMATORS[name])
    screened = LEARNING | {"stability.surfaces": 400, "stability.method": "spencer", "reliability.surrogate": "bishop"}
    yield variant("estimator.screened.section", "cho_c_phi", screened)


def cases():
    return [*as_shipped(), *published_rows(), *stability_methods(), *estimators()]
