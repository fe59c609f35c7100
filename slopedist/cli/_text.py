"""Results in words and columns."""

import math
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from slopedist.store._schema import UNITS

if TYPE_CHECKING:
    from slopedist.study._check import Check
    from slopedist.study._summary import Summary


def probability(pf: float, interval: Sequence[float]) -> str:
    def figure(p: float) -> str:
        return f"{100 * p:#.3g}".rstrip(".") + "%" if interval[1] >= 1e-3 else f"{p:.2e}"

    return f"{figure(pf)} (95%: {figure(interval[0])} to {figure(interval[1])})"


def check_text(result: "Check", title: str, units: str) -> str:
    rows, unit = [("FS at the mean values", f"{result.fs:.4f}")], UNITS[units]
    surface = result.surface or {}
    if "radius" in surface:
        centre = f"centre ({surface['center_x']:.2f}, {surface['center_y']:.2f})"
        rows.append(("Critical circle", f"{centre}, radius {surface['radius']:.2f} {unit['length']}"))
    if "entry_x" in surface:
        rows.append(("Head and toe", f"x = {surface['entry_x']:.2f} and {surface['exit_x']:.2f} {unit['length']}"))
    if "depth" in surface:
        rows.append(("Critical plane", f"{surface['depth']:.2f} {unit['length']} deep"))
    if result.rejected:
        rows.append(("Surfaces rejected", f"{result.rejected:,}"))
    if result.area is not None:
        rows.append(("Sliding area", f"{result.area:,.1f} {unit['area']}"))
    return _page(title, rows + _variables(result.dimension, result.variance_kept), result.warnings)


def summary_text(summary: "Summary", title: str, units: str, store: Path, running: bool = False) -> str:
    s, rows = summary, []
    if not math.isnan(s.pf):
        rows.append(("Probability of failure", probability(s.pf, s.pf_interval)))
    if s.pf_surrogate is not None and s.pf_surrogate != s.pf:
        rows.append(("Before verification", f"{s.pf_surrogate:.3g}"))
    if math.isfinite(s.beta):
        rows.append(("Reliability index", f"{s.beta:.2f}"))
    if s.fs_mean is not None and s.fs_std is not None:
        rows.append(("Factor of safety", f"mean {s.fs_mean:.3f}, standard deviation {s.fs_std:.3f}"))
    if s.risk is not None:
        band = f" (95%: {s.risk_interval[0]:.3g} to {s.risk_interval[1]:.3g})" if s.risk_interval else ""
        rows.append(("Risk (sliding area)", f"{s.risk:.3g} {UNITS[units]['area']}{band}"))
    if s.method == "monte_carlo":
        rows.append(("Samples", f"{s.evaluations:,} of {s.samples:,}: {s.failures:,} failed, {s.unsolved:,} unsolved"))
    else:
        stages = ", ".join(
            f"{count:,} {name.replace('_', ' ')}" for name, count in (s.evaluations_by_stage or {}).items()
        )
        rows.append(("Method", s.method.replace("_", " ") + f", stopped by: {s.stopped_by}" * bool(s.stopped_by)))
        rows.append(("Evaluations", f"{s.evaluations:,}{f' ({stages})' * bool(stages)}, {s.unsolved:,} unsolved"))
    if s.surfaces:
        rows.append(
            (
                "Surfaces searched",
                f"{s.surfaces:,} in each sample" + f"; {s.rejected or 0:,} rejected in all" * bool(s.rejected),
            )
        )
    rows += _variables(s.dimension, s.variance_kept)
    stopped = "ended, NOT converged" if s.finished else "stopped; run the study again to resume"
    rows.append(("State", f"{'finished' if s.converged else 'running' if running else stopped} ({s.seconds:,.1f} s)"))
    return _page(title, [*rows, ("Store", str(store))], s.warnings)


def submission_text(result: Mapping[str, str]) -> str:
    if "job" not in result:
        return (
            f"{result['driver_script']}\n# The driver then submits this for each worker job:\n{result['worker_script']}"
        )
    return (
        f"Submitted the driver as job {result['job']}. You can log out.\n"
        f"  Its log         {result['log']}\n"
        f"  Once it runs    slopedist status {shlex.quote(result['store'])}\n"
        f"  To stop it      scancel {result['job']}"
    )


def _variables(dimension: int | None, kept: float | None) -> list[tuple[str, str]]:
    share = "" if kept is None else f", keeping {kept:.2%} of the fields' variance"
    return [("Standard normals", f"{dimension:,}{share}")] if dimension else []


def _page(title: str, rows: Sequence[tuple[str, str]], warnings: Sequence[str]) -> str:
    lines = ["".join(c if c.isprintable() else " " for c in title), *(f"  {name:<24}{text}" for name, text in rows)]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])
