"""What a new store holds before its first sample: its variables, and the attributes that say what is run."""

import json
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, Outcomes
from slopedist._version import __version__
from slopedist.assembly._built import Built
from slopedist.assembly._estimator import Estimator
from slopedist.reliability._monte_carlo import first_size
from slopedist.store._room import require_room
from slopedist.store._schema import VARIABLES, Variable, variable_attributes
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import REVISION, Study

_RECORDED_PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray", "scikit-learn")


def plan_store(estimator: Estimator, digests: Mapping[str, str], path: str | os.PathLike[str]) -> Store:
    """The store of an estimator's study, not yet on disk. An unsuitable estimator or too small a disk is refused.

    ``digests`` are those of the files and the code that the study refers to, by their keys.
    """
    study = estimator.study
    built = estimator.built
    estimator.require_suitable()
    settings = study.reliability
    is_direct = ESTIMATORS[settings.method].is_direct
    attrs = _initial_attributes(study, digests, built)
    outcomes = _empty_outcomes(built, is_direct)
    input_fields = built.soil.uncertain if study.output.fields else []
    fields = [*input_fields, *built.pictures]
    block = study.output.block or estimator.block
    folder = Path(path).expanduser().resolve()
    store = Store.plan(folder, attrs, schema_of(built), block, outcomes, fields, built.axes, built.constants)
    if is_direct:
        require_room(store, first_size(settings.samples or 0, settings.target_cov, block))
    return store


def schema_of(built: Built) -> dict[str, Variable]:
    """The variables that any store may have, and those of this model alone."""
    return VARIABLES | dict(built.schema)


def _initial_attributes(study: Study, digests: Mapping[str, str], built: Built) -> dict[str, Any]:
    schema = schema_of(built)
    facts = built.facts | {
        "failure_below": built.model.failure_below,
        "notes": built.notes,
        "uncertain": {name: variable_attributes(name, schema[name], study.units) for name in built.soil.uncertain},
        "inputs": digests,
        "revision": REVISION,
    }
    return {
        "title": study.title,
        "units": study.units,
        "study": study.model_dump_json(exclude_none=True),
        "model": json.dumps(facts),
        "versions": json.dumps(_versions()),
        "estimate": "{}",
        "summary": "{}",
        "seconds": 0.0,
    }


def _empty_outcomes(built: Built, is_direct: bool) -> Outcomes:
    """The outcomes of no samples, which show the name and the shape of each variable to store."""
    no_points = np.zeros((0, built.model.dimension))
    outcomes = {name: values for name, values in built.model.evaluate(no_points).items() if name != MESSAGE}
    if not is_direct:
        outcomes["xi"] = no_points  # An adaptive method's points cannot be drawn again from the seed alone.
    return outcomes


def _versions() -> dict[str, str]:
    own = {"slopedist": __version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _RECORDED_PACKAGES}
