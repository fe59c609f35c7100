"""A run's result in words, for the terminal and the report."""

import math
from collections.abc import Sequence

import numpy as np

from slopedist._units import UNITS
from slopedist.driver._measurement_wording import measurement_rows
from slopedist.driver._summary import Summary
from slopedist.study._estimators import ESTIMATORS

Row = tuple[str, str]
"""A label and its text."""

_PERCENT_FROM = 1e-3  # A probability whose interval lies under this is written with a power of ten.
_NEGLIGIBLE = 1e-9  # An extrapolated probability under this has no meaningful digits.


def summary_rows(summary: Summary, units: str, running: bool = False) -> list[Row]:
    """The whole summary but its warnings. ``running`` says that a driver is at work on the store."""
    return [
        *_estimate_rows(summary, units),
        *([("Chosen by auto", summary.choice)] if summary.choice else []),
        *_effort_rows(summary),
        *_model_rows(summary),
        *variable_rows(summary.dimension, summary.variance_kept),
        *measurement_rows(summary.measurements),
        *_cost_rows(summary),
        ("State", f"{_state(summary, running)} ({summary.seconds:,.1f} s)"),
    ]


def probability_text(pf: float, interval: Sequence[float]) -> str:
    """A probability with its interval, as in "5.20% (95%: 4.90% to 5.51%)"."""
    estimate, lower, upper = (probability_figure(value, upper=interval[1]) for value in (pf, *interval))
    return f"{estimate} (95%: {lower} to {upper})"


def probability_figure(value: float, upper: float) -> str:
    """A probability to three digits. The upper end of the interval chooses the notation, so that all are alike."""
    if upper >= _PERCENT_FROM:
        return f"{100 * value:#.3g}".rstrip(".") + "%"
    return f"{value:.2e}"


def _rough_figure(probability: float) -> str:
    return f"under {_NEGLIGIBLE:g}" if probability < _NEGLIGIBLE else probability_figure(probability, upper=probability)


def _estimate_rows(summary: Summary, units: str) -> list[Row]:
    rows = []
    if not math.isnan(summary.pf):
        rows.append(("Probability of failure", probability_text(summary.pf, summary.pf_interval)))
    if summary.pf_given_statistics:
        lower, upper = summary.pf_given_statistics
        spread = f"{_rough_figure(lower)} to {_rough_figure(upper)}"
        rows.append(("Pf given statistics", f"{spread} (5% to 95% over the uncertain statistics)"))
    if summary.pf_surrogate is not None and summary.pf_surrogate != summary.pf:
        rows.append(("Before verification", probability_figure(summary.pf_surrogate, upper=summary.pf_interval[1])))
    if math.isfinite(summary.beta):
        rows.append(("Reliability index", f"{summary.beta:.2f}"))
    if summary.fs_mean is not None and summary.fs_std is not None:
        rows.append(("Factor of safety", f"mean {summary.fs_mean:.3f}, standard deviation {summary.fs_std:.3f}"))
    if summary.risk is not None:
        risk = f"{summary.risk:.3g} {UNITS[units]['area']}"
        if summary.risk_interval:
            lower, upper = summary.risk_interval
            risk += f" (95%: {lower:.3g} to {upper:.3g})"
        rows.append(("Risk (sliding area)", risk))
    return rows


def _effort_rows(summary: Summary) -> list[Row]:
    evaluations = f"{summary.evaluations:,}"
    unsolved = f"{summary.unsolved:,} unsolved"
    if ESTIMATORS[summary.method].is_direct:
        return [("Samples", f"{evaluations} of {summary.samples:,}: {summary.failures:,} failed, {unsolved}")]
    method = summary.method.replace("_", " ")
    if summary.stopped_by:
        method += f", stopped by {summary.stopped_by}"
    if summary.evaluations_by_stage:
        stages = [f"{count:,} {stage.replace('_', ' ')}" for stage, count in summary.evaluations_by_stage.items()]
        evaluations += f" ({', '.join(stages)})"
    return [("Method", method), ("Evaluations", f"{evaluations}, {unsolved}")]


def _model_rows(summary: Summary) -> list[Row]:
    rows = []
    if summary.surfaces:
        rejected = f"; {summary.rejected:,} rejected in all" if summary.rejected else ""
        rows.append(("Surfaces searched", f"{summary.surfaces:,} in each sample{rejected}"))
    return rows + mesh_rows(summary.elements, summary.mesh_error)


def mesh_rows(elements: int | None, error: float | None) -> list[Row]:
    if not elements:
        return []
    rows = [("Finite elements", f"{elements:,}")]
    if error is not None:
        rows.append(("Error of the mesh", f"at most about {error:.1%} of FS, which is the gap between the two bounds"))
    return rows


def _cost_rows(summary: Summary) -> list[Row]:
    if summary.core_hours is None:
        return []
    cost = f"{core_hours_text(summary.core_hours)}; workers {summary.busy_share:.0%} busy"
    if summary.jobs_replaced:
        cost += f"; {summary.jobs_replaced:,} {'job' if summary.jobs_replaced == 1 else 'jobs'} replaced"
    return [("Cost", cost)]


def core_hours_text(core_hours: float) -> str:
    return f"{rough_number(core_hours)} core-hours"


def rough_number(value: float) -> str:
    """To two digits, or to the nearest whole number, and never with a power of ten."""
    if value >= 10:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _state(summary: Summary, running: bool) -> str:
    if summary.converged:
        return "finished"
    if summary.finished:
        return "ended, NOT converged"
    if running:
        return "running"
    return "stopped; run the study again to resume"


def variable_rows(dimension: int | None, kept: float | None) -> list[Row]:
    """The number of standard normals, and the share of the fields' variance that they keep."""
    if not dimension:
        return []
    share = "" if kept is None else f", keeping {kept:.2%} of the fields' variance"
    return [("Standard normals", f"{dimension:,}{share}")]
