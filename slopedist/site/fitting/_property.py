"""The fit of one property in one layer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.site.fitting._averages import Averages, Trial, Weighed, as_they_are, averaged, typical_spacing
from slopedist.site.fitting._markov import weigh_by_filter
from slopedist.site.fitting._posterior import CONSTANT_MEAN, WITH_TREND, Conditional, Draws, MeanModel
from slopedist.site.fitting._priors import Priors
from slopedist.site.fitting._sampling import Proposal, Sample, sample_posterior
from slopedist.site.fitting._slabs import EXACT_READINGS, Slabs, slab_size
from slopedist.site.fitting._trend import Trend

FEWEST_READINGS = 3

_FEWEST_FOR_TREND = 5

# Scatter is told from soil only by so many readings that have a neighbour in their sounding, and offsets only in so
# many soundings of so many readings each.
_FEWEST_NEIGHBOURS = 30
_FEWEST_SOUNDINGS = 3
_FEWEST_IN_SOUNDING = 8

_AVERAGING = 0.1  # m: about the soil that a cone feels at once. A longer length is taken if this costs too much:
_MOST_LEVELS = 300
_FEWEST_LEVELS = 30
_MOST_FILTER_WORK = 400_000  # levels times the square of the soundings
_MOST_SLAB_WORK = 120_000  # averages times the size of a slab
_OTHER_AVERAGING = (5, 2.5)  # times the length: the fits that show whether the scales depend on it
_SHORTEST_SCALE = 0.25  # of the averaging length; the filter loses its digits under this

# The independent trials that a posterior is worth.
_EFFECTIVE = 200
_EFFECTIVE_IF_COSTLY = 80
_EFFECTIVE_IN_CHECK = 30
_COSTLY_SOUNDINGS = 15

_UNRELATED = 1e6  # a distance at which no correlation is left
_DRAWS = 8000
_SEED = 19_990_801


class PropertyReadings(NamedTuple):
    """Each array has an entry for each reading."""

    value: Array
    sounding: Array
    plan: Array  # (reading, 2): along the section and off it; NaN if soundings are too far apart to be related
    level: Array
    depth: Array  # under the datum of the trend


class Settings(NamedTuple):
    is_logarithmic: bool  # whether the property is lognormal, or else normal
    kind: str  # of autocorrelation
    smoothness: float
    priors: Priors
    metre: float  # in the study's unit of length
    greatest_depth: float  # of the layer, under the datum
    wants_trend: bool  # or else there is one only if its 95% interval leaves out zero


class Estimate(NamedTuple):
    """A posterior's median, and its 95% interval."""

    value: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Array) -> "Estimate":
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975]).tolist())


class ScalesAt(NamedTuple):
    """The scales of fluctuation that the readings give, if they are averaged over a length."""

    length: float
    vertical: Estimate
    horizontal: Estimate


@dataclass(frozen=True)
class PropertyFit:
    """Its arrays are draws from the posterior, unless they say otherwise."""

    settings: Settings
    averages: Averages
    residuals_of_averages: Array  # as ``residuals`` gives them, but for a constant
    typical_std: float  # of what is fitted, at a COV of one if that is not a logarithm
    trend: Trend
    mean: Array  # at the readings' middle depth
    free_slope: Array  # of the trend, whether or not it is kept; empty if the readings cannot show one
    slope: float  # that is kept; zero if there is no trend
    cov: Array  # at the middle depth
    vertical_scale: Array
    horizontal_scale: Array
    nugget: Array  # as the COV of one reading's own error
    offset: Array  # as the COV of an error that a sounding's readings share; zero if none is fitted
    has_nugget_in_cov: bool  # since too few readings are close together to tell it from the soil
    offset_by_sounding: dict[int, float]  # the posterior mean, as a share of the readings
    by_averaging: list[ScalesAt]  # from the length that is used, upwards

    def mean_at(self, depth: Array) -> Array:
        return np.asarray(np.median(self.mean) * (1 + self.slope * (depth - self.trend.middle)))

    def variance_of(self, cov: float) -> float:
        """Of what is fitted."""
        return float(np.log1p(cov**2) if self.settings.is_logarithmic else (cov * self.typical_std) ** 2)

    def residuals(self, value: Array, depth: Array) -> Array:
        """What is fitted, less its mean."""
        if self.settings.is_logarithmic:
            return np.asarray(np.log(value / self.mean_at(depth)) + self.variance_of(np.median(self.cov)) / 2)
        return np.asarray(value - self.mean_at(depth))


