"""A mesh for seepage: triangles between vertical lines, which follow a section's outline and layers.

Every triangle has a vertical side, down which gravity takes its water. The nodes of neighbouring lines lie at the same
levels, so most triangles have a right angle, and suit any ratio of horizontal to vertical conductivity. For rain,
further rows follow the ground, closest just under it, where the wetting front is.

The space between two lines is a **column**. A **rung** joins a node on its left to one on its right, and a triangle
lies between each rung and the next.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile

_SAME_PLACE = 1e-7  # of the section's height
_CLEARANCE = 0.3  # of the spacing: the least distance from an ordinary node to a boundary over or under it

# Sizes are in rows, the usual vertical spacing.
_AT_FOCUS = 0.06
_GROWTH_FROM_FOCUS = 0.22  # for each unit of distance
_MOST_RISE = 1.5  # of a boundary across one column
_MOST_RISE_IN_RAIN = 0.4  # of the ground
_AT_GROUND = 0.08  # in rain
_GROWTH_WITH_DEPTH = 1.3  # from each of those spacings to the next
_ROWS_AT_GROUND = 8
_WIDEST_COLUMN = 12.0

_STEPS = 4000  # in which a spacing is summed along a length
_SIZING_ROUNDS = 4


class Wall(NamedTuple):
    """A cut-off that passes no water, from the ground down."""

    x: float
    bottom: float


class Features(NamedTuple):
    """What a mesh must follow besides the layers, in the lengths of a profile."""

    lines: Sequence[Array] = ()  # each (point, xy): it has a node wherever it meets a vertical line
    walls: Sequence[Wall] = ()
    foci: Sequence[Array] = ()  # points at which the flow crowds, and the mesh is finest
    follows_ground: bool = False


class ColumnMesh(NamedTuple):
    points: Array  # (node, xy)
    lines: Array  # (column + 1): their x
    first_rung: Array  # (column + 1)
    rungs: Array  # (rung, left or right): nodes, from the base up in each column
    triangles: Array  # (triangle, corner)
    layer: Array  # (triangle)
    side: Array  # (node): -1 or 1 on that face of a wall, and otherwise 0


def build_column_mesh(profile: Profile, features: Features, nodes: int) -> ColumnMesh:
    """With about so many nodes; more if the lines need them."""
    area = float(np.diff(profile.edges) @ (profile.bounds[:, 0] - profile.bounds[:, -1]).mean(axis=1))
    aspect = np.clip(profile.width / np.sqrt(area), 1, _WIDEST_COLUMN)  # of a column's width to a row
    row = np.sqrt(area / (aspect * nodes))
    for _ in range(_SIZING_ROUNDS):
        lines = _vertical_lines(profile, features, row, aspect)
        heights = _heights_on_lines(profile, features, row, lines)
        row *= np.sqrt(sum(map(len, heights)) / nodes)
    return _connected(profile, features, lines, heights)


def crossings(line: Array, x: float, slack: float) -> list[tuple[float, float, float]]:
    """Where a line meets a vertical one: each meeting's lowest and highest y, and the side that it keeps to, or 0."""
    found = []
    for start, end in pairwise(line):
        left, right = sorted([start[0], end[0]])
        if not left - slack <= x <= right + slack:
            continue
        if right - left <= slack:
            found.append((min(start[1], end[1]), max(start[1], end[1]), 0.0))
        else:
            y = start[1] + (end[1] - start[1]) * np.clip((x - start[0]) / (end[0] - start[0]), 0, 1)
            found.append((y, y, float(x <= left + slack) - float(x >= right - slack)))
    return found


def nodes_along(mesh: ColumnMesh, line: Array) -> Array:
    """Whether each node lies on one of the mesh's ``Features.lines``. A line that ends at a wall has one face of it."""
    x, y = mesh.points.T
    slack = 10 * _SAME_PLACE * y.max()
    is_on_line = np.zeros(len(x), bool)
    for place in mesh.lines:
        for lowest, highest, side in crossings(line, place, slack):
            is_on_line |= (x == place) & (y >= lowest - slack) & (y <= highest + slack) & (mesh.side * side >= 0)
    return is_on_line


