"""A run's report, as one HTML file that needs nothing else and runs no script."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from slopedist import analysis, plot
from slopedist._errors import InputError
from slopedist._units import UNITS
from slopedist._version import __version__
from slopedist.analysis._samples import Samples
from slopedist.driver._check import Check
from slopedist.driver._stretches import scalar_variables
from slopedist.driver._summary import Summary
from slopedist.driver._wording import Row, summary_rows
from slopedist.report._figures import html_figures, render
from slopedist.report._files import draft_of, open_checked
from slopedist.study._study import Study

_HELD_BYTES = 150_000_000  # Scalar variables up to this size are held in memory, since each figure reads them again.
_FIELD_NUMBERS = 150_000_000  # The most that each analysis of the fields reads or rebuilds: precision against time.
_FEWEST_FIELD_SAMPLES = 100  # These are used however large the fields are.
_MOST_RANKED_INPUTS = 20  # rows in the table of sensitivities
_MOST_KEY_DOTS = 3  # A table at a key with so many dots, as in model.layers.0.autocorrelation, is shown in one row.
_HIDDEN_IF_ZERO = ("gradient", "rotation")

_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1, td, li { overflow-wrap: anywhere } h2 { border-bottom: 1px solid #ccc; margin-top: 2rem; break-after: avoid }
table { border-collapse: collapse; margin: .8rem 0 } tr, figure { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.2rem .15rem 0 } th { white-space: nowrap }
.result tr:first-child { font-size: 1.3em } .inputs { font-size: .87em } .inputs th { font-weight: normal; color: #555 }
.warnings { border-left: 4px solid #d55e00; background: #fdf1e8; padding: .6rem 1rem .6rem 2rem }
figure { display: inline-block; vertical-align: top; margin: .8rem 0; width: 49% } figure.wide { width: 100% }
img { max-width: 100% } figcaption, .note { color: #555; font-size: .87em } @page { margin: 18mm }
"""


def write_report(run: "xr.Dataset | str | os.PathLike[str]", path: str | os.PathLike[str]) -> Path:
    """Write the report of a run, finished or not, as one printable HTML file that needs nothing else.

    It has the summary with its warnings, every figure that suits the run, the ways to fail, the inputs that matter
    most, the whole study, and the versions that computed it.

    Parameters
    ----------
    run : xarray.Dataset or path
        The run's store, or its dataset.
    path : path
        The file to write or replace. It must end in ``.html`` or ``.htm``.

    Returns
    -------
    pathlib.Path
        The file's path.

    Raises
    ------
    InputError
        If this is not a run's store, or the file has another ending or cannot be written.
    RunError
        If the store is damaged. Running the study again repairs it.

    Examples
    --------
    >>> import slopedist as sd
    >>> report = sd.write_report("slope.zarr", "slope.html")
    >>> "Probability of failure" in report.read_text(encoding="utf-8")
    True
    """
    page = _page(_with_scalars_loaded(open_checked(run)))
    with draft_of(path, (".html", ".htm")) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return Path(path)


def save_section(study: Study, check: Check, path: Path) -> None:
    """Draw the slope and its critical surface to a file, whose ending chooses the format."""
    file_format = path.suffix.removeprefix(".").lower()
    with draft_of(path, (".png", ".svg", ".pdf")) as draft:
        draft.write_bytes(render(partial(plot.section, study, check), file_format, wide=True))


def _with_scalars_loaded(run: xr.Dataset) -> xr.Dataset:
    names = scalar_variables(run)
    if run[names].nbytes >= _HELD_BYTES:
        return run
    return run.copy().assign({name: run[name].compute() for name in names})


def _page(run: xr.Dataset) -> str:
    samples = Samples(run)
    units = samples.study.units
    title = escape(run.attrs["title"] or "Slope reliability")
    field_samples = max(_FIELD_NUMBERS // samples.input_size, _FEWEST_FIELD_SAMPLES)
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _labelled_table(summary_rows(samples.summary, units), css_class="result"),
        _warning_list(samples.summary),
        "<h2>Figures</h2>",
        *html_figures(samples, field_samples),
        *_failure_modes_part(run),
        *_sensitivity_part(samples, field_samples),
        f'<h2>Inputs</h2><p class="note">In {", ".join(UNITS[units].values())} and degrees.</p>',
        _labelled_table(_study_rows(json.loads(run.attrs["study"])), css_class="inputs"),
        "<h2>Provenance</h2>",
        _labelled_table(_provenance_rows(run), css_class="inputs"),
        "</body></html>",
    ]
    return "\n".join(lines)


