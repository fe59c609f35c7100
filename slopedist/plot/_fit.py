"""The figures to judge the fit of one property by."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy.special import ndtri

from slopedist._properties import PROPERTIES
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.driver._fit import FittedProperty
from slopedist.plot._outline import draw_section
from slopedist.plot._style import BLUE, GREY, RED, label_of, plain
from slopedist.site.fitting._variograms import Variogram, horizontal_variogram, vertical_variogram
from slopedist.study._section import Section
from slopedist.study._study import Study

_MOST_POINTS = 6000  # that are drawn of a property's readings
_QUANTILES = 300
_BAND = float(ndtri(0.95))  # standard deviations either way, which hold 90%
_MOST_NAMED = 12  # soundings beside their offsets
_COLOUR_RANGE = (0.02, 0.98)  # the quantiles between which colours run, so that a few seams do not take them all


def draw_readings_in_section(study: Study, fitted: FittedProperty, ax: Axes) -> Axes:
    assert isinstance(study.model, Section)
    draw_section(ax, study.model, study.units)
    table = fitted.table.take(_some(fitted))
    lowest, highest = np.quantile(table.value, _COLOUR_RANGE)
    points = ax.scatter(table.x, table.y, c=table.value, s=14, marker="s", lw=0, vmin=lowest, vmax=highest)
    ax.figure.colorbar(points, ax=ax, shrink=0.6, label=_label(fitted, study.units))
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    if right - left > 5 * (top - bottom):  # At true aspect a long section shows nothing of its soundings.
        ax.set_aspect("auto")
    return ax


def draw_fit(fitted: FittedProperty, sounding_names: Mapping[int, str], units: str, figure: Figure) -> None:
    fit = fitted.fit
    length = UNITS[units]["length"]
    figure.subplots_adjust(left=0.075, right=0.985, bottom=0.085, top=0.95, wspace=0.36, hspace=0.38)
    (profile, distribution, offsets), (down, across, averaging) = figure.subplots(2, 3)
    _draw_profile(profile, fitted, units)
    _draw_distribution(distribution, fitted)
    _draw_offsets(offsets, {sounding_names[number]: share for number, share in fit.offset_by_sounding.items()})
    _draw_variogram(down, vertical_variogram(fit, fit.residuals_of_averages), "Vertical", length)
    is_placed = not np.isnan(fitted.table.x).any()
    _draw_variogram(
        across, horizontal_variogram(fit, fit.residuals_of_averages) if is_placed else None, "Horizontal", length
    )
    _draw_averaging(averaging, fitted, length, with_horizontal=is_placed)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize="small")
        ax.title.set_fontsize("medium")


def _some(fitted: FittedProperty) -> slice:
    return slice(None, None, len(fitted.depth) // _MOST_POINTS + 1)


def _label(fitted: FittedProperty, units: str) -> str:
    entry = PROPERTIES[fitted.name]
    return label_of({"long_name": entry.long_name, "units": UNITS[units].get(entry.quantity, "degrees")})


def _draw_profile(ax: Axes, fitted: FittedProperty, units: str) -> None:
    fit = fitted.fit
    some = _some(fitted)
    colours = [f"C{number % 10}" for number in range(fitted.table.sounding.max() + 1)]
    size = 16 if len(fitted.depth) < 200 else 1.5
    for number in np.unique(fitted.table.sounding[some]):
        own = fitted.table.sounding[some] == number
        ax.plot(
            fitted.table.value[some][own], fitted.depth[some][own], ".", ms=size / 2 + 1, mew=0, color=colours[number]
        )
    depth = np.array([0, max(fit.settings.greatest_depth, fitted.depth.max())])
    mean = fit.mean_at(depth)
    std = np.sqrt(fit.variance_of(np.median(fit.cov)))
    for z in (-_BAND, _BAND):
        edge = mean * np.exp(z * std - std**2 / 2) if fit.settings.is_logarithmic else mean + z * std
        ax.plot(edge, depth, color="black", lw=0.8, ls="--")
    ax.plot(mean, depth, color="black", lw=1.5)
    ax.set(title="Mean, and 90% of the soil", xlabel=_label(fitted, units), ylim=depth[::-1])
    ax.set(ylabel=f"depth under the datum ({UNITS[units]['length']})", xlim=(0, None))


def _draw_distribution(ax: Axes, fitted: FittedProperty) -> None:
    fit = fitted.fit
    residuals = fit.residuals(fitted.table.value, fitted.depth)
    count = min(len(residuals), _QUANTILES)
    shares = (np.arange(count) + 0.5) / count
    covs = [fit.cov, fit.offset] if fit.has_nugget_in_cov else [fit.cov, fit.offset, fit.nugget]
    std = np.sqrt(sum(fit.variance_of(np.median(cov)) for cov in covs))
    ax.plot(ndtri(shares), np.quantile(residuals, shares, method="hazen") / std, ".", color=BLUE, ms=4)
    ax.axline((0, 0), slope=1, color="black", lw=0.8)
    kind = "lognormal" if fit.settings.is_logarithmic else "normal"
    ax.set(title=f"Is it {kind}?", xlabel="standard normal quantile", ylabel="readings, standardized")


def _draw_offsets(ax: Axes, offsets: Mapping[str, float]) -> None:
    if not offsets:
        _say(ax, "Too few soundings, or\nreadings in each, for offsets")
        return
    ax.barh(np.arange(len(offsets)), 100 * np.array(list(offsets.values())), color=GREY, height=0.6)
    ax.axvline(0, color="black", lw=0.8)
    if len(offsets) <= _MOST_NAMED:
        for place, name in enumerate(offsets):
            ax.annotate(plain(name), (0.02, place - 0.33), xycoords=("axes fraction", "data"), size="x-small")
    ax.set(title="Offset of each sounding", xlabel="per cent", yticks=[], ylim=(len(offsets) - 0.5, -0.7))


def _draw_variogram(ax: Axes, variogram: Variogram | None, direction: str, length: str) -> None:
    if variogram is None:
        _say(ax, f"No pairs of readings for a\n{direction.lower()} semivariogram")
        return
    sizes = 8 + 30 * variogram.pairs / variogram.pairs.max()
    ax.scatter(variogram.distance, variogram.observed, s=sizes, color=BLUE, label="readings")
    ax.plot(variogram.curve_distance, variogram.curve, color="black", lw=1.2, label="fit")
    ax.set(title=f"{direction} semivariogram", xlabel=f"distance ({length})", xlim=(0, None), ylim=(0, None))
    ax.legend(loc="lower right", frameon=False, fontsize="small")


def _draw_averaging(ax: Axes, fitted: FittedProperty, length: str, with_horizontal: bool) -> None:
    by_averaging = fitted.fit.by_averaging
    places = np.arange(len(by_averaging))
    directions = {"vertical": BLUE, "horizontal": RED} if with_horizontal else {"vertical": BLUE}
    extent: list[Array] = []
    for shift, (direction, colour) in enumerate(directions.items()):
        value, lower, upper = np.transpose([getattr(at, direction) for at in by_averaging])
        ax.errorbar(places + 0.1 * shift, value, [value - lower, upper - value], fmt="o", color=colour, label=direction)
        extent += [lower, upper]
    ax.set(title="Scales, with 95% intervals", xlabel=f"averaging length ({length})", ylabel=f"scale ({length})")
    ax.set(yscale="log", xlim=(-0.5, len(places) - 0.4), ylim=(np.min(extent) / 4, np.max(extent) * 2))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_xticks(places, [f"{at.length:.2g}" if at.length else "none" for at in by_averaging])
    ax.legend(loc="lower center", ncols=2, frameon=False, fontsize="small", columnspacing=0.5, handletextpad=0.1)


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()
