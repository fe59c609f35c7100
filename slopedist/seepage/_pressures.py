"""From the wetness of the nodes to their pressure heads."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import DoubleStack, DoubleTile, Indices1D, Reals1D, TileStack
from slopedist.kernels._double_lanes import DOUBLE_LANES, KNOTS, look_up, new_double_tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import below, fma, greater, lesser, load, save, where
from slopedist.seepage._curves import SATURATION, SATURATION_SLOPE
from slopedist.seepage._network import Network

_PRESSURE = 0  # as POTENTIAL, in the tables here
_PRESSURE_SLOPE = 1

_LEAST_FALL = 1e-3  # of the soil's height: it gives a dry node on the base a negative pressure too


class PressureTables(NamedTuple):
    """Each node's pressure head and its soils' mean saturation. Nodes are in the kernels' order."""

    tables: DoubleStack
    of_node: Indices1D
    sharp_fall: Reals1D  # (node): at a node without a retention curve, how far gravity takes its water; else negative
    elevation: Reals1D
    in_mesh: Indices1D  # (node): its number there

    @classmethod
    def of(cls, network: Network) -> "PressureTables":
        curves, of_node = network.curves_at_nodes
        tables = new_double_tile(len(curves), len(KNOTS))
        for table, own in zip(tables, curves, strict=True):
            table[:] = own.tables.mean(axis=0)
            table[:, _PRESSURE_SLOPE] = np.append(-np.diff(own.suction) / np.diff(KNOTS), 1)
            table[:, _PRESSURE] = -own.suction - table[:, _PRESSURE_SLOPE] * KNOTS
        fall = np.maximum(network.fall_from_node, _LEAST_FALL * np.ptp(network.elevation))
        sharp_fall = np.where(network.is_sharp, fall, -1.0)[network.order]
        order = network.order.astype(np.uint32)
        return cls(tables, of_node.astype(np.uint32), sharp_fall, network.arrays.elevation, order)


class Pressures(NamedTuple):
    """``(time, node, lane)``, with the nodes in the mesh's order."""

    head: TileStack
    saturation: TileStack  # without any times if it is not wanted


def write_pressures(
    tables: PressureTables, wetness: Array, lowest_head: Array, pressures: Pressures, first_lane: int
) -> None:
    """Into the lanes from the first on. No total head is under the lowest ``(lane)``.

    The wetness of very dry soil says little of its suction, but water cannot fall to a lower head than it began or can
    leave at. Where the free surface is sharp, a node's wetness is the share of its fall that is under water. It gets
    the negative pressure that puts the surface there.
    """
    room = new_double_tile(3)
    room[2] = lowest_head
    _write(tables, wetness, room, pressures, first_lane)


@kernel
def _write(tables: PressureTables, wetness: DoubleStack, room: DoubleTile, pressures: Pressures, first: int) -> None:
    nodes = len(tables.of_node)
    lowest_head = load(room, 2)
    for time in range(len(wetness)):
        for node in range(nodes):
            own = load(wetness, time * nodes + node)
            line = look_up(tables.tables, tables.of_node[node], own)
            head = fma(line[_PRESSURE_SLOPE], own, line[_PRESSURE])
            if tables.sharp_fall[node] >= 0:
                head = where(below(own, 1.0), (own - 1.0) * tables.sharp_fall[node], head)
            else:
                head = greater(head, lesser(lowest_head - tables.elevation[node], 0.0))
            save(room, 0, head)
            save(room, 1, lesser(fma(line[SATURATION_SLOPE], own, line[SATURATION]), 1.0))
            for lane in range(DOUBLE_LANES):
                pressures.head[time, tables.in_mesh[node], first + lane] = room[0, lane]
            if len(pressures.saturation):
                for lane in range(DOUBLE_LANES):
                    pressures.saturation[time, tables.in_mesh[node], first + lane] = room[1, lane]
