"""What site files hold, and what was fitted to them, in words and columns."""

import math
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slopedist._text import printable
from slopedist.cli._layout import page_text

if TYPE_CHECKING:
    from slopedist.driver._fit_result import Fit

_HEADINGS = ("Sounding", "Kind", "x", "y", "Ground", "Readings", "Top", "Bottom", "Holds")
_TEXT_COLUMNS = (0, 1, 8)  # which are set to the left


def listing_text(soundings: Sequence[Mapping[str, Any]], warnings: Sequence[str]) -> str:
    """Lengths are in m."""
    rows = [_HEADINGS, *map(_cells, soundings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(widths[i]) if i in _TEXT_COLUMNS else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        lines.append("  ".join(cells).rstrip())
    lines += [f"Warning: {warning}" for warning in warnings]
    return "\n".join(map(printable, lines))


def _cells(sounding: Mapping[str, Any]) -> tuple[str, ...]:
    def length(key: str) -> str:
        return "-" if math.isnan(sounding[key]) else f"{sounding[key]:.2f}"

    place = (length("x"), length("y"), length("ground"))
    extent = (f"{sounding['readings']:,}", length("top"), length("bottom"))
    return (sounding["name"], sounding["kind"], *place, *extent, ", ".join(sounding["quantities"]))


def fit_text(result: "Fit", title: str, output: Path, page: Path) -> str:
    from slopedist.driver._fit_result import statistics_rows
    from slopedist.driver._measurement_wording import measurement_rows

    parts = [page_text(title, measurement_rows(result.measurements), ())]
    for statistics in result.statistics:
        parts.append(page_text(f"The {statistics['label']}", statistics_rows(statistics, result.study.units), ()))
    parts += [printable(f"Warning: {warning}") for warning in result.warnings]
    parts.append(f"Wrote {output}. Judge the fit by {page}. Next: slopedist run {shlex.quote(str(output))}")
    return "\n".join(parts)
