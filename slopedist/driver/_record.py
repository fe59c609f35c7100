"""The ways into a study's store: to run into it, to try that out first, and to rebuild from it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from slopedist._errors import InputError
from slopedist._seams import Models
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build, outside_inputs
from slopedist.driver._new_store import plan_store
from slopedist.driver._rebuilder import Rebuilder
from slopedist.driver._resume import study_to_resume
from slopedist.driver._revisions import warn_of_old_search
from slopedist.store._lock import is_driven
from slopedist.store._schema import VARIABLES, attributes
from slopedist.store._store import Store
from slopedist.study._study import Study

if TYPE_CHECKING:
    import xarray


class OpenRun(NamedTuple):
    study: Study  # resolved, and at the store's revision
    store: Store  # locked
    built: Built  # the model, as the store's setup defines it


@contextmanager
def open_run(study: Study, path: str | os.PathLike[str]) -> Iterator[OpenRun]:
    """Start the study's store, or go on with it, and hold its lock."""
    resolved = resolve(study)
    digests = outside_inputs(resolved)
    existing = _existing_store(path)
    if existing:
        resumed = study_to_resume(study, digests, existing, os.fspath(path))
        with existing.locked() as store:
            built = build(resumed, store.setup())
            warn_of_old_search(resumed, store, built)
            yield OpenRun(resumed, store, built)
    else:
        setup: Setup = {}  # Building fills it.
        built = build(resolved, setup)
        with plan_store(resolved, digests, path, built).create(built.axes, setup) as store:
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
        plan_store(resolved, digests, path, build(resolved, {}, means_only=True))


def _existing_store(path: str | os.PathLike[str]) -> Store | None:
    """The store at this path, or None if the path is free. Anything else there is refused."""
    return None if is_free(Path(path).expanduser()) else Store.open(path)


def is_free(path: Path) -> bool:
    """Whether a new store may go here: there is nothing, or an empty folder."""
    if not path.exists():
        return True
    return path.is_dir() and not any(path.iterdir())


def load_models(study: Study, store: Store) -> Models:
    """Build, on a worker, the very models that the driver has."""
    return build(study, store.setup()).models


def realization(store: str | os.PathLike[str], index: int) -> "xarray.Dataset":
    """Rebuild the random fields, or the variables, of one sample of a run, whether or not they were stored.

    Parameters
    ----------
    store : path
        The run's store.
    index : int
        The sample's place along the dimension ``sample``, from 0.

    Returns
    -------
    xarray.Dataset
        A variable for each uncertain property or value, with its unit in the attribute ``units``. In a section
        each is over ``(y, x)``, the centres of the cells in m or ft, and is NaN outside the soil. In an infinite
        slope each is over ``y``, which is minus the depth. Other models have scalars.

    Raises
    ------
    InputError
        If this is not a run's store, if it has no such sample, or if an adaptive method has yet to compute it.

    Examples
    --------
    >>> import slopedist as sd
    >>> soil = sd.realization("slope.zarr", 7)
    >>> sorted(soil.data_vars)
    ['cohesion', 'friction_angle']
    >>> soil.cohesion.dims, soil.cohesion.units
    (('y', 'x'), 'kPa')
    """
    import xarray

    opened = Store.open(store)
    rebuilder = Rebuilder(opened)
    input_attrs = opened.document("model")["uncertain"]
    axes = rebuilder.built.axes
    units = opened.attrs["units"]
    fields = rebuilder.sample_fields(int(index))
    variables = {name: (tuple(axes), values[0], input_attrs[name]) for name, values in fields.items()}
    coordinates = {name: (name, values, attributes(name, VARIABLES[name], units)) for name, values in axes.items()}
    return xarray.Dataset(variables, coordinates)
