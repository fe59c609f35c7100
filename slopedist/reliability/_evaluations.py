"""An adaptive method's evaluations so far, and what all such methods report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from slopedist._seams import Array, Outcomes, Runner, Stage, Status


class Evaluations:
    """Samples are numbered as in the store. ``margin`` is FS less the threshold, and -inf where unsolved."""

    def __init__(self, runner: Runner, failure_below: float) -> None:
        self.runner, self.failure_below, self.count = runner, failure_below, 0
        names = ("margin", "area", "flags", "stage", "predicted")
        self._columns: dict[str, list[Array]] = {name: [] for name in names}
        self._history: list[tuple[float, ...]] = []

    def evaluate(
        self, xi: Array, stage: Stage, accept_recorded: bool = False, predicted: Array | None = None
    ) -> Outcomes:
        outcomes = self.runner.evaluate(xi, accept_recorded)
        outcomes["margin"] = np.where(outcomes["status"] == Status.SOLVED, outcomes["fs"] - self.failure_below, -np.inf)
        own = outcomes | {"stage": np.full(len(xi), stage, np.uint8)}
        own["predicted"] = np.full(len(xi), np.nan) if predicted is None else predicted
        for name in self._columns.keys() & own.keys():
            self._columns[name].append(own[name])
        self.count += len(xi)
        return outcomes

    def held_before_origin(self) -> int:
        """How many samples the record holds from here on, before one whose normals are all zero."""
        held = 0
        for xi in self.runner.ahead() if self.runner.size > self.count else ():
            origins = np.flatnonzero(~xi.any(axis=1))
            if len(origins):
                return held + int(origins[0])
            held += len(xi)
        return held

    def __getitem__(self, name: str) -> Array:
        self._columns[name] = [np.concatenate(self._columns[name])]
        return self._columns[name][0]

    @property
    def has_area(self) -> bool:
        return bool(self._columns["area"]) and bool(np.isfinite(self["area"]).any())

    def losses(self, samples: Array) -> Array:
        """The sliding area of each of these that failed. An unsolved one takes the mean of the others."""
        failed, area = self["margin"][samples] < 0, self["area"][samples].astype(float)
        known = failed & np.isfinite(area)
        return np.where(known, area, failed * (area[known].mean() if known.any() else 0.0))

    def report(self, figures: Mapping[str, Any], band: Sequence[float], measure: float, **tables: Array) -> None:
        """Add a step to the history, and record it with the estimate."""
        self._history.append((self.count, figures["pf"], *band, measure))
        names = ("evaluations", "pf", "lower", "upper", "measure")
        tables |= {f"history_{name}": column for name, column in zip(names, np.transpose(self._history), strict=True)}
        tables.setdefault("weight", np.full(self.count, np.nan))
        if np.isfinite(self["predicted"]).any():
            tables["predicted"] = self["predicted"]
        stages = {Stage(stage).name.lower(): count for stage, count in Counter(self["stage"].tolist()).items()}
        self.runner.report({**figures, "evaluations_by_stage": stages}, stage=self["stage"], **tables)


def interval(value: float, error: float, freedom: float = np.inf, most: float = 1.0) -> tuple[float, float]:
    """The 95% interval of a positive estimate, taken as lognormal, whose standard error has so many degrees
    of freedom."""
    if value <= 0:
        return 0.0, most
    factor = np.exp(min(stdtrit(np.clip(freedom, 1, 1e6), 0.975) * np.sqrt(np.log1p((error / value) ** 2)), 50))
    return float(min(value, most) / factor), float(min(value * factor, most))


def from_parts(parts: Array, count: float, most: float = 1.0) -> tuple[float, float, tuple[float, float], float]:
    """A sum of ``count`` independent parts, of which those left out are zero: its value, COV, interval,
    and the number of parts that its error really rests on."""
    value = float(parts.sum())
    if value <= 0:
        return 0.0, np.inf, (0.0, most), 0.0
    squares = (parts / value) ** 2
    cov, freedom = float(np.sqrt(max(squares.sum() - 1 / count, 0))), float(squares.sum() ** 2 / (squares**2).sum())
    return min(value, most), cov, interval(value, cov * value, freedom, most), freedom
