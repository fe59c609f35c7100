"""A section's uncertain actions: values of its water, loads and supports that are one number in a realization."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from slopedist._properties import Bounds
from slopedist._seams import Array, Outcomes
from slopedist.distributions._marginals import Marginal

FARTHEST_NORMAL = 8.0
"""An action's standard normal is held within this, so that it has a lowest and a highest value."""


class Action(NamedTuple):
    marginal: Marginal  # at one point
    bounds: Bounds
    normal: int  # which of the actions' normals it takes; those of one group share theirs

    @property
    def mean(self) -> float:
        return float(np.clip(self.marginal.mean[0], *self.bounds))

    def unclipped(self, normals: Array) -> Array:
        return self.marginal.from_normal(np.clip(normals, -FARTHEST_NORMAL, FARTHEST_NORMAL))


class DrawnActions(NamedTuple):
    values: Outcomes  # (row), by their names in the store
    is_clipped: Array  # (row)


class Actions:
    def __init__(self, by_name: Mapping[str, Action]) -> None:
        self.by_name = by_name
        self.dimension = len({action.normal for action in by_name.values()})

    def draw(self, xi: Array) -> DrawnActions:
        """For their normals ``(row, normal)``."""
        drawn = DrawnActions({}, np.zeros(len(xi), bool))
        for name, action in self.by_name.items():
            unclipped = action.unclipped(xi[:, action.normal].astype(float))
            drawn.values[name] = np.clip(unclipped, *action.bounds)
            drawn.is_clipped[drawn.values[name] != unclipped] = True
        return drawn


Source = float | str
"""Where a value comes from: the number itself, or the name of its action."""


def lanes_of(source: Source, values: Mapping[str, Array]) -> Array | float:
    """Its value in each lane of a tile, or the one for all."""
    return values[source] if isinstance(source, str) else source
