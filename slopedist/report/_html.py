"""A run's report, as one HTML file that needs nothing else and runs no script."""

import json
import os
from collections.abc import Iterator, Mapping
from functools import partial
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
from slopedist.driver.audit._result import HEADINGS, check_rows, conclusions, stored_audit
from slopedist.report._drafts import draft_of
from slopedist.report._figures import html_figures
from slopedist.report._files import open_checked
from slopedist.report._images import IMAGE_SUFFIXES, render
from slopedist.report._markup import document, headed_table, labelled_table, paragraph, warning_list
from slopedist.study._study import Study

_HELD_BYTES = 150_000_000  # Scalar variables up to this size are held in memory, since each figure reads them again.
_FIELD_NUMBERS = 150_000_000  # The most that each analysis of the fields reads or rebuilds: precision against time.
_FEWEST_FIELD_SAMPLES = 100  # These are used however large the fields are.
_MOST_RANKED_INPUTS = 20  # rows in the table of sensitivities
_MOST_KEY_DOTS = 3  # A table at a key with so many dots, as in model.layers.0.autocorrelation, is shown in one row.
_HIDDEN_IF_ZERO = ("gradient", "rotation")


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
    page = _page(_opened(run))
    with draft_of(path, (".html", ".htm")) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return Path(path)


def save_section(study: Study, check: Check, path: Path) -> None:
    """Draw the slope and its critical surface to a file, whose ending chooses the format."""
    file_format = path.suffix.removeprefix(".").lower()
    with draft_of(path, IMAGE_SUFFIXES) as draft:
        draft.write_bytes(render(partial(plot.section, study, check), file_format, wide=True))


def _opened(given: "xr.Dataset | str | os.PathLike[str]") -> xr.Dataset:
    """With its scalar variables in memory, if they fit. A store is then read without Dask, in a third of the time."""
    run = open_checked(given, with_dask=False)
    names = scalar_variables(run)
    if run[names].nbytes >= _HELD_BYTES:
        return run if run is given else xr.open_zarr(run.encoding["source"])
    return run.copy().assign({name: run[name].compute() for name in names})


def _page(run: xr.Dataset) -> str:
    samples = Samples(run)
    units = samples.study.units
    field_samples = max(_FIELD_NUMBERS // samples.input_size, _FEWEST_FIELD_SAMPLES)
    parts = [
        labelled_table(summary_rows(samples.summary, units), css_class="result"),
        _warning_list(samples.summary),
        *_audit_part(run, samples.summary),
        "<h2>Figures</h2>",
        *html_figures(samples, field_samples),
        *_failure_modes_part(run),
        *_sensitivity_part(samples, field_samples),
        f'<h2>Inputs</h2><p class="note">In {", ".join(UNITS[units].values())} and degrees.</p>',
        labelled_table(_study_rows(json.loads(run.attrs["study"])), css_class="inputs"),
        "<h2>Provenance</h2>",
        labelled_table(_provenance_rows(run), css_class="inputs"),
    ]
    return document(run.attrs["title"] or "Slope reliability", parts)


def _warning_list(summary: Summary) -> str:
    warnings = list(summary.warnings)
    if not summary.finished:
        warnings.insert(0, "The run has not finished: these figures are provisional.")
    return warning_list(warnings)


def _audit_part(run: xr.Dataset, summary: Summary) -> list[str]:
    source = run.encoding.get("source")
    result = stored_audit(Path(source), summary) if source else None
    if not result:
        return []
    sentences = paragraph(" ".join(conclusions(result)))
    return ["<h2>Audit</h2>", sentences, headed_table(HEADINGS, check_rows(result)), warning_list(result.warnings)]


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
    table = headed_table(("Mode", "Pf", "Share", "Mean area"), rows)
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
        headed_table(("Input", "Effect of one standard deviation", "Share"), rows),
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
    entries = []
    for name, item in table.items():
        if isinstance(item, Mapping):
            entries.append(f"{name} = ({_inline_table(item)})")
        elif name not in _HIDDEN_IF_ZERO or item != 0:
            entries.append(f"{name} = {item}")
    return ", ".join(entries)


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
