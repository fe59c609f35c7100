"""Finding design points: the points of the limit state that are locally nearest to the origin.

With g the margin, each is a local minimum of |x| subject to g(x) = 0. Its distance is the reliability index, beta.
Distances are in standard deviations.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from slopedist._seams import Array
from slopedist.reliability._subset import Level

# Where searches start, and how many there are.
_SAMPLES_PER_START = 25  # Of a level's samples, the lowest one in so many may start a search.
_MOST_POINTS = 12
_MOST_FRUITLESS = 3  # searches that find no new point
_EXPLAINED = 0.6  # A start needs no search if it lies this share of its level's distance towards a known point.
_SAME_DIRECTION = 0.95  # the cosine over which two design points count as one
_DEEPEST_FIRST = 1e-3  # times a start's distance: a small preference, which orders the starts while no point is known

# One search.
_MOST_ITERATIONS = 15
_DIFFERENCE_STEP = 0.1  # wide, to carry the search along the kinks between failure modes
_LONGEST_MOVE = 5
_MOVE_SHARES = np.array([1, 0.5, 0.2, 0.05])  # that the line search tries, all in one batch
_LEAST_GAIN = 2e-3  # in merit, under which the search has converged
_ON_LIMIT_STATE = 0.3  # the largest distance from it, |g| / |grad g|, at which the end of a search is accepted
_TINY = 1e-12

_RAY = np.linspace(0.6, 1.1, 51)  # as shares of the way to a mode's mean failure, which lies just past its design point

Margin = Callable[[Array], Array]


def design_points(margin: Margin, levels: Sequence[Level], may_go_on: Callable[[], bool]) -> Array:
    """``(point, coordinate)``: the distinct points, nearest first, from the levels of a subset simulation.

    Each search starts from the low sample that the points so far explain least. Early levels take part,
    since they still hold the regions that later ones may lose by chance.
    """
    starts, distance = _starts(levels)
    explained = -_DEEPEST_FIRST * distance  # It is infinite for a start that has been used.
    found: list[Array] = []
    fruitless = 0
    while len(found) < _MOST_POINTS and fruitless < _MOST_FRUITLESS:
        if not (explained < _EXPLAINED).any() or not may_go_on():
            break
        index = int(explained.argmin())
        explained[index] = np.inf
        point = _search(margin, starts[index], may_go_on)
        if point is None or any(_is_same_direction(point, other) for other in found):
            fruitless += 1
            continue
        by_this_point = starts @ point / np.linalg.norm(point) / distance
        by_any_point = np.maximum(explained, by_this_point) if found else by_this_point
        explained = np.where(np.isinf(explained), np.inf, by_any_point)
        found.append(point)
    found.sort(key=lambda point: point @ point)
    return np.reshape(found, (-1, starts.shape[1]))


def iteration_cost(dimension: int) -> int:
    """The evaluations of a search's first iteration: its start, the differences and the line search."""
    return 1 + 2 * dimension + len(_MOVE_SHARES)


def first_failure_along(margin: Margin, centre: Array, budget: int) -> Array | None:
    """Roughly the design point of the mode with this mean failure, from the sign of the margin alone."""
    if budget < len(_RAY):
        return None
    ray = np.outer(_RAY, centre)
    failed = np.flatnonzero(margin(ray) < 0)
    return ray[failed[0]] if len(failed) else None


def _starts(levels: Sequence[Level]) -> tuple[Array, Array]:
    """The lowest samples of each level; and for each, the distance of a plane with as much probability beyond it."""
    starts = []
    distances = []
    for level in levels:
        count = max(len(level.xi) // _SAMPLES_PER_START, 1)
        lowest = np.argsort(level.margin, kind="stable")[:count]
        usable = lowest[np.isfinite(level.margin[lowest])]
        starts.append(level.xi[usable])
        distances.append(np.full(len(usable), -ndtri(level.probability / _SAMPLES_PER_START)))
    return np.vstack(starts), np.concatenate(distances)


def _is_same_direction(point: Array, other: Array) -> bool:
    return bool(point @ other > _SAME_DIRECTION * np.linalg.norm(point) * np.linalg.norm(other))


def _search(margin: Margin, point: Array, may_go_on: Callable[[], bool]) -> Array | None:
    """The design point near a start, or None if the search does not reach the limit state.

    The iteration of Hasofer and Lind (1974) and Rackwitz and Fiessler (1978) moves from x to the nearest point of
    the linearized limit state,

        x' = (grad g . x - g) grad g / |grad g|^2.

    Zhang and Der Kiureghian's (1995) line search shortens the move, to lower the merit |x|^2 / 2 + c |g|. The
    penalty c is twice the largest of |x|, |x'| and 1, over |grad g|.
    """
    g = margin(point[None])[0]
    steepness = 0.0
    for _ in range(_MOST_ITERATIONS):
        gradient = _gradient(margin, point)
        if gradient is None or not np.isfinite(g):
            return None
        steepness = float(np.linalg.norm(gradient))
        if not steepness:
            return None

        move = gradient * (gradient @ point - g) / steepness**2 - point
        shortening = min(1, _LONGEST_MOVE / (np.linalg.norm(move) + _TINY))
        trials = point + _MOVE_SHARES[:, None] * move * shortening
        trial_margins = margin(trials)
        penalty = 2 * np.sqrt(max(point @ point, trials[0] @ trials[0], 1)) / steepness
        merit = (trials**2).sum(axis=1) / 2 + penalty * np.abs(trial_margins)
        gain = point @ point / 2 + penalty * abs(g) - merit.min()
        if gain > 0:
            point = trials[merit.argmin()]
            g = trial_margins[merit.argmin()]
        if gain < _LEAST_GAIN or not may_go_on():
            break
    is_on_limit_state = abs(g) < _ON_LIMIT_STATE * steepness
    return point if is_on_limit_state and point.any() else None


def _gradient(margin: Margin, point: Array) -> Array | None:
    """By central differences; None if a margin around the point is not finite."""
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    around = margin(np.vstack([point + steps, point - steps]))
    if not np.isfinite(around).all():
        return None
    ahead, behind = np.split(around, 2)
    return np.asarray((ahead - behind) / (2 * _DIFFERENCE_STEP))
