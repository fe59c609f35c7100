"""The page of figures to judge a fit by."""

from collections.abc import Iterator
from functools import partial
from html import escape

from slopedist._units import UNITS
from slopedist.driver._fit import SiteFit
from slopedist.driver._fit_result import Fit, statistics_rows
from slopedist.driver._measurement_wording import measurement_rows
from slopedist.plot._fit import draw_fit, draw_readings_in_section
from slopedist.report._images import html_figure, render, render_panels
from slopedist.report._markup import document, labelled_table, warning_list
from slopedist.site.fitting._priors import Prior, Priors
from slopedist.study._section import Section

_PANELS_INCHES = (9.5, 6.2)

_HOW_TO_JUDGE = (
    "The readings should scatter evenly about the mean at every depth, and follow the straight line of their "
    "distribution, above all at the low end. The semivariograms of the readings scatter widely at long distances, and "
    "should follow the model's at short ones. A scale should not change much with the averaging length."
)


def fit_page(result: Fit, site: SiteFit) -> str:
    study = result.study
    parts = [labelled_table(measurement_rows(result.measurements), css_class=""), warning_list(result.warnings)]
    for fitted, statistics in zip(site.properties, result.statistics, strict=True):
        parts.append(f"<h2>{escape(fitted.label[:1].upper() + fitted.label[1:])}</h2>")
        parts.append(labelled_table(statistics_rows(statistics, study.units), css_class=""))
        if isinstance(study.model, Section):
            png = render(partial(draw_readings_in_section, study, fitted), "png", wide=True)
            parts.append(html_figure(png, "The readings that are used.", wide=True))
        png = render_panels(partial(draw_fit, fitted, site.sounding_names, study.units), "png", _PANELS_INCHES)
        parts.append(html_figure(png, _HOW_TO_JUDGE, wide=True))
        parts.append(labelled_table(_prior_rows(fitted.fit.settings.priors, study.units), css_class="inputs"))
    parts.append(
        '<p class="note">The priors are lognormal. Those of the scales come from Cami et al. (2020), for clay in a '
        "layer without friction and otherwise for sand; that of the COV from the JCSS Probabilistic Model Code.</p>"
    )
    return document(f"Fit: {study.title}" if study.title else "Fit", parts)


def _prior_rows(priors: Priors, units: str) -> Iterator[tuple[str, str]]:
    length = f" {UNITS[units]['length']}"
    yield "Prior of the COV", _prior_text(priors.cov, "")
    yield "Of the vertical scale", _prior_text(priors.vertical_scale, length)
    yield "Of the horizontal scale", _prior_text(priors.horizontal_scale, length)
    yield "Of the nugget's variance", _prior_text(priors.nugget, " of the field's")
    yield "Of the offsets' variance", _prior_text(priors.offset, " of the field's")


def _prior_text(prior: Prior, unit: str) -> str:
    lower, upper = prior.interval
    return f"median {prior.median:.3g}{unit} (95%: {lower:.2g} to {upper:.3g})"
