"""Drawing a section's water: its lines, its ponds, how far an uncertain level moves, and a table of pressures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.assembly._actions import mean_of
from slopedist.assembly._drawdown import drawdown_of
from slopedist.geometry._profile import Profile
from slopedist.geometry._water import SECTION_LINE
from slopedist.plot._style import BLUE, RED, plain
from slopedist.study._layer import layer_label
from slopedist.study._lines import level_at
from slopedist.study._section import Section, base_line
from slopedist.study._seepage import as_lines
from slopedist.study._uncertainty import Uncertain, marginal

_NINETY_PER_CENT = (-1.645, 1.645)  # standard normals
_CONTOURS = 6
_POINTS_ALONG = 100  # a segment of the outline that may be under water


def draw_water(ax: Axes, model: Section, profile: Profile) -> None:
    """Each line where it is above the base, and a pond where the section's own is above the ground."""
    left, bottom = profile.origin
    x = np.repeat(profile.edges + left, 2)[1:-1]  # both sides of each strip
    base = profile.bounds[:, -1].ravel() + bottom
    lines = profile.water_lines

    def draw_line(line: int, style: str, label: str) -> Array:
        levels = lines.levels[:, line].ravel() + bottom
        ax.plot(x, np.where(levels >= base, levels, np.nan), color=BLUE, ls=style, lw=1.2, label=label)
        return np.asarray(levels)

    ground = profile.bounds[:, 0].ravel() + bottom
    if model.seepage:
        _draw_seepage(ax, model, profile)
    elif model.drawdown_to is not None:
        after = draw_line(SECTION_LINE, "--", "water after the drawdown")
        ax.fill_between(x, ground, np.maximum(after, ground), color=BLUE, alpha=0.15, lw=0)
        before = after + drawdown_of(model).fall * lines.response[:, SECTION_LINE].ravel()
        ax.plot(x, np.where(before >= base, before, np.nan), color=BLUE, ls="-.", lw=0.8, label="water before it")
    elif model.water_table is not None:
        water = draw_line(SECTION_LINE, "--", "water")
        ax.fill_between(x, ground, np.maximum(water, ground), color=BLUE, alpha=0.15, lw=0)
        if isinstance(model.water_table_shift, Uncertain):
            lowest, highest = water + np.outer(_usual_rises(model.water_table_shift), lines.response[:, SECTION_LINE])
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": BLUE, "hatch": "||", "alpha": 0.4, "lw": 0.5}
            ax.fill_between(x, np.maximum(lowest, base), np.maximum(highest, base), label="its 90% range", **style)
    for number, layer in enumerate(model.layers):
        if layer.water_table is not None:
            draw_line(lines.of_layer[number], ":", plain(f"water in {layer_label(layer, number)}"))


def _draw_seepage(ax: Axes, model: Section, profile: Profile) -> None:
    """Its boundaries at the start: each water level, the drains and the cut-offs."""
    from slopedist.assembly._open_water import open_waters
    from slopedist.assembly._outline import Outline

    assert model.seepage
    outline = Outline(model)
    label = "water"
    for water in open_waters(model, outline):
        level = water.level.initial
        ground = outline.line_of(water.pond) if water.pond else np.zeros((0, 2))
        x, y = ground.T
        ax.fill_between(x, y, level, where=y < level, interpolate=True, color=BLUE, alpha=0.15, lw=0)
        for line in map(outline.line_of, water.stretches):
            is_reached = line[:, 1].min() <= level
            x, y = line.T if np.ptp(line[:, 0]) == 0 else _under(line, level).T
            ax.plot(x, np.minimum(y, level), color=BLUE, lw=2.5, alpha=0.6 * is_reached, label=label)
            label = ""
    if isinstance(model.drawdown_to, float):
        x = np.repeat(profile.edges + profile.origin[0], 2)[1:-1]
        after = np.where(profile.water > profile.bounds[:, 0].min(axis=1, keepdims=True), model.drawdown_to, np.nan)
        after[profile.water_lines.response[:, SECTION_LINE] == 0] = np.nan
        ax.plot(x, after.ravel(), color=BLUE, ls="--", lw=1.2, label="water after the drawdown")
    for number, drain in enumerate(as_lines(model.seepage.drains)):
        ax.plot(*np.transpose(drain), color=RED, ls=(0, (1, 1)), lw=3, label="" if number else "drain")
    for number, wall in enumerate(model.seepage.cut_offs):
        top = float(level_at(model.ground, np.array(wall.x)))
        ax.plot([wall.x, wall.x], [top, wall.bottom], color="black", lw=2.5, label="" if number else "cut-off")


def _under(line: Array, level: float) -> Array:
    """Close points along a line, which are NaN where it is over a level."""
    along = np.linspace(0, len(line) - 1, _POINTS_ALONG * len(line))
    points = np.column_stack([np.interp(along, np.arange(len(line)), own) for own in line.T])
    return np.where(points[:, 1:] <= level, points, np.nan)


def _usual_rises(shift: Uncertain) -> Array:
    return marginal(shift, np.zeros(1)).from_normal(np.array(_NINETY_PER_CENT)) - mean_of("water_table_shift", shift)


def draw_pore_pressures(ax: Axes, model: Section, points: Array, units: str) -> None:
    """Contours of the points ``(point, x or y or pressure)`` of a table, within the soil and without suction."""
    x, y, pressure = np.unique(points, axis=0).T
    limits = ax.axis()
    if pressure.max() > 0 and np.linalg.matrix_rank(points[:, :2] - points[0, :2]) > 1:
        levels = MaxNLocator(_CONTOURS).tick_values(0, pressure.max())
        contours = ax.tricontour(x, y, pressure, levels=levels, colors=BLUE, linewidths=0.6)
        soil = Polygon([*model.ground, *reversed(base_line(model))], transform=ax.transData)
        contours.set_clip_path(soil)
        for label in ax.clabel(contours, fontsize="x-small", fmt="%g"):
            label.set_visible(soil.get_path().contains_point(label.get_position()))
    ax.plot([], [], color=BLUE, lw=0.6, label=f"pore pressure ({UNITS[units]['stress']})")
    ax.axis(limits)
