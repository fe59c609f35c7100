"""Liu and Huang's multiple Kriging: a model for each representative surface, one that was critical in a first sample.

With mu_k the mean of the model of surface k, the predicted margin at x is

    min over k of mu_k(x), less a bias.

The bias is the mean by which that minimum was over the true margin, near the limit state. An evaluation gives FS on
all of those surfaces, so each one updates all the models. docs/methods.md says how this differs from the paper.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from slopedist._errors import RunError
from slopedist._seams import Array, Modal, Models, Outcomes, Runner, Status
from slopedist.reliability.active_learning._learners import Training
from slopedist.reliability.active_learning._prediction import MOST_FS, MarginScale, Prediction, Surrogate
from slopedist.surrogates._kriging import Kriging
from slopedist.surrogates._ridges import Ridges
from slopedist.surrogates._sir import sir

_NEAR_STDS = 0.5  # of the first sample's margins: a point predicted so close to zero is near the limit state
_FEWEST_NEAR = 4  # such points, to estimate the bias from
_BIAS_SHRINKAGE = 2  # errors of zero that are averaged with theirs, so that a few points move the bias little


class Surfaces(NamedTuple):
    """The representative surfaces."""

    modes: Array  # (surface): its number among the model's modes
    areas: Array | None  # (surface): its sliding area, if the model gives one

    @classmethod
    def critical_in(cls, outcomes: Outcomes) -> "Surfaces":
        solved = outcomes["status"] == Status.SOLVED
        if not solved.any():
            raise RunError("none of the first points solved; `slopedist status` says why")
        modes, first_rows = np.unique(outcomes["mode"][solved], return_index=True)
        areas = outcomes["area"][solved][first_rows] if "area" in outcomes else None
        return cls(modes, areas)


class MultipleKrigingLearner:
    """With ``with_sir``, each surface's model sees one direction of its own, from sliced inverse regression."""

    def __init__(self, runner: Runner, scale: MarginScale, surfaces: Surfaces, with_sir: bool) -> None:
        self._runner = runner
        self._scale = scale
        self._surfaces = surfaces
        self._with_sir = with_sir
        self._margins: list[Array] = []  # (point, surface) for the points that each fit added
        self._directions: Array | None = None  # (direction, surface)

    def fit(self, training: Training) -> Surrogate:
        margins = self._margins_on_surfaces(training.outcomes["xi"])
        fitted = self._fit_surfaces(training.points, margins)
        lowest = _lowest(fitted, training.points).mean
        first_margins = training.margin[: len(self._margins[0])]
        solved = training.outcomes["status"] == Status.SOLVED
        near = (np.abs(lowest) < _NEAR_STDS * first_margins.std()) & solved
        is_first_fit = len(self._margins) == 1
        if near.sum() < _FEWEST_NEAR or is_first_fit:
            return _MultipleKrigingSurrogate(fitted, bias=0.0, scatter=0.0)
        errors = (lowest - training.margin)[near]
        bias = float(errors.sum() / (len(errors) + _BIAS_SHRINKAGE))
        return _MultipleKrigingSurrogate(fitted, bias=bias, scatter=float(errors.std()))

    def _margins_on_surfaces(self, xi: Array) -> Array:
        """``(point, surface)``. Only the points that are new since the last fit are computed."""
        computed = sum(map(len, self._margins))
        (fs,) = self._runner.map(partial(_fs_on_modes, self._surfaces.modes), [xi[computed:]], spread=False)
        self._margins.append(self._scale.margin(np.nan_to_num(fs.astype(float), nan=MOST_FS)))
        return np.vstack(self._margins)

    def _fit_surfaces(self, points: Array, margins: Array) -> Ridges | Kriging:
        if not self._with_sir:
            return Kriging.fit(points, margins)
        if self._directions is None:
            # SIR needs a sample that is not drawn to the limit state, so the first fit's directions stay.
            self._directions = sir(points, margins)[:, :, 0].T
        return Ridges.fit(points, margins, self._directions)


def _fs_on_modes(modes: Array, models: Models, xi: Array) -> Array:
    assert isinstance(models.true, Modal)
    return models.true.on_modes(xi, modes)


class _Lowest(NamedTuple):
    """At each point, the model with the lowest mean."""

    mean: Array
    std: Array
    surface: Array


def _lowest(fitted: Ridges | Kriging, points: Array) -> _Lowest:
    if isinstance(fitted, Ridges):
        return _Lowest(*fitted.lowest(points))
    means, stds = fitted.predict(points)
    rows = np.arange(len(points))
    surface = means.argmin(axis=1)
    return _Lowest(means[rows, surface], stds[rows, surface], surface)


@dataclass(frozen=True)
class _MultipleKrigingSurrogate:
    fitted: Ridges | Kriging
    bias: float  # by which the lowest of the models was over the true margin, near the limit state
    scatter: float  # of the truth about it there

    probabilistic = True

    def predict(self, models: Models, points: Array) -> Prediction:
        lowest = _lowest(self.fitted, points)
        noise = np.maximum(self.fitted.noise[lowest.surface], self.scatter)
        return Prediction.of(lowest.mean - self.bias, epistemic_std=lowest.std, noise=noise, mode=lowest.surface)
