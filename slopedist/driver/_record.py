"""A study in its store: starting a store, knowing it again, and rebuilding from it."""

import json
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import MESSAGE, Array, Models, Outcomes
from slopedist._version import __version__
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build, outside_inputs, resolve
from slopedist.driver._revisions import at_revision, require_uncorrected, revision_of, warn_of_old_search
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import first_size
from slopedist.store._lock import is_driven
from slopedist.store._schema import VARIABLES, attributes
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import REVISION, Study

if TYPE_CHECKING:
    import xarray

_PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray", "scikit-learn")
_FREE = {"title", "reliability.target_cov", "reliability.max_evaluations", "output.block", "fields.measurements"}
_FREE |= {"stability.timeout", "stability.retries", "stability.seats"}
"""What may change between runs into one store, since no sample depends on it. Measurements go by their digest."""


class OpenRun(NamedTuple):
    study: Study  # resolved
    store: Store
    built: Built


@contextmanager
def store_for(study: Study, path: str | os.PathLike[str]) -> Iterator[OpenRun]:
    """The study's store, new or continued and locked either way, and its model."""
    resolved = resolve(study)
    inputs = outside_inputs(resolved)
    if store := _existing(path):
        study = _continued(study, inputs, store, os.fspath(path))
        with store.locked() as store:
            built = build(study, store.setup())
            warn_of_old_search(study, store, built)
            yield OpenRun(study, store, built)
        return
    setup: Setup = {}
    built = build(resolved, setup)
    with _plan(resolved, inputs, path, built).create(built.axes, setup) as store:
        yield OpenRun(resolved, store, built)


def rehearse_store(study: Study, path: str | os.PathLike[str]) -> None:
    """Raise what a run would raise on starting, and write nothing."""
    resolved = resolve(study)
    inputs = outside_inputs(resolved)
    if not (store := _existing(path)):
        _plan(resolved, inputs, path, build(resolved, {}, means_only=True))
        return
    _continued(study, inputs, store, os.fspath(path))
    if is_driven(store.path):
        raise InputError("another driver is running on this store", file=os.fspath(path))


def _plan(study: Study, inputs: Mapping[str, str], path: str | os.PathLike[str], built: Built) -> Store:
    estimator = build_estimator(study, built)
    estimator.require_suitable()
    is_direct = ESTIMATORS[study.reliability.method].is_direct
    settings, facts = study.reliability, {"failure_below": built.model.failure_below, "notes": built.notes}
    schema = VARIABLES | dict(built.schema)
    facts["uncertain"] = {name: attributes(name, schema[name], study.units) for name in built.soil.uncertain}
    attrs = {
        "title": study.title,
        "units": study.units,
        "study": study.model_dump_json(exclude_none=True),
        "model": json.dumps(built.facts | facts | {"inputs": inputs, "revision": REVISION}),
        "versions": json.dumps(_versions()),
        "estimate": "{}",
        "summary": "{}",
        "seconds": 0.0,
    }
    nothing = np.zeros((0, built.model.dimension))
    outcomes = {name: values for name, values in built.model.evaluate(nothing).items() if name != MESSAGE}
    if not is_direct:
        outcomes["xi"] = nothing
    fields = [*built.soil.uncertain * study.output.fields, *built.pictures]
    block, where = study.output.block or estimator.block, Path(path).expanduser().resolve()
    store = Store.plan(where, attrs, schema, block, outcomes, fields, built.axes)
    if is_direct:
        store.require_room(first_size(settings.samples or 0, settings.target_cov, block))
    return store


def _existing(path: str | os.PathLike[str]) -> Store | None:
    """The store at this path, or None if the path is free. Anything else there is refused."""
    where = Path(path).expanduser()
    if not where.exists() or (where.is_dir() and not any(where.iterdir())):
        return None
    return Store.open(path)


def _continued(study: Study, inputs: Mapping[str, str], store: Store, file: str) -> Study:
    """The study, resolved as the store has it. A store of another study is refused."""
    study = resolve(at_revision(study, revision_of(store)))
    free = _FREE | {"reliability.samples" if ESTIMATORS[study.reliability.method].is_direct else ""}
    causes = [
        (key, f"with {theirs!r:.60} where this one has {ours!r:.60}")
        for key, theirs, ours in _differences(stored_study(store).model_dump(), study.model_dump())
        if key not in free
    ]
    changed = "since this has changed" + ", or a correction to slopedist reads it otherwise" * (
        study._revision < REVISION
    )
    causes += [(key, changed) for key, _, _ in _differences(store.document("model")["inputs"], inputs)]
    for key, cause in causes:
        raise InputError(f"this store holds a different study, {cause}; choose another path, or delete it", key, file)
    require_uncorrected(study, file)
    return study


def stored_study(store: Store) -> Study:
    return at_revision(Study.model_validate(store.document("study")), revision_of(store))


def load_models(study: Study, store: Store) -> Models:
    return build(study, store.setup()).models


class Rebuilder:
    """The fields, or the variables, of a store's samples, whether or not they were stored."""

    def __init__(self, store: Store) -> None:
        self._store, self._study = store, stored_study(store)
        self.built = build(self._study, store.setup())

    def fields(self, start: int, stop: int, xi: Array | None = None) -> Outcomes:
        """An adaptive method's samples need their stored ``xi``."""
        design = Streams(self._study.reliability.sampling, self._study.seed, self.built.model.dimension)
        return self.built.soil.fields_of(design.draw(start, stop) if xi is None else np.nan_to_num(xi))

    def one(self, index: int) -> Outcomes:
        store, (block, row) = self._store, divmod(index, self._store.block)
        if not 0 <= index < store.size:
            raise InputError(f"there is no sample {index}; they run from 0 to {store.size - 1}", file=str(store.path))
        if "xi" not in store.outcomes:
            return self.fields(index, index + 1)
        if block not in store.marked_blocks() or not len(xi := store.read_block(block)["xi"][row : row + 1]):
            raise InputError(f"sample {index} has not been computed yet", file=str(store.path))
        return self.fields(index, index + 1, xi)


def realization(store: str | os.PathLike[str], index: int) -> "xarray.Dataset":
    """Rebuild the fields, or the variables, of one sample of a store, whether or not they were stored."""
    import xarray

    opened = Store.open(store)
    rebuilder, described = Rebuilder(opened), opened.document("model")["uncertain"]
    axes, units = rebuilder.built.axes, opened.attrs["units"]
    return xarray.Dataset(
        {name: (tuple(axes), values[0], described[name]) for name, values in rebuilder.one(int(index)).items()},
        {name: (name, values, attributes(name, VARIABLES[name], units)) for name, values in axes.items()},
    )


def _differences(theirs: Any, ours: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(theirs, tuple) and isinstance(ours, tuple) and len(theirs) == len(ours):
        theirs, ours = dict(enumerate(theirs)), dict(enumerate(ours))
    if isinstance(theirs, Mapping) and isinstance(ours, Mapping):
        for name in {**theirs, **ours}:
            yield from _differences(theirs.get(name), ours.get(name), f"{key}.{name}" if key else name)
        if key == "model.variables" and list(theirs) != list(ours):  # each takes its normal by its place
            yield key, list(theirs), list(ours)
    elif theirs != ours:
        yield key, theirs, ours


def _versions() -> dict[str, str]:
    own = {"slopedist": __version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _PACKAGES}
