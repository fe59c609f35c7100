"""The stored slip surfaces of many samples, as levels and as lines. Lengths are in the study's coordinates."""

import numpy as np
import xarray as xr

from slopedist._seams import Array, Outcomes
from slopedist.study._lines import level_at
from slopedist.study._section import Section

SURFACE_VARIABLES = ("center_x", "center_y", "radius", "entry_x", "exit_x", "surface_x", "surface_y", "depth")
"""All that can describe a circle, a polyline or an infinite slope's plane. A run has some of them, or none."""

_POINTS = 100  # along a surface: more follow it better, and cost time and memory for every sample
_END_INSET = 1e-7  # The share of its width by which a surface's end points lie inside it, so round-off loses neither.


def has_surfaces(run: xr.Dataset) -> bool:
    return "entry_x" in run or "depth" in run


def surface_points(surfaces: Outcomes, section: Section) -> Array:
    """Points ``(sample, point, xy)`` along each slip surface of a section, from its head to its toe."""
    shares = np.linspace(_END_INSET, 1 - _END_INSET, _POINTS)
    x = surfaces["entry_x"][:, None] + np.outer(surfaces["exit_x"] - surfaces["entry_x"], shares)
    return np.stack([x, surface_levels(surfaces, x, section)], axis=2)


def surface_levels(surfaces: Outcomes, x: Array, section: Section) -> Array:
    """The level ``(sample, point)`` of each slip surface at ``x``, which is ``(point)`` or ``(sample, point)``.

    It is NaN beyond the surface's ends. A circle that would cut the firm base runs along that.
    """
    x = np.broadcast_to(x, (len(surfaces["entry_x"]), x.shape[-1]))
    levels = _polyline_levels(surfaces, x) if "surface_x" in surfaces else _circle_levels(surfaces, x, section)
    left, right = np.sort([surfaces["entry_x"], surfaces["exit_x"]], axis=0)
    is_within = (x >= left[:, None]) & (x <= right[:, None])
    return np.where(is_within, levels, np.nan)


def _polyline_levels(surfaces: Outcomes, x: Array) -> Array:
    rows = zip(x, surfaces["surface_x"], surfaces["surface_y"], strict=True)
    levels = [np.interp(at, vertex_x, vertex_y) for at, vertex_x, vertex_y in rows]
    return np.array(levels).reshape(x.shape)


def _circle_levels(surfaces: Outcomes, x: Array, section: Section) -> Array:
    drop_squared = surfaces["radius"][:, None] ** 2 - (x - surfaces["center_x"][:, None]) ** 2
    arc = surfaces["center_y"][:, None] - np.sqrt(np.maximum(drop_squared, 0))
    return np.maximum(arc, level_at(section.base, x))
