"""The set of circles that every realization of a study searches.

It starts with the likely circles: the critical ones of pilot realizations, each improved for its own pilot. The pilots
of the first tile are held out. Their circles are improved too but stay out of the set, which shows what the set misses.
In rough fields that is much, and a crowd of circles is then added around the likely ones. The rest cover the section.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from slopedist._cores import side_by_side
from slopedist._seams import Array
from slopedist.geometry._trial_arcs import DEPTH, LEFT_STATION, RIGHT_STATION
from slopedist.kernels._lanes import LANES
from slopedist.stability.limit_equilibrium._descent import RatedTrials
from slopedist.stability.limit_equilibrium._finder import Finder
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.stability.limit_equilibrium._trials import ENDS, TRIAL_COLUMNS, Stream, distinct_rows, spans

MOST_EXCESS = 0.005
"""A set whose FS is above a free search's by more than this share is worth a warning."""

_HELD_OUT = LANES  # pilots

_LIKELY_SHARE = 0.1  # of the set
_LIKELY_PER_MINIMUM = 20  # at most one in so many of the likely circles is a minimum of the mean soil
_SPARE_STEP = 0.02  # to the neighbours of the pilots' circles that make up the number of likely ones

# The pilots' searches.
_STARTING_COVER = 4000  # trials of the cover from which they start
_STEPS = (0.12, 0.07, 0.04, 0.025, 0.015)  # one for each round
_STEP_FACTORS = (0.3, 1.5)  # each try takes the round's step times a factor from this range
_TRIES_IN_ROUND = 1500  # shared among the pilots that are not held out
_TRIES_PER_HELD_OUT = 8  # in a round

# Circles around the minima of the mean soil.
_HIGHEST_MINIMUM = 1.6  # a local minimum up to this multiple of the lowest FS may be critical in some realization
_SHARE_AROUND_EACH = 0.04  # the share of the set that should lie around each such minimum
_SHARE_AROUND_ALL = 0.5  # and at most around all of them
_AROUND = 0.5  # a trial is around a minimum if its ends are within this share of the minimum's span
_STEPS_AROUND = (0.05, 0.3)  # the range of the steps from a minimum

# The crowd. What a set misses falls about as the root of the number of its circles that are near the critical ones.
_MOST_EXCESS_WITHOUT_CROWD = 0.0015  # a share of FS; the crowd is as large as should bring it down to this
_LEAST_WITH_CROWD = 6000  # circles: a smaller set is meant to be quick, and a set of this size grows by its crowd
_LARGEST_CROWD = 2 / 3  # over the number of the other circles
_CROWD_STEPS = (0.015, 0.05)  # the range of the steps from the pilots' circles
_CROWD_OVERDRAW = 1.3  # since some are not usable, and some are the same

_CHECKED_BESIDES_LIKELY = 2000  # circles of the set that the held-out pilots try
_LEAST_TOTAL_FS = 1e-9  # to divide by, where no held-out pilot has an FS
_CACHE_NEIGHBOURHOOD = 0.2  # of the relief: circles whose ends agree so far are put together
_SCREENING_COVER = slice(0, 2000, 5)  # of the cover, lowest first

PrepareFinder = Callable[[Array], Finder]
"""From arcs to their finder."""

Pilots = Sequence[Callable[[], Iterable[Array]]]
"""Pilot realizations, in a share for each thread. A share gives the tiles of its soil, the same at each call."""


@dataclass(frozen=True)
class CircleSet:
    arcs: Array
    likely: int  # how many of the first arcs are critical in pilot realizations
    excess: float  # over a free search on the held-out pilots; if under MOST_EXCESS, a crowd may have lowered it


def choose_circles(search: CircleSearch, pilots: Pilots, finder: PrepareFinder) -> CircleSet:
    """``search.surfaces`` circles, or more with a crowd."""
    rng = Stream.CIRCLE_SET.generator()
    cover = np.vstack([_around_minima(search.simplified, rng), search.simplified.cover.trials])
    critical = _search_pilots(search, cover, pilots, finder, rng)
    of_pilots = critical.after(_HELD_OUT).trials

    likely_trials = _likely_trials(search, of_pilots, rng)
    likely = len(likely_trials)
    first = np.vstack([likely_trials, search.minima.trials])
    trials = _first_distinct(np.vstack([first, cover]), search.surfaces)

    def excess_of(checked: Array) -> float:
        fs_on_set, _ = _lowest_in_tiles(finder(search.arcs(checked)), islice(pilots[0](), 1))
        return _excess(fs_on_set, fs_by_search=critical.first(_HELD_OUT).fs)

    excess = excess_of(trials[: likely + _CHECKED_BESIDES_LIKELY])
    if excess > _MOST_EXCESS_WITHOUT_CROWD and search.surfaces >= _LEAST_WITH_CROWD:
        crowd_per_other = min(_LIKELY_SHARE * ((excess / _MOST_EXCESS_WITHOUT_CROWD) ** 2 - 1), _LARGEST_CROWD)
        size = max(search.surfaces, round(_LEAST_WITH_CROWD * (1 + crowd_per_other), -2))
        crowd = _crowd(search, of_pilots, int(size * crowd_per_other / (1 + crowd_per_other)), rng)
        trials = _first_distinct(np.vstack([first, crowd, cover]), int(size))
        if excess > MOST_EXCESS:
            excess = excess_of(trials[: likely + len(crowd) + _CHECKED_BESIDES_LIKELY])
    return CircleSet(search.arcs(_in_cache_order(trials, likely, search.slope.profile.relief)), likely, excess)


