"""The water table of a section after a rapid drawdown, and how far it was higher before."""

from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.assembly._actions import mean_of
from slopedist.geometry._profile_building import WaterLine, heights_at_sides
from slopedist.study._section import Section


class Drawdown(NamedTuple):
    after: WaterLine  # whose response is its share of the fall
    fall: float  # the greatest, with any shift at its mean


def drawdown_of(section: Section) -> Drawdown:
    """Where the water table is under ``drawdown_to`` already, it stays."""
    left, right = section.ground[0][0], section.ground[-1][0]
    lines = [
        np.array([(left, own)] if isinstance(own, float) else own) for own in (section.water_table, section.drawdown_to)
    ]
    edges = np.unique(np.clip(np.concatenate([[left, right], *(line[:, 0] for line in lines)]), left, right))
    excess = _excess(lines, edges)
    crosses = excess[:, 0] * excess[:, 1] < 0
    share_of_piece = excess[crosses, 0] / (excess[crosses, 0] - excess[crosses, 1])
    edges = np.union1d(edges, edges[:-1][crosses] + share_of_piece * np.diff(edges)[crosses])

    fall = np.maximum(_excess(lines, edges), 0)
    if not fall.any():
        raise InputError("must be under the water_table somewhere", "model.drawdown_to")
    x = np.repeat(edges, 2)[1:-1]
    after = heights_at_sides(lines[0], edges) - fall
    line = WaterLine(np.column_stack([x, after.ravel()]), np.column_stack([x, fall.ravel() / fall.max()]))
    return Drawdown(line, float(fall.max()) + mean_of("water_table_shift", section.water_table_shift))


def _excess(lines: list[Array], edges: Array) -> Array:
    """``(piece, side)``: of the first line over the second."""
    return np.asarray(heights_at_sides(lines[0], edges) - heights_at_sides(lines[1], edges))
