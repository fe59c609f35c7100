"""Figures of seepage and rain."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from slopedist._errors import InputError
from slopedist._units import UNITS
from slopedist.analysis._in_time import pf_in_time as curve_of
from slopedist.analysis._samples import Samples
from slopedist.assembly._built import Setup
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.assembly._profile import section_profile
from slopedist.geometry._column_mesh import ColumnMesh
from slopedist.plot._maps import add_colour_bar, field
from slopedist.plot._outline import draw_section
from slopedist.plot._style import BLUE, GREY, RED, axes_or_new
from slopedist.study._flow_rules import has_flow
from slopedist.study._section import Section
from slopedist.study._study import Study

_EQUIPOTENTIALS = 12
_SPREAD = (0.05, 0.5, 0.95)
_FIELD_ROWS = 256  # samples that are read at a time
_JUST_DRY = -1e-6  # of the section's height: a head at which the free surface is drawn, so that it follows a wet face
_RAIN_HEIGHT = 0.3  # the share of the axes that the heaviest rain takes


def heads(source: Study | xr.Dataset, time: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the total head in a section's mean soil, with its free surface.

    Parameters
    ----------
    source : Study or xarray.Dataset
        A study of a section with seepage or rain, or an opened run of one.
    time : float, optional
        For flow in time, the hours after which to draw it. The nearest time at which FS is found is taken, and by
        default that at which FS is lowest. A rapid drawdown is drawn as it was before.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in m or ft.

    Raises
    ------
    InputError
        If the model is not a section with seepage or rain.

    Examples
    --------
    >>> import slopedist as sd
    >>> fill = sd.Layer(unit_weight=19, cohesion=5, friction_angle=30)
    >>> dam = sd.Section(ground=[(0, 0), (25, 10), (30, 10), (50, 0)], base=0, layers=[fill], seepage={"left": 8})
    >>> sd.plot.heads(sd.Study(model=dam)).figure.savefig("heads.png")
    """
    samples = None if isinstance(source, Study) else Samples(source)
    study = samples.study if samples else source
    assert isinstance(study, Study)
    if not isinstance(study.model, Section) or not has_flow(study.model):
        raise InputError("this figure is for a section with seepage or rain")
    setup: Setup = samples.whole_store.setup() if samples else {}
    constants = (
        {"time": samples.run.get("time")} if samples else build(resolve(study), setup, means_only=True).constants
    )

    state = 0
    title = ""
    if (times := constants.get("time")) is not None:
        state = int(np.nanargmin(setup["flow_survey_fs"] if time is None else np.abs(np.asarray(times) - time)))
        title = f"after {float(times[state]):.4g} hours"
    ax = axes_or_new(ax)
    mesh = ColumnMesh(**{name: setup[f"flow_mesh_{name}"] for name in ColumnMesh._fields})
    _draw_heads(ax, study.model, mesh, setup["flow_mean_head"][state], study.units)
    draw_section(ax, _at_time(study.model, float(times[state]) if times is not None else 0.0), study.units)
    ax.set_title(title, size="medium")
    return ax


def _at_time(section: Section, hours: float) -> Section:
    """With each water level as it is then."""
    seepage = section.seepage
    if seepage is None:
        return section

    def level(value: object) -> object:
        return float(np.interp(hours, *np.transpose(value))) if isinstance(value, tuple) else value

    lines = tuple(head.model_copy(update={"head": level(head.head)}) for head in seepage.heads)
    seepage = seepage.model_copy(update={"left": level(seepage.left), "right": level(seepage.right), "heads": lines})
    return section.model_copy(update={"seepage": seepage})


def _draw_heads(ax: Axes, section: Section, mesh: ColumnMesh, pressure: np.ndarray, units: str) -> None:
    """Soil without a retention curve has no head over its free surface, and is left blank there."""
    x, y = (mesh.points + section_profile(section).origin).T
    dry = _JUST_DRY * np.ptp(y)
    has_curve = np.array([layer.retention is not None for layer in section.layers])[mesh.layer]
    is_shown = has_curve | (pressure[mesh.triangles] > dry).any(axis=1)
    total = y + pressure
    shown = total[mesh.triangles[is_shown]]
    if shown.size:
        levels = MaxNLocator(_EQUIPOTENTIALS).tick_values(shown.min(), shown.max() - dry)
        triangles = Triangulation(x, y, mesh.triangles, mask=~is_shown)
        colours = ax.tricontourf(triangles, total, levels=levels, cmap="Blues", alpha=0.8)
        ax.tricontour(triangles, total, levels=levels, colors=GREY, linewidths=0.4)
        add_colour_bar(ax, colours, f"total head ({UNITS[units]['length']})")
    if pressure.min() < dry < pressure.max():
        whole = Triangulation(x, y, mesh.triangles)
        ax.tricontour(whole, pressure, levels=[dry], colors=BLUE, linewidths=1.8, linestyles="solid")
    ax.use_sticky_edges = False


