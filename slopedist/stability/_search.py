"""Finding critical circles: the minimum for one soil, and the set that a study's realizations search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopedist._errors import InputError
from slopedist._lanes import LANES
from slopedist._seams import Array
from slopedist.geometry._arcs import trial_arcs
from slopedist.geometry._slices import Slope
from slopedist.stability._methods import Method
from slopedist.stability._recast import BISHOP
from slopedist.stability._sweep import Sweep
from slopedist.stability._trials import Landmarks, nearby, scattered

LIKELY_SHARE = 0.1

_SEED = 20_100_701  # the circles belong to the section, not to a study's seed
_STARTS = 12
_STEPS = (0.12, 0.07, 0.04, 0.025, 0.015)


@dataclass(frozen=True)
class CircleSet:
    arcs: Array
    likely: int  # how many of the first arcs are critical in pilot realizations
    excess: float  # by what share FS on the set exceeded a free search, on pilots that it does not draw on


@dataclass(frozen=True)
class CircleSearch:
    method: Method
    surfaces: int

    @property
    def slope(self) -> Slope:
        return self.method.slope

    @cached_property
    def _marks(self) -> Landmarks:
        return Landmarks.of(self.slope.profile)

    def _rate(self, trials: Array) -> tuple[Array, Array]:
        """The trials that name a driven arc, and their FS in the mean soil: very large if they have none."""
        trials, arcs = trial_arcs(self.slope.profile, trials)
        parts = np.array_split(arcs, len(arcs) // 2000 + 1)
        fs = np.concatenate([self.method.solve(self.method.cut(part), self.method.mean) for part in parts])
        return trials[fs != np.inf], np.nan_to_num(fs[fs != np.inf], nan=1e30)

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """At least ``surfaces`` distinct trials over the whole section, in the order drawn."""
        rng, wanted = np.random.default_rng(_SEED), max(self.surfaces, 4000)
        trials, fs = np.zeros((0, 4)), np.zeros(0)
        for _ in range(40):
            more, rated = self._rate(scattered(self._marks, max(int(1.3 * (wanted - len(fs))), 2000), rng))
            trials, fs = np.vstack([trials, more]), np.append(fs, rated)
            distinct = _distinct(trials)
            trials, fs = trials[distinct], fs[distinct]
            if len(fs) >= wanted:
                break
        if not len(fs):
            raise InputError("no circle through this section has anything driving it")
        return trials, fs

    @cached_property
    def minima(self) -> tuple[Array, Array]:
        """Local minima in the mean soil, from well separated starts: trials and FS, the lowest first.

        A rigorous method's are followed by Bishop's, so that it is seen if those have no solution.
        """
        trials, fs = self._survey
        rng, free = np.random.default_rng(_SEED + 1), fs.copy()
        starts: list[int] = []
        while len(starts) < _STARTS and free.min() < np.inf:
            starts.append(int(free.argmin()))
            best = trials[starts[-1]]
            apart = np.abs(trials[:, :3] - best[:3]) / [best[1] - best[0], best[1] - best[0], 1]
            free[apart.max(axis=1) < 0.2] = np.inf
        trials, fs, step = trials[starts], fs[starts], np.full(len(starts), 0.1)
        for turn in range(70):
            parent = np.repeat(np.argsort(fs)[: _STARTS if turn < 20 else 4], 16)
            steps = step[parent] * 10 ** rng.uniform(-1, 0.3, len(parent))
            found, rated = self._rate(np.column_stack([nearby(self._marks, trials[parent], steps, rng), parent]))
            step *= 0.85
            for trial, value in zip(found, rated, strict=True):
                if value < fs[i := int(trial[4])]:
                    gain, trials[i], fs[i] = 1 - value / fs[i], trial[:4], value
                    step[i] = min(step[i] * (1.2 if gain > 1e-4 else 1), 0.2)
        trials, fs = trials[np.argsort(fs)], np.sort(fs)
        if not self.method.rigorous:
            return trials, fs
        more, simple = CircleSearch(replace(self.method, number=BISHOP), self.surfaces).minima
        return np.vstack([trials[:4], more[:4], trials[4:]]), np.concatenate([fs[:4], simple[:4], fs[4:]])

    def arcs(self, trials: Array) -> Array:
        return trial_arcs(self.slope.profile, trials)[1]

    def survey_arcs(self) -> Array:
        return self.arcs(self._survey[0])

    def scouts(self) -> Array:
        """A few arcs that tell weak realizations from strong ones."""
        trials, fs = self._survey
        return self.arcs(np.vstack([self.minima[0], trials[np.argsort(fs)[:2000:5]]]))

    def choose(self, pilots: Callable[[], Iterable[Array]], sweep: Callable[[Array, int], Sweep]) -> CircleSet:
        """``surfaces`` circles: the critical ones of pilot realizations, then a cover of the section.

        ``pilots`` gives the same tiles at each call. Those of the first tile are held out, to measure
        what the set misses. ``sweep`` prepares arcs, of which so many are likely.
        """
        rng = np.random.default_rng(_SEED + 2)
        likely = max(int(LIKELY_SHARE * self.surfaces), 1)
        minima, (cover, _) = self.minima[0], self._survey

        def critical(trials: Array, first: int, tiles: Iterable[Array]) -> tuple[Array, Array]:
            fs, surface = lowest(sweep(self.arcs(trials), first), tiles)
            return trials[np.maximum(surface, 0)], fs

        best, fs = critical(np.vstack([minima, cover[:4000]]), len(minima), pilots())
        for step in _STEPS:
            held = best[_distinct(best)]
            parents = np.vstack([np.resize(best[LANES:], (1500, 4)), np.tile(best[:LANES], (8, 1))])
            moved = nearby(self._marks, parents, step * rng.uniform(0.3, 1.5, len(parents)), rng)
            fresh, _ = trial_arcs(self.slope.profile, moved)
            best, fs = critical(np.vstack([held, fresh]), len(held), pilots())
        spare, _ = self._rate(nearby(self._marks, np.resize(best[LANES:], (likely, 4)), 0.02, rng))
        trials = np.vstack([minima[: max(likely // 20, 1)], best[LANES:], spare])
        trials = trials[_distinct(trials)[:likely]]
        likely, trials = len(trials), np.vstack([trials, cover])
        trials = trials[_distinct(trials)[: self.surfaces]]
        _, reached = critical(trials[: likely + 2000], likely, [next(iter(pilots()))])
        excess = np.nansum(reached - np.fmin(reached, fs[:LANES])) / max(np.nansum(reached), 1e-9)
        # Neighbours in the order cross the same cells, which then stay in the processor's cache.
        coarse = np.round(trials[:, :2] / (0.2 * self.slope.profile.relief))
        order = np.lexsort((trials[:, 2], coarse[:, 1], coarse[:, 0], np.arange(len(trials)) >= likely))
        return CircleSet(self.arcs(trials[order]), likely, float(excess))


def lowest(sweep: Sweep, tiles: Iterable[Array]) -> tuple[Array, Array]:
    """The lowest FS and its surface, for every lane of every tile."""
    workspace, found = sweep.workspace(), []
    for soil in tiles:
        found.append((np.empty(LANES), np.empty(LANES, np.int64)))
        sweep(soil, workspace, *found[-1])
    return np.concatenate([fs for fs, _ in found]), np.concatenate([surface for _, surface in found])


def _distinct(trials: Array) -> Array:
    """The position of each trial's first appearance, in order."""
    return np.sort(np.unique(trials[:, :3].round(9), axis=0, return_index=True)[1])
