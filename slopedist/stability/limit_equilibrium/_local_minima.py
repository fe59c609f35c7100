"""From many rated trial circles to the local minima that they lead to.

The lowest trials of each place and size are improved a little, and then fewer and fewer of them further. So a small cut
in a large hillside gets its own search, however many circles through the hillside look lower at first.
"""

import numpy as np

from slopedist.geometry._trial_arcs import DEPTH, LEFT_STATION, RIGHT_STATION
from slopedist.stability.limit_equilibrium._descent import Move, Rate, RatedTrials, Schedule, descend, lowest_of_each
from slopedist.stability.limit_equilibrium._trials import ENDS_AND_DEPTH, Stream, size_classes, spans

_STARTS = 20  # for each way of grouping the trials
_DEPTH_CLASSES = (0.02, 0.25, 0.6, 1.0)  # the depths that divide them
_HIGHEST_START = 2.5  # a start over this many times the lowest FS is not followed
_ALIKE = 0.08  # trials are alike if their ends differ by under this share of a span, and their depths by under this

# Three descents, each longer and with shorter steps than the last, on fewer trials.
_ROUGH = Schedule(rounds=7, tries=10)
_FAIR = Schedule(rounds=14, tries=12, first_step=0.1)
_FINE = Schedule(rounds=30, tries=16, first_step=0.05)
_FAIR_COUNT = 12  # how many of the lowest go on to the fair descent
_FINE_COUNT = 4  # and to the fine one


def local_minima(seen: RatedTrials, rate: Rate, move: Move, thorough: bool) -> RatedTrials:
    """Minima that are well apart, the lowest first. Those that fall behind early are rough.

    Unless it is ``thorough``, the search leaves out its last and finest descent.
    """
    rng = Stream.MINIMA.generator()
    rough = _without_alike(descend(_starts(seen), rate, move, _ROUGH, rng))
    fair = _without_alike(descend(rough.first(_FAIR_COUNT), rate, move, _FAIR, rng))
    fine = fair.first(_FINE_COUNT)
    if thorough:
        fine = descend(fine, rate, move, _FINE, rng)
    found = RatedTrials.joined(fine, fair.after(_FINE_COUNT), rough.after(_FAIR_COUNT))
    return _without_alike(found.lowest_first())


def _starts(seen: RatedTrials) -> RatedTrials:
    """The lowest trials of each size; of each size and place; and of each size, place and depth."""
    if not len(seen.fs):
        return seen
    size = size_classes(seen.trials)
    place = np.round(
        (seen.trials[:, RIGHT_STATION] + seen.trials[:, LEFT_STATION]) / 2 ** (size + 1)
    )  # its middle, in units of its size
    depth = np.searchsorted(_DEPTH_CLASSES, seen.trials[:, DEPTH])
    # Each class has digits of its own in the number of a group.
    groupings = [size, size + 100 * place, size + 100 * depth + 1000 * place]
    rows = np.unique(np.concatenate([lowest_of_each(seen, groups)[:_STARTS] for groups in groupings]))
    is_promising = seen.fs[rows] <= _HIGHEST_START * seen.fs.min()
    return seen.take(rows[is_promising])


def _without_alike(rated: RatedTrials) -> RatedTrials:
    """Without the trials that are much like one before them."""
    trials = rated.trials[:, ENDS_AND_DEPTH]
    span = spans(trials)
    scales = np.column_stack([span, span, np.ones(len(span))])
    is_alike = (np.abs(trials[:, None] - trials) < _ALIKE * scales).all(axis=2)  # (trial, other trial)
    is_like_an_earlier = np.tril(is_alike, -1).any(axis=1)
    return rated.take(~is_like_an_earlier)
