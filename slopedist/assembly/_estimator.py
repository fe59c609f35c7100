"""From a study's reliability table to its estimator."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pkgutil import resolve_name

from slopedist._errors import InputError
from slopedist._seams import Design, Runner
from slopedist.assembly._built import Built
from slopedist.models._soil import Soil
from slopedist.reliability._designs import LaneStreams, Streams, stream_length
from slopedist.reliability._monte_carlo import monte_carlo
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import QUICK_SAMPLING, Study

_BLOCK_SECONDS = 0.5  # of work: long beside the cost of a task, and little to lose when a worker dies
_MOST_IN_PLAIN_STREAMS = 2000  # normals of a sample; to draw more by NumPy would take longer than to use them
_FEWEST_BLOCKS = 128  # of a run whose cost is unknown, so that it spreads over the workers if it is slow


class Estimator(ABC):
    """A reliability method, set up for one resolved study and its model."""

    def __init__(self, study: Study, built: Built) -> None:
        assert study.reliability.samples
        self.study = study
        self.settings = study.reliability
        self.samples = study.reliability.samples
        self.built = built
        self.model = built.model

    @abstractmethod
    def run(self, runner: Runner, batch: Callable[[], int]) -> None:
        """Estimate Pf. ``batch`` gives the number of points to evaluate at once, and may start the workers."""

    @abstractmethod
    def require_suitable(self) -> None:
        """Refuse a model that this method cannot serve."""

    @property
    @abstractmethod
    def most_evaluations(self) -> int:
        """The most samples that a run may put in its store."""

    @property
    @abstractmethod
    def largest_block(self) -> int:
        """Few enough samples for the method's batches to spread over the workers."""

    @property
    def block(self) -> int:
        """The default number of samples that are computed and written together: a power of two."""
        most = min(stream_length(self.model.dimension), self.largest_block)
        if self.built.seconds:
            in_time = int(_BLOCK_SECONDS / self.built.seconds)
            most = min(most, max(in_time, self.built.together))
        return 1 << (max(most, 1).bit_length() - 1)

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(cause, f"reliability.{key}", self.study._file)


def build_estimator(study: Study, built: Built) -> Estimator:
    """The estimator of a resolved study."""
    builder: type[Estimator] = resolve_name(ESTIMATORS[study.reliability.method].builder)
    return builder(study, built)


def design_of(study: Study, built: Built) -> Design:
    """The samples of a resolved study's Monte Carlo run."""
    dimension = built.model.dimension
    is_wide = isinstance(built.soil, Soil) and dimension > _MOST_IN_PLAIN_STREAMS
    if is_wide and study.reliability.sampling == "random" and study._revision >= QUICK_SAMPLING:
        return LaneStreams(study.seed, dimension)
    return Streams(study.reliability.sampling, study.seed, dimension)


class MonteCarlo(Estimator):
    def run(self, runner: Runner, batch: Callable[[], int]) -> None:
        design = design_of(self.study, self.built)
        monte_carlo(runner, design, self.samples, self.settings.target_cov)

    def require_suitable(self) -> None:
        """Direct sampling serves every model."""

    @property
    def most_evaluations(self) -> int:
        return self.samples

    @property
    def largest_block(self) -> int:
        if self.built.seconds is None:
            return self.samples // _FEWEST_BLOCKS
        return stream_length(self.model.dimension)
