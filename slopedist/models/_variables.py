"""Named values that do not vary in space: numbers, or random variables that may be correlated."""

from collections.abc import Mapping, Sequence

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.distributions._drawn import DrawnDistribution, Statistics
from slopedist.distributions._marginals import Marginal
from slopedist.distributions._nataf import Pair, mixing


class Variables:
    """Each uncertain value of ``given`` is a distribution at one point, and takes one normal, in their order.

    ``pairs`` gives their cross-correlation, and ``stored`` the name under which each is stored. Those with uncertain
    statistics are in ``distributions`` too, and the ``statistics`` take the last normals.
    """

    def __init__(
        self,
        given: Mapping[str, float | Marginal],
        pairs: Sequence[Pair],
        stored: Mapping[str, str],
        distributions: Mapping[str, DrawnDistribution],
        statistics: Statistics,
    ) -> None:
        self._distributions = distributions
        self._statistics = statistics
        self._given = given
        self._stored_names = stored
        self._marginals = {name: value for name, value in given.items() if isinstance(value, Marginal)}
        self._mixing = mixing(self._marginals, pairs)[0] if pairs else None  # (variable, normal)
        self.dimension = len(self._marginals) + statistics.dimension
        self.uncertain = list(stored.values())

    def at_means(self) -> dict[str, Array]:
        """One realization, with every variable at its mean."""
        means = {}
        for name, value in self._given.items():
            means[name] = value.mean.copy() if isinstance(value, Marginal) else np.array([value])
        return means

    def values(self, xi: Array) -> dict[str, Array]:
        """Every variable ``(row)``, for the normals ``(row, normal)``."""
        values = {name: np.full(len(xi), mean[0]) for name, mean in self.at_means().items()}
        z = self._correlated(xi[:, : len(self._marginals)])
        drawn = self.statistics_of(xi)
        for i, (name, marginal) in enumerate(self._marginals.items()):
            if name in self._distributions:
                own_marginal = self._distributions[name].at(np.zeros(1, int), drawn).marginal
                values[name] = own_marginal.from_normal(z[i][:, None])[:, 0]
            else:
                values[name] = marginal.from_normal(z[i])
        return values

    def statistics_of(self, xi: Array) -> Outcomes:
        """The uncertain statistics of the realizations with these normals ``(row, normal)``."""
        return self._statistics.draw(xi[:, len(self._marginals) : self.dimension])

    def stored(self, values: Mapping[str, Array]) -> Outcomes:
        """The uncertain ones of these values, under their names in the store."""
        return {stored_name: values[name] for name, stored_name in self._stored_names.items()}

    def fields_of(self, xi: Array) -> Outcomes:
        """The uncertain values as they are stored, with nothing solved."""
        return self.stored(self.values(xi))

    def _correlated(self, xi: Array) -> Array:
        """The standard normal ``(variable, row)`` under each uncertain value."""
        independent = xi.T.astype(float)
        if self._mixing is None:
            return independent
        # Term by term, since a matrix product rounds differently for each number of rows.
        correlated = np.zeros(independent.shape)
        for i, normal in enumerate(independent):
            correlated += self._mixing[:, [i]] * normal
        return correlated
