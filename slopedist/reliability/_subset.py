"""Subset simulation (Au and Beck, 2001) with adaptive conditional sampling (Papaioannou et al., 2015).

Each level's lowest tenth starts chains, which advance together. Every sample descends from one of the
first level's, and those families are independent. So the scatter of their shares in Pf gives an error
that takes in all correlation, within and between levels.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

_CHAIN = 10
_ACCEPTANCE = 0.44


class Level(NamedTuple):
    """A level's samples. Those that the next level takes over have no weight, so all weights sum to one."""

    xi: Array
    margin: Array
    call: Array  # the number of each among the run's evaluations
    family: Array
    weight: Array
    mass: float  # the probability of the region that the level samples


def levels(
    margin: Callable[[Array], Array],
    dimension: int,
    size: int,
    rng: np.random.Generator,
    most: int,
    enough: float = 0.1,
) -> Iterator[Level]:
    """Descend until the share ``enough`` of the first level fails or a tenth of a later one, or for ``most`` levels."""
    chains = size // _CHAIN
    size, mass, step = chains * _CHAIN, 1.0, 0.6
    xi = rng.standard_normal((size, dimension), np.float32)
    g, call, family, calls = margin(xi), np.arange(size), np.arange(size), size
    for depth in range(most):
        ordered = np.sort(g)
        bound = ordered[chains]
        if ordered[0] == bound and ordered[-1] > bound:  # a floor: keep to it, in search of a way down
            bound = ordered[np.searchsorted(ordered, bound, "right")]
        seeds = np.flatnonzero(g < bound)
        last = np.mean(g < 0) >= (0.1 if depth else enough) or not len(seeds) or depth == most - 1
        yield Level(xi, g, call, family, np.where(last | (g >= bound), mass / size, 0), mass)
        if last:
            return
        mass, seeds = mass * len(seeds) / size, np.resize(rng.permutation(seeds), chains)
        states, family = [(xi[seeds], g[seeds], call[seeds])], np.tile(family[seeds], _CHAIN)
        for turn in range(1, _CHAIN):
            xi, g, call = states[-1]
            noise = rng.standard_normal(xi.shape, np.float32)
            trial = np.float32(np.sqrt(1 - step**2)) * xi + np.float32(step) * noise
            rated = margin(trial)
            moves = rated < bound
            own = calls + np.arange(chains)
            states.append((np.where(moves[:, None], trial, xi), np.where(moves, rated, g), np.where(moves, own, call)))
            calls, step = calls + chains, min(step * np.exp((moves.mean() - _ACCEPTANCE) / np.sqrt(turn)), 1.0)
        xi, g, call = map(np.concatenate, zip(*states, strict=True))


def depth_for(size: int, evaluations: int) -> int:
    """The levels that so many evaluations pay for; down to a probability of about 1e-13."""
    return int(np.clip(1 + (evaluations - size) // (size - size // _CHAIN), 1, 13))
