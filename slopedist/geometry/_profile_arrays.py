"""A profile as kernels take it, and the heights of its lines at a point."""

from typing import NamedTuple

import numpy as np

from slopedist.geometry._profile import Profile
from slopedist.geometry._water import WaterLines
from slopedist.kernels._arrays import Booleans1D, Integers2D, Reals1D, Reals2D, Reals3D
from slopedist.kernels._jit import helper, inline


class StripArrays(NamedTuple):
    """The vertical strips of a Profile. Each line is given by its heights at a strip's two edges."""

    edges: Reals1D  # (strip + 1): x
    boundaries: Reals3D  # (strip, band + 1, side): the ground, and then the bottom of each band of soil
    layers: Integers2D  # (strip, band): the layer that fills each band
    base: Reals2D  # (corner, xy); without any if the base is level
    water: WaterLines
    loads: Reals3D  # (strip, side, column), as in _ground_loads.py
    is_loaded: Booleans1D  # (strip)


class GroundLine(NamedTuple):
    corners: Reals2D  # (corner, xy), left to right
    stations: Reals1D  # (corner): the distance along the ground to each


class GroundPoint(NamedTuple):
    segment: int  # the corner before it
    x: float
    y: float


def strip_arrays(profile: Profile) -> StripArrays:
    return StripArrays(
        edges=profile.edges,
        boundaries=profile.bounds,
        layers=profile.layers,
        base=profile.base,
        water=profile.water_lines,
        loads=profile.loads,
        is_loaded=np.any(profile.loads, axis=(1, 2)),
    )


def ground_line(profile: Profile) -> GroundLine:
    return GroundLine(profile.ground, profile.stations)


@helper
def interval_at(ends: Reals1D, value: float) -> int:
    """Which interval between these rising ends holds a value. The first and the last go on without end."""
    first = 0
    last = len(ends) - 2
    while first < last:  # NumPy's searchsorted takes numba half a second to compile.
        middle = (first + last + 1) // 2
        if ends[middle] >= value:
            last = middle - 1
        else:
            first = middle
    return min(first, last)


@helper
def ground_point(ground: GroundLine, station: float) -> GroundPoint:
    """The point at a distance along the ground."""
    corners = ground.corners
    stations = ground.stations
    i = interval_at(stations, station)
    share = (station - stations[i]) / (stations[i + 1] - stations[i])
    x = corners[i, 0] + share * (corners[i + 1, 0] - corners[i, 0])
    y = corners[i, 1] + share * (corners[i + 1, 1] - corners[i, 1])
    return GroundPoint(i, x, y)


@inline
def level_in_strip(heights: Reals1D | tuple[float, float], edges: Reals1D, strip: int, x: float) -> float:
    """The height at x of a line that has these heights at a strip's two edges."""
    return heights[0] + (heights[1] - heights[0]) * (x - edges[strip]) / (edges[strip + 1] - edges[strip])
