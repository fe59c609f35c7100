"""A run's report, as one HTML file that needs nothing else and runs no script."""

import base64
import io
import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slopedist._errors import InputError
from slopedist._units import UNITS
from slopedist._version import __version__
from slopedist import analysis
from slopedist.analysis._samples import Samples, first_solved
from slopedist.driver._check import Check
from slopedist.driver._wording import summary_rows
from slopedist import plot
from slopedist.report._files import opened, written
from slopedist.study._study import Study

_HELD_BYTES = 150_000_000
_FIELD_NUMBERS = 150_000_000  # read or rebuilt for each of the analyses that need the fields

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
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
    """Write the report of a run, finished or not, and return its path."""
    run = opened(run)
    small = [str(name) for name, array in run.items() if array.dims == ("sample",)]
    if run[small].nbytes < _HELD_BYTES:  # each figure reads these again
        run = run.copy().assign({name: run[name].compute() for name in small})
    samples = Samples(run)
    summary, study, title = samples.summary, samples.study, run.attrs["title"] or "Slope reliability"
    first = max(_FIELD_NUMBERS // (run.sizes.get("x", 1) * run.sizes.get("y", 1) * max(len(samples.inputs), 1)), 100)
    notes = [*["The run has not finished: these figures are provisional."] * (not summary.finished), *summary.warnings]
    versions = ", ".join(f"{name} {version}" for name, version in json.loads(run.attrs["versions"]).items())
    origin = {"Run": run.attrs["run_id"], "Store format": run.attrs["format_version"], "Computed with": versions}
    origin |= {f"Digest of {key}": digest for key, digest in json.loads(run.attrs["model"])["inputs"].items()}
    page = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
        _table(summary_rows(summary, study.units), "result"),
        f'<ul class="warnings">{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>' * bool(notes),
        "<h2>Figures</h2>",
        *_figures(samples, first),
        *_failures(run, first, samples.is_direct and samples.count > first),
        f'<h2>Inputs</h2><p class="note">In {", ".join(UNITS[study.units].values())} and degrees.</p>',
        _table(_flattened(json.loads(run.attrs["study"])), "inputs"),
        "<h2>Provenance</h2>",
        _table((origin | {"Report by": f"slopedist {__version__}"}).items(), "inputs"),
        "</body></html>",
    ]
    with written(path, (".html", ".htm")) as draft:
        draft.write_text("\n".join(page), encoding="utf-8", errors="replace")
    return Path(path)


def _table(rows: Iterable[Sequence[Any]], kind: str, headings: Sequence[str] = ()) -> str:
    lines = ["".join(f"<th>{escape(heading)}</th>" for heading in headings)] * bool(headings)
    for name, *cells in rows:
        tag = "td" if headings else "th"
        lines.append(f"<{tag}>{escape(str(name))}</{tag}>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in cells))
    return f'<table class="{kind}">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and key.count(".") < 3 and "distribution" not in value:
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif key == "model.layers":
        yield from _flattened(dict(enumerate(value)), key)
    elif isinstance(value, Mapping):
        yield (
            key,
            ", ".join(
                f"{name} = {item}" for name, item in value.items() if item != 0 or name not in ("gradient", "rotation")
            ),
        )
    elif value not in ([], ""):
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _figures(samples: Samples, first: int) -> Iterator[str]:
    """Each figure that this kind of run has."""
    run, wide = samples.run, "x" in samples.run.coords
    plans: list[tuple[Callable[..., Axes], str, bool]] = [
        (partial(plot.section, samples.study), "The slope.", True),
        (
            partial(plot.fs_histogram, run),
            "The distribution of the result" + ("." if samples.is_direct else ", which is precise only near failure."),
            False,
        ),
        (partial(plot.convergence, run), "How the estimate settled.", False),
        (
            partial(plot.surrogate_against_truth, run),
            "The surrogate's predictions, made before each evaluation.",
            False,
        ),
        (partial(plot.depth_histogram, run), "The depth of the critical plane.", False),
        (partial(plot.surfaces, run), "Critical surfaces of the first samples.", True),
        (partial(plot.sliding_map, run), "The probability that a point slides.", wide),
    ]
    if len(first_solved(run, [], 1).get("fs", ())):
        worst = int(run.fs.argmin("sample").compute())  # type: ignore[union-attr]
        plans.append((partial(plot.mechanism, run, worst), "The collapse of the weakest sample.", True))
        plans += [
            (partial(plot.realization, run, worst, name), "The weakest sample.", wide) for name in samples.inputs
        ]
    with suppress(InputError):
        means = analysis.mean_given_failure(run, first) if "y" in run.coords else xr.Dataset()
        shown = [values for values in means.values() if values.notnull().any()]
        plans += [
            (partial(plot.field, run, values), "The mean of the samples that fail.", wide) for values in shown
        ]
        if "design_point" in run.dims and "y" in run.coords:
            plans += [
                (partial(plot.field, run, run[f"design_{name}"][0]), "The likeliest failure.", wide)
                for name in samples.inputs
            ]
    for draw, caption, is_wide in plans:
        with suppress(InputError):
            source = f"data:image/png;base64,{base64.b64encode(_rendered(draw, is_wide, 'png')).decode()}"
            image = f'<img alt="{escape(caption)}" src="{source}">'
            yield f'<figure class="{"wide" * is_wide}">{image}<figcaption>{escape(caption)}</figcaption></figure>'


def save_section(study: Study, check: Check, path: Path) -> None:
    with written(path, (".png", ".svg", ".pdf")) as draft:
        draft.write_bytes(_rendered(partial(plot.section, study, check), True, path.suffix[1:].lower()))


def _rendered(draw: Callable[..., Axes], wide: bool, kind: str) -> bytes:
    figure, image = Figure((8.5, 3.6) if wide else (4.6, 3.4), dpi=120), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        draw(ax=figure.add_subplot())
        figure.savefig(image, format=kind, bbox_inches="tight")
    return image.getvalue()


def _failures(run: xr.Dataset, first: int, is_cut: bool) -> Iterator[str]:
    with suppress(InputError):
        modes = analysis.failure_modes(run)
        rows = [
            (mode, f"{pf:.3g}", f"{share:.1%}", "" if np.isnan(area) else f"{area:,.1f} {modes.area.units}")
            for mode, pf, share, area in zip(
                *(modes[name].values for name in ("mode", "pf", "share", "area")), strict=True
            )
        ]
        yield "<h2>Ways to fail</h2>" + _table(rows, "", ("Mode", "Pf", "Share", "Mean area")) if rows else ""
    with suppress(InputError):
        found = analysis.sensitivity(run, first)
        columns = zip(*(found[name].values[:20] for name in ("input", "effect", "share")), strict=True)
        yield "<h2>What matters most</h2>"
        yield _table(
            [(name, f"{effect:+.3g}", f"{share:.1%}") for name, effect, share in columns],
            "",
            ("Input", "Effect of one standard deviation", "Share"),
        )
        source = f" This table and the mean fields use the first {first:,} samples." * is_cut
        yield f'<p class="note">These linear effects explain {found.explained:.0%} of the variance.{source}</p>'
