"""Finding the critical circles of one soil.

Trial circles cover the section, and more are tried at every face and corner, however small. The lowest of them are
then improved by random moves. Trials are as in ``_trials.py``.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._limits import ANYWHERE, Limits
from slopedist.geometry._slope import Slope
from slopedist.geometry._trial_arcs import DEPTH, SNAP, trial_arcs
from slopedist.stability.limit_equilibrium._descent import RatedTrials
from slopedist.stability.limit_equilibrium._equations import BISHOP
from slopedist.stability.limit_equilibrium._landmarks import Landmarks
from slopedist.stability.limit_equilibrium._local_minima import local_minima
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._trials import TRIAL_COLUMNS, Stream, TrialSampler, distinct_rows

_LEAST_COVER = 4000  # trials
_LEAST_DRAW = 2000  # trials that are drawn for the cover at a time
_OVERDRAW = 1.3  # times the trials that it still lacks, since not all are usable
_MOST_DRAWS = 40
_DRAWS_WHILE_EMPTY = 4  # after which a cover that is still empty is given up

_TRIALS_PER_FACE = 60  # besides the cover
_TRIALS_PER_CORNER = 120
_MOST_AT_LANDMARKS = 40_000  # trials of either kind, where a surveyed ground has thousands of faces and corners

_ARCS_AT_ONCE = 2000  # that are cut into slices together
_NO_ROOT = 1e30  # stands for the FS of an arc that has no admissible solution
_RERATED = 1500  # how many of the lowest trials by Bishop's method a rigorous one rates again
_LEADING_MINIMA = 4  # of a rigorous method, which come before Bishop's
_SHALLOWER = 10  # min_depth is divided by this, to see what it leaves out


@dataclass(frozen=True)
class CircleSearch:
    method: Method
    limits: Limits
    surfaces: int  # how many circles each realization will try

    @cached_property
    def minima(self) -> RatedTrials:
        """Local minima in the mean soil, well apart from each other, the lowest first.

        A rigorous method's are mixed with Bishop's, so that it is seen if those have no solution.
        """
        simplified = self.simplified
        seen = RatedTrials.joined(simplified.cover, simplified.at_landmarks)
        if not len(seen.fs):
            raise InputError(_why_nothing_was_found(self.limits))
        if simplified is self:
            return self.improve(seen)
        lowest_by_bishop = np.vstack([simplified.minima.trials, seen.lowest_first().trials[:_RERATED]])
        found = self.improve(self.rate(lowest_by_bishop))
        return RatedTrials.joined(found.first(_LEADING_MINIMA), simplified.minima, found.after(_LEADING_MINIMA))

    @cached_property
    def cover(self) -> RatedTrials:
        """At least ``surfaces`` distinct trials over the whole section, in the order drawn."""
        rng = Stream.COVER.generator()
        wanted = max(self.surfaces, _LEAST_COVER)
        found = RatedTrials(np.zeros((0, TRIAL_COLUMNS)), np.zeros(0))
        for draw in range(1, _MOST_DRAWS + 1):
            count = max(int(_OVERDRAW * (wanted - len(found.fs))), _LEAST_DRAW)
            found = RatedTrials.joined(found, self.rate(self._draw_for_cover(count, rng)))
            found = found.take(distinct_rows(found.trials))
            stays_empty = draw == _DRAWS_WHILE_EMPTY and not len(found.fs)
            if len(found.fs) >= wanted or stays_empty:
                break
        return found

    @cached_property
    def at_landmarks(self) -> RatedTrials:
        """Trials at every face and every corner, however small."""
        rng = Stream.LANDMARKS.generator()
        landmarks = self.sampler.landmarks
        at_faces = self.sampler.at_faces(_in_turn(len(landmarks.faces), _TRIALS_PER_FACE), rng)
        at_corners = self.sampler.at_corners(_in_turn(len(landmarks.corners), _TRIALS_PER_CORNER), rng)
        return self.rate(np.vstack([at_faces, at_corners]))

    @cached_property
    def simplified(self) -> "CircleSearch":
        """The same search by Bishop's method, if this one's is rigorous."""
        return self.by_method(BISHOP) if self.method.rigorous else self

    @cached_property
    def sampler(self) -> TrialSampler:
        profile = self.slope.profile
        allowed_ends = self.limits.stations(profile, self.slope.loads.crack_depth)
        return TrialSampler(Landmarks.of(profile, self.limits.min_depth), allowed_ends, self.limits.composite)

    @property
    def slope(self) -> Slope:
        return self.method.slope

    def by_method(self, number: int) -> "CircleSearch":
        return replace(self, method=replace(self.method, number=number))

    def arcs(self, trials: Array) -> Array:
        """The arcs of those trials that name one."""
        _, arcs = trial_arcs(self.slope.profile, self.limits, trials)
        return arcs

    def rate(self, trials: Array) -> RatedTrials:
        """The trials that name a driven arc within the limits, and their FS in the mean soil.

        That is very large for an arc that has no admissible solution.
        """
        named, arcs = trial_arcs(self.slope.profile, self.limits, trials)
        batches = np.array_split(arcs, len(arcs) // _ARCS_AT_ONCE + 1)
        fs = np.concatenate([self.method.fs_at_means(self.limits, batch) for batch in batches])
        return RatedTrials(named, np.nan_to_num(fs, nan=_NO_ROOT)).take(fs != np.inf)

    def usable(self, trials: Array) -> Array:
        """The trials that name an arc within the limits. Most sections need not cut it for that."""
        if self._has_limits_on_ends or self.slope.loads.crack_depth or len(self.slope.profile.base):
            return self.simplified.rate(trials).trials
        named, _ = trial_arcs(self.slope.profile, self.limits, trials)
        return named

    def on_rows(self, trials: Array) -> Array:
        """The usable ones of these trials, each with its lowest point on the nearest side of a row of cells.

        In a rough field FS has a cusp there, as the circle runs along a weak row and keeps out of the next.
        """
        moved = trials.copy()
        moved[:, SNAP] = 0
        named, _ = trial_arcs(self.slope.profile, self.limits, moved, self.slope.elements.grid.dy)
        return self.usable(named)

    def improve(self, seen: RatedTrials, thorough: bool = True) -> RatedTrials:
        """The local minima that these trials lead to, the lowest first."""
        return local_minima(seen, self.rate, self.sampler.near, thorough)

    def fs_of_shallower_slips(self) -> float:
        """Roughly, the lowest FS in the mean soil if slips could be a tenth of their least depth."""
        limits = self.limits._replace(min_depth=self.limits.min_depth / _SHALLOWER)
        search = replace(self.simplified, limits=limits)
        flattened = self.simplified.minima.trials.copy()
        flattened[:, [DEPTH, SNAP]] = 0
        seen = RatedTrials.joined(search.at_landmarks, search.rate(flattened))
        return float(search.improve(seen, thorough=False).fs.min(initial=np.inf))

    @property
    def _has_limits_on_ends(self) -> bool:
        return self.limits.entry != ANYWHERE or self.limits.exit != ANYWHERE

    def _draw_for_cover(self, count: int, rng: np.random.Generator) -> Array:
        """Each face has a share by its height. If the ends are limited, half of the trials heed only those limits."""
        heights = self.sampler.landmarks.faces["height"]
        faces = rng.choice(len(heights), count, p=heights / heights.sum())
        trials = self.sampler.at_faces(faces, rng)
        if self._has_limits_on_ends:
            trials[::2] = self.sampler.within_limits(len(trials[::2]), rng)
        return trials


def _in_turn(landmarks: int, trials_at_each: int) -> Array:
    """The number of a landmark for each trial, as so many landmarks take turns."""
    return np.resize(np.arange(landmarks), min(trials_at_each * landmarks, _MOST_AT_LANDMARKS))


def _why_nothing_was_found(limits: Limits) -> str:
    keys = [key for key in ("entry", "exit", "lowest_point") if getattr(limits, key) != ANYWHERE]
    cause = f"no circle that keeps to {', '.join([*keys, 'min_depth'])} has anything driving it"
    if "entry" in keys or "exit" in keys:
        cause += "; entry is the head of a slide, and exit its toe"
    return cause