def free_surface(run: xr.Dataset, most: int = 2000, ax: Axes | None = None) -> Axes:
    """Draw how the free surface spreads over the realizations: the probability that each point lies under it.

    The lines are where that is 5%, 50% and 95%. In flow in time, each sample is taken at the time of its lowest FS.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run whose flow is random, with its fields stored.
    most : int, default 2000
        The most samples of a Monte Carlo run to read. Any other method's are all read, with their weights, which are
        rough away from failure.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Lengths are in m or ft.

    Raises
    ------
    InputError
        If the run has no pore pressure for each sample, or its samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> run = sd.run(sd.load_study("storm.toml"), "storm.zarr")
    >>> sd.plot.free_surface(run).get_xlabel()
    'probability of positive pore pressure'
    """
    samples = Samples(run, first=most)
    if "pore_pressure" not in run or "sample" not in run.pore_pressure.dims:
        raise InputError("this run has no pore pressure for each sample: its flow is certain, or it stored no fields")
    wet = weight = np.zeros(())
    for stretch in samples.weighted(["pore_pressure"], _FIELD_ROWS):
        pressure = stretch["pore_pressure"]
        wet = wet + np.tensordot(stretch["weight"], pressure > 0, axes=1)
        weight = weight + np.tensordot(stretch["weight"], ~np.isnan(pressure), axes=1)
    probability = wet / np.where(weight, weight, np.nan)
    attrs = {"units": "1", "long_name": "probability of positive pore pressure"}
    ax = field(run, xr.DataArray(probability, dims=samples.axes, attrs=attrs), ax, cmap="Blues", vmin=0, vmax=1)
    if "x" in samples.axes and min(probability.shape) > 1:
        ax.contour(run.x, run.y, probability, levels=_SPREAD, colors=RED, linewidths=[0.7, 1.4, 0.7])
    return ax


def pf_in_time(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the probability of failure through a storm, as `slopedist.analysis.pf_in_time` gives it, under the rain.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run with rain, or with a water level that changes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in hours.

    Raises
    ------
    InputError
        If the run has no flow in time, or its samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> run = sd.run(sd.load_study("storm.toml"), "storm.zarr")
    >>> sd.plot.pf_in_time(run).get_xlabel()
    'time (hours)'
    """
    curve = curve_of(run)
    ax = axes_or_new(ax)
    ax.fill_between(curve.time, curve.lower, curve.upper, color=RED, alpha=0.2, lw=0)
    ax.plot(curve.time, curve.pf, color=RED, label="has failed by then")
    ax.plot(curve.time, curve.pf_at_time, color=GREY, ls="--", lw=1, label="FS is under 1 then")
    highest = float(curve.upper.max())
    if "rain" in run and float(run.rain.max()) > 0:
        highest /= 1 - _RAIN_HEIGHT
        _draw_rain(ax, run)
    ax.set(xlabel="time (hours)", ylabel="probability", xlim=(0, float(curve.time[-1])), ylim=(0, 1.05 * highest))
    ax.legend(loc="center left", frameon=False, fontsize="small")
    return ax


def _draw_rain(ax: Axes, run: xr.Dataset) -> None:
    """It hangs from the top, with a scale of its own."""
    intensity = np.diff(run.rain.values) / np.diff(run.time.values)
    rain_ax = ax.twinx()
    rain_ax.stairs(intensity, run.time.values, fill=True, color=BLUE, alpha=0.35)
    rain_ax.set(ylim=(intensity.max() / _RAIN_HEIGHT, 0), ylabel=f"rain ({run.rain.units}/h)")
    rain_ax.set_yticks(
        [tick for tick in MaxNLocator(3).tick_values(0, intensity.max()) if tick <= 1.2 * intensity.max()]
    )
