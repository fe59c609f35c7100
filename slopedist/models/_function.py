"""The user's own limit state, as a Python function of named arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.models._outcomes import status_of
from slopedist.models._variables import Variables

_REAL_DTYPE_KINDS = "fiu"  # floats, integers and unsigned integers


@dataclass(frozen=True)
class FunctionModel:
    """The function's value takes the place of FS."""

    variables: Variables
    load: Callable[[], Callable[..., Any]]  # runs the user's code, so it waits until there is something to evaluate
    failure_below: float

    @property
    def dimension(self) -> int:
        return self.variables.dimension

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        values = self.variables.values(xi)
        stored = self.variables.stored(values) if fields else {}
        return self._solve(values, len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self._solve(self.variables.at_means(), 1)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.load()

    def _solve(self, values: Mapping[str, Array], count: int) -> Outcomes:
        """A call that raises is halved until the samples at fault stand alone. Those are unsolved."""
        fs = np.full(count, np.nan)
        messages = np.full(count, "the function returned NaN", object)
        pending = [slice(0, count)] if count else []
        while pending:
            rows = pending.pop()
            function = self._function  # A failure to load it is no fault of a sample.
            try:
                fs[rows] = _call(function, values, rows)
            except (Exception, SystemExit) as error:
                if rows.stop - rows.start == 1:
                    messages[rows.start] = f"{type(error).__name__}: {error}"
                else:
                    middle = (rows.start + rows.stop) // 2
                    pending.append(slice(middle, rows.stop))
                    pending.append(slice(rows.start, middle))
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": np.zeros(count, np.uint8),
            MESSAGE: np.where(np.isnan(fs), messages, ""),
        }


def _call(function: Callable[..., Any], values: Mapping[str, Array], rows: slice) -> Array:
    """The function's value for each of these rows, and NaN where it is masked. It gets copies, which it may change."""
    arguments = {name: column[rows].copy() for name, column in values.items()}
    with np.errstate(all="ignore"):
        answer = function(**arguments)

    count = rows.stop - rows.start
    array = np.ma.asarray(answer)
    if array.dtype.kind not in _REAL_DTYPE_KINDS:
        raise TypeError(f"the function must return real numbers, not {answer!r:.60}")
    if array.size != count:
        raise ValueError(f"the function must return one number for each sample, not {array.size} for {count}")
    return np.ma.filled(array.astype(float), np.nan).ravel()
