"""Named values that do not vary in space: numbers, or random variables that may be correlated."""

from collections.abc import Mapping, Sequence

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.distributions._marginals import Marginal
from slopedist.distributions._nataf import Pair, mixing


class Variables:
    """``stored`` gives the name under which each uncertain one is stored."""

    def __init__(self, given: Mapping[str, float | Marginal], pairs: Sequence[Pair], stored: Mapping[str, str]) -> None:
        self._given, self._stored = given, stored
        self._marginals = {name: value for name, value in given.items() if isinstance(value, Marginal)}
        self._mixing = mixing(self._marginals, pairs)[0] if pairs else None
        self.dimension, self.uncertain = len(self._marginals), list(stored.values())

    def at_means(self) -> dict[str, Array]:
        return {name: v.mean.copy() if isinstance(v, Marginal) else np.array([v]) for name, v in self._given.items()}

    def values(self, xi: Array) -> dict[str, Array]:
        z = xi.T.astype(float)
        if self._mixing is not None:  # term by term, since a matrix product rounds differently for each shape
            z = np.asarray(sum(self._mixing[:, [i]] * z[i] for i in range(len(z))))
        values = {name: np.full(len(xi), mean[0]) for name, mean in self.at_means().items()}
        return values | {name: marginal.from_normal(z[i]) for i, (name, marginal) in enumerate(self._marginals.items())}

    def stored(self, values: Mapping[str, Array]) -> Outcomes:
        return {stored: values[name] for name, stored in self._stored.items()}

    def fields_of(self, xi: Array) -> Outcomes:
        return self.stored(self.values(xi))
