"""Slip surfaces in a section's drawing."""

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from slopedist._seams import Array, Outcomes
from slopedist.analysis._surfaces import surface_points
from slopedist.plot._style import RED
from slopedist.study._section import Section

_HALO = [patheffects.withStroke(linewidth=3.5, foreground="white")]  # It keeps a line visible on any colour.


def slip_lines(model: Section, surfaces: Outcomes) -> Array:
    """Points ``(sample, point, xy)`` along each slip surface, from the top of its tension crack."""
    points = surface_points(surfaces, model)
    head = points[:, :1].copy()
    if model.tension_crack:
        ground_x, ground_y = np.transpose(model.ground)
        head[..., 1] = np.interp(head[..., 0], ground_x, ground_y)
    return np.concatenate([head, points], axis=1)


def draw_slip_line(ax: Axes, line: Array, label: str | None = None) -> None:
    """Draw one slip surface ``(point, xy)`` so that it stands out."""
    ax.plot(*line.T, color=RED, lw=2, path_effects=_HALO, label=label)
