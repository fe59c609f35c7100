"""Where to try circles: at faces, at corners, and around good ones.

A trial is a row (left station, right station, depth, snap), as in ``geometry/_trial_arcs.py``. Its span is the distance
between its stations. A range that is drawn from often passes the ends of what is allowed, so that some draws are
clipped to those ends, where many critical circles lie.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._trial_arcs import DEPTH, LEFT_STATION, RIGHT_STATION, SNAP
from slopedist.stability.limit_equilibrium._landmarks import Landmarks

TRIAL_COLUMNS = 4
ENDS = slice(LEFT_STATION, RIGHT_STATION + 1)
ENDS_AND_DEPTH = slice(LEFT_STATION, DEPTH + 1)

_SEED = 20_100_701  # the circles belong to the section, not to a study's seed
_SAME_TO_DECIMALS = 9  # trials that agree so far are the same

# Any fresh trial.
_ON_CORNER = 0.15  # the share of ends that are put on the nearest corner
_SNAPPED = 0.3  # the share of trials that touch a boundary between layers
_ALONG_BASE = 0.12  # and the share that run along the base, where that is allowed

# A trial at a face. Its reach is how far its ends may lie outside the face.
_OWN_SCALE = 0.55  # the share of trials that are at the face's own scale
_OWN_SCALE_OR_DEEP = 0.92  # and that are either so or deep; the rest are long
_OWN_REACH = 1.2  # heights of the face
_LEAST_DEEP_REACH = 8  # heights of the face
_MOST_DEEP_REACH = 2.5  # heights of its top over the base
_LEAST_LONG_REACH = 5  # heights of its top over the base
_CROWDING = 1.3  # a power of the uniform draw, which crowds ends towards the face
_END_IN_FACE = 0.3  # the share of ends that lie within the face
_DEPTHS_AT_FACE = (-0.04, 1.12)

# A trial at a corner.
_LEAST_SPAN = 1.5  # widths of the least slip
_SHARES_BEFORE_CORNER = (-0.3, 1.3)  # of its span
_ROOT_DEPTHS_AT_CORNER = (-0.3, 1.1)  # the draw is squared, which makes many trials shallow

# A move. Each chance is for one trial, or for one of its coordinates.
_CHANCE_TO_STAY = 0.3
_CHANCE_OF_CORNER = 0.5  # that an end goes to a corner which is nearer than its move was long
_CHANCE_OF_FINE_DEPTH = 0.3  # that the move in depth is scaled to the depth itself
_LEAST_DEPTH_SCALE = 0.02  # of such a move, so that it can leave a depth of zero
_CHANCE_TO_STOP_AT_BASE = 0.6
_CHANCE_TO_SWITCH_SNAP = 0.2


class Stream(IntEnum):
    """The parts of the search that each have random numbers of their own."""

    COVER = 0
    MINIMA = 1
    CIRCLE_SET = 2
    LANDMARKS = 3
    BLOCKS = 4

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(_SEED + self.value)


@dataclass(frozen=True)
class TrialSampler:
    landmarks: Landmarks
    allowed_ends: Array  # (head or toe, from or to): the stations between which a surface may end
    composite: bool  # whether a circle may run along the base

    def at_faces(self, numbers: Array, rng: np.random.Generator) -> Array:
        """A trial around each of the faces that have these numbers."""
        count = len(numbers)
        faces = self.landmarks.faces[numbers, None]
        start = faces["start"]
        end = faces["end"]
        reach = self._reach(faces, rng)
        room = np.hstack([start, self.landmarks.length - end])
        outside = np.minimum(reach, room) * rng.random((count, 2)) ** _CROWDING
        inside = -(end - start) * rng.random((count, 2))
        outwards = np.where(rng.random((count, 2)) < _END_IN_FACE, inside, outside)
        ends = np.hstack([start, end]) + outwards * [-1, 1]
        depth = _clipped_uniform(_DEPTHS_AT_FACE, count, rng)
        return self._fresh_trials(ends, depth, rng)

    def at_corners(self, numbers: Array, rng: np.random.Generator) -> Array:
        """A trial of any size that spans each of the corners that have these numbers, or ends on it."""
        count = len(numbers)
        span = _log_uniform(np.full(count, _LEAST_SPAN * self.landmarks.least_width), self.landmarks.length, rng)
        before = _clipped_uniform(_SHARES_BEFORE_CORNER, count, rng)
        ends = self.landmarks.corners[numbers, None] + span[:, None] * np.column_stack([-before, 1 - before])
        depth = _clipped_uniform(_ROOT_DEPTHS_AT_CORNER, count, rng) ** 2
        return self._fresh_trials(ends, depth, rng)

    def within_limits(self, count: int, rng: np.random.Generator) -> Array:
        """Trials whose ends are anywhere that they may be."""
        ends = rng.uniform(self.allowed_ends[:, 0], self.allowed_ends[:, 1], (count, 2))
        depth = rng.random(count)
        return self._fresh_trials(ends, depth, rng)

    def near(self, trials: Array, step: Array | float, rng: np.random.Generator) -> Array:
        """One trial near each given one. ``step`` is a share of the arc's span and of its range of depth."""
        moves = random_moves(len(trials), 3, step, rng)
        depth = self._moved_depth(trials[:, DEPTH], moves[:, DEPTH], rng)
        snap = (trials[:, SNAP] > 0) ^ (rng.random(len(trials)) < _CHANCE_TO_SWITCH_SNAP)
        ends = self.moved_ends(trials, moves[:, ENDS], rng)
        return np.column_stack([ends, depth, snap])

    def moved_ends(self, trials: Array, moves: Array, rng: np.random.Generator) -> Array:
        """The two stations of each trial, moved by shares of its span. An end may be drawn to a corner."""
        shift = moves * spans(trials)[:, None]
        ends = trials[:, ENDS] + shift
        corner = self.landmarks.nearest_corner(ends)
        is_near_corner = np.abs(corner - ends) < np.abs(shift)
        goes_to_corner = is_near_corner & (rng.random(ends.shape) < _CHANCE_OF_CORNER)
        return self.confined(np.where(goes_to_corner, corner, ends))

    def some_on_corners(self, ends: Array, share: float, rng: np.random.Generator) -> Array:
        """These ends, with about this share of them put on the nearest corner."""
        return np.where(rng.random(ends.shape) < share, self.landmarks.nearest_corner(ends), ends)

    def confined(self, ends: Array) -> Array:
        """The nearest ends, left one first, of which one may be a head and the other a toe."""
        in_order = np.sort(ends)
        sliding_right = np.clip(in_order, *self.allowed_ends.T)
        sliding_left = np.clip(in_order, *self.allowed_ends[::-1].T)
        right_is_nearer = np.abs(sliding_right - in_order).sum(axis=1) <= np.abs(sliding_left - in_order).sum(axis=1)
        return np.sort(np.where(right_is_nearer[:, None], sliding_right, sliding_left))

    def _reach(self, faces: Array, rng: np.random.Generator) -> Array:
        """Most trials are at their face's own scale, some as deep as the soil allows, and a few span the section."""
        length = self.landmarks.length
        deepest = _MOST_DEEP_REACH * faces["top"]
        deep = _log_uniform(np.minimum(deepest, _LEAST_DEEP_REACH * faces["height"]), deepest, rng)
        long = _log_uniform(np.minimum(_LEAST_LONG_REACH * faces["top"], length), length, rng)
        draw = rng.random(faces.shape)
        return np.select([draw < _OWN_SCALE, draw < _OWN_SCALE_OR_DEEP], [_OWN_REACH * faces["height"], deep], long)

    def _moved_depth(self, depth: Array, move: Array, rng: np.random.Generator) -> Array:
        count = len(depth)
        # A long, thin slip has all its range of depth close to zero.
        fine_scale = np.minimum(2 * depth + _LEAST_DEPTH_SCALE, 1)
        scale = np.where(rng.random(count) < _CHANCE_OF_FINE_DEPTH, fine_scale, 1)
        deepest = 2 if self.composite else 1
        moved = np.clip(depth + 2 * scale * move, 0, deepest)
        # A circle that just touches the base is often the lowest, so a move stops there more often than not.
        passes_base = (moved - 1) * (depth - 1) < 0
        stops = passes_base & (rng.random(count) < _CHANCE_TO_STOP_AT_BASE)
        return np.where(stops, 1, moved)

    def _fresh_trials(self, ends: Array, depth: Array, rng: np.random.Generator) -> Array:
        """Trials with these ends and depths, except that some go to a corner, along the base, or to a layer."""
        count = len(ends)
        ends = self.confined(self.some_on_corners(ends, _ON_CORNER, rng))
        along_base = (rng.random(count) < _ALONG_BASE) & self.composite
        depth = np.where(along_base, 1 + rng.random(count) ** 2, depth)
        snap = rng.random(count) < _SNAPPED
        return np.column_stack([ends, depth, snap])


