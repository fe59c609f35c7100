"""Results in words and columns."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slopedist._units import UNITS
from slopedist.cli._layout import page_text
from slopedist.driver._measurement_wording import measurement_rows
from slopedist.driver._wording import (
    core_hours_text,
    mesh_rows,
    probability_text,
    rough_number,
    summary_rows,
    variable_rows,
)
from slopedist.driver.audit._result import HEADINGS, Audit, check_rows, conclusions
from slopedist.store._room import format_bytes

if TYPE_CHECKING:
    from slopedist.driver._check import Check
    from slopedist.driver._summary import Summary

_Row = tuple[str, str]  # a label and its text


def check_text(result: "Check", title: str, units: str) -> str:
    unit_of = UNITS[units]
    rows = [("FS at the mean values", f"{result.fs:.4f}")]
    rows += _surface_rows(result.surface or {}, unit_of["length"])
    if result.rejected:
        rows.append(("Surfaces rejected", f"{result.rejected:,}"))
    if result.area is not None:
        rows.append(("Sliding area", f"{result.area:,.1f} {unit_of['area']}"))
    if result.yield_acceleration is not None:
        rows.append(("Yield acceleration", f"{result.yield_acceleration:.3f} g"))
    rows += _flow_rows(result, unit_of)
    rows += mesh_rows(result.elements, result.mesh_error)
    rows += variable_rows(result.dimension, result.variance_kept)
    rows += measurement_rows(result.measurements)
    return page_text(title, rows, result.warnings)


def summary_text(summary: "Summary", title: str, units: str, store: Path, running: bool = False) -> str:
    rows = [*summary_rows(summary, units, running), ("Store", str(store))]
    return page_text(title, rows, summary.warnings)


def sweep_text(results: Sequence[tuple[str, "Summary"]], title: str, store: Path) -> str:
    """A row for each run, which ``results`` gives as its label and its summary."""
    width = max(len(label) for label, _ in results) + 2
    rows = []
    warnings = []
    for label, summary in results:
        text = probability_text(summary.pf, summary.pf_interval)
        if not summary.converged:
            text += ", NOT converged"
        rows.append((label.ljust(width), text))
        warnings += [f"{label}: {warning}" for warning in summary.warnings]
    rows.append(("Store".ljust(width), str(store)))
    return page_text(title, rows, warnings)


def audit_text(result: Audit, title: str) -> str:
    table = [HEADINGS, *check_rows(result)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    rows = [(label, "  ".join(map(str.ljust, cells, widths[1:])).rstrip()) for label, *cells in table]
    return "\n".join([page_text(f"Audit of {title}", rows, result.warnings), *conclusions(result)])


def submission_text(result: Mapping[str, Any]) -> str:
    is_dry_run = "job" not in result
    if is_dry_run:
        divider = "# The driver then submits this for each worker job:"
        estimate = page_text(
            "The likely cost, from a short trial on this machine", _estimate_rows(result["estimate"]), ()
        )
        comments = [f"# {line}" for line in estimate.splitlines()]
        return "\n".join([result["driver_script"], divider, result["worker_script"], *comments])
    cluster_option = f"--clusters={result['cluster']} " if "cluster" in result else ""
    return (
        f"Submitted the driver as job {result['job']}. You can log out.\n"
        f"  Its log         {result['log']}\n"
        f"  Once it runs    slopedist status {shlex.quote(result['store'])}\n"
        f"  To stop it      scancel {cluster_option}{result['job']}"
    )


def _estimate_rows(estimate: Mapping[str, Any]) -> list[_Row]:
    bound = "" if estimate["exact"] else "at most "
    rows = [("Samples to compute", f"{bound}{estimate['samples']:,}")]
    if estimate["core_hours"] is None:
        rows.append(("Evaluating them", f"not known: {estimate['trial_failure']}"))
    else:
        each = f"{rough_number(estimate['seconds_per_sample'])} s each"
        rows.append(("Evaluating them", f"{core_hours_text(estimate['core_hours'])}, at {each}"))
        if estimate["hours"] is None:
            duration = "not known: they wait between this method's steps, which is paid for too"
        else:
            duration = f"{rough_number(estimate['hours'])} hours, once the jobs have started"
        rows.append((f"On {estimate['cores']:,} cores", duration))
    return [*rows, ("Disk", f"{bound}{format_bytes(estimate['bytes'])}, in {estimate['files']:,} files")]


def _flow_rows(result: "Check", unit_of: Mapping[str, str]) -> list[_Row]:
    figures = [
        ("Rain", result.rain_depth, f"{{:,.4g}} {unit_of['rain']} in all"),
        ("Lowest FS after", result.critical_time, "{:,.4g} hours"),
        ("Discharge", result.discharge, f"{{:.3g}} {unit_of['discharge']}"),
        ("Water seeps out up to", result.exit_level, f"y = {{:.2f}} {unit_of['length']}"),
        ("Largest exit gradient", result.exit_gradient, "{:.2f}"),
    ]
    return [(label, form.format(value)) for label, value, form in figures if value is not None]


def _surface_rows(surface: Mapping[str, Any], length_unit: str) -> list[_Row]:
    rows = []
    if "radius" in surface:
        centre = f"centre ({surface['center_x']:.2f}, {surface['center_y']:.2f})"
        rows.append(("Critical circle", f"{centre}, radius {surface['radius']:.2f} {length_unit}"))
    if "entry_x" in surface:
        rows.append(("Head and toe", f"x = {surface['entry_x']:.2f} and {surface['exit_x']:.2f} {length_unit}"))
    if "depth" in surface:
        rows.append(("Critical plane", f"{surface['depth']:.2f} {length_unit} deep"))
    return rows
