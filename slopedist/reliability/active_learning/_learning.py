"""Learning functions: the cost of each candidate, lowest for the one most worth evaluating.

Each takes the candidates ``(point, direction)``, their prediction, and the points that are already known. In the
equations, x is a candidate, mu its predicted margin and sigma the epistemic standard deviation of that. phi and Phi
are the standard normal density and distribution. docs/methods.md lists the papers that are named without a year.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist, pdist
from scipy.special import expit, ndtr

from slopedist._seams import Array
from slopedist.reliability.active_learning._prediction import Prediction

SIGNIFICANT = -0.84
"""Liu and Huang's delta: candidates are those whose every surface is safe with a probability over 20%."""

_DENG_STEEPNESS = 20  # of the penalty on nearness, in Deng et al.'s Eq. 6
_DENG_LAMBDA = 0.2  # of their Eq. 7: more keeps new points farther from the known ones
_CLOSE_ONE_IN = 10  # Of so many candidates, the one nearest to the limit state counts as close to it.
_TINY = 1e-200

_KEEP_APART = ("distance", "farthest")  # These functions keep away from known points by themselves.
_SHORTLIST = 25  # candidates for each point of a batch: more can lie farther apart, and are less worth evaluating
_SAME_POINT = 1e-4  # the distance within which a candidate is a known point
_MOST_FOR_MEDIAN = 200  # candidates whose distances from each other give the typical one
_SPACING = 0.7  # of that typical distance, which is enough between a batch of two


def select(learning: str, points: Array, prediction: Prediction, known: Array, count: int) -> Array:
    """The rows of the ``count`` best candidates that keep their distance from each other.

    Taking the farthest instead would favour unusual points, which mislead a surrogate that has noise.
    """
    if learning in _KEEP_APART and count > 1:
        first_half = select(learning, points, prediction, known, count // 2)
        with_first_half = np.vstack([known, points[first_half]])
        second_half = select(learning, points, prediction, with_first_half, count - count // 2)
        return np.append(first_half, second_half)

    cost = LEARNING[learning](points, prediction, known)
    best = np.argsort(cost, kind="stable")[: _SHORTLIST * count + len(known)]
    is_new = _distance_to_nearest(points[best], known) > _SAME_POINT
    shortlist = best[is_new][: _SHORTLIST * count]
    if len(shortlist) <= count:
        return shortlist
    return shortlist[_spread_out(points[shortlist], count)]


def _spread_out(ranked: Array, count: int) -> list[int]:
    """So many of these points: each the first that is far enough from those before it, or else the farthest."""
    typical_distance = np.median(pdist(ranked[:_MOST_FOR_MEDIAN]))
    limit_state_dimension = max(ranked.shape[1] - 1, 1)
    far_enough = _SPACING * typical_distance * (2 / count) ** (1 / limit_state_dimension)
    chosen = [0]
    distance = np.full(len(ranked), np.inf)  # to the nearest of the chosen
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(ranked - ranked[chosen[-1]], axis=1))
        chosen.append(int(np.minimum(distance, far_enough).argmax()))
    return chosen


def _distance_to_nearest(points: Array, known: Array) -> Array:
    return np.asarray(cdist(points, known).min(axis=1))


def _u(points: Array, prediction: Prediction, known: Array) -> Array:
    """Echard et al. (2011): U = |mu| / sigma. The predicted sign is wrong with probability Phi(-U)."""
    return np.asarray(np.abs(prediction.mean) / prediction.epistemic_std)


def _expected_feasibility(points: Array, prediction: Prediction, known: Array) -> Array:
    """Bichon et al. (2008): how far the true margin g is expected to lie inside a strip of 2 sigma about zero.

        EF = E[max(2 sigma - |g|, 0)] = sigma (psi(2 - U) - 2 psi(-U) + psi(-2 - U)),

    with U = |mu| / sigma and psi(z) = z Phi(z) + phi(z). The cost is -EF.
    """

    def psi(z: Array) -> Array:
        return np.asarray(z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))

    u = _u(points, prediction, known)
    return np.asarray(-prediction.epistemic_std * (psi(2 - u) - 2 * psi(-u) + psi(-2 - u)))


def _nearest(points: Array, prediction: Prediction, known: Array) -> Array:
    """Zhu et al.: |mu|, which picks the point nearest to the predicted limit state."""
    return np.abs(prediction.mean)


def _distance(points: Array, prediction: Prediction, known: Array) -> Array:
    """Deng et al., Eq. 6 and 7, after Li et al. (2018).

    It favours points that are near the limit state and the origin, and not near a known point:

        cost = (1 + |x|) |mu| (1 + exp(-20 (d - D))) / d,

    where d is the distance from x to the nearest known point. D is lambda = 0.2 times the largest distance from a
    known point to its nearest neighbour.
    """
    to_neighbour = np.partition(cdist(known, known), 1, axis=1)[:, 1]
    least_distance = _DENG_LAMBDA * to_neighbour.max()
    distance = _distance_to_nearest(points, known)
    penalized_distance = distance * expit(_DENG_STEEPNESS * (distance - least_distance))
    return np.asarray((1 + np.linalg.norm(points, axis=1)) * np.abs(prediction.mean) / (penalized_distance + _TINY))


def _farthest(points: Array, prediction: Prediction, known: Array) -> Array:
    """Pandey et al.: of the points close to the limit state, the farthest from the known ones.

    With d the distance from x to the nearest known point, the cost is -d for the tenth of the candidates that have
    the least |mu|, and |mu| for the others.
    """
    off_limit_state = np.abs(prediction.mean)
    is_close = off_limit_state <= np.sort(off_limit_state)[: len(points) // _CLOSE_ONE_IN + 1][-1]
    return np.asarray(np.where(is_close, -_distance_to_nearest(points, known), off_limit_state))


def _h(points: Array, prediction: Prediction, known: Array) -> Array:
    """Liu and Huang, Eq. 2 and 3: H, within the significant domain, where the score is at least delta.

    H is at most 1/2, so 1 more puts the other points last.
    """
    score = prediction.score
    is_outside = score < SIGNIFICANT
    return np.asarray(h_function(score) + is_outside)


def h_function(score: Array) -> Array:
    """Liu and Huang's Eq. 3: H = |Phi(-score) - 1/2|, where the score is mu over its total standard deviation."""
    return np.asarray(np.abs(ndtr(-score) - 0.5))


LEARNING: dict[str, Callable[[Array, Prediction, Array], Array]] = {
    "u": _u,
    "expected_feasibility": _expected_feasibility,
    "nearest": _nearest,
    "distance": _distance,
    "farthest": _farthest,
    "h": _h,
}
"""By the value of ``reliability.learning``."""