def fit_property(readings: PropertyReadings, settings: Settings) -> PropertyFit:
    """There must be at least FEWEST_READINGS, which differ, and are positive if their logarithms are fitted."""
    return _Fitter(readings, settings).fit()


class _Fitter:
    def __init__(self, readings: PropertyReadings, settings: Settings) -> None:
        self._settings = settings
        response = np.log(readings.value) if settings.is_logarithmic else readings.value
        self._origin = float(response.mean())  # It is taken off, so that sums of squares keep their digits.
        self._typical_std = 1.0 if settings.is_logarithmic else abs(self._origin)
        self._trend = Trend.of(readings.depth, response, settings.greatest_depth, settings.is_logarithmic)
        can_have_trend = self._trend.is_possible and len(response) >= _FEWEST_FOR_TREND
        self._fullest_model = WITH_TREND if can_have_trend else CONSTANT_MEAN

        vertical, self._sounding_of_vertical, distance = _verticals(readings)
        columns = self._trend.columns(readings.depth, response - self._origin)
        self._readings = as_they_are(vertical, readings.level, columns, distance)
        self._spacing = typical_spacing(vertical, readings.level)
        self._is_sparse = len(response) - len(distance) < _FEWEST_NEIGHBOURS
        self._is_profiled = not self._is_sparse and len(response) >= _FEWEST_IN_SOUNDING * len(distance)
        self._has_offsets = self._is_profiled and len(distance) >= _FEWEST_SOUNDINGS
        self._rng = np.random.default_rng(_SEED)

    def fit(self) -> PropertyFit:
        """The longer averages go first, since they are quick, and show the next fit where to look."""
        *others, averages = self._averagings()
        priors = self._settings.priors
        proposal = Proposal.of_priors([priors.vertical_scale, priors.horizontal_scale, priors.nugget])
        checks = []
        for other in others:
            sample = self._sample(other, proposal, _EFFECTIVE_IN_CHECK)
            checks.append((other, sample))
            proposal = sample.proposal
        is_costly = self._is_profiled and len(averages.distance) > _COSTLY_SOUNDINGS
        sample = self._sample(averages, proposal, _EFFECTIVE_IF_COSTLY if is_costly else _EFFECTIVE)

        draws = self._draw(averages, sample, self._fullest_model)
        free_slope = np.zeros(0)
        is_evident = False
        if self._fullest_model == WITH_TREND:
            free_slope = self._trend.slope(draws.coefficients[:, 1], np.median(self._mean(draws, draws.std)))
            _, lower, upper = Estimate.of(free_slope)
            is_evident = not lower <= 0 <= upper
        model = self._fullest_model if is_evident or self._settings.wants_trend else CONSTANT_MEAN
        by_averaging = [self._scales_at(*fitted, model) for fitted in [(averages, sample), *reversed(checks)]]
        return self._result(averages, sample, model, free_slope, by_averaging)

    def _averagings(self) -> list[Averages]:
        """Those to fit, the longest first."""
        readings = self._readings
        if not self._is_profiled or not self._spacing or len(readings.level) <= EXACT_READINGS:
            return [readings]
        verticals = len(readings.distance)
        if self._settings.kind == "exponential":
            most_levels = _MOST_FILTER_WORK / verticals**2
        else:
            most_levels = _MOST_SLAB_WORK / (verticals * slab_size(len(readings.level), verticals))
        height = float(np.ptp(readings.level))
        length = max(_AVERAGING * self._settings.metre, height / np.clip(most_levels, _FEWEST_LEVELS, _MOST_LEVELS))
        per_average = max(round(length / self._spacing), 1)
        counts = [round(per_average * factor) for factor in _OTHER_AVERAGING]
        counts = [count for count in counts if count * self._spacing * _FEWEST_IN_SOUNDING < height]
        return [averaged(readings, self._spacing, count) for count in [*counts, per_average]]

    def _sample(self, averages: Averages, start: Proposal, effective: float) -> Sample:
        priors = self._settings.priors
        shortest = max(priors.vertical_scale.lowest, _SHORTEST_SCALE * averages.length)
        vertical_scale = priors.vertical_scale._replace(lowest=shortest)

        def log_likelihood(weighed: Weighed) -> Array:
            return self._conditional(averages, weighed, self._fullest_model).log_likelihood

        in_order = [vertical_scale, priors.horizontal_scale, priors.nugget]
        return sample_posterior(self._weigher(averages), log_likelihood, in_order, start, effective)

    def _weigher(self, averages: Averages) -> Callable[[Trial], Weighed]:
        if self._has_offsets:
            indicators = averages.vertical[:, None] == np.arange(len(averages.distance))
            averages = averages._replace(columns=np.hstack([averages.columns, indicators]))
        if averages.length and self._settings.kind == "exponential":
            return partial(weigh_by_filter, averages)
        return Slabs(averages, self._settings.kind, self._settings.smoothness).weigh

    def _conditional(self, averages: Averages, weighed: Weighed, model: MeanModel) -> Conditional:
        return Conditional(weighed, len(averages.level), model, self._settings.priors, self._typical_std)

    def _draw(self, averages: Averages, sample: Sample, model: MeanModel) -> Draws:
        return self._conditional(averages, sample.weighed, model).draw(sample.log_weight, _DRAWS, self._rng)

    def _scales_at(self, averages: Averages, sample: Sample, model: MeanModel) -> ScalesAt:
        chosen = self._draw(averages, sample, model).trial
        vertical, horizontal, _ = (Estimate.of(values[chosen]) for values in sample.trial)
        return ScalesAt(averages.length, vertical, horizontal)

    def _mean(self, draws: Draws, std: Array) -> Array:
        centre = self._origin + draws.coefficients[:, 0]
        return np.asarray(np.exp(centre + std**2 / 2) if self._settings.is_logarithmic else centre)

    def _as_cov(self, std: Array) -> Array:
        """A spread of what is fitted, as a COV of the property."""
        return np.asarray(np.sqrt(np.expm1(std**2)) if self._settings.is_logarithmic else std / self._typical_std)

    def _result(
        self, averages: Averages, sample: Sample, model: MeanModel, free_slope: Array, by_averaging: list[ScalesAt]
    ) -> PropertyFit:
        conditional = self._conditional(averages, sample.weighed, model)
        draws = conditional.draw(sample.log_weight, _DRAWS, self._rng)
        vertical_scale, horizontal_scale, nugget = (values[draws.trial] for values in sample.trial)
        std = draws.std * np.sqrt(1 + nugget) if self._is_sparse else draws.std
        trend = self._trend
        coefficients = draws.coefficients.mean(axis=0)
        offsets = conditional.mean_offsets(sample.log_weight)
        shares = np.expm1(offsets) if self._settings.is_logarithmic else offsets / self._typical_std
        slope = np.clip(np.median(free_slope), trend.least_slope, trend.most_slope) if model == WITH_TREND else 0.0
        return PropertyFit(
            settings=self._settings,
            averages=averages,
            residuals_of_averages=averages.columns[:, model.response]
            - averages.columns[:, model.regressors] @ coefficients,
            typical_std=self._typical_std,
            trend=trend,
            mean=self._mean(draws, std),
            free_slope=free_slope,
            slope=float(slope),
            cov=self._as_cov(std),
            vertical_scale=vertical_scale,
            horizontal_scale=horizontal_scale,
            nugget=self._as_cov(draws.std * np.sqrt(nugget)),
            offset=self._as_cov(draws.std * np.sqrt(draws.offset)),
            has_nugget_in_cov=self._is_sparse,
            offset_by_sounding=dict(zip(self._sounding_of_vertical.tolist(), shares.tolist(), strict=False)),
            by_averaging=by_averaging,
        )


def _verticals(readings: PropertyReadings) -> tuple[Array, Array, Array]:
    """The vertical of each reading, the sounding of each vertical, and the distances between the verticals."""
    is_placed = not np.isnan(readings.plan).any()
    places = np.column_stack([readings.sounding, np.nan_to_num(readings.plan)])
    distinct, vertical = np.unique(places, axis=0, return_inverse=True)
    plan = distinct[:, 1:]
    distance = np.linalg.norm(plan[:, None] - plan, axis=2) if is_placed else _UNRELATED * (1 - np.eye(len(plan)))
    return vertical.ravel(), distinct[:, 0].astype(int), distance
