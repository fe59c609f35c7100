"""The set of circles that every realization of a study searches."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._trial_arcs import DEPTH, FROM, TO
from slopedist.kernels._lanes import LANES
from slopedist.stability.limit_equilibrium._descent import Rated
from slopedist.stability.limit_equilibrium._search import SEED, CircleSearch, distinct
from slopedist.stability.limit_equilibrium._sweep import Sweep

LIKELY_SHARE = 0.1

_STEPS = (0.12, 0.07, 0.04, 0.025, 0.015)  # of the pilots' searches
_WITHIN_REACH = 1.6  # a local minimum up to this multiple of the lowest FS may be critical in some realization
_NEIGHBOURS = 0.04  # the share of the set that should lie around each such minimum
_MOST_NEIGHBOURS = 0.5  # and around all of them


@dataclass(frozen=True)
class CircleSet:
    arcs: Array
    likely: int  # how many of the first arcs are critical in pilot realizations
    excess: float  # by what share FS on the set exceeded a free search, on pilots that it does not draw on


def scouts(search: CircleSearch) -> Array:
    """A few arcs that tell weak realizations from strong ones."""
    return search.arcs(np.vstack([search.minima.trials, search.simplified.cover.lowest_first().trials[:2000:5]]))


def choose_circles(
    search: CircleSearch, pilots: Callable[[], Iterable[Array]], sweep: Callable[[Array, int], Sweep]
) -> CircleSet:
    """``search.surfaces`` circles: the critical ones of pilot realizations, then a cover of the section.

    ``pilots`` gives the same tiles at each call. Those of the first tile are held out, to measure
    what the set misses. ``sweep`` prepares arcs, of which so many are likely.
    """
    rng = np.random.default_rng(SEED + 2)
    likely = max(int(LIKELY_SHARE * search.surfaces), 1)
    minima = search.minima.trials
    cover = np.vstack([_around_minima(search.simplified, rng), search.simplified.cover.trials])

    def critical(trials: Array, first: int, tiles: Iterable[Array]) -> Rated:
        fs, surface = lowest(sweep(search.arcs(trials), first), tiles)
        return Rated(trials[np.maximum(surface, 0)], fs)

    def near(trials: Array, step: Array | float) -> Array:
        return search.usable(search.trials.near(trials, step, rng))

    best, fs = critical(np.vstack([minima, cover[:4000]]), len(minima), pilots())
    for step in _STEPS:
        held = best[distinct(best)]
        parents = np.vstack([np.resize(best[LANES:], (1500, 4)), np.tile(best[:LANES], (8, 1))])
        fresh = near(parents, step * rng.uniform(0.3, 1.5, len(parents)))
        best, fs = critical(np.vstack([held, fresh]), len(held), pilots())

    spare = near(np.resize(best[LANES:], (likely, 4)), 0.02)
    trials = np.vstack([minima[: max(likely // 20, 1)], best[LANES:], spare])
    trials = trials[distinct(trials)[:likely]]
    likely = len(trials)
    trials = np.vstack([trials, minima, cover])
    trials = trials[distinct(trials)[: search.surfaces]]
    reached = critical(trials[: likely + 2000], likely, [next(iter(pilots()))]).fs
    excess = np.nansum(reached - np.fmin(reached, fs[:LANES])) / max(np.nansum(reached), 1e-9)

    # Neighbours in the order cross the same cells, which then stay in the processor's cache.
    coarse = np.round(trials[:, :2] / (0.2 * search.slope.profile.relief))
    order = np.lexsort((trials[:, DEPTH], coarse[:, TO], coarse[:, FROM], np.arange(len(trials)) >= likely))
    return CircleSet(search.arcs(trials[order]), likely, float(excess))


def _around_minima(search: CircleSearch, rng: np.random.Generator) -> Array:
    """Trials around the low minima that the cover hardly reaches, such as that of a small cut in a large slope."""
    minima, cover = search.minima, search.cover.trials
    parents = []
    for trial in minima.trials[minima.fs <= _WITHIN_REACH * minima.fs[0]]:
        span = trial[TO] - trial[FROM]
        there = np.count_nonzero(np.abs(cover[:, :2] - trial[:2]).max(axis=1) < 0.5 * span)
        share = max(_NEIGHBOURS - there / max(len(cover), 1), 0)
        parents += [trial] * int(share * search.surfaces)
    parents = parents[: int(_MOST_NEIGHBOURS * search.surfaces)]
    return search.usable(search.trials.near(np.reshape(parents, (-1, 4)), rng.uniform(0.05, 0.3, len(parents)), rng))


def lowest(sweep: Sweep, tiles: Iterable[Array]) -> tuple[Array, Array]:
    """The lowest FS and its surface, for every lane of every tile."""
    workspace, found = sweep.workspace(), []
    for soil in tiles:
        found.append((np.empty(LANES), np.empty(LANES, np.int64)))
        sweep(soil, workspace, *found[-1])
    return np.concatenate([fs for fs, _ in found]), np.concatenate([surface for _, surface in found])
