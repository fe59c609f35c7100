"""The soils' curves as tables, over the one unknown of a node: its wetness w.

Newton's method fails on pressure in dry soil, where nothing changes with it, and on water content in saturated soil.
So the unknown runs along the curves themselves (Brenner and Cancès, 2017). Under 1 it is the mean of the potential, the
conductivity and, in time, the saturation of the node's soils, each as a share of its saturated value. Over 1 it is 1
plus the pressure head.

The potential is Kirchhoff's: the integral of the relative conductivity k over the pressure head. Gravity carries water
down a link at the conductivity of its upper end less a lagging part, plus the lagging part of its lower end. That part
is k / 2 where the mesh resolves the curve, which is accurate to second order. It falls to zero where the mesh does not,
which keeps the flow from oscillating. In between it follows Scharfetter and Gummel (1969).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from slopedist._seams import Array
from slopedist.kernels._double_lanes import KNOTS, new_double_tile
from slopedist.seepage._retention import Retention

# The columns of a table. From a row's knot to the next, each quantity is its first column plus its slope times w.
POTENTIAL = 0
POTENTIAL_SLOPE = 1
CONDUCTIVITY = 2
CONDUCTIVITY_SLOPE = 3
LAGGING = 4
LAGGING_SLOPE = 5
SATURATION = 6
SATURATION_SLOPE = 7

# The suctions at which the curves are worked out, times alpha. A clay needs those very near saturation: it loses a
# tenth of its conductivity there.
_NEAR_SATURATION = np.geomspace(1e-60, 1e-4, 3000, endpoint=False)
_SUCTIONS = np.append(_NEAR_SATURATION, np.geomspace(1e-4, 1e8, 14_000))

_TINY = 1e-300
_LEAST_POTENTIAL_SLOPE = 1e-9  # of the saturated potential: so that no node's equation is empty


class SoilAtNode(NamedTuple):
    retention: Retention
    longest_fall: float  # of a link in it


class Curves(NamedTuple):
    """Those of the soils that meet at a node."""

    tables: Array  # (soil, knot, column)
    suction: Array  # (knot)


def curves_of(soils: Sequence[SoilAtNode], in_time: bool) -> Curves:
    """With ``in_time`` the wetness follows the water that the soils hold, too."""
    suction = np.unique([_SUCTIONS / soil.retention.alpha for soil in soils])[::-1]
    values = np.array([_values(soil, suction) for soil in soils])  # (soil, quantity, suction)
    potential, conductivity, _, saturation = values.swapaxes(0, 1)
    shares = [potential / potential[:, -1:], conductivity]
    if in_time:
        shares.append(saturation)
    wetness = np.mean(shares, axis=(0, 1))
    wetness = np.maximum.accumulate(wetness / wetness[-1])

    tables = new_double_tile(len(soils), len(KNOTS))
    for table, soil, own in zip(tables, soils, values, strict=True):
        at_knots = np.array([np.interp(KNOTS, np.append(0, wetness), np.append(0, quantity)) for quantity in own])
        at_knots[0] += _LEAST_POTENTIAL_SLOPE * at_knots[0, -1] * KNOTS
        retention = soil.retention
        compressibility = retention.specific_storage / (retention.porosity or 1.0)
        slopes = np.column_stack([np.diff(at_knots) / np.diff(KNOTS), [1.0, 0.0, 0.0, compressibility]])
        slopes[:, 0] = at_knots[:, 0] / KNOTS[0]  # The first piece passes through zero, and goes on under it.
        table[:, 0::2] = (at_knots - slopes * KNOTS).T
        table[:, 1::2] = slopes.T
    at_knots = np.interp(np.log(KNOTS), np.log(wetness + _TINY), suction)
    return Curves(tables, np.append(at_knots[:-1], 0.0))


def _values(soil: SoilAtNode, suction: Array) -> list[Array]:
    """The four quantities of a table, at suctions that fall to nothing."""
    conductivity = soil.retention.conductivity(suction)
    log_rise = np.diff(np.log(conductivity + _TINY))
    fall = -np.diff(suction)
    # Between two suctions the conductivity is taken as exponential.
    potential_steps = conductivity[1:] * exprel(-log_rise) * fall
    peclet = np.minimum(soil.longest_fall * log_rise / fall, 500)
    lagging_steps = potential_steps * (1 - 1 / exprel(peclet)) / soil.longest_fall
    lagging = np.append(0, np.cumsum(lagging_steps))
    potential = np.append(0, np.cumsum(potential_steps))
    return [potential, conductivity, lagging, soil.retention.saturation(suction)]
