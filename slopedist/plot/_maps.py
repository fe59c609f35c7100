"""Figures of a run over its slope, at true aspect."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.patches import Polygon

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.analysis._samples import Samples, first_solved
from slopedist.analysis._sliding import sliding_probability
from slopedist.analysis._surfaces import SURFACE_VARIABLES
from slopedist.plot._outline import draw_section
from slopedist.plot._slips import draw_slip_line, slip_lines
from slopedist.plot._style import BLUE, RED, axes_or_new, label_of
from slopedist.study._load import changed
from slopedist.study._section import Section, base_line

_COLOUR_BAR_BOUNDS = (1.02, 0, 0.025, 1)  # left, bottom, width and height, as shares of the axes
_STRAIN_GAMMA = 0.6  # The colours follow this power of the strain, so that the weaker shear bands show too.
_ARROWS_ACROSS = 30  # At least so many arrows span a mechanism, if it has that many cells.
_SHORTEST_ARROW = 0.05  # as a share of the longest; soil that moves less gets none


def field(run: xr.Dataset, values: xr.DataArray, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw any array over the run's section as colours, or down its infinite slope as a line.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section or an infinite slope.
    values : xarray.DataArray
        Over the run's ``(y, x)``, or over its ``y`` for an infinite slope. Its attributes ``long_name`` and ``units``
        label it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    **style
        For a section, passed on to ``pcolormesh``, as are ``cmap`` and ``vmin``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Lengths are in m or ft.

    Raises
    ------
    InputError
        If the array is not over ``y`` alone, and the model is not a section.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> run = xr.open_zarr("slope.zarr")
    >>> failing = sd.analysis.mean_given_failure(run)
    >>> ax = sd.plot.field(run, failing.cohesion, cmap="viridis", vmin=0)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('x (m)', 'y (m)')
    """
    return _draw_field(Samples(run), values, axes_or_new(ax), {}, style)


def _draw_field(
    samples: Samples, values: xr.DataArray, ax: Axes, actions: dict[str, float], style: dict[str, Any]
) -> Axes:
    """``actions`` holds the numbers to draw in the place of uncertain ones, by their keys in the study."""
    run = samples.run
    if values.dims == ("y",):
        ax.plot(values.values, -run.y.values, color=BLUE, lw=1)
        ax.set(xlabel=label_of(values.attrs), ylabel=f"depth ({run.y.units})", ylim=(-float(run.y.min()), 0))
        return ax
    model = changed(samples.study, actions).model if actions else _section_of(samples)
    assert isinstance(model, Section)
    cell_width, cell_height = _cell_size(samples)
    x_edges = _cell_edges(run.x.values, cell_width)
    y_edges = _cell_edges(run.y.values, cell_height)
    style.setdefault("cmap", "cividis")
    mesh = ax.pcolormesh(x_edges, y_edges, values.values, rasterized=True, **style)
    add_colour_bar(ax, mesh, label_of(values.attrs))
    soil = Polygon([*model.ground, *reversed(base_line(model))], transform=ax.transData)
    mesh.set_clip_path(soil)
    ax.use_sticky_edges = False  # The mesh would otherwise leave no margin around the section.
    draw_section(ax, model, samples.study.units)
    return ax


