"""What subset simulation and importance sampling have in common: weighted samples, drawn in rounds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from slopedist._seams import Array
from slopedist.reliability.sampling._weights import Weights


class Failures(NamedTuple):
    """The samples of a round that failed and carry weight."""

    sample: Array  # (failure): its number among the run's evaluations
    xi: Array  # (failure, input)

    @classmethod
    def joined(cls, parts: Sequence["Failures"]) -> "Failures":
        return cls(np.concatenate([part.sample for part in parts]), np.vstack([part.xi for part in parts]))


class Sampler(Protocol):
    """What ``Rounds`` needs of a method."""

    least_freedom: int  # the degrees of freedom that the error must have, for it to be trusted
    has_likelihood_ratio: bool  # whether ``likelihood_ratio`` says anything

    @property
    def spent(self) -> int:
        """The evaluations of all its rounds."""
        ...

    @property
    def has_first_sample(self) -> bool:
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

    def extend(self, recorded: int = 0) -> Failures:
        """Draw a round. The record's next ``recorded`` samples are known to come from this sampler."""
        ...

    def weights(self) -> Weights:
        """Those of all its rounds."""
        ...

    def own_interval(self, pf: float) -> tuple[float, float] | None:
        """The interval of its estimate, where the scatter of the families is not what gives it."""
        ...

    def likelihood_ratio(self, xi: Array) -> Array:
        """The true density at these points over the one that it draws from; infinite if that is not known."""
        ...

    def warnings(self, pf: float, cov: float, covered: Callable[[Array], Array]) -> list[str]:
        """Its own reasons to distrust a result. ``covered`` says which of some points the supplement has sampled."""
        ...

    def note_missed_modes(self, centres: Array) -> None:
        """Learn of the modes that it missed, each given by its mean failure."""
        ...

    def tables(self, family: Array) -> dict[str, Array]:
        """Its arrays for the store, given the family of each sample of the run."""
        ...
