"""Rebuilding the fields of a store's samples from their standard normals."""

import os
from typing import TYPE_CHECKING

import numpy as np

from slopedist._errors import InputError, RunError
from slopedist._seams import Array, Outcomes, Status
from slopedist.assembly._estimator import design_of
from slopedist.assembly._model import build
from slopedist.driver._revisions import stored_study
from slopedist.models._soil import Soil
from slopedist.store._samples import list_samples, read_chunk
from slopedist.store._schema import VARIABLES, variable_attributes
from slopedist.store._store import Store

if TYPE_CHECKING:
    import xarray


class Rebuilder:
    """The fields, or the variables, of a store's samples, whether or not they were stored."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._study = stored_study(store)
        self.built = build(self._study, store.setup())

    def fields(self, start: int, stop: int, xi: Array | None = None) -> Outcomes:
        """The fields of a stretch of samples.

        Monte Carlo's standard normals are drawn again from the seed. An adaptive method's samples need their stored
        ``xi``, which is NaN where a sample is not computed yet.
        """
        return self.built.soil.fields_of(self._drawn(start, stop) if xi is None else np.nan_to_num(xi))

    def sample_fields(self, index: int) -> Outcomes:
        """The fields of one sample, as a stretch of one row."""
        return self.built.soil.fields_of(self.normals_of(index))

    def sample_actions(self, index: int) -> Outcomes:
        """Likewise, its uncertain loads, water and supports."""
        soil = self.built.soil
        return soil.actions_of(self.normals_of(index)).values if isinstance(soil, Soil) else {}

    def _drawn(self, start: int, stop: int) -> Array:
        return design_of(self._study, self.built).draw(start, stop)

    def normals_of(self, index: int) -> Array:
        """Those of one sample, as one row."""
        store = self._store
        if not 0 <= index < store.size:
            raise InputError(f"there is no sample {index}; they run from 0 to {store.size - 1}", file=str(store.path))
        return self._stored_xi(index) if "xi" in store.outcomes else self._drawn(index, index + 1)

    def _stored_xi(self, index: int) -> Array:
        store = self._store
        content = read_chunk(store, list_samples(store), index // store.chunk_rows)
        sample = content.rows(index, index + 1)
        if sample["status"][0] != Status.PENDING:
            return sample["xi"]
        if content.damage:
            raise RunError(content.damage[0])
        raise InputError(f"sample {index} has not been computed yet", file=str(store.path))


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
        slope each is over ``y``, which is minus the depth. Loads, water and supports are scalars, as all in other
        models are.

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
    for name, values in rebuilder.sample_actions(int(index)).items():
        variables[name] = ((), values[0], variable_attributes(name, rebuilder.built.schema[name], units))
    coordinates = {
        name: (name, values, variable_attributes(name, VARIABLES[name], units)) for name, values in axes.items()
    }
    return xarray.Dataset(variables, coordinates)
