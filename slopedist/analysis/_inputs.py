"""How the uncertain inputs of a stored run bear on failure."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes
from slopedist.analysis._cells import above_surface_probability, cell_layers, crossing_probability
from slopedist.analysis._samples import Samples, finite_rows
from slopedist.study._layer import uncertain_values
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section

_LEAST_CELL_WEIGHT = 1e-9  # With this for every cell, a layer that no failure reaches gets its plain average.
_LEAST_STD = 1e-300  # It keeps an input that never varies from a division by zero.
_COLLINEAR = 1e-8  # Singular values of the correlation matrix under this share of the largest are taken as zero.


class _Regressor(NamedTuple):
    """One number from each sample that FS is regressed on: a variable, or a field's average over a layer."""

    layer: str  # empty for an action, and in a model without layers
    name: str  # of the property or the variable
    cell_weights: Array  # (cell), adding up to 1
    words: str = ""  # for an action

    @property
    def label(self) -> str:
        return self.words or (f"{self.name} of {self.layer}" if self.layer else self.name)

    def values(self, stretch: Outcomes) -> Array:
        """Its value in each sample. Cells without weight are left out, since they are NaN outside the soil."""
        is_used = self.cell_weights > 0
        by_cell = stretch[self.name].reshape(len(stretch["fs"]), -1)
        return np.asarray(np.einsum("sc,c->s", by_cell.compress(is_used, axis=1), self.cell_weights[is_used]))


def mean_given_failure(run: xr.Dataset, first: int | None = None) -> xr.Dataset:
    """The mean of each uncertain property or variable over the solved samples that fail.

    It shows where the soil is weak when the slope fails. Fields that were not stored are rebuilt.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    first : int, optional
        Use only the first so many samples of a Monte Carlo run, to save time. Other methods ignore it.

    Returns
    -------
    xarray.Dataset
        A variable for each uncertain input, with its unit in the attribute ``units``, and NaN if no sample fails. It
        is over ``(y, x)`` in a section, over ``y`` in an infinite slope, and otherwise a scalar. Each uncertain
        load, water level or value of a support is a scalar too.

    Raises
    ------
    InputError
        If the run's samples have no `weights`, or if fields must be rebuilt and the dataset is not the whole store.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> run = xr.open_zarr("slope.zarr")
    >>> failing = sd.analysis.mean_given_failure(run)
    >>> failing.cohesion.dims, failing.cohesion.units
    (('y', 'x'), 'kPa')
    >>> float(failing.cohesion.mean()) < float(run.cohesion.mean())
    True
    """
    samples = Samples(run, first)
    axes = samples.axes
    totals = {name: np.zeros([run.sizes[axis] for axis in axes]) for name in samples.inputs}
    actions = list(samples.action_keys)
    totals |= {name: np.zeros(()) for name in actions}
    total_weight = 0.0
    for stretch in samples.with_inputs(actions):
        rows = samples.failing_rows(stretch)
        weight = stretch["weight"][rows]
        total_weight += weight.sum()
        for name in totals:
            totals[name] += np.tensordot(weight, stretch[name][rows], axes=1)
    divisor = total_weight or np.nan
    variables = {name: (axes, totals[name] / divisor, samples.input_attrs(name)) for name in samples.inputs}
    variables |= {name: ((), totals[name] / divisor, dict(run[name].attrs)) for name in actions}
    return xr.Dataset(variables, coords={axis: run[axis] for axis in axes})


