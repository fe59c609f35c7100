"""Learning functions: the cost of each candidate, lowest for the one most worth evaluating."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist, pdist
from scipy.special import expit, ndtr

from slopedist._seams import Array
from slopedist.reliability.active_learning._pool import Prediction

SIGNIFICANT = -0.84
"""Liu and Huang's delta: candidates are those whose every surface is safe with a probability over 20%."""


def _u(points: Array, found: Prediction, known: Array) -> Array:
    return np.asarray(np.abs(found.mean) / found.doubt)


def _expected_feasibility(points: Array, found: Prediction, known: Array) -> Array:
    """Bichon et al. (2008), for a strip of two standard deviations either side of the limit state."""
    t = np.abs(found.mean) / found.doubt

    def excess(z: Array) -> Array:
        return np.asarray(z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))

    return np.asarray(-found.doubt * (excess(2 - t) - 2 * excess(-t) + excess(-2 - t)))


def _nearest(points: Array, found: Prediction, known: Array) -> Array:
    """Zhu et al.: the point nearest to the predicted limit state."""
    return np.abs(found.mean)


def _distance(points: Array, found: Prediction, known: Array) -> Array:
    """Deng et al., Eq. 6 and 7: near the limit state and the origin, and not near a known point."""
    limit = 0.2 * np.partition(cdist(known, known), 1, axis=1)[:, 1].max()
    apart = cdist(points, known).min(axis=1)
    return np.asarray(
        (1 + np.linalg.norm(points, axis=1)) * np.abs(found.mean) / (apart * expit(20 * (apart - limit)) + 1e-200)
    )


def _farthest(points: Array, found: Prediction, known: Array) -> Array:
    """Pandey et al.: of the points close to the limit state, the farthest from the known ones."""
    close = np.abs(found.mean) <= np.sort(np.abs(found.mean))[: len(points) // 10 + 1][-1]
    return np.asarray(np.where(close, -cdist(points, known).min(axis=1), np.abs(found.mean)))


def _h(points: Array, found: Prediction, known: Array) -> Array:
    """Liu and Huang, Eq. 2 and 3: H, within the significant domain."""
    return np.asarray(np.abs(ndtr(-found.score) - 0.5) + (found.score < SIGNIFICANT))


LEARNING: dict[str, Callable[[Array, Prediction, Array], Array]] = {
    "u": _u,
    "expected_feasibility": _expected_feasibility,
    "nearest": _nearest,
    "distance": _distance,
    "farthest": _farthest,
    "h": _h,
}


def select(learning: str, points: Array, found: Prediction, known: Array, count: int) -> Array:
    """The best candidates that keep their distance from each other.

    Taking the farthest instead would favour unusual points, which mislead a surrogate that has noise.
    """
    if learning in ("distance", "farthest") and count > 1:  # these keep away from known points by themselves
        first = select(learning, points, found, known, count // 2)
        return np.append(first, select(learning, points, found, np.vstack([known, points[first]]), count - count // 2))
    ranked = np.argsort(LEARNING[learning](points, found, known), kind="stable")[: 25 * count + len(known)]
    ranked = ranked[cdist(points[ranked], known).min(axis=1) > 1e-4][: 25 * count]
    if len(ranked) <= count:
        return ranked
    typical = np.median(pdist(points[ranked[:200]]))
    enough, apart, chosen = 0.7 * typical * (2 / count) ** (1 / max(points.shape[1] - 1, 1)), np.inf, [0]
    while len(chosen) < count:
        apart = np.minimum(apart, np.linalg.norm(points[ranked] - points[ranked[chosen[-1]]], axis=1))
        chosen.append(int(np.minimum(apart, enough).argmax()))
    return ranked[chosen]
