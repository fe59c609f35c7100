"""Results in words and columns."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from slopedist._units import UNITS
from slopedist.driver._wording import measurement_rows, probability, summary_rows, variable_rows

if TYPE_CHECKING:
    from slopedist.driver._check import Check
    from slopedist.driver._summary import Summary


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
    rows += variable_rows(result.dimension, result.variance_kept)
    rows += measurement_rows(result.measurements)
    return _page(title, rows, result.warnings)


def summary_text(summary: "Summary", title: str, units: str, store: Path, running: bool = False) -> str:
    return _page(title, [*summary_rows(summary, units, running), ("Store", str(store))], summary.warnings)


def sweep_text(results: Sequence[tuple[str, "Summary"]], title: str, store: Path) -> str:
    width = max(len(name) for name, _ in results) + 2
    rows = [
        (name.ljust(width), probability(s.pf, s.pf_interval) + ", NOT converged" * (not s.converged))
        for name, s in results
    ]
    warnings = [f"{name}: {warning}" for name, summary in results for warning in summary.warnings]
    return _page(title, [*rows, ("Store".ljust(width), str(store))], warnings)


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


def _page(title: str, rows: Sequence[tuple[str, str]], warnings: Sequence[str]) -> str:
    lines = ["".join(c if c.isprintable() else " " for c in title), *(f"  {name:<24}{text}" for name, text in rows)]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])
