"""Figures of the slope itself, at true aspect."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import PowerNorm
from matplotlib.patches import Polygon

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.analysis._sliding import sliding_probability
from slopedist.analysis._samples import Samples, first_solved
from slopedist.analysis._surfaces import SURFACE_VARIABLES, surface_points
from slopedist.assembly._section import section_profile
from slopedist.driver._check import Check
from slopedist.study._other_models import Infinite, Planar
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import mean_at

BLUE, RED, GREY = "#0072B2", "#D55E00", "#777777"  # Okabe and Ito's colours
_SOILS = ("#EEDD88", "#BBCC33", "#DDDDDD", "#FFAABB", "#44BB99", "#EE8866", "#AAAA00")  # Tol's light ones
_HALO = [patheffects.withStroke(linewidth=3.5, foreground="white")]


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    return ax


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$").lstrip("_")[:60]


def label_of(attrs: Mapping[Any, Any]) -> str:
    units = {"1": "", "unknown": ""}.get(attrs["units"], f" ({attrs['units']})")
    return plain(attrs["long_name"]) + units.replace("2)", "\N{SUPERSCRIPT TWO})").replace(
        "3)", "\N{SUPERSCRIPT THREE})"
    )


def section(study: Study, check: Check | None = None, ax: Axes | None = None) -> Axes:
    """The slope with its layers, water and loads, and the critical surface of ``check``."""
    model, surface = study.model, dict(check.surface or {}) if check else {}
    if not isinstance(model, Section | Infinite | Planar):
        raise InputError("a function has no section to draw")
    ax = axes_or_new(ax)
    line: Array | None
    if isinstance(model, Planar):
        line = _block(ax, model, study.units)
    elif isinstance(model, Infinite):
        model, ground = _as_section(model)
        _outline(ax, model, study.units, filled=True)
        line = ground - [0, surface["depth"]] if surface else None
    else:
        _outline(ax, model, study.units, filled=True)
        line = _lines(model, {name: np.array([value]) for name, value in surface.items()})[0] if surface else None
    if line is not None:
        ax.plot(*line.T, color=RED, lw=2, path_effects=_HALO, label=f"FS = {check.fs:.3f}" if check else "joint")
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return ax


def _as_section(slope: Infinite) -> tuple[Section, Array]:
    ground = np.array([[0, 0], [2 * slope.depth, -2 * slope.depth * np.tan(np.radians(slope.angle))]])

    def under(depth: Any) -> Any:
        return None if depth is None else tuple(map(tuple, ground - [0, depth]))

    layers = [layer.model_copy(update={"top": under(layer.top)}) for layer in slope.layers]
    layers.append(layers[0].model_copy(update={"name": "firm base", "top": under(slope.depth)}))
    base = ground[1, 1] - 1.1 * slope.depth
    return Section(
        ground=under(0), base=base, layers=tuple(layers), water_table=under(slope.water_table), kh=slope.kh
    ), ground


def _block(ax: Axes, block: Planar, units: str) -> Array:
    names = ("height", "face_angle", "joint_dip", "crack_depth", "crack_water_depth")
    height, face, dip, crack, water = (mean_at(getattr(block, name), np.zeros(1))[0] for name in names)
    run, crest = (height - crack) / np.tan(np.radians(dip)), height / np.tan(np.radians(face))
    far, top = max(run, crest) + height / 3, min(height, run * height / crest)
    rock = [(-height / 3, 0), (0, 0), (crest, height), (far, height), (far, -height / 8), (-height / 3, -height / 8)]
    ax.fill(*np.transpose(rock), facecolor=_SOILS[2], edgecolor="black", label="rock")
    if water:
        ax.plot(
            [run, run],
            [height - crack, min(height - crack + water, top)],
            color=BLUE,
            lw=9,
            solid_capstyle="butt",
            label="water",
        )
    _frame(ax, units)
    return np.array([(0, 0), (run, height - crack), (run, top)])


def _outline(ax: Axes, model: Section, units: str, filled: bool = False) -> None:
    profile = section_profile(model)
    (x, y), edges, ground = profile.origin, profile.edges + profile.origin[0], np.array(model.ground)
    for number, layer in enumerate(model.layers if filled else ()):
        strip, band = np.nonzero(profile.layers == number)
        heights = np.hstack([profile.bounds[strip, band], profile.bounds[strip, band + 1, ::-1]]) + y
        corners = np.stack([edges[np.column_stack([strip, strip + 1, strip + 1, strip])], heights], axis=2)
        label, colour = plain(layer.name or f"layer {number}"), _SOILS[number % len(_SOILS)]
        ax.add_collection(PolyCollection(list(corners), color=colour, lw=0.3, label=label))
    ax.add_collection(LineCollection(list(profile.interfaces.reshape(-1, 2, 2) + profile.origin), color=GREY, lw=0.7))
    ax.plot(*np.vstack([[x, y], ground, [ground[-1, 0], y], [x, y]]).T, color="black", lw=1)
    if model.water_table is not None:
        at, level, top = np.repeat(edges, 2)[1:-1], profile.water.ravel() + y, profile.bounds[:, 0].ravel() + y
        ax.plot(at, np.where(level >= y, level, np.nan), color=BLUE, ls="--", lw=1.2, label="water")
        ax.fill_between(at, top, np.maximum(level, top), color=BLUE, alpha=0.15, lw=0)
    for load in model.surcharges:
        at = np.linspace(max(min(load.x), x), min(max(load.x), ground[-1, 0]), 6)
        level, size = np.interp(at, *ground.T), 0.12 * profile.height
        for foot in zip(at, level, strict=True):
            ax.annotate("", foot, (foot[0], foot[1] + size), arrowprops={"arrowstyle": "->", "lw": 0.8, "shrinkB": 0})
        ax.text(
            at.mean(),
            level.max() + size,
            f"{load.pressure:g} {UNITS[units]['stress']}",
            ha="center",
            va="bottom",
            size="small",
        )
        ax.update_datalim([(at[0], level.max() + 1.7 * size)])
    if filled and (model.kh or model.kv):
        ax.plot([], [], " ", label=f"kh = {model.kh:g}, kv = {model.kv:g}")
    _frame(ax, units)


def _frame(ax: Axes, units: str) -> None:
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel=f"x ({UNITS[units]['length']})", ylabel=f"y ({UNITS[units]['length']})")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.spines[["top", "right"]].set_visible(False)


def _lines(model: Section, part: Mapping[str, Array]) -> Array:
    """Each slip surface, from the top of its tension crack."""
    points = surface_points(dict(part), model.base)
    head = points[:, :1].copy()
    if model.tension_crack:
        head[..., 1] = np.interp(head[..., 0], *np.transpose(model.ground))
    return np.concatenate([head, points], axis=1)


def _section_of(samples: Samples) -> Section:
    if not isinstance(samples.study.model, Section):
        raise InputError('this figure is for a model of kind "section"')
    return samples.study.model


def _bar(ax: Axes, colours: Any, label: str) -> None:
    ax.figure.colorbar(colours, ax.inset_axes((1.02, 0, 0.025, 1))).set_label(label, size="small")


def field(run: xr.Dataset, values: xr.DataArray, ax: Axes | None = None, **style: Any) -> Axes:
    """Any ``(y, x)`` array over the run's section, or any ``(y)`` array down its infinite slope."""
    samples, ax = Samples(run), axes_or_new(ax)
    if values.dims == ("y",):
        ax.plot(values.values, -run.y.values, color=BLUE, lw=1)
        ax.set(xlabel=label_of(values.attrs), ylabel=f"depth ({run.y.units})", ylim=(-float(run.y.min()), 0))
        return ax
    model, (dx, dy) = _section_of(samples), samples.study.fields.cell_size or (1, 1)
    style.setdefault("cmap", "cividis")
    edges = [np.append(at.values - size / 2, at.values[-1] + size / 2) for at, size in ((run.x, dx), (run.y, dy))]
    _bar(
        ax,
        ax.pcolormesh(*edges, values.values, rasterized=True, **style),
        label_of(values.attrs),
    )
    (left, _), (right, _) = model.ground[0], model.ground[-1]
    ax.collections[-1].set_clip_path(
        Polygon([*model.ground, (right, model.base), (left, model.base)], transform=ax.transData)
    )
    ax.use_sticky_edges = False
    _outline(ax, model, samples.study.units)
    return ax


