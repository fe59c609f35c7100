"""The figure of where to test next."""

import xarray as xr
from matplotlib.axes import Axes

from slopedist import analysis
from slopedist._units import UNITS
from slopedist.analysis._samples import Samples
from slopedist.plot._outline import draw_section
from slopedist.plot._style import GREY, RED, axes_or_new
from slopedist.study._section import Section

_CURVE_PLACE = (0.0, 1.04, 1.0, 0.9)  # left, bottom, width and height, as shares of the section's axes
_LEAST_CURVE_HEIGHT = 0.16  # as a share of the section's width
_HEADROOM = 1.3


def value_of_sounding(run: xr.Dataset, value: xr.DataArray | None = None, ax: Axes | None = None) -> Axes:
    """Draw the section, and over it the share of the doubt about failure that one more sounding would remove.

    The best place is marked, and so are the soundings of site files that the run has already.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section.
    value : xarray.DataArray, optional
        The result of `slopedist.analysis.value_of_sounding` for this run, if you have it already.
    ax : matplotlib.axes.Axes, optional
        Where to draw the section. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the section, in m or ft. Those of the curve are their only child.

    Raises
    ------
    InputError
        As `slopedist.analysis.value_of_sounding` does.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ax = sd.plot.value_of_sounding(xr.open_zarr("slope.zarr"))
    >>> ax.child_axes[0].get_ylabel()
    'doubt removed (%)'
    """
    share = 100 * (analysis.value_of_sounding(run) if value is None else value)
    samples = Samples(run)
    model = samples.study.model
    assert isinstance(model, Section)
    ax = axes_or_new(ax)
    draw_section(ax, model, samples.study.units)
    ax.set_anchor("S")

    left, bottom, width, height = _CURVE_PLACE
    flatness = samples.profile.width / samples.profile.height
    curve = ax.inset_axes((left, bottom, width, max(height, _LEAST_CURVE_HEIGHT * flatness)), sharex=ax)
    curve.fill_between(share.x, share, color=RED, alpha=0.2, lw=0)
    curve.plot(share.x, share, color=RED)
    curve.set(ylabel="doubt removed (%)", ylim=(0, _HEADROOM * float(share.max()) or 1))
    curve.tick_params(labelbottom=False)
    curve.spines[["top", "right"]].set_visible(False)

    best = float(share.idxmax("x"))
    label = f"{float(share.max()):.3g}% at x = {best:,.1f} {UNITS[samples.study.units]['length']}"
    curve.annotate(label, (best, float(share.max())), (0, 3), textcoords="offset points", ha="center", size="small")
    ax.axvline(best, color=RED, lw=1.5)
    for sounding in (samples.summary.measurements or {}).get("soundings", ()):
        if sounding["readings"]:
            ax.axvline(sounding["x"], color=GREY, lw=1, ls=":")
    return ax
