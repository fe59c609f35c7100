"""The parts of a section's drawing: its layers, outline, water and loads."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from slopedist._units import UNITS
from slopedist.assembly._profile import section_profile
from slopedist.geometry._profile import Profile
from slopedist.plot._style import BLUE, GREY, SOIL_COLOURS, plain
from slopedist.study._section import Section, Surcharge, layer_label

_LOAD_ARROWS = 6  # on each surcharge
_ARROW_LENGTH = 0.12  # as a share of the section's height
_LOAD_HEADROOM = 1.7  # The room for a surcharge's arrows and their label, in lengths of an arrow.


def draw_section(ax: Axes, model: Section, units: str, *, filled: bool = False) -> None:
    """Draw the outline, the boundaries of the layers, the water and the loads, at true aspect.

    With ``filled`` the layers are coloured, and they and the seismic coefficients are labelled for a legend.
    """
    profile = section_profile(model)
    if filled:
        _fill_layers(ax, model, profile)
    _draw_boundaries(ax, model, profile)
    if model.water_table is not None:
        _draw_water(ax, profile)
    for load in model.surcharges:
        _draw_surcharge(ax, load, model, profile, units)
    if filled and (model.kh or model.kv):
        ax.plot([], [], " ", label=f"kh = {model.kh:g}, kv = {model.kv:g}")  # It shows only in the legend.
    frame_true_aspect(ax, units)


def _fill_layers(ax: Axes, model: Section, profile: Profile) -> None:
    """Each band of each strip is a quadrilateral, with its corners clockwise from the top left."""
    left, base = profile.origin
    edges = profile.edges + left
    for number, layer in enumerate(model.layers):
        strip, band = np.nonzero(profile.layers == number)
        top = profile.bounds[strip, band]
        bottom = profile.bounds[strip, band + 1]
        corner_x = edges[np.column_stack([strip, strip + 1, strip + 1, strip])]
        corner_y = np.hstack([top, bottom[:, ::-1]]) + base
        corners = np.stack([corner_x, corner_y], axis=2)
        colour = SOIL_COLOURS[number % len(SOIL_COLOURS)]
        label = plain(layer_label(layer, number))
        ax.add_collection(PolyCollection(list(corners), color=colour, lw=0.3, label=label))


def _draw_boundaries(ax: Axes, model: Section, profile: Profile) -> None:
    interfaces = profile.interfaces.reshape(-1, 2, 2) + profile.origin
    ax.add_collection(LineCollection(list(interfaces), color=GREY, lw=0.7))
    left, base = profile.origin
    right, _ = model.ground[-1]
    outline = np.array([(left, base), *model.ground, (right, base), (left, base)])
    ax.plot(*outline.T, color="black", lw=1)


def _draw_water(ax: Axes, profile: Profile) -> None:
    """The water table where it is above the base, and a pond where it is above the ground."""
    left, base = profile.origin
    x = np.repeat(profile.edges + left, 2)[1:-1]  # both sides of each strip
    water = profile.water.ravel() + base
    ground = profile.bounds[:, 0].ravel() + base
    ax.plot(x, np.where(water >= base, water, np.nan), color=BLUE, ls="--", lw=1.2, label="water")
    ax.fill_between(x, ground, np.maximum(water, ground), color=BLUE, alpha=0.15, lw=0)


def _draw_surcharge(ax: Axes, load: Surcharge, model: Section, profile: Profile, units: str) -> None:
    ground_x, ground_y = np.transpose(model.ground)
    left, _ = profile.origin
    start = max(min(load.x), left)
    end = min(max(load.x), ground_x[-1])
    x = np.linspace(start, end, _LOAD_ARROWS)
    y = np.interp(x, ground_x, ground_y)
    length = _ARROW_LENGTH * profile.height
    for tip_x, tip_y in zip(x, y, strict=True):
        arrow = {"arrowstyle": "->", "lw": 0.8, "shrinkB": 0}
        ax.annotate("", xy=(tip_x, tip_y), xytext=(tip_x, tip_y + length), arrowprops=arrow)
    label = f"{load.pressure:g} {UNITS[units]['stress']}"
    ax.text(x.mean(), y.max() + length, label, ha="center", va="bottom", size="small")
    ax.update_datalim([(x[0], y.max() + _LOAD_HEADROOM * length)])


def frame_true_aspect(ax: Axes, units: str) -> None:
    """Fit the axes to the drawing, with equal scales and with coordinates written out in full."""
    length = UNITS[units]["length"]
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel=f"x ({length})", ylabel=f"y ({length})")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.spines[["top", "right"]].set_visible(False)
