"""Surcharges and line loads, strip by strip, and what they put on a piece of the ground.

Loads are held as an array ``(strip, side, column)``. A pressure is on the plan area, and changes evenly from one side
of a strip to the other. A line load stands on an edge between strips, and is shared by those beside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Reals2D
from slopedist.kernels._jit import inline

PRESSURE_RIGHT = 0
PRESSURE_DOWN = 1
FORCE_RIGHT = 2
FORCE_DOWN = 3
_COLUMNS = 4

_SAME_LEVEL = 1e-9  # of the section's width: ground that steps by less is continuous


class Pressure(NamedTuple):
    """A surcharge."""

    x: tuple[float, float]  # its two ends, in either order
    pressure: tuple[float, float]  # at each of them
    angle: float  # degrees from straight down, towards the right


class Force(NamedTuple):
    """A line load."""

    x: float
    force: float
    angle: float


class GroundPiece(NamedTuple):
    """A straight piece of the ground within one strip. Its heights are from the point that moments are about."""

    from_edge: float  # how far its left end is from the strip's left edge
    to_edge: float  # and its right end from the right edge
    width: float
    left_x: float  # from that point, too
    left_y: float
    right_y: float


class GroundLoad(NamedTuple):
    down: float
    right: float
    moment: float  # anticlockwise


def load_corners(loads: Sequence[Pressure | Force]) -> list[float]:
    """The x at which strips must end."""
    return [float(x) for load in loads for x in np.atleast_1d(load.x)]


def loads_on_strips(loads: Sequence[Pressure | Force], edges: Array, ground: Array) -> Array:
    """``edges`` are in the loads' own x, and ``ground`` has the ground's heights ``(strip, side)``."""
    on_strips = np.zeros((len(edges) - 1, 2, _COLUMNS))
    for load in loads:
        right_and_down = [np.sin(np.radians(load.angle)), np.cos(np.radians(load.angle))]
        if isinstance(load, Pressure):
            on_strips[..., [PRESSURE_RIGHT, PRESSURE_DOWN]] += _pressures(load, edges)[..., None] * right_and_down
        else:
            on_strips[..., [FORCE_RIGHT, FORCE_DOWN]] += _forces(load, edges, ground)[..., None] * right_and_down
    return on_strips


def _pressures(load: Pressure, edges: Array) -> Array:
    """``(strip, side)``."""
    sides = np.column_stack([edges[:-1], edges[1:]])
    middle = sides.mean(axis=1, keepdims=True)
    start, end = load.x
    at_start, at_end = load.pressure
    is_loaded = (middle > min(start, end)) & (middle < max(start, end))
    return np.asarray(is_loaded * (at_start + (at_end - at_start) * np.clip((sides - start) / (end - start), 0, 1)))


def _forces(load: Force, edges: Array, ground: Array) -> Array:
    """``(strip, side)``. At a step in the ground, the higher strip takes it all."""
    edge = int(np.abs(edges - load.x).argmin())
    beside = [(strip, side) for strip, side in ((edge - 1, 1), (edge, 0)) if 0 <= strip < len(ground)]
    top = max(ground[place] for place in beside)
    bearing = [place for place in beside if ground[place] >= top - _SAME_LEVEL * np.ptp(edges)]
    forces = np.zeros(ground.shape)
    for place in bearing:
        forces[place] = load.force / len(bearing)
    return forces


def mirrored_loads(loads: Array) -> Array:
    """For any array whose last three axes are those of loads."""
    mirrored = loads[..., ::-1, ::-1, :].copy()
    mirrored[..., [PRESSURE_RIGHT, FORCE_RIGHT]] *= -1
    return mirrored


@inline
def ground_load(loads: Reals2D, piece: GroundPiece, round_off: float) -> GroundLoad:
    """What the loads ``(side, column)`` of one strip put on a piece of it."""
    rise = piece.right_y - piece.left_y
    down, down_to_right = _pressure_on(loads[0, PRESSURE_DOWN], loads[1, PRESSURE_DOWN], piece)
    right, right_to_right = _pressure_on(loads[0, PRESSURE_RIGHT], loads[1, PRESSURE_RIGHT], piece)
    if piece.from_edge <= round_off:
        down += loads[0, FORCE_DOWN]
        right += loads[0, FORCE_RIGHT]
    if piece.to_edge <= round_off:
        down += loads[1, FORCE_DOWN]
        right += loads[1, FORCE_RIGHT]
        down_to_right += loads[1, FORCE_DOWN]
        right_to_right += loads[1, FORCE_RIGHT]
    clockwise = down * piece.left_x + down_to_right * piece.width + right * piece.left_y + right_to_right * rise
    return GroundLoad(down, right, -clockwise)


@inline
def _pressure_on(at_left_edge: float, at_right_edge: float, piece: GroundPiece) -> tuple[float, float]:
    """The force on a piece, and the part of it that its right end would carry if it were a beam."""
    gradient = (at_right_edge - at_left_edge) / (piece.from_edge + piece.width + piece.to_edge)
    left = at_left_edge + gradient * piece.from_edge
    right = left + gradient * piece.width
    return piece.width * (left + right) / 2, piece.width * (left + 2 * right) / 6