def _spacing(places: Array, foci: Sequence[float], row: float, usual: Array | float) -> Array:
    distance = np.abs(places[:, None] - np.array(foci)).min(axis=1, initial=np.inf)
    return np.asarray(np.minimum(usual, _AT_FOCUS * row + _GROWTH_FROM_FOCUS * distance))


def _divided(places: Array, spacing: Array) -> Array:
    """Points from the first of some close places to the last, at about the spacing that each has."""
    count = np.append(0, np.cumsum(np.diff(places) * (1 / spacing[1:] + 1 / spacing[:-1]) / 2))
    return np.asarray(np.interp(np.linspace(0, count[-1], max(round(count[-1]), 1) + 1), count, places))


def _apart(values: Array, slack: float) -> Array:
    """In order, without any that is within round-off of the one before."""
    values = np.sort(values)
    return values[np.diff(values, prepend=-np.inf) > slack]


def _vertical_lines(profile: Profile, features: Features, row: float, aspect: float) -> Array:
    corners = [profile.edges, np.array([wall.x for wall in features.walls]), *(line[:, 0] for line in features.lines)]
    required = _apart(np.clip(np.concatenate(corners), 0, profile.width), _SAME_PLACE * profile.height)
    slopes = np.abs(np.diff(profile.bounds)[..., 0]) / np.diff(profile.edges)[:, None]
    ground_rise = _MOST_RISE_IN_RAIN if features.follows_ground else _MOST_RISE
    columns_in_row = np.maximum(slopes.max(axis=1) / _MOST_RISE, np.minimum(slopes[:, 0], 1) / ground_rise)
    foci = [x for x, _ in features.foci]
    lines = [required[:1]]
    for left, right in pairwise(required):
        strip = profile.strip_at(np.array((left + right) / 2))
        places = np.linspace(left, right, max(round(_STEPS * (right - left) / profile.width), 20))
        usual = row / max(1 / aspect, columns_in_row[strip])
        lines.append(_divided(places, _spacing(places, foci, row, usual))[1:])
    return np.concatenate(lines)


def _sides_of_columns(profile: Profile, lines: Array) -> tuple[Array, Array]:
    """Each column's strip, and the heights ``(column, boundary, side)`` of its boundaries from the ground down."""
    strip = profile.strip_at((lines[1:] + lines[:-1]) / 2)
    along = (np.column_stack([lines[:-1], lines[1:]]) - profile.edges[strip, None]) / np.diff(profile.edges)[
        strip, None
    ]
    bounds = profile.bounds[strip]
    return strip, bounds[..., :1] + np.diff(bounds) * along[:, None]


def _heights_on_lines(profile: Profile, features: Features, row: float, lines: Array) -> list[Array]:
    """The y of the nodes on each line, from the base up."""
    slack = _SAME_PLACE * profile.height
    places = np.linspace(0, profile.height, _STEPS)
    levels = _divided(places, _spacing(places, [y for _, y in features.foci], row, row))
    depths = _depths_under_ground(row) if features.follows_ground else np.zeros(0)
    _, bounds = _sides_of_columns(profile, lines)

    heights = []
    for number, x in enumerate(lines):
        beside = np.array([bounds[max(number - 1, 0), :, min(number, 1)], bounds[min(number, len(bounds) - 1), :, 0]])
        beside = beside[:1] if number == len(bounds) else beside
        marks = [y for line in features.lines for meeting in crossings(line, x, slack) for y in meeting[:2]]
        marks += [wall.bottom for wall in features.walls if abs(wall.x - x) <= slack]
        own = _apart(np.append(beside, np.clip(marks, beside.min(), beside.max())), slack)
        for ground in np.unique(beside[:, 0]) if len(depths) else ():
            own = _filled(own, ground - depths[::-1])
        own = _filled(own, levels)
        heights.append(own)
    return heights


