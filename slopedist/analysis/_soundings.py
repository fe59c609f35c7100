"""Where to test next: what one more sounding would tell about failure, from a stored run."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
import xarray as xr
from scipy import special

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist._seams import Array, Outcomes
from slopedist.analysis._cells import cell_layers
from slopedist.analysis._samples import Samples
from slopedist.assembly._statistics import CONE_FACTOR
from slopedist.distributions._marginals import POSITIVE_KINDS
from slopedist.driver._given_statistics import nearest_count
from slopedist.reliability._designs import Purpose, generator
from slopedist.study._fields import cone_factor_of, error_cov
from slopedist.study._layer import is_undrained, uncertain_values
from slopedist.study._section import Section
from slopedist.study._uncertainty import mean_at_datum

_SOILS = 8192  # realizations that are drawn, but not evaluated, for the mean and the covariance of the readings
_MOST_SOIL_NUMBERS = 100_000_000  # in all of those, which limits the time on a fine grid
_FEWEST_SOILS = 2048
_SOILS_AT_ONCE = 256
_MOST_READINGS = 48  # of each property in a sounding; on a finer grid they are sums over several cells
_LEAST_NOISE = 1e-4  # of a reading's greatest variance along the section: no test is exact
_FOLDS = 8  # groups of the failures that are independent of each other
_FEWEST_FAILURES = 20
_LEAST_VALUE = 1e-20  # under a logarithm


def value_of_sounding(run: xr.Dataset, first: int | None = None) -> xr.DataArray:
    """Along the section, the share of the doubt about failure that one more sounding there would remove.

    The doubt is the variance of whether the slope fails, ``Pf (1 - Pf)``. A share of 1 means that the sounding would
    settle the matter, and 0 that Pf would stay as it is whatever it found. No slope is evaluated.

    The sounding reads the uncertain strengths in every cell from the ground to the base, with the study's
    ``measurement_error`` and ``sounding_error``. It is a cone if the study has an uncertain cone factor, and then tells
    nothing of that factor.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section, as a whole.
    first : int, optional
        Use only the first so many samples of a Monte Carlo run, to save time. Other methods ignore it.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, along ``x``, the centres of the cells. ``idxmax("x")`` is the best place.

    Raises
    ------
    InputError
        If the model is not a section, if no strength is uncertain, if too few samples fail or come near to it, if
        the samples have no `weights`, or if the dataset is not the whole store.

    Notes
    -----
    Failure is taken as a normal margin that falls under -beta, of which the readings explain a share R^2 of the
    variance. The mean reading given failure then lies ``R phi(beta) / Pf`` from the mean of all, in the readings' own
    covariance, and that gives R. Two slopes with the same readings both fail with the probability
    ``Phi2(-beta, -beta; R^2)``, so the share is ``(Phi2 - Pf^2) / (Pf (1 - Pf))``. Where the slope can fail in ways
    that need quite different soil, the true share is higher.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> value = sd.analysis.value_of_sounding(xr.open_zarr("slope.zarr"))
    >>> best = float(value.idxmax("x"))
    >>> bool(value.sel(x=best) > 3 * value[0])
    True
    """
    samples = Samples(run, first)
    if not isinstance(samples.study.model, Section):
        raise InputError("only a section has places for a sounding")
    samples.require_weights()
    pf = samples.summary.pf
    if not 0 < pf < 1:
        raise InputError("no sample of this run fails, or all do, so it shows no doubt to remove")
    sounding = _Sounding(samples)
    sums, weights = _sums_over_failures(samples, sounding)
    mean, covariance, soils = _moments(samples, sounding)
    explained = _explained_share(sums - weights[:, None, None] * mean, weights, covariance, soils)

    # Owen's T gives Phi2 where both limits are the same.
    ratio = np.sqrt((1 - explained) / (1 + explained))
    share = 1 - 2 * special.owens_t(special.ndtri(pf), ratio) / (pf * (1 - pf))
    attrs = {"units": "1", "long_name": "share of the doubt about failure that a sounding removes"}
    return xr.DataArray(share.clip(0, 1), {"x": run.x}, "x", name="value_of_sounding", attrs=attrs)


class _Sounding:
    """What a sounding in each column of cells would read: numbers that are about normal, and zero outside the soil."""

    def __init__(self, samples: Samples) -> None:
        model = samples.study.model
        assert isinstance(model, Section)
        self._fields = samples.study.fields
        self._names = [name for name in samples.inputs if PROPERTIES[name].is_strength]
        if not self._names:
            raise InputError("no strength is uncertain in this study, so a sounding has nothing to find")
        self._layer = cell_layers(samples)
        self._is_read = {}  # (y, x), by property
        self._is_logarithmic = {}
        for name in self._names:
            values = [uncertain_values(layer).get(name) for layer in model.layers]
            self._is_read[name] = self._in_layers([value is not None for value in values])
            is_positive = [value is not None and value.distribution in POSITIVE_KINDS for value in values]
            self._is_logarithmic[name] = self._in_layers(is_positive)
        self._is_undrained = self._in_layers([is_undrained(layer) for layer in model.layers])
        self._layer_count = len(model.layers)
        rows = len(self._layer)
        cells_in_reading = int(np.ceil(rows / _MOST_READINGS))
        self._starts = np.arange(0, rows, cells_in_reading)  # the first row of each reading

    def _in_layers(self, is_so: list[bool]) -> Array:
        return np.asarray(np.array(is_so)[self._layer] & (self._layer >= 0))

    def readings(self, soils: Mapping[str, Array]) -> Array:
        """``(x, reading, sample)``, from fields ``(sample, y, x)`` and any cone factors. They have no errors yet."""
        parts = []
        for name in self._names:
            field = soils[name]
            if name == "cohesion" and CONE_FACTOR in soils:
                misreading = soils[CONE_FACTOR][:, None, None] / mean_at_datum(cone_factor_of(self._fields))
                field = np.multiply(field, misreading.astype(field.dtype), out=field.copy(), where=self._is_undrained)
            has_soil = ~np.isnan(field[:1])  # A centre on the very surface may have a layer, and yet no value.
            values = np.where(self._is_read[name] & has_soil, field, 0)
            if self._is_logarithmic[name].any():
                values = np.where(self._is_logarithmic[name], np.log(np.maximum(values, _LEAST_VALUE)), values)
            parts.append(self._summed(values))
        return np.ascontiguousarray(np.concatenate(parts, axis=1))

    def error_covariance(self, mean_soil: Mapping[str, Array]) -> Array:
        """``(x, reading, reading)``, given the mean of each field ``(y, x)``. Each cell counts as one reading."""
        count = len(self._starts)
        covariance = np.zeros((self._layer.shape[1], *[count * len(self._names)] * 2))
        for place, name in enumerate(self._names):
            own = covariance[:, place * count : (place + 1) * count, place * count : (place + 1) * count]
            own_std = self._error_std(name, error_cov(self._fields.measurement_error, name), mean_soil[name])
            own += self._summed(own_std[None] ** 2) * np.eye(count)
            shared_std = self._error_std(name, error_cov(self._fields.sounding_error, name), mean_soil[name])
            by_layer = self._summed(shared_std * (self._layer == np.arange(self._layer_count)[:, None, None]))
            own += by_layer @ by_layer.mT
        return covariance

    def _error_std(self, name: str, cov: float, mean: Array) -> Array:
        std = np.where(self._is_logarithmic[name], np.sqrt(np.log1p(cov**2)), cov * np.nan_to_num(mean))
        return np.asarray(std * self._is_read[name])

    def _summed(self, values: Array) -> Array:
        """From ``(any, y, x)`` to ``(x, reading, any)``."""
        if len(self._starts) < values.shape[1]:
            values = np.add.reduceat(values, self._starts, axis=1)
        return values.transpose(2, 1, 0)


def _sums_over_failures(samples: Samples, sounding: _Sounding) -> tuple[Array, Array]:
    """For each fold, the weighted sum of its failures' readings ``(fold, x, reading)``, and the sum of the weights."""
    threshold = _threshold(samples)
    sums = np.zeros(_FOLDS)  # It takes the shape (x, reading, fold).
    weights = np.zeros(_FOLDS)
    count = 0
    for stretch in samples.with_inputs(["family", CONE_FACTOR]):
        rows = np.flatnonzero((stretch["fs"] < threshold) & (stretch["weight"] > 0))
        fold = (stretch["family"][rows] if "family" in stretch else count + np.arange(len(rows))) % _FOLDS
        by_fold = stretch["weight"][rows, None] * (fold[:, None] == np.arange(_FOLDS))
        sums = sums + sounding.readings({name: values[rows] for name, values in stretch.items()}) @ by_fold
        weights += by_fold.sum(axis=0)
        count += len(rows)
    if count < _FEWEST_FAILURES or np.count_nonzero(weights) < 2:
        raise InputError(f"only {count} samples fail or come near to it, which is too few to place a sounding by")
    return np.moveaxis(sums, 2, 0), weights


