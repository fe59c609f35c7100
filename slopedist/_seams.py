"""The two seams, Model and Runner, and the values that cross them."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Outcomes = dict[str, Array]
"""One row per evaluation, under the names of the store's variables; always fs, status and flags."""

MESSAGE = "message"
"""An optional outcome: for each unsolved row, why. Its first line is the gist."""

VERTICES = 33
"""Of a surface that is stored as a line."""

_MOST_MESSAGES = 5


class Status(IntEnum):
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
    """Reasons to look twice at an evaluation."""

    CLIPPED = 1
    AT_SIDE = 2
    SMALL_M_ALPHA = 4
    RIVAL_UNSOLVED = 8  # only in stores of revision 1
    LEAST_SIZE = 16
    CRACKED = 32
    BISHOP_STANDS_IN = 64
    JANBU_STANDS_IN = 128


class Model(Protocol):
    """A pure function from independent standard normals to a factor of safety."""

    @property
    def dimension(self) -> int: ...

    @property
    def failure_below(self) -> float: ...

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        """Evaluate each row of ``xi``. A row's outcome does not depend on the other rows."""
        ...


@runtime_checkable
class Modal(Protocol):
    """A model whose FS is the lowest of many failure modes, which its outcome ``mode`` numbers."""

    @property
    def likely_modes(self) -> Array: ...

    def on_modes(self, xi: Array, modes: Array) -> Array:
        """FS ``(row, mode)`` on each of these modes."""
        ...


class Models(NamedTuple):
    true: Model
    screen: Model | None  # a cheap model of the same slope and the same normals


class Design(Protocol):
    """A reproducible sample that is drawn piece by piece, where it is evaluated."""

    def draw(self, start: int, stop: int) -> Array:
        """A stretch of its points, which are the same however it is cut into stretches."""
        ...


@dataclass(frozen=True)
class Tally:
    """Sums over evaluations: all that an estimate from equally likely samples needs."""

    count: int = 0
    failed: int = 0
    unsolved: int = 0
    finite: int = 0
    fs_mean: float = 0.0
    fs_scatter: float = 0.0
    loss: float = 0.0
    loss_squared: float = 0.0
    rejected: int = 0
    flagged: Mapping[Flag, int] = field(default_factory=dict)
    messages: Mapping[str, int] = field(default_factory=dict)  # the commonest

    @classmethod
    def of(cls, outcomes: Mapping[str, Array], failure_below: float) -> "Tally":
        status = outcomes["status"]
        solved = (status == Status.SOLVED) & ~np.isnan(outcomes["fs"])
        failed = solved & (outcomes["fs"] < failure_below)
        fs = outcomes["fs"][solved & np.isfinite(outcomes["fs"])]
        mean = float(fs.mean()) if fs.size else 0.0
        loss = outcomes["area"][failed].astype(float) if "area" in outcomes else np.zeros(0)
        flags = outcomes["flags"][status != Status.PENDING]
        return cls(
            count=flags.size,
            failed=int(failed.sum()),
            unsolved=flags.size - int(solved.sum()),
            finite=fs.size,
            fs_mean=mean,
            fs_scatter=float(((fs - mean) ** 2).sum()),
            loss=float(loss.sum()),
            loss_squared=float((loss**2).sum()),
            rejected=int(outcomes["rejected"][status != Status.PENDING].sum()) if "rejected" in outcomes else 0,
            flagged={flag: int(np.count_nonzero(flags & int(flag))) for flag in Flag},
            messages=_commonest(Counter(text.partition("\n")[0][:300] for text in outcomes.get(MESSAGE, ()) if text)),
        )

    def __add__(self, other: "Tally") -> "Tally":
        finite = self.finite + other.finite
        shift = other.fs_mean - self.fs_mean
        share = other.finite / finite if finite else 0.0
        return Tally(
            count=self.count + other.count,
            failed=self.failed + other.failed,
            unsolved=self.unsolved + other.unsolved,
            finite=finite,
            fs_mean=self.fs_mean + shift * share,
            fs_scatter=self.fs_scatter + other.fs_scatter + shift**2 * self.finite * share,
            loss=self.loss + other.loss,
            loss_squared=self.loss_squared + other.loss_squared,
            rejected=self.rejected + other.rejected,
            flagged={flag: self.flagged.get(flag, 0) + other.flagged.get(flag, 0) for flag in Flag},
            messages=_commonest(Counter(self.messages) + Counter(other.messages)) if other.messages else self.messages,
        )


def _commonest(messages: Counter[str]) -> dict[str, int]:
    return dict(messages.most_common(_MOST_MESSAGES))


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

    def sample(self, design: Design, size: int) -> Tally:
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
