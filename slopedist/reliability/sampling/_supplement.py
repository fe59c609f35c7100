"""Importance sampling about the modes that the search found.

The supplement answers for the failures in its region R, which lies beyond a plane short of each centre. The main
sampler answers for all the others, and for any that it draws more often than the supplement does. So

    Pf = P(failure in R) + P(failure outside R)

has an estimate for each term, and holds however well the centres are placed.
"""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability.sampling._mixture import Mixture, MixtureSampler
from slopedist.reliability.sampling._regions import EXPLAINED, beyond, rough_probability
from slopedist.reliability.sampling._sampler import Failures
from slopedist.reliability.sampling._weights import Weights

_WIDE_SLACK = 5.0  # of the region's planes: more takes in the flanks of a curved mode, at larger weights
_FIRST_ROUND = 500  # points
_FIRST_PER_MODE = 10  # more, so that each of many modes is tried

# The main sampler has missed a mode if it falls short there by so many standard errors and by this factor.
_SHORT_BY_ERRORS = 4.0
_SHORT_BY_FACTOR = 2.0
# It has met a mode only by luck if its variance there is so many times what subset simulation usually has.
_UNUSUAL_FACTOR = 5.0
_USUAL_VARIANCE = 36.0  # the squared COV that a level adds, times its samples: 9 if independent, and 4 times that
# The margin does not lead to a mode that grows less than so much while the probability of a low margin grows tenfold.
_LEAST_GROWTH = 3.5
_LEVEL_GROWTH = 10.0
_FEWEST_FAILURES = 30  # in a mode, to judge its growth by
_LEAST_MISSED_SHARE = 0.03  # of Pf, that the missed modes must hold together


