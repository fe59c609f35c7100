"""Block slides: surfaces that go down to the bottom of one layer, follow it, and come up again.

No circle can follow a thin weak layer, and random moves seldom land in one. A trial is a row (left station,
right station, left ramp, right ramp, floor). A ramp is its share of the surface's width.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._arcs import pivots
from slopedist.geometry._profile import Profile
from slopedist.geometry._trial_arcs import FROM, TO
from slopedist.stability.limit_equilibrium._descent import Rated, best_of_each, descend
from slopedist.stability.limit_equilibrium._equations import JANBU_CORRECTED
from slopedist.stability.limit_equilibrium._search import SEED, CircleSearch
from slopedist.stability.limit_equilibrium._trials import moves

CORNERS = 17
"""Of every surface that a search makes out of straight pieces."""

HEAD_SLOPE, TOE_SLOPE = 5.67, 1.0  # the tangents of 80 and 45 degrees: the steepest that its ends may be

_RAMPS, _FLOOR = slice(2, 4), 4
_SHORTEST_RAMP, _LONGEST_RAMP = 1e-4, 0.9
_PER_FLOOR, _MOST_TRIALS = 1200, 12_000
_STARTS = 10


class Floor(NamedTuple):
    """The bottom of a layer. It is bridged where the layer is missing."""

    layer: int
    points: Array


class Blocks(NamedTuple):
    """The lowest block slides in the mean soil, the lowest first."""

    lines: Array  # (block, CORNERS, xy)
    fs: Array  # by Janbu's corrected method
    layer: Array  # that each one follows


@dataclass(frozen=True)
class BlockSearch:
    circles: CircleSearch  # which lends its limits, and the ends of its trials

    @cached_property
    def _floors(self) -> list[Floor]:
        return _floors(self.circles.slope.profile)

    def lowest(self) -> Blocks:
        rng, simple = np.random.default_rng(SEED + 4), self.circles.simplified
        count = min(_PER_FLOOR * len(self._floors), _MOST_TRIALS)
        ends = np.vstack([simple.cover.trials, simple.survey.trials])[:, :2]
        ends = ends[rng.integers(len(ends), size=count)]
        ends = np.where(rng.random(ends.shape) < 0.3, simple.trials.marks.nearest_corner(ends), ends)
        ramps = 0.5 * rng.random((count, 2)) ** 2
        seen = self._rate(np.column_stack([simple.trials.confined(ends), ramps, np.arange(count) % len(self._floors)]))

        size = np.round(np.log2(seen.trials[:, TO] - seen.trials[:, FROM]))
        starts = [
            best_of_each(seen, kind)[:_STARTS]
            for kind in (seen.trials[:, _FLOOR], seen.trials[:, _FLOOR] + 1000 * size)
        ]
        rough = descend(seen.take(np.union1d(*starts)), self._rate, self._move, rng, rounds=8, tries=10)
        fine = descend(rough.take(slice(4)), self._rate, self._move, rng, rounds=16, tries=14)
        found = Rated.joined(fine, rough.take(slice(4, None)))
        layers = np.array([floor.layer for floor in self._floors])
        return Blocks(self._lines(found.trials), found.fs, layers[found.trials[:, _FLOOR].astype(int)])

    def _move(self, trials: Array, step: Array, rng: np.random.Generator) -> Array:
        move = moves(len(trials), 4, step, rng)
        ends = self.circles.trials.moved_ends(trials, move[:, :2], rng)
        ramps = trials[:, _RAMPS] + move[:, _RAMPS] * np.minimum(4 * trials[:, _RAMPS] + 0.02, 1)
        return np.column_stack([ends, np.clip(ramps, 0, _LONGEST_RAMP), trials[:, _FLOOR]])

    def _rate(self, trials: Array) -> Rated:
        profile = self.circles.slope.profile
        trials = trials[trials[:, _RAMPS].sum(axis=1) < 0.95]
        lines = self._lines(trials)
        wide = lines[:, -1, 0] - lines[:, 0, 0] > profile.finest
        trials, lines = trials[wide], lines[wide]
        sound = _can_slide(profile, lines)
        method = replace(self.circles.method, number=JANBU_CORRECTED, slices=CORNERS)
        fs = method.rate(self.circles.limits, pivots(lines[sound]), lines[sound])
        return Rated(trials[sound], fs).take(np.isfinite(fs))

    def _lines(self, trials: Array) -> Array:
        profile = self.circles.slope.profile
        ends = np.stack([np.interp(trials[:, :2], profile.stations, axis) for axis in profile.ground.T], axis=2)
        first, last = np.maximum(trials[:, _RAMPS], _SHORTEST_RAMP).T
        share = np.linspace(first, 1 - last, CORNERS - 2, axis=1)
        x = ends[:, :1, 0] + share * (ends[:, 1:, 0] - ends[:, :1, 0])
        y = np.empty_like(x)
        for number, floor in enumerate(self._floors):
            own = trials[:, _FLOOR] == number
            x[own] = _onto_corners(x[own], floor.points[:, 0])
            y[own] = np.interp(x[own], *floor.points.T)
        return np.concatenate([ends[:, :1], np.stack([x, y], axis=2), ends[:, 1:]], axis=1)


def _floors(profile: Profile) -> list[Floor]:
    """For each layer its deepest bottom, and also its shallowest where another layer divides it."""
    floors = []
    for layer in np.unique(profile.layers):
        ends_here = profile.has_soil(layer)
        ends_here[:, :-1] &= ~ends_here[:, 1:]
        strips = np.flatnonzero(ends_here.any(axis=1))
        x = profile.edges[np.column_stack([strips, strips + 1])].ravel()
        shallowest = ends_here[strips].argmax(axis=1)
        deepest = ends_here.shape[1] - 1 - ends_here[strips, ::-1].argmax(axis=1)
        for band in np.unique([shallowest, deepest], axis=0) if len(strips) else ():
            floors.append(Floor(int(layer), np.column_stack([x, profile.bounds[strips, band + 1].ravel()])))
    return floors


def _onto_corners(x: Array, corners: Array) -> Array:
    """Evenly spaced rows of x, in which the inner points move to any corner that is less than half a space away."""
    nearest = corners[np.searchsorted((corners[1:] + corners[:-1]) / 2, x)]
    close = np.abs(nearest - x) < 0.499 * (x[:, 1:2] - x[:, :1])
    close[:, [0, -1]] = False
    return np.where(close, nearest, x)


def _can_slide(profile: Profile, lines: Array) -> Array:
    """Whether each line stays in the soil, and is nowhere too steep."""
    x, y = lines[..., 0], lines[..., 1]
    slack = 1e-9 * (x[:, -1] - x[:, 0])
    slopes = np.diff(y) / np.diff(x)
    rise_at_toe = np.where(y[:, 0] > y[:, -1], slopes[:, -1], -slopes[:, 0])
    sound = (np.abs(slopes).max(axis=1) <= HEAD_SLOPE) & (rise_at_toe <= TOE_SLOPE)
    sound &= (y[:, 1:-1] - np.interp(x[:, 1:-1], *profile.ground.T)).max(axis=1) <= slack
    for row in np.flatnonzero(sound):
        first, last = np.searchsorted(profile.ground[:, 0], [x[row, 0] + slack[row], x[row, -1] - slack[row]])
        corners = profile.ground[first:last]
        sound[row] = (np.interp(corners[:, 0], x[row], y[row]) <= corners[:, 1] + slack[row]).all()
    return np.asarray(sound)
