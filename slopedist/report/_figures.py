"""The figures of a report: which ones a run has, and each as an image."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from html import escape
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slopedist import analysis, plot
from slopedist._errors import InputError
from slopedist.analysis._samples import Samples, first_solved

_WIDE_INCHES = (8.5, 3.6)  # A wide figure spans the page.
_NARROW_INCHES = (4.6, 3.4)  # Two narrow ones stand side by side.
_DOTS_PER_INCH = 120  # sharpness against the size of the file

Draw = Callable[..., Axes]
"""Draws on the axes that it gets as ``ax``. It raises InputError if the run has no such figure."""


class _Candidate(NamedTuple):
    draw: Draw
    caption: str
    wide: bool


def html_figures(samples: Samples, field_samples: int) -> list[str]:
    """Each figure that this run has, with its image embedded. Mean fields use at most ``field_samples`` samples."""
    candidates = [
        *_overall_figures(samples),
        *_weakest_sample_figures(samples),
        *_typical_failure_figures(samples, field_samples),
    ]
    figures = []
    for candidate in candidates:
        try:
            png = render(candidate.draw, "png", wide=candidate.wide)
        except InputError:
            continue
        caption = escape(candidate.caption)
        image = f'<img alt="{caption}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        css_class = "wide" if candidate.wide else ""
        figures.append(f'<figure class="{css_class}">{image}<figcaption>{caption}</figcaption></figure>')
    return figures


def render(draw: Draw, file_format: str, *, wide: bool) -> bytes:
    """A figure as the content of an image file. It does without pyplot, and so needs no display."""
    figure = Figure(_WIDE_INCHES if wide else _NARROW_INCHES, dpi=_DOTS_PER_INCH)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name may be in a script that the font lacks.
        draw(ax=figure.add_subplot())
        figure.savefig(image, format=file_format, bbox_inches="tight")
    return image.getvalue()


def _overall_figures(samples: Samples) -> list[_Candidate]:
    run = samples.run
    precision = "" if samples.is_direct else ", which is precise only near failure"
    predictions = "The surrogate's predictions, made before each evaluation."
    return [
        _Candidate(partial(plot.section, samples.study), "The slope.", wide=True),
        _Candidate(partial(plot.fs_histogram, run), f"The distribution of the result{precision}.", wide=False),
        _Candidate(partial(plot.convergence, run), "How the estimate settled.", wide=False),
        _Candidate(partial(plot.surrogate_against_truth, run), predictions, wide=False),
        _Candidate(partial(plot.depth_histogram, run), "The depth of the critical plane.", wide=False),
        _Candidate(partial(plot.surfaces, run), "Critical surfaces of the first samples.", wide=True),
        _field_figure(samples, partial(plot.sliding_map, run), "The probability that a point slides."),
    ]


def _weakest_sample_figures(samples: Samples) -> list[_Candidate]:
    run = samples.run
    any_solved = len(first_solved(run, [], most=1).get("fs", ())) > 0
    if not any_solved:
        return []
    weakest = int(run.fs.argmin("sample").compute())  # type: ignore[union-attr]
    figures = [_Candidate(partial(plot.mechanism, run, weakest), "The collapse of the weakest sample.", wide=True)]
    for name in samples.inputs:
        figures.append(_field_figure(samples, partial(plot.realization, run, weakest, name), "The weakest sample."))
    return figures


def _typical_failure_figures(samples: Samples, field_samples: int) -> list[_Candidate]:
    """The fields when the slope fails: their mean, and their values at the first design point."""
    run = samples.run
    if "y" not in run.coords:
        return []
    try:
        means = analysis.mean_given_failure(run, field_samples)
    except InputError:
        return []
    fields = [(mean, "The mean of the samples that fail.") for mean in means.values() if mean.notnull().any()]
    if "design_point" in run.dims:
        fields += [(run[f"design_{name}"][0], "The likeliest failure.") for name in samples.inputs]
    return [_field_figure(samples, partial(plot.field, run, values), caption) for values, caption in fields]


def _field_figure(samples: Samples, draw: Draw, caption: str) -> _Candidate:
    """A field over a section is wide, and one down an infinite slope is narrow."""
    return _Candidate(draw, caption, wide="x" in samples.axes)
