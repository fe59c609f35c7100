"""Sums over evaluations, which workers return in place of the evaluations themselves."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from slopedist._seams import MESSAGE, Array, Flag, Status

# A tally stays small, however many evaluations fail to solve and whatever they say.
_MOST_MESSAGES = 5
_LONGEST_MESSAGE = 300  # characters


@dataclass(frozen=True)
class Tally:
    """All that an estimate from equally likely samples needs. Tallies of separate samples add up."""

    count: int = 0  # evaluations, solved or not
    failed: int = 0  # those that solved with an FS under the threshold
    unsolved: int = 0
    finite: int = 0  # those that solved with a finite FS, which the next two are of
    fs_mean: float = 0.0
    fs_scatter: float = 0.0  # the sum of squared deviations from the mean
    loss: float = 0.0  # the sum of the failures' sliding areas
    loss_squared: float = 0.0  # the sum of their squares
    rejected: int = 0  # trial surfaces that had no admissible solution
    flagged: Mapping[Flag, int] = field(default_factory=dict)  # without the flags that no evaluation has
    messages: Mapping[str, int] = field(default_factory=dict)  # the commonest reasons for not solving

    @classmethod
    def of(cls, outcomes: Mapping[str, Array], failure_below: float) -> "Tally":
        """Of those rows that have been computed."""
        fs = outcomes["fs"]
        computed = outcomes["status"] != Status.PENDING
        solved = (outcomes["status"] == Status.SOLVED) & ~np.isnan(fs)
        failed = solved & (fs < failure_below)
        finite_fs = fs[solved & np.isfinite(fs)]
        mean = float(finite_fs.mean()) if finite_fs.size else 0.0
        loss = outcomes["area"][failed].astype(float) if "area" in outcomes else np.zeros(0)
        flags = outcomes["flags"][computed]
        raised = Flag(int(np.bitwise_or.reduce(flags)))
        messages = Counter(_gist(text) for text in outcomes.get(MESSAGE, ()) if text)
        return cls(
            count=flags.size,
            failed=int(failed.sum()),
            unsolved=flags.size - int(solved.sum()),
            finite=finite_fs.size,
            fs_mean=mean,
            fs_scatter=float(((finite_fs - mean) ** 2).sum()),
            loss=float(loss.sum()),
            loss_squared=float((loss**2).sum()),
            rejected=int(outcomes["rejected"][computed].sum()) if "rejected" in outcomes else 0,
            flagged={flag: int(np.count_nonzero(flags & int(flag))) for flag in raised},
            messages=_commonest(messages),
        )

    def __add__(self, other: "Tally") -> "Tally":
        """The mean and the scatter are combined by the pairwise update, which loses no digits to a large mean."""
        finite = self.finite + other.finite
        shift = other.fs_mean - self.fs_mean
        share = other.finite / finite if finite else 0.0
        flags = sorted({*self.flagged, *other.flagged})
        messages = self.messages
        if other.messages:
            messages = _commonest(Counter(self.messages) + Counter(other.messages))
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
            flagged={flag: self.flagged.get(flag, 0) + other.flagged.get(flag, 0) for flag in flags},
            messages=messages,
        )


def _gist(message: str) -> str:
    first_line, _, _ = message.partition("\n")
    return first_line[:_LONGEST_MESSAGE]


def _commonest(messages: Counter[str]) -> dict[str, int]:
    return dict(messages.most_common(_MOST_MESSAGES))
