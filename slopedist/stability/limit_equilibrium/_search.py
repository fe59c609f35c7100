"""Finding the critical circles of one soil.

A survey tries circles at every face and corner. The lowest of each place and size are improved a little, and
the field is then cut down twice. So a small cut in a large hillside gets its own search, however many circles
through the hillside look lower at first.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._limits import ANYWHERE, Limits
from slopedist.geometry._slices import Slope
from slopedist.geometry._trial_arcs import DEPTH, FROM, TO, trial_arcs
from slopedist.stability.limit_equilibrium._descent import Rated, best_of_each, descend
from slopedist.stability.limit_equilibrium._equations import BISHOP
from slopedist.stability.limit_equilibrium._landmarks import Landmarks
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._trials import Trials

SEED = 20_100_701  # the circles belong to the section, not to a study's seed

_LEAST_COVER = 4000
_PER_FACE, _PER_CORNER = 60, 120  # trials, besides the cover
_MOST_AT_FEATURES = 40_000  # trials of either kind, where a surveyed ground has thousands of features
_STARTS = 20  # for each way of telling trials apart
_HOPELESS = 2.5  # a start this many times the lowest FS is not followed
_PATIENCE = 3  # draws after which a cover that is still empty is given up
_NO_ROOT = 1e30


@dataclass(frozen=True)
class CircleSearch:
    method: Method
    limits: Limits
    surfaces: int

    @property
    def slope(self) -> Slope:
        return self.method.slope

    @cached_property
    def trials(self) -> Trials:
        profile = self.slope.profile
        ends = self.limits.stations(profile, self.slope.loads.crack_depth)
        return Trials(Landmarks.of(profile, self.limits.min_depth), ends, self.limits.composite)

    def arcs(self, trials: Array) -> Array:
        return trial_arcs(self.slope.profile, self.limits, trials)[1]

    def rate(self, trials: Array) -> Rated:
        """The trials that name a driven arc within the limits, and their FS in the mean soil: very large if they
        have none."""
        trials, arcs = trial_arcs(self.slope.profile, self.limits, trials)
        parts = np.array_split(arcs, len(arcs) // 2000 + 1)
        fs = np.concatenate([self.method.rate(self.limits, part) for part in parts])
        return Rated(trials, np.nan_to_num(fs, nan=_NO_ROOT)).take(fs != np.inf)

    def usable(self, trials: Array) -> Array:
        """The trials that name an arc within the limits. Only a crack or a limit on the ends needs it cut for that."""
        if self._limits_ends or self.slope.loads.crack_depth:
            return self.simplified.rate(trials).trials
        return trial_arcs(self.slope.profile, self.limits, trials)[0]

    @property
    def _limits_ends(self) -> bool:
        return (self.limits.entry, self.limits.exit) != (ANYWHERE, ANYWHERE)

    @cached_property
    def simplified(self) -> "CircleSearch":
        """The same search by Bishop's method, if this one's is rigorous."""
        return replace(self, method=replace(self.method, number=BISHOP)) if self.method.rigorous else self

    @cached_property
    def cover(self) -> Rated:
        """At least ``surfaces`` distinct trials over the whole section, in the order drawn. Each face has a share
        by its height."""
        rng, wanted = np.random.default_rng(SEED), max(self.surfaces, _LEAST_COVER)
        heights = self.trials.marks.faces[:, 2]
        found = Rated(np.zeros((0, 4)), np.zeros(0))
        for turn in range(40):
            count = max(int(1.3 * (wanted - len(found.fs))), 2000)
            drawn = self.trials.at_faces(rng.choice(len(heights), count, p=heights / heights.sum()), rng)
            if self._limits_ends:
                drawn[::2] = self.trials.within_limits(len(drawn[::2]), rng)
            found = Rated.joined(found, self.rate(drawn))
            found = found.take(distinct(found.trials))
            if len(found.fs) >= wanted or (turn == _PATIENCE and not len(found.fs)):
                break
        return found

    @cached_property
    def survey(self) -> Rated:
        """Trials at every face and every corner, however small."""
        rng, marks = np.random.default_rng(SEED + 3), self.trials.marks
        faces = np.resize(np.arange(len(marks.faces)), min(_PER_FACE * len(marks.faces), _MOST_AT_FEATURES))
        corners = np.resize(np.arange(len(marks.corners)), min(_PER_CORNER * len(marks.corners), _MOST_AT_FEATURES))
        return self.rate(np.vstack([self.trials.at_faces(faces, rng), self.trials.at_corners(corners, rng)]))

    @cached_property
    def minima(self) -> Rated:
        """Local minima in the mean soil, well apart from each other, the lowest first.

        A rigorous method's are mixed with Bishop's, so that it is seen if those have no solution.
        """
        simple = self.simplified
        seen = Rated.joined(simple.cover, simple.survey)
        if not len(seen.fs):
            raise InputError(_nothing_found(self.limits))
        if simple is self:
            return self.improve(seen)
        found = self.improve(self.rate(np.vstack([simple.minima.trials, seen.lowest_first().trials[:1500]])))
        leading = slice(4)
        return Rated.joined(found.take(leading), simple.minima, found.take(slice(leading.stop, None)))

    def improve(self, seen: Rated, thorough: bool = True) -> Rated:
        """The local minima that these trials lead to, the lowest first. Those that fall behind early are rough."""
        rng = np.random.default_rng(SEED + 1)
        rough = _apart(descend(_starts(seen), self.rate, self.trials.near, rng, rounds=7, tries=10))
        fair = descend(rough.take(slice(12)), self.rate, self.trials.near, rng, rounds=14, tries=12, step=0.1)
        fair = _apart(fair)
        rounds = 30 if thorough else 0
        fine = descend(fair.take(slice(4)), self.rate, self.trials.near, rng, rounds=rounds, tries=16, step=0.05)
        return _apart(Rated.joined(fine, fair.take(slice(4, None)), rough.take(slice(12, None))).lowest_first())

    def shallower(self) -> float:
        """Roughly, the lowest FS in the mean soil if slips could be a tenth of their least depth."""
        limits = self.limits._replace(min_depth=self.limits.min_depth / 10)
        search = replace(self.simplified, limits=limits)
        flattest = self.simplified.minima.trials * [1, 1, 0, 0]
        return float(search.improve(Rated.joined(search.survey, search.rate(flattest)), False).fs.min(initial=np.inf))


def distinct(trials: Array) -> Array:
    """The position of each trial's first appearance, in order."""
    return np.sort(np.unique(trials[:, :3].round(9), axis=0, return_index=True)[1])


