"""What a surrogate predicts, and on what scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from slopedist._seams import Array, Models

# FS is held between these two before its logarithm is learned, so that the margin is finite.
_LEAST_FS = 0.1
MOST_FS = 50
_LARGEST_LOG = 50  # of a predicted FS, which so cannot overflow
_TINY = 1e-200


@dataclass(frozen=True)
class MarginScale:
    """The margin that surrogates learn: log FS, which is nearly linear in the normals, or a function's own value."""

    failure_below: float
    logarithmic: bool

    def margin(self, fs: Array) -> Array:
        if self.logarithmic:
            return np.log(np.clip(fs, _LEAST_FS, MOST_FS))
        return fs - self.failure_below

    def fs(self, margin: Array) -> Array:
        if self.logarithmic:
            return np.exp(np.minimum(margin, _LARGEST_LOG))
        return margin + self.failure_below


class Prediction(NamedTuple):
    """Of the margin at some points, on the surrogate's scale: failure is under zero. Each field is ``(point)``."""

    mean: Array
    epistemic_std: Array  # the standard deviation that more evaluations would remove
    total_std: Array  # with the noise
    mode: Array  # the critical representative surface, or -1
    failure_probability: Array

    @classmethod
    def of(
        cls, mean: Array, epistemic_std: Array | float, noise: Array | float, mode: Array | int = -1
    ) -> "Prediction":
        """The probability of failure is Phi(-mean / s), where s is the scatter of the truth about the mean.

        That is the ``noise``, and the epistemic part too if it is known point by point.
        """
        scatter = np.hypot(epistemic_std, noise) if np.ndim(epistemic_std) else noise
        total_std = np.maximum(scatter, epistemic_std)
        failure_probability = ndtr(-mean / (scatter + _TINY))
        return cls(*np.broadcast_arrays(mean, epistemic_std, total_std, mode, failure_probability))

    @classmethod
    def joined(cls, parts: Sequence["Prediction"]) -> "Prediction":
        return cls(*(np.concatenate(pieces) for pieces in zip(*parts, strict=True)))

    @property
    def score(self) -> Array:
        """The predicted margin in standard deviations."""
        return np.asarray(self.mean / self.total_std)

    def take(self, rows: Array | slice) -> "Prediction":
        return Prediction(*(column[rows] for column in self))


class Surrogate(Protocol):
    """A cheap model of the margin. It must pickle, since workers predict large pools."""

    @property
    def probabilistic(self) -> bool:
        """Whether it knows its uncertainty point by point, so that its band can close."""
        ...

    def predict(self, models: Models, points: Array) -> Prediction:
        """At points ``(point, direction)`` of the subspace."""
        ...