def sensitivity(run: xr.Dataset, first: int | None = None) -> xr.Dataset:
    """The linear effect on FS of each uncertain variable, or property in each layer, and of the water and the loads.

    A field enters as its average over its layer, each cell counted as often as a failure's surface passes through it
    (for unit weight, under it). Fields that were not stored are rebuilt. The supports of one group enter as one.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    first : int, optional
        Use only the first so many samples of a Monte Carlo run, to save time. Other methods ignore it.

    Returns
    -------
    xarray.Dataset
        Along ``input``, the most important first, with the coordinates ``layer`` and ``property``: the ``effect`` on
        FS of one standard deviation of that input, the others held, and its ``share`` of all the squared effects. The
        attribute ``explained`` is the share of FS's variance that the effects account for.

    Raises
    ------
    InputError
        If nothing is uncertain, if no sample has a finite FS, if the run's samples have no `weights`, or if fields
        must be rebuilt and the dataset is not the whole store.

    Notes
    -----
    This is a weighted linear regression. The standardized coefficients ``b`` solve ``R b = r``, where ``R`` holds the
    correlations between the inputs, and ``r`` their correlations with FS. Then ``effect = b std(FS)``,
    ``share = b^2 / sum(b^2)`` and ``explained = b . r``.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ranking = sd.analysis.sensitivity(xr.open_zarr("slope.zarr"))
    >>> str(ranking.input.values[0])
    'cohesion of firm clay'
    >>> float(ranking.effect[0]) > 0
    True
    """
    samples = Samples(run, first)
    if not (samples.inputs or samples.actions):
        raise InputError("nothing in this study is uncertain")
    regressors = _regressors(samples)
    regressors += [_Regressor("", name, np.ones(1), words) for name, words in samples.actions.items()]
    covariance = _covariance(samples, regressors)
    std = np.sqrt(np.maximum(np.diag(covariance), 0)) + _LEAST_STD
    correlation = covariance / std / std[:, None]
    fs_std = std[-1]
    between_inputs = correlation[:-1, :-1]
    with_fs = correlation[:-1, -1]
    coefficients = np.linalg.lstsq(between_inputs, with_fs, rcond=_COLLINEAR)[0]
    variables = {
        "effect": ("input", coefficients * fs_std),
        "share": ("input", coefficients**2 / (coefficients @ coefficients or 1)),
    }
    coordinates = {
        "input": [regressor.label for regressor in regressors],
        "layer": ("input", [regressor.layer for regressor in regressors]),
        "property": ("input", [regressor.name for regressor in regressors]),
    }
    result = xr.Dataset(variables, coords=coordinates, attrs={"explained": float(coefficients @ with_fs)})
    return result.sortby("share", ascending=False)


def _regressors(samples: Samples) -> list[_Regressor]:
    if not samples.axes:
        return [_Regressor(layer="", name=name, cell_weights=np.ones(1)) for name in samples.inputs]
    model = samples.study.model
    assert isinstance(model, Section | Infinite)
    layers = cell_layers(samples)
    crossing = crossing_probability(samples)
    above = above_surface_probability(crossing)
    regressors = []
    for number, (layer_name, layer) in enumerate(zip(samples.layer_names, model.layers, strict=True)):
        for name in samples.inputs:
            # Weight acts throughout the sliding mass, and strength only along its surface.
            involved = above if name.endswith("unit_weight") else crossing
            weights = (layers == number) * (involved + _LEAST_CELL_WEIGHT)
            if name in uncertain_values(layer) and weights.any():
                regressors.append(_Regressor(layer=layer_name, name=name, cell_weights=weights.ravel() / weights.sum()))
    return regressors


def _covariance(samples: Samples, regressors: list[_Regressor]) -> Array:
    """The weighted covariance matrix of the regressors and, last, FS, in one pass over the samples."""
    # The columns are the regressors, FS and a constant 1, whose products give the sums and the total weight.
    size = len(regressors) + 2
    moments = np.zeros((size, size))
    origin = None  # Values are measured from the first sample's, so that large means do not cancel the variances.
    for stretch in samples.with_inputs(list(samples.actions)):
        rows = finite_rows(stretch)
        if not len(rows):
            continue
        columns = [regressor.values(stretch) for regressor in regressors]
        values = np.column_stack([*columns, stretch["fs"]])[rows]
        if origin is None:
            origin = values[0]
        table = np.column_stack([values - origin, np.ones(len(rows))])
        moments += table.T @ (table * stretch["weight"][rows, None])
    if origin is None:
        raise InputError("no sample of this run has a finite FS")
    total_weight = moments[-1, -1]
    mean = moments[-1, :-1] / total_weight
    return moments[:-1, :-1] / total_weight - np.outer(mean, mean)
