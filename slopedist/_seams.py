"""The two seams, Model and Runner, and the values that cross them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Outcomes = dict[str, Array]
"""One row per evaluation, under the names of the store's variables; always fs, status and flags."""


class Status(IntEnum):
    PENDING = 0
    SOLVED = 1
    UNSOLVED = 2


class Flag(IntFlag):
    """Reasons to look twice at an evaluation."""

    CLIPPED = 1
    AT_SIDE = 2
    SMALL_M_ALPHA = 4


class Model(Protocol):
    """A pure function from independent standard normals to a factor of safety."""

    @property
    def dimension(self) -> int: ...

    @property
    def failure_below(self) -> float: ...

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        """Evaluate each row of ``xi``. A row's outcome does not depend on the other rows."""
        ...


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
    flagged: Mapping[Flag, int] = field(default_factory=dict)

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
            flagged={flag: int(np.count_nonzero(flags & int(flag))) for flag in Flag},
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
            flagged={flag: self.flagged.get(flag, 0) + other.flagged.get(flag, 0) for flag in Flag},
        )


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
