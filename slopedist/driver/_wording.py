"""A run's result in words, for the terminal and the report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from slopedist._units import UNITS
from slopedist.driver._summary import Summary
from slopedist.study._estimators import ESTIMATORS


def probability(pf: float, interval: Sequence[float]) -> str:
    def figure(p: float) -> str:
        return f"{100 * p:#.3g}".rstrip(".") + "%" if interval[1] >= 1e-3 else f"{p:.2e}"

    return f"{figure(pf)} (95%: {figure(interval[0])} to {figure(interval[1])})"


def summary_rows(s: Summary, units: str, running: bool = False) -> list[tuple[str, str]]:
    rows = []
    if not math.isnan(s.pf):
        rows.append(("Probability of failure", probability(s.pf, s.pf_interval)))
    if s.pf_surrogate is not None and s.pf_surrogate != s.pf:
        rows.append(("Before verification", probability(s.pf_surrogate, s.pf_interval).partition(" ")[0]))
    if math.isfinite(s.beta):
        rows.append(("Reliability index", f"{s.beta:.2f}"))
    if s.fs_mean is not None and s.fs_std is not None:
        rows.append(("Factor of safety", f"mean {s.fs_mean:.3f}, standard deviation {s.fs_std:.3f}"))
    if s.risk is not None:
        band = f" (95%: {s.risk_interval[0]:.3g} to {s.risk_interval[1]:.3g})" if s.risk_interval else ""
        rows.append(("Risk (sliding area)", f"{s.risk:.3g} {UNITS[units]['area']}{band}"))
    if ESTIMATORS[s.method].is_direct:
        rows.append(("Samples", f"{s.evaluations:,} of {s.samples:,}: {s.failures:,} failed, {s.unsolved:,} unsolved"))
    else:
        stages = ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in (s.evaluations_by_stage or {}).items())
        rows.append(("Method", s.method.replace("_", " ") + f", stopped by {s.stopped_by}" * bool(s.stopped_by)))
        rows.append(("Evaluations", f"{s.evaluations:,}{f' ({stages})' * bool(stages)}, {s.unsolved:,} unsolved"))
    if s.surfaces:
        rejected = f"; {s.rejected:,} rejected in all" if s.rejected else ""
        rows.append(("Surfaces searched", f"{s.surfaces:,} in each sample{rejected}"))
    if s.elements:
        rows.append(("Finite elements", f"{s.elements:,}"))
    stopped = (
        "ended, NOT converged" if s.finished else "running" if running else "stopped; run the study again to resume"
    )
    state = f"{'finished' if s.converged else stopped} ({s.seconds:,.1f} s)"
    return [*rows, *variable_rows(s.dimension, s.variance_kept), *measurement_rows(s.measurements), ("State", state)]


def measurement_rows(measurements: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """What was read from the table of measurements, with a row for each of its columns."""
    if not measurements:
        return []
    count = f"{measurements['readings']:,} used from {measurements['file']}"
    if measurements["left_out"]:
        count += f", {measurements['left_out']:,} left out"
    used = [
        f'"{column["column"]}" as {column["as"]}' + (f", in {column['unit']}" if column["unit"] else "")
        for column in measurements["used"]
    ]
    left = [
        f'"{column["column"]}"' + (f": {column['reason']}" if column["reason"] else "")
        for column in measurements["left"]
    ]
    rows = [("Readings", count)]
    for label, texts in (("Columns used", used), ("Columns not used", left or ["none"])):
        rows += [("" if number else label, text) for number, text in enumerate(texts)]
    return rows


def variable_rows(dimension: int | None, kept: float | None) -> list[tuple[str, str]]:
    share = "" if kept is None else f", keeping {kept:.2%} of the fields' variance"
    return [("Standard normals", f"{dimension:,}{share}")] if dimension else []