def screening_arcs(search: CircleSearch) -> Array:
    """A few arcs that tell weak realizations from strong ones."""
    of_cover = search.simplified.cover.lowest_first().trials[_SCREENING_COVER]
    return search.arcs(np.vstack([search.minima.trials, of_cover]))


def lowest_of_pilots(finder: Finder, pilots: Pilots) -> tuple[Array, Array]:
    """The lowest FS and its surface, for every pilot."""
    fs, surface = zip(*side_by_side(lambda share: _lowest_in_tiles(finder, share()), pilots), strict=True)
    return np.concatenate(fs), np.concatenate(surface)


def _lowest_in_tiles(finder: Finder, tiles: Iterable[Array]) -> tuple[Array, Array]:
    workspace = finder.workspace()
    fs_by_tile = []
    surface_by_tile = []
    for soil in tiles:
        fs = np.empty(LANES)
        surface = np.empty(LANES, np.int64)
        finder(soil, workspace, fs, surface)
        fs_by_tile.append(fs)
        surface_by_tile.append(surface)
    return np.concatenate(fs_by_tile), np.concatenate(surface_by_tile)


def _around_minima(search: CircleSearch, rng: np.random.Generator) -> Array:
    """Trials around the low minima that the cover hardly reaches, such as that of a small cut in a large slope."""
    minima = search.minima
    low_minima = minima.trials[minima.fs <= _HIGHEST_MINIMUM * minima.fs[0]]
    cover = search.cover.trials
    counts = np.zeros(len(low_minima), int)
    for i, span in enumerate(spans(low_minima)):
        distance = np.abs(cover[:, ENDS] - low_minima[i, ENDS]).max(axis=1)
        share_there = np.count_nonzero(distance < _AROUND * span) / max(len(cover), 1)
        counts[i] = int(max(_SHARE_AROUND_EACH - share_there, 0) * search.surfaces)
    parents = np.repeat(low_minima, counts, axis=0)[: int(_SHARE_AROUND_ALL * search.surfaces)]
    return _usable_near(search, parents, rng.uniform(*_STEPS_AROUND, len(parents)), rng)


def _search_pilots(
    search: CircleSearch, cover: Array, pilots: Pilots, finder: PrepareFinder, rng: np.random.Generator
) -> RatedTrials:
    """The critical trial of each pilot, and its FS there. In each round, every pilot sees the tries of all."""

    def critical_among(best_so_far: Array, others: Array) -> RatedTrials:
        trials = np.vstack([best_so_far, others])
        fs, surface = lowest_of_pilots(finder(search.arcs(trials)), pilots)
        return RatedTrials(trials[np.maximum(surface, 0)], fs)

    critical = critical_among(search.minima.trials, cover[:_STARTING_COVER])
    for step in _STEPS:
        best = critical.trials
        of_held_out = np.tile(best[:_HELD_OUT], (_TRIES_PER_HELD_OUT, 1))
        of_others = np.resize(best[_HELD_OUT:], (_TRIES_IN_ROUND, TRIAL_COLUMNS))
        parents = np.vstack([of_others, of_held_out])
        tries = _usable_near(search, parents, step * rng.uniform(*_STEP_FACTORS, len(parents)), rng)
        critical = critical_among(best[distinct_rows(best)], tries)
    return critical


def _likely_trials(search: CircleSearch, of_pilots: Array, rng: np.random.Generator) -> Array:
    """The lowest minima of the mean soil, the pilots' critical trials, and if those are too few, their neighbours."""
    wanted = max(int(_LIKELY_SHARE * search.surfaces), 1)
    minima = search.minima.trials[: max(wanted // _LIKELY_PER_MINIMUM, 1)]
    spare = _usable_near(search, np.resize(of_pilots, (wanted, TRIAL_COLUMNS)), _SPARE_STEP, rng)
    trials = np.vstack([minima, of_pilots, spare])
    return _first_distinct(trials, wanted)


def _crowd(search: CircleSearch, of_pilots: Array, count: int, rng: np.random.Generator) -> Array:
    """Up to so many trials near those of the pilots."""
    parents = np.resize(of_pilots, (int(_CROWD_OVERDRAW * count), TRIAL_COLUMNS))
    near = _usable_near(search, parents, rng.uniform(*_CROWD_STEPS, len(parents)), rng)
    return _first_distinct(search.on_rows(near), count)


def _first_distinct(trials: Array, count: int) -> Array:
    return trials[distinct_rows(trials)[:count]]


def _usable_near(search: CircleSearch, trials: Array, step: Array | float, rng: np.random.Generator) -> Array:
    return search.usable(search.sampler.near(trials, step, rng))


def _excess(fs_on_set: Array, fs_by_search: Array) -> float:
    """The share of the pilots' total FS on the set by which their own searches came lower."""
    total_excess = np.nansum(fs_on_set - np.fmin(fs_on_set, fs_by_search))
    return float(total_excess / max(np.nansum(fs_on_set), _LEAST_TOTAL_FS))


def _in_cache_order(trials: Array, likely: int, relief: float) -> Array:
    """The likely trials still come first. Neighbours cross the same cells, which then stay in the processor's cache."""
    place = np.round(trials[:, ENDS] / (_CACHE_NEIGHBOURHOOD * relief))
    is_unlikely = np.arange(len(trials)) >= likely
    return trials[np.lexsort((trials[:, DEPTH], place[:, RIGHT_STATION], place[:, LEFT_STATION], is_unlikely))]
