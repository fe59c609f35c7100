"""The pieces of a network: linear triangles in a section, and lengths of a column in an infinite slope."""

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._column_mesh import ColumnMesh
from slopedist.seepage._network import Pieces

_SIDES = np.array([[0, 1], [1, 2], [2, 0]])
_ROUND_OFF = 1e-7  # of a triangle's largest conductance: a smaller one is zero


def shape_gradients(points: Array, triangles: Array) -> tuple[Array, Array]:
    """Those ``(triangle, corner, xy)`` of each corner's linear function, and the areas."""
    corners = points[triangles]
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    twice_area = opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0]
    return opposite[..., ::-1] * [-1, 1] / twice_area[:, None, None], np.abs(twice_area) / 2


def triangle_pieces(mesh: ColumnMesh, soil: Array, ratio: Array) -> Pieces:
    """By Galerkin's method. For each layer, ``soil`` is the number of its retention, and ``ratio`` its vertical
    conductivity over its horizontal one.
    """
    gradients, area = shape_gradients(mesh.points, mesh.triangles)
    by_direction = gradients[:, _SIDES[:, 0]] * gradients[:, _SIDES[:, 1]]
    conductance = -area[:, None] * (by_direction[..., 0] + ratio[mesh.layer, None] * by_direction[..., 1])
    ends = np.sort(mesh.triangles[:, _SIDES])
    return Pieces(
        soil=soil[mesh.layer],
        nodes=mesh.triangles,
        volume=_volumes(mesh.points[mesh.triangles, 0], area),
        ends=ends,
        conductance=_never_negative(conductance, ends, mesh.layer),
    )


def _never_negative(conductance: Array, ends: Array, layer: Array) -> Array:
    """Across from an obtuse angle a conductance is negative, and would draw water out of dry soil.

    The triangle on the other side of that link gives up as much. Along a boundary there is none in the same layer, and
    the link is dropped. That errs as if the layer were thicker by a part of a triangle.
    """
    keys = np.column_stack([ends.reshape(-1, 2), np.repeat(layer, ends.shape[1])])
    link = np.unique(keys, axis=0, return_inverse=True)[1].reshape(conductance.shape)
    positive = np.maximum(conductance, 0)
    net = np.bincount(link.ravel(), conductance.ravel())[link]
    gross = np.bincount(link.ravel(), positive.ravel())[link]
    is_kept = net > _ROUND_OFF * positive.max(axis=1, keepdims=True)
    return np.asarray(positive * np.divide(net, gross, out=np.zeros_like(net), where=is_kept))


def _volumes(x: Array, area: Array) -> Array:
    """Each corner's share. The two ends of a vertical side store half together, so that every line stores evenly."""
    opposite_widths = np.abs(np.roll(x, -1, axis=1) - np.roll(x, -2, axis=1))
    return np.asarray(area[:, None] * (1 - opposite_widths / opposite_widths.sum(axis=1, keepdims=True)) / 2)


def column_pieces(depth: Array, soil: Array, angle: float) -> tuple[Pieces, Array]:
    """Between nodes at these vertical depths, for a unit of plan area of a slope at this angle, in radians.

    Nothing changes along the slope, so pressure drives water square to it. Also returned are the nodes' elevations on a
    line in that direction.
    """
    length = np.diff(depth)[:, None]
    nodes = np.arange(len(length))[:, None] + np.arange(2)
    pieces = Pieces(
        soil=soil,
        nodes=nodes,
        volume=np.repeat(length / 2, 2, axis=1),
        ends=nodes[:, None],
        conductance=1 / (length * np.cos(angle) ** 2),
    )
    return pieces, -depth * np.cos(angle) ** 2
