"""The figures of a report: which ones a run has, and each as an image."""

from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from slopedist import analysis, plot
from slopedist._errors import InputError
from slopedist.analysis._samples import Samples, first_solved
from slopedist.assembly._pore_pressures import PORE_POINTS
from slopedist.report._images import Draw, html_figure, render

_WHERE_TO_TEST = "Where to test next: the share of the doubt about failure that one more sounding would remove."


class _Candidate(NamedTuple):
    draw: Draw
    caption: str
    wide: bool


def html_figures(samples: Samples, field_samples: int) -> list[str]:
    """Each figure that this run has, with its image embedded. Mean fields use at most ``field_samples`` samples."""
    candidates = [
        *_overall_figures(samples, field_samples),
        *_weakest_sample_figures(samples),
        *_typical_failure_figures(samples, field_samples),
        _Candidate(partial(_draw_value_of_sounding, samples, field_samples), _WHERE_TO_TEST, wide=True),
    ]
    figures = []
    for candidate in candidates:
        try:
            png = render(candidate.draw, "png", wide=candidate.wide)
        except InputError:
            continue
        figures.append(html_figure(png, candidate.caption, wide=candidate.wide))
    return figures


def _overall_figures(samples: Samples, field_samples: int) -> list[_Candidate]:
    run = samples.run
    precision = "" if samples.is_direct else ", which is precise only near failure"
    predictions = "The surrogate's predictions, made before each evaluation."
    return [
        _Candidate(partial(_draw_section, samples), "The slope.", wide=True),
        _Candidate(
            partial(plot.heads, run, None), "The total head and the free surface, at the mean values.", wide=True
        ),
        _field_figure(samples, partial(plot.free_surface, run, field_samples), "The spread of the free surface."),
        _Candidate(partial(plot.pf_in_time, run), "The probability of failure in time.", wide=False),
        _Candidate(partial(plot.fs_histogram, run), f"The distribution of the result{precision}.", wide=False),
        _Candidate(partial(plot.convergence, run), "How the estimate settled.", wide=False),
        _Candidate(partial(plot.surrogate_against_truth, run), predictions, wide=False),
        _Candidate(partial(plot.depth_histogram, run), "The depth of the critical plane.", wide=False),
        _Candidate(partial(plot.surfaces, run), "Critical surfaces of the first samples.", wide=True),
        _field_figure(samples, partial(plot.sliding_map, run), "The probability that a point slides."),
    ]


def _draw_section(samples: Samples, ax: Axes) -> Axes:
    """The store has the points of a table of pore pressures, whose file may be gone."""
    study = samples.study
    if isinstance(getattr(study.model, "pore_pressures", None), str):
        points = samples.whole_store.setup()[PORE_POINTS]
        study = study.model_copy(update={"model": study.model.model_copy(update={"pore_pressures": points})})
    return plot.section(study, ax=ax)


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
    known = [means[name] for name in samples.inputs if means[name].notnull().any()]
    fields = [(mean, "The mean of the samples that fail.") for mean in known]
    if "design_point" in run.dims:
        fields += [(run[f"design_{name}"][0], "The likeliest failure.") for name in samples.inputs]
    return [_field_figure(samples, partial(plot.field, run, values), caption) for values, caption in fields]


def _draw_value_of_sounding(samples: Samples, field_samples: int, ax: Axes) -> Axes:
    return plot.value_of_sounding(samples.run, analysis.value_of_sounding(samples.run, field_samples), ax)


def _field_figure(samples: Samples, draw: Draw, caption: str) -> _Candidate:
    """A field over a section is wide, and one down an infinite slope is narrow."""
    return _Candidate(draw, caption, wide="x" in samples.axes)
