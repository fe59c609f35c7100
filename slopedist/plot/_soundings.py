"""The figure of what site files hold: each quantity down the soundings, and their places in plan."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slopedist._errors import InputError
from slopedist._properties import COMMON_PROPERTIES
from slopedist._units import UNITS
from slopedist.plot._style import label_of, plain
from slopedist.site.formats._sounding import CONE, Sounding

# By quantity: its long name, and the unit in which it is drawn.
_PANELS = {
    "qt": ("corrected resistance", "MPa"),
    "fs": ("sleeve friction", "kPa"),
    "u2": ("pore pressure", "kPa"),
    "su": ("undrained strength", "kPa"),
    **{
        name: (entry.long_name, UNITS["si"].get(entry.quantity, "degrees")) for name, entry in COMMON_PROPERTIES.items()
    },
}
_KPA_IN_MPA = 1000
_LEAST_DRAWN_RESISTANCE = 0.03  # MPa, on a logarithmic axis
_GAP = 5  # times the usual step: a line is broken where readings lie further apart
_MOST_NAMED = 12  # soundings in the legend


def draw_soundings(soundings: Sequence[Sounding], figure: Figure) -> None:
    """They are drawn against their level if all have one, and else against depth."""
    quantities = [name for name in _PANELS if any(_has(sounding, name) for sounding in soundings)]
    if not quantities:
        raise InputError("these files hold no readings to draw")
    figure.set_layout_engine("constrained")
    placed = [sounding for sounding in soundings if not np.isnan(sounding.position.east + sounding.position.north)]
    panels = figure.subplots(1, len(quantities) + bool(placed), squeeze=False)[0]
    colours = {name: f"C{number}" for number, name in enumerate(dict.fromkeys(one.name for one in soundings))}
    by_level = not any(np.isnan(sounding.levels).all() for sounding in soundings)
    for ax, quantity in zip(panels, quantities, strict=False):
        _draw_quantity(ax, soundings, quantity, colours, by_level)
        if ax is not panels[0]:
            ax.sharey(panels[0])
            ax.tick_params(labelleft=False)
    panels[0].set_ylabel("level (m)" if by_level else "depth (m)")
    panels[0].yaxis.set_inverted(not by_level)
    if placed:
        _draw_plan(panels[-1], placed, colours)
    if len(colours) <= _MOST_NAMED:
        handles = [panels[0].plot([], [], color=colour, label=plain(name))[0] for name, colour in colours.items()]
        figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False, fontsize="small")


def _has(sounding: Sounding, quantity: str) -> bool:
    return quantity in sounding.values and not np.isnan(sounding.values[quantity]).all()


def _draw_quantity(
    ax: Axes, soundings: Sequence[Sounding], quantity: str, colours: Mapping[str, str], by_level: bool
) -> None:
    long_name, unit = _PANELS[quantity]
    for sounding in soundings:
        if not _has(sounding, quantity):
            continue
        values = sounding.values[quantity]
        if unit == "MPa":
            values = np.maximum(values / _KPA_IN_MPA, _LEAST_DRAWN_RESISTANCE)
        heights = sounding.levels if by_level else sounding.depth
        steps = np.diff(sounding.length)
        if sounding.kind == CONE and len(steps):
            gaps = np.flatnonzero(steps > _GAP * np.median(steps)) + 1
            ax.plot(
                np.insert(values, gaps, np.nan), np.insert(heights, gaps, np.nan), color=colours[sounding.name], lw=0.6
            )
        else:
            ax.plot(values, heights, "o", color=colours[sounding.name], ms=3)
    ax.set(xlabel=label_of({"long_name": long_name, "units": unit}), xscale="log" if unit == "MPa" else "linear")
    ax.grid(alpha=0.3)


def _draw_plan(ax: Axes, soundings: Sequence[Sounding], colours: Mapping[str, str]) -> None:
    for sounding in soundings:
        ax.plot(sounding.position.east, sounding.position.north, "v", color=colours[sounding.name])
    ax.set(xlabel="east (m)", ylabel="north (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(axis="x", nbins=3)
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
