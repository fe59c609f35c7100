"""Importance sampling about the modes that the search found.

The supplement answers for the failures in its region, which lies beyond a plane short of each centre. The main
sampler answers for all the others, and for any that it draws more often than the supplement does. So the sum is an
estimate of Pf however well the centres are placed.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations, from_parts
from slopedist.reliability.sampling._mixture import Mixture, most_points, round_size
from slopedist.reliability.sampling._mode_search import EXPLAINED, beyond
from slopedist.reliability.sampling._sampler import Failures, Weights

_FLANKS = 5.0  # the slack of the region's planes: more takes in the flanks of a curved mode, at larger weights
_FIRST_ROUND = 500
_FIRST_PER_MODE = 10  # more, so that each of many modes is tried

# The main sampler has missed a mode if it falls short there by so many standard errors and by this factor.
_SHORT_BY_ERRORS = 4.0
_SHORT_BY_FACTOR = 2.0
# It has met a mode only by luck if its variance there is so many times what subset simulation usually has.
_UNUSUAL = 5.0
_USUAL_VARIANCE = 36.0  # the squared COV that a level adds, times its samples: 9 if independent, and 4 times that
# The margin does not lead to a mode that grows less than so much while the probability of a low margin grows tenfold.
_LEAST_GROWTH = 3.5
_LEVEL = 10.0
_FEWEST_FAILURES = 30  # in a mode, to judge its growth by
_WORTH_TAKING = 0.03  # the share of Pf that such modes must hold together


class Supplement:
    """``complete`` says that the centres explain nearly all failures. If they do not, those on their flanks may be
    many, and are left to the main sampler. ``main_ratio`` is that sampler's ``ratio``."""

    def __init__(
        self,
        ledger: Evaluations,
        centres: Array,
        complete: bool,
        main_ratio: Callable[[Array], Array],
        seed: int,
        budget: int,
    ) -> None:
        self._slack = _FLANKS if complete else EXPLAINED
        self._main_ratio = main_ratio
        self._ledger = ledger
        self._seed = seed
        self._budget = budget
        self.centres = centres
        # Half goes by the probability of each mode. That is rough, so the other half is shared equally.
        likely = _plane_probability(centres)
        self._mixture = Mixture(centres, (likely / likely.sum() + 1 / len(centres)) / 2)
        self._sample = np.zeros(0, int)
        self._ratio = np.zeros(0)
        self._counted = np.zeros(0, bool)  # the samples that it answers for
        self._nearest = np.zeros(0, int)  # the centre nearest to each sample
        # The failures in the region, of either sampler: their numbers, and (failure, mode) the modes they lie in.
        self._inside = np.zeros(0, int)
        self._in_mode = np.zeros((0, len(centres)), bool)

    @property
    def spent(self) -> int:
        return len(self._sample)

    @property
    def can_extend(self) -> bool:
        return self._ledger.count < self._budget

    def covers(self, points: Array) -> Array:
        near = beyond(points, self.centres, self._slack).any(axis=1)
        return np.asarray(near & (self._mixture.ratio(points) < self._main_ratio(points)))

    def note(self, failures: Failures) -> None:
        """Keep track of those failures that lie in the region."""
        inside = self.covers(failures.xi)
        self._inside = np.append(self._inside, failures.sample[inside])
        self._in_mode = np.vstack([self._in_mode, beyond(failures.xi[inside], self.centres)])

    def claimed(self) -> Array:
        """For each sample of the ledger, whether it is a failure in the region."""
        return self._mask(self._inside)

    def extend(self) -> None:
        first = self._ledger.count
        count = round_size(self.spent, _FIRST_ROUND + _FIRST_PER_MODE * len(self.centres))
        count = min(count, self._budget - first, most_points(self.centres.shape[1]))
        points = self._mixture.draw(count, generator(self._seed, Purpose.SUPPLEMENT, first))
        outcomes = self._ledger.evaluate(points, Stage.SAMPLING)
        sample = first + np.arange(count)
        counted = (outcomes["margin"] < 0) & self.covers(outcomes["xi"])
        self._sample = np.append(self._sample, sample)
        self._ratio = np.append(self._ratio, self._mixture.ratio(outcomes["xi"]))
        self._counted = np.append(self._counted, counted)
        closeness = outcomes["xi"] @ self.centres.T - (self.centres**2).sum(axis=1) / 2
        self._nearest = np.append(self._nearest, closeness.argmax(axis=1))
        self.note(Failures(sample[counted], outcomes["xi"][counted]))

    def weights(self) -> Weights:
        return Weights(self._sample, self._ratio * self._counted / self.spent, np.arange(self.spent), self.spent)

    def missed_by(self, main: Weights, expected: int) -> Array:
        """For each mode, whether the subset simulation with these weights has missed it.

        The first ``expected`` are a slope's surfaces, which overlap too much to tell how each one grows.
        """
        failed = self._ledger["margin"] < 0
        own = self.weights()
        pf = float(own.parts(self.claimed()).sum() + main.without(self.claimed()).parts(failed).sum())
        masks = (self._mask(self._inside[members]) for members in self._in_mode.T)
        missed = np.array([_is_missed(own, main, in_mode, pf) for in_mode in masks])
        missed[expected:] |= self._unannounced()[expected:]
        in_missed = self._mask(self._inside[self._in_mode[:, missed].any(axis=1)])
        ours = own.parts(in_missed).sum()
        theirs = main.parts(in_missed).sum()
        return np.asarray(missed & (max(ours, theirs) > _WORTH_TAKING * pf))

    def _unannounced(self) -> Array:
        """For each mode, whether it has a far smaller share of the low margins than of the failures.

        Subset simulation would bring too few chains to it, and its error would not show that reliably.
        """
        modes = len(self.centres)
        margin = self._ledger["margin"][self._sample]
        failed = margin < 0
        order = np.argsort(margin, kind="stable")
        failing = self._ratio[failed].sum()
        ratio = np.minimum(self._ratio, failing / _LEVEL)  # so that no one sample decides
        reached = np.cumsum(ratio[order]) >= _LEVEL * failing
        if not reached.any():
            return np.zeros(modes, bool)
        low = margin <= margin[order[reached.argmax()]]
        chance_low = np.bincount(self._nearest, ratio * low, modes)
        chance_failed = np.bincount(self._nearest, ratio * failed, modes)
        judged = np.bincount(self._nearest, failed, modes) >= _FEWEST_FAILURES
        return np.asarray(judged & (chance_low < _LEAST_GROWTH * chance_failed))

    def _mask(self, samples: Array) -> Array:
        mask = np.zeros(self._ledger.count, bool)
        mask[samples] = True
        return mask


def _plane_probability(centres: Array) -> Array:
    """Roughly the probability of each mode: that beyond the plane whose failures would have this mean."""
    distance = np.linalg.norm(centres, axis=1)
    return np.asarray(ndtr(1 / distance - distance))


def _is_missed(own: Weights, main: Weights, in_mode: Array, pf: float) -> bool:
    """Whether the main sampler has clearly too little of a mode, or has met it only by luck."""
    ours, our_cov, _, _ = from_parts(own.parts(in_mode), own.families)
    theirs, their_cov, _, _ = from_parts(main.parts(in_mode), main.families)
    if not (ours and theirs):
        return ours > 0
    their_error = theirs * their_cov
    short = ours - theirs > _SHORT_BY_ERRORS * np.hypot(ours * our_cov, their_error)
    levels = max(-np.log10(pf), 1)
    usual_variance = _USUAL_VARIANCE * levels / main.families * ours * pf
    by_luck = their_error**2 > _UNUSUAL * usual_variance
    return bool((short and ours > _SHORT_BY_FACTOR * theirs) or by_luck)
