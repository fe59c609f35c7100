"""The user's own limit state, as a Python function of named arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.models._outcomes import status_of
from slopedist.models._variables import Variables


@dataclass(frozen=True)
class FunctionModel:
    """``load`` runs the user's code, so it is called only when there is something to evaluate."""

    variables: Variables
    load: Callable[[], Callable[..., Any]]
    failure_below: float

    @property
    def dimension(self) -> int:
        return self.variables.dimension

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.load()

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        values = self.variables.values(xi)
        return self._solve(values, len(xi)) | (self.variables.stored(values) if fields else {})

    def at_means(self) -> Outcomes:
        return self._solve(self.variables.at_means(), 1)

    def _solve(self, values: Mapping[str, Array], count: int) -> Outcomes:
        """A call that raises is halved until the samples at fault stand alone."""
        fs, messages = np.full(count, np.nan), np.full(count, "the function returned NaN", object)
        pending = [(0, count)] * bool(count)
        while pending:
            (start, stop), function = pending.pop(), self._function
            try:
                with np.errstate(all="ignore"):
                    answer = function(**{name: column[start:stop].copy() for name, column in values.items()})
                fs[start:stop] = _numbers(answer, stop - start)
            except (Exception, SystemExit) as error:
                if stop - start > 1:
                    pending += [((start + stop) // 2, stop), (start, (start + stop) // 2)]
                else:
                    messages[start] = f"{type(error).__name__}: {error}"
        unsolved = np.isnan(fs)
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": np.zeros(count, np.uint8),
            MESSAGE: np.where(unsolved, messages, ""),
        }


def _numbers(answer: Any, count: int) -> Array:
    array = np.ma.asarray(answer)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"the function must return real numbers, not {answer!r:.60}")
    if array.size != count:
        raise ValueError(f"the function must return one number for each sample, not {array.size} for {count}")
    return np.ma.filled(array.astype(float), np.nan).ravel()
