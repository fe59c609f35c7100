"""Learners: each turns the evaluations so far into a surrogate of the margin."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array, Models, Outcomes
from slopedist.reliability._linearization import LinearizedModes
from slopedist.reliability.active_learning._prediction import MarginScale, Prediction, Surrogate
from slopedist.surrogates._kriging import Kriging
from slopedist.surrogates._mars import Mars
from slopedist.surrogates._sir import sir
from slopedist.surrogates._svr import Svr

# A full tuning of the hyperparameters is dear, so most fits start from the last ones.
_ALWAYS_TUNE_UNDER = 25  # points
_TUNE_AT_GROWTH = 1.15  # of the number of points, since the last full tuning

_SIR_FOLDS = 10
# With few points, GCV is too kind to interactions, which then swing far out between them.
_INTERACTION_GCV = 0.6  # MARS takes interactions only if they bring its GCV under this share of that without.
_LEAST_ERROR = 1e-12  # of a surrogate, so that its scores are finite
_CHEAP_MODEL_ERROR = 0.03  # in log FS: a first guess, which verification replaces

_Features = Callable[[Array], Array]  # from points of the subspace to a fitted model's inputs


class Training(NamedTuple):
    """The evaluations that a surrogate is fitted to, in the order in which they were made."""

    points: Array  # (point, direction)
    margin: Array  # (point): on the surrogate's scale, and finite
    outcomes: Outcomes
    recent_error: float | None  # the root mean square error of the recent predictions, if there have been enough


class Learner(Protocol):
    def fit(self, training: Training) -> Surrogate:
        """Each call's training set begins with that of the call before."""
        ...


class SingleLearner:
    """One model of the margin, of the ``kind`` "kriging", "mars" or "svr".

    It sees the points themselves, the features of the linearized ``modes``, or with ``with_sir`` one direction from
    sliced inverse regression.
    """

    def __init__(self, kind: str, *, modes: LinearizedModes | None, with_sir: bool) -> None:
        self._kind = kind
        self._modes = modes
        self._with_sir = with_sir
        self._hyperparameters: Any = None  # of the last fit
        self._tuned_at = 0  # the number of points at the last full tuning

    def fit(self, training: Training) -> Surrogate:
        features, inputs = self._features_and_inputs(training)
        margin = training.margin
        tune = len(inputs) < _ALWAYS_TUNE_UNDER or len(inputs) >= _TUNE_AT_GROWTH * self._tuned_at
        if tune:
            self._tuned_at = len(inputs)

        if self._kind == "kriging":
            least_noise = self._modes.noise if self._modes else 0.0
            kriging = Kriging.fit(inputs, margin[:, None], self._hyperparameters, tune, least_noise)
            self._hyperparameters = kriging.settings
            return _KrigingSurrogate(features, kriging)

        fitted: Mars | Svr
        if self._kind == "mars":
            fitted = _fit_mars(inputs, margin)
            cross_validated_error = min(np.sqrt(fitted.gcv), margin.std())
        else:
            fitted = Svr.fit(inputs, margin, None if tune else self._hyperparameters)
            self._hyperparameters = fitted.settings
            cross_validated_error = fitted.error
        error = max(training.recent_error or cross_validated_error, _LEAST_ERROR)
        noise = float(np.std(fitted.predict(inputs) - margin))
        return _RegressionSurrogate(features, fitted, error=error, noise=noise)

    def _features_and_inputs(self, training: Training) -> tuple[_Features, Array]:
        """The map from points to the model's inputs, and the inputs of the training set."""
        if self._with_sir:
            direction = _sir_direction(training.points, training.margin)
            return partial(_project, direction), _projected_out_of_fold(training.points, training.margin)
        features: _Features = self._modes.features if self._modes else np.asarray
        return features, features(training.points)


def _fit_mars(inputs: Array, margin: Array) -> Mars:
    additive, interacting = (Mars.fit(inputs, margin, degree, penalty=1 + degree) for degree in (1, 2))
    return interacting if interacting.gcv < _INTERACTION_GCV * additive.gcv else additive


def _sir_direction(points: Array, margin: Array) -> Array:
    """``(direction, 1)``: a unit vector along which the margin rises."""
    return np.asarray(sir(points, margin[:, None])[0])


def _project(direction: Array, points: Array) -> Array:
    return np.asarray(points @ direction)


def _projected_out_of_fold(points: Array, margin: Array) -> Array:
    """Each point is projected on a direction found without it, or the fit would look too good."""
    folds = np.arange(len(points)) % _SIR_FOLDS
    projected = np.empty((len(points), 1))
    for fold in np.unique(folds):
        held_out = folds == fold
        projected[held_out] = points[held_out] @ _sir_direction(points[~held_out], margin[~held_out])
    return projected


@dataclass(frozen=True)
class _KrigingSurrogate:
    features: _Features
    kriging: Kriging

    probabilistic = True

    def predict(self, models: Models, points: Array) -> Prediction:
        mean, std = self.kriging.predict(self.features(points))
        return Prediction.of(mean[:, 0], epistemic_std=std[:, 0], noise=self.kriging.noise[0])


@dataclass(frozen=True)
class _RegressionSurrogate:
    """A model with no variance of its own, whose error is taken to be the same everywhere."""

    features: _Features
    fitted: Mars | Svr
    error: float  # the root mean square, on new points
    noise: float  # the standard deviation of its residuals, on the known ones

    probabilistic = False

    def predict(self, models: Models, points: Array) -> Prediction:
        return Prediction.of(self.fitted.predict(self.features(points)), epistemic_std=self.error, noise=self.noise)


@dataclass(frozen=True)
class CheapModelSurrogate:
    """A cheap physical model, Bishop's method, in the surrogate's place. It learns nothing."""

    scale: MarginScale

    probabilistic = False

    def predict(self, models: Models, points: Array) -> Prediction:
        assert models.cheap_model
        fs = np.nan_to_num(models.cheap_model.evaluate(points)["fs"], nan=0)
        return Prediction.of(self.scale.margin(fs), epistemic_std=_CHEAP_MODEL_ERROR, noise=0.0)
