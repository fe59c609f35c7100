"""The estimator of one check of an audit."""

from collections.abc import Callable

from slopedist._seams import Array
from slopedist.assembly._adaptive import AdaptiveEstimator
from slopedist.assembly._built import Built
from slopedist.models._coupling import Coupling
from slopedist.models._soil import Soil
from slopedist.reliability._audit import ROUNDS, Audited, AuditedSamples, audit
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.study._study import Study

_MOST_IN_BLOCK = 32  # samples, so that a round spreads over the workers


class AuditEstimator(AdaptiveEstimator):
    """``audited`` is the run's model, and ``normals_of`` gives its normals for the samples of these numbers."""

    result: Audited  # once it has run

    def __init__(
        self, study: Study, built: Built, audited: Built, samples: AuditedSamples, normals_of: Callable[[Array], Array]
    ) -> None:
        super().__init__(study, built)
        self._audited = audited
        self._samples = samples
        self._normals_of = normals_of

    def _run(self, evaluations: Evaluations, batch: Callable[[], int]) -> None:
        old = self._audited
        assert isinstance(old.soil, Soil) and isinstance(self.built.soil, Soil)
        coupling = Coupling(old.soil, self.built.soil, old.model.dimension, self.model.dimension)

        def own_normals(numbers: Array) -> Array:
            return coupling(self._normals_of(numbers), generator(self.study.seed, Purpose.AUDIT, evaluations.count))

        self.result = audit(evaluations, self._samples, own_normals)

    @property
    def most_evaluations(self) -> int:
        return ROUNDS[-1]

    @property
    def largest_block(self) -> int:
        return min(self.built.together, _MOST_IN_BLOCK)