def realization(run: xr.Dataset, index: int, name: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw one sample's random field of a property, with its own slip surface, water and loads.

    A field that was not stored is rebuilt.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section or an infinite slope.
    index : int
        The sample's place along the dimension ``sample``, from 0.
    name : str, optional
        The property, such as ``"cohesion"``. By default, the first uncertain one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, titled with the sample's FS.

    Raises
    ------
    InputError
        If the run has no random field of that property.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> run = xr.open_zarr("slope.zarr")
    >>> weakest = int(run.fs.values.argmin())
    >>> sd.plot.realization(run, weakest, "cohesion").get_title()
    'sample ...: FS = 0...'
    """
    samples = Samples(run)
    name = name or next(iter(samples.inputs), "")
    if "y" not in run.coords or name not in samples.inputs:
        raise InputError(f"this run has no random field of {name or 'any property'}")
    values = run[name][index].values if name in run else samples.rebuilder.sample_fields(index)[name][0]
    dimensions = ("y", "x")[: values.ndim]
    own = {key: float(run[action][index]) for action, key in samples.action_keys.items()}
    actions = {f"model.{key}": value for key, value in own.items() if not np.isnan(value)}
    array = xr.DataArray(values, dims=dimensions, attrs=samples.input_attrs(name))
    ax = _draw_field(samples, array, axes_or_new(ax), actions, {})
    surface = {variable: run[variable][[index]].values for variable in SURFACE_VARIABLES if variable in run}
    if "depth" in surface:
        ax.axhline(surface["depth"][0], color=RED, lw=2)
    elif surface:
        draw_slip_line(ax, slip_lines(_section_of(samples), surface)[0])
    _title_with_fs(ax, run, index)
    return ax


def surfaces(run: xr.Dataset, most: int = 500, ax: Axes | None = None) -> Axes:
    """Draw the critical surfaces of the first solved samples, coloured by FS, with the lowest on top.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section.
    most : int, default 500
        The most surfaces to draw. They are taken in order, whatever their samples' weights.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in m or ft.

    Raises
    ------
    InputError
        If the model is not a section, or the run has no slip surfaces.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ax = sd.plot.surfaces(xr.open_zarr("slope.zarr"), most=50)
    >>> len(ax.collections[0].get_segments())
    50
    """
    samples = Samples(run)
    ax = axes_or_new(ax)
    model = _section_of(samples)
    solved = first_solved(run, SURFACE_VARIABLES, most)
    if "entry_x" not in solved or not len(solved["fs"]):
        raise InputError("this run has no slip surfaces")
    order = np.argsort(-solved["fs"])
    lines = slip_lines(model, solved)[order]
    collection = LineCollection(list(lines), array=solved["fs"][order], cmap="viridis", lw=0.6, alpha=0.8)
    ax.add_collection(collection)
    add_colour_bar(ax, collection, "factor of safety")
    draw_section(ax, model, samples.study.units)
    return ax


def sliding_map(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the probability that each point slides, as `slopedist.analysis.sliding_probability` gives it.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section or an infinite slope.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Lengths are in m or ft.

    Raises
    ------
    InputError
        If the run has no slip surfaces, or its samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ax = sd.plot.sliding_map(xr.open_zarr("slope.zarr"))
    >>> ax.figure.savefig("sliding.png")
    """
    return field(run, sliding_probability(run), ax, cmap="magma_r", vmin=0)


def mechanism(run: xr.Dataset, index: int, ax: Axes | None = None) -> Axes:
    """Draw one sample's collapse by finite elements: its plastic strain as colours, and its displacements as arrows.

    Both are shown relative to their largest values, since the size of a step of the collapse is arbitrary.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run by finite elements, with ``output.mechanism = true``.
    index : int
        The sample's place along the dimension ``sample``, from 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in m or ft, titled with the sample's FS.

    Raises
    ------
    InputError
        If the run stored no mechanisms.

    Examples
    --------
    >>> import slopedist as sd
    >>> settings = {
    ...     "stability": {"method": "strength_reduction", "elements": 200},
    ...     "reliability.samples": 1,
    ...     "output.mechanism": True,
    ... }
    >>> run = sd.run(sd.load_study("slope.toml", settings), "collapse.zarr")
    >>> sd.plot.mechanism(run, 0).get_title()
    'sample 0: FS = ...'
    """
    if "plastic_strain" not in run:
        raise InputError("this run stored no mechanisms; set output.mechanism = true with finite elements")
    sample = run.isel(sample=index)
    strain = sample.plastic_strain / sample.plastic_strain.max()
    strain = strain.assign_attrs(units="1", long_name="relative plastic strain")
    ax = field(run, strain, ax, cmap="magma_r", norm=PowerNorm(_STRAIN_GAMMA, vmin=0, vmax=1))
    cell_width, _ = _cell_size(Samples(run))
    _draw_displacements(ax, sample, cell_width)
    _title_with_fs(ax, run, index)
    return ax


def _draw_displacements(ax: Axes, sample: xr.Dataset, cell_width: float) -> None:
    """Draw an arrow at every few cells. The longest reaches as far as they lie apart."""
    step = max(sample.sizes["x"] // _ARROWS_ACROSS, 1)
    along_x = sample.displacement_x.values[::step, ::step]
    along_y = sample.displacement_y.values[::step, ::step]
    lengths = np.hypot(along_x, along_y)
    longest = np.nanmax(lengths, initial=0)
    if longest == 0:
        return
    ax.quiver(
        sample.x[::step],
        sample.y[::step],
        np.where(lengths > _SHORTEST_ARROW * longest, along_x, np.nan),
        along_y,
        color=BLUE,
        angles="xy",
        scale_units="xy",
        scale=longest / (step * cell_width),
        width=0.003,
    )


def _section_of(samples: Samples) -> Section:
    if not isinstance(samples.study.model, Section):
        raise InputError('this figure is for a model of kind "section"')
    return samples.study.model


def _cell_size(samples: Samples) -> tuple[float, float]:
    return samples.study.fields.cell_size or (1, 1)


def _cell_edges(centres: Array, size: float) -> Array:
    return np.append(centres - size / 2, centres[-1] + size / 2)


def add_colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    """An inset keeps the bar as high as the section, whatever its aspect."""
    bar = ax.figure.colorbar(colours, ax.inset_axes(_COLOUR_BAR_BOUNDS))
    bar.set_label(label, size="small")


def _title_with_fs(ax: Axes, run: xr.Dataset, index: int) -> None:
    ax.set_title(f"sample {index}: FS = {float(run.fs[index]):.3f}", size="medium")
