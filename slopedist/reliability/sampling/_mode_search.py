"""A search for ways to fail that the margin does not lead to.

Subset simulation, and the exploration of importance sampling, go where the margin is low. They can miss a mode
whose margin has a larger scale than another's, or is a step. This search uses the sign of the margin alone.

1. Probes are drawn with an inflated spread s, as in scaled-sigma sampling (Sun et al., 2015). A probe lies
   beyond a plane at distance beta with chance Phi(-beta / s), whatever the number of inputs.
2. A probe that fails where no known mode explains it is followed: a chain walks from it to the likeliest
   failures near it. Nothing is new, if a known mode explains those.
3. Otherwise many chains spread out from there, and their mean is the centre of a new mode.

The safe probes, and the share of the unexplained ones that was followed, tell how likely a mode could still be unseen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from slopedist._seams import Array, Stage
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability.sampling._regions import beyond, probability_bound
from slopedist.reliability.sampling._walk import Walk

SOUGHT_SHARE = 0.1  # The search looks for modes down to this share of Pf.
_NEGLIGIBLE_SHARE = 0.02  # A mode is left out if an upper bound on its probability is under this share of Pf.
_LEAST_PF = 1e-9  # It stands in for Pf while that is smaller, or unknown.

# Step 1. There is a set of probes for each of these distances of the sought mode, in units of the set's spread.
# Wide probes hit the mode most often. Narrow ones are less often lost among the failures of known modes.
_SOUGHT_DISTANCES = (1.3, 1.8, 2.3)
_SPREADS = (1.1, 3.0)  # the least and the most, over the true spread
_PROBES_IN_A_DRAW = 300  # of each set
_MOST_DRAWS = 6
_FARTHEST = 8.0  # of a probe's normals; Phi rounds to 1 just past it
_HITS_WANTED = 6.0  # expected hits on the sought mode at which the search ends, so it is missed once in 400
_HITS_VISIBLE = 3.0  # A mode counts as visible with so many, so it is missed once in 20.
_BETA_RESOLUTION = 0.02  # of the distance up to which modes are visible

# Step 2.
_FIRST_FOLLOWED = 12  # probes that are followed together; each later group is as large as all before it
_FEWEST_FOLLOWED = 24
_MOST_FOLLOWED = 384
_BURN_IN_MOVES = 20  # in which a chain comes in from its probe
_BURN_IN_GROWTH = 10  # more such moves, for each unit of ln(dimension)
_JUDGED_MOVES = 20  # after those
_NEW_MODE_SHARE = 0.3  # A chain that is unexplained for more than this share of them has found a mode.
_INNER_RADIUS = 2 / 3  # of a chain's least radius: its mode is taken to lie wholly outside that

# Step 3.
_MOST_MODES = 48
_MOST_CHAINS = 512  # that locate a mode. There is one for each input and a few more, as noise adds up over the inputs.
_SPARE_CHAINS = 8
_PILOT_CHAINS = 8  # that go first where those are many, to see whether there is a mode at all
_MOST_MOVES = 400  # in which the chains must forget their common start
_AVERAGED_MOVES = 60  # after that
_EDGE_SHARE = 0.1  # If a smaller share of their points is unexplained, they have only found the edge of a known mode.
_APART_SHARE = 0.8  # If a larger share is, their mode lies well apart from the known ones.
_NEAREST_CENTRE = 1.5  # Failures whose mean is nearer to the origin lie all around it, and have no one direction.


class KnownFailures(NamedTuple):
    """What is known when the search begins."""

    pf: float  # the estimate so far
    reached: Callable[[Array], Array]  # which of some points the sampling so far is known to cover
    centres: Array  # (mode, input): those of the modes that need no finding
    is_continuum: bool  # The modes shade into others, as a slope's surfaces do, and those are not pursued.


class SearchResult(NamedTuple):
    centres: Array  # (mode, input): the mean failure of each mode that is not negligible, the known ones first
    unseen: float  # the probability of the likeliest mode that the search could have missed
    unlocated: float  # roughly, that of a mode that it met, and could not afford to locate


class _ChainAverage(NamedTuple):
    """What some chains say of the unexplained failures that they move among."""

    ends: Array  # (chain, input)
    unexplained_share: float  # of their points
    mean: Array  # (input): of those points
    squared_length: float  # that the mean would have without noise


class _CutShort(Exception):
    """The search has run out of evaluations, or has met failures that it cannot locate."""


@dataclass
class _ProbeSet:
    """The probes of one spread. Of those that failed, it keeps the ones that no known mode explains."""

    spread: float
    waiting: Array  # (probe, input): those not yet followed
    followed: Array  # (probe, input)
    safe: int = 0

    def hits(self, beta: float) -> float:
        """How many of the safe probes a further mode at this distance would be expected to make fail."""
        return self.safe * float(ndtr(-beta / self.spread))

    @property
    def unexplained(self) -> int:
        return len(self.followed) + len(self.waiting)

    @property
    def share_followed(self) -> float:
        return len(self.followed) / self.unexplained if len(self.waiting) else 1.0


class ModeSearch:
    """One search, which keeps the run's count of evaluations within ``budget``."""

    def __init__(self, evaluations: Evaluations, known: KnownFailures, rng: np.random.Generator, budget: int) -> None:
        self._evaluations = evaluations
        self._known = known
        self._rng = rng
        self._budget = budget
        self._pf = max(known.pf, _LEAST_PF)
        self._sought_beta = -float(ndtri(SOUGHT_SHARE * self._pf))
        self._dimension = known.centres.shape[1]

        no_points = known.centres[:0]
        spreads = [float(np.clip(self._sought_beta / distance, *_SPREADS)) for distance in _SOUGHT_DISTANCES]
        self._probe_sets = [_ProbeSet(spread, waiting=no_points, followed=no_points) for spread in spreads]
        self._centres = known.centres
        self._negligible_centres = no_points
        self._open_paths: list[Array] = []  # (move, input) for each chain that no mode accounts for yet
        self._probes_followed = 0
        self._modes_tried = 0
        self._unlocated = 0.0

    def run(self) -> SearchResult:
        try:
            self._search()
        except _CutShort:
            if self._open_paths:
                return SearchResult(self._centres, unseen=1.0, unlocated=self._unlocated)
        return SearchResult(self._centres, unseen=self._unseen(), unlocated=0.0)

    def _search(self) -> None:
        self._draw_probes()
        hits_in_a_draw = sum(probes.hits(self._sought_beta) for probes in self._probe_sets)
        if _MOST_DRAWS * hits_in_a_draw < _HITS_VISIBLE:
            return  # Nearly every probe fails, so a further mode could not show.
        draws = 1
        while True:
            any_waiting = any(len(probes.waiting) for probes in self._probe_sets)
            # A small or odd mode is hit less often than a plane, so the first probes are followed in any case.
            followed_enough = not any_waiting or self._probes_followed >= _FEWEST_FOLLOWED
            if followed_enough and self._hits(self._sought_beta) >= _HITS_WANTED:
                return
            if any_waiting and self._probes_followed < _MOST_FOLLOWED:
                self._follow_probes()
                self._locate_modes()
            elif not any_waiting and draws < _MOST_DRAWS:
                self._draw_probes()
                draws += 1
            else:
                return

    def _hits(self, beta: float) -> float:
        """How often the search would be expected to have come upon a further mode at this distance."""
        return sum(probes.hits(beta) * probes.share_followed for probes in self._probe_sets)

    def _unseen(self) -> float:
        """The probability beyond the farthest plane that the search would have seen."""
        visible = [beta for beta in np.arange(0, _FARTHEST, _BETA_RESOLUTION) if self._hits(beta) >= _HITS_VISIBLE]
        return float(ndtr(-visible[-1])) if visible else 1.0

    def _fails(self, points: Array) -> Array:
        if self._evaluations.count + len(points) > self._budget:
            raise _CutShort
        return np.asarray(self._evaluations.evaluate(points, Stage.EXPLORATION)["margin"] < 0)

    def _unexplained(self, points: Array) -> Array:
        centres = np.vstack([self._centres, self._negligible_centres])
        return np.asarray(~self._known.reached(points) & ~beyond(points, centres).any(axis=1))

    def _draw_probes(self) -> None:
        """Step 1."""
        for probes in self._probe_sets:
            normals = self._rng.standard_normal((_PROBES_IN_A_DRAW, self._dimension))
            points = np.clip(probes.spread * normals, -_FARTHEST, _FARTHEST)
            failed = self._fails(points)
            probes.safe += int(np.sum(~failed))
            probes.waiting = np.vstack([probes.waiting, points[failed & self._unexplained(points)]])

    def _follow_probes(self) -> None:
        """Step 2, for one group. It takes first from the set where a further mode would have the largest share."""

        def promise(probes: _ProbeSet) -> float:
            return probes.hits(self._sought_beta) / max(probes.unexplained, 1)

        room = max(self._probes_followed, _FIRST_FOLLOWED)
        probe_sets = sorted(self._probe_sets, key=promise, reverse=True)
        taken = []
        for probes in probe_sets:
            taken.append(probes.waiting[:room])
            room -= len(taken[-1])

        paths = self._paths_from(np.vstack(taken))
        self._open_paths = sorted(filter(self._is_open, paths), key=lambda path: (path**2).sum())
        self._probes_followed += len(paths)
        for probes, starts in zip(probe_sets, taken, strict=True):
            probes.followed = np.vstack([probes.followed, starts])
            probes.waiting = probes.waiting[len(starts) :]

    def _paths_from(self, starts: Array) -> Array:
        """``(chain, move, input)``: where chains go once they have come in from these probes."""
        walk = Walk(starts, self._fails, self._rng)
        # A start's excess radius decays exponentially, and grows as a root of the dimension.
        for _ in range(int(_BURN_IN_MOVES + _BURN_IN_GROWTH * np.log(self._dimension))):
            walk.advance()
        return np.stack([walk.advance() for _ in range(_JUDGED_MOVES)], axis=1)

    def _is_open(self, path: Array) -> bool:
        return bool(self._unexplained(path).mean() > _NEW_MODE_SHARE)

    def _locate_modes(self) -> None:
        """Step 3, for the open paths, nearest first, until all of them are explained."""
        while self._open_paths:
            path = self._open_paths[0]
            if not self._is_remote(path):
                centre = self._centre_from(path[self._unexplained(path)][-1])
                if centre is not None:
                    self._add_mode(centre)
            self._open_paths = list(filter(self._is_open, self._open_paths[1:]))
            for probes in self._probe_sets:
                probes.waiting = probes.waiting[self._unexplained(probes.waiting)]
                probes.followed = probes.followed[self._unexplained(probes.followed)]

    def _is_remote(self, path: Array) -> bool:
        """Whether a chain stays so far out that everything past two thirds of its radius is negligible."""
        radius = _INNER_RADIUS * np.linalg.norm(path, axis=1).min()
        probability_outside = chdtrc(self._dimension, radius**2)
        return bool(probability_outside < _NEGLIGIBLE_SHARE * self._pf)

    def _centre_from(self, start: Array) -> Array | None:
        """The mean of the unexplained failures around one of them; None if that is only the edge of a known mode."""
        if self._modes_tried == _MOST_MODES:
            raise _CutShort
        self._modes_tried += 1
        chains = min(self._dimension + _SPARE_CHAINS, _MOST_CHAINS)
        # What is left of the start, of length sqrt(dimension), must be small beside a unit normal.
        decay = np.log(self._dimension) / 2 + 0.5
        starts = start[None]
        if chains > 2 * _PILOT_CHAINS:
            pilot = self._pilot(start, decay, chains)
            if pilot is None:
                return None
            starts = pilot.ends
            decay -= np.log(_PILOT_CHAINS) / 2  # The mean of these independent starts is shorter than one of them.

        average = self._average(np.resize(starts, (chains, self._dimension)), decay)
        if average is None:
            return None
        if average.squared_length < _NEAREST_CENTRE**2:
            raise _CutShort
        shrinkage = min(average.squared_length / (average.mean @ average.mean), 1)
        return np.asarray(average.mean * shrinkage)

    def _pilot(self, start: Array, decay: float, chains: int) -> _ChainAverage | None:
        """Try a few chains before so many. None if they find no mode of its own."""
        before = self._evaluations.count
        pilot = self._average(np.tile(start, (_PILOT_CHAINS, 1)), decay)
        if pilot is None or (self._known.is_continuum and pilot.unexplained_share < _APART_SHARE):
            return None
        full_cost = (self._evaluations.count - before) * chains / _PILOT_CHAINS
        if self._evaluations.count + full_cost > self._budget:
            if pilot.unexplained_share > _APART_SHARE:
                self._unlocated = float(ndtr(-np.sqrt(pilot.squared_length)))
            raise _CutShort
        return pilot

    def _average(self, starts: Array, decay: float) -> _ChainAverage | None:
        """Walk until the starts are forgotten, and then average. None if the chains go over to known modes."""
        walk = Walk(starts, self._fails, self._rng)
        if not self._burn_in(walk, decay):
            return None
        sums = np.zeros_like(walk.points)
        counts = np.zeros(len(starts))
        for _ in range(_AVERAGED_MOVES):
            unexplained = self._unexplained(walk.advance())
            sums += walk.points * unexplained[:, None]
            counts += unexplained
        share = counts.mean() / _AVERAGED_MOVES
        both_halves_count = counts[::2].any() and counts[1::2].any()
        if share < _EDGE_SHARE or not both_halves_count:
            return None

        # Noise lengthens a mean, but not the product of two independent means.
        even_mean = sums[::2].sum(axis=0) / counts[::2].sum()
        odd_mean = sums[1::2].sum(axis=0) / counts[1::2].sum()
        mean = sums.sum(axis=0) / counts.sum()
        return _ChainAverage(walk.points, share, mean, squared_length=max(even_mean @ odd_mean, 0.0))

    def _burn_in(self, walk: Walk, decay: float) -> bool:
        """Advance until the starts have decayed so far. False if all chains come to be in known modes before that."""
        for _ in range(_MOST_MOVES):
            if not self._unexplained(walk.advance()).any():
                return False
            if walk.decay.mean() >= decay:
                return True
        raise _CutShort

    def _add_mode(self, centre: Array) -> None:
        if probability_bound(centre) < _NEGLIGIBLE_SHARE * self._pf:
            self._negligible_centres = np.vstack([self._negligible_centres, centre])
        else:
            self._centres = np.vstack([self._centres, centre])
