"""Learners: each turns the evaluations so far into a surrogate of the margin."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array, Modal, Models, Outcomes, Runner, Status
from slopedist.reliability._linearization import LinearizedModes
from slopedist.reliability.active_learning._pool import Prediction, Surrogate
from slopedist.surrogates._kriging import Kriging
from slopedist.surrogates._mars import Mars
from slopedist.surrogates._ridges import Ridges
from slopedist.surrogates._sir import sir
from slopedist.surrogates._svr import Svr


@dataclass(frozen=True)
class Scale:
    """The margin that surrogates learn: log FS, which is nearly linear in the normals, or a function's own value."""

    failure_below: float
    logarithmic: bool

    def margin(self, fs: Array) -> Array:
        return np.log(np.clip(fs, 0.1, 50)) if self.logarithmic else fs - self.failure_below

    def fs(self, margin: Array) -> Array:
        return np.exp(np.minimum(margin, 50)) if self.logarithmic else margin + self.failure_below


class Learner(Protocol):
    def fit(self, points: Array, margin: Array, outcomes: Outcomes, miss: float | None) -> Surrogate:
        """``miss`` is the root mean square error of the recent predictions, if there have been any."""
        ...


@dataclass(frozen=True)
class _Single:
    features: Callable[[Array], Array]
    fitted: Kriging | Mars | Svr
    miss: float = 0.0  # its error on new points, if it has no variance of its own
    noise: float = 0.0  # and on the known ones

    @property
    def probabilistic(self) -> bool:
        return isinstance(self.fitted, Kriging)

    def predict(self, models: Models, points: Array) -> Prediction:
        if not isinstance(self.fitted, Kriging):
            return Prediction.of(self.fitted.predict(self.features(points)), self.miss, self.noise)
        mean, doubt = self.fitted.predict(self.features(points))
        return Prediction.of(mean[:, 0], doubt[:, 0], self.fitted.noise[0])


def _along(directions: Array, points: Array) -> Array:
    return np.asarray(points @ directions)


@dataclass
class SingleLearner:
    """One model of the margin: on the points themselves, on a guide's features, or on SIR's directions."""

    kind: str
    guide: LinearizedModes | None
    with_sir: bool
    _settings: Any = None
    _tuned: int = 0  # the number of points at the last full tuning

    def fit(self, points: Array, margin: Array, outcomes: Outcomes, miss: float | None) -> Surrogate:
        features: Callable[[Array], Array] = self.guide.features if self.guide else np.asarray
        x = features(points)
        if self.with_sir:
            # Each point is projected on a direction found without it, or the fit would look too good.
            features, fold = partial(_along, sir(points, margin[:, None])[0]), np.arange(len(points)) % 10
            x = np.empty((len(points), 1))
            for k in np.unique(fold):
                x[fold == k] = points[fold == k] @ sir(points[fold != k], margin[fold != k, None])[0]
        afresh = len(x) < 25 or len(x) >= 1.15 * self._tuned
        self._tuned = len(x) if afresh else self._tuned
        fitted: Mars | Svr
        if self.kind == "kriging":
            process = Kriging.fit(x, margin[:, None], self._settings, afresh)
            self._settings = process.settings
            return _Single(features, process)
        if self.kind == "mars":
            # With few points, GCV is too kind to interactions, which then swing far out between them.
            plain, mixed = (Mars.fit(x, margin, degree, penalty=1 + degree) for degree in (1, 2))
            fitted = mixed if mixed.gcv < 0.6 * plain.gcv else plain
            error = min(np.sqrt(fitted.gcv), margin.std())
        else:
            fitted = Svr.fit(x, margin, None if afresh else self._settings)
            self._settings, error = fitted.settings, fitted.error
        return _Single(features, fitted, max(miss or error, 1e-12), float(np.std(fitted.predict(x) - margin)))


def _lowest(fitted: Ridges | Kriging, points: Array) -> tuple[Array, Array, Array]:
    if isinstance(fitted, Ridges):
        return fitted.lowest(points)
    means, doubts = fitted.predict(points)
    rows, mode = np.arange(len(points)), means.argmin(axis=1)
    return means[rows, mode], doubts[rows, mode], mode


@dataclass(frozen=True)
class _Multiple:
    fitted: Ridges | Kriging
    gap: float  # by which the lowest of the models was over the true margin, near the limit state
    scatter: float  # of the truth about it there
    probabilistic: bool = True

    def predict(self, models: Models, points: Array) -> Prediction:
        mean, doubt, mode = _lowest(self.fitted, points)
        return Prediction.of(mean - self.gap, doubt, np.maximum(self.fitted.noise[mode], self.scatter), mode)


def _on_modes(modes: Array, models: Models, xi: Array) -> Array:
    assert isinstance(models.true, Modal)
    return models.true.on_modes(xi, modes)


@dataclass
class MultipleLearner:
    """Liu and Huang's multiple Kriging: a model for each surface that was critical in a first sample.

    An evaluation gives FS on all of those surfaces, so each one updates all the models.
    """

    runner: Runner
    scale: Scale
    with_sir: bool
    modes: Array
    areas: Array | None
    _margins: list[Array] = field(default_factory=list)
    _directions: Array | None = None

    @classmethod
    def after(cls, runner: Runner, scale: Scale, with_sir: bool, outcomes: Outcomes) -> "MultipleLearner":
        solved = outcomes["status"] == Status.SOLVED
        if not solved.any():
            raise RunError("none of the first points solved; `slopedist status` says why")
        modes, first = np.unique(outcomes["mode"][solved], return_index=True)
        return cls(runner, scale, with_sir, modes, outcomes["area"][solved][first] if "area" in outcomes else None)

    def fit(self, points: Array, margin: Array, outcomes: Outcomes, miss: float | None) -> Surrogate:
        (fs,) = self.runner.map(partial(_on_modes, self.modes), [outcomes["xi"][sum(map(len, self._margins)) :]], False)
        self._margins.append(self.scale.margin(np.nan_to_num(fs.astype(float), nan=50)))
        margins = np.vstack(self._margins)
        if self.with_sir and self._directions is None:  # SIR needs a sample that is not drawn to the limit state
            self._directions = sir(points, margins)[:, :, 0].T
        fitted = (
            Kriging.fit(points, margins) if self._directions is None else Ridges.fit(points, margins, self._directions)
        )
        lowest = _lowest(fitted, points)[0]
        near = (np.abs(lowest) < 0.5 * margin[: len(self._margins[0])].std()) & (outcomes["status"] == Status.SOLVED)
        if near.sum() < 4 or len(self._margins) == 1:
            return _Multiple(fitted, 0.0, 0.0)
        errors = (lowest - margin)[near]
        return _Multiple(fitted, float(errors.sum() / (len(errors) + 2)), float(errors.std()))


@dataclass(frozen=True)
class Screen:
    """A cheap physical model in the surrogate's place."""

    scale: Scale
    probabilistic: bool = False

    def predict(self, models: Models, points: Array) -> Prediction:
        assert models.screen
        margin = self.scale.margin(np.nan_to_num(models.screen.evaluate(points)["fs"], nan=0))
        return Prediction.of(margin, 0.03, 0.0)  # a first guess of its error, which verification replaces
