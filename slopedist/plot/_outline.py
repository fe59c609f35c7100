"""A section's drawing, and its layers and outline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from slopedist._units import UNITS
from slopedist.assembly._profile import section_profile
from slopedist.geometry._profile import Profile
from slopedist.plot._loads import draw_loads, draw_supports, label_shaking
from slopedist.plot._style import GREY, SOIL_COLOURS, plain
from slopedist.plot._water import draw_water
from slopedist.study._layer import layer_label
from slopedist.study._section import Section, base_line


def draw_section(ax: Axes, model: Section, units: str, *, filled: bool = False) -> None:
    """Draw the outline, the boundaries of the layers, the water, the loads and the supports, at true aspect.

    With ``filled`` the layers are coloured, and they and the seismic coefficients are labelled for a legend.
    """
    profile = section_profile(model)
    if filled:
        _fill_layers(ax, model, profile)
    _draw_boundaries(ax, model, profile)
    draw_water(ax, model, profile)
    draw_loads(ax, model, profile, units)
    draw_supports(ax, model)
    if filled:
        label_shaking(ax, model)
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
    base = base_line(model)
    outline = np.array([base[0], *model.ground, *reversed(base)])
    ax.plot(*outline.T, color="black", lw=1)


def frame_true_aspect(ax: Axes, units: str) -> None:
    """Fit the axes to the drawing, with equal scales and with coordinates written out in full."""
    length = UNITS[units]["length"]
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel=f"x ({length})", ylabel=f"y ({length})")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.spines[["top", "right"]].set_visible(False)