def spans(trials: Array) -> Array:
    return trials[:, RIGHT_STATION] - trials[:, LEFT_STATION]


def size_classes(trials: Array) -> Array:
    """The power of two that is nearest to each trial's span."""
    return np.round(np.log2(spans(trials)))


def distinct_rows(trials: Array) -> Array:
    """The position of each trial's first appearance, in order."""
    _, first = np.unique(trials[:, ENDS_AND_DEPTH].round(_SAME_TO_DECIMALS), axis=0, return_index=True)
    return np.sort(first)


def random_moves(count: int, coordinates: int, step: Array | float, rng: np.random.Generator) -> Array:
    """Normal moves ``(count, coordinates)``. Some coordinates stay, so that an end can keep to its corner."""
    moves = rng.standard_normal((count, coordinates)) * np.reshape(step, (-1, 1))
    stays = rng.random((count, coordinates)) < _CHANCE_TO_STAY
    all_stay = stays.all(axis=1, keepdims=True)
    moves[stays & ~all_stay] = 0
    return moves


def _clipped_uniform(bounds: tuple[float, float], count: int, rng: np.random.Generator) -> Array:
    return np.clip(rng.uniform(*bounds, count), 0, 1)


def _log_uniform(low: Array, high: Array | float, rng: np.random.Generator) -> Array:
    return np.asarray(low * (high / low) ** rng.random(np.shape(low)))