def _warning_list(summary: Summary) -> str:
    warnings = list(summary.warnings)
    if not summary.finished:
        warnings.insert(0, "The run has not finished: these figures are provisional.")
    if not warnings:
        return ""
    return f'<ul class="warnings">{_elements("li", warnings)}</ul>'


def _failure_modes_part(run: xr.Dataset) -> list[str]:
    try:
        modes = analysis.failure_modes(run)
    except InputError:
        return []
    rows = []
    for label in modes.mode.values:
        mode = modes.sel(mode=label)
        area = "" if np.isnan(mode.area) else f"{float(mode.area):,.1f} {mode.area.units}"
        rows.append((label, f"{float(mode.pf):.3g}", f"{float(mode.share):.1%}", area))
    table = _headed_table(("Mode", "Pf", "Share", "Mean area"), rows)
    return [f"<h2>Ways to fail</h2>{table}" if rows else ""]


def _sensitivity_part(samples: Samples, field_samples: int) -> list[str]:
    try:
        ranking = analysis.sensitivity(samples.run, field_samples)
    except InputError:
        return []
    shown = ranking.head(input=_MOST_RANKED_INPUTS)
    rows = [
        (label, f"{effect:+.3g}", f"{share:.1%}")
        for label, effect, share in zip(shown.input.values, shown.effect.values, shown.share.values, strict=True)
    ]
    note = f"These linear effects explain {ranking.explained:.0%} of the variance."
    if samples.is_direct and samples.count > field_samples:
        note += f" This table and the mean fields use the first {field_samples:,} samples."
    return [
        "<h2>What matters most</h2>",
        _headed_table(("Input", "Effect of one standard deviation", "Share"), rows),
        f'<p class="note">{note}</p>',
    ]


def _study_rows(value: Any, key: str = "") -> Iterator[Row]:
    """A row for each value of a study, under its dotted key. An uncertain value is one row, and an empty one none."""
    if isinstance(value, Mapping):
        if "distribution" in value or key.count(".") >= _MOST_KEY_DOTS:
            yield key, _inline_table(value)
            return
        for name, item in value.items():
            yield from _study_rows(item, f"{key}.{name}" if key else name)
    elif key == "model.layers":
        yield from _study_rows(dict(enumerate(value)), key)
    elif value not in ([], ""):
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _inline_table(table: Mapping[str, Any]) -> str:
    shown = {name: item for name, item in table.items() if not (name in _HIDDEN_IF_ZERO and item == 0)}
    return ", ".join(f"{name} = {item}" for name, item in shown.items())


def _provenance_rows(run: xr.Dataset) -> list[Row]:
    versions = json.loads(run.attrs["versions"])
    digests = json.loads(run.attrs["model"])["inputs"]
    return [
        ("Run", run.attrs["run_id"]),
        ("Store format", str(run.attrs["format_version"])),
        ("Computed with", ", ".join(f"{name} {version}" for name, version in versions.items())),
        *((f"Digest of {key}", digest) for key, digest in digests.items()),
        ("Report by", f"slopedist {__version__}"),
    ]


def _labelled_table(rows: Iterable[Row], css_class: str) -> str:
    """A table with a heading at the start of each row."""
    return _table([_elements("th", [label]) + _elements("td", [text]) for label, text in rows], css_class)


def _headed_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table with a heading over each column."""
    return _table([_elements("th", headings), *(_elements("td", row) for row in rows)], css_class="")


def _table(html_rows: Iterable[str], css_class: str) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in html_rows)
    return f'<table class="{css_class}">{body}</table>'


def _elements(tag: str, texts: Iterable[str]) -> str:
    """Each text, escaped, in an element of its own."""
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)
