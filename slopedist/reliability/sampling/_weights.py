"""Weighted samples, and the estimates that they give.

With w_i the probability that sample i stands for, the mean of a quantity v is sum(w_i v_i). Pf is the mean of the
indicator of failure, and the risk is the mean loss.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.reliability._intervals import Estimate, estimate_from_parts


class Weights(NamedTuple):
    """The probability that samples stand for. A sample at which a chain stayed has an entry for each stay."""

    sample: Array  # (entry): its number among the run's evaluations
    weight: Array  # (entry)
    family: Array  # (entry): samples of different families are independent
    families: int

    def parts(self, values: Array) -> Array:
        """Each family's part in the mean of a quantity, which is given for every sample of the run."""
        return np.bincount(self.family, self.weight * values[self.sample], self.families)

    def estimate(self, values: Array) -> Estimate:
        """The probability of an event, which is given for every sample of the run."""
        return estimate_from_parts(self.parts(values), self.families)

    def without(self, dropped: Array) -> "Weights":
        """With no weight where a mask over the run's samples is true."""
        return self._replace(weight=np.where(dropped[self.sample], 0, self.weight))


def stratified_estimate(strata: Sequence[Weights], values: Array, most: float = 1.0) -> Estimate:
    """The mean of a quantity, from independent samples whose estimates add up to it.

    Their variances add up too. If stratum j has n_j families and the share s_j of the total, one sample has the same
    variance if its size is 1 / sum(s_j^2 / n_j).
    """
    parts_by_stratum = [stratum.parts(values) for stratum in strata]
    total = sum(parts.sum() for parts in parts_by_stratum)
    count = 1.0
    if total:
        count = 1 / sum((parts.sum() / total) ** 2 / len(parts) for parts in parts_by_stratum)
    return estimate_from_parts(np.concatenate(parts_by_stratum), count, most)


def weights_and_families(strata: Sequence[Weights], count: int) -> tuple[Array, Array]:
    """The weight and the family of each of the run's ``count`` samples. Both are 0 for one that is in no stratum."""
    weight = np.zeros(count)
    family = np.zeros(count, int)
    earlier_families = 0
    for stratum in strata:
        weight += np.bincount(stratum.sample, stratum.weight, count)
        family[stratum.sample] = earlier_families + stratum.family
        earlier_families += stratum.families
    return weight, family
