"""The ways into a study's store: to run into it, to try that out first, and to build its model on a worker."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist._seams import Models
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._defaults import resolve
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build, outside_inputs
from slopedist.driver._auto import Chosen, choose_estimator
from slopedist.driver._compile_ahead import compile_ahead
from slopedist.driver._new_store import plan_store
from slopedist.driver._resume import study_to_resume
from slopedist.driver._revisions import warn_of_old_search
from slopedist.store._files import exists_now
from slopedist.store._lock import is_driven
from slopedist.store._locked import LockedStore, create, locked
from slopedist.store._store import Store
from slopedist.study._estimators import AUTO
from slopedist.study._study import Study


class OpenRun(NamedTuple):
    study: Study  # resolved, and at the store's revision
    store: LockedStore
    built: Built  # the model, as the store's setup defines it


class Preview(NamedTuple):
    study: Study
    store: Store  # as it is on disk, or else only planned
    built: Built


@contextmanager
def open_run(study: Study, path: str | os.PathLike[str]) -> Iterator[OpenRun]:
    """Start the study's store, or go on with it, and hold its lock."""
    resolved = resolve(study)
    digests = outside_inputs(resolved)
    existing = _existing_store(path)
    if existing:
        resumed = study_to_resume(study, digests, existing, os.fspath(path))
        with locked(existing.path) as store:
            built = build(resumed, store.setup())
            store.repair_shared(built.shared_arrays)
            warn_of_old_search(resumed, store, built)
            yield OpenRun(resumed, store, built)
    else:
        compile_ahead(resolved)
        resolved, setup, built = _build_new(study)
        planned = plan_store(build_estimator(resolved, built), digests, path)
        create(planned, built.shared_arrays, setup)
        with locked(planned.path) as store:
            yield OpenRun(resolved, store, built)


def rehearse_store(study: Study, path: str | os.PathLike[str]) -> None:
    """Raise what a run would raise on starting, and write nothing."""
    resolved = resolve(study)
    digests = outside_inputs(resolved)
    existing = _existing_store(path)
    if existing:
        study_to_resume(study, digests, existing, os.fspath(path))
        if is_driven(existing.path):
            raise InputError("another driver is running on this store", file=os.fspath(path))
    else:
        plan_store(build_estimator(resolved, build(resolved, {}, means_only=True)), digests, path)


def preview_run(study: Study, path: str | os.PathLike[str]) -> Preview:
    """What ``open_run`` would give, with nothing written and no lock taken."""
    resolved = resolve(study)
    digests = outside_inputs(resolved)
    existing = _existing_store(path)
    if existing:
        resumed = study_to_resume(study, digests, existing, os.fspath(path))
        return Preview(resumed, existing, build(resumed, existing.setup()))
    resolved, _, built = _build_new(study)
    return Preview(resolved, plan_store(build_estimator(resolved, built), digests, path), built)


def _build_new(study: Study) -> Chosen:
    """For a store that is yet to be made."""
    if study.reliability.method == AUTO:
        return choose_estimator(study)
    resolved = resolve(study)
    setup: Setup = {}  # Building fills it.
    return Chosen(resolved, setup, build(resolved, setup))


def _existing_store(path: str | os.PathLike[str]) -> Store | None:
    """The store at this path, or None if the path is free. Anything else there is refused."""
    return None if is_free(Path(path).expanduser()) else Store.open(path)


def is_free(path: Path) -> bool:
    """Whether a new store may go here: there is nothing, or an empty folder."""
    if not exists_now(path.absolute()):
        return True
    return path.is_dir() and not any(path.iterdir())


def load_models(study: Study, store: Store) -> Models:
    """Build, on a worker, the very models that the driver has."""
    return build(study, store.setup()).models
