"""Block slides: surfaces that go down to the bottom of one layer, follow it, and come up again.

No circle can follow a thin weak layer, and random moves seldom land in one. A trial is a row (left station,
right station, left ramp, right ramp, floor). A ramp joins the ground to the floor, and is given as its share of the
surface's width.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import pivots
from slopedist.geometry._profile import ROUND_OFF, Profile
from slopedist.stability.limit_equilibrium._descent import RatedTrials, Schedule, descend, lowest_of_each
from slopedist.stability.limit_equilibrium._equations import JANBU_CORRECTED
from slopedist.stability.limit_equilibrium._landmarks import nearest_among
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.stability.limit_equilibrium._trials import ENDS, Stream, random_moves, size_classes

CORNERS = 17
"""The points of every surface that a search makes out of straight pieces."""

HEAD_SLOPE = 5.67
"""The steepest that such a surface may be at its head: the tangent of 80 degrees."""

TOE_SLOPE = 1.0
"""The steepest that it may rise at its toe: the tangent of 45 degrees."""

# The columns of a trial, after its ends.
_RAMPS = slice(2, 4)
_FLOOR = 4

_SHORTEST_RAMP = 1e-4
_LONGEST_RAMP = 0.9
_LONGEST_FRESH_RAMP = 0.5
_BOTH_RAMPS = 0.95  # together they must be shorter, to leave room for the floor
_RAMP_SCALE = 4  # a ramp's move is scaled by so many times its length, and by at most 1
_LEAST_RAMP_SCALE = 0.02  # is added to that, so that a ramp of no length can grow

_TRIALS_PER_FLOOR = 1200
_MOST_TRIALS = 12_000
_ON_CORNER = 0.3  # of the ends of fresh trials, the share that is put on the nearest corner
_STARTS = 10  # for each way of grouping the trials
_ROUGH = Schedule(rounds=8, tries=10)
_FINE = Schedule(rounds=16, tries=14)
_FINE_COUNT = 4  # how many of the lowest go on to the fine descent

_CORNER_REACH = 0.499  # of the space between a line's points: under a half, so that no two go to one corner


class Floor(NamedTuple):
    """The bottom of a layer. It is bridged where the layer is missing."""

    layer: int
    points: Array  # (point, xy), left to right


class Blocks(NamedTuple):
    """The lowest block slides in the mean soil, the lowest first."""

    lines: Array  # (block, CORNERS, xy)
    fs: Array  # (block): by Janbu's corrected method
    layer: Array  # (block): the one that it follows


@dataclass(frozen=True)
class BlockSearch:
    circles: CircleSearch  # which lends its limits, and the ends of its trials

    def lowest(self) -> Blocks:
        rng = Stream.BLOCKS.generator()
        seen = self._rate(self._fresh_trials(rng))
        rough = descend(_starts(seen), self._rate, self._move, _ROUGH, rng)
        fine = descend(rough.first(_FINE_COUNT), self._rate, self._move, _FINE, rng)
        found = RatedTrials.joined(fine, rough.after(_FINE_COUNT))
        layer_of_floor = np.array([floor.layer for floor in self._floors])
        return Blocks(self._lines(found.trials), found.fs, layer_of_floor[found.trials[:, _FLOOR].astype(int)])

    @property
    def _profile(self) -> Profile:
        return self.circles.slope.profile

    @cached_property
    def _floors(self) -> list[Floor]:
        return [floor for layer in np.unique(self._profile.layers) for floor in _floors_of(self._profile, int(layer))]

    def _fresh_trials(self, rng: np.random.Generator) -> Array:
        """Trials with the ends of trial circles, on each floor in turn. Short ramps are the most common."""
        search = self.circles.simplified
        count = min(_TRIALS_PER_FLOOR * len(self._floors), _MOST_TRIALS)
        circles = np.vstack([search.cover.trials, search.at_landmarks.trials])
        borrowed = circles[rng.integers(len(circles), size=count), ENDS]
        ends = search.sampler.confined(search.sampler.some_on_corners(borrowed, _ON_CORNER, rng))
        ramps = _LONGEST_FRESH_RAMP * rng.random((count, 2)) ** 2
        floor = np.arange(count) % len(self._floors)
        return np.column_stack([ends, ramps, floor])

    def _move(self, trials: Array, step: Array, rng: np.random.Generator) -> Array:
        """One trial near each given one, on the same floor."""
        moves = random_moves(len(trials), 4, step, rng)
        ends = self.circles.sampler.moved_ends(trials, moves[:, ENDS], rng)
        scale = np.minimum(_RAMP_SCALE * trials[:, _RAMPS] + _LEAST_RAMP_SCALE, 1)
        ramps = np.clip(trials[:, _RAMPS] + moves[:, _RAMPS] * scale, 0, _LONGEST_RAMP)
        return np.column_stack([ends, ramps, trials[:, _FLOOR]])

    def _rate(self, trials: Array) -> RatedTrials:
        """The trials that can slide and keep to the limits, and their FS by Janbu's corrected method."""
        with_floor = trials[trials[:, _RAMPS].sum(axis=1) < _BOTH_RAMPS]
        lines = self._lines(with_floor)
        wide = np.flatnonzero(lines[:, -1, 0] - lines[:, 0, 0] > self._profile.finest)
        usable = wide[_can_slide(self._profile, lines[wide])]
        janbu = replace(self.circles.method, number=JANBU_CORRECTED, slices=CORNERS)
        fs = janbu.fs_at_means(self.circles.limits, pivots(lines[usable]), lines[usable])
        return RatedTrials(with_floor[usable], fs).take(np.isfinite(fs))

    def _lines(self, trials: Array) -> Array:
        """The surface ``(trial, CORNERS, xy)`` of each trial. All but its two ends lie on its floor."""
        profile = self._profile
        ends = np.stack([np.interp(trials[:, ENDS], profile.stations, axis) for axis in profile.ground.T], axis=2)
        left_end = ends[:, :1]
        right_end = ends[:, 1:]
        left_ramp, right_ramp = np.maximum(trials[:, _RAMPS], _SHORTEST_RAMP).T
        share = np.linspace(left_ramp, 1 - right_ramp, CORNERS - 2, axis=1)
        x = left_end[..., 0] + share * (right_end[..., 0] - left_end[..., 0])
        y = np.empty_like(x)
        for number, floor in enumerate(self._floors):
            own = trials[:, _FLOOR] == number
            x[own] = _onto_corners(x[own], floor.points[:, 0])
            y[own] = np.interp(x[own], *floor.points.T)
        return np.concatenate([left_end, np.stack([x, y], axis=2), right_end], axis=1)


