"""A search for ways to fail that the margin does not lead to.

Subset simulation, and the exploration of importance sampling, go where the margin is low. They can miss a mode
whose margin has a larger scale than another's, or is a step. This search uses the sign of the margin alone.

1. Probes are drawn with an inflated spread s, as in scaled-sigma sampling (Sun et al., 2015). A probe lies
   beyond a plane at distance beta with chance Phi(-beta / s), whatever the number of inputs.
2. A probe that fails where no known mode explains it is a suspect. A chain walks from it to the likeliest
   failures near it. That clears the suspect, if a known mode explains those.
3. Otherwise many chains spread out from there, and their mean is the centre of a new mode.

The safe probes, and the share of the suspects that was cleared, tell how likely a mode could still be unseen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from slopedist._seams import Array, Stage
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability.sampling._walk import Walk

SOUGHT = 0.1  # the search looks for modes down to this share of Pf
_NEGLIGIBLE = 0.02  # a mode is left out if an upper bound on its probability is under this share of Pf
_RAREST = 1e-9  # stands in for Pf while that is smaller, or unknown

# For each spread of the probes: the distance of the sought mode in units of that spread, and the number of probes.
# Wide probes hit the mode most often. Narrow ones are less often lost among the failures of known modes.
_RUNGS = ((1.3, 300), (1.8, 300), (2.3, 300))
_SPREADS = (1.1, 3.0)
_FARTHEST = 8.0  # of a probe's normals; Phi rounds to 1 just past it
_MOST_DRAWS = 6  # of all the rungs

_HITS_WANTED = 6.0  # expected hits on the sought mode at which the search ends, so it is missed once in 400
_HITS_SEEN = 3.0  # a mode counts as visible with so many, so it is missed once in 20

_FIRST_SUSPECTS = 12  # are walked from together, and each later group is as large as all before it
_FEWEST_SUSPECTS = 24
_MOST_SUSPECTS = 384
_JUDGED_MOVES = 20  # of a suspect's chain, after it has come in
_STRAYING = 0.3  # a chain that is unexplained for more than this share of those moves has found a mode

_MOST_MODES = 48
_MOST_CHAINS = 512  # that locate a mode. There is one for each input and a few more, as noise adds up over the inputs
_SPARE_CHAINS = 8
_SCOUTS = 8  # chains that go first where those are many, to see whether there is a mode at all
_AVERAGED_MOVES = 60  # of those chains, once they have forgotten their common start
_MOST_MOVES = 400  # in which to forget it
_EDGE = 0.1  # if a smaller share of their points is unexplained, they have only found the edge of a known mode
_APART = 0.8  # if a larger share is, their mode lies well apart from the known ones
_NEAREST_CENTRE = 1.5  # failures whose mean is nearer to the origin lie all around it, and have no one direction

EXPLAINED = 2.5  # a mode explains the failures whose log weight is at most this much over that at its centre


def beyond(points: Array, centres: Array, slack: float = EXPLAINED) -> Array:
    """``(point, mode)``: whether the point lies on the mode's side of a plane a little short of its centre.

    Drawn from a unit normal about the centre, a point on that plane weighs exp(slack) times what the centre does.
    The plane is never under halfway to the centre, where a point would weigh more than in direct sampling.
    """
    squares = (centres**2).sum(axis=1)
    return np.asarray(points @ centres.T >= np.maximum(squares - slack, squares / 2))


class Findings(NamedTuple):
    centres: Array  # (mode, input): the mean failure of each mode that is not negligible
    unseen: float  # the probability of the likeliest mode that the search could have missed
    unlocated: float  # roughly, that of a mode that it met, and could not afford to locate


class _Survey(NamedTuple):
    """What some chains say of the unexplained failures that they move among."""

    ends: Array  # (chain, input)
    share: float  # of their points, that was unexplained
    mean: Array
    square: float  # the squared length that the mean would have without noise


class _CutShort(Exception):
    """The search has run out of evaluations, or has met failures that it cannot locate."""


@dataclass
class _Rung:
    """The probes of one spread."""

    spread: float
    count: int  # in each draw
    suspects: Array  # (suspect, input): those not yet walked from
    cleared: Array  # (suspect, input)
    safe: int = 0

    def hits(self, beta: float) -> float:
        """How many of the probes a further mode at this distance would be expected to turn into suspects."""
        return self.safe * float(ndtr(-beta / self.spread))

    @property
    def share_cleared(self) -> float:
        return len(self.cleared) / (len(self.cleared) + len(self.suspects)) if len(self.suspects) else 1.0


class ModeSearch:
    """``pf`` is the estimate so far, and ``reached`` says which of some points its sampling is known to cover.
    ``centres`` are modes that need no finding. The ledger's count stays within ``limit``.
    With ``continuum`` the known modes shade into others, as a slope's surfaces do, and those are not pursued."""

    def __init__(
        self,
        ledger: Evaluations,
        rng: np.random.Generator,
        pf: float,
        reached: Callable[[Array], Array],
        centres: Array,
        limit: int,
        continuum: bool,
    ) -> None:
        self._ledger = ledger
        self._rng = rng
        self._pf = max(pf, _RAREST)
        self._reached = reached
        self._limit = limit
        self._continuum = continuum
        self._dimension = centres.shape[1]
        self._centres = centres
        self._negligible = centres[:0]
        self._straying: list[Array] = []  # for each chain that is not yet accounted for: (move, input)
        self._walked = 0  # suspects
        self._located = 0  # modes
        self._unlocated = 0.0
        self._rungs = [
            _Rung(float(np.clip(self._sought_beta / distance, *_SPREADS)), count, centres[:0], centres[:0])
            for distance, count in _RUNGS
        ]

    def run(self) -> Findings:
        try:
            self._search()
        except _CutShort:
            if self._straying:
                return Findings(self._centres, 1.0, self._unlocated)
        return Findings(self._centres, self._unseen(), 0.0)

    def _search(self) -> None:
        self._probe()
        if _MOST_DRAWS * sum(rung.hits(self._sought_beta) for rung in self._rungs) < _HITS_SEEN:
            return  # nearly every probe fails, so a further mode could not show
        draws = 1
        while True:
            waiting = any(len(rung.suspects) for rung in self._rungs)
            # A small or odd mode is hit less often than a plane, so the first suspects are followed in any case.
            followed = not waiting or self._walked >= _FEWEST_SUSPECTS
            if followed and self._hits(self._sought_beta) >= _HITS_WANTED:
                return
            if waiting and self._walked < _MOST_SUSPECTS:
                self._walk_from_suspects()
                self._locate_strays()
            elif not waiting and draws < _MOST_DRAWS:
                self._probe()
                draws += 1
            else:
                return

    @property
    def _sought_beta(self) -> float:
        return -float(ndtri(SOUGHT * self._pf))

    def _hits(self, beta: float) -> float:
        """How often the search would be expected to have come upon a further mode at this distance."""
        return sum(rung.hits(beta) * rung.share_cleared for rung in self._rungs)

    def _unseen(self) -> float:
        visible = [beta for beta in np.arange(0, _FARTHEST, 0.02) if self._hits(beta) >= _HITS_SEEN]
        return float(ndtr(-visible[-1])) if visible else 1.0

    def _fails(self, points: Array) -> Array:
        if self._ledger.count + len(points) > self._limit:
            raise _CutShort
        return np.asarray(self._ledger.evaluate(points, Stage.EXPLORATION)["margin"] < 0)

    def _unexplained(self, points: Array) -> Array:
        modes = np.vstack([self._centres, self._negligible])
        return np.asarray(~self._reached(points) & ~beyond(points, modes).any(axis=1))

    def _probe(self) -> None:
        for rung in self._rungs:
            probes = rung.spread * self._rng.standard_normal((rung.count, self._dimension))
            probes = np.clip(probes, -_FARTHEST, _FARTHEST)
            failed = self._fails(probes)
            rung.safe += int(np.sum(~failed))
            rung.suspects = np.vstack([rung.suspects, probes[failed & self._unexplained(probes)]])

    def _walk_from_suspects(self) -> None:
        """Take first the suspects of the rung where a further mode would have the largest share of them."""
        room = max(self._walked, _FIRST_SUSPECTS)
        beta = self._sought_beta
        taken = []
        for rung in sorted(self._rungs, key=lambda r: -r.hits(beta) / max(len(r.suspects) + len(r.cleared), 1)):
            starts = rung.suspects[:room]
            taken.append((rung, starts))
            room -= len(starts)

        walk = Walk(np.vstack([starts for _, starts in taken]), self._fails, self._rng)
        # A start's excess radius decays exponentially, and grows as a root of the dimension.
        for _ in range(int(20 + 10 * np.log(self._dimension))):
            walk.advance()
        paths = np.stack([walk.advance() for _ in range(_JUDGED_MOVES)], axis=1)

        self._straying = sorted(filter(self._strays, paths), key=lambda path: (path**2).sum())
        self._walked += len(paths)
        for rung, starts in taken:
            rung.cleared = np.vstack([rung.cleared, starts])
            rung.suspects = rung.suspects[len(starts) :]

    def _strays(self, path: Array) -> bool:
        return bool(self._unexplained(path).mean() > _STRAYING)

    def _locate_strays(self) -> None:
        """Locate the modes of the chains that strayed, nearest first, until all those chains are explained."""
        while self._straying:
            path = self._straying[0]
            centre = None if self._is_remote(path) else self._centre_from(path[self._unexplained(path)][-1])
            if centre is not None:
                self._add_mode(centre)
            self._straying = list(filter(self._strays, self._straying[1:]))
            for rung in self._rungs:
                rung.suspects = rung.suspects[self._unexplained(rung.suspects)]
                rung.cleared = rung.cleared[self._unexplained(rung.cleared)]

    def _is_remote(self, path: Array) -> bool:
        """Whether a chain stays so far out that everything past two thirds of its radius is negligible."""
        radius = 2 / 3 * np.linalg.norm(path, axis=1).min()
        return bool(chdtrc(self._dimension, radius**2) < _NEGLIGIBLE * self._pf)

    def _centre_from(self, start: Array) -> Array | None:
        """The mean of the unexplained failures around one of them; None if that is only the edge of a known mode."""
        if self._located == _MOST_MODES:
            raise _CutShort
        self._located += 1
        chains = min(self._dimension + _SPARE_CHAINS, _MOST_CHAINS)
        # What is left of the start, of length sqrt(dimension), must be small beside a unit normal.
        forget = np.log(self._dimension) / 2 + 0.5
        starts = start[None]
        if chains > 2 * _SCOUTS:
            before = self._ledger.count
            scouted = self._survey(np.tile(start, (_SCOUTS, 1)), forget)
            if not scouted or (self._continuum and scouted.share < _APART):
                return None
            starts = scouted.ends
            forget -= np.log(_SCOUTS) / 2
            if self._ledger.count + (self._ledger.count - before) * chains / _SCOUTS > self._limit:
                self._unlocated = float(ndtr(-np.sqrt(scouted.square))) if scouted.share > _APART else 0.0
                raise _CutShort

        survey = self._survey(np.resize(starts, (chains, self._dimension)), forget)
        if not survey:
            return None
        if survey.square < _NEAREST_CENTRE**2:
            raise _CutShort
        return np.asarray(survey.mean * min(survey.square / (survey.mean @ survey.mean), 1))

    def _survey(self, starts: Array, forget: float) -> _Survey | None:
        """Walk until the starts are forgotten, and then average. None if the chains go over to known modes."""
        walk = Walk(starts, self._fails, self._rng)
        for _ in range(_MOST_MOVES):
            if not self._unexplained(walk.advance()).any():
                return None
            if walk.forgotten.mean() >= forget:
                break
        else:
            raise _CutShort

        sums = np.zeros_like(walk.points)
        counts = np.zeros(len(starts))
        for _ in range(_AVERAGED_MOVES):
            unexplained = self._unexplained(walk.advance())
            sums += walk.points * unexplained[:, None]
            counts += unexplained
        share = counts.mean() / _AVERAGED_MOVES
        if share < _EDGE or not (counts[::2].any() and counts[1::2].any()):
            return None

        # Noise lengthens a mean, but not the product of two independent means.
        even = sums[::2].sum(axis=0) / counts[::2].sum()
        odd = sums[1::2].sum(axis=0) / counts[1::2].sum()
        return _Survey(walk.points, share, sums.sum(axis=0) / counts.sum(), max(even @ odd, 0.0))

    def _add_mode(self, centre: Array) -> None:
        # By Chernoff's bound, a region whose mean is c has a probability of at most exp(-|c|^2 / 2).
        if np.exp(-(centre @ centre) / 2) < _NEGLIGIBLE * self._pf:
            self._negligible = np.vstack([self._negligible, centre])
        else:
            self._centres = np.vstack([self._centres, centre])
