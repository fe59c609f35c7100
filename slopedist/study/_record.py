"""A study in its store: starting a store, knowing it again, and rebuilding from it."""

import json
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Model
from slopedist._version import __version__
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import first_size
from slopedist.store._lock import is_driven
from slopedist.store._schema import attributes
from slopedist.store._store import Store
from slopedist.study._build import Built, Setup
from slopedist.study._model import build, resolve
from slopedist.study._study import Study

if TYPE_CHECKING:
    import xarray

_PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray")
_FREE = {"title", "reliability.samples", "reliability.target_cov"}
"""What may change between runs into one store, since no sample depends on it."""


@contextmanager
def store_for(study: Study, path: str | os.PathLike[str]) -> Iterator[tuple[Store, Built]]:
    """The resolved study's store, new or continued and locked either way, and its model."""
    if store := existing_store(study, path):
        with store.locked() as store:
            yield store, build(study, store.setup())
        return
    setup: Setup = {}
    built = build(study, setup)
    store = _plan(study, path, built)
    with store.create(built.axes, setup) as store:
        yield store, built


def rehearse_store(study: Study, path: str | os.PathLike[str]) -> None:
    """Raise what a run would raise on starting, and write nothing."""
    study = resolve(study)
    if not (store := existing_store(study, path)):
        _plan(study, path, build(study, {}, means_only=True))
    elif is_driven(store.path):
        raise InputError("another driver is running on this store", file=os.fspath(path))


def _plan(study: Study, path: str | os.PathLike[str], built: Built) -> Store:
    attrs = {
        "title": study.title,
        "study": study.model_dump_json(exclude_none=True),
        "model": json.dumps(built.facts | {"failure_below": built.model.failure_below, "notes": built.notes}),
        "versions": json.dumps(_versions()),
        "summary": "{}",
        "seconds": 0.0,
    }
    example = built.model.evaluate(np.zeros((0, built.model.dimension)))
    fields = built.soil.uncertain if study.output.fields else []
    store = Store.plan(Path(path).expanduser().resolve(), attrs, study.units, built.block, example, fields, built.axes)
    store.require_room(first_size(study.reliability.samples or 0, study.reliability.target_cov, built.block))
    return store


def existing_store(study: Study, path: str | os.PathLike[str]) -> Store | None:
    """The study's store at this path, or None if the path is free. Anything else there is refused."""
    where = Path(path).expanduser()
    if not where.exists() or (where.is_dir() and not any(where.iterdir())):
        return None
    store = Store.open(path)
    for key, theirs, ours in _differences(stored_study(store).model_dump(), study.model_dump()):
        if key not in _FREE:
            raise InputError(
                f"this store holds a different study, with {theirs!r:.60} where this one has {ours!r:.60}; "
                "choose another path, or delete it",
                key,
                os.fspath(path),
            )
    return store


def stored_study(store: Store) -> Study:
    return Study.model_validate(store.document("study"))


def load_model(store: Store) -> Model:
    return build(stored_study(store), store.setup()).model


def design_of(study: Study, dimension: int) -> Streams:
    return Streams(study.reliability.sampling, study.seed, dimension)


def realization(store: str | os.PathLike[str], index: int) -> "xarray.Dataset":
    """Rebuild the fields of one sample of a store, whether or not they were stored."""
    import xarray

    opened = Store.open(store)
    if not 0 <= index < opened.size:
        raise InputError(f"there is no sample {index}; they run from 0 to {opened.size - 1}", file=os.fspath(store))
    study = stored_study(opened)
    built = build(study, opened.setup())
    fields = built.soil.fields_of(design_of(study, built.model.dimension).draw(int(index), int(index) + 1))
    return xarray.Dataset(
        {name: (tuple(built.axes), values[0], attributes(name, study.units)) for name, values in fields.items()},
        {name: (name, values, attributes(name, study.units)) for name, values in built.axes.items()},
    )


def _differences(theirs: Any, ours: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(theirs, tuple) and isinstance(ours, tuple) and len(theirs) == len(ours):
        theirs, ours = dict(enumerate(theirs)), dict(enumerate(ours))
    if isinstance(theirs, Mapping) and isinstance(ours, Mapping):
        for name in {**theirs, **ours}:
            yield from _differences(theirs.get(name), ours.get(name), f"{key}.{name}" if key else name)
    elif theirs != ours:
        yield key, theirs, ours


def _versions() -> dict[str, str]:
    own = {"slopedist": __version__, "python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _PACKAGES}
