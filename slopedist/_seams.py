"""The two seams, Model and Runner, and the values that cross them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import IntEnum, IntFlag
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from numpy.typing import NDArray

if TYPE_CHECKING:
    from slopedist._tally import Tally

Array = NDArray[Any]

Outcomes = dict[str, Array]
"""One row per evaluation, under the names of the store's variables; always fs, status and flags."""

MESSAGE = "message"
"""An optional outcome: for each unsolved row, why. Its first line is the gist."""

VERTICES = 33
"""Of a surface that is stored as a line."""


class Status(IntEnum):
    """Of one sample. An unsolved one has no FS, and is never read as safe."""

    PENDING = 0
    SOLVED = 1
    UNSOLVED = 2


class Stage(IntEnum):
    """The part of an adaptive method that asked for a sample."""

    UNKNOWN = 0
    SAMPLING = 1
    EXPLORATION = 2
    DESIGN_POINT = 3
    SURFACE_FINDING = 4
    INITIAL = 5
    LEARNING = 6
    VERIFICATION = 7


class Flag(IntFlag):
    """Reasons to look twice at an evaluation. Their names and values are part of the store's format."""

    CLIPPED = 1  # A property left its physical range.
    AT_SIDE = 2  # The critical surface presses against a side of the model.
    SMALL_M_ALPHA = 4  # Bishop's m-alpha is under 0.2 at the toe.
    RIVAL_UNSOLVED = 8  # A surface that did not solve could be the critical one. Only stores of revision 1 have it.
    LEAST_SIZE = 16  # The critical slip is as small as min_depth allows.
    CRACKED = 32  # A tension crack was opened, since there was no admissible solution without one.
    BISHOP_STANDS_IN = 64  # A rigorous method had no admissible solution on the critical circle.
    JANBU_STANDS_IN = 128  # Likewise, on a surface of another shape.


class Model(Protocol):
    """A pure function from independent standard normals to a factor of safety."""

    @property
    def dimension(self) -> int:
        """The number of standard normals in one realization."""
        ...

    @property
    def failure_below(self) -> float:
        """The threshold of failure: 1 for a factor of safety."""
        ...

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        """Evaluate each row of ``xi``. A row's outcome does not depend on the other rows.

        With ``fields``, the outcomes include the random fields or variables themselves.
        """
        ...


@runtime_checkable
class Modal(Protocol):
    """A model whose FS is the lowest of many failure modes, which its outcome ``mode`` numbers."""

    @property
    def likely_modes(self) -> Array:
        """The numbers of the modes that are most often critical."""
        ...

    def on_modes(self, xi: Array, modes: Array) -> Array:
        """FS ``(row, mode)`` on each of these modes."""
        ...


class Models(NamedTuple):
    """What a worker holds."""

    true: Model
    cheap_model: Model | None  # of the same slope and the same normals


class Design(Protocol):
    """A reproducible sample that is drawn piece by piece, where it is evaluated."""

    def draw(self, start: int, stop: int) -> Array:
        """A stretch of its points, which are the same however it is cut into stretches."""
        ...


class Runner(Protocol):
    """All that an estimator talks to. Every outcome is recorded, and answered from the record."""

    @property
    def size(self) -> int:
        """The number of samples that the record has room for."""
        ...

    @property
    def block(self) -> int:
        """The number of samples that are computed and recorded together."""
        ...

    def sample(self, design: Design, size: int) -> "Tally":
        """Evaluate the first ``size`` points of a design."""
        ...

    def evaluate(self, xi: Array, accept_recorded: bool = False) -> Outcomes:
        """Evaluate the run's next points. The outcomes include ``xi``, as it was rounded and evaluated.

        Where the record holds other points, they are evaluated afresh, or with ``accept_recorded`` are taken instead.
        """
        ...

    def ahead(self) -> Iterator[Array]:
        """The recorded points that ``evaluate`` comes to next, piece by piece, up to the first gap."""
        ...

    def map(self, function: Callable[[Models, Any], Any], items: Sequence[Any], spread: bool) -> list[Any]:
        """Apply a function of the models that is not an evaluation; with ``spread``, on the workers."""
        ...

    def report(self, figures: Mapping[str, Any], **tables: Array) -> None:
        """Record the estimate so far, under the summary's names, and arrays under the store's."""
        ...