def _starts(seen: RatedTrials) -> RatedTrials:
    """The lowest trials on each floor, and of each floor and size."""
    floor = seen.trials[:, _FLOOR]
    floor_and_size = floor + 1000 * size_classes(seen.trials)  # each has digits of its own in this number
    by_floor = lowest_of_each(seen, floor)[:_STARTS]
    by_floor_and_size = lowest_of_each(seen, floor_and_size)[:_STARTS]
    return seen.take(np.union1d(by_floor, by_floor_and_size))


def _floors_of(profile: Profile, layer: int) -> list[Floor]:
    """A layer's deepest bottom, and also its shallowest where another layer divides it."""
    is_bottom = profile.has_soil(layer)  # (strip, band)
    is_bottom[:, :-1] &= ~is_bottom[:, 1:]
    strips = np.flatnonzero(is_bottom.any(axis=1))
    if not len(strips):
        return []
    shallowest = is_bottom[strips].argmax(axis=1)
    deepest = is_bottom.shape[1] - 1 - is_bottom[strips, ::-1].argmax(axis=1)
    x = profile.edges[np.column_stack([strips, strips + 1])].ravel()
    floors = []
    for bands in np.unique([shallowest, deepest], axis=0):
        y = profile.bounds[strips, bands + 1].ravel()
        floors.append(Floor(layer, np.column_stack([x, y])))
    return floors


def _onto_corners(x: Array, corners: Array) -> Array:
    """Evenly spaced rows of x, in which the inner points move to any corner that is less than half a space away."""
    nearest = nearest_among(corners, x)
    space = x[:, 1:2] - x[:, :1]
    goes_to_corner = np.abs(nearest - x) < _CORNER_REACH * space
    goes_to_corner[:, [0, -1]] = False
    return np.where(goes_to_corner, nearest, x)


def _can_slide(profile: Profile, lines: Array) -> Array:
    """Whether each line stays in the soil, and is nowhere too steep."""
    x = lines[..., 0]
    y = lines[..., 1]
    slack = ROUND_OFF * (x[:, -1] - x[:, 0])
    slopes = np.diff(y) / np.diff(x)
    rise_at_toe = np.where(y[:, 0] > y[:, -1], slopes[:, -1], -slopes[:, 0])
    is_gentle = (np.abs(slopes).max(axis=1) <= HEAD_SLOPE) & (rise_at_toe <= TOE_SLOPE)
    height_over_ground = y[:, 1:-1] - np.interp(x[:, 1:-1], *profile.ground.T)
    can_slide = is_gentle & (height_over_ground.max(axis=1) <= slack)
    # The ground may still dip under a line between two of its points, or the base rise over it.
    for row in np.flatnonzero(can_slide):
        first, last = np.searchsorted(profile.ground[:, 0], [x[row, 0] + slack[row], x[row, -1] - slack[row]])
        corners = profile.ground[first:last]
        can_slide[row] = (np.interp(corners[:, 0], x[row], y[row]) <= corners[:, 1] + slack[row]).all()
        ridges = profile.base[(profile.base[:, 0] > x[row, 0]) & (profile.base[:, 0] < x[row, -1])]
        if len(ridges):
            can_slide[row] &= (np.interp(ridges[:, 0], x[row], y[row]) >= ridges[:, 1] - slack[row]).all()
    return np.asarray(can_slide)
