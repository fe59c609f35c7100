"""What building a model gives, and the setup from which the very same model can be built again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from slopedist._properties import COMMON_PROPERTIES, PROPERTIES
from slopedist._seams import Array, Model, Models, Outcomes
from slopedist.kernels._lanes import LANES
from slopedist.models._soil import Soil
from slopedist.models._variables import Variables
from slopedist.store._schema import Variable

Setup = dict[str, Array]
"""Arrays that could come out differently on another machine, such as eigenvectors. They are computed
once and kept in the store, from which workers and resumed runs build the very same model."""

_QUICK = 0.01  # seconds a sample: under this, computing a few again costs a resumed run nothing


class MeanModel(Model, Protocol):
    def at_means(self) -> Outcomes:
        """The one outcome with every value at its mean."""
        ...


@dataclass(frozen=True)
class Built:
    """A model, and what the driver must know to run and store it."""

    model: MeanModel
    soil: Soil | Variables
    seconds: float | None  # roughly, for one sample; None for the user's own code
    flow_seconds: float = 0.0  # of those, for a flow that is random
    axes: Mapping[str, Array] = field(default_factory=dict)  # of the stored fields
    constants: Mapping[str, Array] = field(default_factory=dict)  # other stored arrays that all samples share
    facts: dict[str, Any] = field(default_factory=dict)  # for the summary
    notes: list[str] = field(default_factory=list)  # warnings that are known before any sample
    schema: Mapping[str, Variable] = field(default_factory=dict)  # of variables that only this model has
    pictures: Sequence[str] = ()  # results that are stored like fields
    cheap_model: Model | None = None  # Bishop's method on the same soil, where the estimator may want it
    together: int = LANES  # samples that cost no more than one
    seats: int = 0  # the most evaluations that may run at once, if there is a limit

    @property
    def models(self) -> Models:
        return Models(self.model, self.cheap_model)

    @property
    def shared_arrays(self) -> dict[str, Array]:
        """All that a store holds besides its samples and its setup."""
        return {**self.axes, **self.constants}

    @property
    def repeatable(self) -> bool:
        """Whether a sample is ours to compute and quick, so that a resumed run may check some."""
        return self.seconds is not None and self.seconds < _QUICK


def further_variables(soil: Soil) -> dict[str, Variable]:
    """Those of the soil's uncertain properties that not every store knows."""
    further = {name: PROPERTIES[name] for name in soil.uncertain if name not in COMMON_PROPERTIES}
    return {name: Variable("float32", entry.quantity, entry.long_name) for name, entry in further.items()}


def remember(setup: Setup, name: str, compute: Callable[[], Mapping[str, Array]]) -> dict[str, Array]:
    """The arrays that the setup holds under this name. If it has none, they are computed and added."""
    prefix = f"{name}_"
    if not any(key.startswith(prefix) for key in setup):
        for key, array in compute().items():
            setup[prefix + key] = array
    return {key.removeprefix(prefix): array for key, array in setup.items() if key.startswith(prefix)}
