"""An adaptive method's evaluations so far, and what all such methods report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array, Outcomes, Runner, Stage, Status

_COLUMNS = ("margin", "area", "flags", "stage", "predicted")


class _HistoryRow(NamedTuple):
    """One step of a run. The store holds each field as the array ``history_<field>``."""

    evaluations: int
    pf: float
    lower: float
    upper: float
    measure: float  # what the method stops by: the COV, or a stopping rule's measure


class Evaluations:
    """Evaluates points through the runner, and keeps a few columns with a row for each sample.

    Samples are numbered as in the store. ``evaluations[name]`` gives one of the columns:

    - ``margin``: FS less the threshold, and -inf where unsolved, which so counts as a failure;
    - ``area`` and ``flags``: as the model gave them;
    - ``stage``: the part of the method that asked for the sample;
    - ``predicted``: the FS that a surrogate expected, or NaN.
    """

    def __init__(self, runner: Runner, failure_below: float) -> None:
        self.runner = runner
        self.failure_below = failure_below
        self.count = 0
        self._columns: dict[str, list[Array]] = {name: [] for name in _COLUMNS}  # in pieces, until they are read
        self._history: list[_HistoryRow] = []

    def evaluate(
        self, xi: Array, stage: Stage, *, accept_recorded: bool = False, predicted: Array | None = None
    ) -> Outcomes:
        """The outcomes of the run's next points, with their ``margin``. ``accept_recorded`` is as for the runner."""
        outcomes = self.runner.evaluate(xi, accept_recorded)
        solved = outcomes["status"] == Status.SOLVED
        outcomes["margin"] = np.where(solved, outcomes["fs"] - self.failure_below, -np.inf)
        rows = outcomes | {
            "stage": np.full(len(xi), stage, np.uint8),
            "predicted": np.full(len(xi), np.nan) if predicted is None else predicted,
        }
        for name, pieces in self._columns.items():
            if name in rows:
                pieces.append(rows[name])
        self.count += len(xi)
        return outcomes

    def recorded_before_origin(self) -> int:
        """How many samples the record holds from here on, before one whose normals are all zero."""
        if self.runner.size <= self.count:
            return 0
        recorded = 0
        for xi in self.runner.ahead():
            origins = np.flatnonzero(~xi.any(axis=1))
            if len(origins):
                return recorded + int(origins[0])
            recorded += len(xi)
        return recorded

    def __getitem__(self, name: str) -> Array:
        column = np.concatenate(self._columns[name])
        self._columns[name] = [column]
        return column

    @property
    def failed(self) -> Array:
        """For each sample, whether it failed or is unsolved."""
        return self["margin"] < 0

    @property
    def has_area(self) -> bool:
        """Whether the model has given a sliding area, which the risk needs."""
        return bool(self._columns["area"]) and bool(np.isfinite(self["area"]).any())

    def losses(self, samples: Array) -> Array:
        """The sliding area of each of these that failed, or else 0. An unsolved one takes the mean of the others."""
        failed = self["margin"][samples] < 0
        area = self["area"][samples].astype(float)
        known = failed & np.isfinite(area)
        mean_area = area[known].mean() if known.any() else 0.0
        return np.where(known, area, failed * mean_area)

    def report(self, figures: Mapping[str, Any], band: Sequence[float], measure: float, **tables: Array) -> None:
        """Add a step to the history, and record it with the estimate.

        ``figures`` are fields of the summary, and ``tables`` go to the store. ``band`` holds the history's bounds on
        Pf. A run's last report needs ``pf``, ``pf_interval``, ``cov``, ``finished`` and ``converged``; with sliding
        areas also ``risk`` and ``risk_interval``; and for the analyses the table ``weight``.
        """
        lower, upper = band
        self._history.append(_HistoryRow(self.count, figures["pf"], lower, upper, measure))
        for name, column in zip(_HistoryRow._fields, np.transpose(self._history), strict=True):
            tables[f"history_{name}"] = column
        tables.setdefault("weight", np.full(self.count, np.nan))
        if np.isfinite(self["predicted"]).any():
            tables["predicted"] = self["predicted"]
        counts = Counter(self["stage"].tolist())
        by_stage = {Stage(stage).name.lower(): count for stage, count in counts.items()}
        self.runner.report({**figures, "evaluations_by_stage": by_stage}, stage=self["stage"], **tables)