def _threshold(samples: Samples) -> float:
    """The FS of failure; or, where Monte Carlo has few failures, that under which enough samples lie."""
    if not samples.is_direct:
        return samples.threshold
    lowest = np.zeros(0)
    for stretch in samples.weighted():
        lowest = np.sort(np.append(lowest, stretch["fs"][~np.isnan(stretch["fs"])]))[: nearest_count(samples.count) + 1]
    return max(samples.threshold, float(lowest.max(initial=-np.inf)))


def _moments(samples: Samples, sounding: _Sounding) -> tuple[Array, Array, int]:
    """The mean ``(x, reading)`` and the covariance of the readings with their errors, and the count of soils."""
    count = int(np.clip(_MOST_SOIL_NUMBERS // samples.input_size, _FEWEST_SOILS, _SOILS))
    count -= count % _SOILS_AT_ONCE
    batches = _soils(samples, count)
    first = next(batches)
    origin = sounding.readings(first).mean(axis=2, keepdims=True)  # Large means must not cancel the variances.
    total = np.zeros(origin.shape)
    products = np.zeros((*origin.shape[:2], origin.shape[1]))
    for batch in chain([first], batches):
        readings = sounding.readings(batch) - origin
        total += readings.sum(axis=2, keepdims=True)
        products += readings @ readings.mT
    mean = total / count
    covariance = products / count - mean @ mean.mT
    noise = _LEAST_NOISE * covariance.diagonal(axis1=1, axis2=2).max(axis=0)
    covariance += np.diag(np.where(noise > 0, noise, 1.0))
    covariance += sounding.error_covariance({name: first[name].mean(axis=0) for name in samples.inputs})
    return (origin + mean)[..., 0], covariance, count


def _soils(samples: Samples, count: int) -> Iterator[Outcomes]:
    """New realizations with their statistics. Each has its opposite, which all but cancels the error of their mean."""
    built = samples.rebuilder.built
    rng = generator(samples.study.seed, Purpose.SOUNDING)
    for _ in range(count // _SOILS_AT_ONCE):
        half = rng.standard_normal((_SOILS_AT_ONCE // 2, built.model.dimension))
        xi = np.vstack([half, -half])
        yield built.soil.fields_of(xi) | built.soil.statistics_of(xi)


def _explained_share(shifts: Array, weights: Array, covariance: Array, soils: int) -> Array:
    """R^2 at each x. ``shifts`` ``(fold, x, reading)`` are weighted sums of the failures' readings about the mean.

    A fold times itself would add its noise to the square of the mean shift, so only pairs of different folds count.
    """
    by_x = shifts.transpose(1, 2, 0)
    products = by_x.mT @ np.linalg.solve(covariance, by_x)  # (x, fold, fold)
    is_pair = 1 - np.eye(_FOLDS)
    squared_shift = (products * is_pair).sum(axis=(1, 2)) / (weights @ is_pair @ weights)
    squared_shift *= 1 - covariance.shape[1] / (soils / 2)  # The inverse of a sample's covariance is too large by this.
    probability = weights.sum()
    if_all_is_read = np.exp(-(special.ndtri(probability) ** 2) / 2) / np.sqrt(2 * np.pi) / probability
    return np.asarray(np.clip(squared_shift / if_all_is_read**2, 0, 1))