def realization(run: xr.Dataset, index: int, name: str | None = None, ax: Axes | None = None) -> Axes:
    """One sample's field of a property, by default the first uncertain one, with its slip surface."""
    samples = Samples(run)
    name = name or next(iter(samples.inputs), "")
    if "y" not in run.coords or name not in samples.inputs:
        raise InputError(f"this run has no random field of {name or 'any property'}")
    values = run[name][index].values if name in run else samples.rebuilder.sample_fields(index)[name][0]
    ax = field(run, xr.DataArray(values, dims=("y", "x")[: values.ndim], attrs=samples.input_attrs(name)), ax)
    _mark(ax, samples, index)
    return ax


def _mark(ax: Axes, samples: Samples, index: int) -> None:
    one = {name: samples.run[name][[index]].values for name in SURFACE_VARIABLES if name in samples.run}
    if "depth" in one:
        ax.axhline(one["depth"][0], color=RED, lw=2)
    elif one:
        ax.plot(*_lines(_section_of(samples), one)[0].T, color=RED, lw=2, path_effects=_HALO)
    ax.set_title(f"sample {index}: FS = {float(samples.run.fs[index]):.3f}", size="medium")


def surfaces(run: xr.Dataset, most: int = 500, ax: Axes | None = None) -> Axes:
    """The critical surfaces of the first solved samples, coloured by FS."""
    samples, ax = Samples(run), axes_or_new(ax)
    model, part = _section_of(samples), first_solved(run, list(SURFACE_VARIABLES), most)
    if "entry_x" not in part or not len(part["fs"]):
        raise InputError("this run has no slip surfaces")
    order = np.argsort(-part["fs"])
    lines = LineCollection(list(_lines(model, part)[order]), array=part["fs"][order], cmap="viridis", lw=0.6, alpha=0.8)
    ax.add_collection(lines)
    _bar(ax, lines, "factor of safety")
    _outline(ax, model, samples.study.units)
    return ax