def _starts(seen: Rated) -> Rated:
    """The lowest trials of each size; of each size and place; and of each size, place and depth."""
    if not len(seen.fs):
        return seen
    size = np.round(np.log2(seen.trials[:, TO] - seen.trials[:, FROM]))
    place = np.round((seen.trials[:, TO] + seen.trials[:, FROM]) / 2 ** (size + 1))
    depth = np.searchsorted([0.02, 0.25, 0.6, 1.0], seen.trials[:, DEPTH])
    kinds = [size, size + 100 * place, size + 100 * depth + 1000 * place]
    rows = np.unique(np.concatenate([best_of_each(seen, kind)[:_STARTS] for kind in kinds]))
    return seen.take(rows[seen.fs[rows] <= _HOPELESS * seen.fs.min()])


def _apart(rated: Rated) -> Rated:
    """Without the trials that are much like one before them."""
    trials = rated.trials[:, :3]
    span = trials[:, TO] - trials[:, FROM]
    scales = np.column_stack([span, span, np.ones(len(span))])
    alike = (np.abs(trials[:, None] - trials) < 0.08 * scales).all(axis=2)
    return rated.take(~np.tril(alike, -1).any(axis=1))


def _nothing_found(limits: Limits) -> str:
    keys = [key for key in ("entry", "exit", "lowest_point") if getattr(limits, key) != ANYWHERE]
    cause = f"no circle that keeps to {', '.join([*keys, 'min_depth'])} has anything driving it"
    return cause + "; entry is the head of a slide, and exit its toe" * bool({"entry", "exit"} & set(keys))
