"""The region that belongs to a failure mode, which is known only by its centre: the mean of its failures."""

import numpy as np
from scipy.special import ndtr

from slopedist._seams import Array

EXPLAINED = 2.5  # A mode explains the failures whose log weight is at most this much over that at its centre.


def beyond(points: Array, centres: Array, slack: float = EXPLAINED) -> Array:
    """``(point, mode)``: whether the point lies on the mode's side of a plane a little short of its centre.

    For a point x and a centre c, that is

        x . c >= max(|c|^2 - slack, |c|^2 / 2).

    Drawn from a unit normal about the centre, a point on that plane weighs exp(slack) times what the centre does.
    The plane is never under halfway to the centre, where a point would weigh more than in direct sampling.
    """
    squares = (centres**2).sum(axis=1)
    return np.asarray(points @ centres.T >= np.maximum(squares - slack, squares / 2))


def rough_probability(centres: Array) -> Array:
    """For each centre c, that beyond the plane whose failures would have this mean: about Phi(1 / |c| - |c|)."""
    distance = np.linalg.norm(centres, axis=1)
    return np.asarray(ndtr(1 / distance - distance))


def probability_bound(centre: Array) -> float:
    """By Chernoff's bound, a region whose mean is c has a probability of at most exp(-|c|^2 / 2)."""
    return float(np.exp(-(centre @ centre) / 2))