def sliding_map(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The probability that each point slides."""
    return field(run, sliding_probability(run), ax, cmap="magma_r", vmin=0)


def mechanism(run: xr.Dataset, index: int, ax: Axes | None = None) -> Axes:
    """One sample's plastic strain and displacements at collapse, if the run had ``output.mechanism``."""
    if "plastic_strain" not in run:
        raise InputError("this run stored no mechanisms; set output.mechanism = true with strength reduction")
    one, step = run.isel(sample=index), max(run.sizes["x"] // 30, 1)
    strain = (one.plastic_strain / one.plastic_strain.max()).assign_attrs(
        units="1", long_name="relative plastic strain"
    )
    ax = field(run, strain, ax, cmap="magma_r", norm=PowerNorm(0.6, 0, 1))
    u, v = (one[f"displacement_{axis}"].values[::step, ::step] for axis in "xy")
    speed, spacing = np.hypot(u, v), step * (Samples(run).study.fields.cell_size or (1, 1))[0]
    if (fastest := np.nanmax(speed, initial=0)) > 0:
        u = np.where(speed > 0.05 * fastest, u, np.nan)
        ax.quiver(
            run.x[::step],
            run.y[::step],
            u,
            v,
            color=BLUE,
            angles="xy",
            scale_units="xy",
            scale=fastest / spacing,
            width=0.003,
        )
    ax.set_title(f"sample {index}: FS = {float(one.fs):.3f}", size="medium")
    return ax
