"""A model with uncertain statistics, uncertain actions or a model factor, around one that stores none of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.distributions._drawn import LEAST_FACTOR
from slopedist.distributions._marginals import Marginal

MODEL_FACTOR = "model_factor"
"""Its name in the store."""

_FACTORS_OF_SAFETY = ("fs", "rival_fs", "fs_in_time")


@dataclass(frozen=True)
class ModelWithStatistics:
    """It multiplies FS by the model factor, and adds each realization's statistics and actions to the outcomes.

    An uncertain model factor takes one more normal, after all those of the inner model.
    """

    inner: Any  # a Model that can also give its outcome at the means
    statistics_of: Callable[[Array], Outcomes]  # from the inner model's normals to its statistics and actions
    model_factor: float | Marginal

    @property
    def dimension(self) -> int:
        return int(self.inner.dimension) + isinstance(self.model_factor, Marginal)

    @property
    def failure_below(self) -> float:
        return float(self.inner.failure_below)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        inner_xi = xi[:, : self.inner.dimension]
        factor = self._factor(xi)
        outcomes = _with_factor(self.inner.evaluate(inner_xi, fields), factor) | self.statistics_of(inner_xi)
        if isinstance(self.model_factor, Marginal):
            outcomes[MODEL_FACTOR] = factor
        return outcomes

    def at_means(self) -> Outcomes:
        factor = self.model_factor
        return _with_factor(self.inner.at_means(), factor.mean if isinstance(factor, Marginal) else np.array([factor]))

    def _factor(self, xi: Array) -> Array:
        """``(row)``."""
        if isinstance(self.model_factor, Marginal):
            return np.asarray(np.maximum(self.model_factor.from_normal(xi[:, -1].astype(float)), LEAST_FACTOR))
        return np.full(len(xi), self.model_factor)


class ModalModelWithStatistics(ModelWithStatistics):
    """Around a model that has failure modes."""

    @property
    def likely_modes(self) -> Array:
        return np.asarray(self.inner.likely_modes)

    def on_modes(self, xi: Array, modes: Array) -> Array:
        return np.asarray(self.inner.on_modes(xi[:, : self.inner.dimension], modes) * self._factor(xi)[:, None])


def _with_factor(outcomes: Outcomes, factor: Array) -> Outcomes:
    scaled = {name: (outcomes[name].T * factor).T for name in _FACTORS_OF_SAFETY if name in outcomes}
    return outcomes | {name: values.astype(outcomes[name].dtype) for name, values in scaled.items()}