class Supplement(MixtureSampler):
    """Draws from a unit normal about each centre.

    ``is_complete`` says that the centres explain nearly all failures. If they do not, those on their flanks may be
    many, and are left to the main sampler. ``main_ratio`` is that sampler's likelihood ratio.
    """

    def __init__(
        self,
        evaluations: Evaluations,
        centres: Array,
        *,
        is_complete: bool,
        main_ratio: Callable[[Array], Array],
        seed: int,
        budget: int,
    ) -> None:
        # Half goes by the probability of each mode. That is rough, so the other half is shared equally.
        probability = rough_probability(centres)
        shares = (probability / probability.sum() + 1 / len(centres)) / 2
        super().__init__(evaluations, Mixture(centres, shares), seed=seed, budget=budget)
        self.centres = centres
        self._slack = _WIDE_SLACK if is_complete else EXPLAINED
        self._main_ratio = main_ratio
        self._counted = np.zeros(0, bool)  # (draw): whether it is a failure in the region
        self._nearest = np.zeros(0, int)  # (draw): the nearest centre
        # These two list the failures in the region, of either sampler.
        self._inside = np.zeros(0, int)  # (failure): its number among the run's evaluations
        self._in_mode = np.zeros((0, len(centres)), bool)  # (failure, mode)

    def extend(self) -> None:
        """Draw a round."""
        first = self._evaluations.count
        wanted = self._round_size(_FIRST_ROUND + _FIRST_PER_MODE * len(self.centres))
        count = self._affordable(wanted, self.centres.shape[1])
        points = self._mixture.draw(count, generator(self._seed, Purpose.SUPPLEMENT, first))
        outcomes = self._evaluations.evaluate(points, Stage.SAMPLING)
        xi = outcomes["xi"]
        sample = first + np.arange(count)
        counted = (outcomes["margin"] < 0) & self.covers(xi)
        self._add_draws(sample, self._mixture.likelihood_ratio(xi))
        self._counted = np.append(self._counted, counted)
        self._nearest = np.append(self._nearest, self._mixture.nearest(xi))
        self.note(Failures(sample[counted], xi[counted]))

    def weights(self) -> Weights:
        """Only the failures in the region have any."""
        return self._weights_from(self._ratio * self._counted)

    def covers(self, xi: Array) -> Array:
        """For each point, whether it lies in the region."""
        near_a_centre = beyond(xi, self.centres, self._slack).any(axis=1)
        drawn_more_often = self._mixture.likelihood_ratio(xi) < self._main_ratio(xi)
        return np.asarray(near_a_centre & drawn_more_often)

    def note(self, failures: Failures) -> None:
        """Keep track of those failures that lie in the region."""
        inside = self.covers(failures.xi)
        self._inside = np.append(self._inside, failures.sample[inside])
        self._in_mode = np.vstack([self._in_mode, beyond(failures.xi[inside], self.centres)])

    def failures_inside(self) -> Array:
        """For each sample of the run, whether it is a failure in the region."""
        return self._mask(self._inside)

    def missed_by(self, main: Weights, expected: int) -> Array:
        """For each mode, whether the subset simulation with these weights has missed it.

        The first ``expected`` are a slope's surfaces, which overlap too much to tell how each one grows.
        """
        own = self.weights()
        inside = self.failures_inside()
        pf = float(own.parts(inside).sum() + main.without(inside).parts(self._evaluations.failed).sum())
        masks = (self._mask(self._inside[members]) for members in self._in_mode.T)
        missed = np.array([_is_missed(own, main, in_mode, pf) for in_mode in masks])
        missed[expected:] |= self._hidden_from_margin()[expected:]

        in_missed = self._mask(self._inside[self._in_mode[:, missed].any(axis=1)])
        missed_pf = max(own.parts(in_missed).sum(), main.parts(in_missed).sum())
        return np.asarray(missed & (missed_pf > _LEAST_MISSED_SHARE * pf))

    def _hidden_from_margin(self) -> Array:
        """For each mode, whether it has a far smaller share of the low margins than of the failures.

        Low margins are those that are ten times as likely as failure. Subset simulation would bring too few chains to
        such a mode, and its error would not show that reliably.
        """
        modes = len(self.centres)
        margin = self._evaluations["margin"][self._sample]
        failed = margin < 0
        failed_weight = self._ratio[failed].sum()
        weight = np.minimum(self._ratio, failed_weight / _LEVEL_GROWTH)  # The cap lets no one sample decide.
        order = np.argsort(margin, kind="stable")
        is_tenfold = np.cumsum(weight[order]) >= _LEVEL_GROWTH * failed_weight
        if not is_tenfold.any():
            return np.zeros(modes, bool)
        low = margin <= margin[order[is_tenfold.argmax()]]
        low_by_mode = np.bincount(self._nearest, weight * low, modes)
        failed_by_mode = np.bincount(self._nearest, weight * failed, modes)
        can_be_judged = np.bincount(self._nearest, failed, modes) >= _FEWEST_FAILURES
        return np.asarray(can_be_judged & (low_by_mode < _LEAST_GROWTH * failed_by_mode))

    def _mask(self, samples: Array) -> Array:
        mask = np.zeros(self._evaluations.count, bool)
        mask[samples] = True
        return mask


def _is_missed(own: Weights, main: Weights, in_mode: Array, pf: float) -> bool:
    """Whether the main sampler has clearly too little of a mode, or has met it only by luck."""
    by_supplement = own.estimate(in_mode)
    by_main = main.estimate(in_mode)
    if not (by_supplement.value and by_main.value):
        return by_supplement.value > 0

    main_error = by_main.value * by_main.cov
    joint_error = np.hypot(by_supplement.value * by_supplement.cov, main_error)
    short_by_errors = by_supplement.value - by_main.value > _SHORT_BY_ERRORS * joint_error
    short_by_factor = by_supplement.value > _SHORT_BY_FACTOR * by_main.value

    levels = max(-np.log10(pf), 1)
    usual_variance = _USUAL_VARIANCE * levels / main.families * by_supplement.value * pf
    met_by_luck = main_error**2 > _UNUSUAL_FACTOR * usual_variance
    return bool((short_by_errors and short_by_factor) or met_by_luck)
