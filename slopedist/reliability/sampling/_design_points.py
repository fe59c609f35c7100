"""Finding design points: the points of the limit state that are locally nearest to the origin."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from slopedist._seams import Array
from slopedist.reliability._subset import Level

_STEP, _ITERATIONS, _MOST, _PATIENCE = 0.1, 15, 12, 3
_SHARES = np.array([1, 0.5, 0.2, 0.05])
_RAY = np.linspace(0.6, 1.1, 51)  # as shares of the way to a mode's mean failure, which lies just past its design point


def design_points(
    margin: Callable[[Array], Array], explored: Sequence[tuple[Level, Array]], may_go_on: Callable[[], bool]
) -> Array:
    """The distinct points, nearest first. ``explored`` holds the levels of a subset simulation, each with its
    samples' coordinates.

    Each search starts from the low sample that the points so far explain least. Early levels take part,
    since they still hold the regions that later ones may lose by chance.
    """
    starts, reach = [], []
    for level, points in explored:
        low = np.argsort(level.margin, kind="stable")[: max(len(points) // 25, 1)]
        low = low[np.isfinite(level.margin[low])]
        starts.append(points[low])
        reach.append(np.full(len(low), -ndtri(level.probability / 25)))
    start, distance = np.vstack(starts), np.concatenate(reach)
    found: list[Array] = []
    explained, misses = -1e-3 * distance, 0
    while len(start) and len(found) < _MOST and misses < _PATIENCE and explained.min() < 0.6 and may_go_on():
        index = int(explained.argmin())
        point, explained[index] = _search(margin, start[index], may_go_on), np.inf
        if point is None or any(
            point @ other > 0.95 * np.linalg.norm(point) * np.linalg.norm(other) for other in found
        ):
            misses += 1
            continue
        found.append(point)
        along = start @ point / np.linalg.norm(point) / distance
        explained = np.where(np.isinf(explained), np.inf, along if len(found) == 1 else np.maximum(explained, along))
    return np.reshape(sorted(found, key=lambda point: point @ point), (-1, start.shape[1]))


def first_failure_along(margin: Callable[[Array], Array], centre: Array, evaluations: int) -> Array | None:
    """Roughly the design point of the mode with this mean failure, from the sign of the margin alone."""
    if evaluations < len(_RAY):
        return None
    ray = np.outer(_RAY, centre)
    failed = np.flatnonzero(margin(ray) < 0)
    return ray[failed[0]] if len(failed) else None


def _search(margin: Callable[[Array], Array], point: Array, may_go_on: Callable[[], bool]) -> Array | None:
    """Hasofer, Lind, Rackwitz and Fiessler's iteration, with Zhang and Der Kiureghian's line search.
    Central differences over a wide step carry it along the kinks between failure modes."""
    steps, g, size = _STEP * np.eye(len(point)), margin(point[None])[0], 0.0
    for _ in range(_ITERATIONS):
        around = margin(np.vstack([point + steps, point - steps]))
        if not np.isfinite(around).all() or not np.isfinite(g):
            return None
        gradient = (around[: len(point)] - around[len(point) :]) / (2 * _STEP)
        if not (size := float(np.linalg.norm(gradient))):
            return None
        move = gradient * (gradient @ point - g) / size**2 - point
        trials = point + _SHARES[:, None] * move * min(1, 5 / (np.linalg.norm(move) + 1e-12))
        rated, cost = margin(trials), 2 * np.sqrt(max(point @ point, trials[0] @ trials[0], 1)) / size
        merit = (trials**2).sum(axis=1) / 2 + cost * np.abs(rated)
        gain = point @ point / 2 + cost * abs(g) - merit.min()
        if gain > 0:
            point, g = trials[merit.argmin()], rated[merit.argmin()]
        if gain < 2e-3 or not may_go_on():
            break
    return point if abs(g) < 0.3 * size and point.any() else None
