"""What subset simulation and importance sampling have in common: weighted samples, drawn in rounds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array


class Failures(NamedTuple):
    """The samples of a round that failed and carry weight."""

    sample: Array  # their numbers in the ledger
    xi: Array

    @classmethod
    def joined(cls, parts: Sequence["Failures"]) -> "Failures":
        return cls(np.concatenate([part.sample for part in parts]), np.vstack([part.xi for part in parts]))


class Weights(NamedTuple):
    """The probability that samples stand for. A sample at which a chain stayed is listed once for each stay."""

    sample: Array
    weight: Array
    family: Array  # samples of different families are independent
    families: int

    def parts(self, values: Array) -> Array:
        """Each family's part in the mean of a quantity, which is given for every sample of the ledger."""
        return np.bincount(self.family, self.weight * values[self.sample], self.families)

    def without(self, dropped: Array) -> "Weights":
        """With no weight where a mask over the ledger's samples is true."""
        return self._replace(weight=np.where(dropped[self.sample], 0, self.weight))


class Sampler(Protocol):
    fewest_parts: int  # that the error must rest on, for it to be trusted
    knows_its_reach: bool  # whether ``ratio`` says anything

    @property
    def spent(self) -> int:
        """The evaluations of all its rounds."""
        ...

    @property
    def has_begun(self) -> bool:
        """Whether it has the samples that the study asks for at the least."""
        ...

    @property
    def can_extend(self) -> bool:
        """Whether the budget pays for another round."""
        ...

    @property
    def direct_samples(self) -> int:
        """How many of its weighted samples come from the true distribution, and so can meet any mode."""
        ...

    @property
    def direct_interval(self) -> tuple[float, float]:
        """The interval of Pf from samples of the true distribution alone. It is wide, and holds for any model."""
        ...

    def extend(self, held: int = 0) -> Failures:
        """Draw a round. The record's next ``held`` samples are known to come from this sampler."""
        ...

    def weights(self) -> Weights: ...

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        """The interval of its estimate, where the scatter of the families is not what gives it."""
        ...

    def ratio(self, points: Array) -> Array:
        """The true density at these points over the one that it draws from; infinite if that is not known."""
        ...

    def doubts(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        """Its own reasons to distrust a result. ``covered`` says which of some points others have sampled."""
        ...

    def note_modes(self, centres: Array) -> None:
        """Learn of the modes that it missed."""
        ...

    def tables(self, family: Array) -> dict[str, Array]:
        """Its arrays for the store, given the family of each sample of the ledger."""
        ...
