"""Where to try circles: at faces, at corners, and around good ones. Trials are as in geometry._trial_arcs."""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._trial_arcs import DEPTH, FROM, SNAP, TO
from slopedist.stability.limit_equilibrium._landmarks import Landmarks

_ON_CORNER = 0.15  # of the ends of fresh trials, the share that is put on the nearest corner
_SNAPPED = 0.3  # of fresh trials, the share that touches a boundary between layers
_ALONG_BASE = 0.12  # and the share that runs along the base, where that is allowed


@dataclass(frozen=True)
class Trials:
    marks: Landmarks
    ends: Array  # (head or toe, from or to): the stations between which a surface may end
    composite: bool

    def at_faces(self, faces: Array, rng: np.random.Generator) -> Array:
        """A trial around each of these faces: most at the face's own scale, some as deep as the soil under it
        allows, and a few as long as the section."""
        count = len(faces)
        start, end, height, top = self.marks.faces[faces].T[:, :, None]
        deep = _log_uniform(np.minimum(2.5 * top, 8 * height), 2.5 * top, rng)
        long = _log_uniform(np.minimum(5 * top, self.marks.length), self.marks.length, rng)
        scale = rng.random((count, 1))
        reach = np.where(scale < 0.55, 1.2 * height, np.where(scale < 0.92, deep, long))
        room = np.hstack([start, self.marks.length - end])
        outside = np.minimum(reach, room) * rng.random((count, 2)) ** 1.3
        inside = -(end - start) * rng.random((count, 2))
        ends = np.hstack([start, end]) + np.where(rng.random((count, 2)) < 0.3, inside, outside) * [-1, 1]
        # Depths past either end of their range land on it, where many critical circles lie.
        return self._fresh(ends, np.clip(rng.uniform(-0.04, 1.12, count), 0, 1), rng)

    def at_corners(self, corners: Array, rng: np.random.Generator) -> Array:
        """A trial of any size that spans each of these corners, or ends on it. Many are shallow."""
        count = len(corners)
        span = _log_uniform(np.full(count, 1.5 * self.marks.smallest), self.marks.length, rng)
        before = np.clip(rng.uniform(-0.3, 1.3, count), 0, 1)
        ends = self.marks.corners[corners, None] + span[:, None] * np.column_stack([-before, 1 - before])
        return self._fresh(ends, np.clip(rng.uniform(-0.3, 1.1, count), 0, 1) ** 2, rng)

    def within_limits(self, count: int, rng: np.random.Generator) -> Array:
        """Trials whose ends are anywhere that they may be."""
        return self._fresh(rng.uniform(self.ends[:, 0], self.ends[:, 1], (count, 2)), rng.random(count), rng)

    def near(self, trials: Array, step: Array | float, rng: np.random.Generator) -> Array:
        """One trial near each given one. ``step`` is a share of the arc's span and of its range of depth."""
        count = len(trials)
        move = moves(count, 3, step, rng)
        # A long, thin slip has all its range of depth close to zero.
        gear = np.where(rng.random(count) < 0.3, np.minimum(2 * trials[:, DEPTH] + 0.02, 1), 1)
        depth = np.clip(trials[:, DEPTH] + 2 * gear * move[:, DEPTH], 0, 1 + self.composite)
        # A circle that just touches the base is often the lowest, so a move stops there more often than not.
        crosses = ((depth - 1) * (trials[:, DEPTH] - 1) < 0) & (rng.random(count) < 0.6)
        snap = (trials[:, SNAP] > 0) ^ (rng.random(count) < 0.2)
        return np.column_stack([self.moved_ends(trials, move[:, :2], rng), np.where(crosses, 1, depth), snap])

    def moved_ends(self, trials: Array, move: Array, rng: np.random.Generator) -> Array:
        """The two stations of each trial, moved by shares of its span. An end may be drawn to a corner."""
        shift = move * (trials[:, [TO]] - trials[:, [FROM]])
        ends = trials[:, :2] + shift
        corner = self.marks.nearest_corner(ends)
        attracted = (np.abs(corner - ends) < np.abs(shift)) & (rng.random(ends.shape) < 0.5)
        return self.confined(np.where(attracted, corner, ends))

    def confined(self, ends: Array) -> Array:
        """The nearest ends, left one first, of which one may be a head and the other a toe."""
        ends = np.sort(ends)
        rightwards = np.clip(ends, *self.ends.T)
        leftwards = np.clip(ends, *self.ends[::-1].T)
        nearer = np.abs(rightwards - ends).sum(axis=1) <= np.abs(leftwards - ends).sum(axis=1)
        return np.sort(np.where(nearer[:, None], rightwards, leftwards))

    def _fresh(self, ends: Array, depth: Array, rng: np.random.Generator) -> Array:
        count = len(ends)
        ends = np.where(rng.random((count, 2)) < _ON_CORNER, self.marks.nearest_corner(ends), ends)
        along_base = (rng.random(count) < _ALONG_BASE) & self.composite
        depth = np.where(along_base, 1 + rng.random(count) ** 2, depth)
        return np.column_stack([self.confined(ends), depth, rng.random(count) < _SNAPPED])


def moves(count: int, size: int, step: Array | float, rng: np.random.Generator) -> Array:
    """Random moves in so many coordinates. Some stay, so that an end can keep to its corner."""
    move = rng.standard_normal((count, size)) * np.reshape(step, (-1, 1))
    stays = rng.random((count, size)) < 0.3
    move[stays & ~stays.all(axis=1, keepdims=True)] = 0
    return move


def _log_uniform(low: Array, high: Array | float, rng: np.random.Generator) -> Array:
    return np.asarray(low * (high / low) ** rng.random(np.shape(low)))