def _depths_under_ground(row: float) -> Array:
    """Those of the further nodes in rain, whose spacing grows to about half a row."""
    return np.append(0, np.cumsum(row * _AT_GROUND * _GROWTH_WITH_DEPTH ** np.arange(_ROWS_AT_GROUND)))


def _filled(heights: Array, candidates: Array) -> Array:
    """With those candidates that lie between them, and keep clear of them. Both rise."""
    clearance = _CLEARANCE * np.gradient(candidates)
    is_clear = np.abs(candidates[:, None] - heights).min(axis=1) > clearance
    return np.sort(np.append(heights, candidates[is_clear & (candidates > heights[0]) & (candidates < heights[-1])]))


def _connected(profile: Profile, features: Features, lines: Array, heights: list[Array]) -> ColumnMesh:
    slack = _SAME_PLACE * profile.height
    points, faces, side = _nodes(features.walls, lines, heights, slack)
    strips, bounds = _sides_of_columns(profile, lines)
    rungs = []
    triangles = []
    layers = []
    for column, strip in enumerate(strips):
        nodes = (faces[column][1], faces[column + 1][0])
        # Where each boundary lies among the nodes of either line, from the base up.
        places = [np.abs(heights[column + i] - bounds[column, ::-1, i, None]).argmin(axis=1) for i in (0, 1)]
        own = [np.array([[nodes[0][places[0][0]], nodes[1][places[1][0]]]])]
        for band, layer in enumerate(profile.layers[strip, ::-1]):
            left, right = (nodes[i][places[i][band] : places[i][band + 1] + 1] for i in (0, 1))
            own.append(_rungs_between(left, right, points[left, 1], points[right, 1]))
            layers.append(np.full(len(own[-1]), layer))
        rungs.append(np.vstack(own))
        below, above = rungs[-1][:-1], rungs[-1][1:]
        triangles.append(np.column_stack([below, np.where(above[:, 0] != below[:, 0], *above.T)]))

    used, renumbered = np.unique(np.vstack(triangles), return_inverse=True)
    return ColumnMesh(
        points=points[used],
        lines=lines,
        first_rung=np.cumsum([0, *map(len, rungs)]),
        rungs=np.minimum(np.searchsorted(used, np.vstack(rungs)), len(used) - 1),  # A bare outcrop has no nodes.
        triangles=renumbered.reshape(-1, 3),
        layer=np.concatenate(layers),
        side=side[used],
    )


def _nodes(
    walls: Sequence[Wall], lines: Array, heights: list[Array], slack: float
) -> tuple[Array, list[tuple[Array, Array]], Array]:
    """Their points; for each line, those that the columns on its left and on its right have; and their sides."""
    points = []
    faces = []
    sides = []
    count = 0
    for x, y in zip(lines, heights, strict=True):
        bottom = min((wall.bottom for wall in walls if abs(wall.x - x) <= slack), default=np.inf)
        is_split = (y > bottom + slack) | (bottom <= y[0] + slack)
        on_left = count + np.arange(len(y))
        on_right = np.where(is_split, count + len(y) + np.cumsum(is_split) - 1, on_left)
        own = np.append(y, y[is_split])
        points.append(np.column_stack([np.full(len(own), x), own]))
        faces.append((on_left, on_right))
        sides.append(np.append(-1 * is_split, np.ones(is_split.sum(), int)))
        count += len(own)
    return np.vstack(points), faces, np.concatenate(sides)


def _rungs_between(left: Array, right: Array, left_y: Array, right_y: Array) -> Array:
    """Those after the first, up two runs of nodes. By Delaunay's rule, the side whose next step is lower takes it."""
    middles = np.append(left_y[1:] + left_y[:-1], right_y[1:] + right_y[:-1])
    is_left = np.argsort(middles, kind="stable") < len(left) - 1
    return np.column_stack([left[np.cumsum(is_left)], right[np.cumsum(~is_left)]])
